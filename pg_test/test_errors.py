"""Bad input gets a fitting SQLSTATE and a hint, from every function."""

import struct

import pytest
from pytest import approx

from shapes import TRIANGLE_ROWS, box, call, cells, source

ONE_SOURCE = [
    *(f"complex_{name}(%s)" for name in ["decompose", "incidence", "validate", "measure", "arrange", "from_geometry"]),
    *(f"complex_{name}(%s)" for name in ["dissolve", "merge", "gaps", "contacts", "overlaps"]),
    "complex_clean(%s, 0.1)",
    *(f"complex_as_{name}(%s)" for name in ("wkb", "svg", "obj", "glb")),
    "complex_under(%s, -1)",
    "complex_project(%s, '{1}')",
    *(
        f"complex_{name}({pair})"
        for name in ("overlay", "overlay_terms", "relate", "product", "pieces")
        for pair in ("%s, 'ok'", "'ok', %s")
    ),
    "complex_extrude(%s, 0, 1)",
    "complex_transform(%s, '{{1,0},{0,1}}')",
    "complex_slice(%s, 1, 0)",
    "complex_closure(%s, '{}')",
    "complex_star(%s, '{}')",
    "complex_is_continuous('SELECT 1 AS a_cell, 1 AS b_cell WHERE false', %s, 'ok')",
    "complex_is_morphism('SELECT 1 AS a_cell, 1 AS b_cell, 1 AS coefficient WHERE false', 'ok', %s)",
]
BAD_SOURCES = [
    (None, "22004"),
    ("missing", "42P01"),
    ("a.b.c.d", "42601"),
    ('"unclosed', "42602"),
    ("two words", "42601"),
    ("", "42809"),
    ("SELECT FROM ok", "42703"),
    ("SELECT 1 AS x", "42703"),
    ("SELECT 1 AS geom", "42804"),
    ("SELECT 'x' AS wkt, 'y' AS wkt", "42703"),
    ("TABLE ok; TABLE ok", "42809"),
    ("DELETE FROM ok RETURNING *", "42809"),
    ("WITH d AS (DELETE FROM ok RETURNING *) TABLE d", "42809"),
    ("SELECT * INTO other FROM ok", "42809"),
    ("TABLE ok FOR UPDATE", "42809"),
    ("COMMIT WORK", "42809"),
    ("SELECT $1 AS wkt", "42P02"),
    ("SELECT (1 / 0)::text AS wkt", "22012"),
    ("SELECT cell + 0.5 AS cell, boundary, sigma, coords FROM ok", "22000"),
    ("SELECT cell::text, boundary, sigma, coords FROM ok", "42804"),
    ("SELECT cell, boundary, sigma, coords::text[] FROM ok", "42804"),
    ("SELECT cell, boundary, sigma, ARRAY[coords] AS coords FROM ok", "42804"),
    ("SELECT cell, boundary, sigma, array_fill(0, '{9}') AS coords FROM ok", "54000"),
    ("SELECT *, ARRAY[repeat('1', 10001), '0'] AS exact FROM ok WHERE cell = 1", "54000"),
]


@pytest.fixture(autouse=True)
def ok(db):
    db.run(f"CREATE TABLE ok AS {cells(TRIANGLE_ROWS)}")


@pytest.mark.parametrize("function", ONE_SOURCE)
def test_bad_and_empty_sources(db, function):
    for bad, state in BAD_SOURCES:
        error = db.error(f"SELECT * FROM {function}", bad)
        assert error.startswith(state) and "HINT: None" not in error, (bad, error)
    db.run(f"SELECT * FROM {function}", "SELECT * FROM ok WHERE false")
    assert db.one("SELECT count(*) FROM ok") == 7


@pytest.mark.parametrize(
    "expression, state",
    [
        ("complex_overlay('ok', 'ok', 'onion')", "22023"),
        ("complex_overlay('ok', 'ok', NULL)", "22004"),
        ("complex_overlay('ok', 'ok', dims => '{-1}')", "22023"),
        ("complex_overlay('ok', 'ok', dims => '{NULL}')", "22004"),
        ("complex_overlay('ok', 'ok', on_invalid => 'ignore')", "22023"),
        ("complex_overlay('ok', 'ok', solver => 'fast')", "22023"),
        ("complex_overlay('ok', $$SELECT * FROM complex_extrude('ok', 0, 1)$$)", "22000"),
        ("complex_as_wkb($$SELECT * FROM complex_product('ok', 'ok')$$)", "22023"),
        ("complex_as_svg($$SELECT * FROM complex_product('ok', 'ok')$$)", "22023"),
        ("complex_pieces('ok', 'ok', 'onion')", "22023"),
        ("complex_pieces('ok', 'ok', borders => 'twice')", "22023"),
        ("complex_pieces('ok', 'ok', tolerance => -1)", "22023"),
        ("complex_pieces('ok', 'ok', touching => NULL)", "22004"),
        ("complex_pieces('ok', $$SELECT * FROM complex_extrude('ok', 0, 1)$$)", "22000"),
        ("complex_pieces('ok', $$SELECT 'POINT(NaN 0)' AS wkt$$)", "22000"),
        ("complex_dissolve($$SELECT * FROM complex_product('ok', 'ok')$$, plan => true)", "22023"),
        ("complex_decompose('ok', 'fan')", "22023"),
        ("simplex_intersect('{{0,0},{1,1},{2,2}}', '{{0,0}}')", "22000"),
        ("simplex_intersect('{{0}}', array_fill(0, '{50,1}'))", "22000"),
        ("simplex_intersect('{{0,0}}', '{{0,0,0}}')", "22000"),
        ("simplex_intersect('{{0,NaN}}', '{{0,0}}')", "22000"),
        ("simplex_intersect('{{0,NULL}}', '{{0,0}}')", "22004"),
        ("simplex_intersect('{0,0}', '{}')", "22023"),
        ("simplex_intersect(array_fill(0, '{1,9}'), array_fill(0, '{1,9}'))", "54000"),
        ("complex_from_geometry('SELECT ''POINT(0 0)'' AS wkt', snap => -1)", "22023"),
        ("complex_from_geometry('SELECT ''POINT(0 0)'' AS wkt', snap => 'NaN')", "22023"),
        ("complex_from_geometry('ok', snap => 1)", "22023"),
        ("complex_from_cityjson('[]')", "22P02"),
        ("""complex_from_cityjson('{"type": "CityJSONFeature", "CityObjects": {}, "vertices": []}')""", "22P02"),
        ("complex_tables('ok', 'pg_class')", "42703"),
        ("complex_tables('ok', NULL)", "22004"),
        ("complex_tables('ok', 'ok', '{}')", "22023"),
        ("complex_graded_tables('{pg_class}', 'ok')", "42703"),
        ("complex_graded_tables(NULL, 'ok')", "22004"),
        ("complex_extrude('ok')", "22023"),
        ("complex_extrude('ok', 2, 1)", "22023"),
        ("complex_extrude('ok', 0, 'Infinity')", "22023"),
        ("complex_transform('ok', '{{1,2},{2,4}}')", "22023"),
        ("complex_transform('ok', '{{1,0}}')", "22023"),
        ("complex_transform('ok', '{{1,0,0},{0,1,0},{0,0,1}}')", "22023"),
        ("complex_transform('ok', '{{1,0},{0,1}}', '{1}')", "22023"),
        ("complex_transform('ok', '{{1,0},{0,NaN}}')", "22023"),
        ("complex_transform('ok', '{{1e308,0},{0,1}}')", "22003"),
        ("complex_slice('ok', 0, 0)", "22023"),
        ("complex_slice('ok', 3, 0)", "22023"),
        ("complex_slice('ok', 1, 'NaN')", "22023"),
        ("complex_closure('ok', '{99}')", "22023"),
        ("complex_star('ok', NULL)", "22004"),
        ("complex_is_continuous('ok', 'ok', 'ok')", "42703"),
        ("complex_is_morphism('SELECT 1 AS a_cell, 1 AS b_cell, NULL AS coefficient', 'ok', 'ok')", "22004"),
    ],
)
def test_bad_arguments(db, expression, state):
    error = db.error(f"SELECT * FROM {expression}")
    assert error.startswith(state) and "HINT: None" not in error


@pytest.mark.parametrize(
    "geometry, state",
    [
        (struct.pack("<BII", 1, 2, 2**32 - 1).hex(), "22P02"),
        (struct.pack("<BIII", 1, 3, 1, 2**31).hex(), "22P02"),
        (struct.pack("<BI", 1, 99).hex(), "22P02"),
        (struct.pack("<BII", 1, 7, 1).hex() * 100000, "54000"),
        ("GEOMETRYCOLLECTION(" * 100000, "54000"),
        ("POLYGON((0 0,1 0,1 1 1,0 0))", "22P02"),
        ("LINESTRING(0 0,1e999 0)", "22000"),
    ],
    ids=range(7),
)
def test_bad_geometry_names_its_feature(db, geometry, state):
    db.run("CREATE TABLE t AS SELECT 'seven' AS id, %s::text AS wkt", geometry)
    error = db.error("SELECT * FROM complex_measure('t')")
    assert error.startswith(state) and 'feature "seven"' in error and '"t"' in error


def test_an_error_of_any_code_in_a_source_is_no_internal_error(db):
    db.run("CREATE FUNCTION fail() RETURNS text LANGUAGE plpgsql AS $$BEGIN RAISE SQLSTATE 'U0001'; END$$")
    assert db.error("SELECT * FROM complex_measure('SELECT fail() AS wkt')").startswith("22000 U0001 in source")


def test_an_error_names_the_papers_tables(db):
    db.run("CREATE TABLE m AS SELECT 9 AS cell, 8 AS boundary, 1 AS sigma")
    assert 'in "public.m with public.ok"' in db.error("SELECT * FROM complex_measure(complex_tables('m', 'ok'))")


def test_a_view_that_reads_itself_meets_the_nesting_limit(db):
    db.run("CREATE VIEW loop AS SELECT * FROM complex_closure('loop', '{1}')")
    assert db.error("TABLE loop").startswith("54000")
    assert db.volume("ok", 2) == 6


def test_eight_dimensions_work_and_nine_are_refused(db):
    db.run("CREATE TABLE c2 AS SELECT * FROM complex_from_geometry(%s)", source(box(0, 0, 2, 2)))
    db.run(
        """CREATE TABLE c4 AS SELECT * FROM complex_product('c2', 'c2'); CREATE TABLE c8 AS SELECT *
           FROM complex_product('c4', 'c4')"""
    )
    diagonal = cells([(1, [], [], [-1] * 8), (2, [], [], [1] * 8), (3, [1, 2], [-1, 1], None)])
    assert db.common("c8", diagonal, 1) == approx(8**0.5)
    assert db.error("SELECT * FROM complex_extrude('c8', 0, 1)").startswith("54000")


def test_a_decomposition_past_the_limit_is_refused(db):
    teeth = source("POLYGON((" + ",".join(f"{i} {i % 2 + 1}" for i in range(8)) + ",7 0,0 0,0 1))")
    db.run("CREATE TABLE c4 AS SELECT * FROM complex_product(%s, %s)", teeth, teeth)
    error = db.error(
        "SELECT * FROM complex_decompose(%s, 'cone')",
        call("complex_product", "c4", call("complex_product", "ok", "ok")),
    )
    assert error.startswith("54000") and "simplices" in error


@pytest.mark.parametrize("exponent", [-300, -160, -150, 150, 160, 300])
def test_extreme_coordinates_give_the_right_cells_or_a_clear_refusal(db, exponent):
    s = 10.0**exponent
    a, b = source(box(0.0, 0.0, 2 * s, 2 * s)), source(box(s, s, 3 * s, 3 * s))
    assert db.column("SELECT measure FROM complex_overlay(%s, %s, dims => '{1}')", a, b) == [approx(s, abs=0)] * 4
    if abs(exponent) <= 150:
        assert db.common(a, b, 2) == approx(s * s, abs=0)
    else:
        assert db.error("SELECT * FROM complex_overlay(%s, %s)", a, b).startswith("22003")


def test_every_function_has_a_comment(db):
    query = """SELECT count(*), count(obj_description(objid, 'pg_proc')) FROM pg_depend
               WHERE classid = 'pg_proc'::regclass AND refobjid = (SELECT oid
               FROM pg_extension WHERE extname = 'pg_polytope')"""
    functions, comments = db.one(query)
    assert functions == comments > 25
