"""complex_pieces_into. It shares its bookkeeping with complex_overlay_into, which test_jobs.py covers."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from job import PROGRESS, halted, interrupt, load
from shapes import box, call, grid, source

postgis = pytest.mark.needs("postgis")
COLUMNS = "a_feature::text, b_feature::text, dim, measure, a_share, b_share, lo, hi"
JOB = "CALL complex_pieces_into('out', 'a', 'b', batch_size => 10)"
REFRESH = JOB.replace(")", ", refresh => true)")


def assert_rows_of_one_call(db, a="a", b="b", arguments=""):
    expected = db.rows(f"SELECT {COLUMNS} FROM complex_pieces(%s, %s{arguments}) ORDER BY 1, 2, 3, 7", a, b)
    assert db.rows(f"SELECT {COLUMNS} FROM out ORDER BY 1, 2, 3, 7") == expected != []


@pytest.mark.parametrize("indexed", [False, pytest.param(True, marks=postgis)])
@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("arguments", ["", ", 'union', touching => true", ", 'difference', components => true"])
def test_batches_give_the_rows_of_one_call(db, indexed, repeated, arguments):
    load(db, indexed)
    if repeated:
        db.run("UPDATE a SET id = id % 23; UPDATE b SET id = id / 2")
    db.run(f"CALL complex_pieces_into('out', 'a', 'b'{arguments}, batch_size => 7)")
    assert_rows_of_one_call(db, arguments=arguments)
    assert db.one(PROGRESS)[1] > 2


def test_cell_rows_with_features_of_many_cells_and_on_borders(db):
    mixed = f"""SELECT 'street ' || i AS id, format('LINESTRING(0 %s,2 %1$s,5 %1$s)', i) AS wkt
                FROM generate_series(0, 4) i UNION ALL SELECT (id / 2)::text, wkt FROM ({grid(4)}) g"""
    db.run(f"CREATE TABLE a AS {call('complex_arrange', mixed)}")
    db.run("CREATE TABLE b AS SELECT cell, boundary, sigma, coords FROM complex_from_geometry(%s)", grid(3, 0.5, 0, 2))
    db.run("CALL complex_pieces_into('out', 'a', 'b', 'union', borders => 'once', batch_size => 2)")
    assert_rows_of_one_call(db, arguments=", 'union', borders => 'once'")


def test_a_job_resumes_and_refreshes(db):
    load(db)
    interrupt(db, JOB)
    assert db.one(PROGRESS)[:2] == ("unfinished", 3)
    db.run(JOB)
    assert_rows_of_one_call(db)
    assert db.error(JOB.replace(")", ", touching => true)")).startswith("55000")
    changed = db.error(JOB.replace(")", ", borders => 'once', tolerance => 0.5, with_wkb => true)"))
    assert "has other arguments: borders => 'each', tolerance => 0, with_wkb => false" in changed
    assert db.error(JOB.replace("pieces", "overlay")).startswith("42P07")
    db.run("DELETE FROM a WHERE id > 50")
    db.notices.clear()
    db.run(JOB.replace(")", ", touching => true, refresh => true)"))
    assert db.notices[0].endswith("other arguments than the run before, which had touching => false")
    assert_rows_of_one_call(db, arguments=", touching => true")


@pytest.mark.parametrize(
    "key, kind",
    [
        ("7::int2", "smallint"),
        ("gen_random_uuid()", "uuid"),
        ("'ab'::char(4)", "text"),
        ("current_date", "date"),
        ("'{ab,c}'::char(4)[]", "character[]"),
        ("'{101}'::bit(3)[]", "bit[]"),
    ],
)
def test_keys_keep_their_types(db, key, kind):
    db.run(f"CREATE TABLE a AS SELECT {key} AS id, 'POINT(1 1)' AS wkt")
    db.run("CALL complex_pieces_into('out', 'a', %s)", f"SELECT '{box(0, 0, 2, 2)}' AS wkt")
    query = "SELECT pg_typeof(a_feature)::text, pg_typeof(b_feature)::text FROM out JOIN a ON a.id = a_feature"
    assert db.one(query) == (kind, "bigint")


@pytest.mark.parametrize(
    "arguments, state",
    [
        ("'b', borders => 'twice'", "22023"),
        ("'b', refresh => NULL", "22004"),
        ("'SELECT NULL AS id, wkt FROM b'", "22004"),
    ],
)
def test_a_bad_call_leaves_nothing_behind(db, arguments, state):
    load(db)
    assert db.error(f"CALL complex_pieces_into('out', 'a', {arguments})").startswith(state)
    assert db.one("SELECT to_regclass('out')") is None


@postgis
@pytest.mark.parametrize(
    "a, mode, dims",
    [
        (box(0, 0, 4, 4), "union", [2]),
        ("LINESTRING Z (0 2 1,9 2 5)", "identity", [3]),
        ("POINT Z (3 3 3)", "union", [2, 3]),
    ],
)
def test_ogr2ogr_exports_the_target_as_it_is(db, tmp_path, a, mode, dims):
    sources = source(f"SRID=28992;{a}"), source(f"SRID=28992;{box(2, 1, 5, 5)}")
    db.run("CALL complex_pieces_into('out', %s, %s, %s, with_wkb => true)", *sources, mode)
    assert db.column("SELECT DISTINCT ST_NDims(geom) FROM out ORDER BY 1") == dims
    assert db.one("SELECT Find_SRID('public', 'out', 'geom')") == 28992
    assert db.one("SELECT count(*) FROM pg_indexes WHERE tablename = 'out' AND indexdef ~ 'gist|UNIQUE'") == 2

    def ogr2ogr(*arguments):
        done = subprocess.run(["ogr2ogr", *arguments], env=db.cluster.environment, capture_output=True, text=True)
        assert done.returncode == 0 and "ERROR" not in done.stderr, done.stderr
        return done.stdout

    ogr2ogr("-f", "GPKG", tmp_path / "out.gpkg", f"PG:dbname={db.name}", "out")
    layer = json.loads(ogr2ogr("-f", "GeoJSON", "/vsistdout/", tmp_path / "out.gpkg"))
    assert "28992" in layer["crs"]["properties"]["name"] and all(row["geometry"] for row in layer["features"])
    exported = [(row["properties"]["a_feature"], row["properties"]["measure"]) for row in layer["features"]]
    assert exported == db.rows("SELECT a_feature, measure FROM out ORDER BY id")


@pytest.mark.parametrize("indexed", [False, pytest.param(True, marks=postgis)])
def test_keys_are_their_values_under_any_settings(db, indexed):
    load(db, indexed)
    db.run("ALTER TABLE a ALTER id TYPE timestamptz USING to_timestamp(id * 86400)")
    db.run("ALTER TABLE b ALTER id TYPE float8 USING 1 + id / 3e14")
    db.run("SET TimeZone = 'Asia/Kolkata'; SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3")
    db.run(JOB)
    db.run("RESET ALL")
    assert_rows_of_one_call(db)


@pytest.mark.parametrize(
    "change, kind",
    [
        ("ALTER TABLE a ALTER id TYPE text USING lpad(id::text, 3, '0')", "text"),
        ("ALTER TABLE a ALTER id TYPE text USING 'lot ' || id", "text"),
        ("ALTER TABLE a ALTER id TYPE int8 USING id + 1e10", "bigint"),
        ("ALTER TABLE a ALTER id TYPE int8", "integer"),
        ("ALTER TABLE out ALTER a_feature TYPE varchar(2)", "character varying"),
        ("ALTER TABLE out ALTER a_feature TYPE varchar(2); UPDATE a SET id = id + 100", "integer"),
    ],
)
def test_a_refresh_changes_the_type_of_a_key_only_if_it_must(db, change, kind):
    load(db)
    db.run(JOB)
    db.run(change)
    db.run(REFRESH)
    assert_rows_of_one_call(db)
    assert db.one("SELECT DISTINCT pg_typeof(a_feature)::text FROM out") == kind


def test_a_view_in_the_way_of_a_new_type_is_named_and_nothing_is_lost(db):
    load(db)
    db.run(JOB)
    before = db.rows("TABLE out")
    db.run("CREATE VIEW report AS TABLE out; ALTER TABLE a ALTER id TYPE text USING '0' || id")
    error = db.error(REFRESH)
    assert (
        error.startswith("55000 column a_feature") and "view public.report" in error and db.rows("TABLE out") == before
    )
    db.run("DROP VIEW report")
    db.run(REFRESH)
    assert_rows_of_one_call(db)


def test_connections_that_share_a_refresh_let_it_change_a_type(db):
    load(db)
    db.run(JOB)
    db.run("ALTER TABLE a ALTER id TYPE text USING '0' || id")
    with db.another() as second, ThreadPoolExecutor() as pool:
        with halted(db, REFRESH) as first:
            helping = pool.submit(second.run, REFRESH)
            db.wait_until("SELECT batches_done = 9 FROM complex_overlay_progress")
        helping.result()
        first.result.result()
    assert_rows_of_one_call(db)


@postgis
def test_the_geometry_column_follows_the_z_and_the_srid_of_the_sources(db):
    load(db, indexed=True)
    job = "CALL complex_pieces_into('out', 'a', 'b', with_wkb => true, plan => true, refresh => true)"
    for shape, dims, srid in [
        ("wkt", [2], 0),
        ("ST_Force3D(wkt, 7)", [3], 0),
        ("ST_SetSRID(CASE WHEN id < 50 THEN ST_Force2D(wkt) ELSE wkt END, 28992)", [2, 3], 28992),
        ("ST_SetSRID(wkt, 3857)", [2, 3], 3857),
        ("ST_SetSRID(ST_Force2D(wkt), 2056)", [2], 2056),
    ]:
        db.run(f"UPDATE a SET wkt = {shape}")
        db.run(job)
        assert db.column("SELECT DISTINCT ST_NDims(geom) FROM out ORDER BY 1") == dims
        assert db.one("SELECT DISTINCT ST_SRID(geom), Find_SRID('public', 'out', 'geom') FROM out") == (srid, srid)
