"""What a long call tells the user, and what a call tells the planner."""

import re

import pytest

from shapes import grid

SLOW = "SELECT g.* FROM ({}) g, pg_sleep(0.02 + id * 0)"


def progress(db, query):
    db.notices.clear()
    db.run(query)
    return [notice for notice in db.notices if "has run for" in notice]


@pytest.mark.parametrize("helpers", [0, 1])
def test_an_overlay_counts_its_rows_and_then_its_features(db, helpers):
    db.run(f"""CREATE TABLE a AS {grid(150)}; CREATE TABLE b AS {grid(150, 0.3, 0.4)};
               SET pg_polytope.progress = '1ms'; SET max_parallel_workers_per_gather = {helpers}""")
    told = "\n".join(progress(db, "SELECT count(*) FROM complex_pieces('a', 'b', 'identity')"))
    for pattern in r'reading "b", at row (\d+)', r'overlaying "a", at feature (\d+) of 22500':
        counts = [int(count) for count in re.findall(rf"complex_pieces has run for [\d.]+ s, and is {pattern}", told)]
        assert counts == sorted(counts) and counts[0] < counts[-1] <= 22500


@pytest.mark.parametrize("call, doing", [("overlay('a', 'a')", "overlaying"), ("dissolve('a')", "dissolving")])
def test_other_functions_say_what_they_are_doing(db, call, doing):
    db.run(f"CREATE TABLE a AS {grid(150)}; SET pg_polytope.progress = '1ms'")
    assert f'is {doing} "a"' in "".join(progress(db, f"SELECT count(*) FROM complex_{call}"))


def test_only_the_outermost_call_tells_and_only_while_it_runs(db):
    db.run(f"CREATE VIEW slow AS {SLOW.format(grid(3))}")
    nested = "SELECT count(*) FROM complex_dissolve($$SELECT * FROM complex_extrude('slow', 0, 1)$$)"
    assert db.one("SELECT count(*) FROM complex_dissolve('slow')") == 9 and db.one("SHOW pg_polytope.progress") == "10s"
    assert progress(db, nested) == []
    db.run("SET pg_polytope.progress = '30ms'")
    told = progress(db, nested)
    assert told and all("complex_dissolve has run" in notice for notice in told) and 'reading "slow"' in "".join(told)
    failing = "DO $$BEGIN PERFORM complex_dissolve('missing'); EXCEPTION WHEN undefined_table THEN NULL; END$$"
    assert progress(db, failing) == []
    assert progress(db, "SELECT pg_sleep(0.1), polytope_dim(polytope_point(random()))") == []
    assert progress(db, nested)
    assert progress(db, f"SET pg_polytope.progress = 0; {nested}") == []


@pytest.mark.parametrize(
    "call",
    [
        "pieces('a', b => 'b')",
        "dissolve('a')",
        "dissolve('cells')",
        "polytopes('public.A')",
        "overlay('a', 'b')",
        "measure('cells')",
        "extrude('a', 0, 1)",
    ],
)
def test_the_planners_estimate_follows_the_sources(db, call):
    def estimate(side):
        db.run(f"""DROP TABLE IF EXISTS a, b, cells; CREATE TABLE a AS {grid(side)};
                   CREATE TABLE b AS {grid(side, 0.3, 0.4)};
                   CREATE TABLE cells AS SELECT * FROM complex_from_geometry('a'); ANALYZE""")
        return db.one(f"EXPLAIN (FORMAT JSON) SELECT * FROM complex_{call}")[0]["Plan"]["Plan Rows"]

    small, large = estimate(10), estimate(40)
    assert 14 < large / small < 18 and 0.1 < large / db.one(f"SELECT count(*) FROM complex_{call}") < 10


def test_the_rows_of_a_partitioned_table_count_once(db):
    db.run(f"""CREATE TABLE a (id int, wkt text) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF a DEFAULT;
               INSERT INTO a {grid(20)}; ANALYZE a""")
    assert db.one("EXPLAIN (FORMAT JSON) SELECT * FROM complex_dissolve('a')")[0]["Plan"]["Plan Rows"] == 400


@pytest.mark.parametrize(
    "source", ["'missing'", "'no.a'", "'a.b.c'", """'""'""", "'TABLE a'", "'v'", "NULL", "'POINT(1 2)'", "(SELECT 'a')"]
)
def test_any_other_source_has_the_default_estimate(db, source):
    db.run(f"CREATE TABLE a AS {grid(3)}; CREATE VIEW v AS TABLE a")
    assert db.one(f"EXPLAIN (FORMAT JSON) SELECT * FROM complex_dissolve({source})")[0]["Plan"]["Plan Rows"] == 1000
