"""The library's table of SRIDs, judged by PostGIS's spatial_ref_sys and its geography functions."""

import pytest
from pytest import approx

needs_postgis = pytest.mark.needs("postgis")

HOUSE = "polytope_extrude('SRID=7415;POLYGON((0 0,10 0,10 8,0 8,0 0))', 0, 6)"
LOT = "'SRID=28992;POLYGON((5 -10,30 -10,30 20,5 20,5 -10))'"


@needs_postgis
def test_each_ellipsoid_measures_as_postgis_does(db):
    """One SRID for each ellipsoid. The box's parallels are short enough to pass for geodesics."""
    rows = db.rows(r"""
        SELECT srid, polytope_length(polytope(meridian), true), ST_LengthSpheroid(meridian, spheroid),
               polytope_area(polytope(ST_MakeEnvelope(10, 50, 10.001, 50.001, srid)), true),
               ST_LengthSpheroid('LINESTRING(10 50.0005,10.001 50.0005)', spheroid)
                 * ST_LengthSpheroid('LINESTRING(10 50,10 50.001)', spheroid)
        FROM (SELECT min(srid) AS srid, axes[1]::float8 AS radius, axes[2]::float8 AS inverse
              FROM spatial_ref_sys, regexp_match(srtext, '(?:SPHEROID|ELLIPSOID)\["[^"]*",([\d.]+),([\d.]+)') axes
              WHERE proj4text LIKE '%+proj=longlat%' AND srtext NOT LIKE '%"grad"%' GROUP BY 2, 3) s,
             ST_SetSRID('LINESTRING(10 -20,10 70)'::geometry, srid) meridian,
             CAST(format('SPHEROID["own",%s,%s]', radius, coalesce(nullif(inverse, 0), 1e15)) AS spheroid) spheroid
        WHERE inverse = 0 OR inverse > 10""")
    assert len(rows) > 200
    for srid, length, peer_length, area, peer_area in rows:
        assert (length, area) == approx((peer_length, peer_area), rel=1e-6), srid


@needs_postgis
def test_every_srid_of_postgis_is_known_without_its_table(db):
    """A leg over the antimeridian goes the short way exactly in the systems of degrees."""
    db.run("""CREATE TABLE systems AS
              SELECT srid, proj4text LIKE '%+proj=longlat%' AND srtext NOT LIKE '%"grad"%' AS in_degrees
              FROM spatial_ref_sys;
              DELETE FROM spatial_ref_sys""")
    rows = db.rows("""SELECT DISTINCT in_degrees, polytope_hi(leg) = '{180,0,60}'
                      FROM systems, polytope_track(format('SRID=%s;LINESTRING M(179 0 0,-179 0 60)', srid)) leg""")
    assert sorted(rows) == [(False, False), (True, True)]


@needs_postgis
def test_a_track_does_not_depend_on_the_users_own_srids(db):
    db.run("""CREATE TABLE legs (geom geometry, track polytope GENERATED ALWAYS AS (polytope_track(geom)) STORED);
              INSERT INTO legs VALUES ('SRID=990001;LINESTRING M(179 0 0,-179 0 60)');
              INSERT INTO spatial_ref_sys SELECT 990001, 'own', 1, srtext, proj4text FROM spatial_ref_sys
              WHERE srid = 4326""")
    assert db.one("SELECT track = polytope_track(geom) FROM legs")


@needs_postgis
def test_layers_are_measured_on_the_ellipsoid_of_their_srid(db):
    db.run("CREATE TABLE mare AS SELECT 1 AS id, ST_MakeEnvelope(0, 0, 1, 1, 104903)::geography AS geom")
    area = db.one("SELECT ST_Area(geom) FROM mare")
    assert db.one("SELECT measure FROM complex_dissolve('mare')") == approx(area, rel=1e-6)
    # The strip is 30 m wide on the Moon, and would be 111 m wide on the Earth.
    zone = "SRID=104903;POLYGON((-1 -1,0.001 -1,0.001 2,-1 2,-1 -1))"
    count = "SELECT count(*) FROM complex_pieces('mare', %s, tolerance => %s)"
    assert [db.one(count, zone, tolerance) for tolerance in (20, 50)] == [1, 0]


def test_ellipsoid_refuses_a_projected_system_without_postgis(db):
    assert "SRID 28992 is not in degrees" in db.error(f"SELECT polytope_area({LOT}, true)")
    assert "SRID 28992 is not in degrees" in db.error(f"SELECT complex_dissolve({LOT}, ellipsoid => true)")


def test_a_compound_system_goes_with_its_horizontal_part(db):
    for a, b in (HOUSE, LOT), (LOT, HOUSE):
        common = f"SELECT polytope_volume(p), polytope_srid(p) FROM polytope_intersection({a}, {b}) p"
        assert db.one(common) == (240, 7415)
    db.run(f"""CREATE TABLE houses AS SELECT i AS id, polytope_transform({HOUSE}, '{{{{1,0,0}},{{0,1,0}},{{0,0,1}}}}',
                 ARRAY[100 * i, 0, 0]) AS shape FROM generate_series(0, 999) i;
               CREATE INDEX ON houses USING gist (shape); SET enable_seqscan = off""")
    (plan,) = db.one(f"EXPLAIN (ANALYZE, FORMAT JSON) SELECT id FROM houses WHERE shape && {LOT}")
    assert (plan["Plan"]["Actual Rows"], plan["Plan"].get("Rows Removed by Index Recheck", 0)) == (1, 0)
    pieces = f"SELECT measure, polytope_srid(polytope(wkb)) FROM complex_pieces({LOT}, 'houses', with_wkb => true)"
    assert db.one(pieces) == (240, 7415)
    point = "SRID=7415;POINT(6 6)"
    assert db.one(f"SELECT srid FROM complex_overlay({LOT}, %s)", point) == 7415


@pytest.mark.parametrize("job", ["complex_overlay_into", "complex_pieces_into"])
def test_every_batch_of_a_job_has_the_compound_system(db, job):
    db.run("""CREATE TABLE wells AS SELECT i AS id, format('SRID=28992;POINT(%s 1)', 10 * i + 1) AS wkt
              FROM generate_series(0, 19) i""")
    lot = "SRID=7415;POLYGON((0 0,4 0,4 4,0 4,0 0))"
    db.run(f"CALL {job}('target', 'wells', %s, 'identity', with_wkb => true, batch_size => 2)", lot)
    assert db.rows("SELECT polytope_srid(polytope(wkb)), count(*) FROM target GROUP BY 1") == [(7415, 20)]


@pytest.mark.parametrize("other", [4326, 5498, 25832])
def test_a_compound_system_goes_with_no_other(db, other):
    assert "cannot meet" in db.error(f"SELECT {HOUSE} && 'SRID={other};POINT(1 1)'")


def test_two_compound_systems_with_one_horizontal_part_do_not_meet(db):
    """Both are ETRS89, with heights from two vertical datums."""
    assert db.one("SELECT 'SRID=7409;POINT(1 1)'::polytope && 'SRID=4258;POINT(1 1)'")
    assert "cannot meet" in db.error("SELECT 'SRID=7409;POINT(1 1)'::polytope && 'SRID=7423;POINT(1 1)'")


@pytest.mark.parametrize(
    "name, srid",
    [
        ("EPSG:7415", 7415),
        ("urn:ogc:def:crs,crs:EPSG::28992,crs:EPSG::5709", 28992),
        ("EPSG:28992+5709", 28992),
        ("http://www.opengis.net/def/crs/EPSG/0/25832/", 25832),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", 4326),
        ("http://www.opengis.net/def/crs/OGC/0/CRS84h", 4326),
    ],
)
def test_geojson_takes_the_first_system_of_its_crs(db, name, srid):
    point = f'{{"type":"Point","coordinates":[1,2],"crs":{{"type":"name","properties":{{"name":"{name}"}}}}}}'
    assert db.one("SELECT polytope_srid(polytope(%s::text))", point) == srid
