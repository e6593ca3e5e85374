"""STL and PLY in and GLB out, against trimesh as the other side."""

import io
import json
import struct

import numpy as np
import pytest
import trimesh
from pytest import approx

from shapes import box, call, cube, source

BALL = trimesh.creation.icosphere(2)
PLY = "ply\nformat ascii 1.0\nelement vertex {}\nproperty float x\nproperty float y\nproperty float z\n{}end_header\n{}"
FACE = "element face 1\nproperty list uchar int vertex_indices\n"


def volume(db, document):
    db.run("DROP TABLE IF EXISTS m")
    db.run("CREATE TABLE m AS SELECT * FROM complex_from_mesh(%s)", document)
    return db.volume("m", 3)


def test_the_files_of_another_writer_have_their_volume(db):
    stl, text = BALL.export(file_type="stl"), BALL.export(file_type="stl_ascii")
    obj = BALL.export(file_type="obj")
    for document in (
        stl,
        b"solid ball".ljust(80) + stl[80:] + b"\n",
        text,
        text.upper().replace("\n", "\r\n").encode(),
        text.replace("\n", " "),
        BALL.export(file_type="ply"),
        BALL.export(file_type="ply", encoding="ascii").decode(),
        *(obj.encode(encoding) for encoding in ("utf-8-sig", "utf-16")),
        ("\ufeff" + obj).encode("utf-16-be"),
        ("# \xa9 Caf\xe9\n" + obj).encode("latin-1"),
        ("o Caf\xe9\n" + obj).encode("utf-16"),
    ):
        assert volume(db, document) == approx(BALL.volume, rel=1e-6)
    assert db.column("SELECT feature FROM m WHERE dim = 3") == ["Caf\xe9"]


def test_a_name_that_cannot_be_decoded_never_becomes_a_key(db):
    file = "o Caf\xe9\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n".encode("latin-1")
    keys = "SELECT feature FROM complex_from_mesh({}) WHERE dim = 2".format
    assert "convert_from(file, 'LATIN1')" in db.error(keys("%s"), file)
    assert db.column(keys("convert_from(%s, 'LATIN1')"), file) == ["Caf\xe9"]
    assert db.column(keys("%s, feature => 'bar'"), file) == ["bar"]


def test_a_ply_may_have_any_types_and_further_elements(db):
    header = """ply\rformat binary_big_endian 1.0\rcomment end_header\relement face 4\rproperty ushort flags
        property list uint short vertex_index\relement nothing 4000000000000\relement vertex 4\rproperty double z
        property list uchar float uv\rproperty char x\rproperty int y\rend_header\r""".replace("\n", "\r")
    faces = [struct.pack(">HI3h", 0x0A00, 3, *face) for face in ((0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3))]
    points = [struct.pack(">dBfbi", z, 1, 0.5, x, y) for x, y, z in ((0, 0, 0), (-6, 0, 0), (0, -2, 0), (0, 0, 0.5))]
    assert volume(db, header.encode() + b"".join(faces + points)) == 1
    assert db.counts("complex_from_mesh(%s)", PLY.format(2, "", "0 0 0\n1 1 1\n")) == [2]


@pytest.mark.parametrize(
    "document, words",
    [
        (BALL.export(file_type="stl")[:-9], "shorter than its header"),
        (bytes(80) + b"\xff\xff\xff\xff", "shorter than its header"),
        (BALL.export(file_type="stl_ascii").rsplit("facet normal", 1)[0], "cut short"),
        (PLY.format(4_000_000_000, "", "0 0 0\n"), "Row 2 of the element vertex is missing"),
        (PLY.format(1, FACE, "0 0 0\n3 0 0 7\n"), "no vertex 7"),
        (PLY.format(1, FACE, "0 nan 0\n3 0 0 0\n"), "finite"),
        (BALL.export(file_type="glb"), "binary glTF"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_damaged_file_is_an_error(db, document, words):
    error = db.error("SELECT * FROM complex_from_mesh(%s)", document)
    assert error.startswith("22P02") and words in error


def test_a_glb_has_a_node_for_each_feature_and_keeps_millimetres_on_the_map(db):
    lo, hi = np.array([446453.001, 5712000.002, 1]), np.array([446455.004, 5712003.003, 9])
    name = 'the "house"\\'
    rows = f"SELECT CASE id WHEN 1 THEN $n${name}$n$ ELSE 'shed' END AS feature, wkt FROM (%s) t"
    rows %= source(cube(lo.tolist(), hi.tolist()), cube((lo + 90000).tolist(), (hi + 90000).tolist()))
    scene = trimesh.load(io.BytesIO(db.one("SELECT complex_as_glb(%s)", rows)), file_type="glb")
    assert sorted(scene.graph.nodes_geometry) == ["shed", name]
    matrix, mesh = scene.graph[name]
    house = scene.geometry[mesh].copy().apply_transform(matrix)
    assert house.bounds == approx(np.array([[lo[0], lo[2], -hi[1]], [hi[0], hi[2], -lo[1]]]), rel=0, abs=1e-6)
    assert house.is_watertight and scene.geometry[mesh].volume == approx(np.prod(hi - lo))
    assert len({tuple(mesh.visual.material.baseColorFactor) for mesh in scene.geometry.values()}) == 2


def test_a_glb_holds_points_lines_and_maps_or_nothing(db):
    def scene(rows):
        data = db.one("SELECT complex_as_glb(%s)", rows)
        length, size = struct.unpack_from("<II", data, 8)
        assert length == len(data) and length % 4 == size % 4 == 0
        return json.loads(data[20 : 20 + size])

    mixed = source("POINT(9 9)", "LINESTRING(5 5,6 6)", box(0, 0, 1, 1))
    assert [mesh["primitives"][0]["mode"] for mesh in scene(mixed)["meshes"]] == [0, 1, 4]
    assert "meshes" not in scene(mixed + " WHERE false")
    assert db.error("SELECT complex_as_glb(%s)", source(box(0, 0, 1e200, 1))).startswith("22003")
    assert db.error("SELECT complex_as_glb(%s)", call("complex_product", mixed, mixed)).startswith("22023")
