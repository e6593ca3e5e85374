"""complex_overlay and complex_arrange."""

import math
from fractions import Fraction

import pytest
from pytest import approx

from shapes import box, call, cube, grid, polygon, source, voronoi

A, B = source(box(0, 0, 2, 2)), source(box(1, 1, 3, 3))


@pytest.mark.parametrize(
    "mode, counts, areas",
    [
        ("intersection", [4, 4, 1], {("1", "1"): 1}),
        ("union", [10, 12, 3], {("1", "1"): 1, ("1", None): 3, (None, "1"): 3}),
        ("difference", [6, 6, 1], {("1", None): 3}),
        ("symmetric_difference", [10, 12, 2], {("1", None): 3, (None, "1"): 3}),
        ("identity", [7, 8, 2], {("1", "1"): 1, ("1", None): 3}),
    ],
)
def test_each_mode(db, mode, counts, areas):
    db.run("CREATE TABLE r AS SELECT * FROM complex_overlay(%s, %s, %s)", A, B, mode)
    assert db.counts("r") == counts
    assert {
        (a, b): area for a, b, area in db.rows("SELECT a_feature, b_feature, measure FROM r WHERE dim = 2")
    } == areas
    assert db.rows("SELECT * FROM complex_validate('r')") == []
    assert db.rows("SELECT * FROM complex_overlay(%s, %s, %s, solver => 'kkt')", A, B, mode) == db.rows("TABLE r")
    chosen = db.rows("SELECT * FROM complex_overlay(%s, %s, %s, dims => '{2,0,7}')", A, B, mode)
    assert chosen == db.rows("SELECT * FROM r WHERE dim <> 1")


def test_empty_sources(db):
    nothing = source(None, "POLYGON EMPTY", "GEOMETRYCOLLECTION(POINT EMPTY)")
    assert db.counts("complex_overlay(%s, %s)", A, nothing) == []
    assert db.counts("complex_overlay(%s, %s, 'union', with_wkb => true)", nothing, nothing) == []
    assert db.counts("complex_overlay(%s, %s, 'union')", nothing, source(cube((0, 0, 0), (1, 1, 1)))) == [8, 12, 6, 1]


def test_a_stored_result_feeds_the_next_overlay_without_rounding(db):
    slope = source("LINESTRING(0 0,3 1)")
    db.run("CREATE TABLE cut AS SELECT * FROM complex_overlay(%s, %s)", slope, source(box(1, -5, 2, 5)))
    assert sorted(db.column("SELECT exact FROM cut WHERE dim = 0")) == [["1/1", "1/3"], ["2/1", "2/3"]]
    assert db.common("cut", slope, 1) == approx(math.sqrt(10) / 3)
    assert db.common("SELECT cell, boundary, sigma, coords FROM cut", slope, 1) == 0


def area(points):
    points = [tuple(map(Fraction, point)) for point in points]
    return abs(sum(p[0] * q[1] - p[1] * q[0] for p, q in zip(points, points[1:] + points[:1], strict=True))) / 2


@pytest.mark.parametrize("toward", [-math.inf, math.inf])
def test_neighbours_whose_common_vertex_is_off_by_an_ulp(db, toward):
    p, q = (-512.3071, 7.90213), (-511.98402, -3.3301)
    moved = (q[0], math.nextafter(q[1], toward))
    left, right = polygon([p, (-530.1, 7.1), (-529.7, -4.2), q]), polygon([p, moved, (-490.2, -2.9), (-490.9, 8.8)])
    common = db.common(source(left), source(right), 2)
    if toward < 0:
        assert common == approx(float(area([p, q, moved])), rel=1e-9, abs=0) and 0 < common < 1e-15
    else:
        assert common == 0


def test_a_sliver_has_its_exact_area(db):
    corners = [(446453.0, 0.0), (446553.0, 70.0), (446503.0, math.nextafter(35.0, 99))]
    assert db.common(source(polygon(corners)), source(box(0, -1, 1e6, 99)), 2) == approx(
        float(area(corners)), rel=1e-9, abs=0
    )


def test_polygons_that_overlap_in_one_place_and_touch_in_another(db):
    a, b = source("POLYGON((0 0,2 4,4 2,4 8,0 8,0 0))"), source(box(0, 0, 4, 2))
    assert db.common(a, b, 2) == 1
    assert db.one("SELECT count(*) FROM complex_overlay(%s, %s) WHERE coords = '{4,2}'", a, b) == 1


def test_a_line_that_leaves_a_cube_through_its_top(db):
    assert db.common(source(cube((0, 0, 0), (4, 4, 4))), source("LINESTRING Z (-3 1 0,6 1 9)"), 1) == approx(
        math.sqrt(2)
    )


def test_two_cubes_that_share_a_face_meet_in_that_face(db):
    a, b = source(cube((0, 0, 0), (2, 3, 5))), source(cube((2, 0, 0), (4, 3, 5)))
    assert db.counts("complex_overlay(%s, %s)", a, b) == [4, 4, 1]
    assert db.common(a, b, 2) == 15


def test_the_two_arms_of_a_c_are_one_cell_of_two_components(db):
    c = call("complex_extrude", source("POLYGON((0 0,5 0,5 1,1 1,1 2,5 2,5 4,0 4,0 0))"), 0, 1)
    query = "SELECT measure FROM complex_overlay(%s, %s, dims => '{3}', components => %s) ORDER BY 1"
    block = source(cube((3, -1, -1), (4, 5, 5)))
    assert db.column(query, c, block, False) == [3]
    assert db.column(query, c, block, True) == [1, 2]


def test_two_non_convex_bodies_in_4d_from_the_papers_tables(db):
    shapes = {
        "a": "POLYGON((0 0,2 0,2 1,1 1,1 2,0 2,0 0))",
        "b": "POLYGON((0.5 0.5,3 0.5,3 3,2 3,2 1.5,0.5 1.5,0.5 0.5))",
    }
    for name, wkt in shapes.items():
        db.run(f"CREATE TABLE {name} AS {call('complex_product', source(wkt), source(wkt))}")
        db.run(f"""CREATE TABLE {name}_m AS SELECT * FROM complex_incidence('{name}');
                   CREATE TABLE {name}_v AS SELECT cell AS id, coords[1] AS x, coords[2] AS y, coords[3] AS z,
                     coords[4] AS t FROM {name} WHERE dim = 0""")
    a, b = db.one("SELECT complex_tables('a_m', 'a_v'), complex_tables('b_m', 'b_v')")
    assert db.common(a, b, 4) == approx((0.75 + 0.25) ** 2)


def test_a_piece_under_two_features_appears_once_for_each(db):
    layer, b = source(box(0, 0, 2, 2), box(1, 0, 3, 2), box(3, 0.5, 4, 1)), source(box(0, 1, 5, 3))
    query = "SELECT a_feature, sum(measure) FROM complex_overlay(%s, %s, 'union', dims => '{2}') GROUP BY 1"
    assert dict(db.rows(query, layer, b)) == {"1": 4, "2": 4, "3": 0.5, None: 7}
    assert db.common(call("complex_overlay", b, layer, "difference"), b, 2) == 7
    pieces = db.rows(
        "SELECT features, feature, cardinality(cells), measure FROM complex_arrange(%s) WHERE dim = 2", layer
    )
    assert sorted(pieces) == [(["1"], "1", 1, 2), (["1", "2"], None, 2, 2), (["2"], "2", 1, 2), (["3"], "3", 1, 0.5)]


def test_a_layer_against_itself_is_itself(db):
    db.run(f"CREATE TABLE g AS {grid(5)}")
    assert db.one("SELECT count(*), bool_and(a_cell = b_cell) FROM complex_overlay('g', 'g', 'union')") == (121, True)


@pytest.mark.needs("postgis")
def test_areas_agree_with_postgis(db):
    db.run(f"CREATE TABLE a AS {voronoi(1, 400)}; CREATE TABLE b AS {voronoi(2, 40)}")
    ours = db.rows("SELECT a_feature::int, b_feature::int, measure FROM complex_overlay('a', 'b', dims => '{2}')")
    peer = db.rows(
        "SELECT a.id, b.id, ST_Area(ST_Intersection(a.geom, b.geom)) FROM a JOIN b ON ST_Intersects(a.geom, b.geom)"
    )
    assert len(peer) > 600
    assert {row[:2]: row[2] for row in ours} == approx({row[:2]: row[2] for row in peer}, abs=1e-6)


@pytest.mark.parametrize("mode", ["intersection", "identity", "union"])
def test_a_line_or_point_on_one_border_keeps_the_feature_around_it(db, mode):
    things, zones = source("LINESTRING(4 1,4 3)", "POINT(3 4)"), source(box(0, 0, 4, 4), box(2, -2, 8, 8))
    query = "SELECT a_feature, b_feature FROM complex_overlay(%s, %s, %s) WHERE a_feature || b_feature <> '' ORDER BY 1"
    assert db.rows(query, things, zones, mode) == [("1", "2"), ("2", "2")]


def test_a_stack_of_equal_features_gives_a_piece_for_each(db):
    stack = source(*[box(0, 0, 2, 2)] * 300, *["POINT(9 9)"] * 300)
    query = """SELECT dim, count(DISTINCT a_feature), sum(measure) FROM complex_overlay(%s, %s, 'union')
               WHERE dim = 2 OR coords = '{9,9}' GROUP BY 1 ORDER BY 1"""
    assert db.rows(query, stack, B) == [(0, 300, 300), (2, 300, 300 * 4 + 3)]


def test_points_between_the_teeth_of_a_comb(db):
    teeth = [point for y in range(0, 2000, 2) for point in ((9, y), (9, y + 1), (1, y + 1), (1, y + 2))]
    comb = source(polygon([(0, 0), *teeth, (0, 2000)]))
    points = """SELECT i AS id, format('POINT(%s %s)', i * 7 % 10 + 0.5, i * 37 % 2000 + 0.5) AS wkt
                FROM generate_series(1, 900) i"""
    inside = [i for i in range(1, 901) if i * 7 % 10 == 0 or i * 7 % 10 < 9 and i * 37 % 2 == 0]
    assert db.column("SELECT b_feature::int FROM complex_overlay(%s, %s) ORDER BY 1", comb, points) == inside
