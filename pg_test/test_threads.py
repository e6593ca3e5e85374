"""Helper threads change no row, and end with the call."""

import os
import threading
from pathlib import Path

import psycopg
import pytest

from shapes import grid

CALLS = [
    "complex_pieces('a', 'b', 'union', with_wkb => true)",
    "complex_dissolve('SELECT id / 9 AS feature, wkt FROM a')",
    "complex_overlaps('TABLE a UNION ALL SELECT -1 - id, wkt FROM b', 1, true)",
]


def has_two_cores():
    """A container's quota counts, as it does for the extension."""
    limit = Path("/sys/fs/cgroup/cpu.max")
    quota, period = limit.read_text().split() if limit.exists() else ("max", "1")
    return len(os.sched_getaffinity(0)) > 1 and (quota == "max" or int(quota) >= 2 * int(period))


pytestmark = pytest.mark.skipif(not has_two_cores(), reason="needs two cores")


@pytest.fixture(autouse=True)
def layers(db):
    db.run(f"CREATE TABLE a AS {grid(170)}; CREATE TABLE b AS {grid(170, 0.3, 0.4)}")


def tasks(db):
    return Path(f"/proc/{db.connection.info.backend_pid}/task")


def blocked_signals(db, work):
    """Of each further thread that is seen while `work` runs."""
    masks, done, folder = {}, threading.Event(), tasks(db)

    def watch():
        while not done.wait(0.002):
            for task in folder.iterdir():
                try:
                    masks.setdefault(task.name, int((task / "status").read_text().split("SigBlk:")[1].split()[0], 16))
                except OSError:
                    continue

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    del masks[folder.parent.name]
    return list(masks.values())


@pytest.mark.parametrize("call", CALLS)
def test_the_rows_and_their_order_are_the_same_and_helpers_take_no_signals(db, call):
    digests = []
    for workers in 0, 1:
        db.run(f"SET max_parallel_workers_per_gather = {workers}")
        masks = blocked_signals(
            db, lambda: digests.append(db.one(f"SELECT md5(string_agg(r::text, '')) FROM {call} r"))
        )
        # The signals 1 to 15, of which SIGKILL cannot be blocked.
        assert [mask & 0x7FFF for mask in masks] == [0x7EFF] * workers
        assert len(list(tasks(db).iterdir())) == 1
    assert digests[0] == digests[1] is not None


@pytest.mark.parametrize("call", CALLS)
def test_errors_are_the_same_and_leave_no_thread(db, call):
    db.run("UPDATE a SET wkt = 'POLYGON((9 9,10 10,10 9,9 10,9 9))' WHERE id IN (20000, 28000)")
    errors = []
    for workers in 0, 1:
        db.run(f"SET max_parallel_workers_per_gather = {workers}")
        errors.append(db.error(f"SELECT count(*) FROM {call}"))
        assert len(list(tasks(db).iterdir())) == 1
    assert errors[0] == errors[1] and "crosses itself" in errors[0]


def test_the_memory_of_all_threads_counts_and_comes_back(db):
    db.run("SET max_parallel_workers_per_gather = 1")
    rows = db.one(f"SELECT count(*) FROM {CALLS[0]}")
    outcomes = []
    for megabytes in [8, 14, 17, 20, 24, 96, 8]:
        db.run(f"SET pg_polytope.max_memory = '{megabytes}MB'")
        try:
            outcomes.append(db.one(f"SELECT count(*) FROM {CALLS[0]}"))
        except psycopg.errors.ConfigurationLimitExceeded:
            outcomes.append(None)
        assert len(list(tasks(db).iterdir())) == 1
    assert set(outcomes) == {None, rows} and outcomes[-2:] == [rows, None]


def test_a_batch_is_shared_out_and_its_rows_are_those_of_small_batches(db):
    for workers in 0, 1:
        db.run(f"SET max_parallel_workers_per_gather = {workers}")
        job = f"CALL complex_overlay_into('with_{workers}', 'a', 'b', 'union', with_wkb => true)"
        assert bool(blocked_signals(db, lambda job=job: db.run(job))) == bool(workers)
    digest = "SELECT count(*), md5(string_agg(t::text, '' ORDER BY {})) FROM {} t".format
    assert db.one(digest("ctid", "with_0")) == db.one(digest("ctid", "with_1"))
    db.run("CALL complex_overlay_into('small', 'a', 'b', 'union', with_wkb => true, batch_size => 1500)")
    rows = "(SELECT a_feature, b_feature, dim, measure::numeric(20, 9), length(wkb) FROM {})".format
    assert db.one(digest("t", rows("with_1"))) == db.one(digest("t", rows("small")))
