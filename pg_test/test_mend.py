"""Files under default arguments: the policy mend, and what it welds, closes and refuses."""

import json
import math
import random

import pytest
from pytest import approx

from shapes import box, source

QUADS = [(3, 2, 1, 0), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
FACTS = "SELECT feature, polytope_volume(polytope), polytope_area(polytope) FROM complex_polytopes('cells') ORDER BY 1"


def block(lo, hi):
    """The faces of a box: floor, roof, and then the walls to the south, east, north and west."""
    plan = [(lo[0], lo[1]), (hi[0], lo[1]), (hi[0], hi[1]), (lo[0], hi[1])]
    corners = [(*corner, z) for z in (lo[2], hi[2]) for corner in plan]
    return [[corners[index] for index in quad] for quad in QUADS]


def house(eaves, verges):
    """Floor, two roof planes and four walls of a house of 600. The roof juts out beyond the walls."""
    floor, _, south, _, north, _ = block((0, 0, 0), (10, 8, 6))
    gables = [[(x, 0, 0), (x, 8, 0), (x, 8, 6), (x, 4, 9), (x, 0, 6)][::step] for x, step in ((10, 1), (0, -1))]
    west, east, low = -verges, 10 + verges, 6 - 0.75 * eaves
    roofs = [
        [(west, y, low), (east, y, low), (east, 4, 9), (west, 4, 9)][::step]
        for y, step in ((-eaves, 1), (8 + eaves, -1))
    ]
    return [floor, *roofs, south, north, *gables]


def placed(faces, seed, digits=17):
    """Turned about the vertical and moved onto a map, unless the seed is 0."""
    rng = random.Random(seed)
    turn, east, north = (rng.uniform(0, most) * (seed > 0) for most in (7, 9e5, 6e6))
    cos, sin = math.cos(turn), math.sin(turn)
    return [
        [(round(east + cos * x - sin * y, digits), round(north + sin * x + cos * y, digits), z) for x, y, z in face]
        for face in faces
    ]


def obj(**objects):
    lines = []
    for name, faces in objects.items():
        lines += [f"o {name}"] * (name != "unnamed")
        for face in faces:
            lines += [f"v {x!r} {y!r} {z!r}" for x, y, z in face]
            lines.append("f " + " ".join(str(index) for index in range(-len(face), 0)))
    return "\n".join(lines)


def city(objects, crs=None):
    """Each object is its type, its level, its faces, and perhaps the ids of its children."""
    vertices, entries = {}, {}
    for key, (kind, lod, faces, *children) in objects.items():
        boundaries = [[[vertices.setdefault(corner, len(vertices)) for corner in face]] for face in faces]
        geometry = [{"type": "MultiSurface", "lod": lod, "boundaries": boundaries}]
        entries[key] = {"type": kind, "geometry": geometry, "children": children}
    document = {"type": "CityJSON", "version": "2.0", "vertices": list(vertices), "CityObjects": entries}
    return json.dumps(document | {"metadata": {"referenceSystem": crs}})


def read(db, reader, *arguments):
    db.run("DROP TABLE IF EXISTS cells")
    places = ", ".join(["%s::text"] * len(arguments))
    db.run(f"CREATE TABLE cells AS SELECT * FROM complex_from_{reader}({places})", *arguments)
    return db.rows(FACTS)


def test_mend_repairs_and_leaves_nothing_out(db):
    bow_tie, flat = "POLYGON((0 0,4 4,4 0,0 4,0 0))", "POLYGON((0 0,1 1,2 2,0 0))"
    calls = [
        "SELECT sum(measure) FROM complex_dissolve(%s, on_invalid => '{}')",
        "SELECT sum(measure) FROM complex_measure(%s, on_invalid => '{}') WHERE dim = 2",
        f"SELECT sum(measure) FROM complex_pieces(%s, '{box(-9, -9, 9, 9)}', on_invalid => '{{}}')",
    ]
    for call in calls:
        assert db.one(call.format("mend"), bow_tie) == 8
        for bad in flat, "POLYGON((0 0,1", f"GEOMETRYCOLLECTION({flat},POLYGON EMPTY)":
            assert db.one(call.format("repair"), source(bow_tie, bad)) == 8
            error = db.error(call.format("mend"), source(bow_tie, bad))
            assert error.startswith("22") and '"2"' in error
    assert db.one("SELECT polytope_area(polytope(%s::text, 'mend'))", bow_tie) == 8
    partly = f"GEOMETRYCOLLECTION({bow_tie},{flat})"
    assert db.one("SELECT polytope_area(polytope(%s::text, 'repair'))", partly) == 8
    assert "cannot be mended" in db.error("SELECT polytope(%s::text, 'mend')", partly)


def test_a_job_that_mend_has_stopped_goes_on_under_repair(db):
    layer = source("POLYGON((0 0,4 4,4 0,0 4,0 0))", "POLYGON((0 0,1 1,2 2,0 0))")
    job = "CALL complex_pieces_into('out', %s, %s, on_invalid => %s, batch_size => 1)"
    assert "cannot be mended" in db.error(job, layer, box(0, 0, 4, 4), "mend")
    db.run(job, layer, box(0, 0, 4, 4), "repair")
    assert db.one("SELECT sum(measure) FROM out") == 8


@pytest.mark.parametrize("seed", range(6))
def test_turning_and_moving_a_model_changes_no_volume(db, seed):
    rng = random.Random(seed)
    cube = block((0, 0, 0), (2, 3, 4))
    noisy = [[tuple(x + rng.uniform(-1e-13, 1e-13) for x in corner) for corner in face] for face in cube]
    elements = {
        "beside": cube + block((2, 0, 0), (3, 1, 1)),
        "crossing": cube + block((1, 1, 1), (5, 2, 2)),
        "noisy": noisy,
        "open": cube[1:] + block((5, 5, 5), (6, 6, 6)),
    }
    for (name, faces), volume in zip(elements.items(), (25, 27, 24, 25), strict=True):
        assert read(db, "mesh", obj(**{name: placed(faces, seed)})) == [(name, approx(volume), 0)]


def test_only_noise_is_welded_and_only_by_a_policy_that_repairs(db):
    def sheets(gap):
        return obj(unnamed=[[(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 0, gap), (0, 1, gap), (-1, 0, 0)]])

    vertices = "SELECT count(*) FROM complex_from_mesh(%s::text, NULL, %s) WHERE dim = 0"
    cases = (1e-13, "mend"), (1e-13, "repair"), (1e-11, "mend"), (1e-13, "error")
    assert [db.one(vertices, sheets(gap), policy) for gap, policy in cases] == [4, 4, 6, 6]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("eaves, verges", [(1, 1), (1, 0), (0, 0.5)])
@pytest.mark.parametrize("has_floor", [True, False])
def test_the_space_under_the_eaves_is_no_part_of_a_building(db, seed, eaves, verges, has_floor):
    faces = placed(house(eaves, verges)[not has_floor :], seed, digits=3)
    assert read(db, "cityjson", city({"house": ("Building", "2", faces)})) == [("house", approx(600, rel=1e-3), 0)]


@pytest.mark.parametrize("missing", [(3,), (5, 6), (0, 3), (0, 3, 5), (1,)])
def test_a_building_that_lacks_faces_gets_its_volume(db, missing):
    faces = [face for index, face in enumerate(house(0, 0)) if index not in missing]
    assert read(db, "cityjson", city({"house": ("Building", "2", faces)})) == [("house", approx(600), 0)]


@pytest.mark.parametrize(
    "faces",
    [
        [face for index, face in enumerate(block((0, 0, 0), (10, 8, 6))) if index not in (1, 2)],
        [face for index, face in enumerate(house(0, 0)) if index not in (1, 3)],
        house(0, 0)[1:3],
        house(0, 0)[:1],
    ],
)
def test_a_building_whose_volume_would_be_a_wild_guess_is_named(db, faces):
    document = city({"good": ("Building", "1", block((20, 0, 0), (21, 1, 1))), "ruin": ("Building", "2", faces)})
    error = db.error("SELECT complex_from_cityjson(%s::text)", document)
    assert '"ruin"' in error and "cannot be mended" in error
    assert [row[:2] for row in read(db, "cityjson", document, None, "repair")] == [("good", 1), ("ruin", 0)]


def test_roofs_and_terrain_stay_surfaces_and_keep_their_names(db):
    roof, ground = house(0, 0)[1:3], house(0, 0)[:1]
    assert read(db, "mesh", obj(roof=roof, ground=ground)) == [("ground", 0, 80), ("roof", 0, 100)]
    assert read(db, "mesh", obj(unnamed=roof)) == [("mesh", 0, 100)]
    assert read(db, "mesh", obj(unnamed=roof, mesh=block((20, 0, 0), (21, 1, 1)))) == [
        ("mesh", 1, 0),
        ("mesh+", 0, 100),
    ]
    assert read(db, "cityjson", city({"hill": ("TINRelief", "1", roof)})) == [("hill", 0, 100)]


def test_a_slightly_bent_face_that_crosses_itself_is_mended(db):
    assert read(db, "mesh", obj(road=[[(0, 0, 0), (4, 4, 0.002), (4, 0, 0), (0, 4, 0)]])) == [("road", 0, approx(8))]
    folded = obj(road=[[(0, 0, 0), (4, 4, 2), (4, 0, 0), (0, 4, 0), (-1, 2, 1)]])
    assert "cannot be mended" in db.error("SELECT complex_from_mesh(%s::text)", folded)


def test_a_parent_gives_way_to_its_parts_but_not_to_a_chimney(db):
    body, chimney = block((0, 0, 0), (2, 2, 2)), block((0, 0, 2), (1, 1, 3))
    document = city(
        {
            "a": ("Building", "0", body[:1], "a1"),
            "a1": ("BuildingPart", "2.2", body),
            "b": ("Building", "2", body, "b1", "gone"),
            "b1": ("BuildingInstallation", "3", chimney),
            "c": ("Building", "1", body, "c1", "c"),
            "c1": ("BuildingPart", "2", []),
            "d": ("Building", "2", body, "d1"),
            "d1": ("BuildingRoom", "3", chimney),
            "e": ("CityObjectGroup", "0", body[:1], "c"),
        }
    )
    volumes = {"a1": 8, "b": 8, "b1": 1, "c": 8, "d": 8, "d1": 1, "e": 0}
    assert {key: volume for key, volume, _ in read(db, "cityjson", document)} == volumes
    assert read(db, "cityjson", document, "0") == [("a", 0, 4), ("e", 0, 4)]


def test_a_sequence_that_turns_out_to_have_longitude_first_is_refused(db):
    features = [city({"hut": ("Building", "1", block((x, 20, 0), (x + 0.1, 21, 1)))}) for x in (89, 91)]
    lines = [city({}, "EPSG:4979"), *(line.replace('"CityJSON"', '"CityJSONFeature"') for line in features)]
    assert "CRS84h" in db.error("SELECT complex_from_cityjson(%s::text)", "\n".join(lines))


@pytest.mark.parametrize(
    "crs, corner, expected",
    [
        ("https://www.opengis.net/def/crs/EPSG/0/6697", (35, 139), [139, 35]),
        ("EPSG:4979", (52, 4), [4, 52]),
        ("EPSG:6697", (139, 35), [139, 35]),
        ("http://www.opengis.net/def/crs/OGC/0/CRS84h", (4, 52), [4, 52]),
        ("EPSG:7415", (52, 4), [52, 4]),
    ],
)
def test_a_city_in_degrees_has_latitude_first_if_it_can(db, crs, corner, expected):
    faces = block((*corner, 0), (corner[0] + 1e-4, corner[1] + 1e-4, 9))[1:]
    assert read(db, "cityjson", city({"house": ("Building", "1", faces)}, crs))[0][1] > 0
    assert db.one("SELECT polytope_lo(polytope) FROM complex_polytopes('cells')") == [*expected, 0]


@pytest.mark.parametrize(
    "text",
    [
        "OFF\n4 4 0\n0 0 0 6 0 0\n0 1 0 0 0 1\n3 0 2 1\n3 0 1 3 255 0 0\n3 1 2 3\n3 2 0 3",
        "OFF 4 4 0\n0 0 0 6 0 0 0 1\n0 0 0 1 3 0 2 1 3 0 1 3\n3 1 2 3 3 2 0 3",
        "OFF\n4 4 0\n0 0 0 1 1 1\n6 0 0 1 1 1\n0 1 0 1 1 1\n0 0 1 1 1 1\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 2 0 3",
        "OFF 4 4 0 0 0 0 6.0 0 0 0 1 0 0 0 1 3 0 2 1 3 0 1 3 3 1 2 3 3 2 0 3",
        "NOFF\n4 4 0\n0 0 0 1 1 1 6 0 0 1 1 1 0 1 0 1 1 1 0 0 1 1 1 1\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 2 0 3",
    ],
)
def test_off_is_read_whatever_its_line_breaks(db, text):
    assert read(db, "mesh", text, "part") == [("part", approx(1), 0)]


@pytest.mark.parametrize(
    "properties, row",
    [("int a\nproperty int b", "0 1"), ("float crease\nproperty list uchar int ends", "0.5 2 0 1")],
)
def test_the_edges_of_ply_may_have_any_properties(db, properties, row):
    head = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
    head += f"element edge 1\nproperty {properties}\n"
    body = f"end_header\n0 0 0\n2 0 0\n0 1 0\n{row}\n"
    face = "element face 1\nproperty list uchar int vertex_indices\n"
    highest = "SELECT max(dim), count(*) FROM complex_from_mesh(%s::text)"
    assert [db.one(highest, text) for text in (head + body, f"{head}{face}{body}3 0 1 2")] == [(1, 3), (2, 7)]


def test_a_hash_sign_belongs_to_the_name_of_an_stl_solid(db):
    facet = "facet normal 0 0 1\nouter loop\nvertex 0 0 {0}\nvertex 2 0 {0}\nvertex 0 1 {0}\nendloop\nendfacet".format
    text = "".join(f"solid {name}\n{facet(z)}\nendsolid {name}\n" for z, name in enumerate(["bolt # 1", "bolt#2"]))
    assert sorted(read(db, "mesh", text)) == [("bolt # 1", 0, 1), ("bolt#2", 0, 1)]


@pytest.mark.parametrize("space", [" ", "\r\n", "\t"])
def test_geojson_as_bytea_may_start_with_white_space(db, space):
    text = space + '{"type":"Point","coordinates":[1000,2000]}'
    assert db.one("SELECT polytope(%s::bytea)::text", text.encode()) == "POINT(1000 2000)"


@pytest.mark.parametrize("srid, radius, most", [(0, 1, 4e-5), (0, 14, 5e-4), (0, 9000, 5e-4), (4326, 1e-3, 4.5e-9)])
def test_an_arc_is_followed_to_half_a_millimetre_and_no_finer_than_needed(db, srid, radius, most):
    arc = f"SRID={srid};CIRCULARSTRING({radius} 0,0 {radius},{-radius} 0)"
    points = db.column("SELECT coords FROM complex_from_geometry(%s) WHERE dim = 0 ORDER BY coords", arc)
    middles = [math.hypot(p[0] + q[0], p[1] + q[1]) / 2 for p, q in zip(points, points[1:], strict=False)]
    assert most / 4.1 < radius - min(middles) <= most


def test_an_arc_of_too_many_vertices_is_refused(db):
    assert db.error("SELECT polytope('CIRCULARSTRING(1e100 0,0 1e100,-1e100 0)')").startswith("54000")
