"""A refresh gives the rows of a new overlay, computes what changes can affect, and writes what differs."""

import contextlib
import os
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from job import PROGRESS, book, halted, interrupt, load
from shapes import box, call

COLUMNS = "a_feature::text, b_feature::text, dim, measure::real, a_share::real, b_share::real, lo, hi"
JOB = "CALL complex_pieces_into('out', 'a', 'b', batch_size => 10)"
REFRESH = "CALL complex_pieces_into('out', 'a', 'b', refresh => true)"
VERSIONS = "SELECT id, xmin::text FROM out"


def assert_fresh(db, arguments="", a="a", b="b"):
    expected = db.rows(f"SELECT {COLUMNS} FROM complex_pieces(%s, %s{arguments}) ORDER BY 1, 2, 3, 7, 8, 4", a, b)
    assert db.rows(f"SELECT {COLUMNS} FROM out ORDER BY 1, 2, 3, 7, 8, 4") == expected


def is_partial(db):
    return db.one("SELECT (header #> '{columns,is_partial}')::bool FROM out_polytope_job WHERE polytope_job = 'job'")


def draw(rng, is_on_globe):
    """A point, a line or a box on a grid, so that much touches. On the globe they lie around the antimeridian."""
    x, y = rng.randrange(24) + rng.choice([0, 0, 1 / 64]), rng.randrange(24)
    width, height = rng.randint(1, 3), rng.randint(1, 3)
    if is_on_globe:
        x += rng.choice([168, -192])
    line = f"LINESTRING({x} {y},{x + width} {y + height - 1})"
    return "SRID=4326;" * is_on_globe + rng.choice([f"POINT({x} {y})", line, *[box(x, y, x + width, y + height)] * 4])


@pytest.mark.needs("postgis")
@pytest.mark.parametrize(
    "arguments, form",
    [
        ("", "indexed"),
        (", 'union', with_wkb => true", "indexed"),
        (", 'union', components => true, with_wkb => true", "repeated"),
        (", 'identity', tolerance => 0.1", "text"),
        (", 'symmetric_difference', tolerance => 0.1", "values"),
        (", 'difference'", "cells"),
        (", borders => 'once', touching => true", "text"),
        (", 'union', touching => true", "globe"),
        (", 'identity', tolerance => 5000", "globe"),
    ],
)
def test_random_edits_and_interruptions_leave_the_rows_of_a_new_overlay(db, arguments, form):
    rng = random.Random(os.environ.get("SEED", "") + arguments + form)
    kind = {"indexed": "geometry", "globe": "geometry", "values": "polytope"}.get(form, "text")
    for name in "ab":
        db.run(f"CREATE TABLE {name} (id int, geom {kind})")
        if kind != "text":
            db.run(f"CREATE INDEX ON {name} USING gist (geom)")
        for key in range(60):
            db.run(
                f"INSERT INTO {name} VALUES (%s, %s)",
                key % (50 if form == "repeated" else 60),
                draw(rng, form == "globe"),
            )
    a = call("complex_merge", "a") if form == "cells" else "a"
    db.run(f"CALL complex_pieces_into('out', %s, 'b'{arguments}, batch_size => 1)", a)
    db.run("ALTER TABLE out ADD remark text")
    refresh = db.connection.cursor().mogrify("CALL complex_pieces_into('out', %s, 'b', refresh => true)", [a])

    def edit(step):
        name, key, shape = rng.choice("ab"), rng.randrange(60), draw(rng, form == "globe")
        moved, gone = f"UPDATE {name} SET geom = '{shape}' WHERE id = {key}", f"DELETE FROM {name} WHERE id = {key}"
        db.run(rng.choice([moved, moved, gone, f"INSERT INTO {name} VALUES ({100 + step}, '{shape}')"]))

    rows = f"SELECT ROW({COLUMNS})::text, id, xmin::text, remark, ROW(a_feature, b_feature, dim)::text FROM out"
    partial = 0
    for round_ in range(int(os.environ.get("CASES", 12))):
        db.run("UPDATE out SET remark = id::text WHERE remark IS NULL")
        before = db.rows(rows)
        for step in range(rng.choice([1, 3, 5])):
            edit(10 * round_ + step)
        if rng.random() < 0.4:
            db.run("""CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''stopped''; END';
                      CREATE TRIGGER fail BEFORE UPDATE ON out_polytope_job FOR EACH ROW
                      WHEN (NEW.polytope_job = 'done' AND NEW.batch = 2 OR NEW.header ->> 'finished' IS NOT NULL)
                      EXECUTE FUNCTION fail()""")
            assert "stopped" in db.error(refresh) and db.rows(rows) == before
            db.run("DROP FUNCTION fail CASCADE")
            if rng.random() < 0.5:
                edit(10 * round_ + 9)
        db.run(refresh)
        assert_fresh(db, arguments, a)
        partial += is_partial(db)
        same = {text: rest for text, *rest in before}
        paired = {identity: (key, remark) for _, key, _, remark, identity in before}
        for text, key, version, remark, identity in db.rows(rows):
            if "components" not in arguments:
                assert (key, remark) == paired.get(identity, (key, None))
            if text in same:
                assert (key, remark) == (same[text][0], same[text][2])
                assert version == same[text][1] or "wkb" in arguments or form == "globe"
    # A round that affects over half of the features computes all, as is common where rows far apart share a key.
    assert partial > (3 if form == "repeated" else 6) or form == "cells"


@pytest.mark.parametrize("job", ["pieces", "overlay"])
def test_a_refresh_computes_only_what_is_near_a_change_and_keeps_the_arguments(db, job):
    load(db)
    db.run(f"CALL complex_{job}_into('out', 'a', 'b', 'identity', with_wkb => true, batch_size => 10)")
    versions = "SELECT a_feature::int, b_feature::int, xmin::text FROM out"
    before, refresh = set(db.rows(versions)), REFRESH.replace("pieces", job)
    db.run(refresh)
    assert set(db.rows(versions)) == before and db.one(PROGRESS) == ("finished", 0, 0, 0)
    db.run("UPDATE a SET wkt = %s WHERE id = 55", box(5, 5, 5.5, 5.5))
    db.run(refresh)
    assert {row[0] for row in set(db.rows(versions)) ^ before} == {55}
    assert db.one(PROGRESS)[3] == db.one("SELECT count(*) FROM out WHERE a_feature::int = 55")
    assert db.one("SELECT sum(measure), bool_and(wkb IS NOT NULL) FROM out") == (99.25, True)
    db.run(refresh.replace(", refresh => true", ""))
    assert [book(db, kind) for kind in ("next", "stale", "piece", "copy")] == [0] * 4


@pytest.mark.parametrize(
    "edit",
    ["UPDATE out SET measure = 7 WHERE id = 3", "DELETE FROM out WHERE id = 3", "INSERT INTO out (dim) VALUES (1)"],
)
def test_a_refresh_undoes_edits_of_the_columns_that_it_writes(db, edit):
    load(db)
    db.run(JOB)
    before = set(db.rows(VERSIONS))
    db.run(edit)
    db.run(REFRESH)
    assert_fresh(db)
    assert {key for key, _ in before - set(db.rows(VERSIONS))} <= {3}


def test_other_arguments_or_another_space_refresh_all_rows_and_keep_their_ids(db):
    load(db)
    db.run(JOB)
    ids = "SELECT id, a_feature, b_feature FROM out WHERE dim = 2 ORDER BY 1"
    before = db.rows(ids)
    db.run("CREATE TABLE notes (piece bigint REFERENCES out); INSERT INTO notes SELECT id FROM out")
    db.run(REFRESH.replace(")", ", touching => true)"))
    assert_fresh(db, ", touching => true")
    db.run("UPDATE a SET wkt = 'SRID=4326;' || wkt WHERE id = 0")
    db.run(REFRESH)
    assert_fresh(db, ", touching => true")
    assert db.rows(ids) == before and not is_partial(db)


def test_a_note_that_is_written_while_a_refresh_finishes_is_kept(db):
    load(db)
    db.run(JOB)
    db.run("ALTER TABLE out ADD remark text; UPDATE a SET wkt = %s WHERE id = 55", box(5, 5, 5.5, 5.5))
    with db.another() as worker, db.another() as watcher, ThreadPoolExecutor() as pool:
        db.run("BEGIN; UPDATE out SET remark = 'seen' WHERE a_feature = 55")
        refreshing = pool.submit(worker.run, REFRESH)
        watcher.wait_until("SELECT count(*) FROM pg_locks WHERE NOT granted")
        db.run("COMMIT")
        refreshing.result()
    assert_fresh(db)
    assert db.column("SELECT DISTINCT remark FROM out WHERE a_feature = 55") == ["seen"]


def test_a_partial_refresh_resumes_and_is_shared(db):
    load(db)
    db.run(JOB)
    small = REFRESH.replace(")", ", batch_size => 1)")
    db.run("UPDATE a SET wkt = format('POINT(%s 2.5)', id) WHERE id < 8")
    interrupt(db, small)
    assert db.one(PROGRESS)[:3] == ("unfinished", 3, 8)
    with db.another() as second, ThreadPoolExecutor() as pool:
        with halted(db, REFRESH) as first:
            helping = pool.submit(second.run, REFRESH)
            db.wait_until("SELECT batches_done = 7 FROM complex_overlay_progress")
        helping.result()
        first.result.result()
    assert_fresh(db)


def test_connections_that_refresh_together_all_succeed(db):
    load(db)
    db.run(JOB)
    with contextlib.ExitStack() as stack, ThreadPoolExecutor() as pool:
        workers = [stack.enter_context(db.another()) for _ in range(4)]
        for key in range(10):
            db.run("DELETE FROM b WHERE id = %s", key)
            list(pool.map(lambda worker: worker.run(REFRESH), workers))
            assert_fresh(db)


@pytest.mark.parametrize("denial", ["", "GRANT SELECT ON a, b TO {}; ALTER TABLE a ENABLE ROW LEVEL SECURITY"])
def test_the_state_shows_its_owner_nothing_of_sources_that_deny_it(db, denial):
    load(db)
    db.run(JOB)
    db.run(f"CREATE ROLE {db.name}; ALTER TABLE out OWNER TO {db.name}; {denial.format(db.name)}")
    db.run("DELETE FROM a WHERE id = 0")
    secrets = "SELECT count(*) FROM out_polytope_job WHERE payload IS NOT NULL OR plan IS NOT NULL"
    with halted(db, REFRESH.replace(")", ", with_wkb => true)")) as worker:
        assert db.one("SELECT tableowner FROM pg_tables WHERE tablename = 'out_polytope_job'") == "postgres"
    worker.result.result()
    assert_fresh(db)
    assert db.one(secrets) == 0

    db.run(f"GRANT SELECT ON a, b TO {db.name}; ALTER TABLE a DISABLE ROW LEVEL SECURITY")
    db.run(REFRESH)
    db.run(REFRESH)
    assert db.one(secrets) > 0 and is_partial(db)


def test_a_job_of_an_older_release_keeps_its_ids_and_the_users_columns(new_database):
    db = new_database()
    db.run("CREATE EXTENSION pg_polytope VERSION '0.3.0'")
    load(db)
    db.run(JOB)
    db.run("ALTER EXTENSION pg_polytope UPDATE; ALTER TABLE out ADD remark text; UPDATE out SET remark = id")
    db.run("DELETE FROM a WHERE id = 5")
    before = set(db.rows("SELECT id, remark, xmin::text FROM out WHERE a_feature <> 5"))
    for partial in False, True:
        db.run(REFRESH)
        assert set(db.rows("SELECT id, remark, xmin::text FROM out")) == before and is_partial(db) == partial


def test_the_fingerprints_survive_a_dump(db, new_database):
    load(db)
    db.run(JOB)
    copy = new_database()
    copy.restore_from(db)
    copy.run("DELETE FROM b WHERE id = 7")
    copy.run(REFRESH)
    assert_fresh(copy)
    assert is_partial(copy)
