"""Closed parts, shells that are all but closed, and the least closing."""

import struct

import pytest
from pytest import approx

from shapes import call, faces, source, surface

BOX = faces((0, 0, 0), (2, 3, 4))
ROWS = "SELECT dim, measure FROM complex_dissolve(%s, on_invalid => %s) ORDER BY 1"


def triangles(quads):
    return [triangle for p, q, r, s in quads for triangle in ([p, q, r], [p, r, s])]


def one_to_a_row(polygons):
    return f"SELECT 'house' AS feature, wkt FROM ({source(*(surface([face]) for face in polygons))}) t"


def volume(db, layer, policy="error"):
    """As features and as cells."""
    by_features = sum(measure for dim, measure in db.rows(ROWS, layer, policy) if dim == 3)
    by_cells = db.one("SELECT coalesce(sum(measure), 0) FROM complex_measure(%s, %s) WHERE dim = 3", layer, policy)
    assert by_features == approx(by_cells)
    return by_features


@pytest.mark.parametrize("form", [lambda polygons: source(surface(polygons)), one_to_a_row])
@pytest.mark.parametrize(
    "more, area",
    [
        ([], 0),
        ([[(9, 0, 0), (9, 1, 0), (9, 1, 1), (9, 0, 1)]], 1),
        ([[(0, 0, 4), (2, 0, 4), (0, 0, 5)]], 1),
        (faces((0.5, 1, 1), (1.5, 2, 2))[:1], 0),
    ],
    ids=["alone", "a wall apart", "a fin", "a shelf within"],
)
def test_a_closed_part_is_a_solid_whatever_else_there_is(db, form, more, area):
    layer = form(BOX + more)
    assert db.rows(ROWS, layer, "error") == [(2, area)] * (area > 0) + [(3, 24)]
    assert volume(db, layer) == 24 and db.notices == []


def test_a_wall_that_two_rooms_have_once_is_within_one_solid(db):
    left, right = faces((0, 0, 0), (1, 1, 1)), faces((1, 0, 0), (3, 1, 1))
    assert volume(db, one_to_a_row(left + right[:4] + right[5:])) == 3


def test_houses_of_loose_faces_have_party_walls(db):
    houses = [one_to_a_row(faces((x, 0, 0), (x + 2, 3, 4))).replace("house", f"no. {x}") for x in (0, 2)]
    assert db.rows("SELECT * FROM complex_contacts(%s)", " UNION ALL ".join(houses)) == [("no. 0", "no. 2", 12)]
    assert db.notices == []


@pytest.mark.parametrize("missing", [[0], [11], [4, 9], [2, 3]], ids=str)
def test_a_shell_that_is_all_but_closed_is_announced_and_repaired(db, missing):
    layer = source(surface([face for place, face in enumerate(triangles(BOX)) if place not in missing], "TIN Z"))
    assert volume(db, layer) == 0
    assert "nearly closed" in db.notices[-1] and '"1" is open at (' in db.details[-1]
    assert volume(db, layer, "repair") == approx(24, rel=0.2 if len(missing) > 1 else 1e-9)


def test_a_cavity_stays_one_when_the_shell_around_it_is_closed(db):
    cavity = [face[::-1] for face in faces((0.5, 1, 1), (1.5, 2, 2))]
    assert volume(db, source(surface(triangles(BOX)[1:] + cavity)), "repair") == approx(23)
    assert volume(db, source(surface(BOX + triangles(cavity)[1:])), "repair") == approx(23)


@pytest.mark.parametrize(
    "polygons",
    [
        [
            [(0, 0, 0), (1, 0, 0), (0.5, 0.5, 9)],
            [(1, 0, 0), (1, 1, 0), (0.5, 0.5, 9)],
            [(1, 1, 0), (0, 0, 0), (0.5, 0.5, 9)],
        ],
        triangles(
            [
                [(i + x, j + y, (i + x) * (j + y) % 3) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
                for i in range(5)
                for j in range(5)
            ]
        ),
        faces((0, 0, 0), (9, 9, 3))[2:],
        triangles(BOX[2:3]),
    ],
    ids=["spire", "terrain", "fence", "wall"],
)
@pytest.mark.parametrize("policy", ["error", "repair"])
def test_a_surface_stays_one_without_a_word(db, polygons, policy):
    rows = db.rows("SELECT dim FROM complex_measure(%s, %s) WHERE dim > 1", source(surface(polygons)), policy)
    assert set(rows) == {(2,)} and db.notices == []


def test_a_few_polygons_that_meet_are_no_shell_but_five_sides_of_a_box_are(db):
    cube = faces((0, 0, 0), (1, 1, 1))
    assert db.rows(ROWS, one_to_a_row([cube[place] for place in (0, 2, 4, 5)]), "repair") == [(2, 4)]
    assert not any("closed" in notice or "repaired" in notice for notice in db.notices)
    assert db.rows(ROWS, one_to_a_row(cube[1:]), "repair") == [(3, 1)]


def test_a_flat_opening_gets_a_face_though_another_part_passes_through(db):
    shaft, deck = faces((2, 2, 0), (3, 3, 10)), faces((0, 0, 9), (5, 5, 11))[1:]
    solid = f"SOLID Z ({surface(shaft + deck, '')})"
    assert volume(db, source(solid), "repair") == approx(59)


@pytest.mark.parametrize("copies", [1, 2])
def test_a_fin_does_not_change_how_an_opening_is_closed(db, copies):
    fin = [(0, 0, 4), (2, 0, 4), (0, 0, 5)]
    solid = f"SOLID Z ({surface(BOX + faces((9, 9, 50), (10, 10, 51))[1:] + [fin, fin[::-1]][:copies], '')})"
    assert volume(db, source(solid), "repair") == approx(25)


def test_each_object_of_a_mesh_that_is_all_but_closed_keeps_its_name(db):
    def part(name, x):
        mesh = triangles(faces((x, 0, 0), (x + 1, 1, 1)))[1:]
        return f"o {name}\n" + "".join(
            "v {} {} {}\n".format(*p) + "f -3 -2 -1\n" * (i == 2) for t in mesh for i, p in enumerate(t)
        )

    mesh = call("complex_from_mesh", part("ore", 0) + part("waste", 5), None, "repair")
    assert db.rows("SELECT feature, measure FROM complex_dissolve(%s) ORDER BY 1", mesh) == [("ore", 1), ("waste", 1)]


@pytest.mark.parametrize("header", [b"ply made by a scanner", b"ply\n", b"solid"])
@pytest.mark.parametrize("padding", [b"", b"\0\0"])
def test_the_header_of_a_binary_stl_may_say_anything(db, header, padding):
    records = [struct.pack("<12fH", 0, 0, 0, *p, *q, *r, 0) for p, q, r in triangles(BOX)]
    file = header.ljust(80) + struct.pack("<I", len(records)) + b"".join(records) + padding
    db.run("CREATE TABLE m AS SELECT * FROM complex_from_mesh(%s)", file)
    assert db.one("SELECT measure FROM complex_dissolve('m')") == 24
