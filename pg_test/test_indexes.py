"""An index saves reading, and changes no answer."""

import psycopg
import pytest

from shapes import box, cube

pytestmark = pytest.mark.needs("postgis")

ROOF = "POLYGON Z((0 0 5,4 0 5,4 4 5,0 4 5,0 0 5))"
FAR_ROOF = "POLYGON Z((90 90 5,94 90 5,94 94 5,90 90 5))"
FAR_LOT = box(90, 90, 94, 94)
FAR_HOUSE = cube((90, 90, 0), (91, 91, 1))
TABLES = {
    "near Z, far none": [ROOF, FAR_LOT],
    "near none, far Z": [box(0, 0, 4, 4), FAR_ROOF],
    "near none, far solid": [box(0, 0, 4, 4), FAR_HOUSE],
    "near Z, far none and a solid": [ROOF, FAR_LOT, FAR_HOUSE],
    "near Z, far empty": [ROOF, "POLYGON EMPTY"],
    "nothing near, Z": [FAR_ROOF],
    "nothing near, none": ["POLYGON Z EMPTY", FAR_LOT],
    "only far rows have an SRID": [box(0, 0, 4, 4), f"SRID=3857;{FAR_LOT}"],
    "a far row has another SRID": [f"SRID=28992;{box(0, 0, 4, 4)}", f"SRID=3857;{FAR_LOT}"],
    "an empty row comes first": ["POLYGON EMPTY", None, f"SRID=3857;{FAR_LOT}"],
    "no rows": [],
}
OTHERS = [
    "LINESTRING(1 1,3 1)",
    "LINESTRING Z(1 1 0,3 1 2)",
    "SRID=28992;LINESTRING Z(1 1 5,3 1 5)",
    cube((1, 1, 0), (2, 2, 9)),
    f"SELECT * FROM complex_extrude('{box(1, 1, 2, 2)}', 0, 9)",
]


def outcome(db, a, b, arguments):
    try:
        return db.rows(f"SELECT * FROM complex_pieces(%s, %s, {arguments}) ORDER BY 1, 2, 3", a, b)
    except psycopg.DataError as error:
        return error.sqlstate


@pytest.mark.parametrize("shapes", TABLES.values(), ids=list(TABLES))
def test_rows_far_away_decide_the_space_as_they_do_without_an_index(db, shapes):
    db.run(
        "CREATE TABLE plain AS SELECT id, geom FROM unnest(%s::text[]::geometry[]) WITH ORDINALITY t (geom, id)", shapes
    )
    db.run("CREATE TABLE indexed AS TABLE plain; ALTER TABLE indexed ADD PRIMARY KEY (id)")
    db.run("CREATE INDEX ON indexed USING gist (geom)")
    for other in OTHERS:
        for arguments in "with_wkb => true", "'identity', true", "'identity', true, plan => true":
            assert outcome(db, other, "indexed", arguments) == outcome(db, other, "plain", arguments), other
            assert outcome(db, "indexed", other, arguments) == outcome(db, "plain", other, arguments), other


@pytest.mark.parametrize("srid", [3857, 900913])
def test_a_declared_type_spares_the_search_for_z_and_the_srid(db, srid):
    db.run(f"""CREATE TABLE roofs (id int PRIMARY KEY, geom geometry(PolygonZ, {srid}));
               INSERT INTO roofs SELECT i, ST_Translate('{ROOF}'::geometry, 5 * i, 0) FROM generate_series(0, 4999) i;
               CREATE INDEX ON roofs USING gist (geom); ANALYZE roofs""")
    read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'roofs'"
    with db.another() as fresh:
        fresh.run("BEGIN")
        assert fresh.one("SELECT measure FROM complex_pieces('LINESTRING Z(1 1 5,3 1 5)', 'roofs')") == 2
        assert 0 < fresh.one(read) < 20
    assert f"SRID {srid}" in db.error("SELECT * FROM complex_pieces('SRID=4326;POINT(-9 -9)', 'roofs')")


GRID = """CREATE TABLE grid (id int PRIMARY KEY, zone int, geom geometry);
          INSERT INTO grid SELECT 100 * x + y, x, ST_MakeEnvelope(x, y, x + 1, y + 1)
          FROM generate_series(0, 39) x, generate_series(0, 99) y"""
SPOT = box(3.5, 7.5, 4.5, 8.25)


def rows_and_reads(db, source):
    with db.another() as fresh:
        fresh.run("BEGIN")
        rows = fresh.rows("SELECT * FROM complex_pieces(%s, %s, 'identity') ORDER BY 1, 2", SPOT, source)
        return rows, fresh.one(
            "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'grid'"
        )


@pytest.mark.parametrize("index", ["gist (geom)", "gist (geom gist_geometry_ops_nd)", "spgist (geom)"])
def test_views_and_filtered_queries_use_the_index_of_their_table(db, index):
    db.run(f"{GRID}; CREATE VIEW lots AS SELECT geom AS shape, id AS feature FROM grid WHERE id % 2 = 1")
    db.run("CREATE VIEW some_lots AS SELECT * FROM lots WHERE feature > 310")
    sources = [
        "grid",
        "lots",
        "some_lots",
        "SELECT id, zone AS c0, geom, zone, zone FROM grid WHERE zone <> 3 -- a comment",
        "SELECT * FROM (SELECT geom, id FROM grid WHERE zone IN (SELECT generate_series(0, 30))) t ORDER BY id DESC;",
    ]
    expected = [rows_and_reads(db, source)[0] for source in sources]
    db.run(f"CREATE INDEX ON grid USING {index}; ANALYZE grid")
    for source, rows in zip(sources, expected, strict=True):
        found, reads = rows_and_reads(db, source)
        assert found == rows and any(row[1] for row in rows) and reads < 100, source


@pytest.mark.parametrize(
    "source",
    [
        "SELECT zone AS feature, geom FROM grid WHERE id % 3 > 0",
        "SELECT id / 2 AS feature, geom FROM grid",
        "SELECT geom FROM grid WHERE zone > 0",
        "SELECT * FROM grid ORDER BY id LIMIT 308",
        "SELECT DISTINCT ON (zone) * FROM grid WHERE id % 100 > 6 ORDER BY zone, id",
        "SELECT row_number() OVER (ORDER BY id DESC) AS id, geom FROM grid",
        "SELECT id, ST_Translate(geom, -9, -9) AS geom FROM grid",
        "SELECT a.id, b.geom FROM grid a JOIN grid b ON b.zone = a.id WHERE a.id < 9",
        "SELECT id, geom, generate_series(1, 2) FROM grid",
    ],
)
def test_an_index_changes_no_row_of_a_query_that_regroups_or_moves_its_table(db, source):
    db.run(GRID)
    expected = rows_and_reads(db, source)[0]
    db.run("CREATE INDEX ON grid USING gist (geom); ANALYZE grid")
    assert rows_and_reads(db, source)[0] == expected
    assert any(row[1] for row in expected)


def test_what_is_known_of_an_srid_lasts_only_until_something_is_written(db):
    measure = "PERFORM * FROM complex_dissolve('SRID=990001;POLYGON((0 0,1 0,1 1,0 0))', ellipsoid => true);"
    define = "INSERT INTO spatial_ref_sys (srid, proj4text) VALUES (990001, '+proj=longlat');"
    redefine = "UPDATE spatial_ref_sys SET proj4text = '+proj=merc' WHERE srid = 990001;"
    assert "not in degrees" in db.error(f"DO $$BEGIN {define} {measure} {redefine} {measure} END$$")


SMALL_CIRCLE = "CURVEPOLYGON(CIRCULARSTRING(5 52,5.00004 52.00004,5.00008 52,5.00004 51.99996,5 52))"


@pytest.mark.parametrize("kind", ["geometry", "geometry(CurvePolygon)"])
def test_an_arc_that_postgis_takes_for_straight_is_found(db, kind):
    db.run(f"CREATE TABLE t (id int PRIMARY KEY, geom {kind}); INSERT INTO t VALUES (1, '{SMALL_CIRCLE}')")
    zone = box(4, 52.00002, 6, 53)
    assert not db.one("SELECT geom && %s::geometry FROM t", zone)
    without = outcome(db, "t", zone, "plan => true")
    db.run("CREATE INDEX ON t USING gist (geom)")
    assert len(without) == 1 and outcome(db, "t", zone, "plan => true") == without


@pytest.mark.parametrize("job", ["complex_pieces_into", "complex_overlay_into"])
@pytest.mark.parametrize(
    "shape, zone",
    [
        (SMALL_CIRCLE, box(4, 52.00002, 6, 53)),
        ("CIRCULARSTRING(4 7,0 3,5 8)", box(0, 0, 2, 6)),
        ("POLYGON((50 50,60 50,60 60,50 50),(1 1,2 1,2 2,1 1))", box(0, 0, 4, 4)),
    ],
)
def test_a_job_takes_rows_that_reach_beyond_their_box_in_the_index(db, job, shape, zone):
    db.run(f"CREATE TABLE t (id int PRIMARY KEY, geom geometry); INSERT INTO t VALUES (1, '{shape}')")
    db.run(f"CALL {job}('without', '{zone}', 't', on_invalid => 'repair')")
    db.run("CREATE INDEX ON t USING gist (geom)")
    db.run(f"CALL {job}('indexed', '{zone}', 't', on_invalid => 'repair')")
    assert db.one("SELECT sum(measure) FROM indexed") == db.one("SELECT sum(measure) FROM without") > 0
