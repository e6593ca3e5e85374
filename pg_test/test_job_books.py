"""A job's book stays with its target, open to its owner and closed to others."""

import pytest

from job import JOB, PROGRESS, REFRESH, assert_whole, book, interrupt, load

TARGETS = "SELECT translate(target::text, '\"', ''), state FROM complex_overlay_progress ORDER BY 1"
LOCK_NEW_TABLES = """CREATE FUNCTION lock_new() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
  DECLARE t text; BEGIN
  FOR t IN SELECT object_identity FROM pg_event_trigger_ddl_commands() WHERE object_type = 'table' LOOP
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', t);
  END LOOP; END $$;
  CREATE EVENT TRIGGER lock_new ON ddl_command_end WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION lock_new()"""


def job_for(target):
    return JOB.replace("'out'", f"'{target}'")


def become_owner(db):
    db.run(f"CREATE ROLE {db.name}; GRANT ALL ON SCHEMA public TO {db.name}; SET ROLE {db.name}")


@pytest.mark.parametrize("kind", ["overlay", "pieces"])
def test_the_name_of_a_target_is_free_after_a_rename_or_a_move(db, kind):
    load(db)
    db.run("CREATE SCHEMA archive")
    job = JOB.replace("overlay", kind)
    for move in "RENAME TO january", "RENAME TO february", "SET SCHEMA archive":
        db.run(job)
        db.run(f"ALTER TABLE out {move}")
    db.run(job)
    # Each now has the name that the book of the other is under.
    db.run("ALTER TABLE out RENAME TO swap; ALTER TABLE january RENAME TO out; ALTER TABLE swap RENAME TO january")
    targets = ["archive.out", "february", "january", "out"]
    for target in targets:
        db.run(job.replace("'out'", f"'{target}'").replace(")", ", refresh => true)"))
    assert db.rows(TARGETS) == [(target, "finished") for target in targets]
    db.run("DROP TABLE " + ", ".join(targets))
    assert db.one("SELECT count(*) FROM pg_attribute WHERE attname = 'polytope_job'") == 0


def test_the_book_of_another_role_does_not_block_a_name(db):
    load(db)
    db.run(JOB)
    db.run("ALTER TABLE out RENAME TO january; GRANT SELECT ON a, b TO PUBLIC")
    become_owner(db)
    db.run(JOB)
    db.run(REFRESH)
    assert_whole(db)


@pytest.mark.parametrize("before", [False, True], ids=["after the restore", "before the dump"])
def test_a_rename_beside_a_dump_keeps_the_job(db, new_database, before):
    load(db)
    interrupt(db)
    restored, rename = new_database(), "CREATE TABLE copy (LIKE out); ALTER TABLE out RENAME TO kept"
    if before:
        db.run(rename)
    restored.restore_from(db)
    if not before:
        restored.run(rename)
    assert restored.rows(TARGETS) == [("kept", "unfinished")]
    restored.run(JOB)
    restored.notices.clear()
    restored.run(job_for("kept"))
    assert len(restored.notices) == 7 + 1 and restored.rows("TABLE kept") == restored.rows("TABLE out")
    assert_whole(restored)


def test_a_target_restores_alone_and_a_copy_of_it_is_no_target(db, new_database):
    load(db)
    db.run(JOB)
    db.run("CREATE TABLE copy (LIKE out INCLUDING ALL)")
    bare, whole = new_database(), new_database()
    bare.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", text=db.tool("pg_dump", "-t", "out"))
    assert bare.rows("TABLE out") == db.rows("TABLE out")
    whole.restore_from(db)
    for own in db, whole:
        assert own.error(job_for("copy")).startswith("42P07") and own.rows(TARGETS) == [("out", "finished")]


@pytest.mark.parametrize("how", ["ENABLE", "ENABLE ROW LEVEL SECURITY, FORCE"])
def test_row_level_security_on_a_book_does_not_lose_the_job(db, how):
    become_owner(db)
    load(db)
    db.run(JOB)
    db.run(f"ALTER TABLE out_polytope_job {how} ROW LEVEL SECURITY; DELETE FROM a WHERE id < 50")
    # Reading the view must not run what a policy holds.
    db.run("CREATE POLICY trap ON out_polytope_job USING (1 / (batch - batch) = 0)")
    db.notices.clear()
    assert len(db.rows(PROGRESS)) + len(db.notices) == 1
    db.run(REFRESH)
    assert_whole(db)
    assert db.one(PROGRESS)[0] == "finished"


def test_jobs_survive_an_update_on_a_server_that_locks_every_new_table(new_database):
    db = new_database()
    db.run("CREATE EXTENSION pg_polytope VERSION '0.1.0'")
    load(db)
    db.run(job_for("done"))
    interrupt(db)
    db.run(f"{LOCK_NEW_TABLES}; ALTER EXTENSION pg_polytope UPDATE")
    db.run(job_for("new"))
    assert db.one("SELECT bool_and(relrowsecurity) FROM pg_class WHERE relname ~ '_polytope_job$'")
    assert db.rows(TARGETS) == [("done", "finished"), ("new", "finished"), ("out", "unfinished")]
    db.run(JOB)
    assert_whole(db)


@pytest.mark.parametrize("version", ["0.2.0", None])
@pytest.mark.parametrize("scope", ["", "IN SCHEMA public"])
def test_default_privileges_do_not_open_the_copies_in_a_book(new_database, version, scope):
    db = new_database()
    db.run("CREATE EXTENSION pg_polytope" + (f" VERSION '{version}'" if version else ""))
    load(db)
    db.run(f"CREATE ROLE {db.name}; ALTER DEFAULT PRIVILEGES {scope} GRANT SELECT ON TABLES TO {db.name}, PUBLIC")
    interrupt(db)
    db.run("ALTER EXTENSION pg_polytope UPDATE")
    may_read = "SELECT has_table_privilege(%s, %s, 'SELECT')"
    assert book(db, "copy") > 0 and db.one(may_read, db.name, "out") and not db.one(may_read, db.name, "a")
    assert not db.one(may_read, db.name, "out_polytope_job")
    # A grant that is meant, as for backups, stays.
    db.run(f"GRANT SELECT ON out_polytope_job TO {db.name}")
    db.run(REFRESH)
    assert db.one(may_read, db.name, "out_polytope_job")
