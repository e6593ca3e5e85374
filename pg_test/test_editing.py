"""Rounding, faces, solids between surfaces, affine maps, and splitting and merging."""

import math
import random

import numpy as np
import pytest

from values import brick, draw_hulls, store_hulls

pytestmark = pytest.mark.needs("postgis")
VERTICES = "SELECT coords, exact FROM polytope_cells(%s) WHERE dim = 0"


def turned(rng, n):
    """A seeded rotation, as a matrix for SQL."""
    return np.linalg.qr(np.array([[rng.gauss(0, 1) for _ in range(n)] for _ in range(n)]))[0].tolist()


def scenes(db, n, count, dims=None):
    """Unions of convex sets that are turned, so that their vertices are fractions."""
    rng = random.Random(n)
    store_hulls(db, "drawn", [draw_hulls(rng, n, 4, dims) for _ in range(2 * count)])
    pair = """SELECT polytope_union(polytope_transform(a.shape, %s), polytope_transform(b.shape, %s))::text
              FROM drawn a, drawn b WHERE (a.id, b.id) = (%s, %s)"""
    return [db.one(pair, turned(rng, n), turned(rng, n), 2 * case, 2 * case + 1) for case in range(count)]


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("grid", [0.001, 0.1, 0.25])
def test_rounding_is_sound_and_keeps_its_bound(db, n, grid):
    for shape in scenes(db, n, 25):
        rounded = db.one("SELECT polytope_round(%s, %s)::text", shape, grid)
        # Reading the text checks the value anew.
        vertices = db.rows(VERTICES, rounded)
        assert all(
            exact is None and coords == [round(round(x / grid) * grid, 3) for x in coords] for coords, exact in vertices
        )
        assert db.one(
            """SELECT coalesce(bool_and(polytope_dwithin(%s, polytope_point(VARIADIC coords), %s)), true)
                         FROM polytope_cells(%s) WHERE dim = 0""",
            shape,
            2 * grid,
            rounded,
        )
        change, border = db.one(
            """SELECT polytope_measure(polytope_difference(a, b), %s) + polytope_measure(polytope_difference(b, a), %s),
                                          polytope_measure(polytope_boundary(a), %s)
                                   FROM polytope(%s::text) a, polytope(%s::text) b""",
            n,
            n,
            n - 1,
            shape,
            rounded,
        )
        assert change <= grid * border + 20 * grid**2
        assert db.one("SELECT polytope_round(p, %s) = p FROM polytope(%s::text) p", grid, rounded)


def test_rounding_ends_the_growth_of_a_value(db):
    shape, rng = db.one(f"SELECT {brick((0, 0, 0), (4, 4, 4))}::text"), random.Random(2)
    for _ in range(8):
        step = f"SELECT polytope_intersection(polytope_transform(%s, %s), {brick((-4, -4, -4), (4, 4, 4))})::text"
        shape = db.one(step, shape, turned(rng, 3))
    before, after, volumes = db.one(
        """SELECT pg_column_size(p), pg_column_size(r), ARRAY[polytope_volume(p), polytope_volume(r)]
                                       FROM polytope(%s::text) p, polytope_round(p, 0.001) r""",
        shape,
    )
    assert after < before and volumes[1] == pytest.approx(volumes[0], rel=1e-3)


def test_rounding_keeps_lines_and_drops_what_is_too_thin(db):
    rounded = "SELECT polytope_round(%s, 1)::text"
    assert db.one(rounded, "SRID=28992;LINESTRING(5.2 0.1,2.9 4.4,0 0)") == "SRID=28992;LINESTRING(5 0,3 4,0 0)"
    assert db.one(rounded, "POLYGON((0 0,9 0.1,9 0.3,0 0))") == "GEOMETRYCOLLECTION EMPTY"
    assert db.one(f"SELECT polytope_dim(polytope_round({brick((0, 0, 0), (5, 5, 0.2))}, 1))") == -1
    assert "is not a grid" in db.error("SELECT polytope_round('POINT(1 2)', 0)")
    assert "cannot round a value in 2D with time" in db.error(
        "SELECT polytope_round(polytope_track('POINT M(1 2 3)'), 1)"
    )


@pytest.mark.parametrize("n", [2, 3, 4])
def test_faces_obey_the_divergence_theorem(db, n):
    for shape in scenes(db, n, 12 if n < 4 else 3, [n]):
        solid = db.one(
            """SELECT coalesce(polytope_union(p), 'POINT EMPTY')::text FROM polytope_parts(%s) p
               WHERE polytope_dim(p) = %s""",
            shape,
            n,
        )
        faces = db.rows("SELECT normal, measure, polytope_centroid(face) FROM polytope_faces(%s)", solid)
        assert all(math.hypot(*normal) == pytest.approx(1) for normal, _, _ in faces)
        assert np.abs(sum(np.array(normal) * measure for normal, measure, _ in faces)).max() < 1e-8
        volume = sum(np.dot(normal, centre) * measure for normal, measure, centre in faces) / n
        assert volume == pytest.approx(db.one("SELECT polytope_measure(%s, %s)", solid, n), abs=1e-8)


def test_a_face_is_flat_connected_and_as_large_as_can_be(db):
    faces = "SELECT normal, measure FROM polytope_faces({}) ORDER BY 1, 2".format
    fork = "polytope_extrude('POLYGON((0 0,1 0,3 0,3 2,2 2,2 1,1 1,1 2,0 2,0 0))', 0, 1)"
    assert [measure for normal, measure in db.rows(faces(fork)) if normal[1]] == [3, 1, 1, 1]
    chequered = f"polytope_union({brick((0, 0, 0), (1, 1, 1))}, {brick((1, 1, 0), (2, 2, 1))})"
    assert len(db.rows(faces(chequered))) == 12
    roof = "'TIN Z(((0 0 0,0 4 0,4 4 3,0 0 0)),((0 0 0,4 0 3,4 4 3,0 0 0)),((4 0 3,8 0 3,4 4 3,4 0 3)))'"
    assert db.rows(faces(roof)) == [(pytest.approx([-0.6, 0, 0.8]), 20), ([0, 0, 1], 8)]
    assert db.rows(faces("'LINESTRING Z(0 0 0,1 1 1)'")) == []
    assert "has no faces" in db.error(faces("polytope_track('POINT M(1 2 3)')"))


def test_faces_on_the_globe_are_the_same_across_the_antimeridian(db):
    shed = """SELECT normal, measure FROM polytope_faces(polytope_extrude(polytope(
                ST_Translate('SRID=4326;POLYGON((0 60,0.001953125 60,0 60.0009765625,0 60))', %s, 0)), 0, 5))
                ORDER BY 1"""
    home, away = db.rows(shed, 10), db.rows(shed, 180 - 2**-10)
    assert len(home) == len(away) == 5 and home[-1][0] == pytest.approx([0.707, 0.707, 0], abs=0.002)
    assert [[*normal, measure] for normal, measure in away] == [
        pytest.approx([*normal, measure]) for normal, measure in home
    ]


def terrain(rng, origin, count, step):
    heights = [[rng.uniform(-9, -5) for _ in range(count + 1)] for _ in range(count + 1)]
    cells = [(i, j) for i in range(count) for j in range(count) if rng.random() > 0.1]
    triangles = [[(i, j), other, (i + 1, j + 1), (i, j)] for i, j in cells for other in [(i + 1, j), (i, j + 1)]]
    corner = "{} {} {}".format
    rings = (",".join(corner(origin + i * step, origin + j * step, heights[i][j]) for i, j in own) for own in triangles)
    return "TIN Z(" + ",".join(f"(({ring}))" for ring in rings) + ")"


@pytest.mark.parametrize("seed", range(8))
def test_the_solid_between_terrains_is_the_difference_of_their_sweeps(db, seed):
    rng = random.Random(seed)
    upper, lower = terrain(rng, 0, 4, 2), terrain(rng, rng.choice([0, 1.3]), 3, rng.choice([2, 1.7]))
    cut, expected = db.one(
        """
        SELECT polytope_volume(polytope_between(u, l)),
               polytope_volume(polytope_intersection(polytope_sweep(u, 'LINESTRING Z(0 0 0,0 0 -50)'),
                                                     polytope_sweep(l, 'LINESTRING Z(0 0 0,0 0 50)')))
        FROM polytope(%s::text) u, polytope(%s::text) l""",
        upper,
        lower,
    )
    assert cut == pytest.approx(expected) and cut > 0


def test_between_takes_cliffs_overhangs_and_profiles(db):
    floor = "POLYGON Z((0 0 0,9 0 0,9 1 0,0 1 0,0 0 0))"
    between = "SELECT polytope_volume(polytope_between(%s, %s))"

    def strip(*profile):
        faces = (
            f"(({x} 0 {z},{u} 0 {w},{u} 1 {w},{x} 1 {z},{x} 0 {z}))"
            for (x, z), (u, w) in zip(profile, profile[1:], strict=False)
        )
        return f"POLYHEDRALSURFACE Z({','.join(faces)})"

    assert db.one(between, strip((0, 1), (2, 1), (2, 3), (4, 3)), floor) == 8
    assert db.one(between, strip((0, 1), (3, 1), (2, 3), (4, 3)), floor) == 8
    assert db.one(between, floor, floor) == 0
    assert db.one("SELECT polytope_area(polytope_between('LINESTRING(0 -1,4 3)', 'LINESTRING(0 0,3 0)'))") == 2
    assert "argument lower is not a surface" in db.error(between, floor, "POLYGON((0 0,1 0,1 1,0 0))")


def test_each_form_of_matrix_has_its_meaning(db):
    box, trip = brick((0, 0, 0), (2, 3, 4)), "polytope_track('LINESTRING M(0 0 10,1 2 20)')"
    hi = "SELECT polytope_hi(polytope_transform({}, %s, %s))".format
    assert db.one(hi(box), None, [1, 2, 3]) == [3, 5, 7]
    assert db.one(hi(box), [[0, -1, 0, 10], [1, 0, 0, 20], [0, 0, 1, 30], [0, 0, 0, 1]], [1, 1, 1]) == [11, 23, 35]
    assert db.one(hi(box), [[1, 0, 2, 5], [0, 1, 0, 0], [0, 0, 0, 1]], None) == [15, 3]
    assert db.one(hi(box), [[0, 0, 2]], [1]) == [9]
    assert db.one(hi(trip), None, [5, 5]) == [6, 7, 20]
    assert db.one(hi(trip), None, [5, 5, 5]) == [6, 7, 25]
    assert db.one(hi(trip), [[2, 0], [0, 3]], [1, 1]) == [3, 7, 20]
    assert db.one(hi(trip), [[1, 1]], None) == [3, 20]
    assert db.one(hi(trip), [[1, 0, 1], [0, 1, 0], [0, 0, 1]], None) == [21, 2, 20]
    assert (
        db.one(f"SELECT polytope_srid(polytope_transform(polytope_set_srid({box}, 28992), '{{{{1,0,2}},{{0,1,0}}}}'))")
        == 28992
    )
    assert "homogeneous" in db.error(hi(box), [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 1, 1]], None)
    assert "singular" in db.error(hi(box), [[1, 0, 2], [2, 0, 4]], None)


LOT = """POLYGON((2683412.35 1247893.12,2683423.34 1247897.94,2683420.12 1247905.27,2683409.13 1247900.45,
         2683412.35 1247893.12))"""


@pytest.mark.parametrize("whole", ["polytope(lot)", "polytope_extrude(polytope(lot), 408.15, 410.85)"])
def test_a_line_from_side_to_side_splits_and_the_parts_merge_into_the_original(db, whole):
    rows = db.rows(
        f"""
        SELECT parts, merged = whole, polytope(polytope_wkb(merged)) = whole
        FROM ST_GeomFromText(%s) lot, ST_ExteriorRing(lot) ring, {whole} whole, generate_series(1, 19) i,
             ST_MakeLine(ST_LineInterpolatePoint(ring, i / 70.), ST_LineInterpolatePoint(ring, 0.51 + i / 90.)) wall,
             LATERAL (SELECT count(*) parts, polytope_union(p) merged
             FROM polytope_split(whole, polytope(wall)) p) s""",
        LOT,
    )
    assert rows == [(2, True, True)] * 19


@pytest.mark.parametrize("z", ["", " 7.1"])
def test_a_line_splits_where_a_point_or_an_end_was_rounded_onto_it(db, z):
    rows = db.rows(
        """
        SELECT parts, merged = polytope(road), polytope_wkb(merged) = polytope_wkb(polytope(road))
        FROM ST_GeomFromEWKT(%s) road, generate_series(1, 19) i, ST_LineInterpolatePoint(road, i / 20.3) spot,
             unnest(ARRAY[spot, ST_Force2D(spot), ST_MakeLine(ST_Translate(spot, 3, -1), spot)]) blade,
             LATERAL (SELECT count(*) parts, polytope_union(p) merged
                      FROM polytope_split(polytope(road), polytope(blade)) p) s""",
        f"LINESTRING(61204.37 402117.58{z},61234.37 402157.53{z and ' 9.4'})",
    )
    assert [row[:2] for row in rows] == [(2, True)] * 57 and sum(row[2] for row in rows) > 50


def test_a_blade_that_misses_by_more_does_not_cut(db):
    count = "SELECT count(*) FROM polytope_split(%s, %s)"
    square = "POLYGON((0 0,10 0,10 10,0 10,0 0))"
    assert [db.one(count, square, f"LINESTRING(5 {gap},5 11)") for gap in (1e-12, 1e-10)] == [2, 1]
    assert [db.one(count, "LINESTRING(0 0,10 0)", f"POINT(5 {gap})") for gap in (1e-12, 1e-10)] == [2, 1]
    assert db.one(count, square, "MULTILINESTRING((0 0,10 3),(3.3 0.9900000000001,3.3 11))") == 3
