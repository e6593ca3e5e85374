"""Relations, closed and open sets, and maps."""

import random

import pytest

from shapes import TRIANGLE_ROWS, call, cells, cube, random_geometry, source

TRIANGLE = cells(TRIANGLE_ROWS)


@pytest.mark.needs("postgis")
def test_matrices_are_those_of_st_relate(db):
    rng = random.Random(1)
    for name in "ab":
        rows = source(*(random_geometry(rng) for _ in range(150)))
        db.run(f"""CREATE TABLE {name} AS SELECT id, g FROM ({rows}) t, geometry(wkt) g
                   WHERE ST_IsValid(g) AND ST_IsSimple(g)""")
    peer = db.rows("SELECT a.id, b.id, ST_Relate(a.g, b.g) FROM a JOIN b ON ST_Intersects(a.g, b.g)")
    assert len({row[2] for row in peer}) > 50
    assert set(db.rows("SELECT a_feature::int, b_feature::int, matrix FROM complex_relate('a', 'b')")) == set(peer)
    names = """SELECT bool_and(CASE relation WHEN 'equals' THEN ST_Equals(a.g, b.g)
               WHEN 'touches' THEN ST_Touches(a.g, b.g)
                 WHEN 'within' THEN ST_Within(a.g, b.g) WHEN 'contains' THEN ST_Contains(a.g, b.g)
                 WHEN 'overlaps' THEN ST_Overlaps(a.g, b.g) WHEN 'crosses' THEN ST_Crosses(a.g, b.g) ELSE false END)
               FROM complex_relate('a', 'b') JOIN a ON a.id = a_feature::int JOIN b ON b.id = b_feature::int"""
    assert db.one(names)


@pytest.mark.parametrize(
    "a, b, matrix",
    [
        ("LINESTRING(0 0,2 0,0 0)", "POINT(0 0)", "0F1FFFFF2"),
        ("LINESTRING(0 0,1 0,2 0,1 0,1 1)", "POINT(2 0)", "0F1FF0FF2"),
        ("LINESTRING(0 0,4 0,2 2,2 0)", "POINT(2 0)", "FF10F0FF2"),
        # GEOS 3.11 counts the end (4 2) as interior too, since the line also passes through it.
        ("POLYGON((0 0,4 0,4 4,0 0))", "LINESTRING(4 2,6 2,2 2)", "1F2F011F2"),
    ],
)
def test_the_boundary_of_a_line_that_meets_itself_is_its_odd_ends(db, a, b, matrix):
    assert db.one("SELECT matrix FROM complex_relate(%s, %s)", source(a), source(b)) == matrix


def test_a_slit_is_no_border_of_a_feature(db):
    line = source("LINESTRING(1 1,2 2)")
    slit = call("complex_overlay", source("POLYGON((0 0,4 0,4 4,0 4,0 0))"), line, "difference")
    assert db.one("SELECT relation FROM complex_relate(%s, %s)", slit, line) == "contains"


def test_relations_in_3d_and_4d(db):
    block = source(cube((0, 0, 0), (4, 4, 4)))
    boxes = [
        ((0, 0, 0), (4, 4, 4)),
        ((1, 1, 1), (2, 2, 2)),
        ((4, 1, 1), (5, 2, 2)),
        ((3, 3, 3), (5, 5, 5)),
        ((7, 7, 7), (8, 8, 8)),
    ]
    others = source(*(cube(*box) for box in boxes), "LINESTRING Z (2 2 2,2 2 9)")
    query = "SELECT b_feature, matrix, relation FROM complex_relate(%s, %s) ORDER BY 1"
    assert db.rows(query, block, others) == [
        ("1", "3FFF2FFF3", "equals"),
        ("2", "323FF2FF3", "contains"),
        ("3", "FF3F22323", "touches"),
        ("4", "323212323", "overlaps"),
        ("6", "1030F2103", "crosses"),
    ]
    assert db.rows(query, call("complex_extrude", block, 0, 1), call("complex_extrude", block, 1, 2)) == [
        ("1", "FF4F33434", "touches")
    ]


def test_closure_and_star(db):
    assert db.column("SELECT cell FROM complex_closure(%s, '{4,3}')", TRIANGLE) == [1, 2, 3, 4]
    assert db.rows("SELECT * FROM complex_star(%s, '{2}')", TRIANGLE) == [(2, 0), (4, 1), (5, 1), (7, 2)]
    assert db.volume(call("complex_closure", TRIANGLE, "{4,5}"), 1) == 9


def rows(names, values):
    return f"SELECT * FROM (VALUES {', '.join(map(str, values))}) t ({names})"


def test_continuous_maps(db):
    def continuous(*images):
        return db.one(
            "SELECT complex_is_continuous(%s, %s, %s)", rows("a_cell, b_cell", enumerate(images, 1)), TRIANGLE, TRIANGLE
        )

    assert continuous(1, 2, 3, 4, 5, 6, 7)
    assert continuous(1, 2, 2, 4, 2, 4, 4)
    assert continuous(1, 1, 1, 1, 1, 1, 7)
    assert not continuous(1, 2, 3, 5, 5, 6, 7)
    assert not continuous(7, 2, 3, 4, 5, 6, 7)
    assert "no image" in db.error(
        "SELECT complex_is_continuous(%s, %s, %s)", rows("a_cell, b_cell", [(1, 1)]), TRIANGLE, TRIANGLE
    )


def test_morphisms(db):
    def morphism(*entries):
        return db.one(
            "SELECT complex_is_morphism(%s, %s, %s)", rows("a_cell, b_cell, coefficient", entries), TRIANGLE, TRIANGLE
        )

    mirror = [(1, 1, 1), (2, 3, 1), (3, 2, 1), (4, 6, -1), (5, 5, -1), (6, 4, -1)]
    assert morphism(*mirror, (7, 7, -1))
    assert not morphism(*mirror, (7, 7, 1))
    assert not morphism(*mirror)
    assert morphism((1, 1, 1), (2, 2, 1), (3, 2, 1), (4, 4, 1), (6, 4, -1), (5, 7, 0))
    assert not morphism((7, 1, 1))
