"""complex_overlaps."""

import itertools

import pytest
from pytest import approx

from shapes import box, call, cube, source, voronoi

ROWS = "SELECT features, dim, measure FROM complex_overlaps(%s, %s) ORDER BY 2, 1"


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("seed", [1, 2])
def test_the_sets_are_those_of_the_faces_of_the_noded_outlines(db, seed):
    db.run(f"CREATE TABLE t AS SELECT id, ST_Buffer(geom, 9, 2) AS geom FROM ({voronoi(seed, 60)}) v")
    expected = db.rows(
        """SELECT features, sum(ST_Area(f.geom)), sum(ST_Perimeter(f.geom)), count(*)
           FROM (SELECT (ST_Dump(ST_Polygonize(g))).geom FROM (SELECT ST_Union(ST_Boundary(geom)) AS g FROM t) u) f,
           LATERAL (SELECT array_agg(id ORDER BY id) AS features FROM t
                    WHERE ST_Contains(t.geom, ST_PointOnSurface(f.geom))) c
           WHERE cardinality(features) > 1 GROUP BY 1 ORDER BY 1"""
    )
    rows = db.rows(
        """SELECT features::int[], measure, 2 * measure / width, ST_Area(wkb::geometry), ST_SRID(wkb::geometry)
           FROM complex_overlaps('t', with_wkb => true) ORDER BY 1"""
    )
    near = lambda x: approx(x, rel=1e-6, abs=1e-6)  # noqa: E731
    assert rows == [(keys, near(area), near(rim), near(area), 28992) for keys, area, rim, _ in expected]
    assert db.one("SELECT count(*) FROM complex_overlaps('t', components => true)") == sum(row[3] for row in expected)
    total = db.one("SELECT measure FROM complex_dissolve('SELECT 0 AS feature, geom FROM t')")
    assert db.one("SELECT sum(measure) FROM complex_overlaps('t', 1)") == approx(total)


def test_keys_are_sorted_as_keys_and_what_only_touches_is_left_out(db):
    claims = source(box(0, 0, 4, 4), box(2, 0, 6, 4), box(3, 3, 5, 9), box(6, 0, 7, 1))
    layer = f"SELECT (ARRAY['b', '10', '9', 'a'])[id] AS id, wkt FROM ({claims}) t"
    assert db.rows(ROWS, layer, 2) == [(["10", "b"], 2, 7), (["9", "10"], 2, 1), (["9", "10", "b"], 2, 1)]
    assert db.rows(ROWS, layer, 3) == [(["9", "10", "b"], 2, 1)] and db.rows(ROWS, layer, 4) == []
    assert db.error(ROWS, layer, 0).startswith("22023")


@pytest.mark.parametrize("n", [3, 4])
def test_the_width_tells_a_hairline_from_a_clash(db, n):
    model = source(cube((0, 0, 0), (8, 1, 3)), cube((2, -1, 1), (3, 2, 2)), cube((0, 0, 2.999), (8, 4, 4)))
    if n == 4:
        model = call("complex_extrude", model, 0, 1)
    rows = db.rows("SELECT features, dim, measure, width FROM complex_overlaps(%s) ORDER BY 1", model)
    assert rows == [(["1", "2"], n, 1, approx(1 / n)), (["1", "3"], n, approx(0.008), approx(0.001, rel=0.01))]


def test_each_dimension_is_partitioned_by_itself(db):
    both = "GEOMETRYCOLLECTION(LINESTRING({}),{})"
    layer = source(
        both.format("11 1,13 1", box(0, 0, 4, 4)),
        both.format("1 1,6 1", box(10, 0, 14, 4)),
        "LINESTRING(3 1,9 1,9 -5)",
        "LINESTRING(7 0,7 2)",
        "MULTIPOINT(2 2,20 20)",
    )
    assert db.rows(ROWS, layer, 1) == [
        (["1", "5"], 0, 1),
        (["5"], 0, 1),
        (["1", "2"], 1, 4),
        (["1", "2", "3"], 1, 1),
        (["2", "3"], 1, 2),
        (["3"], 1, 9),
        (["4"], 1, 2),
        (["1"], 2, 16),
        (["2"], 2, 16),
    ]


def test_a_stack_of_equal_features_is_one_row(db):
    for shape, size in (box(0, 0, 2, 2), 4), (cube((0, 0, 0), (2, 2, 2)), 8):
        rows = db.rows("SELECT cardinality(features), measure FROM complex_overlaps(%s, 1)", source(*[shape] * 40))
        assert rows == [(40, size)]


def test_plan_decides_whether_polygons_at_two_heights_overlap(db):
    floors = source(*(f"POLYGON Z ((0 0 {z},2 0 {z},2 2 {z},0 0 {z}))" for z in (0, 3)))
    assert "plan => true" in db.error(ROWS, floors, 2)
    assert db.rows("SELECT FROM complex_overlaps(%s, plan => false)", floors) == []
    assert db.one("SELECT measure FROM complex_overlaps(%s, plan => true)", floors) == 2


def test_the_width_is_in_metres_on_the_ellipsoid(db):
    layer = source(box(0, 0, 1, 1), box(0.9999, 0, 2, 1))
    assert db.one("SELECT width FROM complex_overlaps(%s, ellipsoid => true)", layer) == approx(11.13, rel=1e-3)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_point_within_features_of_several_dimensions_has_one_row_with_all(db, order):
    shapes = [
        "GEOMETRYCOLLECTION(POINT(9 9),LINESTRING(0 1,2 1))",
        f"GEOMETRYCOLLECTION(POINT(9 9),{box(0, 0, 2, 2)})",
        "POINT(1 1)",
    ]
    points = "SELECT cardinality(features), lo FROM complex_overlaps(%s) WHERE dim = 0 ORDER BY 1"
    assert db.rows(points, source(*(shapes[index] for index in order))) == [(2, [9, 9]), (3, [1, 1])]
