"""What an administrator needs: caps on memory, backups by an ordinary owner, replication and other encodings."""

import resource
import subprocess

import psycopg
import pytest

from cluster import Cluster
from database import Database
from job import JOB, PROGRESS, REFRESH, assert_whole, interrupt, load
from shapes import box, grid, quote, source

SQUARE = source(box(0, 0, 1, 1))
LARGE = f"SELECT count(*) FROM complex_product({quote(grid(60))}, {quote(grid(60))})"


def cap_address_space(db, more):
    """Lets the backend map only so many more bytes."""
    assert db.common(SQUARE, SQUARE, 2) == 1
    with open(f"/proc/{db.pid}/statm") as statm:
        cap = int(statm.read().split()[0]) * resource.getpagesize() + more
    subprocess.run(["prlimit", f"--pid={db.pid}", f"--as={cap}"], user=db.cluster.user, check=True)


def test_memory_that_the_system_refuses_is_an_error(db):
    cap_address_space(db, 400 << 20)
    assert db.error(LARGE).startswith("53200")
    assert db.common(SQUARE, SQUARE, 2) == 1


def test_lapack_is_not_called_without_room_for_its_buffer(db):
    cap_address_space(db, 20 << 20)
    assert db.error("SELECT * FROM simplex_intersect('{{0},{2}}', '{{1},{3}}')").startswith("53200")


def test_one_refused_block_ends_only_its_connection(db):
    # Few bytes of WKB stand for many of memory, which are asked for at once.
    empty_lines = "'010500000080969800' || repeat('010200000000000000', 10000000)"
    db.run(f"CREATE TABLE lines AS SELECT decode({empty_lines}, 'hex') AS wkb")
    with db.another() as doomed:
        cap_address_space(doomed, 200 << 20)
        assert doomed.error("SELECT * FROM complex_measure('lines')").startswith("53200")
        assert doomed.connection.closed
    assert db.common(SQUARE, SQUARE, 2) == 1


def test_only_a_superuser_lifts_the_ceiling(db):
    db.run(f"CREATE ROLE {db.name} LOGIN; ALTER DATABASE {db.name} SET pg_polytope.memory_ceiling = '8MB'")
    with Database(db.cluster, db.name, user=db.name) as user:
        # Before the library is loaded, the server takes any setting.
        user.run("SET pg_polytope.max_memory = '100GB'; SET pg_polytope.memory_ceiling = '100GB'")
        error = user.error(LARGE)
        assert error.startswith("53400") and "memory_ceiling (8192 kB)" in error
        assert user.error("SET pg_polytope.memory_ceiling = '1GB'").startswith("42501")
        user.run("SET pg_polytope.max_memory = '1MB'")
        assert "max_memory (1024 kB)" in user.error(LARGE)
    with Database(db.cluster, db.name, user=db.name, options="-c pg_polytope.memory_ceiling=100GB") as sly:
        assert "memory_ceiling" in sly.error(LARGE)


def test_an_owner_dumps_and_restores_a_half_done_job(db, new_database, tmp_path):
    owner, restored = db.name, new_database("TEMPLATE plain")
    db.run(f"CREATE ROLE {owner} LOGIN")
    for own in db, restored:
        db.run(f"ALTER DATABASE {own.name} OWNER TO {owner}")
    restored.run(f"SET ROLE {owner}")
    assert "complex_job" not in db.tool("pg_dump", "-U", owner)
    load(db)
    db.run(
        f"ALTER TABLE a OWNER TO {owner}; ALTER TABLE b OWNER TO {owner}; ALTER DATABASE {db.name} SET role = {owner}"
    )
    interrupt(db)
    db.tool("pg_dump", "-U", owner, "-Fc", "-f", tmp_path / "dump")
    restored.tool("pg_restore", "-U", owner, "-d", restored.name, "--no-comments", "-1", tmp_path / "dump")
    assert restored.one(PROGRESS) == db.one(PROGRESS)
    restored.run(JOB)
    assert_whole(restored)


@pytest.mark.parametrize("pattern", ["big", "big*"])
def test_leaving_a_target_out_of_a_dump_costs_only_its_job(db, new_database, pattern):
    load(db)
    db.run(JOB.replace("out", "big"))
    interrupt(db)
    restored = new_database()
    restored.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", text=db.tool("pg_dump", "-T", pattern))
    assert restored.one(PROGRESS)[:2] == ("unfinished", 3)
    restored.run(JOB)
    assert_whole(restored)
    restored.run("CALL complex_overlay_into('big', 'b', 'a')")
    assert restored.one("SELECT count(*) FROM big") == restored.one("SELECT count(*) FROM out")


@pytest.mark.parametrize("kind", ["overlay", "pieces"])
def test_a_subscriber_follows_a_first_run_and_a_refresh(kind):
    settings = {"wal_level": "logical", "wal_retrieve_retry_interval": "100ms"}
    with (
        Cluster(settings) as first,
        Cluster(settings) as second,
        Database(first, "postgres") as db,
        Database(second, "postgres") as subscriber,
    ):
        db.run("CREATE EXTENSION pg_polytope; CREATE PUBLICATION everything FOR ALL TABLES")
        load(db)
        # The subscriber needs the tables first. A run that is then dropped shows what they are.
        db.run(JOB.replace("overlay", kind))
        subscriber.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", text=db.tool("pg_dump", "-s", "--no-publications"))
        address = f"host={first.folder} port={first.port} user=postgres dbname=postgres"
        subscriber.run("CREATE SUBSCRIPTION s CONNECTION %s PUBLICATION everything WITH (copy_data = false)", address)
        db.run("DROP TABLE out")
        total, seen = "SELECT concat(count(*), ' ', sum(measure)) FROM out", set()
        for job in JOB, REFRESH:
            db.run(job.replace("overlay", kind))
            subscriber.wait_until(f"SELECT ({total}) = %s", db.one(total))
            seen.add(db.one(total))
            db.run(f"TRUNCATE a; INSERT INTO a {grid(7)}")
        assert len(seen) == 2


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_letters_survive_in_a_database_that_is_not_utf8(new_database, encoding):
    db = new_database(f"TEMPLATE template0 ENCODING {encoding}")
    db.run("CREATE EXTENSION pg_polytope; SET client_encoding = LATIN1")
    rows = f"SELECT 'Müller' AS id, '{box(0, 0, 1, 1)}' AS wkt"
    assert db.column("SELECT a_feature FROM complex_pieces(%s, %s)", rows, rows) == ["Müller"]
    db.run("CALL complex_pieces_into('out', %s, %s)", rows, rows)
    assert db.column("SELECT a_feature FROM out") == ["Müller"]
    broken = "SELECT 'Größe'::int AS id, '' AS wkt"
    for rows in broken, f"SELECT * FROM complex_from_geometry({quote(broken)})":
        assert 'integer: "Größe" in source' in db.error("SELECT * FROM complex_measure(%s)", rows)
    assert '"Zoë"' in db.error("SELECT * FROM complex_measure(%s)", "SELECT 'Zo' || chr(235) AS id, 'POINT(' AS wkt")


def test_a_source_may_do_just_what_a_read_only_transaction_may(db):
    def is_refused(statement):
        try:
            db.run(statement)
        except psycopg.errors.ReadOnlySqlTransaction:
            db.run("ROLLBACK")
            return True
        return False

    db.run("CREATE SEQUENCE s")
    refused = {}
    for effect in "nextval('s')", "lo_create(0)", "pg_advisory_lock(7)":
        rows = f"SELECT {effect}::text AS id, 'POINT(0 0)' AS wkt"
        refused[effect] = is_refused(f"SELECT * FROM complex_measure({quote(rows)})")
        assert refused[effect] == is_refused(f"BEGIN READ ONLY; {rows}; COMMIT")
    assert refused["nextval('s')"] and not refused["pg_advisory_lock(7)"]
