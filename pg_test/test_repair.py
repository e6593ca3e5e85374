"""on_invalid => 'repair' for polygons."""

import random
import re

import pytest
from pytest import approx

from shapes import call, ring, source

FAULTY = [
    ("POLYGON((0 0,9 0,9 9,0 9,0 0),(1 1,4 1,4 4,1 4,1 1),(3 3,6 3,6 6,3 6,3 3))", 81 - 17),
    ("POLYGON((0 0,9 0,9 9,0 9,0 0),(1 1,8 1,8 8,1 8,1 1),(3 3,6 3,6 6,3 6,3 3))", 81 - 49),
    ("POLYGON((0 0,5 0,5 5,0 5,0 0),(4 1,8 1,8 2,4 2,4 1))", 24),
    ("POLYGON((0 0,5 0,5 5,0 5,0 0),(7 1,8 1,8 3,7 3,7 1))", 27),
    ("MULTIPOLYGON(((0 0,9 0,9 9,0 9,0 0)),((1 1,5 5,5 1,1 5,1 1)))", 81),
]


@pytest.mark.parametrize("wkt, area", FAULTY)
def test_holes_stay_holes_in_every_function_and_layout(db, wkt, area):
    rows, cover = source(wkt), source("POLYGON((-1 -1,30 -1,-1 30,-1 -1))")
    trusted = call("complex_from_geometry", rows, True, 0, "trust")
    upright = call("complex_transform", trusted, "{{1,0},{0,0},{0,1}}")
    with_z = source(re.sub(r"(\d \d)", r"\1 5", wkt))
    assert [db.volume(own, 2, "repair") for own in (rows, trusted, upright)] == [area] * 3
    assert db.one("SELECT measure FROM complex_dissolve(%s, on_invalid => 'repair')", with_z) == area
    assert db.one("SELECT measure FROM complex_pieces(%s, %s, on_invalid => 'repair')", rows, cover) == area
    db.run("CALL complex_overlay_into('out', %s, %s, on_invalid => 'repair')", rows, cover)
    assert db.one("SELECT measure FROM out") == area


def test_every_open_ring_is_closed(db):
    rows = source("MULTIPOLYGON(((0 0,8 0,8 8,0 8),(1 1,2 1,2 2,1 2),(5 5,7 5,7 7)),((9 0,11 0,9 1)))")
    assert db.volume(rows, 2, "repair") == 64 - 1 - 2 + 1 and "repaired" in db.notices[0]
    assert db.one("SELECT measure FROM complex_dissolve(%s, on_invalid => 'repair')", rows) == 62


def test_a_hole_that_covers_its_shell_leaves_nothing(db):
    assert db.volume(source("POLYGON((1 1,2 1,1 2,1 1),(0 0,9 0,0 9,0 0))"), 2, "repair") is None
    assert "skipped" in db.notices[0]


def random_polygons(rng, corners, size):
    def points():
        x, y = rng.randrange(size), rng.randrange(size)
        return [(x + rng.uniform(0, size), y + rng.uniform(0, size)) for _ in range(corners)]

    return [[points() for _ in range(rng.randint(1, 3))] for _ in range(rng.randint(1, 2))]


def multipolygon(polygons):
    return "MULTIPOLYGON(" + ",".join(f"({','.join(map(ring, rings))})" for rings in polygons) + ")"


@pytest.mark.needs("postgis")
def test_random_rings_give_what_st_makevalid_gives_wherever_they_start(db):
    rng = random.Random(4)
    shapes = [random_polygons(rng, rng.randint(3, 5), 9) for _ in range(400)]
    turned = [[[(points[1:] + points[:1])[::-1] for points in rings] for rings in shape] for shape in shapes]
    db.run(f"CREATE TABLE t AS {source(*map(multipolygon, shapes))}")
    peer = dict(db.rows("SELECT id::text, ST_Area(ST_MakeValid(wkt::geometry, 'method=structure')) FROM t"))
    for rows in "t", source(*map(multipolygon, turned)):
        ours = dict(db.rows("SELECT feature, measure FROM complex_measure(%s, 'repair') WHERE dim = 2", rows))
        assert {key: ours.get(key, 0) for key in peer} == approx(peer, abs=1e-9)
