"""Circular arcs."""

import math

import pytest
from pytest import approx

from shapes import source

ROW = "SELECT dim, measure, lo, hi FROM complex_dissolve(%s, plan => false)"
# Of the regular polygon of 360 corners in the unit circle.
AREA, LENGTH = 180 * math.sin(math.tau / 360), 720 * math.sin(math.pi / 360)


@pytest.mark.parametrize(
    "wkt, row",
    [
        ("CURVEPOLYGON(CIRCULARSTRING(1 0,-1 0,1 0))", (2, AREA, [-1, -1], [1, 1])),
        ("CURVEPOLYGON(CIRCULARSTRING(5 0,3 4,-5 0,-4 -3,5 0))", (2, 25 * AREA, [-5, -5], [5, 5])),
        (
            "MULTISURFACE(CURVEPOLYGON((-2 -2,2 -2,2 2,-2 2,-2 -2),CIRCULARSTRING(0 1,0 -1,0 1)))",
            (2, 16 - AREA, [-2, -2], [2, 2]),
        ),
        ("CIRCULARSTRING(0 5,-3 -4,5 0)", (1, 3.75 * LENGTH, [-5, -5], [5, 5])),
        ("COMPOUNDCURVE((9 0,1 0),CIRCULARSTRING(1 0,0 -1,-1 0))", (1, 8 + LENGTH / 2, [-1, -1], [9, 0])),
        ("CIRCULARSTRING(0 0,1 1,3 3)", (1, 18**0.5, [0, 0], [3, 3])),
        ("CIRCULARSTRING(0 0,1 1e-300,3 0)", (1, 3, [0, 0], [3, 1e-300])),
        ("CIRCULARSTRING Z (1 0 0,0 1 2,-1 0 4)", (1, math.hypot(LENGTH / 2, 4), [-1, 0, 0], [1, 1, 4])),
    ],
)
def test_an_arc_has_a_vertex_at_each_whole_degree(db, wkt, row):
    assert db.one(ROW, source(wkt)) == (row[0], approx(row[1], rel=1e-12), row[2], row[3])
    assert any("made the arcs" in notice for notice in db.notices)
    cells = db.one("SELECT sum(measure) FROM complex_measure(%s) WHERE dim = %s", source(wkt), row[0])
    assert cells == approx(row[1])


@pytest.mark.needs("postgis")
def test_neighbours_have_the_same_vertices_whichever_points_and_direction_give_their_arc(db):
    pond = "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(25 0,15 20,-24 7),(-24 7,25 0)))"
    lawn = "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(-24 7,-7 24,25 0),(25 0,40 40,-40 40,-24 7)))"
    db.run(f"CREATE TABLE lots AS SELECT id, ST_Translate(wkt, 155000, 463000) AS geom FROM ({source(pond, lawn)}) t")
    db.run("CREATE INDEX ON lots USING gist (geom)")
    assert db.rows("SELECT * FROM complex_overlaps('lots')") == db.rows("SELECT * FROM complex_gaps('lots')") == []
    assert db.one("SELECT measure FROM complex_contacts('lots')") == approx(25 * math.atan2(7, -24), rel=1e-4)
    db.run("CALL complex_pieces_into('out', 'lots', 'lots', batch_size => 1)")
    areas = db.column("SELECT ST_Area(ST_CurveToLine(geom, 999)) FROM lots ORDER BY id")
    assert db.column("SELECT measure FROM out ORDER BY a_feature") == approx(areas, rel=1e-4)


def test_a_row_of_too_many_arcs_is_refused(db):
    circles = "SELECT 'CIRCULARSTRING(0 0' || repeat(',2 0,0 0', 30000) || ')' AS wkt"
    assert "limit of 10000000 vertices" in db.error(ROW, circles)
