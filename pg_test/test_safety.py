"""The server's side: cancellation, memory, rights, snapshots and standbys."""

import contextlib
import pathlib
import re
import threading
import time

import psycopg
import pytest

from cluster import Cluster
from database import Database
from shapes import BOWTIE, box, call, grid, quote, source

SQUARE = source(box(0, 0, 1, 1))


def status(db, field):
    return int(re.search(rf"{field}:\s*(\d+)", pathlib.Path(f"/proc/{db.pid}/status").read_text())[1])


LONG_CALLS = {
    "plane": "complex_overlay('a', 'b', 'union', components => true, with_wkb => true)",
    "cell rows": "complex_overlay('prisms', 'prisms', solver => 'kkt')",
    "one large cell": "complex_overlay('saw', 'b', 'symmetric_difference')",
    "a bent face": "complex_validate('bent')",
    "arrangement": "complex_arrange('TABLE a UNION ALL TABLE b')",
    "pieces": "complex_pieces('a', 'b', 'union', with_wkb => true)",
    "pieces of one large feature": "complex_pieces('saw', 'b', 'union', with_wkb => true)",
    "pieces of solids": "complex_pieces('prisms', 'prisms', 'identity', touching => true)",
    "dissolve": "complex_dissolve('SELECT 1 AS feature, wkt FROM (TABLE a UNION ALL TABLE b) t')",
    "merge": "complex_merge('SELECT cell, boundary, sigma, coords, 1 AS feature FROM prisms')",
    "slivers": "complex_pieces('a', 'b', tolerance => 0.4)",
    "clean": "complex_clean('TABLE a UNION ALL SELECT -1 - id, wkt FROM b', 0.1)",
    "overlaps": "complex_overlaps('TABLE a UNION ALL SELECT -1 - id, wkt FROM b')",
    "gaps": "complex_gaps('TABLE a UNION ALL TABLE b')",
    "contacts": "complex_contacts('a', 0.1)",
    "one large face as OBJ": "complex_as_obj('saw')",
    "one large face as GLB": "complex_as_glb('saw')",
    "under": "complex_under('prisms', -1)",
    "hull": "complex_hull('SELECT sin(i) x, cos(i) y, sin(2.1 * i) z, cos(2.1 * i) t FROM generate_series(1, 3000) i')",
    "shadow": "complex_project('prisms', '{1,3}')",
    "long fractions": "complex_overlay('fractions', 'fractions')",
    "relate": "complex_relate('a', 'b')",
    "terms": "complex_overlay_terms('prisms', 'prisms')",
    "decomposition": "complex_decompose('prisms', 'cone')",
    "snap and export": "complex_as_svg($$SELECT * FROM complex_from_geometry('a', snap => 0.1)$$)",
    "slice": "complex_slice($$SELECT * FROM complex_extrude('a', 0, 1)$$, 3, 0.5)",
    "a large value from text": "saw, polytope(wkt), polytope_hull(polytope_extrude(polytope, 0, 1))",
    "a large value as text": "saw, length(polytope_extrude(wkt::polytope, 0, 1)::text)",
    "a union of values": """(SELECT polytope_union(polytope_extrude(wkt::polytope, 0, id % 5)) FROM a) u
                            WHERE u IS NOT NULL""",
    "a split value": "saw, polytope_split(wkt::polytope, 'LINESTRING(-1 9.1,999 9.1)')",
    "a distance": "saw, polytope(wkt) p, polytope_distance(p, polytope_transform(p, '{{1,0},{0,1}}', '{0,99}'))",
    "a buffer": "saw, polytope_buffer(wkt::polytope, 0.01)",
    "a fine ball": "polytope_buffer(polytope_point(0, 0, 0, 0), 1, 0.01)",
    "a sweep": "saw, polytope_sweep(wkt::polytope, 'LINESTRING(0 0,1 1,2 0)')",
    "simplices": "simplex_intersect((SELECT a FROM simplices), (SELECT b FROM simplices))",
}


def long_fractions():
    """A simplex in 8D whose coordinates each have a denominator of their own, of 9,000 digits."""
    corners = [[float(i == j) + 2 for j in range(8)] for i in range(9)]
    around = [[99.0 * (i == j) for j in range(8)] for i in range(9)]
    digits = "(abs(hashtext(concat_ws(' ', cell, j, k)) % 900000) + 100000)::text"
    return f"""SELECT cell, boundary, sigma, coords, (
                 SELECT array_agg(trunc(x::numeric * q + 1) || '/' || q ORDER BY j)
                 FROM unnest(coords) WITH ORDINALITY c (x, j),
                 LATERAL (SELECT string_agg({digits}, '')::numeric AS q FROM generate_series(1, 1500) k) d) AS exact
               FROM simplex_intersect({quote(corners)}, {quote(around)})"""


@pytest.mark.parametrize("name", LONG_CALLS)
def test_a_timeout_takes_effect_within_200_ms_at_any_point_of_a_call(db, name):
    query = f"SELECT count(*) FROM {LONG_CALLS[name]}"
    simplex = "array_agg(ARRAY(SELECT sin({} * i * j * j + i) FROM generate_series(1, 8) j))"
    tables = {
        "a": grid(200),
        "b": grid(200, 0.3, 0.4),
        "prisms": call("complex_extrude", grid(50), 0, 1),
        "saw": """SELECT 'POLYGON((' || string_agg(i / 1e3 || ' ' || 9 + i % 2 / 4.0, ',') || ',200 -1,0 -1,0 9))'
                  AS wkt FROM generate_series(0, 200000) i""",
        "bent": """SELECT 'POLYGON((' || string_agg(concat_ws(' ', cos(t), sin(t), sin(9 * t) / 9), ',')
                   || ',1 0 0))' AS wkt
                   FROM generate_series(0, 199999) i, float8(2 * pi() * i / 200000) t""",
        "fractions": long_fractions(),
        "simplices": f"SELECT {simplex.format(1)} AS a, {simplex.format(1.001)} AS b FROM generate_series(1, 9) i",
    }
    for table, rows in tables.items():
        if re.search(rf"\b{table}\b", query):
            db.run(f"CREATE TABLE {table} AS {rows}")

    def lasts(timeout):
        """Seconds until the call ends, and whether it was cancelled."""
        db.run(f"SET statement_timeout = {round(timeout * 1000)}")
        start = time.monotonic()
        try:
            db.run(query)
        except db.connection.OperationalError as error:
            assert error.sqlstate == "57014"
            return time.monotonic() - start, True
        seconds = time.monotonic() - start
        # A timeout that falls just after a statement's last check is reported for the next statement.
        with contextlib.suppress(psycopg.errors.QueryCanceled):
            db.run("SELECT")
        return seconds, False

    whole, cancelled = lasts(2)[0], 0
    for timeout in (whole * step / 8 for step in range(1, 8)):
        # A busy machine may hold up one try; a stage without a check holds up all.
        seconds, stopped = next((run for run in map(lasts, [timeout] * 3) if run[0] < timeout + 0.2), (None, False))
        assert seconds is not None, f"late at {timeout:.2f} s of {whole:.2f} s"
        cancelled += stopped
    db.run("RESET statement_timeout")
    assert cancelled >= 3 and db.common(SQUARE, SQUARE, 2) == 1 and status(db, "Threads") == 1


def test_a_cancel_request_stops_a_call(db):
    db.run(f"CREATE TABLE a AS {call('complex_extrude', grid(60), 0, 1)}")
    threading.Timer(0.3, db.connection.cancel).start()
    assert db.error("SELECT count(*) FROM complex_overlay_terms('a', 'a')").startswith("57014")
    assert db.common(SQUARE, SQUARE, 2) == 1


def test_a_thousand_failed_and_cancelled_calls_leak_nothing(db):
    db.run(f"CREATE TABLE a AS {grid(40)}")
    sources = [f"TABLE a UNION ALL {source(BOWTIE)}", "SELECT id, wkt || repeat(' ', 1 / (id - 900) + 1) AS wkt FROM a"]

    def fail(times):
        for i in range(times):
            assert db.error("SELECT * FROM complex_overlay(%s, 'a')", sources[i % 2]).startswith("22")
            slow = f"SET LOCAL statement_timeout = {1 + i % 9}; SELECT * FROM complex_overlay_terms('a', 'a')"
            assert db.error(slow).startswith("57014")
        return status(db, "RssAnon"), db.one("SELECT sum(total_bytes) FROM pg_backend_memory_contexts")

    # The allocator takes more pages once, when a call first gets further than any before. A leak grows in each round.
    first, second, third = fail(100), fail(1000), fail(1000)
    assert min(second[0] - first[0], third[0] - second[0]) < 2048 and third[1] - first[1] < 65536
    # What the extension counts as in use has not grown either.
    db.run("SET pg_polytope.max_memory = '64kB'")
    assert db.common(SQUARE, SQUARE, 2) == 1


def test_max_memory_turns_a_large_call_into_an_error(db):
    db.run(f"CREATE TABLE a AS {grid(60)}")
    assert db.common(SQUARE, SQUARE, 2) == 1 and db.one("SHOW pg_polytope.max_memory") == "4GB"
    db.run("SET pg_polytope.max_memory = '50MB'")
    before = status(db, "VmHWM")
    error = db.error("SELECT count(*) FROM complex_product('a', 'a')")
    assert error.startswith("53400") and "complex_pieces_into" in error
    assert status(db, "VmHWM") - before < 75 * 1024
    assert db.common("a", "a", 2) == 3600


@pytest.mark.parametrize("function", ["pieces(%(a)s, %(a)s)", "dissolve(%(a)s)", "merge(%(a)s)"])
def test_max_memory_holds_for_one_large_feature(db, function):
    db.run("SET pg_polytope.max_memory = '2MB'")
    large = quote(f"SELECT 1 AS feature, wkt FROM ({grid(100)}) g")
    assert db.error(f"SELECT * FROM complex_{function % {'a': large}}").startswith("53400")


@pytest.mark.parametrize("leader", ["on", "off"])
def test_max_memory_holds_for_values_in_a_worker_too(db, leader):
    db.run(f"""CREATE TABLE a AS SELECT polytope_union(wkt::polytope) AS shape FROM ({grid(150, size=0.5)}) g
               WHERE id % 2 = 0;
               SET min_parallel_table_scan_size = 0; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
               SET parallel_leader_participation = {leader}; SET pg_polytope.max_memory = '2MB'""")
    query = "SELECT sum(polytope_dim(polytope_extrude(polytope_extrude(shape, 0, 1), 0, 1))) FROM a"
    assert "Gather" in str(db.rows(f"EXPLAIN {query}")) and db.error(query).startswith("53400")


def test_a_million_calls_on_values_leak_nothing(db):
    large = "polytope_hull(polytope_union(polytope_point(sin(i), cos(i)))) AS shape FROM generate_series(1, 3000) i"
    db.run(f"CREATE TABLE discs AS SELECT {large} GROUP BY i % 9")
    calls = """SELECT sum(polytope_dim(polytope_intersection(shape, p))) FROM discs,
               (SELECT polytope_point(i / 1e4::float8, 0.5) AS p FROM generate_series(1, %s) i OFFSET 0) s
               WHERE shape && p OR polytope_area(shape) > 0"""

    def use(statements, rows):
        for _ in range(statements):
            db.run(calls, rows)
            db.error(calls.replace("i / 1e4", "1 / (30 - i) / 1e4"), 30)
        return status(db, "RssAnon")

    first, second = use(100, 300), use(1000, 40)
    assert second - first < 2048
    db.run("SET pg_polytope.max_memory = '256kB'")
    db.run(calls, 40_000)


def test_a_source_has_the_callers_rights_and_row_security(db):
    db.run(f"""CREATE ROLE {db.name}; CREATE TABLE secret AS {SQUARE};
               CREATE TABLE shared AS SELECT *, 'x' AS hidden FROM ({grid(3)}) g;
               GRANT SELECT (id, wkt) ON shared TO {db.name};
               ALTER TABLE shared ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON shared USING (id < 2);
               SET ROLE {db.name}""")
    assert db.error("SELECT * FROM complex_measure('secret')").startswith("42501")
    assert db.volume("shared", 2) == 2


def test_a_source_cannot_write_even_after_the_transaction_has(db):
    db.run("""CREATE TABLE log (x int); CREATE SEQUENCE s;
              CREATE FUNCTION sly() RETURNS int LANGUAGE sql AS 'INSERT INTO log VALUES (2) RETURNING 1'""")
    db.run(f"BEGIN; INSERT INTO log VALUES (1); CREATE TABLE mine AS {SQUARE}")
    for key in "sly()", "nextval('s')":
        db.run("SAVEPOINT s")
        assert db.error("SELECT * FROM complex_measure(%s)", f"SELECT {key} AS id, wkt FROM mine").startswith("25006")
        db.run("ROLLBACK TO s")
    assert db.volume("mine", 2) == 1
    db.run("INSERT INTO log VALUES (3); COMMIT")
    assert db.column("TABLE log") == [1, 3]


def test_both_sources_are_read_on_one_snapshot(db):
    db.run(f"CREATE TABLE t AS {SQUARE}")
    waiting = "SELECT t.* FROM t, pg_advisory_lock(1)"
    with db.another() as other:
        other.run("SELECT pg_advisory_lock(1)")

        def empty_the_table():
            other.wait_until("SELECT count(*) FROM pg_locks WHERE NOT granted")
            other.run("DELETE FROM t")
            other.run("SELECT pg_advisory_unlock(1)")

        thread = threading.Thread(target=empty_the_table)
        thread.start()
        assert db.common(waiting, "t", 2) == 1
        thread.join()
    assert db.common("t", "t", 2) == 0


@pytest.mark.parametrize("postgis", [False, pytest.param(True, marks=pytest.mark.needs("postgis"))])
def test_an_ordinary_role_with_an_empty_search_path_and_another_schema(new_database, postgis):
    db = new_database()
    db.run(f"""CREATE SCHEMA "Poly Tope"; CREATE EXTENSION pg_polytope SCHEMA "Poly Tope"; CREATE ROLE {db.name};
               CREATE SCHEMA gis; GRANT USAGE ON SCHEMA "Poly Tope", gis TO {db.name};
               CREATE SCHEMA own AUTHORIZATION {db.name};
               {"CREATE EXTENSION postgis SCHEMA gis;" * postgis} SET ROLE {db.name}; SET search_path = '';
               CREATE TABLE own.a AS SELECT id, wkt{"::gis.geometry" * postgis} FROM ({grid(3)}) g;
               {"CREATE INDEX ON own.a USING gist (wkt);" * postgis}
               CREATE TABLE own.m AS SELECT * FROM "Poly Tope".complex_incidence('own.a');
               CREATE TABLE own.v AS SELECT * FROM "Poly Tope".complex_from_geometry('own.a') WHERE dim = 0""")
    tables = db.one("""SELECT "Poly Tope".complex_tables('own.m', 'own.v')""")
    for refresh in False, True:
        db.run(
            """CALL "Poly Tope".complex_overlay_into('own.out', 'own.a', %s, batch_size => 2, refresh => %s)""",
            tables,
            refresh,
        )
        assert db.one("SELECT count(*), sum(measure) FROM own.out") == (9, 9)
        progress = db.one('SELECT state, rows_written FROM "Poly Tope".complex_overlay_progress')
        assert progress == ("finished", 0 if refresh else 9)
    graded = """SELECT count(*) FROM "Poly Tope".complex_measure("Poly Tope".complex_graded_tables('{}', 'own.v'))"""
    assert db.one(graded) == 16


def test_a_hot_standby_answers(db):
    db.run(f"CREATE TABLE a AS {grid(3)}; ALTER TABLE a ADD PRIMARY KEY (id)")
    with Cluster(standby_of=db.cluster) as standby, Database(standby, db.name) as replica:
        assert replica.one("SELECT pg_is_in_recovery()")
        assert replica.common("a", call("complex_slice", call("complex_extrude", "a", 0, 1), 3, 1), 2) == 9


def test_views_and_results_survive_a_dump(db, new_database):
    db.run(f"""CREATE TABLE a AS {source("POLYGON((0 0,3 1,0 2,0 0))")}; CREATE TABLE b AS {SQUARE};
               CREATE TABLE cut AS SELECT * FROM complex_overlay('a', 'b');
               CREATE MATERIALIZED VIEW again AS SELECT * FROM complex_overlay('public.cut', 'public.a')""")
    restored = new_database()
    restored.restore_from(db)
    assert restored.rows("TABLE again") == db.rows("TABLE again") != []


def test_a_timeout_during_a_warning_leaves_the_backend_usable(db):
    warning = (
        f"SELECT count(*) FROM generate_series(1, 99999) i, complex_measure($${source(BOWTIE)} -- $$ || i, 'skip')"
    )
    for _ in range(400):
        assert db.error(f"SET LOCAL statement_timeout = 3; {warning}").startswith("57014")
    assert db.common(SQUARE, SQUARE, 2) == 1
