"""Exports of solids that rounding would spoil."""

import itertools
import random

import pytest
from pytest import approx

from shapes import source, surface


def heap(rng):
    """Tetrahedra on a grid but for errors of every size, so that no grain parts what coincides from what does not."""

    def corner(steps):
        return tuple(
            0.3 * x + shift + 10 ** rng.uniform(-10, -4) for x, shift in zip(steps, (7e5, 7e5, 0), strict=True)
        )

    grid = list(itertools.product(range(2), repeat=3))
    solids = [[corner(steps) for steps in rng.sample(grid, 4)] for _ in range(9)]
    rows = source(*(surface(map(list, itertools.combinations(corners, 3)), "TIN Z") for corners in solids))
    return f"SELECT 'heap' AS feature, wkt FROM ({rows}) t"


def test_a_solid_that_cannot_be_mended_is_exported_as_rounded_with_a_warning(db):
    warned = []
    for seed in range(12):
        volume, wkb = db.one("SELECT measure, wkb FROM complex_dissolve(%s)", heap(random.Random(seed)))
        warned.append(
            [notice for notice in db.notices if notice.startswith('WARNING: the export of the shape of "heap"')]
        )
        back = "SELECT sum(measure) FROM complex_measure(%s, %s) WHERE dim = 3"
        assert db.one(back, source(wkb.hex()), "repair" if warned[-1] else "error") == approx(volume, rel=1e-3)
        db.notices.clear()
    assert any(warned) and not all(warned)


@pytest.mark.parametrize("unit", [1e-90, 1e100])
def test_mending_does_not_depend_on_the_unit(db, unit):
    rng, grid = random.Random(1), list(itertools.product(range(3), repeat=3))
    for _ in range(10):
        solids = [[tuple((x + 0.3 * own[2]) * unit for x in own) for own in rng.sample(grid, 4)] for _ in range(3)]
        rows = source(*(surface(map(list, itertools.combinations(corners, 3)), "TIN Z") for corners in solids))
        whole = "SELECT measure, wkb FROM complex_dissolve(%s, on_invalid => 'skip') WHERE dim = 3"
        for volume, wkb in db.rows(whole, f"SELECT 'heap' AS feature, wkt FROM ({rows}) t"):
            back = db.one("SELECT sum(measure) FROM complex_measure(%s, 'repair') WHERE dim = 3", source(wkb.hex()))
            assert (back or 0) / unit**3 == approx(volume / unit**3, abs=1e-5)


@pytest.mark.needs("postgis")
def test_walls_that_are_turned_and_put_on_the_map_come_out_with_the_faces_that_they_are_meant_to_have(db):
    """A wall and its crossing ones have common tops, bottoms and ends, which turning makes films."""
    plans = """SELECT row_number() OVER () AS id, ST_Translate(ST_Rotate(g, 0.3), 691000, 5335000) AS geom
               FROM generate_series(0, 2) i, generate_series(0, 3) j,
               unnest(ARRAY[ST_MakeEnvelope(i * 4, j * 4, i * 4 + 4.2, j * 4 + 0.2),
                            ST_MakeEnvelope(j * 4, i * 4, j * 4 + 0.2, i * 4 + 4.2)]) g"""
    walls = (
        f"SELECT 'all' AS feature, wkb FROM complex_as_wkb($a$SELECT * FROM complex_extrude($b${plans}$b$, 0, 3)$a$)"
    )
    db.run("CREATE TABLE whole AS SELECT * FROM complex_dissolve(%s)", f"{walls} WHERE dim = 3")
    volume = 3 * (12.2**2 - 9 * 3.8**2)
    assert db.one("SELECT measure, ST_NumGeometries(wkb::geometry) < 1000 FROM whole") == (approx(volume), True)
    assert db.one("SELECT sum(measure) FROM complex_measure('SELECT wkb FROM whole') WHERE dim = 3") == approx(volume)
    assert db.notices == []
