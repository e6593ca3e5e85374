"""Buffers, hulls, centroids and affine images in 2D, which have ways of their own, against the general ways."""

import math
import os
import random

import pytest
from pytest import approx

from shapes import polygon, random_geometry

pytestmark = pytest.mark.needs("postgis")

SEEDS = range(8 * int(os.environ.get("CASES", 1)))
INSTANT = "polytope_at(polytope_buffer(polytope_during(p, '[2030-01-01Z,2030-01-01Z]'), {}, {}), '2030-01-01Z')"


def store_scene(db, seed):
    """Shapes on a coarse grid, noisy rings and a long walk, in part turned and far from the origin."""
    rng = random.Random(f"planar {seed}")
    shapes = [random_geometry(rng) for _ in range(6)]
    for count in 40, 600:
        radii = [4 + rng.gauss(0, 8 / count) for _ in range(count)]
        angles = [2 * math.pi * i / count for i in range(count)]
        shapes.append(polygon([(r * math.cos(a), r * math.sin(a)) for r, a in zip(radii, angles, strict=True)]))
    x, y, heading, walk = 0, 0, 0, []
    for _ in range(300):
        heading += rng.gauss(0, 0.8)
        walk.append(f"{(x := x + 0.1 * math.cos(heading))} {(y := y + 0.1 * math.sin(heading))}")
    shapes.append(f"LINESTRING({','.join(walk)})")
    placed = "ST_Translate(ST_Rotate(wkt::geometry, 0.3), 5e5, 6e6)" if seed % 2 else "wkt"
    db.run(f"CREATE TABLE t AS SELECT polytope({placed}, 'repair') AS p FROM unnest(%s::text[]) wkt", shapes)
    db.run("DELETE FROM t WHERE p IS NULL OR polytope_dim(p) < 0")


@pytest.mark.parametrize("seed", SEEDS)
def test_an_offset_holds_what_is_near_and_nothing_far(db, seed):
    """Exact distances judge the near side, and the sum with a slightly larger ball the far one."""
    store_scene(db, seed)
    distance, error = random.Random(seed).choice([0.1, 0.5, 1, 3]), [0.02, 0.3][seed // 2 % 2]
    grown = f"""SELECT b @> p, polytope_boundary(b) <-> p >= {distance} * (1 - 1e-9),
                       {INSTANT.format(distance * (1 + error), 0.1)} @> b, b::text::polytope = b
                FROM t, polytope_buffer(p, {distance}, {error}) b"""
    assert set(db.rows(grown)) == {(True,) * 4}
    shrunk = f"""SELECT polytope_dim(b) < 0 OR p @> b AND b <-> polytope_boundary(p) >= {distance} * (1 - 1e-9),
                        polytope_dim(core) < 2 OR b @> core, b::text::polytope = b
                 FROM t, polytope_buffer(p, -{distance}, {error}) b, {INSTANT.format(-distance * (1 + error), 0.1)} core
                 WHERE polytope_dim(p) = 2 AND polytope_length(p) = 0 AND polytope_measure(p, 0) = 0"""
    assert set(db.rows(shrunk)) == {(True,) * 3}


@pytest.mark.parametrize("turn", [0, 0.3, 1, 2.5])
@pytest.mark.parametrize("parts", [1, 400])
def test_straight_sides_move_by_the_distance(db, turn, parts):
    lot = f"ST_Segmentize(ST_MakeEnvelope(0, 0, 50, 25), 50.0 / {parts})"
    db.run(f"CREATE TABLE t AS SELECT polytope(ST_Rotate({lot}, {turn})) AS p")
    assert db.one("SELECT polytope_area(polytope_buffer(p, -12)) FROM t") == approx(26, rel=1e-8)
    beside = f"polytope(ST_Rotate(ST_MakeLine(ST_Point(0, 37.001), ST_Point(50, 37.001)), {turn}))"
    assert db.one(f"SELECT polytope_buffer(p, 12) <-> {beside} FROM t") == approx(0.001, abs=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_hulls_centroids_and_images_are_those_of_a_flat_shape_in_space(db, seed):
    store_scene(db, seed)
    lifted, back = "polytope_extrude(p, 0, 0)", "polytope_project({}, '{{1,2}}')".format
    same = [f"polytope_hull(p) = {back(f'polytope_hull({lifted})')}"]
    for a, b, c, d in (0.8, -0.6, 0.6, 0.8), (0, 1, 1, 0), (3, 0.1, 0.2, -1 / 3):
        in_space = f"polytope_transform({lifted}, ARRAY[[{a},{b},0],[{c},{d},0],[0,0,1]], '{{0.1,7,0}}')"
        same.append(f"polytope_transform(p, ARRAY[[{a},{b}],[{c},{d}]], '{{0.1,7}}') = {back(in_space)}")
    assert set(db.rows(f"SELECT {', '.join(same)} FROM t")) == {(True,) * 4}
    for own, general in db.rows(f"SELECT polytope_centroid(p), polytope_centroid({lifted}) FROM t"):
        assert own == approx(general[:2], abs=1e-8)
