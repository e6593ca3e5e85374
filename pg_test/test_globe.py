"""Geography, and longitudes that repeat."""

import random

import pytest
from pytest import approx

from shapes import box, call, source

pytestmark = pytest.mark.needs("postgis")

CENTRES = [(180, 0), (-179.9, -17), (179, 65), (33, 90), (-120, -90), (100, 88), (-20, -85), (0, 0), (5, 52)]


def stars(db, table, seed, count=27):
    """Polygons at the seam, the poles and elsewhere, of a kilometre to most of a hemisphere, wound either way."""
    rng = random.Random(seed)
    db.run(f"CREATE TABLE {table} (id int PRIMARY KEY, geom geography, centre geography, size float8)")
    for key in range(count):
        size, way = rng.choice([1e3, 1e5, 1e6, 3e6, 8e6]), rng.choice([-1, 1])
        spokes = [(size * rng.uniform(0.7, 1), way * (60 * step + rng.uniform(0, 30))) for step in range(6)]
        db.run(
            f"""INSERT INTO {table} SELECT %s, ST_MakePolygon(ST_MakeLine(
                  ST_Project(c, far, radians(azimuth))::geometry ORDER BY place)), c, %s
                FROM (SELECT ST_Point(%s, least(%s, 89.999) + 0.0001, 4326)::geography AS c) c,
                     unnest(%s::float8[], %s::float8[]) WITH ORDINALITY s (far, azimuth, place) GROUP BY c""",
            key,
            size,
            *CENTRES[key % len(CENTRES)],
            *map(list, zip(*spokes, spokes[0], strict=True)),
        )


def measures(db, query, *arguments):
    return {row[:-1]: row[-1] for row in db.rows(query, *arguments)}


@pytest.mark.parametrize("seed", range(3))
def test_areas_and_lengths_are_those_of_postgis_anywhere(db, seed):
    stars(db, "t", seed)
    ours = measures(db, "SELECT feature::int, measure FROM complex_dissolve('t')")
    assert ours == approx(measures(db, "SELECT id, ST_Area(geom) FROM t"), rel=1e-5) and db.notices == []
    rims = "SELECT id, ST_Boundary(geom::geometry)::geography AS geom FROM t"
    ours = measures(db, "SELECT feature::int, measure FROM complex_dissolve(%s)", rims)
    assert ours == approx(measures(db, f"SELECT id, ST_Length(geom) FROM ({rims}) r"), rel=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_results_cast_back_and_are_cut_at_the_antimeridian(db, seed):
    stars(db, "t", seed)
    db.run("CREATE TABLE d AS SELECT feature::int AS id, measure, lo, hi, wkb::geography FROM complex_dissolve('t')")
    assert db.one("SELECT min(lo[1]), max(hi[1]), bool_and(ST_IsValid(wkb::geometry)) FROM d") == (-180, 180, True)
    assert measures(db, "SELECT id, ST_Area(wkb) FROM d") == approx(measures(db, "SELECT id, measure FROM d"), rel=1e-5)
    again = measures(db, "SELECT feature::int, measure FROM complex_dissolve('SELECT id, wkb FROM d')")
    assert again == approx(measures(db, "SELECT id, measure FROM d"), rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_points_are_in_the_polygons_that_postgis_has_them_in(db, seed):
    """Its edges are great circles, so the points near an edge are left out."""
    stars(db, "t", seed)
    db.run(
        """DELETE FROM t WHERE size > 5e6;
           CREATE TABLE p AS SELECT id * 100 + i AS id, ST_Project(centre, size * i / 10, i) AS geom
           FROM t, generate_series(0, 15) i;
           DELETE FROM p USING t WHERE ST_DWithin(p.geom, ST_Boundary(t.geom::geometry)::geography, size / 500)"""
    )
    expected = db.rows("SELECT p.id, t.id FROM p JOIN t ON ST_Intersects(p.geom, t.geom) ORDER BY 1, 2")
    assert db.rows("SELECT a_feature::int, b_feature::int FROM complex_pieces('p', 't') ORDER BY 1, 2") == expected
    assert len(expected) > 100


def test_an_index_a_job_and_the_order_of_the_sources_change_no_measure(db):
    stars(db, "a", 1, 9)
    stars(db, "b", 2, 18)
    rows = "SELECT a_feature::int, b_feature::int, measure FROM {}"
    expected = measures(db, rows.format("complex_pieces('a', 'b', 'identity')"))
    turned = measures(db, "SELECT b_feature::int, a_feature::int, measure FROM complex_pieces('b', 'a')")
    assert turned == approx({key: value for key, value in expected.items() if key[1] is not None})
    db.run("CREATE INDEX ON a USING gist (geom); CREATE INDEX ON b USING gist (geom); SET enable_seqscan = off")
    for key in range(9):
        one = measures(
            db, rows.format("complex_pieces(%s, 'b', 'identity')"), f"SELECT id, geom FROM a WHERE id = {key}"
        )
        assert one == approx({own: value for own, value in expected.items() if own[0] == key})
    db.run("CALL complex_pieces_into('out', 'a', 'b', 'identity', batch_size => 2)")
    assert measures(db, rows.format("out")) == approx(expected)


def test_the_index_of_geography_is_used_and_misses_no_long_edge(db):
    """The geodesic bulges some hundred metres further north than its great circle, by which the index goes."""
    db.run(
        """CREATE TABLE t (id int PRIMARY KEY, geom geography);
           INSERT INTO t SELECT i, ST_MakeEnvelope(i / 50 * 0.01, 48 + i % 50 * 0.01, i / 50 * 0.01 + 0.01,
                                                   48.01 + i % 50 * 0.01, 4326) FROM generate_series(0, 2499) i;
           INSERT INTO t VALUES (-1, 'POLYGON((-30 40,0 20,30 40,-30 40))');
           CREATE INDEX ON t USING gist (geom); ANALYZE t"""
    )
    north = db.one("SELECT hi[2] FROM complex_dissolve('SELECT geom FROM t WHERE id = -1')")
    for point, key in (f"POINT(0 {north - 1e-5})", "-1"), ("POINT(0.105 48.105)", "510"):
        with db.another() as fresh:
            fresh.run("BEGIN")
            assert fresh.column("SELECT b_feature FROM complex_pieces(%s, 't')", point) == [key]
            assert (
                fresh.one("SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 't'") < 200
            )


@pytest.mark.parametrize(
    "wkt",
    [
        "POLYGON((0 0,90 0,0 90,0 0))",
        "POLYGON((170 -60,-170 -60,11 -90,170 -60))",
        "POLYGON((0 80,90 70,180 80,0 80))",
        "POLYGON((170 0,180 0,180 10,170 10,170 0))",
        "POLYGON((-170 0,180 0,180 10,-170 10,-170 0))",
        "POLYGON((170 -9,-170 -9,-170 9,170 9,170 -9),(178 -1,-178 -1,-178 1,178 1,178 -1),(171 0,172 0,172 1,171 0))",
        "POLYGON((0 60,120 60,-120 60,0 60),(0 85,120 85,-120 85,0 85))",
        "POLYGON((-180 -70,-90 -70,0 -70,90 -70,180 -70,180 -90,-180 -90,-180 -70))",
        "POLYGON((0 0,120 0,-120 0,0 0))",
        "POLYGON Z ((179 0 1,-179 0 2,-179 1 3,179 0 1))",
    ],
)
def test_rings_may_pass_a_pole_run_along_the_seam_and_have_holes(db, wkt):
    ours = db.one("SELECT measure FROM complex_dissolve(%s, plan => true)", f"SELECT '{wkt}'::geography")
    assert ours == approx(db.one("SELECT ST_Area(%s::geography)", wkt), rel=1e-5)


def test_what_has_no_meaning_on_the_globe_is_an_error_or_is_skipped(db):
    for wkt, words in (
        ("LINESTRING(10 20,-170 -20)", "antipode"),
        ("POLYGON((170 0,-170 9,-170 0,170 9,170 0))", "crosses"),
    ):
        layer = f"SELECT 'bad' AS id, '{wkt}'::geography AS geom"
        error = db.error("SELECT * FROM complex_dissolve(%s)", layer)
        assert words in error and '"bad"' in error
        assert db.rows("SELECT * FROM complex_dissolve(%s, on_invalid => 'skip')", layer) == []


def test_geography_goes_with_degrees_and_its_cells_are_measured_in_metres(db):
    park = "SELECT 'POLYGON((0 0,1 0,0 1,0 0))'::geography"
    assert db.one("SELECT a_share FROM complex_pieces(%s, %s)", park, f"SRID=4326;{box(-1, -1, 2, 2)}") == 1
    assert "SRID" in db.error("SELECT * FROM complex_pieces(%s, %s)", park, f"SRID=3857;{box(-1, -1, 2, 2)}")
    area, rows = db.one(f"SELECT ST_Area(({park}))"), "SELECT sum(measure) FROM complex_{} WHERE dim = 2".format
    db.run("CALL complex_overlay_into('out', %s, %s)", park, box(-1, -1, 2, 2))
    for query in rows("measure(%s)"), rows("arrange(%s)"), rows(f"overlay(%s, '{box(-1, -1, 2, 2)}')"):
        assert db.one(query, park) == approx(area, rel=1e-5) == db.one("SELECT sum(measure) FROM out")
    assert db.one("SELECT sum(volume) FROM complex_decompose(%s) WHERE dim = 2", park) == approx(0.5, rel=1e-3)
    assert not any("degree" in notice for notice in db.notices)


@pytest.mark.parametrize("indexed", [False, True])
def test_longitude_repeats_and_pieces_lie_on_the_map(db, indexed):
    db.run(
        """CREATE TABLE grid AS SELECT x AS id, ST_MakeEnvelope(x, 0, x + 90, 9, 4326) AS geom
           FROM generate_series(0, 270, 90) x"""
    )
    db.run(f"CREATE TABLE state AS SELECT 1 AS id, 'SRID=4326;{box(-100.1, 1, 10, 2)}'::geometry AS geom")
    if indexed:
        db.run("CREATE INDEX ON grid USING gist (geom); CREATE INDEX ON state USING gist (geom)")
    rows = "SELECT b_feature::int, lo[1], hi[1], a_share FROM {} ORDER BY 2"
    expected = [
        (key, lo, hi, approx((hi - lo) / 110.1)) for key, lo, hi in ((180, -100.1, -90), (270, -90, 0), (0, 0, 10))
    ]
    assert db.rows(rows.format("complex_pieces('state', 'grid', 'identity', ellipsoid => true)")) == expected
    db.run("CALL complex_pieces_into('out', 'state', 'grid', 'identity', ellipsoid => true, batch_size => 1)")
    assert db.rows(rows.format("out")) == expected
    shares = "SELECT sum(b_share), max(hi[1]) FROM complex_pieces('grid', 'state', ellipsoid => true)"
    assert db.one(shares) == (approx(1), 10)
    both = "SELECT count(*) FROM complex_overlaps('TABLE state UNION ALL TABLE grid', ellipsoid => true)"
    assert db.one(both) == 3


def test_a_point_on_the_antimeridian_counts_once(db):
    scene = "SELECT 'POLYGON((179 0,-179 0,-179 2,179 2,179 0))'::geography"
    for sources in (scene, "POINT(180 1)"), ("POINT(-180 1)", scene):
        assert db.rows("SELECT dim, measure FROM complex_pieces(%s, %s)", *sources) == [(0, 1)]


def test_only_an_edge_that_may_be_meant_the_short_way_gets_a_warning(db):
    db.run("SELECT * FROM complex_dissolve(%s, ellipsoid => true)", source(box(-180, 0, 180, 1), box(0, 0, 180, 1)))
    assert db.notices == []
    db.run("CREATE TABLE t AS SELECT 7 AS id, ST_MakeEnvelope(-179, 0, 179, 1) AS geom")
    for statement in (
        "SELECT complex_dissolve('t', ellipsoid => true)",
        "CALL complex_pieces_into('o', 't', 't', ellipsoid => true)",
    ):
        db.notices.clear()
        db.run(statement)
        assert db.notices[0].startswith('WARNING: an edge of feature "7"') and "::geography" in db.notices[0]


def test_a_track_keeps_its_time_and_goes_the_short_way(db):
    """A degree of the equator has 111,319.49 metres."""
    ship = call("complex_from_tracks", "SRID=4326;LINESTRING M (179 0 0,-179 0 7200,-179 0 9000)")
    zones = source(box(179.5, -1, 181, 1), box(179.5, -1, 181, 1), box(0, -1, 9, 1))
    zones = call(
        "complex_extrude", f"SELECT *, (id = 2)::int * 9500 AS lo, 5400 + (id = 2)::int * 9000 AS hi FROM ({zones}) z"
    )
    rows = db.rows(
        "SELECT b_feature, measure, a_share, lo[3], hi[3] FROM complex_pieces(%s, %s, ellipsoid => true)", ship, zones
    )
    assert rows == [("1", approx(111_319.49), approx(0.5), 1800, 5400)]
    areas = "SELECT measure FROM complex_pieces(%s, %s, ellipsoid => true) WHERE a_feature = '3'"
    ground = db.one("SELECT measure FROM complex_dissolve(%s, ellipsoid => true)", box(0, -1, 9, 1))
    assert db.one(areas, zones, zones) == approx(ground * 5400)


def test_grads_are_not_taken_for_degrees(db):
    assert "not in degrees" in db.error(
        "SELECT complex_dissolve(%s, ellipsoid => true)", f"SRID=4807;{box(0, 0, 1, 1)}"
    )


def test_a_column_of_geography_is_chosen_by_its_name(db):
    columns = "'POINT(1 1)'::geometry AS {}, 'LINESTRING(0 0,1 0)'::geography AS {}"
    dims = [
        db.one("SELECT dim FROM complex_dissolve(%s)", f"SELECT {columns.format(*names)}")
        for names in (("label", "geom"), ("label", "geog"))
    ]
    assert dims == [1, 0]


def test_both_jobs_measure_in_an_srid_of_ones_own(db):
    db.run("""INSERT INTO spatial_ref_sys SELECT 990001, 'own', 1, srtext, proj4text FROM spatial_ref_sys
              WHERE srid = 4326""")
    square = f"SRID=990001;{box(0, 0, 1, 1)}"
    for job in "overlay", "pieces":
        db.run(f"CALL complex_{job}_into('by_{job}', %s, %s)", square, square)
        assert db.one(f"SELECT measure FROM by_{job}") == approx(12_308_463_894)
    error = db.error("CALL complex_pieces_into('by_pieces', %s, %s, ellipsoid => false)", square, square)
    assert "other arguments: ellipsoid => null" in error
