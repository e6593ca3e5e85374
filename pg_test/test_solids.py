"""Solids as they come: parts, open buildings, and what lies under a surface."""

import itertools
import json
import random
import re

import pytest
from pytest import approx

from shapes import box, call, cube, faces, polygon, source, surface


def obj(polygons):
    points = sorted({point for face in polygons for point in face})
    lines = ["v " + " ".join(map(str, point)) for point in points]
    return "\n".join(lines + ["f " + " ".join(str(points.index(point) + 1) for point in face) for face in polygons])


def city(kind="Building", lod="2", solid=False, **objects):
    points = sorted({point for polygons in objects.values() for face in polygons for point in face})

    def geometry(polygons):
        shell = [[[points.index(point) for point in face]] for face in polygons]
        return {"type": "Solid" if solid else "MultiSurface", "lod": lod, "boundaries": [shell] if solid else shell}

    members = {key: {"type": kind, "geometry": [geometry(polygons)]} for key, polygons in objects.items()}
    return json.dumps({"type": "CityJSON", "version": "2.0", "CityObjects": members, "vertices": points})


def triangles(quads, rng):
    turned = [quad[1:] + quad[:1] if rng.random() < 0.5 else quad for quad in quads]
    return [triangle for p, q, r, s in turned for triangle in ([p, q, r], [p, r, s])]


def readers(polygons, on_invalid):
    """Sources that have the same faces by way of each reader."""
    return [
        source(surface(polygons)),
        call("complex_from_mesh", obj(polygons), None, on_invalid),
        call("complex_from_cityjson", city(solid=True, house=polygons), None, on_invalid),
    ]


def test_overlapping_boxes_are_mended_to_the_unit_cubes_that_they_cover(db):
    rng = random.Random(4)
    for _ in range(12):
        # Each box has planes of its own, and each crosses the first.
        boxes = [([0] * 3, [8] * 3)]
        boxes += [([i + 1, 3 - i, -1 - i], [9 + i, 7 - i, rng.choice([1, 4]) + i]) for i in range(rng.randint(1, 3))]
        covered = {cell for lo, hi in boxes for cell in itertools.product(*map(range, lo, hi))}
        polygons = triangles([face for lo, hi in boxes for face in faces(lo, hi)], rng)
        for rows in readers(rng.sample(polygons, len(polygons)), "trust"):
            assert db.volume(rows, 3, "repair") == approx(len(covered))
            assert "crosses itself" in db.error("SELECT * FROM complex_measure(%s)", rows)


@pytest.mark.parametrize("lo, hi", [((2, 0, 0), (4, 2, 2)), ((2, 1, 1), (4, 3, 3)), ((2, 0.5, 0.5), (10, 1.5, 1.5))])
def test_parts_that_touch_are_sound_with_any_diagonals(db, lo, hi):
    rng = random.Random(1)
    for _ in range(8):
        polygons = triangles(faces((0, 0, 0), (2, 2, 2)) + faces(lo, hi), rng)
        assert [db.volume(rows, 3) for rows in readers(polygons, "error")] == [approx(16)] * 3
    assert db.notices == []


@pytest.mark.parametrize(
    "lo, hi", [((0, 0, 0), (4, 4, 3)), ((0, 0, 1), (4, 4, 2)), ((1, 1, 0), (2, 2, 1)), ((0, 0, 0), (1, 1, 1))]
)
def test_a_part_against_the_inside_of_another_is_no_cavity(db, lo, hi):
    polygons = faces((0, 0, 0), (4, 4, 4)) + faces(lo, hi)
    for rows in readers(polygons, "repair"):
        assert db.volume(rows, 3, "repair") == 64
        assert db.column("SELECT dim FROM complex_measure(%s, 'repair') WHERE feature IS NOT NULL", rows) in ([], [3])
    assert "crosses itself" in db.error("SELECT * FROM complex_measure(%s)", source(surface(polygons)))


def test_a_wall_between_parts_that_are_wound_opposite_ways_cancels(db):
    polygons = faces((0, 0, 0), (4, 4, 4)) + [face[::-1] for face in faces((4, 0, 0), (5, 4, 4))]
    assert db.volume(source(surface(polygons)), 3) == 80


def test_a_cavity_is_announced_only_if_it_is_wound_like_a_part(db):
    outer, inner = faces((0, 0, 0), (4, 4, 4)), faces((1, 1, 1), (2, 2, 2))
    for polygons in outer + [face[::-1] for face in inner], [face[::-1] for face in outer] + inner:
        assert db.volume(source(surface(polygons)), 3) == 63 and db.notices == []
    assert db.volume(source(surface(outer + inner)), 3) == 63
    assert db.one("SELECT measure FROM complex_dissolve(%s)", source(surface(outer + inner))) == 63
    assert ["for a cavity" in notice for notice in db.notices] == [True, True]


def test_faces_that_cross_themselves_are_mended_in_3d_and_4d(db):
    low, high = ([(x, y, z) for x, y in ((0, 0), (4, 4), (4, 0), (0, 4))] for z in (0, 3))
    walls = [[low[i - 1], low[i], high[i], high[i - 1]] for i in range(4)]
    bow = call("complex_from_mesh", obj([low[::-1], high, *walls]))
    assert db.volume(bow, 3, "repair") == approx(8 * 3)
    assert db.volume(call("complex_extrude", bow, 0, 5, "repair"), 4) == approx(8 * 3 * 5)
    lasting = call(
        "complex_product", source(polygon([(0, 0), (5, 5), (5, 0), (0, 3)])), source(box(0, 0, 1, 2)), "trust"
    )
    assert db.volume(lasting, 4, "repair") == approx(2 * (3 * 1.875 + 5 * 3.125) / 2)


def test_a_shell_in_the_members_of_a_collection_is_a_solid(db):
    members = ",".join(surface([face], "MULTIPOLYGON Z") for face in faces((0, 0, 0), (1, 2, 3)))
    rows = source(f"GEOMETRYCOLLECTION Z ({members},{cube((5, 5, 5), (6, 6, 6))})")
    assert db.volume(rows, 3) == db.one("SELECT measure FROM complex_dissolve(%s)", rows) == 7


@pytest.mark.parametrize("missing", [(0,), (1,), (2,), (2, 4), (2, 3), (2, 4, 5), (2, 3, 4, 5), (0, 2, 4), (0, 1)])
@pytest.mark.parametrize("solid", [False, True])
def test_a_building_is_closed_whichever_faces_it_lacks(db, missing, solid):
    """Face 0 is the floor, and 1 the roof, which slopes."""
    polygons = [[(x, y, z + x * z / 8) for x, y, z in face] for face in faces((0, 0, 0), (4, 6, 8))]
    document = city(solid=solid, house=[face for place, face in enumerate(polygons) if place not in missing])
    assert db.volume(call("complex_from_cityjson", document, None, "repair"), 3) == approx(4 * 6 * 10)


def test_what_is_meant_as_a_surface_stays_one(db):
    tent, wall = faces((0, 0, 0), (4, 6, 8))[1:], faces((0, 0, 0), (4, 6, 8))[2:3]
    for document in city("TINRelief", hill=tent), city("Road", ramp=tent), city(lod="0", house=tent):
        assert len(db.counts("complex_from_cityjson(%s, on_invalid => 'repair')", document)) == 3
    assert db.notices == []
    assert db.counts("complex_from_cityjson(%s, on_invalid => 'repair')", city(ruin=wall)) == [4, 4, 1]
    assert ["1 of the buildings" in notice for notice in db.notices] == [True]


def test_the_hint_of_a_reader_lists_every_bad_building(db):
    good = faces((0, 0, 0), (1, 1, 1))
    crossed = faces((5, 5, 5), (7, 7, 7)) + faces((6, 6, 6), (8, 8, 8))
    document = city(solid=True, good=good, open=good[1:], crossed=crossed)
    error = db.error("SELECT * FROM complex_from_cityjson(%s, on_invalid => 'error')", document)
    statement, check = re.search(r"After (.*), (complex_validate\S*) lists", error).groups()
    db.run(statement.replace("(doc", "(%s"), document)
    assert db.column(f"SELECT DISTINCT feature FROM {check} ORDER BY 1") == ["crossed", "open"]


@pytest.mark.needs("postgis")
def test_faces_with_holes_are_exported_so_that_postgis_finds_them_closed(db):
    yard = polygon([(0, 0), (9, 0), (9, 9), (0, 9)], [(1, 1), (2, 1), (2, 2)], [(5, 5), (7, 5), (7, 7), (5, 7)])
    rows = f"SELECT wkb FROM ({call('complex_dissolve', call('complex_extrude', source(yard), 0, 2))}) d"
    assert db.one(f"SELECT ST_IsClosed(wkb::geometry) FROM ({rows}) r") and db.volume(rows, 3) == 2 * 76.5


@pytest.mark.parametrize(
    "wkt, base, dim, expected",
    [
        ("LINESTRING(0 1,2 3,4 1)", 0, 2, 8),
        ("LINESTRING(0 -2,4 2,4 5,6 5)", 0, 2, 2 + 2 + 10),
        ("LINESTRING(0 1,4 1,1 3,6 3)", 0, 2, 1 + 15),
        ("LINESTRING Z (0 0 1,3 4 3,3 6 -1)", 0, 2, 10 + 2.25 + 0.25),
        ("POINT(1 5)", 2, 1, 3),
        (polygon([(0, 2), (2, 0), (4, 2), (2, 4)]), 0, 2, 12),
        ("POLYGON Z ((0 0 -2,4 0 2,4 3 2,0 3 -2,0 0 -2))", 0, 3, 12),
        ("POLYGON Z ((0 0 5,4 0 5,4 4 5,0 4 5,0 0 5),(1 1 5,2 1 5,2 2 5,1 2 5,1 1 5))", 7, 3, 30),
        (cube((0, 0, 2), (1, 2, 3)), 0, 3, 6),
    ],
)
def test_what_lies_under(db, wkt, base, dim, expected):
    assert db.volume(call("complex_under", source(wkt), base), dim) == approx(expected)


def test_under_a_terrain_is_the_sum_of_its_prisms_also_in_4d(db):
    rng = random.Random(2)
    height = {(x, y): rng.uniform(1, 5) for x in range(13) for y in range(13)}
    squares = [[(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)] for x in range(12) for y in range(12) if x * y != 15]
    tin = [[(*point, height[point]) for point in triangle] for triangle in triangles(squares, rng)]
    terrain, expected = source(surface(tin, "TIN Z")), sum(z for triangle in tin for _, _, z in triangle) / 6
    assert db.counts("complex_under(%s, 0)", terrain)[3] == 1
    assert db.volume(call("complex_under", terrain, 0), 3) == approx(expected)
    lifted = call("complex_transform", source(cube((0, 0, 0), (1, 2, 3))), "{{1,0,0},{0,1,0},{0,0,1},{2,0,0}}")
    assert db.volume(call("complex_under", lifted, 0), 4) == approx(6)


def test_nothing_under_a_feature_is_announced(db):
    assert db.rows("SELECT * FROM complex_under(%s, 1)", source("LINESTRING(0 1,5 1,5 9)")) == []
    assert ["nothing lies under 1" in notice for notice in db.notices] == [True]
    assert db.error("SELECT * FROM complex_under(%s, 'NaN')", source("POINT(1 1)")).startswith("22023")
