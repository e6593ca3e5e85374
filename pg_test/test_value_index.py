"""The GiST and hash classes, constraints, and the aggregates."""

import random
import re
import threading

import pytest
from pytest import approx

from shapes import box, grid
from values import brick

OPERATORS = "&&", "&&+", "@>", "<@", "="


def draw(rng):
    """An expression for a value with or without Z and time. Periods are seconds long, at today's epoch."""
    x, y, z, t, size = (rng.randrange(reach) for reach in (25, 25, 6, 20, 5))
    flat = rng.choice([f"POINT({x} {y})", f"LINESTRING({x} {y},{x + size} {y + 2})", box(x, y, x + size + 1, y + 2)])
    value = rng.choice([f"'{flat}'::polytope"] * 30 + ["'POINT EMPTY'::polytope", "NULL::polytope"])
    if rng.random() < 0.5:
        value = f"polytope_extrude({value}, {z}, {z + rng.randrange(3)})"
    if rng.random() < 0.4:
        period = f"to_timestamp({1_900_000_000 + t}), to_timestamp({1_900_000_000 + t + rng.randrange(4)})"
        value = f"polytope_during({value}, tstzrange({period}, '[]'))"
    return value


def store(db, name, rng, count):
    db.run(f"CREATE TABLE IF NOT EXISTS {name} (id serial, shape polytope)")
    db.run(f"INSERT INTO {name} (shape) VALUES {', '.join(f'({draw(rng)})' for _ in range(count))}")


def plan(db, query):
    return "\n".join(db.column(f"EXPLAIN {query}"))


def test_an_index_finds_what_a_scan_finds(db):
    rng = random.Random(1)
    store(db, "things", rng, 700)
    db.run("CREATE INDEX ON things USING gist (shape) WITH (fillfactor = 10)")
    store(db, "things", rng, 800)
    store(db, "probes", rng, 25)
    db.run("INSERT INTO probes (shape) SELECT shape FROM things WHERE id % 99 = 0 UNION ALL SELECT 'POINT EMPTY'")
    db.run("SET enable_hashjoin = off")
    for test in [f"t.shape {operator} p.shape" for operator in OPERATORS] + ["polytope_covers(p.shape, t.shape)"]:
        query = "SELECT p.id, t.id FROM probes p JOIN things t ON {} ORDER BY 1, 2".format
        scanned = db.rows(query(f"({test}) IS TRUE"))
        assert "Index" not in plan(db, query(f"({test}) IS TRUE")) and len(scanned) > 10
        for without in "bitmapscan", "indexscan":
            db.run(f"BEGIN; SET LOCAL enable_{without} = off")
            assert "Index" in plan(db, query(test)) and db.rows(query(test)) == scanned, test
            db.run("COMMIT")


def test_boxes_keep_seconds_apart(db):
    db.run("""CREATE TABLE stays AS SELECT polytope_during('POINT(0 0)', tstzrange(t, t + '0.5 s')) AS shape
              FROM generate_series(timestamptz '2030-01-01', '2030-01-01 00:30', '1 s') t;
              CREATE INDEX ON stays USING gist (shape); ANALYZE stays""")
    second = "polytope_during('POINT(0 0)', '[2030-01-01 00:07:01.1,2030-01-01 00:07:01.2]')"
    lines = plan(db, f"(ANALYZE) SELECT FROM stays WHERE shape && {second}")
    assert "Index" in lines and "Removed" not in lines and re.search(r"rows=1(\.00)? loops", lines)


def test_an_index_does_not_hide_a_wrong_srid_or_dimension(db):
    db.run(f"""CREATE TABLE lots AS SELECT ('SRID=28992;' || wkt)::polytope AS shape FROM ({grid(30)}) g;
               CREATE INDEX ON lots USING gist (shape); SET enable_seqscan = off""")
    assert "SRID 28992" in db.error("SELECT FROM lots WHERE shape && 'SRID=4326;POINT(-5 52)'")
    assert "2D cannot meet one in 4D" in db.error("SELECT FROM lots WHERE shape && polytope_point(-5, 0, 0, 0)")
    assert db.one("SELECT count(*) FROM lots WHERE shape && 'POINT(3 3)'") == 4
    db.run("INSERT INTO lots VALUES ('SRID=4326;POINT(5 52)'), ('SRID=3857;POINT(5 52)'); ANALYZE lots")


def test_equal_sets_hash_alike_however_they_were_made(db):
    halves = f"polytope_union({brick((0, 0, 0), (1, 1, 1))}, {brick((1, 0, 0), (2, 1, 1))})"
    hollow = f"polytope_difference({halves}, {brick((0.1, 0.1, 0.1), (0.2, 0.2, 0.2))})"
    db.run("""CREATE TABLE t (shape polytope) PARTITION BY HASH (shape);
              CREATE TABLE t0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
              CREATE TABLE t1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1);
              CREATE INDEX ON t USING hash (shape)""")
    db.run(
        f"""INSERT INTO t VALUES ({halves}), ({brick((-0.0, 0, 0), (2, 1, 1))}), ({hollow}), ('POINT(0 0)'),
            ('POINT(-0 0)')"""
    )
    assert db.column("SELECT count(*) FROM t GROUP BY shape ORDER BY 1") == [1, 2, 2]
    db.run("SET enable_seqscan = off")
    assert db.one(f"SELECT count(*) FROM t WHERE polytope_equals(shape, {halves})") == 2


def test_of_two_connections_that_insert_overlapping_units_one_succeeds(db):
    db.run("CREATE TABLE units (shape polytope, EXCLUDE USING gist (shape WITH &&+))")
    errors = []
    with db.another() as other, db.another() as watcher:
        db.run(f"BEGIN; INSERT INTO units VALUES ({brick((0, 0, 0), (2, 2, 2))})")
        other.run(f"INSERT INTO units VALUES ({brick((2, 0, 0), (4, 2, 2))})")
        second = f"INSERT INTO units VALUES ({brick((0, 0, 1.9999999999999998), (1, 1, 3))})"
        thread = threading.Thread(target=lambda: errors.append(other.error(second)))
        thread.start()
        watcher.wait_until("SELECT count(*) FROM pg_locks WHERE NOT granted")
        db.run("COMMIT")
        thread.join()
    assert errors[0].startswith("23P01") and db.one("SELECT count(*) FROM units") == 2


def test_the_constraint_works_beside_another_column(db):
    db.run("CREATE TABLE leases (shape polytope, years int4range, EXCLUDE USING gist (shape WITH &&+, years WITH &&))")
    db.run(
        f"INSERT INTO leases SELECT wkt::polytope, int4range(y, y + 5) FROM ({grid(15)}) g, generate_series(0, 10, 5) y"
    )
    insert = "INSERT INTO leases VALUES (%s, %s)"
    assert db.error(insert, box(7, 7, 7.1, 7.1), "[14,)").startswith("23P01")
    db.run(insert, box(7, 7, 7.1, 7.1), "[15,)")


PARALLEL = "SET min_parallel_table_scan_size = 0; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0"


@pytest.mark.parametrize("memory", ["4GB", "3MB"])
@pytest.mark.parametrize("workers", [0, 2])
def test_the_aggregates_give_the_same_in_any_plan(db, workers, memory):
    """With little memory a union is folded on the way."""
    db.run(f"""CREATE TABLE lots AS SELECT id, wkt::polytope AS shape FROM ({grid(60)}) g;
               INSERT INTO lots VALUES (1, NULL), (1, 'POINT EMPTY'), (1, 'LINESTRING(0 0,-3 -4)'); ANALYZE lots;
               SET pg_polytope.max_memory = '{memory}'; SET max_parallel_workers_per_gather = {workers}; {PARALLEL}""")
    query = """SELECT polytope_area(polytope_union(shape)), polytope_length(polytope_union(shape)),
                      polytope_intersection(polytope_hull(polytope_union(shape, 'POINT(0 0)')))::text,
                      polytope_union(shape) FILTER (WHERE id < 0),
                      polytope_length(polytope_track(polytope_point(id, 0), to_timestamp(id))) FROM lots"""
    assert ("Partial" in plan(db, query)) == (workers > 0)
    assert db.one(query) == (3600, 5, "POINT(0 0)", None, 3599)
    assert (
        db.column("SELECT polytope_area(polytope_union(shape)) FROM lots GROUP BY id % 7 ORDER BY 1")
        == [514] * 5 + [515] * 2
    )


def test_the_union_is_that_of_complex_dissolve_and_works_in_a_window(db):
    db.run(
        f"CREATE TABLE blocks AS SELECT id, polytope_extrude(wkt::polytope, 0, 1 + id % 3) AS shape FROM ({grid(6)}) g"
    )
    theirs = db.one("SELECT measure FROM complex_dissolve('SELECT 1 AS feature, shape FROM blocks')")
    assert db.one("SELECT polytope_volume(polytope_union(shape)) FROM blocks") == approx(theirs) == 72
    running = "SELECT polytope_volume(polytope_union(shape) OVER (ORDER BY id)) FROM blocks WHERE id < 4"
    assert db.column(running) == [1, 3, 6, 7]
    assert "unbounded" in db.error(
        "SELECT polytope_union(p) FROM (SELECT shape FROM blocks UNION ALL SELECT 'POINT(0 0)') t (p)"
    )
