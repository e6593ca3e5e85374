"""What an application needs: declared columns, SRIDs and GeoJSON."""

import json

import psycopg
import pytest

from values import brick

pytestmark = pytest.mark.needs("postgis")
SAMPLES = {
    "XY": "'POINT(1 2)'::polytope",
    "XYZ": "'POINT(1 2 3)'::polytope",
    "XYT": "polytope_track('POINT M(1 2 3)')",
    "XYZT": "polytope_track('POINT ZM(1 2 3 4)')",
}


@pytest.mark.parametrize("axes", SAMPLES)
def test_a_column_takes_only_its_axes_and_its_srid(db, new_database, axes):
    db.run(
        f"CREATE TABLE t (shape polytope({axes}, 28992), loose polytope({axes.lower()}), many polytope({axes}, 7)[])"
    )
    for name, value in SAMPLES.items():
        insert = f"INSERT INTO t VALUES ({value}, polytope_set_srid({value}, 5), ARRAY[{value}])"
        if name == axes:
            db.run(insert)
        else:
            assert db.error(insert).startswith("22023 a value in")
    db.run("INSERT INTO t VALUES ('POINT EMPTY')")
    assert "SRID 5 does not fit" in db.error("UPDATE t SET shape = loose")
    copy = new_database()
    copy.restore_from(db)
    assert copy.rows("SELECT polytope_srid(shape), polytope_srid(loose), polytope_srid(many[1]) FROM t") == [
        (28992, 5, 7),
        (28992, None, None),
    ]
    types = """SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 't'::regclass
               AND attnum > 0 ORDER BY attnum"""
    assert copy.column(types) == [f"polytope({axes},28992)", f"polytope({axes})", f"polytope({axes},7)[]"]


@pytest.mark.parametrize("form", ["text", "binary"])
def test_copy_obeys_the_column_type(db, form):
    db.run("CREATE TABLE t (shape polytope(XY, 4326))")

    def load(text):
        with db.connection.cursor().copy(f"COPY (SELECT '{text}'::polytope) TO STDOUT (FORMAT {form})") as source:
            data = b"".join(source)
        with db.connection.cursor().copy(f"COPY t FROM STDIN (FORMAT {form})") as target:
            target.write(data)

    load("POINT(181 2)")
    assert db.one("SELECT shape::text FROM t") == "SRID=4326;POINT(-179 2)"
    with pytest.raises(psycopg.errors.InvalidParameterValue):
        load("POINT(1 2 3)")


@pytest.mark.parametrize("modifier", ["XYM", "4326", "XY, -1", "XY, 1000000", "XY, XY", "XY, 1, 2"])
def test_a_bad_column_type_is_refused(db, modifier):
    assert db.error(f"CREATE TABLE t (shape polytope({modifier}))").startswith("22023")


@pytest.mark.parametrize(
    "text",
    [
        "SRID=4326;POINT(8.5 1e-12)",
        "SRID=28992;MULTIPOINT(1 2 3,4 5 6)",
        "SRID=28992;MULTILINESTRING((0 0,0.1 1),(5 5,6 7))",
        "SRID=28992;POLYGON((0 0,9 0,9 9,0 0),(6 2,7 2,7 3,6 2))",
        "SRID=28992;GEOMETRYCOLLECTION(POINT(20 20),POLYGON((0 0,9 0,9 9,0 0)))",
        "SRID=28992;POINT EMPTY",
    ],
)
def test_postgis_reads_geojson_as_it_reads_wkb(db, text):
    same = "SELECT ST_AsEWKB(ST_GeomFromGeoJSON(polytope_geojson(p))) = polytope_wkb(p) FROM polytope(%s::text) p"
    assert db.one(same, text)
    assert db.one("SELECT polytope(polytope_geojson(p)) = p FROM polytope(%s::text) p", text)


def test_geojson_of_a_solid_and_a_track(db):
    solid = f"polytope_set_srid({brick((0, 0, 0), (1, 2, 3))}, 28992)"
    assert db.one(f"SELECT polytope_geojson(p) ->> 'type', polytope(polytope_geojson(p)) = p FROM {solid} p") == (
        "MultiPolygon",
        True,
    )
    track = "SELECT polytope_geojson(polytope_track(%s::text))"
    assert db.one(track, "LINESTRING M(5 0 0,0 0 1,0 0 2,5 0 3)") == {
        "type": "LineString",
        "coordinates": [[5, 0], [0, 0], [5, 0]],
    }
    assert db.one(track, "LINESTRING M(5 0 0,5 0 1)") == {"type": "Point", "coordinates": [5, 0]}
    assert "GeoJSON has no form" in db.error("SELECT polytope_geojson(polytope_point(1, 2, 3, 4))")


def test_an_application_edits_parcels_as_geojson_under_the_constraint(db):
    db.run("""CREATE TABLE lots (id serial, shape polytope(XY, 28992),
              EXCLUDE USING gist (polytope_core(shape, 0.001) WITH &&+));
              INSERT INTO lots (shape) VALUES ('POLYGON((155000 463000,155030 463010,155000 463030,155000 463000))');
              INSERT INTO lots (shape)
              SELECT polytope_split('POLYGON((155000 463000,155030 462980,155030 463010,155000 463000))',
                                                             'LINESTRING(155020 462900,155020 463100)')""")
    server_side = psycopg.Cursor(db.connection)
    save = "UPDATE lots SET shape = polytope(%s::json) WHERE id = %s"
    for key, shape in db.rows("SELECT id, polytope_geojson(shape) FROM lots ORDER BY id"):
        assert server_side.execute(save, [json.dumps(shape), key]).rowcount == 1
    shape = db.one("SELECT polytope_geojson(shape) FROM lots WHERE id = 1")
    for by, fits in (0.5, True), (-0.5, False):
        moved = {**shape, "coordinates": [[[x, y + by] for x, y in ring] for ring in shape["coordinates"]]}
        if fits:
            server_side.execute(save, [json.dumps(moved), 1])
        else:
            with pytest.raises(psycopg.errors.ExclusionViolation):
                server_side.execute(save, [json.dumps(moved), 1])
    assert db.one("SELECT polytope_lo(shape) FROM lots WHERE id = 1") == [155000, 463000.5]
