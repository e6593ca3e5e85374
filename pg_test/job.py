"""One small job, and ways to stop it half-way."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import psycopg

from shapes import grid

JOB = "CALL complex_overlay_into('out', 'a', 'b', batch_size => 10)"
REFRESH = "CALL complex_overlay_into('out', 'a', 'b', batch_size => 10, refresh => true)"
PROGRESS = "SELECT state, batches_done, batches_total, rows_written FROM complex_overlay_progress"


def load(db, indexed=False):
    for name, rows in ("a", grid(10)), ("b", grid(6, 0.25, 1, 2)):
        db.run(f"CREATE TABLE {name} AS SELECT id, wkt{'::geometry' * indexed} FROM ({rows}) g")
        if indexed:
            db.run(f"CREATE INDEX {name}_index ON {name} USING gist (wkt)")


def assert_whole(db, mode="intersection", a="a", b="b"):
    expected = "SELECT a_feature, b_feature, dim, measure FROM complex_overlay(%s, %s, %s, '{2}') ORDER BY 1, 2"
    assert (
        db.rows("SELECT a_feature, b_feature, dim, measure FROM out ORDER BY 1, 2")
        == db.rows(expected, a, b, mode)
        != []
    )


def book(db, kind, target="out"):
    """How many rows of one kind a job's bookkeeping has."""
    return db.one(f"SELECT count(*) FROM {target}_polytope_job WHERE polytope_job = %s", kind)


def gate(db):
    """Makes a job wait inside its fourth batch, its rows written, for as long as advisory lock 1 is held."""
    db.run("""CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(1);
              RETURN NEW; END';
              CREATE FUNCTION gate_all() RETURNS void LANGUAGE plpgsql AS $$ DECLARE t regclass; BEGIN
                FOR t IN SELECT oid FROM pg_class WHERE relname ~ '(_polytope_job|^complex_job_batches)$' LOOP
                  EXECUTE format('CREATE OR REPLACE TRIGGER gate BEFORE UPDATE ON %s FOR EACH ROW
                                  WHEN (NEW.batch = 4) EXECUTE FUNCTION gate()', t);
                END LOOP; END $$;
              CREATE FUNCTION gate_new() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
              SET search_path = public AS 'BEGIN PERFORM gate_all(); END';
              CREATE EVENT TRIGGER gate ON ddl_command_end WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION gate_new();
              SELECT gate_all()""")


@contextlib.contextmanager
def halted(db, statement=JOB):
    """A worker that stands in the fourth batch. Leaving the block lets it go on."""
    gate(db)
    db.run("SELECT pg_advisory_lock(1)")
    with db.another() as worker, ThreadPoolExecutor() as pool:
        worker.result = pool.submit(worker.run, statement)
        try:
            db.wait_until("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
            yield worker
        finally:
            with contextlib.suppress(psycopg.OperationalError):
                db.run("SELECT pg_advisory_unlock(1)")


def interrupt(db, statement=JOB, how="cancel"):
    with halted(db, statement) as worker:
        db.run(f"SELECT pg_{how}_backend(%s)", worker.pid)
        assert isinstance(worker.result.exception(), psycopg.OperationalError)
    db.run("DROP FUNCTION gate, gate_all, gate_new CASCADE")
