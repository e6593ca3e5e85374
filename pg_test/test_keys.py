"""Which column names the features of geometry rows."""

import pytest

from shapes import box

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
def test_row_numbers_are_announced(db, rows):
    db.run(LOTS)
    assert areas(db, rows) == {"1": 1, "2": 2} and len(db.notices) == 1 and "row numbers" in db.notices[0]
    assert areas(db, f"{rows} LIMIT 1") == {"1": 1} and len(db.notices) == 1


def test_a_column_id_goes_before_a_primary_key_in_a_query(db):
    db.run(LOTS)
    assert areas(db, "SELECT *, -objectid AS id FROM lots") == {"-7": 1, "-5": 2}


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
