"""complex_gaps and complex_contacts, and the arguments that are distances."""

import itertools

import pytest
from pytest import approx

from shapes import box, call, cube, source, voronoi


@pytest.mark.needs("postgis")
def test_the_gaps_of_lines_are_the_faces_of_st_polygonize(db):
    db.run(f"CREATE TABLE lines AS SELECT id, ST_Boundary(ST_Buffer(geom, 9, 2)) AS geom FROM ({voronoi(2, 20)}) v")
    faces = "SELECT (ST_Dump(ST_Polygonize(g))).geom FROM (SELECT ST_Union(geom) AS g FROM lines) u"
    expected = db.column(f"SELECT ST_Area(geom) FROM ({faces}) f ORDER BY 1")
    assert db.column("SELECT measure FROM complex_gaps('lines') ORDER BY 1") == approx(expected, abs=1e-6)


def test_a_room_between_solids_is_a_gap_in_3d_and_4d(db):
    walls = [cube(at, [x + 1 for x in at]) for at in itertools.product(range(3), repeat=3) if at != (1, 1, 1)]
    gap = "SELECT measure, width, lo, hi FROM complex_gaps(%s)"
    assert db.rows(gap, source(*walls)) == [(1, approx(1 / 3), [1] * 3, [2] * 3)]
    outer, inner = (call("complex_extrude", source(cube([lo] * 3, [hi] * 3)), lo, hi) for lo, hi in ((0, 4), (1, 3)))
    assert db.rows(gap, call("complex_overlay", outer, inner, "difference")) == [(16, 0.5, [1] * 4, [3] * 4)]


@pytest.mark.parametrize("offset", [0, 0.02, -0.02])
def test_walls_within_the_tolerance_are_in_contact(db, offset):
    solids = source(cube((0, 0, 0), (4, 4, 3)), cube((4 + offset, 1, 0), (8, 9, 2)), cube((0, 4.5, 0), (3, 6, 3)))
    assert db.rows("SELECT * FROM complex_contacts(%s, 0.05)", solids) == [("1", "2", approx(6))]
    assert db.rows("SELECT * FROM complex_contacts(%s, 0)", solids) == ([] if offset else [("1", "2", 6)])
    plans = source(box(0, 0, 4, 4), box(4 + offset, 1, 8, 9))
    assert db.rows("SELECT * FROM complex_contacts(%s, 0.05)", plans) == [("1", "2", approx(3))]


@pytest.mark.parametrize("shape", [box, lambda x0, y0, x1, y1: cube((x0, y0, 0), (x1, y1, 1))], ids=["2D", "3D"])
def test_walls_that_only_rounding_keeps_apart_need_a_tolerance(db, shape):
    apart = source(shape(0, 0, 0.3, 2), shape(0.1 + 0.2, 0, 1, 2))
    assert "22023" in (error := db.error("SELECT * FROM complex_contacts(%s)", apart)) and "rounding" in error
    assert db.rows("SELECT * FROM complex_contacts(%s, 0)", apart) == []
    assert db.rows("SELECT * FROM complex_contacts(%s, 1e-9)", apart) == [("1", "2", approx(2))]
    assert db.rows("SELECT * FROM complex_contacts(%s)", source(shape(0, 0, 0.3, 2), shape(0.3000001, 0, 1, 2))) == []


def test_a_second_wall_is_not_lost_to_rounding_and_a_wedge_is_no_wall(db):
    hook = f"POLYGON((0 -1,1 -1,1 2,{0.1 + 0.2} 2,{0.1 + 0.2} 0,0 0,0 -1))"
    assert "rounding" in db.error("SELECT * FROM complex_contacts(%s)", source(box(0, 0, 0.3, 2), hook))
    wedge = "POLYGON((1 0,1 1,1.000001 2,3 2,3 0,1 0))"
    assert db.rows("SELECT * FROM complex_contacts(%s)", source(box(0, 0, 1, 2), wedge)) == [("1", "2", 1)]


def test_contacts_above_3d_are_exact_only(db):
    lasting = call("complex_extrude", source(cube((0, 0, 0), (1, 2, 3)), cube((1, 0, 0), (2, 2, 3))), 0, 5)
    assert db.rows("SELECT * FROM complex_contacts(%s)", lasting) == [("1", "2", 30)]
    assert db.error("SELECT * FROM complex_contacts(%s, 0.1)", lasting).startswith("22023")


@pytest.mark.parametrize("tolerance", ["-1", "NaN", "Infinity"])
def test_a_bad_tolerance_is_an_error(db, tolerance):
    db.run(f"CREATE TABLE t AS {source(box(0, 0, 1, 1))}")
    for statement in (
        "SELECT complex_pieces('t', 't', tolerance => '{}')",
        "SELECT complex_clean('t', '{}')",
        "SELECT complex_clean('t', 1, gap_width => '{}')",
        "SELECT complex_contacts('t', '{}')",
        "CALL complex_pieces_into('out', 't', 't', tolerance => '{}')",
    ):
        assert db.error(statement.format(tolerance)).startswith("22023")
