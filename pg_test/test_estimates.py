"""What the planner expects of tests on values, and the index that is built from sorted keys."""

import pytest

from shapes import box


def spots(db, table="spots", count=20000, coords="1000 * random() ^ 2, 1000 * random()"):
    db.run(f"""SELECT setseed({count / 1e6}); CREATE TABLE {table} AS
               SELECT CASE WHEN i % 5 > 0 THEN polytope_point({coords}) END AS p FROM generate_series(1, {count}) i;
               CREATE INDEX ON {table} USING gist (p); ANALYZE {table}""")


def plan(db, query):
    return db.one(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {query}")[0]["Plan"]


@pytest.mark.parametrize(
    "query",
    [
        f"SELECT FROM spots WHERE p && '{box(0, 0, 100, 1000)}'",
        f"SELECT FROM spots WHERE '{box(500, 0, 900, 200)}' @> p",
        "SELECT FROM spots WHERE polytope_dwithin(p, polytope_point(200, 500), 150)",
        "SELECT FROM spots a JOIN wells b ON polytope_dwithin(a.p, b.p, 60)",
        "SELECT FROM spots a JOIN zones b ON a.p && b.p",
    ],
)
def test_estimates_are_within_a_factor_of_two(db, query):
    spots(db)
    spots(db, "wells", 200)
    db.run("CREATE TABLE zones AS SELECT polytope_buffer(p, 70) AS p FROM wells; ANALYZE zones")
    found = plan(db, query)
    assert 0.5 < found["Plan Rows"] / found["Actual Rows"] < 2


def test_estimates_tell_nothing_of_rows_that_a_policy_hides(db):
    spots(db)
    db.run(f"""CREATE ROLE {db.name}; GRANT SELECT ON spots TO {db.name}; ALTER TABLE spots ENABLE ROW LEVEL SECURITY;
               CREATE POLICY some_rows ON spots USING (polytope_dim(p) IS NOT NULL); SET ROLE {db.name}""")
    full, empty = (plan(db, f"SELECT FROM spots WHERE p && '{box(x, 0, x + 999, 999)}'") for x in (0, 5000))
    assert full["Plan Rows"] == empty["Plan Rows"] and full["Actual Rows"] > empty["Actual Rows"]


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("is_built", [True, False])
def test_a_lookup_reads_few_pages_whatever_the_unit(db, scale, is_built):
    spots(db, coords=", ".join([f"{scale} * (random() - 0.3)"] * 4))
    if not is_built:
        db.run("CREATE TABLE copy AS TABLE spots; TRUNCATE spots; INSERT INTO spots TABLE copy")
    db.run("SET enable_seqscan = off")
    points = db.column("SELECT p::text FROM spots WHERE p IS NOT NULL LIMIT 30")
    plans = [plan(db, f"SELECT FROM spots WHERE p && '{point}'") for point in points]
    assert {found["Actual Rows"] for found in plans} == {1}
    assert sum(found["Shared Hit Blocks"] + found["Shared Read Blocks"] for found in plans) < 12 * len(plans)


def test_periodic_rows_and_equal_places_in_two_tables_are_estimated(db):
    db.run("""CREATE TABLE readings AS SELECT polytope_point(i % 10, 0) AS p FROM generate_series(0, 9999) i;
              CREATE TABLE stations AS SELECT polytope_point(i, 0) AS p FROM generate_series(0, 9) i;
              ANALYZE readings, stations""")
    for rest in "WHERE p && 'POINT(0 0)'", "WHERE p && 'POINT(1 0)'", "JOIN stations s ON r.p && s.p":
        found = plan(db, f"SELECT FROM readings r {rest}")
        assert 0.5 < found["Plan Rows"] / found["Actual Rows"] < 2
