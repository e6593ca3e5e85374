"""Bent, pinched and quadratic elements."""

import itertools
import math
import random

import pytest
from pytest import approx

STEPS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def store(db, nodes, *elements):
    """Each element is a type and the places of its nodes."""
    db.run("CREATE TABLE n (id int, coords float8[]); CREATE TABLE e (id int, type text, nodes int[])")
    for key, node in enumerate(nodes):
        db.run("INSERT INTO n VALUES (%s, %s)", key, list(map(float, node)))
    for key, (kind, own) in enumerate(elements):
        db.run("INSERT INTO e VALUES (%s, %s, %s)", key, kind, list(own))


def measures(db, more=""):
    cells = f"SELECT * FROM complex_from_elements('e', 'n'{more})"
    return dict(db.rows("SELECT feature::int, measure FROM complex_dissolve(%s)", cells))


def trilinear_volume(corners):
    """By Gauss's rule, which is exact for it."""
    total = 0.0
    for at in itertools.product((0.5 - 12**-0.5, 0.5 + 12**-0.5), repeat=3):

        def slope(axis, x, at=at):
            weight = lambda step: math.prod(at[i] if step[i] else 1 - at[i] for i in range(3) if i != axis)  # noqa: E731
            return sum((2 * step[axis] - 1) * weight(step) * p[x] for step, p in zip(STEPS, corners, strict=True))

        (a, b, c), (d, e, f), (g, h, i) = ([slope(axis, x) for x in range(3)] for axis in range(3))
        total += (a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)) / 8
    return abs(total)


@pytest.mark.parametrize("seed", range(3))
def test_thin_folded_and_pinched_hexahedra_have_their_trilinear_volumes_and_do_not_overlap(db, seed):
    rng, places, nodes = random.Random(seed), {}, []
    for i, j in itertools.product(range(5), repeat=2):
        z, lean = rng.gauss(0, 8), rng.gauss(0, 0.02)
        for k in range(4):
            z += rng.choice([0, 1, 2, 3]) if (i + j) % 2 else rng.uniform(1, 3)
            places[i, j, k] = len(nodes)
            nodes.append((100 * i + lean * z, 100 * j - lean * z, z))
    cells = [[places[i + x, j + y, k + z] for x, y, z in STEPS] for i in range(4) for j in range(4) for k in range(3)]
    store(db, nodes, *(("hexahedron", cell) for cell in cells))
    assert measures(db) == {key: approx(trilinear_volume([nodes[n] for n in cell])) for key, cell in enumerate(cells)}
    assert db.rows("SELECT * FROM complex_overlaps($$SELECT * FROM complex_from_elements('e', 'n')$$)") == []


def test_the_policy_decides_on_elements_that_are_flat_or_cross_themselves(db):
    nodes = [*STEPS, (0, 0, -1)]
    flat, crossing = [4, 5, 6, 7, 4, 5, 6, 7], [0, 1, 2, 3, 8, 5, 6, 7]
    store(db, nodes, ("12", range(8)), ("12", flat), ("12", crossing), ("tetra", [0, 1, 2, 3]))
    assert 'feature "1" of "e"' in db.error("SELECT * FROM complex_from_elements('e', 'n')")
    assert measures(db, ", 'skip'") == {0: 1} and "skipped 3 invalid cells" in db.notices[0]
    assert measures(db, ", on_invalid => 'repair'").keys() == {0, 2}


@pytest.mark.parametrize(
    "names, corners, more, measure",
    [
        (("pixel", "8"), [0, 1, 3, 2], 0, 1),
        (("voxel", "VTK_VOXEL"), [0, 1, 3, 2, 4, 5, 7, 6], 0, 1),
        (("line3", "21"), [0, 1], 1, 1),
        (("triangle6", "VTK_QUADRATIC_TRIANGLE"), [0, 1, 2], 3, 0.5),
        (("quad9", "28"), [0, 1, 2, 3], 5, 1),
        (("tetra10", "24"), [0, 1, 3, 4], 6, 1 / 6),
        (("hexahedron20", "vtkQuadraticHexahedron"), range(8), 12, 1),
        (("hexahedron27", "29"), range(8), 19, 1),
        (("wedge15", "26"), [0, 1, 3, 4, 5, 7], 9, 0.5),
        (("pyramid13", "27"), range(5), 8, 1 / 3),
    ],
)
def test_each_type_is_read_by_its_corners(db, names, corners, more, measure):
    store(db, [*STEPS, (0.5, 0, 0), (0.5, -0.1, 0)], *((name, [*corners, *[8] * more]) for name in names))
    assert measures(db) == {0: approx(measure), 1: approx(measure)} and db.notices == []
    db.run("UPDATE e SET nodes = array_replace(nodes, 8, 9) WHERE id = 1")
    assert measures(db)[1] == approx(measure)
    assert any("curved edges of 1 of" in notice for notice in db.notices) == (more > 0)
