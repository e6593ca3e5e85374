"""The paper's steps: decomposition, simplex intersection and the sum of terms."""

import math
from fractions import Fraction

import pytest
from pytest import approx

from shapes import BOWTIE, box, call, source


@pytest.fixture
def square(db):
    db.run("""CREATE TABLE corner (id int2, x numeric, y float4);
              INSERT INTO corner VALUES (1, 0, 0), (3, 1, 0), (2, 1, 1), (4, 0, 1);
              CREATE TABLE m (cell int, boundary int8, sigma int2);
              INSERT INTO m VALUES (10, 1, -1), (10, 3, 1), (11, 2, -1), (11, 3, 1), (12, 4, -1), (12, 2, 1),
                (13, 4, -1), (13, 1, 1), (20, 10, 1), (20, 11, -1), (20, 12, -1), (20, 13, 1)""")
    return db.one("SELECT complex_tables('m', 'corner')")


def test_the_square_decomposes_as_in_the_paper(db, square):
    query = "SELECT vertices, coefficient, orientation, volume, coords FROM complex_decompose(%s, %s) WHERE dim = 2"
    assert db.rows(query, square, "vertex") == [
        ([1, 2, 3], -1, -1, 0.5, [[0, 0], [1, 1], [1, 0]]),
        ([1, 2, 4], 1, 1, 0.5, [[0, 0], [1, 1], [0, 1]]),
    ]
    cones = db.rows(query, square, "cone")
    assert [(row[0][0], row[3], row[4][0]) for row in cones] == [(20, 0.25, [0.5, 0.5])] * 4


def test_the_incidence_table_comes_back(db, square):
    assert sorted(db.rows("SELECT * FROM complex_incidence(%s)", square)) == sorted(db.rows("TABLE m"))


def test_a_cube_of_n_dimensions_gives_n_factorial_simplices(db):
    cube = source(box(0, 0, 1, 1))
    for n in range(3, 7):
        db.run(f"CREATE TABLE cube{n} AS SELECT * FROM complex_extrude(%s, 0, 1)", cube)
        cube = f"cube{n}"
        found = db.one("SELECT count(*), sum(volume) FROM complex_decompose(%s) WHERE dim = %s", cube, n)
        assert found == (math.factorial(n), approx(1))


def test_two_triangles_meet_in_the_cells_of_the_paper(db):
    rows = db.rows("""SELECT a_vertices, b_vertices, a_weights, b_weights, coords, measure
                      FROM simplex_intersect('{{40,20},{120,20},{80,100}}', '{{20,40},{140,40},{80,80}}')""")
    cells = {"".join(map(str, a + [3 + j for j in b])): rest for a, b, *rest in rows}
    assert cells.keys() == {
        *["1345", "2345", "1346", "2356", "1236", "12345", "13456", "23456", "12346", "12356", "123456"]
    }
    assert cells["1345"] == [[0.75, 0, 0.25], [0.75, 0.25, 0], [50, 40], 1]
    assert cells["123456"] == [None, None, None, (60 + 30) * 30 / 2 + 30 * 10 / 2]


def test_a_segment_pierces_a_triangle_in_an_exact_point(db):
    row = db.one("SELECT coords, exact FROM simplex_intersect('{{0,0,-1},{1,1,2}}', '{{0,0,0},{9,0,0},{0,9,0}}')")
    assert row == ([float(Fraction(1, 3))] * 2 + [0], ["1/3", "1/3", "0/1"])


@pytest.mark.parametrize("b, sign", [("{{1,1},{5,1},{1,5}}", 1), ("{{1,1},{1,5},{5,1}}", -1)])
def test_the_intersection_has_the_product_of_the_orientations(db, b, sign):
    common = call("simplex_intersect", "{{0,0},{4,0},{0,4}}", b)
    assert db.one("SELECT sum(volume) FROM complex_decompose(%s) WHERE dim = 2", common) == approx(2 * sign)


def test_terms_add_up_to_the_common_area(db):
    a, b = source("POLYGON((0 0,6 0,6 6,3 1,0 6,0 0))"), source(box(1, 2, 5, 5), box(2, -1, 4, 1))
    terms = db.rows("SELECT b_feature, sum(coefficient * measure) FROM complex_overlay_terms(%s, %s) GROUP BY 1", a, b)
    pieces = db.rows("SELECT b_feature, measure FROM complex_overlay(%s, %s, dims => '{2}')", a, b)
    assert dict(terms) == approx(dict(pieces)) == {"1": approx(1.4 * 7 / 3), "2": 2}


def test_terms_take_a_cell_that_crosses_itself(db):
    query = "SELECT abs(sum(coefficient * measure)) FROM complex_overlay_terms(%s, %s)"
    assert db.one(query, source(BOWTIE), source(box(-1, -1, 2, 5))) == approx(4)
