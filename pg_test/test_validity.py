"""complex_validate, and the four values of on_invalid."""

import pytest
from pytest import approx

from shapes import BOWTIE, TRIANGLE_ROWS, box, call, cells, cube, faces, polygon, source, surface, triangle_with

PROBLEMS = "SELECT cell, problem FROM complex_validate(%s)"
NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    "rows, cell, problem",
    [
        ([(7, [4, 5, 99], [1, 1, 1], None)], 7, "dangling id"),
        ([(3, [], [], [0, 3]), (3, [], [], [0, 3])], 3, "duplicate id"),
        ([(7, [4, 5, 6, 6], [1, 1, 1, 0], None)], 7, "duplicate id"),
        ([(8, [8], [1], None)], 8, "cycle"),
        ([(7, [4, 5, 6], [1, 2, 1], None)], 7, "bad sign"),
        ([(7, [4, 5, 6], [1, 1], None)], 7, "bad sign"),
        ([(7, [4, 5, 6], [0, 0, 0], None)], 7, "bad sign"),
        ([(4, [1, 2], [1, 1], None)], 4, "bad sign"),
        ([(7, [4, 5, 6, 1], [1, 1, 1, 1], None)], 7, "bad dimension"),
        ([(8, [7], [1], None)], 8, "bad dimension"),
        ([(7, [4, 5, 6], [1, 1, -1], None)], 7, "not closed"),
        ([(2, [], [], [4, 0, 0])], 2, "bad coordinate count"),
        ([(2, [], [], [NAN, 0])], 2, "not finite"),
        ([(2, [], [], [-INF, 0])], 2, "not finite"),
        ([(2, [], [], [None, 0])], 2, "null value"),
        ([(2, [], [], None)], 2, "null value"),
        ([(7, [4, None, 6], [1, 1, 1], None)], 7, "null value"),
        ([(None, [], [], [1, 1])], None, "null value"),
        ([(3, [], [], [2, 0])], 7, "degenerate"),
        ([(3, [], [], [0, 0])], 6, "degenerate"),
        ([(8, [], [], [9, 9]), (7, [4, 5, 6, 8], [1, 1, 1, 0], None)], 7, "self-intersection"),
    ],
)
def test_each_problem_is_listed_and_is_an_error_elsewhere(db, rows, cell, problem):
    db.run(f"CREATE TABLE bad AS {triangle_with(*rows)}")
    assert db.rows(PROBLEMS, "bad") == [(cell, problem)]
    error = db.error("SELECT * FROM complex_overlay('bad', 'bad')")
    assert error.startswith("22") and '"bad"' in error and "complex_validate('bad')" in error
    assert cell is None or f"cell {cell} " in error


def test_every_problem_is_listed_not_the_first(db):
    rows = triangle_with((7, [4, 5, 6], [1, 1, -1], None), (8, [98, 99], [-1, 1], None), (9, [], [], [NAN, 0]))
    assert sorted(db.rows(PROBLEMS, rows)) == [
        (7, "not closed"),
        (8, "dangling id"),
        (8, "dangling id"),
        (9, "not finite"),
    ]
    geometry = source(BOWTIE, "POLYGON((0 0", "POINT(nan 1)", box(0, 0, 1, 1), "POLYGON((0 0,1 0,1 1))")
    assert sorted(db.rows("SELECT feature, problem FROM complex_validate(%s)", geometry)) == [
        ("1", "self-intersection"),
        ("2", "unreadable geometry"),
        ("3", "not finite"),
        ("5", "not closed"),
    ]


def test_a_long_chain_of_boundaries_needs_no_recursion(db):
    chain = """SELECT i AS cell, ARRAY[i % 300000 + 1] AS boundary, '{1}'::int[] AS sigma, NULL AS coords
               FROM generate_series(1, 300000) i"""
    assert db.column("SELECT problem FROM complex_validate(%s)", chain) == ["cycle"]


def test_dim_and_exact_are_checked(db):
    rows = cells(TRIANGLE_ROWS)
    assert db.rows(PROBLEMS, f"SELECT *, CASE cell WHEN 7 THEN 1 END AS dim FROM ({rows}) t") == [(7, "bad dimension")]
    for exact, problems in (
        ("{8/2,0}", []),
        ("{4,1/3}", [(2, "bad exact")]),
        ("{4,x}", [(2, "bad exact")]),
        ("{4,0,0}", [(2, "bad exact")]),
    ):
        assert (
            db.rows(PROBLEMS, f"SELECT *, CASE cell WHEN 2 THEN '{exact}'::text[] END AS exact FROM ({rows}) t")
            == problems
        )


def test_each_policy_on_a_polygon_that_crosses_itself(db):
    db.run(f"CREATE TABLE a AS {source(box(5, 0, 6, 1), BOWTIE)}")
    query = "SELECT a_feature, measure FROM complex_overlay('a', %s, dims => '{2}', on_invalid => %s) ORDER BY 1"
    everything = source(box(-9, -9, 9, 9))
    error = db.error(query, everything, "error")
    assert 'feature "2" in "a" crosses itself' in error and "(2, 2)" in error
    assert db.one("SELECT feature, location FROM complex_validate('a')") == ("2", [2, 2])
    assert db.rows(query, everything, "skip") == [("1", 1)]
    assert db.notices.pop().startswith('WARNING: skipped 1 invalid cell in "a": cell ') and not db.notices
    assert db.rows(query, everything, "repair") == [("1", 1), ("2", 8)]
    assert db.notices.pop().startswith('NOTICE: repaired 1 invalid cell in "a"')
    assert db.rows(query, source(box(4.5, -9, 9, 9)), "trust") == [("1", 1)]


@pytest.mark.parametrize(
    "wkt, area",
    [
        ("MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((1 1,3 1,3 3,1 3,1 1)))", 7),
        ("MULTIPOLYGON(((0 0,4 0,4 4,0 4,0 0)),((1 1,2 1,2 2,1 2,1 1)))", 16),
        ("MULTIPOLYGON(((0 0,2 0,0 2,0 0)),((0 0,2 0,0 2,0 0)))", 2),
        ("POLYGON((0 0,2 0,0 2,0 0),(5 5,6 5,5 6,5 5))", 2.5),
        ("POLYGON((0 0,2 2,5 5,5 -1,2 2,0 4,0 0))", 13),
        ("POLYGON((0 0,2 0,2 2))", 2),
    ],
)
def test_repair_gives_the_region_of_non_zero_winding(db, wkt, area):
    assert db.error("SELECT * FROM complex_measure(%s)", source(wkt)).startswith("22000")
    repaired = f"SELECT * FROM complex_from_geometry($${source(wkt)}$$, on_invalid => 'repair')"
    assert db.volume(repaired, 2) == approx(area)


def test_repair_caps_an_open_shell_of_cell_rows_and_keeps_its_id(db):
    db.run(f"CREATE TABLE open AS {call('complex_from_geometry', source(cube((0, 0, 0), (1, 2, 3))))}")
    db.run("UPDATE open SET boundary = boundary[2:], sigma = sigma[2:] WHERE dim = 3")
    assert "is not closed" in db.error("SELECT * FROM complex_overlay('open', 'open', on_invalid => 'trust')")
    query = "SELECT a_cell, measure FROM complex_overlay('open', 'open', dims => '{3}', on_invalid => 'repair')"
    assert db.rows(query) == [(27, 6)]


def test_a_solid_that_crosses_itself_is_skipped_or_mended(db):
    crossed = source(surface(faces((0, 0, 0), (2, 2, 2)) + faces((1, 1, 1), (3, 3, 3))), cube((5, 5, 5), (6, 6, 6)))
    assert db.volume(crossed, 3, "skip") == 1
    assert db.notices[0].startswith("WARNING: skipped 1 invalid cell") and 'feature "1"' in db.notices[0]
    assert db.volume(crossed, 3, "repair") == 15 + 1
    assert db.notices[1].startswith("NOTICE: repaired 1 invalid cell")


def test_a_bent_face_is_refined_and_its_pieces_keep_its_id(db):
    bent = source(polygon([(0, 0, 0), (2, 0, 0), (2, 1, 1e-9), (0, 1, 0)]))
    assert db.rows(PROBLEMS, bent) == []
    pieces = db.rows(
        "SELECT a_cell, measure FROM complex_overlay(%s, %s, dims => '{2}')",
        bent,
        source(cube((-1, -1, -1), (5, 5, 5))),
    )
    assert pieces == [(9, approx(1))] * 2
