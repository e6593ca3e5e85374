"""Several shells in one surface, which may share faces, overlap or come twice. Voxels are the judge."""

import itertools
import os
import random

import pytest
from pytest import approx

from shapes import faces, surface

SEEDS = range(2 * int(os.environ.get("CASES", 1)))
ROWS = "SELECT dim, measure FROM complex_dissolve(%s, on_invalid => %s)"


def voxels(boxes):
    return {cell for lo, hi in boxes for cell in itertools.product(*map(range, lo, hi))}


def as_one_surface(boxes, more=()):
    return surface([face for lo, hi in boxes for face in faces(lo, hi)] + list(more))


@pytest.mark.parametrize(
    "boxes",
    [
        [((1, 1, 0), (4, 3, 2)), ((1, 1, 0), (4, 3, 2)), ((0, 0, 0), (3, 4, 1))],
        [((1, 0, 0), (3, 1, 1)), ((0, 0, 0), (3, 1, 1)), ((1, 0, 0), (2, 1, 1))],
        [((0, 0, 0), (3, 2, 2)), ((0, 1, 0), (2, 2, 2)), ((1, 1, 0), (2, 2, 2))],
        [((0, 1, 0), (3, 3, 1)), ((1, 2, 0), (2, 3, 3)), ((1, 2, 0), (3, 3, 3))],
    ],
)
def test_overlapping_parts_with_equal_faces_are_an_error_or_are_united(db, boxes):
    assert db.rows(ROWS, as_one_surface(boxes), "repair") == [(3, approx(len(voxels(boxes))))]
    assert db.error(ROWS, as_one_surface(boxes), "error").startswith("22000")


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_unites_any_boxes_on_one_floor(db, seed):
    """On the floor, none is a cavity."""
    rng = random.Random(f"shells {seed}")

    def draw():
        (x0, x1), (y0, y1) = (sorted(rng.sample(range(4), 2)) for _ in range(2))
        return (x0, y0, 0), (x1, y1, rng.randint(1, 2))

    for _ in range(150):
        boxes = [draw() for _ in range(3)]
        assert db.rows(ROWS, as_one_surface(boxes), "repair") == [(3, approx(len(voxels(boxes))))], boxes


@pytest.mark.parametrize("face", range(6))
def test_a_wall_cancels_while_a_repeated_face_counts_once(db, face):
    boxes = [((2, 1, 0), (3, 2, 2)), ((0, 0, 0), (2, 1, 1)), ((0, 0, 1), (2, 1, 3))]
    assert db.rows(ROWS, as_one_surface(boxes, [faces(*boxes[0])[face]]), "error") == [(3, approx(8))]


def test_a_neighbour_that_is_wound_inward_shares_a_wall(db):
    inward = [face[::-1] for face in faces((1, 0, 0), (3, 1, 1))]
    assert db.rows(ROWS, as_one_surface([((0, 0, 0), (1, 1, 1))], inward), "error") == [(3, approx(3))]


def inward(boxes):
    return [face[::-1] for lo, hi in boxes for face in faces(lo, hi)]


HOUSE = (0, 0, 0), (8, 8, 8)


@pytest.mark.parametrize("inside_out", [False, True])
@pytest.mark.parametrize(
    "parts, cavities, islands",
    [
        ([HOUSE], [((6, 2, 2), (10, 4, 4))], []),
        ([HOUSE], [((7, 7, 7), (10, 10, 10))], []),
        ([HOUSE], [((1, 1, 1), (4, 4, 4)), ((3, 3, 3), (6, 6, 6))], []),
        ([HOUSE], [((1, 1, 1), (9, 7, 7))], [((2, 2, 2), (4, 4, 4))]),
        ([HOUSE, ((7, 1, 1), (12, 3, 3))], [((1, 5, 5), (3, 7, 9))], []),
    ],
)
def test_repair_makes_no_material_of_a_cavity(db, parts, cavities, islands, inside_out):
    volume = len(voxels(parts) - voxels(cavities) | voxels(islands))
    solid = (
        as_one_surface(cavities, inward(parts + islands))
        if inside_out
        else as_one_surface(parts + islands, inward(cavities))
    )
    assert db.rows(ROWS, solid, "repair") == [(3, approx(volume))]
    assert db.one("SELECT polytope_volume(polytope(%s::text, 'repair'))", solid) == approx(volume)
    assert db.volume(solid, 3, "repair") == approx(volume)


def test_a_shell_that_is_wound_inward_and_overlaps_no_part_is_a_part(db):
    solid = as_one_surface([HOUSE], inward([((6, 2, 2), (10, 4, 4)), ((20, 0, 0), (22, 2, 2))]))
    assert db.rows(ROWS, solid, "repair") == [(3, approx(512 - 8 + 8))]


def test_bodies_that_abut_within_a_hair_are_parts_however_they_are_wound(db):
    """A handrail whose balusters reach a thousandth into it. Every other baluster is inside out."""
    rail, hair = ((0, 0, 10), (40, 3, 13)), 2**-10
    balusters = [((x, 1, 0), (x + 1, 2, 10 + hair)) for x in range(1, 40, 4)]
    solid = as_one_surface([rail, *balusters[::2]], inward(balusters[1::2]))
    assert db.rows(ROWS, solid, "repair") == [(3, approx(360 + 10 * 10))]


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_takes_any_cavities_from_a_shell(db, seed):
    """Each cavity has a corner inside the house, and no face in the plane of another."""
    rng = random.Random(f"cavities {seed}")
    house = (0, 0, 0), (14, 14, 14)
    for _ in range(25):
        axes = [rng.sample(range(1, 14), 4) + rng.sample(range(15, 18), 2) for _ in range(3)]
        ends = [[sorted((axis[own], rng.choice([axis[own + 2], axis[own + 4]]))) for axis in axes] for own in range(2)]
        cavities = [tuple(zip(*own, strict=True)) for own in ends]
        if max(len(voxels([cavity])) for cavity in cavities) < 14**3:
            volume = len(voxels([house]) - voxels(cavities))
            assert db.rows(ROWS, as_one_surface([house], inward(cavities)), "repair") == [(3, approx(volume))], cavities
