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
