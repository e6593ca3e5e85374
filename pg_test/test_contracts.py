"""What the server, its dumps and its settings expect of a type and of functions."""

import itertools
import json
import struct

import pytest

from shapes import box, grid
from values import receive

POINTS = ["POINT(1 2)", "SRID=4326;POINT(1 2)", "SRID=3857;POINT(1 2)", "SRID=3857;POINT(5 6)", "POINT Z(1 2 0)"]
SHAPES = [*POINTS, "POINT EMPTY", "SRID=4326;POINT EMPTY", "POLYTOPE(POINTS(1 2 3 4))", "POLYTOPE T(POINTS(1 2 0))"]


def test_equality_is_an_equivalence_that_never_fails(db):
    db.run("CREATE TABLE t AS SELECT n, s::polytope AS p FROM unnest(%s::text[]) WITH ORDINALITY u (s, n)", SHAPES)
    same = [(n, n) for n in range(1, len(SHAPES) + 1)]
    join = "SELECT a.n, b.n FROM t a JOIN t b ON {} ORDER BY 1, 2".format
    assert db.rows(join("(a.p = b.p) IS TRUE")) == db.rows(join("NOT (a.p <> b.p) IS TRUE")) == same
    assert db.rows(join("a.p = b.p")) == same
    db.run("CREATE INDEX ON t USING gist (p); SET enable_hashjoin = off; SET enable_seqscan = off")
    assert "Index Cond" in "".join(db.column("EXPLAIN " + join("a.p = b.p"))) and db.rows(join("a.p = b.p")) == same
    for order in itertools.permutations(POINTS[:3]):
        assert db.one("SELECT count(*) FROM (SELECT DISTINCT unnest(%s::polytope[])) s", list(order)) == 3


def test_polytope_equals_treats_srids_as_the_other_tests_do(db):
    db.run(f"""CREATE TABLE lots AS SELECT ('SRID=28992;' || wkt)::polytope AS shape FROM ({grid(20)}) g;
               CREATE INDEX ON lots USING gist (shape); SET enable_seqscan = off""")
    equals = "SELECT count(*) FROM lots WHERE polytope_equals(shape, %s)"
    assert "Index Cond" in "".join(db.column("EXPLAIN " + equals, box(3, 3, 4, 4)))
    assert [db.one(equals, shape) for shape in (box(3, 3, 4, 4), box(3, 3, 4, 5))] == [1, 0]
    assert "SRID 28992" in db.error(equals, "SRID=4326;POINT(-5 52)")
    assert db.one("SELECT count(*) FROM lots WHERE shape = %s", box(3, 3, 4, 4)) == 0


def test_analyze_takes_columns_arrays_rows_and_expressions(db):
    db.run("CREATE TYPE pin AS (label text, shape polytope); CREATE TABLE t (p polytope, many polytope[], pin pin)")
    db.run("INSERT INTO t SELECT p, ARRAY[p], ('a', p)::pin FROM unnest(%s::polytope[]) p", [*POINTS[:3], None])
    db.run("CREATE STATISTICS hulls ON (polytope_hull(p)) FROM t; ANALYZE t")
    assert db.one("SELECT null_frac, avg_width FROM pg_stats WHERE tablename = 't' AND attname = 'p'") == (0.25, 25)
    assert db.one("SELECT null_frac FROM pg_stats_ext_exprs") == 0.25


@pytest.mark.parametrize("code", [-1, 0])
def test_an_epsg_code_that_is_not_positive_is_unknown(db, new_database, code):
    crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
    point = json.dumps({"type": "Point", "coordinates": [1, 2], "crs": crs})
    city = {
        "type": "CityJSON",
        "version": "2.0",
        "vertices": [[1, 2, 3]],
        "metadata": {"referenceSystem": f"EPSG:{code}"},
    }
    city["CityObjects"] = {"a": {"geometry": [{"type": "MultiPoint", "lod": "1", "boundaries": [0]}]}}
    assert db.one("SELECT srid FROM complex_from_cityjson(%s::text)", json.dumps(city)) is None
    assert db.one("SELECT count(*) FROM complex_pieces(%s, 'SRID=28992;POINT(1 2)')", point) == 1
    db.run("CREATE TABLE spots AS SELECT polytope(%s::text) AS p", point)
    copy = new_database()
    copy.restore_from(db)
    assert copy.one("SELECT p::text FROM spots") == "POINT(1 2)"


def test_a_negative_srid_that_0_3_0_stored_is_read_as_unknown(db, new_database):
    stored = struct.pack("<4Bi2d", 1, 2, 2, 0, -1, 1, 2)
    assert receive(db, stored) == "POINT(1 2)"
    db.run("CREATE CAST (bytea AS polytope) WITHOUT FUNCTION")
    db.run("CREATE TABLE spots AS SELECT %s::bytea::polytope AS p; DROP CAST (bytea AS polytope)", stored)
    db.run("CREATE INDEX ON spots USING gist (p); SET enable_seqscan = off")
    assert db.one("SELECT polytope_srid(p) FROM spots WHERE p = 'POINT(1 2)' AND p && 'SRID=3857;POINT(1 2)'") == 0
    copy = new_database()
    copy.restore_from(db)
    assert copy.one("SELECT p::text FROM spots") == "POINT(1 2)"


SHAPE_TYPES = [
    "polytope",
    *(pytest.param(kind, marks=pytest.mark.needs("postgis")) for kind in ("geometry", "geography")),
]


def store_lots(db, kind, table="lots"):
    db.run(f"""CREATE TABLE {table} AS SELECT id, wkt::{kind} AS shape FROM ({grid(20)}) g;
               ALTER TABLE {table} ADD PRIMARY KEY (id); CREATE INDEX ON {table} USING gist (shape); ANALYZE {table}""")


@pytest.mark.parametrize("kind", SHAPE_TYPES)
def test_quote_all_identifiers_changes_nothing(db, kind):
    store_lots(db, kind)
    job = "CALL complex_pieces_into('out', 'lots', 'POINT(2.5 3.5)', with_wkb => true, refresh => %s)"
    for setting, refresh in ("on", False), ("off", False), ("on", True):
        db.run(f"SET quote_all_identifiers = {setting}")
        assert db.column("SELECT a_feature FROM complex_pieces('lots', 'POINT(2.5 3.5)')") == ["43"]
        assert db.one("SELECT polytope_dim(polytope(shape)) FROM lots WHERE id = 43") == 2
        db.run(job, refresh)
        assert db.column("SELECT a_feature FROM out") == [43]


@pytest.mark.parametrize("kind", SHAPE_TYPES)
def test_an_index_needs_no_usage_on_the_schema_of_the_extension(db, kind):
    db.run("CREATE SCHEMA app")
    store_lots(db, kind, "app.lots")
    db.run(f"""CREATE TABLE app.wells AS SELECT polytope_point(i, 0) AS p FROM generate_series(1, 5) i;
               CREATE INDEX ON app.wells USING gist (p);
               CREATE VIEW app.near AS SELECT FROM app.wells WHERE polytope_dwithin(p, 'POINT(1 0)', 1);
               CREATE VIEW app.hit AS SELECT a_feature FROM complex_pieces('app.lots', 'POINT(2.5 3.5)');
               CREATE ROLE {db.name}; GRANT USAGE ON SCHEMA app TO {db.name};
               GRANT SELECT ON app.near, app.hit, app.lots TO {db.name}; REVOKE USAGE ON SCHEMA public FROM PUBLIC;
               SET ROLE {db.name}; SET enable_seqscan = off""")
    assert "Index Cond" in "".join(db.column("EXPLAIN TABLE app.near")) and db.one("SELECT count(*) FROM app.near") == 2
    assert db.column("TABLE app.hit") == ["43"]


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN1", "SQL_ASCII"])
def test_a_nul_in_a_name_never_reaches_a_text(new_database, encoding):
    db = new_database(f"TEMPLATE template0 ENCODING '{encoding}'")
    db.run("CREATE EXTENSION pg_polytope")
    objects = {"caf\xe9\0b": {"geometry": [{"type": "MultiPoint", "lod": "1", "boundaries": [0]}]}}
    city = json.dumps({"type": "CityJSON", "version": "2.0", "vertices": [[1, 2, 3]], "CityObjects": objects})
    error = db.error("SELECT feature FROM complex_from_cityjson(%s::text)", city)
    assert error.startswith("22000") and "NUL" in error and "caf\xe9 b" in error
    mesh = "o caf\xe9\0b\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n".encode()
    assert db.error("SELECT feature FROM complex_from_mesh(%s::bytea)", mesh).startswith("22")


def test_plans_do_not_outlive_their_calls(db):
    db.run("CREATE TABLE lots (id int PRIMARY KEY, wkt text); INSERT INTO lots VALUES (1, 'POINT(1 1)'), (2, 'bad')")
    plans = "SELECT count(*) FROM pg_backend_memory_contexts WHERE name ~ 'SPI Plan|CachedPlan' AND level > 0"
    before = db.one(plans)
    for _ in range(3):
        assert db.one("SELECT count(*) FROM complex_pieces('SELECT * FROM lots WHERE id = 1', 'POINT(1 1)')") == 1
        assert db.error("SELECT * FROM complex_pieces('lots', 'POINT(1 1)')").startswith("22P02")
        assert db.error("SELECT * FROM complex_dissolve('SELECT wkt FROM lots WHERE 1 / (id - 2) > 0')").startswith(
            "22012"
        )
    assert db.one(plans) == before


def test_bad_input_is_a_soft_error(db):
    if db.connection.info.server_version < 160000:
        pytest.skip("needs PostgreSQL 16")
    texts = ["POINT(1 2)", "POINT(1", "POLYGON((0 0,4 4,4 0,0 4,0 0))", "POLYTOPE(POINTS(1/0 2))"]
    assert db.column("SELECT pg_input_is_valid(t, 'polytope') FROM unnest(%s::text[]) t", texts) == [True] + [False] * 3
    for text in texts[1:]:
        code, message, detail, hint = db.one(
            "SELECT sql_error_code, message, detail, hint FROM pg_input_error_info(%s, 'polytope')", text
        )
        assert db.error("SELECT %s::polytope", text) == f"{code} {message}\nDETAIL: {detail}\nHINT: {hint}"
