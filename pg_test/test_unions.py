"""Unions of many solids, against counted voxels."""

import itertools
import random

import pytest

from shapes import cube


@pytest.mark.parametrize("count, side", [(10, 6), (60, 14), (60, 30), (150, 18), (80, 4)])
def test_boxes_that_overlap_sparsely_or_deeply_cover_the_voxels_of_each(db, count, side):
    """Sparse boxes are united class by class, and deep ones in a cascade."""
    rng = random.Random(count + side)
    corners = [[rng.randrange(side) for _ in range(3)] for _ in range(count)]
    boxes = [(lo, [x + rng.randint(1, 4) for x in lo]) for lo in corners]
    voxels = {voxel for lo, hi in boxes for voxel in itertools.product(*map(range, lo, hi))}
    steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if sum(map(abs, step)) == 1]
    area = sum((x + i, y + j, z + k) not in voxels for x, y, z in voxels for i, j, k in steps)

    db.run("CREATE TABLE boxes AS SELECT 1 AS feature, unnest(%s::text[]) AS wkt", [cube(*box) for box in boxes])
    measures = "SELECT polytope_volume(shape), polytope_area(polytope_boundary(shape)) FROM {} AS u (shape)".format
    for union in (
        "(SELECT polytope_union(polytope(wkt)) FROM boxes)",
        "(SELECT shape FROM complex_polytopes('boxes') p (id, shape))",
    ):
        assert db.one(measures(union)) == pytest.approx((len(voxels), area))
