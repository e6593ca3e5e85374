"""complex_pieces_into. It shares its bookkeeping with complex_overlay_into, which test_jobs.py covers."""

import json
import subprocess

import pytest

from job import PROGRESS, interrupt, load
from shapes import box, call, grid, source

postgis = pytest.mark.needs("postgis")
COLUMNS = "a_feature::text, b_feature::text, dim, measure, a_share, b_share, lo, hi"
JOB = "CALL complex_pieces_into('out', 'a', 'b', batch_size => 10)"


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
    [("7::int2", "smallint"), ("gen_random_uuid()", "uuid"), ("'ab'::char(4)", "text"), ("current_date", "date")],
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
        ("'b', plan => NULL", "22004"),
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
