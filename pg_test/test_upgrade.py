"""What a released version stored opens in this one."""

import json
import os
import re

import pytest

from job import JOB, PROGRESS, assert_whole, interrupt, load
from manual import ROOT
from shapes import box, source

CURRENT = re.search(r"default_version = '(.*)'", (ROOT / "pg_polytope.control").read_text())[1]
SCRIPTS = [*(ROOT / "sql").glob("pg_polytope--*"), *(ROOT / "pg_test/stored/install").iterdir()]
INSTALLABLE = sorted(path.stem.split("--")[1] for path in SCRIPTS if path.stem.count("--") == 1)
RELEASED = sorted(path.stem for path in (ROOT / "pg_test/stored").glob("*.sql"))
# Internal functions, which the manual never named.
REMOVED = ["complex_job_digest", "complex_job_open", "complex_job_change", "complex_job_step"]
REMOVED += ["complex_job_plan", "complex_job_batch", "complex_job_feature_plan", "complex_job_is_on_features"]
SLOPE = source("POLYGON((0 0,3 1,0 2,0 0))")
FEATURE_JOB = "CALL complex_pieces_into('shares', 'a', 'b', with_wkb => true, batch_size => 10)"
MEMBERS = """SELECT pg_describe_object(classid, objid, 0), CASE
             WHEN classid = 'pg_proc'::regclass AND objid NOT IN (SELECT aggfnoid FROM pg_aggregate)
             THEN pg_get_functiondef(objid) END
             FROM pg_depend WHERE deptype = 'e' AND refobjid = (SELECT oid
             FROM pg_extension WHERE extname = 'pg_polytope') ORDER BY 1"""


def store(db):
    db.run("CREATE TABLE cut AS SELECT * FROM complex_overlay(%s, %s)", SLOPE, source(box(0, 0, 1, 1)))
    load(db)
    interrupt(db)
    if db.one("SELECT to_regproc('complex_pieces_into') IS NOT NULL"):
        interrupt(db, FEATURE_JOB)
    if db.one("SELECT to_regtype('polytope') IS NOT NULL"):
        store_values(db)


def store_values(db):
    """The wedge has a corner at y = 1/3, which is no float."""
    db.run("""CREATE TABLE units (name text, shape polytope, EXCLUDE USING gist (shape WITH &&+),
                                  volume float8 GENERATED ALWAYS AS (polytope_volume(shape)) STORED);
              INSERT INTO units SELECT name, polytope_extrude(plan, 0, 6) FROM (VALUES
                ('wedge', polytope_intersection('POLYGON((0 0,3 1,0 2,0 0))', 'POLYGON((0 0,1 0,1 1,0 1,0 0))')),
                ('hall', 'POLYGON((1 0,3 0,3 2,1 2,1 0))')) v (name, plan);
              CREATE TABLE stays AS SELECT name, polytope_during(shape, '[2030-01-01,2030-01-02]') AS shape FROM units;
              CREATE INDEX ON stays USING gist (shape)""")


def read_values(db):
    assert db.rows("SELECT name, volume FROM units ORDER BY 1") == [("hall", 24), ("wedge", pytest.approx(5))]
    inside = "polytope_covers('POLYGON((0 0,3 1,0 2,0 0))', polytope_project(shape, '{1,2}'))"
    assert db.column(f"SELECT name FROM units WHERE {inside}") == ["wedge"]
    assert db.error(
        "INSERT INTO units VALUES ('clash', polytope_extrude('POLYGON((2 1,9 1,9 9,2 1))', 5, 9))"
    ).startswith("23P01")
    db.run("SET enable_seqscan = off")
    lookup = "SELECT name FROM stays WHERE shape && polytope_during(polytope_point(2, 1, 3), %s)"
    assert "stays_shape_idx" in "".join(db.column(f"EXPLAIN {lookup}", "[2030-01-01 12:00,2030-01-03]"))
    assert db.column(lookup, "[2030-01-01 12:00,2030-01-03]") == ["hall"]
    assert db.column(lookup, "[2030-01-03,2030-01-04]") == []
    db.run("RESET enable_seqscan")


def upgrade_and_read(db):
    db.run("ALTER EXTENSION pg_polytope UPDATE")
    assert db.one("SELECT extversion FROM pg_extension WHERE extname = 'pg_polytope'") == CURRENT
    assert db.common("cut", SLOPE, 2) == pytest.approx(5 / 6)
    assert db.counts("complex_overlay('cut', %s, 'difference')", SLOPE) == []
    assert {job[:3] for job in db.rows(PROGRESS)} == {("unfinished", 3, 10)}
    db.run(JOB)
    assert_whole(db)
    if db.one("SELECT to_regclass('shares') IS NOT NULL"):
        db.run(FEATURE_JOB)
        assert len(db.rows(PROGRESS)) == 2
        pieces = "SELECT a_feature::text, b_feature::text, measure FROM {} ORDER BY 1, 2".format
        assert db.rows(pieces("shares")) == db.rows(pieces("out"))
    if db.one("SELECT to_regclass('units') IS NOT NULL"):
        read_values(db)


def test_the_versions_agree():
    assert set(INSTALLABLE) == {CURRENT, *RELEASED}
    assert f'\nversion = "{CURRENT}"' in (ROOT / "Cargo.toml").read_text()
    meta = json.loads((ROOT / "META.json").read_text())
    provided = meta["provides"]["pg_polytope"]
    assert meta["version"] == provided["version"] == CURRENT and provided["file"] == f"sql/pg_polytope--{CURRENT}.sql"
    assert f"\n## {CURRENT}\n" in (ROOT / "CHANGELOG.md").read_text()


@pytest.mark.parametrize("version", INSTALLABLE)
def test_results_and_a_half_done_job_survive_an_upgrade(db, new_database, version):
    old = new_database()
    old.run("CREATE EXTENSION pg_polytope VERSION %s", version)
    store(old)
    if version == CURRENT and os.environ.get("REWRITE_STORED"):
        dump = old.tool("pg_dump", "--no-owner", "--no-comments")
        lines = (
            line
            for line in dump.splitlines(keepends=True)
            if line.strip() and not line.startswith(("--", "SET ", "\\restrict", "\\unrestrict"))
        )
        (ROOT / f"pg_test/stored/{version}.sql").write_text("".join(lines))
    upgrade_and_read(old)
    assert old.rows(MEMBERS) == db.rows(MEMBERS)


@pytest.mark.parametrize("version", RELEASED)
def test_a_dump_that_the_released_library_wrote_opens(new_database, version):
    db = new_database()
    db.run("CREATE EXTENSION pg_polytope VERSION %s", version)
    db.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", ROOT / f"pg_test/stored/{version}.sql")
    upgrade_and_read(db)


@pytest.mark.parametrize("version", RELEASED)
def test_such_a_dump_opens_in_a_new_database_and_in_a_dump_of_that(new_database, version):
    db, again = new_database(), new_database()
    db.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", ROOT / f"pg_test/stored/{version}.sql")
    again.restore_from(db)
    upgrade_and_read(db)
    upgrade_and_read(again)


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_half_done_jobs_on_points_without_an_srid_end_with_the_right_rows(new_database, version):
    """One reads its table in place, and one from copies. These two releases had different digests for them."""
    db = new_database()
    db.run("CREATE EXTENSION pg_polytope VERSION %s", version)
    db.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", ROOT / f"pg_test/stored/points/{version}.sql")
    db.run("ALTER EXTENSION pg_polytope UPDATE")
    assert [job[:2] for job in db.rows(PROGRESS)] == [("unfinished", 3)] * 2
    for target, wells in ("in_place", "wells"), ("copied", "TABLE wells"):
        db.run("CALL complex_overlay_into(%s, %s, 'zones')", target, wells)
        assert db.column(f"SELECT a_feature::int FROM {target} ORDER BY 1") == list(range(1, 13))
    db.run("UPDATE wells SET geom = ST_Translate(geom, 0, 0.25)")
    assert "has changed" in db.error("CALL complex_overlay_into('in_place', 'wells', 'zones')")


def test_a_half_done_job_whose_keys_have_changed_is_planned_again(new_database):
    """0.3.0 wrote this dump. Its job has row numbers for keys, in a column of the type bigint."""
    db = new_database()
    db.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", ROOT / "pg_test/stored/row_numbers/0.3.0.sql")
    assert db.rows("SELECT state FROM complex_overlay_progress ORDER BY 1") == [("finished",)] * 2 + [("unfinished",)]
    job = "CALL complex_pieces_into(%s, %s, 'POLYGON((0 0,99 0,99 9,0 9,0 0))', batch_size => 2, refresh => %s)"
    db.run(job, "half", "wells", False)
    assert db.column("SELECT a_feature FROM half ORDER BY lo") == [f"#{n}" for n in range(1, 13)]

    # A finished job keeps its rows until it is refreshed.
    db.run(job, "keyed", "SELECT wkt AS feature, wkt FROM wells", False)
    assert "planned again" not in db.notices[-1] and db.one("SELECT max(id) FROM keyed") == 12
    error = db.error(job, "whole", "wells", False)
    assert error.startswith("55000") and "older release" in error and db.one("SELECT sum(a_feature) FROM whole") == 78
    db.run(job, "whole", "wells", True)
    assert db.column("SELECT a_feature FROM whole ORDER BY lo") == db.column("SELECT a_feature FROM half ORDER BY lo")


def test_jobs_of_0_1_0_keep_their_owner_and_their_refresh(new_database):
    db = new_database()
    db.run(
        f"CREATE EXTENSION pg_polytope VERSION '0.1.0'; CREATE ROLE {db.name}; GRANT ALL ON SCHEMA public TO {db.name}"
    )
    db.run(f"SET ROLE {db.name}")
    load(db)
    db.run("ALTER TABLE a RENAME id TO lot; ALTER TABLE a ADD PRIMARY KEY (lot)")
    job = JOB.replace("'a'", "'TABLE a'")
    db.run(job)
    db.run("RESET ROLE")
    interrupt(db, job.replace(")", ", refresh => true)"))
    db.run("CREATE PUBLICATION everything FOR ALL TABLES; ALTER EXTENSION pg_polytope UPDATE")
    assert db.one("SELECT extconfig FROM pg_extension WHERE extname = 'pg_polytope'") in (None, [])
    assert "CREATE TABLE public.out_polytope_job" in db.tool("pg_dump", "--role", db.name)
    db.run(f"SET ROLE {db.name}")
    assert db.one(PROGRESS)[:3] == ("unfinished", 3, 10)
    db.run(job)
    assert_whole(db)


@pytest.mark.parametrize("version", RELEASED)
def test_views_on_every_released_function_survive_an_upgrade(new_database, version):
    db = new_database()
    db.run("CREATE EXTENSION pg_polytope VERSION %s", version)
    calls = db.rows(
        """SELECT format('%%s(%%s)', oid::regproc, array_to_string(ARRAY(
                         SELECT CASE WHEN provariadic > 0 THEN 'VARIADIC NULL::' ELSE 'NULL::' END || t::regtype
                         FROM unnest(proargtypes) t), ', ')), prorettype = 'void'::regtype
                       FROM pg_proc WHERE proname ~ '^(complex_|simplex_|polytope)' AND prokind = 'f'
                         AND NOT '{2281,2275}' && (proargtypes::oid[] || prorettype) -- internal, cstring
                         AND prorettype <> 'trigger'::regtype AND proname <> ALL (%s)""",
        REMOVED,
    )
    for number, (call, is_void) in enumerate(calls):
        db.run(f"CREATE VIEW v{number} AS SELECT {1 if is_void else '*'} FROM {call}")
    db.run("CREATE VIEW progress AS TABLE complex_overlay_progress")
    db.run("CREATE VIEW area AS SELECT measure FROM complex_overlay(%s, %s, dims => '{2}')", SLOPE, SLOPE)
    views = (
        "SELECT viewname, definition FROM pg_views WHERE viewname !~ '^complex' AND schemaname = 'public' ORDER BY 1"
    )
    before = db.rows(views)
    db.run("ALTER EXTENSION pg_polytope UPDATE")
    assert db.rows(views) == before and len(calls) > 30
    assert db.one("TABLE area") == 3 and db.rows("TABLE progress") == []


def test_values_beyond_180_degrees_stay_in_their_hash_partitions_and_lie_on_the_globe(new_database):
    """0.3.0 wrote this dump, which copies each row straight into its partition."""
    db, again = new_database(), new_database()
    db.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", ROOT / "pg_test/stored/degrees/0.3.0.sql")
    again.restore_from(db)
    probes = {
        "buoy": "POINT(-170 10)",
        "wreck": "POINT(180 -5)",
        "pole": "POINT(-100 90)",
        "far": "POINT(5 52)",
        "island": "POINT(-179.5 -16.5)",
        "plain": "POINT(-99.5 40.1)",
        "cable": "POINT(177 30)",
        "home": "POINT(4.5 50.1)",
        "airspace": "POINT(-179 60.5)",
    }
    for copy in db, again:
        copy.run("SET enable_seqscan = off")
        assert len(copy.rows("TABLE places")) == 10
        for name, text in copy.rows("SELECT name, shape::text FROM places"):
            assert copy.column("SELECT name FROM places WHERE shape = %s", text) == [name]
        for name, point in probes.items():
            assert copy.column("SELECT name FROM places WHERE shape && %s", f"SRID=4326;{point}") == [name]
        island = "SELECT polytope_area(shape, false), polytope_parts(shape) IS NULL FROM places WHERE name = 'island'"
        assert copy.rows(island) == [(2, False)]


@pytest.mark.parametrize("job", ["pieces", "overlay"])
def test_a_finished_job_in_square_degrees_asks_for_a_refresh(new_database, job):
    db = new_database()
    db.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", ROOT / "pg_test/stored/degrees/0.3.0.sql")
    call = f"CALL complex_{job}_into('by_{job}', 'lots', 'lots', refresh => %s)"
    error = db.error(call, False)
    assert error.startswith("55000") and "in degrees" in error and db.one(f"SELECT measure FROM by_{job}") == 1
    db.run(call, True)
    db.run(call, False)
    assert db.one(f"SELECT measure FROM by_{job}") == pytest.approx(12_308_463_894)
