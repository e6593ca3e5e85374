"""CityJSON, OBJ and OFF."""

import json

import pytest
from pytest import approx

from shapes import CUBE_FACES, call, corners

CORNERS = corners((0, 0, 0), (2, 3, 4))
SHELL = [[list(face)] for face in CUBE_FACES]


def city(geometries, vertices=CORNERS, **members):
    objects = {key: {"type": "Building", "geometry": value} for key, value in geometries.items()}
    return json.dumps({"type": "CityJSON", "version": "2.0", "CityObjects": objects, "vertices": vertices, **members})


def geometry(kind, boundaries, lod="1"):
    return {"type": kind, "lod": lod, "boundaries": boundaries}


def shifted(shell, by):
    return [[[i + by for i in ring] for ring in face] for face in shell]


def things(db, document, lod=None, on_invalid="error"):
    query = (
        "SELECT feature, dim, sum(measure) FROM complex_measure(%s) WHERE feature IS NOT NULL GROUP BY 1, 2 ORDER BY 1"
    )
    return db.rows(query, call("complex_from_cityjson", document, lod, on_invalid))


def test_every_geometry_type(db):
    vertices = CORNERS + corners((0.5, 0.5, 0), (1.5, 1.5, 1)) + corners((0.5, 1, 1), (1.5, 2, 2))
    objects = {
        "a": [geometry("MultiPoint", [0, 1])],
        "b": [geometry("MultiLineString", [[0, 1, 3]])],
        "c": [geometry("MultiSurface", [[[0, 1, 3, 2], [8, 9, 11, 10]]])],
        "d": [geometry("CompositeSurface", SHELL[:2])],
        "e": [geometry("Solid", [SHELL, shifted(SHELL, 16)])],
        "f": [geometry("MultiSolid", [[shifted(SHELL, 8)], [shifted(SHELL, 16)]])],
        "g": [geometry("CompositeSolid", [[SHELL]])],
        "h": [],
    }
    expected = [("a", 0, 2), ("b", 1, 5), ("c", 2, 5), ("d", 2, 12), ("e", 3, 23), ("f", 3, 2), ("g", 3, 24)]
    assert things(db, city(objects, vertices)) == expected


@pytest.mark.parametrize(
    "version, lod, system",
    [("1.0", 1, "urn:ogc:def:crs:EPSG::7415"), ("1.1", "1", "https://www.opengis.net/def/crs/EPSG/0/7415")],
)
def test_versions_transform_and_srid(db, version, lod, system):
    transform = {"scale": [0.5, 1, 2], "translate": [100, 200, 300]}
    document = city(
        {"a": [geometry("Solid", [SHELL], lod)]},
        version=version,
        transform=transform,
        metadata={"referenceSystem": system},
    )
    extent = db.one("SELECT min(coords), max(coords), min(srid) FROM complex_from_cityjson(%s, '1')", document)
    assert extent == ([100, 200, 300], [101, 203, 308], 7415)


def test_the_highest_lod_is_the_default(db):
    document = city(
        {
            "a": [geometry("Solid", [SHELL], "2.2"), geometry("MultiSurface", SHELL[:1], "0")],
            "b": [geometry("MultiPoint", [0], "0")],
        }
    )
    assert things(db, document) == [("a", 3, 24), ("b", 0, 1)]
    assert things(db, document, "0") == [("a", 2, 6), ("b", 0, 1)]
    assert "'0', '2.2'" in db.error("SELECT * FROM complex_from_cityjson(%s, '2')", document)


def test_a_template_is_moved_by_its_matrix_and_not_by_the_transform(db):
    matrix = [0, -1, 0, 10, 2, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
    instance = {"type": "GeometryInstance", "template": 0, "boundaries": [0], "transformationMatrix": matrix}
    templates = {"geometry-templates": {"templates": [geometry("Solid", [SHELL], "2")], "vertices-templates": CORNERS}}
    document = city(
        {"tree": [instance]}, [[10, 10, 10]], transform={"scale": [0.5] * 3, "translate": [0, 0, 1]}, **templates
    )
    assert db.one("SELECT min(coords), max(coords) FROM complex_from_cityjson(%s, '2')", document) == (
        [12, 5, 6],
        [15, 9, 10],
    )


@pytest.mark.parametrize("bend", [0, 1e-6])
def test_repair_gives_a_building_around_a_courtyard_its_floor(db, bend):
    vertices = [list(point) for point in corners((0, 0, 0), (9, 9, 2)) + corners((3, 3, 0), (6, 6, 2))]
    vertices[0][2] = bend
    walls = SHELL[2:] + shifted(SHELL[2:], 8)
    document = city({"court": [geometry("Solid", [[*walls, [[4, 5, 7, 6], [12, 13, 15, 14]]]])]}, vertices)
    assert 'feature "court"' in db.error("SELECT * FROM complex_from_cityjson(%s, on_invalid => 'error')", document)
    assert things(db, document, on_invalid="repair") == [("court", 3, approx(144))]


def obj(index="{}", first=1, corners=CORNERS):
    vertices = "".join(f"v {x} {y} {z}\n" for x, y, z in corners)
    return vertices + "".join("f " + " ".join(index.format(i + first) for i in face) + "\n" for face in CUBE_FACES)


def off(header="OFF\n8 6 12\n", vertex="", face=""):
    vertices = "".join(f"{x} {y} {z}{vertex}\n" for x, y, z in CORNERS)
    return header + vertices + "".join(f"4 {' '.join(map(str, f))}{face}\n" for f in CUBE_FACES)


UNWELDED = "".join("".join("v {} {} {}\n".format(*CORNERS[i]) for i in face) + "f -4 -3 -2 -1\n" for face in CUBE_FACES)
MESHES = {
    "plain": obj(),
    "slashes": "mtllib a.mtl\nvt 0 0\nvn 0 0 1\ng one\nusemtl m\ns off\n" + obj("{}/1/1"),
    "no texture": obj("{}//1"),
    "negative": obj(first=-8),
    "windows": "\ufeff" + obj().replace("\n", "\r\n"),
    "old mac": obj().replace("\n", "\r"),
    "comments": "# a\n\n" + obj().replace("\n", " # b\n").replace(" ", "\t "),
    "continued": obj().replace("f ", "f \\\n").rstrip(),
    "colours": obj().replace(" 4\n", " 4 0.1 0.2 0.3\n", 4),
    "repeated vertices": UNWELDED,
    "an object a face": UNWELDED.replace("-1\n", "-1\no next\n"),
    "off": off(),
    "off on one line": off("\ufeff# c\r\nOFF 8 6 0\n\n"),
    "off without a space": off("OFF8 6 0\n"),
    "off without keyword": off("8 6 0\n"),
    "coloured off": off("COFF\n8 6 0\n", " 255 0 0 255", " 0.5 0.5 0.5"),
    "homogeneous off": off("4nOFF\n3\n8 6 0\n", " 1"),
}


@pytest.mark.parametrize("text", MESHES.values(), ids=MESHES)
def test_meshes_as_exporters_write_them(db, text):
    mesh = call("complex_from_mesh", text, "box")
    assert db.counts(f"({mesh}) t") == [8, 12, 6, 1]
    assert db.one("SELECT feature, measure FROM complex_measure(%s) WHERE dim = 3", mesh) == ("box", 24)


def test_closed_objects_are_cells_of_their_own(db):
    mesh = call(
        "complex_from_mesh", "o big one\n" + obj() + "o small\n" + obj(first=9, corners=corners((1, 1, 1), (5, 2, 2)))
    )
    assert sorted(db.rows("SELECT feature, measure FROM complex_measure(%s) WHERE dim = 3", mesh)) == [
        ("big one", 24),
        ("small", 4),
    ]


@pytest.mark.parametrize(
    "text, words",
    [
        (obj() + "f 1 2 9\n", "line 15"),
        (obj() + "f 0 1 2\n", "names no vertex"),
        ("v 1,5 0 0\n", "decimal point"),
        ("v nan 0 0\n", "finite"),
        (off("OFF\n8 7 0\n"), "last face"),
        (off("OFF\n8 5 0\n"), "more than the header"),
        ("OFF\n4000000000000 1 0\n", "last vertex"),
        ("bunny.obj", "not its name"),
    ],
)
def test_a_bad_mesh_says_where(db, text, words):
    error = db.error("SELECT * FROM complex_from_mesh(%s)", text)
    assert error.startswith("22P02") and words in error


def test_surfaces_beside_a_solid_and_empty_levels(db):
    solid, closed = geometry("Solid", [SHELL], "2"), geometry("MultiSurface", SHELL[::-1], "2")
    empties = [geometry("Solid", [[]], "3"), geometry("MultiSurface", [], "4")]
    document = city(
        {"a": [closed, solid, *empties], "b": [closed], "c": [solid, geometry("MultiSurface", SHELL[:1], "2")]}
    )
    assert things(db, document) == [("a", 3, 24), ("b", 3, 24), ("c", 2, 6), ("c", 3, 24)]
    assert len(db.notices) == 1 and "repeat a solid in 1 " in db.notices[0]
    assert "one of: '2'." in db.error("SELECT * FROM complex_from_cityjson(%s, '3')", document)


TRIANGLES = [[corners] for a, b, c, d in CUBE_FACES for corners in ([a, b, c], [a, c, d])]
HOUSES = {
    "open solid": [geometry("Solid", [SHELL[1:]])],
    "closed solid": [geometry("Solid", [SHELL])],
    "closed surface": [geometry("MultiSurface", SHELL)],
}
OPEN_SURFACES = {
    "the same faces": [geometry("MultiSurface", SHELL[1:])],
    "triangles": [geometry("CompositeSurface", TRIANGLES[2:])],
    "a geometry for each face": [geometry("MultiSurface", [face]) for face in SHELL[1:]],
}


@pytest.mark.parametrize("surfaces", OPEN_SURFACES)
@pytest.mark.parametrize("house", HOUSES)
def test_repair_counts_a_building_once_that_also_has_open_surfaces(db, house, surfaces):
    for geometries in HOUSES[house] + OPEN_SURFACES[surfaces], OPEN_SURFACES[surfaces] + HOUSES[house]:
        assert things(db, city({"a": geometries}), on_invalid="repair") == [("a", 3, approx(24))]


@pytest.mark.parametrize("annex", [SHELL, SHELL[1:]], ids=["closed", "open"])
def test_an_annex_of_surfaces_beside_a_solid_keeps_its_volume(db, annex):
    geometries = [geometry("Solid", [SHELL]), geometry("MultiSurface", shifted(annex, 8))]
    document = city({"a": geometries}, CORNERS + corners((2, 0, 0), (4, 2, 2)))
    assert things(db, document, on_invalid="repair") == [("a", 3, approx(24 + 8))]


def row_of_houses(count, as_sequence):
    """Each shares a wall with the next."""
    houses = {f"h{i}": corners((2 * i, 0, 0), (2 * i + 2, 3, 4)) for i in range(count)}
    transform = {"scale": [0.5, 1, 1], "translate": [9, 9, 9]}
    if not as_sequence:
        solids = {key: [geometry("Solid", [shifted(SHELL, 8 * i)])] for i, key in enumerate(houses)}
        return city(solids, [point for own in houses.values() for point in own], transform=transform)
    lines = [city({key: [geometry("Solid", [SHELL])]}, own, type="CityJSONFeature") for key, own in houses.items()]
    return "\ufeff" + "\r\n".join([city({}, [], transform=transform), *lines, ""])


def test_text_jsonb_and_a_sequence_give_the_same_rows(db):
    query = "SELECT * FROM complex_from_cityjson(%s::{})".format
    document = row_of_houses(5, False)
    assert (
        db.rows(query("jsonb"), document)
        == db.rows(query("text"), document)
        == db.rows(query("text"), row_of_houses(5, True))
    )
    assert db.volume(call("complex_from_cityjson", document), 3) == 5 * 12


@pytest.mark.parametrize("as_sequence", [False, True])
def test_a_large_document_streams_and_still_shares_its_walls(db, as_sequence):
    count = 50_000
    db.run("SET pg_polytope.max_memory = '90MB'")
    assert db.counts("complex_from_cityjson(%s)", row_of_houses(count, as_sequence)) == [
        4 * count + 4,
        8 * count + 4,
        5 * count + 1,
        count,
    ]


def obj_cube(lo, hi):
    faces = [f"f {' '.join(str(i - 8) for i in face)}\n" for face in CUBE_FACES]
    return "".join("v {} {} {}\n".format(*point) for point in corners(lo, hi)), faces


def test_obj_groups(db):
    (large, walls), (small, _) = obj_cube((0, 0, 0), (3, 3, 3)), obj_cube((1, 1, 1), (2, 2, 2))
    half, rest = "".join(walls[:3]), "".join(walls[3:])

    def solids(text):
        return db.rows(
            "SELECT feature, measure FROM complex_measure(%s) WHERE dim = 3 ORDER BY 2", call("complex_from_mesh", text)
        )

    assert solids(f"{large}g Part #1 # outer\n{half}{rest}{small}g Part#2\n{half}{rest}") == [
        ("Part#2", 1),
        ("Part #1", 27),
    ]
    assert solids(f"{large}g brick\n{half}g glass\n{rest}") == [(None, 27)]
    assert solids(f"{large}g a\n{half}g b\ng a\n{rest}") == [("a", 27)]
    assert solids(f"o safe\n{large}g outer\n{half}{rest}{small}g inner\n{half}{rest}") == [("safe", 26)]


@pytest.mark.parametrize("counts", ["\n4\n4\n6", "\n4 4\n6", " 4 4"])
def test_off_counts_on_any_lines(db, counts):
    text = f"OFF{counts}\n0 0 0\n3 0 0\n0 2 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 0 3 2\n"
    assert db.volume(call("complex_from_mesh", text), 3) == 1
