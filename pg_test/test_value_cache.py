"""The statement's cache of unpacked values: bounded, shared, and no cause of leaks."""

import pytest

from shapes import grid

HELD = "SELECT sum(total_bytes) FROM pg_backend_memory_contexts"
LOTS = f"SELECT polytope(wkt) AS shape FROM ({grid(50)}) g"


def round_zone(x, corners):
    """An expression for a polygon that is too large to be stored in line."""
    return f"""(SELECT polytope(format('POLYGON((%s))',
                  string_agg(format('%s %s', {x} + 30 * cos(angle), 30 * sin(angle)), ',' ORDER BY i)))
                FROM generate_series(0, {corners}) i,
                  LATERAL (SELECT 2 * pi() * (i % {corners}) / {corners}) a (angle))"""


@pytest.mark.parametrize("shape", ["shape", "polytope_extrude(shape, 0, 1)"])
def test_an_exclusion_constraint_takes_no_memory_for_each_row(db, shape):
    db.run(f"CREATE TABLE lots AS SELECT {shape} AS shape FROM ({LOTS}) l; SET pg_polytope.max_memory = '2MB'")
    db.run("CREATE TABLE checked (shape polytope, EXCLUDE USING gist (shape WITH &&+)); INSERT INTO checked TABLE lots")
    db.run("ALTER TABLE lots ADD EXCLUDE USING gist (shape WITH &&+)")
    assert db.error("INSERT INTO checked SELECT * FROM lots LIMIT 1").startswith("23P01")


def test_the_rechecks_of_a_constraint_free_what_they_fetch_from_toast(db):
    """Each point lies in the box of the ring, and has it rechecked. A trigger notes the server's memory."""
    db.run(f"""CREATE TABLE things (shape polytope, EXCLUDE USING gist (shape WITH &&+));
               INSERT INTO things SELECT polytope_boundary({round_zone(0, 2000)});
               CREATE TABLE held (bytes bigint);
               CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
               AS 'BEGIN INSERT INTO held {HELD}; RETURN NEW; END';
               CREATE TRIGGER note BEFORE INSERT ON things FOR EACH ROW
               WHEN (polytope_lo(NEW.shape) IN ('{{1,0}}', '{{20,0}}')) EXECUTE FUNCTION note();
               INSERT INTO things SELECT polytope_point(i / 500.0, 0) FROM generate_series(0, 10000) i""")
    early, late = db.column("TABLE held")
    assert late - early < 500_000


def test_the_partitions_of_a_table_share_the_cache(db):
    db.run("CREATE TABLE zones (id int, shape polytope) PARTITION BY HASH (id)")
    for part in range(32):
        db.run(f"CREATE TABLE zones_{part} PARTITION OF zones FOR VALUES WITH (MODULUS 32, REMAINDER {part})")
    db.run(f"""INSERT INTO zones
               SELECT i, polytope_transform(tower, '{{{{1,0,0}},{{0,1,0}},{{0,0,1}}}}', ARRAY[i / 1024.0, 0, 0])
               FROM generate_series(1, 1600) i, polytope_extrude({round_zone(0, 16)}, 0, 3) tower""")
    db.run("SET max_parallel_workers_per_gather = 0; SET pg_polytope.max_memory = '4MB'")
    assert db.one("SELECT count(*) FROM zones WHERE shape && 'LINESTRING(0 0 1,99 1 2)'") == 1600


def test_a_join_that_alternates_between_large_values_fetches_each_once(db):
    """Both exceed work_mem. The count of TOAST scans shows each fetch."""
    db.run(f"""CREATE TABLE zones AS SELECT 0 AS id, {round_zone(0, 80000)} AS shape
               UNION ALL SELECT 1, {round_zone(10, 80000)};
               CREATE TABLE wells AS SELECT i % 2 AS zone, polytope_point(i / 100.0, 0) AS p
               FROM generate_series(1, 600) i""")
    fetches = """SELECT pg_stat_get_xact_numscans(indexrelid) FROM pg_index
                 WHERE indrelid = (SELECT reltoastrelid FROM pg_class WHERE relname = 'zones')"""
    db.run("BEGIN; SET LOCAL work_mem = '64kB'")
    before = db.one(fetches)
    assert db.one("SELECT count(*) FROM wells WHERE p && (SELECT shape FROM zones WHERE id = zone)") == 600
    # A header and a whole value for each.
    assert db.one(fetches) - before == 4
    # The next statement starts afresh.
    assert db.one("SELECT count(*) FROM wells WHERE p && (SELECT shape FROM zones WHERE id = zone)") == 600
    assert db.one(fetches) - before == 8
    db.run("COMMIT")


def test_results_are_not_charged_to_the_cache(db):
    """Twelve large values go round, and their results add up to far more than the cache may hold."""
    zones = " UNION ALL ".join(f"SELECT {x} AS id, {round_zone(x, 600)} AS shape" for x in range(12))
    db.run(f"CREATE TABLE zones AS {zones}")
    fetches = """SELECT pg_stat_get_xact_numscans(indexrelid) FROM pg_index
                 WHERE indrelid = (SELECT reltoastrelid FROM pg_class WHERE relname = 'zones')"""
    db.run("BEGIN; SET LOCAL work_mem = '256kB'")
    before = db.one(fetches)
    moved = "polytope_union((SELECT shape FROM zones WHERE id = i % 12), polytope_point(100, i))"
    assert db.one(f"SELECT sum(pg_column_size({moved})) FROM generate_series(1, 1200) i") > 10_000_000
    assert db.one(fetches) - before == 12
    db.run("COMMIT")
