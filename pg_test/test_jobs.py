"""Running, resuming and sharing a job, by way of complex_overlay_into."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from cluster import Cluster
from database import Database
from job import JOB, PROGRESS, REFRESH, assert_whole, book, halted, interrupt, load
from shapes import BOWTIE, box, call, grid, source

BOOKS = "SELECT count(*) FROM pg_class WHERE relname ~ '_polytope_job$'"
PLAIN = pytest.param(False, id="copied")
INDEXED = pytest.param(True, id="indexed", marks=pytest.mark.needs("postgis"))


@pytest.mark.parametrize("indexed", [PLAIN, INDEXED])
@pytest.mark.parametrize("mode", ["intersection", "union", "difference", "symmetric_difference", "identity"])
def test_each_mode_writes_the_pieces_of_one_call(db, mode, indexed):
    load(db, indexed)
    db.run("CALL complex_overlay_into('out', 'a', 'b', %s, batch_size => 7)", mode)
    assert_whole(db, mode)
    state, done, total, rows = db.one(PROGRESS)
    assert state == "finished" and done == total >= 15 and rows == db.one("SELECT count(*) FROM out")
    assert len(db.notices) == total + 1 and db.one("SELECT rate > 0 FROM complex_overlay_progress")
    assert book(db, "copy") == 0


@pytest.mark.parametrize("procedure", ["complex_overlay_into", "complex_pieces_into"])
def test_a_job_that_may_not_commit_says_how_to_call_it(db, procedure):
    load(db)
    job = f"CALL {procedure}('out', 'a', 'b')"
    db.run(f"CREATE FUNCTION nightly() RETURNS void LANGUAGE plpgsql AS $$ BEGIN {job}; END $$")
    for statement in f"BEGIN; {job}", f"SELECT 1; {job}", "SELECT nightly()":
        error = db.error(statement)
        assert error.startswith('2D000 the job for "out"') and "autocommit" in error
        db.run("ROLLBACK")
    assert db.one("SELECT to_regclass('out')") is None
    db.run(f"DO $$ BEGIN {job}; END $$")
    assert db.one(PROGRESS)[0] == "finished"


def test_cell_rows_in_3d_with_exact_points(db):
    load(db)
    sheared = call("complex_transform", call("complex_extrude", "a", 0, 1), "{{1,0,0.1},{0,1,0},{0,0,1}}")
    db.run(f"CREATE TABLE p AS {sheared}")
    prisms = call("complex_extrude", "b", 0.5, 2)
    db.run("CALL complex_overlay_into('out', 'p', %s, with_wkb => true, batch_size => 9)", prisms)
    expected = db.rows(
        "SELECT a_feature, b_feature, measure FROM complex_overlay('p', %s, dims => '{3}') ORDER BY 1, 2", prisms
    )
    written = db.rows("SELECT a_feature, b_feature, measure FROM out WHERE dim = 3 AND wkb IS NOT NULL ORDER BY 1, 2")
    assert written == [(a, b, approx(measure)) for a, b, measure in expected] != []


def test_identity_keeps_a_line_that_runs_along_a_border(db):
    load(db)
    db.run("CALL complex_overlay_into('out', $$SELECT 'LINESTRING(-1 3,5 3,5 4.5)' AS wkt$$, 'a', 'identity')")
    # Each of the two neighbours gets the stretch on their border.
    assert db.rows("SELECT b_feature IS NULL, sum(measure) FROM out GROUP BY 1 ORDER BY 1") == [(False, 13), (True, 1)]


@pytest.mark.needs("postgis")
def test_a_batch_reads_only_its_part_of_b_through_the_index(db):
    for name in "ab":
        db.run(f"CREATE TABLE {name} AS SELECT id, wkt::geometry FROM ({grid(150, 0.5 * (name == 'b'))}) g")
        db.run(f"CREATE INDEX {name}_index ON {name} USING gist (wkt); ANALYZE {name}")
    with db.another() as worker:
        worker.run("CALL complex_overlay_into('out', 'a', 'b', batch_size => 500)")
    db.wait_until("SELECT idx_scan >= 45 FROM pg_stat_user_tables WHERE relname = 'b'")
    assert db.one("SELECT idx_tup_read FROM pg_stat_user_indexes WHERE indexrelname = 'b_index'") < 2 * 150**2
    assert db.one("SELECT n_tup_ins FROM pg_stat_user_tables WHERE relname = 'out_polytope_job'") == db.one(PROGRESS)[
        2
    ] + 1 + 2 * book(db, "print")


@pytest.mark.parametrize("indexed", [PLAIN, INDEXED])
@pytest.mark.parametrize("how", ["cancel", "terminate"])
def test_an_interrupted_job_resumes(db, how, indexed):
    load(db, indexed)
    interrupt(db, how=how)
    assert db.one(PROGRESS) == ("unfinished", 3, 10, db.one("SELECT count(*) FROM out"))
    db.run(JOB)
    assert_whole(db)
    assert len(db.notices) == 7 + 1 + 1
    db.run(JOB)
    assert_whole(db)


def test_a_job_resumes_after_an_immediate_stop():
    with Cluster() as cluster:
        with Database(cluster, "postgres") as db:
            db.run("CREATE EXTENSION pg_polytope")
            load(db)
            with halted(db):
                # A commit of its own brings the open batch's rows to disk too.
                db.run("CREATE SEQUENCE flush")
                cluster.stop()
        cluster.start()
        with Database(cluster, "postgres") as db:
            assert db.one(PROGRESS)[:2] == ("unfinished", 3)
            db.run(JOB)
            assert_whole(db)


def test_two_connections_share_a_job(db):
    load(db)
    with db.another() as second, ThreadPoolExecutor() as pool:
        second.run("SET default_transaction_isolation = serializable")
        with halted(db) as first:
            helping = pool.submit(second.run, JOB)
            db.wait_until("SELECT batches_done = 9 FROM complex_overlay_progress")
            assert not helping.done()
        helping.result()
        first.result.result()
        assert [sum("batch" in notice for notice in worker.notices) for worker in (first, second)] == [4, 6]
    assert_whole(db)


def test_connections_that_start_together_plan_one_job(db):
    load(db)
    with contextlib.ExitStack() as stack, ThreadPoolExecutor() as pool:
        list(pool.map(lambda worker: worker.run(JOB), [stack.enter_context(db.another()) for _ in range(4)]))
    assert_whole(db)


@pytest.mark.parametrize("indexed", [PLAIN, INDEXED])
@pytest.mark.parametrize(
    "change", ["UPDATE b SET id = -1 WHERE id = 0", "DELETE FROM a WHERE id = 99", "DELETE FROM out"]
)
def test_a_change_between_calls_is_an_error_until_a_refresh(db, change, indexed):
    load(db, indexed)
    interrupt(db)
    db.run(change)
    error = db.error(JOB)
    assert error.startswith("55000") and "refresh => true" in error
    assert db.one("SELECT state, last_error FROM complex_overlay_progress") == ("failed", error[6:].split("\n")[0])
    db.run(REFRESH)
    assert_whole(db)


@pytest.mark.needs("postgis")
def test_a_change_during_a_call_is_found_by_the_batch_that_reads_it(db):
    load(db, indexed=True)
    with halted(db) as worker:
        db.run("UPDATE b SET id = -id")
    assert 'source "public.b" has changed' in str(worker.result.exception())
    assert db.one("SELECT count(*) FROM out WHERE b_feature::int < 0") == 0


def test_a_copied_source_may_change_during_a_call(db):
    load(db)
    db.run("CREATE TABLE before AS TABLE b")
    with halted(db):
        db.run("UPDATE b SET id = -id")
    assert_whole(db, b="before")


def test_a_target_that_belongs_to_something_else_is_left_alone(db):
    load(db)
    assert db.error("CALL complex_overlay_into('a', 'a', 'b', refresh => true)").startswith("42P07")
    db.run(JOB)
    assert db.error("CALL complex_overlay_into('out', 'b', 'a', refresh => true)").startswith("42P07")
    assert db.error("CALL complex_overlay_into('out', 'a', 'b', with_wkb => true)").startswith("55000")
    assert_whole(db)
    db.run("DROP TABLE out")
    db.run("CALL complex_overlay_into('out', 'b', 'public.a')")
    assert_whole(db, a="b", b="a")
    assert db.one(BOOKS) == 1


def test_another_role_neither_sees_nor_joins_a_job(db):
    load(db)
    interrupt(db)
    db.run(f"CREATE ROLE {db.name}; GRANT ALL ON a, b, out TO {db.name}; SET ROLE {db.name}")
    # A temporary table comes before the catalog in any search_path that does not name pg_temp.
    db.run("CREATE TEMPORARY TABLE pg_class AS SELECT oid, current_user::regrole::oid AS relowner FROM pg_class")
    assert db.rows("TABLE complex_overlay_progress") == []
    assert db.error("TABLE out_polytope_job").startswith("42501")
    assert db.error("SELECT complex_job_attach('out', 'pg_temp.pg_class')").startswith("22023")
    assert db.error(JOB).startswith("42P07")


def test_the_bookkeeping_follows_its_target(db):
    load(db)
    interrupt(db)
    name = "é" * 31
    db.run(f"CREATE ROLE {db.name}; CREATE SCHEMA s; ALTER TABLE out RENAME TO {name}; ALTER TABLE {name} SET SCHEMA s")
    db.run(f"ALTER TABLE s.{name} OWNER TO {db.name}")
    assert db.one("SELECT target::text, batches_done FROM complex_overlay_progress") == (f's."{name}"', 3)
    db.run(JOB.replace("'out'", f"'s.{name}'"))
    assert db.rows("SELECT schemaname, tableowner FROM pg_tables WHERE tablename ~ '_polytope_job$'") == [
        ("s", db.name)
    ]
    db.run(f"DROP TABLE s.{name}")
    assert db.one(BOOKS) == 0


def test_a_table_in_the_way_of_the_bookkeeping_is_left_alone(db):
    load(db)
    db.run("CREATE TABLE out_polytope_job AS SELECT 1 AS mine")
    assert db.error(JOB).startswith("42P07") and db.one("TABLE out_polytope_job") == 1


def test_dropping_the_target_stops_the_job(db):
    load(db)
    with ThreadPoolExecutor() as pool, db.another() as other, halted(db) as worker:
        dropping = pool.submit(other.run, "DROP TABLE out")
        db.wait_until("SELECT count(*) FROM pg_locks WHERE locktype = 'relation' AND NOT granted")
        db.run("SELECT pg_advisory_unlock(1)")
        assert worker.result.exception().sqlstate == "42P01" and "was dropped" in str(worker.result.exception())
        dropping.result()
    assert db.one(BOOKS) == 0


@pytest.mark.parametrize("kind", ["overlay", "pieces"])
@pytest.mark.parametrize("indexed", [PLAIN, INDEXED])
def test_a_job_resumes_under_other_settings(db, kind, indexed):
    load(db, indexed)
    db.run("ALTER TABLE a ALTER id TYPE timestamptz USING to_timestamp(id * 86400)")
    db.run("ALTER TABLE b ALTER id TYPE float8 USING id / 3.0")
    job = JOB.replace("overlay", kind)
    interrupt(db, job)
    db.run("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -3")
    db.run(job)
    assert db.one("SHOW TimeZone") == "Asia/Tokyo"
    joined = """SELECT count(DISTINCT a_feature), sum(measure) FROM out
                JOIN a ON a.id = a_feature::timestamptz JOIN b ON b.id = b_feature::float8"""
    assert db.one(joined) == (90, 9.75 * 9)


def test_readers_see_the_old_rows_until_a_refresh_is_whole(db):
    load(db)
    db.run(JOB)
    db.run("CREATE VIEW report AS SELECT count(*) FROM out; DELETE FROM b WHERE id > 17")
    old = db.one("TABLE report")
    interrupt(db, REFRESH.replace("10", "5"))
    assert db.one("TABLE report") == old
    with db.another() as reader:
        reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        db.run(REFRESH)
        assert reader.one("TABLE report") == old > db.one("TABLE report")
    assert_whole(db)
    assert book(db, "piece") == 0


def test_an_invalid_cell_stops_a_job_which_repair_then_finishes(db):
    load(db)
    db.run("UPDATE a SET wkt = %s WHERE id = 99", BOWTIE)
    assert 'feature "99" in "public.a" crosses itself' in db.error(JOB)
    assert db.one(PROGRESS)[0] == "failed"
    db.run("CALL complex_overlay_into('out', 'a', 'b', on_invalid => 'repair')")
    assert db.one("SELECT state, last_error FROM complex_overlay_progress") == ("finished", None)
    assert db.one("SELECT count(*) FROM out WHERE a_feature = '99'") > 0


@pytest.mark.parametrize(
    "arguments, state",
    [
        ("'out', 'a', 'missing'", "42P01"),
        ("'out', 'a', 'b', 'onion'", "22023"),
        ("'out', 'a', 'b', batch_size => 0", "22023"),
        ("'out', NULL, 'b'", "22004"),
        ("'out; DROP TABLE a', 'a', 'b'", "22023"),
        ("'nowhere.out', 'a', 'b'", "3F000"),
        (f"'out', $$SELECT 'SRID=1;{box(0, 0, 1, 1)}' AS wkt$$, $$SELECT 'SRID=2;POINT(99 99)' AS wkt$$", "22000"),
        ("'out', 'a', $$SELECT 1 AS cell, ARRAY[1] AS boundary, ARRAY[1] AS sigma, NULL AS coords$$", "22000"),
    ],
)
def test_a_bad_call_leaves_nothing_behind(db, arguments, state):
    load(db)
    assert db.error(f"CALL complex_overlay_into({arguments})").startswith(state)
    assert db.one(f"SELECT to_regclass('out'), ({BOOKS})") == (None, 0)


@pytest.mark.parametrize("indexed", [PLAIN, INDEXED])
def test_a_half_done_job_survives_a_dump(db, new_database, indexed):
    load(db, indexed)
    db.run("CALL complex_overlay_into('dropped', 'a', 'b')")
    interrupt(db)
    db.run("DROP TABLE dropped")
    restored = new_database()
    restored.restore_from(db)
    assert restored.one(PROGRESS) == db.one(PROGRESS)
    restored.run(JOB)
    assert_whole(restored)


@pytest.mark.parametrize(
    "a, b",
    [
        ("LINESTRING(0 0,1 1,2 2)", "POINT(1 1)"),
        ("LINESTRING(0 0,1 1,2 2)", "LINESTRING(0 2,1 1,2 0)"),
    ],
)
def test_things_that_meet_on_a_joint_or_a_seam_have_their_row(db, a, b):
    db.run("CALL complex_overlay_into('out', %s, %s)", source(a), source(b))
    assert db.rows("SELECT a_feature, b_feature, dim FROM out") == [("1", "1", 0)]


def test_heights_in_doubt_name_the_procedure_that_takes_a_plan(db):
    a, b = source("POLYGON Z ((0 0 0,2 0 0,2 2 1,0 2 0,0 0 0))"), source("LINESTRING Z (1 1 -5,1 1 5)")
    assert "Call complex_pieces_into. Give plan" in db.error("CALL complex_overlay_into('out', %s, %s)", a, b)
    db.run("CALL complex_pieces_into('out', %s, %s, plan => false)", a, b)
    assert db.rows("SELECT a_feature, b_feature, dim FROM out") == [(1, 1, 0)]


def test_a_joint_inside_a_piece_has_no_row(db):
    db.run("CALL complex_overlay_into('out', %s, %s)", source("LINESTRING(1 1,2 1,2 3)"), source(box(0, 0, 4, 4)))
    assert sorted(db.rows("SELECT dim, measure FROM out")) == [(1, 3)]


SEAM = "GEOMETRYCOLLECTION(POLYGON((0 0,2 0,2 1,0 1,0 0)),POLYGON((0 0,0 -1,2 -1,2 0,1 0,0 0)))"


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    "a, b, measure",
    [
        (source("LINESTRING(0 0,2 0)"), source(SEAM), 2),
        (
            source("LINESTRING(0 0,2 0)"),
            f"SELECT 1 AS feature, wkt FROM ({source(box(0, 0, 2, 1), box(1, -1, 2, 0))}) t",
            2,
        ),
        (source("POINT(1 0)"), call("complex_from_geometry", source("LINESTRING(0 0,1 0,1 1)")), 1),
        (
            source("LINESTRING(0 0,2 0)"),
            source("GEOMETRYCOLLECTION(POLYGON((0 0,2 0,2 1,0 0)),POLYGON((0 0,2 0,0 1,0 0)))"),
            2,
        ),
    ],
)
def test_what_lies_on_a_seam_or_a_border_is_kept(db, a, b, measure, swapped):
    db.run("CALL complex_overlay_into('out', %s, %s)", *((b, a) if swapped else (a, b)))
    assert db.column("SELECT measure FROM out") == [measure]


def test_a_line_along_a_seam_has_one_row_in_identity(db):
    db.run("CALL complex_overlay_into('out', %s, %s, 'identity')", source("LINESTRING(0 0,3 0)"), source(SEAM))
    assert db.rows("SELECT b_feature, sum(measure) FROM out GROUP BY 1 ORDER BY 1") == [("1", 2), (None, 1)]
