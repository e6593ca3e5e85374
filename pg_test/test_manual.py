"""Runs the manual."""

import os
import re
import subprocess

import pytest

import figures
from cluster import Cluster
from database import Database
from manual import EXAMPLE, PAGES, ROOT, labelled

TUTORIAL = ROOT / "docs/tutorial.md"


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
    marks = [pytest.mark.needs("postgis")] if page.name in ("postgis.md", "globe.md") else []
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
    assert len(tables) == page.count("AS expected") == 17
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


def test_every_function_is_listed_and_has_an_example(db):
    public = db.column(
        """SELECT proname FROM pg_proc WHERE proname ~ '^(complex_|simplex_|polytope)'
           AND obj_description(oid) !~ '^Internal'"""
    )
    reference = (ROOT / "docs/functions.md").read_text()
    assert len(public) > 20 and [name for name in public if f"`{name}`" not in reference] == []
    examples = "".join(match["sql"] for page in PAGES for match in EXAMPLE.finditer(page.read_text()))
    assert [name for name in public if f"{name}(" not in examples] == []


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
    (line,) = re.findall(r"^ogr2ogr -f PostgreSQL .*", (ROOT / "docs/postgis.md").read_text(), re.MULTILINE)
    (tmp_path / "lots.csv").write_text('id,WKT\nA-7,"POLYGON((0 0,2 0,0 2,0 0))"\n007,"POLYGON((5 0,9 0,5 2,5 0))"\n')
    for command in "ogr2ogr parcels.shp lots.csv -select id", line.replace("dbname=gis", f"dbname={db.name}"):
        subprocess.run(command.split(), cwd=tmp_path, env=db.cluster.environment, check=True)
    query = "SELECT id, measure FROM complex_dissolve('parcels') JOIN parcels ON ogc_fid = feature::int ORDER BY 2"
    assert db.rows(query) == [("A-7", 2), ("007", 4)]


@pytest.mark.needs("pg_cron")
def test_pg_cron_runs_the_nightly_refresh():
    cluster = Cluster({"shared_preload_libraries": "pg_cron"})
    cluster.settings["cron.host"] = str(cluster.folder)
    with cluster, Database(cluster, "postgres") as db:
        run_page(db, (ROOT / "docs/jobs.md").read_text())
        db.run("CREATE EXTENSION pg_cron; DELETE FROM wells WHERE id = 3")
        db.run(labelled("docs/jobs.md")["with pg_cron"].replace("30 2 * * *", "* * * * *"))
        db.wait_until("SELECT count(*) FROM cron.job_run_details WHERE status IN ('succeeded', 'failed')")
        assert db.one("SELECT status, return_message FROM cron.job_run_details") == ("succeeded", "CALL")
        assert db.column("SELECT a_feature FROM wet_wells ORDER BY 1") == [4, 5, 6]
