"""The three layouts, their columns and their keys."""

import pytest

from shapes import TRIANGLE_ROWS, box, cells, grid, source

KEYS = "SELECT feature FROM complex_measure(%s) WHERE dim = 2 ORDER BY 1"


def test_columns_are_found_in_any_case_order_and_width(db):
    db.run(f"""CREATE DOMAIN sign AS int2;
               CREATE TABLE odd AS SELECT 'x' AS other, coords::numeric[] AS "COORDS", sigma::sign[] AS "Sigma",
                 boundary::float8[], cell::numeric(9, 2) FROM ({cells(TRIANGLE_ROWS)}) t ORDER BY cell DESC""")
    assert db.column("SELECT measure FROM complex_measure('odd')") == [1, 1, 1, 4, 5, 3, 6]


def test_incidence_rows_are_read(db):
    db.run(f"""CREATE TABLE t AS {cells(TRIANGLE_ROWS)};
               CREATE TABLE m AS SELECT cell, unnest(boundary) AS boundary, unnest(sigma) AS sigma, coords FROM t
               UNION ALL SELECT cell, NULL, NULL, coords FROM t WHERE coords IS NOT NULL""")
    assert db.rows("SELECT * FROM complex_measure('m')") == db.rows("SELECT * FROM complex_measure('t')")


def test_text_keys_are_numbered_in_order_and_kept(db):
    db.run("""CREATE TABLE v (id text, "East" int, north int, at date);
              INSERT INTO v VALUES ('q', 3, 4, '1970-01-02'), ('p', 0, 0, '1970-01-01');
              CREATE TABLE m (cell text, boundary text, sigma int);
              INSERT INTO m VALUES ('e', 'p', -1), ('e', 'q', 1)""")
    query = "SELECT cell, feature, measure FROM complex_measure(complex_tables('m', 'v', %s))"
    assert db.rows(query, ["East", "north"]) == [(2, "p", 1), (3, "q", 1), (1, "e", 5)]
    assert db.rows(query, ["at"])[2] == (1, "e", 86400)
    db.run("UPDATE m SET boundary = 'z' WHERE boundary = 'q'")
    problems = "SELECT feature, problem FROM complex_validate(complex_tables('m', 'v', '{north}'))"
    assert db.rows(problems) == [("e", "dangling id")]


def test_uuid_keys_and_a_coords_column_are_read(db):
    db.run("""CREATE TABLE v AS SELECT md5(i::text)::uuid AS cell, ARRAY[i, 0] AS coords FROM generate_series(1, 2) i;
              CREATE TABLE m AS SELECT md5('e')::uuid AS cell, cell AS boundary, coords[1] * 2 - 3 AS sigma FROM v""")
    edge = db.one(
        "SELECT feature::uuid = md5('e')::uuid, measure FROM complex_measure(complex_tables('m', 'v')) WHERE dim = 1"
    )
    assert edge == (True, 1)


def test_graded_tables_may_use_one_key_in_each_dimension(db):
    db.run("""CREATE TABLE v (id int, x int, y int); INSERT INTO v VALUES (1, 0, 0), (2, 4, 0), (3, 0, 3);
              CREATE TABLE d1 (cell int, boundary int, sigma int); CREATE TABLE d2 (LIKE d1);
              INSERT INTO d1 VALUES (1, 1, -1), (1, 2, 1), (2, 2, -1), (2, 3, 1), (3, 3, -1), (3, 1, 1);
              INSERT INTO d2 VALUES (1, 1, 1), (1, 2, 1), (1, 3, 1)""")
    rows = db.rows(
        "SELECT dim, feature, measure FROM complex_measure(complex_graded_tables('{d1,d2}', 'v')) WHERE dim > 0"
    )
    assert rows == [(1, "1", 4), (1, "2", 5), (1, "3", 3), (2, "1", 6)]


def test_the_key_is_the_feature_then_the_primary_key_then_an_id_then_the_row(db):
    db.run("CREATE TABLE t (wkt text, gid int, code date PRIMARY KEY, feature text)")
    db.run("INSERT INTO t VALUES (%s, 7, '2001-02-03', 'mine')", box(0, 0, 1, 1))
    for column, key in ("feature", "mine"), ("code", "2001-02-03"), ("gid", "7"):
        assert db.column(KEYS, "t") == [key]
        db.run(f"ALTER TABLE t DROP {column}")
    assert db.column(KEYS, "t") == ["1"]


@pytest.mark.parametrize(
    "name", ['"My Table"', '"a.b"."c""d"', '"x; DROP TABLE y; --"', '"select"', "Straße", '"it\'s"']
)
def test_any_name_stays_a_name(db, name):
    db.run(f'CREATE SCHEMA "a.b"; CREATE TABLE {name} ("the ""key""" int PRIMARY KEY, "WKT" text)')
    db.run(f"INSERT INTO {name} VALUES (5, %s)", box(0, 0, 1, 1))
    assert db.column(KEYS, f" {name} ") == ["5"]
    db.run("CALL complex_overlay_into(%s, %s, %s)", '"a.b"."Out; \'put"', name, name)
    assert db.rows('SELECT a_feature, measure FROM "a.b"."Out; \'put"') == [("5", 1)]


@pytest.mark.parametrize("form", ["{};", "-- a comment\n{} -- another", "WITH w AS ({}) TABLE w", "({})"])
def test_a_query_may_have_any_form(db, form):
    assert db.column(KEYS, form.format(source(box(0, 0, 1, 1)))) == ["1"]


def test_the_order_of_geometry_rows_changes_no_row(db):
    db.run(f"CREATE TABLE a AS {grid(6)}; CREATE TABLE b AS {grid(4, 0.5, 1, 1.5)}")
    query = "SELECT * FROM complex_overlay(%s, %s, 'union', with_wkb => true)"
    assert db.rows(query, "a", "b") == db.rows(query, "SELECT * FROM a ORDER BY md5(wkt)", "TABLE b ORDER BY id DESC")


def test_a_cell_with_a_toasted_boundary_is_read(db):
    teeth = ",".join(f"{i} {i % 2 + 1}" for i in range(20001))
    db.run("CREATE TABLE big AS SELECT * FROM complex_from_geometry(%s)", source(f"POLYGON(({teeth},20000 0,0 0,0 1))"))
    assert db.volume("big", 2) == 30000


def test_text_is_converted_in_a_database_of_another_encoding(new_database):
    db = new_database("TEMPLATE template0 ENCODING LATIN1")
    db.run("CREATE EXTENSION pg_polytope; CREATE TABLE größe AS SELECT 'Köln' AS id, 'POINT(1 2)' AS wkt")
    assert db.column("SELECT feature FROM complex_measure('größe')") == ["Köln"]
    assert "Köln" in db.one("SELECT complex_as_svg('größe')")
    assert "Köln" in db.error("SELECT * FROM complex_measure('SELECT id, wkt || ''x'' AS wkt FROM größe')")


@pytest.mark.needs("postgis")
def test_a_geometry_value_is_a_source(db):
    db.run("CREATE TABLE zones (id, geom) AS VALUES ('z', ST_MakeEnvelope(0, 0, 4, 4, 28992))")
    db.run(
        "CREATE TABLE lots AS SELECT i AS id, ST_MakeEnvelope(i, 0, 9, 1, 28992) AS geom FROM generate_series(1, 3) i"
    )
    for value in "geom", "ST_AsEWKT(geom)", "lower(ST_AsText(geom))", "ST_AsGeoJSON(geom)", "ST_AsEWKB(geom)::text":
        query = f"SELECT id, a_feature, measure FROM lots, complex_pieces({value}, 'zones') ORDER BY 1"
        assert db.rows(query) == [(1, "1", 3), (2, "1", 2), (3, "1", 1)]
    # This one has only digits.
    assert db.one("SELECT measure FROM complex_pieces(ST_Point(0, 0), 'zones')") == 1
    assert db.rows("SELECT * FROM complex_dissolve('POLYGON EMPTY'::geometry)") == [] == db.notices
    db.run("DO $$ DECLARE g geometry := ST_Point(1, 1); BEGIN CALL complex_pieces_into('out', g, 'zones'); END $$")
    assert db.one("SELECT b_feature FROM out") == "z"


def test_a_table_goes_before_a_word_of_wkt_and_a_geometry_stays_text(db):
    db.run("CREATE TABLE points AS SELECT 'POINT(1 1)' AS wkt")
    assert db.one("SELECT measure FROM complex_dissolve('points')") == 1
    assert db.error("SELECT * FROM complex_dissolve(%s)", "POINT(1 1)\\'; DROP TABLE points; --").startswith("22P02")


@pytest.mark.parametrize(
    "statement",
    [
        "WITH lots AS (SELECT 'POINT(1 1)' AS wkt) SELECT * FROM complex_dissolve('lots')",
        "WITH lots AS (SELECT 'POINT(1 1)' AS wkt) SELECT * FROM complex_dissolve('SELECT * FROM lots')",
        "SELECT * FROM (SELECT 'POINT(1 1)' AS wkt) l, complex_dissolve('SELECT l.wkt')",
        "SELECT * FROM (SELECT 'POINT(1 1)' AS wkt) l, complex_dissolve('SELECT wkt')",
        "SELECT * FROM complex_dissolve('SELECT $1 AS wkt')",
    ],
)
def test_the_hint_says_what_a_source_cannot_see(db, statement):
    assert "cannot see a CTE, a parameter" in db.error(statement).split("HINT")[1]


@pytest.mark.parametrize("text", ["{}; -- it's ß; all", "; /* ß; */ {} -- the end", "{};;\n"])
def test_a_source_may_have_semicolons_and_comments_around_it(db, text):
    rows = text.format("SELECT 'é;' AS id, 'POINT(1 1)' AS wkt")
    db.run("CALL complex_pieces_into('out', %s, %s)", rows, rows)
    assert db.one("SELECT a_feature FROM out") == "é;"
