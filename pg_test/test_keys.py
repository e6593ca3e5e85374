"""Which column names the features of geometry rows."""

import random

import pytest

from shapes import box, source

LOTS = f"""CREATE TABLE owners (person text PRIMARY KEY); INSERT INTO owners VALUES ('Ann');
           CREATE TABLE lots (objectid int PRIMARY KEY, owner text, wkt text);
           INSERT INTO lots VALUES (7, 'Ann', '{box(0, 0, 1, 1)}'), (5, 'Ann', '{box(1, 0, 3, 1)}');
           CREATE VIEW some_lots AS SELECT wkt, objectid AS lot FROM lots WHERE objectid > 0;
           CREATE VIEW nested AS SELECT * FROM some_lots"""


def areas(db, rows):
    return dict(db.rows("SELECT feature, measure FROM complex_measure(%s) WHERE dim = 2", rows))


@pytest.mark.parametrize(
    "rows",
    [
        "SELECT * FROM lots WHERE owner = 'Ann'",
        "SELECT l.objectid AS n, upper(l.wkt) AS wkt FROM lots l ORDER BY owner",
        "SELECT * FROM owners JOIN lots ON person = owner",
        "SELECT * FROM lots JOIN (SELECT objectid FROM lots) other USING (objectid)",
        "SELECT x.wkt, y.objectid AS other, x.objectid FROM lots x JOIN lots y ON x.objectid <> y.objectid",
        "WITH w AS MATERIALIZED (TABLE lots) SELECT * FROM (TABLE w) s",
        "SELECT objectid, wkt FROM lots GROUP BY objectid",
        "SELECT person, objectid, part AS wkt FROM owners, lots, unnest(ARRAY[wkt]) part",
        "some_lots",
        "nested",
    ],
)
def test_a_query_keeps_the_primary_key_of_its_geometry(db, rows):
    db.run(LOTS)
    assert areas(db, rows) == {"7": 1, "5": 2} and db.notices == []
    assert dict(db.rows("SELECT feature, measure FROM complex_dissolve(%s)", rows)) == {"7": 1, "5": 2}


@pytest.mark.parametrize(
    "rows",
    [
        "SELECT wkt FROM lots",
        "SELECT objectid + 1, wkt FROM lots",
        "SELECT * FROM lots WHERE objectid = 7 UNION ALL SELECT * FROM lots WHERE objectid = 5",
    ],
)
def test_row_numbers_are_marked_and_announced(db, rows):
    db.run(LOTS)
    assert areas(db, rows) == {"#1": 1, "#2": 2} and len(db.notices) == 1 and "row numbers" in db.notices[0]
    assert areas(db, f"{rows} LIMIT 1") == {"1": 1} and len(db.notices) == 1


@pytest.mark.parametrize(
    "columns, keys",
    [
        ("feature int, gid int PRIMARY KEY, id int", ["1", "2"]),
        ("id int, gid int PRIMARY KEY, code int", ["3", "4"]),
        ("code int NOT NULL UNIQUE, fid int, other int", ["3", "4"]),
        ("loose int UNIQUE, code int NOT NULL UNIQUE, later int NOT NULL UNIQUE", ["3", "4"]),
        ("town int, id int, other int, PRIMARY KEY (town, id)", ["(1,3)", "(2,4)"]),
        ("x int NOT NULL, y int NOT NULL, loose int UNIQUE, UNIQUE (x, y)", ["#1", "#2"]),
    ],
)
def test_a_table_and_a_query_on_it_have_the_same_key(db, columns, keys):
    db.run(f"CREATE TABLE lots (wkt text, {columns}); CREATE VIEW all_lots AS TABLE lots")
    db.run("INSERT INTO lots VALUES (%s, 1, 3, 5), (%s, 2, 4, 6)", box(0, 0, 1, 1), box(1, 0, 3, 1))
    for number, rows in enumerate(["lots", "all_lots", "SELECT * FROM lots WHERE wkt IS NOT NULL"]):
        assert areas(db, rows) == dict(zip(keys, [1, 2], strict=True))
        db.run(f"CALL complex_pieces_into('out{number}', %s, %s, batch_size => 1)", rows, box(0, 0, 9, 9))
        assert db.rows(f"SELECT a_feature::text, b_feature FROM out{number} ORDER BY measure") == [
            (key, 1) for key in keys
        ]


def test_a_column_id_goes_before_the_primary_key_of_another_table(db):
    db.run(LOTS)
    assert areas(db, "SELECT person, wkt, -objectid AS id FROM lots, owners") == {"-7": 1, "-5": 2}


def test_the_first_of_several_rows_without_a_key_keeps_its_columns(db):
    """It is read only once the second row has shown that it is not alone. Its large text is toasted."""
    padded = box(0, 0, 1, 1) + " " * 100_000
    db.run("CREATE TABLE lots (wkt, lo, hi) AS VALUES (%s, 1, 4.0), (NULL, 0, 1), (%s, 0, 1)", padded, box(1, 0, 3, 1))
    volumes = "SELECT feature, measure FROM complex_dissolve($$SELECT * FROM complex_extrude('lots')$$)"
    assert dict(db.rows(volumes)) == {"#1": 3, "#3": 2}


def test_row_numbers_are_ordered_as_numbers(db):
    strips = (
        "SELECT format('POLYGON((%1$s 0,%2$s 0,%2$s 1,%1$s 1,%1$s 0))', i, i + 1) wkt FROM generate_series(1, 11) i"
    )
    contacts = db.rows("SELECT a_feature, b_feature FROM complex_contacts(%s)", strips)
    assert set(contacts) == {(f"#{i}", f"#{i + 1}") for i in range(1, 11)}


@pytest.mark.parametrize("key, made_up", [("7", "#{}"), ("'#1'::text", "##{}"), ("NULL::int", "{}")])
def test_a_cell_without_a_key_takes_no_key_of_another(db, key, made_up):
    """In a job too, where a batch may hold no cell that has a key."""
    db.run("CREATE TABLE made AS SELECT * FROM complex_merge(%s)", source(box(0, 0, 1, 1), box(5, 0, 7, 1)))
    db.run(f"""CREATE TABLE lots AS
               SELECT cell, boundary, sigma, coords, CASE WHEN feature = '1' THEN {key} END AS feature FROM made""")
    faces = db.rows("SELECT m.cell, l.feature FROM made m JOIN lots l USING (cell) WHERE dim = 2 ORDER BY m.feature")
    expected = [(str(own or made_up.format(cell)), area) for (cell, own), area in zip(faces, [1, 2], strict=True)]
    shadows = "complex_dissolve($$SELECT * FROM complex_project('lots', '{1,2}')$$)"
    for rows in "complex_dissolve('lots')", shadows:
        assert db.rows(f"SELECT feature, measure FROM {rows} ORDER BY 2") == expected
    for job in "pieces", "overlay":
        db.run(f"CALL complex_{job}_into('{job}', 'lots', %s, batch_size => 1)", box(-1, -1, 9, 9))
        assert db.rows(f"SELECT a_feature::text, measure FROM {job} ORDER BY 2") == expected


@pytest.mark.parametrize("kind", ["text", pytest.param("geometry", marks=pytest.mark.needs("postgis"))])
def test_a_composite_key_is_the_text_of_its_row(db, kind):
    db.run(f"CREATE TABLE lots (n int, town text, wkt {kind}, PRIMARY KEY (town, n))")
    for town in "a", "", 'The "Old" (West), \\ End':
        db.run("INSERT INTO lots VALUES (7, %s, %s)", town, box(0, 0, 1, 1))
    if kind == "geometry":
        db.run("CREATE INDEX ON lots USING gist (wkt)")
    expected = db.column("SELECT (town, n)::text FROM lots ORDER BY 1")
    assert sorted(areas(db, "lots")) == sorted(areas(db, "TABLE lots")) == expected
    db.run("CALL complex_pieces_into('out', 'lots', 'lots', batch_size => 1)")
    assert db.column("SELECT a_feature FROM out WHERE a_feature = b_feature ORDER BY 1") == expected
    assert db.one("SELECT count(*) FROM complex_pieces('lots', 'lots')") == 9


def draw_query(rng, depth):
    """A query with the columns k and wkt, and whether k is still the primary key of lots."""
    if depth == 0:
        return "SELECT objectid AS k, wkt FROM lots", True
    inner, keeps = draw_query(rng, depth - 1)
    filler = ", ".join(f"{n} AS c{n}" for n in range(rng.randrange(1, 9)))
    shapes = [
        f"SELECT {filler}, k, wkt FROM ({inner}) s",
        f"SELECT k, {filler}, (SELECT upper(s.wkt) FROM owners) AS wkt FROM ({inner}) s",
        f"SELECT k, (SELECT (SELECT s.wkt || left(o.person, 0)) FROM owners o) AS wkt FROM ({inner}) s",
        f"SELECT {filler}, wkt, k FROM ({inner}) s JOIN (SELECT 7 AS k UNION SELECT 5) n USING (k)",
        f"SELECT k, wkt FROM ({inner}) s LEFT JOIN (VALUES (0)) n (k) USING (k)",
        f"SELECT s.k, w.wkt FROM ({inner}) s, LATERAL (SELECT s.wkt || '' AS wkt, {filler}) w",
        f"SELECT w.k, w.wkt FROM ({inner}) s, LATERAL (WITH c AS (SELECT s.*) SELECT * FROM (TABLE c) d) w",
        f"SELECT k, part AS wkt FROM ({inner}) s, unnest(ARRAY[wkt, NULL]) WITH ORDINALITY p (part, n) WHERE n = 1",
        f"WITH c AS MATERIALIZED ({inner}) SELECT x.k, coalesce(x.wkt, y.wkt) AS wkt FROM c x JOIN c y ON x.k = y.k",
        f"WITH c AS ({inner}) SELECT k, (SELECT wkt FROM c y WHERE y.k = c.k) AS wkt FROM c",
        f"SELECT k, min(wkt) AS wkt FROM ({inner}) s GROUP BY k",
        f"SELECT DISTINCT ON (k) k, first_value(wkt) OVER (PARTITION BY k) AS wkt FROM ({inner}) s ORDER BY k, s.wkt",
        f"SELECT k, (s).wkt, s.*::text AS whole FROM (SELECT k, wkt FROM ({inner}) t) s WHERE EXISTS (SELECT s.k)",
    ]
    losing = [
        f"SELECT k, wkt FROM ({inner}) s UNION ALL SELECT 0, NULL",
        f"SELECT k, wkt FROM ({inner}) s FULL JOIN (VALUES (7)) n (k) USING (k)",
        f"SELECT (SELECT s.k), wkt FROM ({inner}) s",
        f"WITH RECURSIVE r AS (SELECT k, wkt FROM ({inner}) s UNION SELECT * FROM r) TABLE r",
    ]
    return (rng.choice(losing), False) if rng.random() < 0.06 else (rng.choice(shapes), keeps)


@pytest.mark.parametrize("seed", range(4))
def test_generated_queries_keep_the_key_that_they_hand_on(db, seed):
    db.run(LOTS)
    rng, kept = random.Random(seed), 0
    for _ in range(60):
        query, keeps = draw_query(rng, rng.randrange(1, 6))
        if rng.random() < 0.5:
            db.run(f"DROP VIEW IF EXISTS drawn; CREATE VIEW drawn AS {query}")
            query = "TABLE drawn"
        # A second primary key has the geometry traced too. It joins the key where that leads to no table.
        for rows in query, f"SELECT q.k, q.wkt, person FROM owners JOIN ({query}) q ON true":
            found = {key.replace(",Ann", "").strip("()"): area for key, area in areas(db, rows).items()}
            assert sum(found.values()) == 3 or "Ann" in found, rows
            assert (found == {"7": 1, "5": 2}) == keeps, rows
        kept += keeps
    assert 30 < kept < 60


@pytest.mark.parametrize(
    "step",
    [
        "SELECT k, CASE WHEN wkt > '' THEN wkt ELSE upper(wkt) END AS wkt FROM s{}",
        "SELECT x.k, coalesce(x.wkt, y.wkt) AS wkt FROM s{0} x JOIN s{0} y ON x.k = y.k",
    ],
)
def test_a_long_chain_of_steps_is_followed_to_its_end(db, step):
    """A search that doubled with each step would never return."""
    db.run(LOTS)
    steps = "".join(f", s{n + 1} AS MATERIALIZED ({step.format(n)})" for n in range(60))
    rows = f"WITH s0 AS (SELECT objectid AS k, wkt FROM lots){steps} SELECT * FROM s60, owners"
    assert {key.replace(",Ann", "").strip("()"): area for key, area in areas(db, rows).items()} == {"7": 1, "5": 2}


def fused(db, rows):
    """The areas of the features, from a function and from both kinds of job."""
    db.run("DROP TABLE IF EXISTS whole, cells")
    everything = box(0, 0, 9, 9)
    db.run("CALL complex_pieces_into('whole', %s, %s, batch_size => 1)", rows, everything)
    db.run("CALL complex_overlay_into('cells', %s, %s, batch_size => 1)", rows, everything)
    areas = db.column("SELECT measure FROM complex_pieces(%s, %s) ORDER BY 1", rows, everything)
    assert areas == db.column("SELECT measure FROM whole ORDER BY 1")
    assert areas == db.column("SELECT sum(measure) FROM cells GROUP BY a_feature ORDER BY 1")
    return areas


@pytest.mark.parametrize("kind", ["text", pytest.param("geometry", marks=pytest.mark.needs("postgis"))])
@pytest.mark.parametrize("keys", ["1.0, 1.50, 1.00", "10, 1.50, 10.0", "0::float8, 1.5, '-0'"])
def test_equal_numbers_are_one_key(db, kind, keys):
    shapes = [box(0, 0, 1, 1), box(2, 0, 6, 1), box(7, 7, 9, 8)]
    db.run(f"CREATE TABLE lots AS SELECT * FROM unnest(ARRAY[{keys}], %s::text[]::{kind}[]) t (feature, wkt)", shapes)
    if kind == "geometry":
        db.run("CREATE INDEX ON lots USING gist (wkt)")
    assert fused(db, "lots") == fused(db, "TABLE lots") == [3, 4]
    assert db.one("SELECT a_share FROM complex_pieces('lots', %s)", shapes[0]) == pytest.approx(1 / 3)
    assert db.one("SELECT count(*) FROM complex_hull('lots') WHERE feature IS NOT NULL") == 2
    # A key that is written in one way stays so.
    assert db.one("SELECT count(*) FROM complex_dissolve('lots') d JOIN lots l ON d.feature = l.feature::text") == 2


@pytest.mark.parametrize("name", ["id", "GID", "fid", "ogc_fid", "feature"])
def test_rows_that_an_id_fuses_are_announced(db, name):
    db.run(f"""CREATE TABLE lots ("{name}", wkt) AS VALUES (0, %s), (0, %s)""", box(0, 0, 1, 1), box(2, 0, 3, 1))
    for statement in (
        "SELECT * FROM complex_pieces('lots', 'POINT(0 0)')",
        "SELECT * FROM complex_dissolve('lots')",
        "SELECT * FROM complex_relate('POINT(0 0)', 'lots')",
        "CALL complex_pieces_into('out', 'lots', 'POINT(0 0)')",
    ):
        db.notices.clear()
        db.run(statement)
        assert sum("AS feature" in notice for notice in db.notices) == (name != "feature"), statement
    db.notices.clear()
    db.run("SELECT * FROM complex_dissolve('TABLE lots LIMIT 1')")
    assert db.notices == []
