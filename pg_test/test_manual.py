"""Runs the manual."""

import os
import re
import subprocess

import pytest

import figures
from cluster import Cluster
from database import Database
from manual import ENTRY, EXAMPLE, PAGES, REFERENCE, ROOT, code_spans, labelled

TUTORIAL = ROOT / "docs/tutorial.md"
CELL_ROW = "cell, dim, boundary, sigma, coords, exact, feature, srid"
PUBLIC = """SELECT proname, pg_get_function_arguments(oid), pg_get_function_result(oid) FROM pg_proc
            WHERE proname ~ '^(complex_|simplex_|polytope)' AND coalesce(obj_description(oid), '') !~ '^Internal'"""


def run_page(db, text):
    """The page with the output that its examples give now."""
    plain = [match["sql"] for match in EXAMPLE.finditer(text) if not match["sql"].startswith("-- ")]
    printed = db.tool("psql", "-Xq", text="".join(f"{sql}\\echo @@\n" for sql in plain))
    outputs = iter(re.sub(r" +$", "", printed, flags=re.MULTILINE).split("@@\n"))

    def rewrite(match):
        output = "" if match["sql"].startswith("-- ") else next(outputs).strip("\n")
        return f"```sql\n{match['sql']}```\n" + (f"```text\n{output}\n```\n" if output else "")

    return EXAMPLE.sub(rewrite, text)


def stands_alone(page):
    return page != TUTORIAL and page.read_text().count("```sql") > len(labelled(page))


def assert_current(file, text):
    if os.environ.get("REWRITE_DOCS"):
        file.write_text(text)
    assert text == file.read_text()


def with_needs(page):
    marks = [pytest.mark.needs("postgis")] if page.name == "postgis.md" else []
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [with_needs(page) for page in PAGES if stands_alone(page)])
def test_examples_print_what_the_page_says(new_database, page):
    assert_current(page, run_page(new_database(), page.read_text()))


def test_no_example_is_left_out():
    labels = {label for page in PAGES for label in labelled(page)}
    with_citus = {"Citus: the tables", "Citus: overlay", "Citus: dissolve"}
    with_fdw = {"on each shard", "on the coordinator", "for each shard", "distribute", "gather"}
    assert labels == {"with pg_cron", *with_citus, *with_fdw}
    assert all("```text" in page.read_text() for page in PAGES if stands_alone(page))


def test_each_recipe_gives_the_value_that_arithmetic_gives(new_database):
    page = run_page(new_database(), (ROOT / "docs/recipes.md").read_text())
    tables = re.findall(r"\| expected\n-[-+]+\n(.*?)\(\d+ rows?\)", page, re.DOTALL)
    assert len(tables) == page.count("AS expected") == 23
    for line in "".join(tables).splitlines():
        *_, value, expected = line.split("|")
        assert value.strip() == expected.strip() != ""


@pytest.mark.parametrize(
    "page, name, source",
    [
        ("README.md", "overlay", "SELECT * FROM complex_overlay('parcels', 'noise', 'union')"),
        ("docs/dirty.md", "dirty", "SELECT * FROM complex_arrange('lots')"),
        ("docs/dirty.md", "cleaned", "SELECT feature, wkb FROM cleaned"),
    ],
)
def test_a_picture_is_that_of_its_page(new_database, page, name, source):
    db, file = new_database(), ROOT / f"docs/{name}.svg"
    run_page(db, (ROOT / page).read_text())
    assert_current(file, db.one("SELECT complex_as_svg(%s)", source))


def test_the_figures_are_those_of_the_worked_example(new_database):
    db, page = new_database(), (ROOT / "docs/design.md").read_text()
    run_page(db, page)
    drawn = figures.draw(db.rows)
    assert list(drawn) == re.findall(r"figures/(\w+)\.svg", page)
    for name, picture in drawn.items():
        assert_current(ROOT / f"docs/figures/{name}.svg", picture)


def signature(name, arguments):
    """A function of pg_proc as the reference writes it."""
    for pattern, short in [
        (r"\bIN |::[a-z ]+(\[\])?", ""),
        (r" (polytope|text|boolean)\b(?!\[)", ""),
        ("DEFAULT", "="),
        ("double precision", "float8"),
        ("integer", "int"),
        ("timestamp with time zone", "timestamptz"),
    ]:
        arguments = re.sub(pattern, short, arguments)
    return f"{name}({arguments})"


def entries():
    """The entry of each signature in the reference."""
    text = REFERENCE.read_text()
    found = list(ENTRY.finditer(text))
    assert len(found) == text.count("\n- "), "a list item is no entry, so its example would not run"
    return {written: entry for entry in found for written in code_spans(entry["signatures"])}


def test_the_reference_has_every_function_with_its_signature_and_an_example(db):
    public = {signature(name, arguments) for name, arguments, _ in db.rows(PUBLIC)}
    listed = {written: entry for written, entry in entries().items() if "(" in written}
    assert len(public) > 80 and set(listed) == public
    assert [written for written, entry in listed.items() if written.split("(")[0] + "(" not in entry["example"]] == []


def test_the_reference_has_every_operator_with_an_example(db):
    public = db.column("""SELECT oprname FROM pg_operator WHERE oprleft = 'polytope'::regtype AND oprright = oprleft
                          AND coalesce(obj_description(oid, 'pg_operator'), '') !~ '^Internal'""")
    listed = {written.split()[1]: entry for written, entry in entries().items() if re.fullmatch(r"\w \S+ \w", written)}
    assert set(listed) == set(public)
    assert [operator for operator, entry in listed.items() if f" {operator} " not in entry["example"]] == []


def test_the_reference_names_the_columns_of_every_table(db):
    text, listed = REFERENCE.read_text(), entries()
    assert CELL_ROW in code_spans(EXAMPLE.sub("", text))
    for name, arguments, result in db.rows(f"{PUBLIC} AND pg_get_function_result(oid) ~ '^TABLE'"):
        entry = listed[signature(name, arguments)]
        columns = ", ".join(re.findall(r"(?:\(|, )(\w+)", result))
        if columns.startswith(CELL_ROW):
            introduction = text[: entry.start()].rsplit("\n#", 1)[1].split("\n- ")[0]
            assert "cell rows" in introduction + entry["sentence"], name
            columns = columns.removeprefix(CELL_ROW).removeprefix(", ")
        assert columns in ["", *code_spans(entry["sentence"])], name
    columns = ", ".join(column.name for column in db.run("TABLE complex_overlay_progress").description)
    assert columns in code_spans(listed["complex_overlay_progress"]["sentence"])


def test_the_entries_of_the_reference_give_what_they_say(new_database):
    text = REFERENCE.read_text()
    db = new_database()
    run_page(db, text)
    script = "SET TimeZone = 'UTC'; SET client_min_messages = warning;\n"
    for entry in ENTRY.finditer(text):
        example = entry["example"]
        statement = example if example.startswith(("SELECT ", "CALL ")) else f"SELECT {example} FROM shapes"
        script += f"{statement};\n\\echo @@\n"
    outputs = iter(db.tool("psql", "-XqAt", "-v", "ON_ERROR_STOP=1", text=script).split("@@\n"))

    def rewrite(entry):
        result = "; ".join(next(outputs).splitlines())
        assert result or entry["example"].startswith("CALL "), entry["example"]
        return text[entry.start() : entry.end("example")] + "`" + (f" → `{result}`" if result else "")

    assert_current(REFERENCE, ENTRY.sub(rewrite, text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        titles = re.findall(r"^#+ (.*)", (page.parent / path if path else page).read_text(), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)]


@pytest.mark.needs("postgis")
def test_the_tutorial_leads_to_a_geopackage_of_all_the_land(new_database, tmp_path):
    db, page = new_database(), TUTORIAL.read_text()
    _, make, load, save = re.findall(r"```sh\n(.*?)```", page.replace("tutorial", db.name), re.DOTALL)

    def shell(script):
        return subprocess.check_output(["bash", "-ec", script], cwd=tmp_path, env=db.cluster.environment, text=True)

    shell(make + load)
    assert_current(TUTORIAL, run_page(db, page))
    shell(save)
    total = "SELECT count(*), round(sum(ST_Area(geom))), min(ST_SRID(geom)) FROM exposure"
    row = shell(f"ogr2ogr -f CSV /vsistdout/ exposure.gpkg -sql '{total}'").splitlines()[1]
    assert [float(value.strip('"')) for value in row.split(",")] == [6, 2 * 40 * 30 + 30 * 30 / 2, 28992]


@pytest.mark.needs("postgis")
def test_the_ogr2ogr_line_keeps_a_text_attribute_named_id(db, tmp_path):
    (line,) = re.findall(r"ogr2ogr -f PostgreSQL .*", TUTORIAL.read_text().replace("$layer", "parcels"))
    (tmp_path / "lots.csv").write_text('id,WKT\nA-7,"POLYGON((0 0,2 0,0 2,0 0))"\n007,"POLYGON((5 0,9 0,5 2,5 0))"\n')
    for command in "ogr2ogr parcels.shp lots.csv -select id", line.replace("dbname=tutorial", f"dbname={db.name}"):
        subprocess.run(command.split(), cwd=tmp_path, env=db.cluster.environment, check=True)
    query = "SELECT id, measure FROM complex_dissolve('parcels') JOIN parcels ON ogc_fid = feature::int ORDER BY 2"
    assert db.rows(query) == [("A-7", 2), ("007", 4)]


@pytest.mark.needs("pg_cron")
def test_pg_cron_runs_the_nightly_refresh():
    cluster = Cluster({"shared_preload_libraries": "pg_cron"})
    cluster.settings["cron.host"] = str(cluster.folder)
    with cluster, Database(cluster, "postgres") as db:
        run_page(db, (ROOT / "docs/jobs.md").read_text())
        db.run("CREATE EXTENSION pg_cron; DELETE FROM wells WHERE id <= 3")
        db.run(labelled("docs/jobs.md")["with pg_cron"].replace("30 2 * * *", "* * * * *"))
        db.wait_until("SELECT count(*) FROM cron.job_run_details WHERE status IN ('succeeded', 'failed')")
        assert db.one("SELECT status, return_message FROM cron.job_run_details") == ("succeeded", "CALL")
        assert db.column("SELECT a_feature FROM wet_wells ORDER BY 1") == [4, 5, 6]
