"""Geometry rows: types, encodings, and what is valid although it touches itself."""

import random

import pytest
from pytest import approx

from shapes import box, call, cube, faces, polygon, source, surface

CELLS = "complex_from_geometry(%s)"
TETRAHEDRON = [
    [(0, 0, 0), (1, 0, 0), (0, 1, 0)],
    [(0, 0, 0), (1, 0, 0), (0, 0, 1)],
    [(0, 0, 0), (0, 1, 0), (0, 0, 1)],
    [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
]
TYPES = [
    ("POINT(1 2)", [1]),
    ("POINT ZM (1 2 3 4)", [1]),
    ("MULTIPOINT(1 2,3 4,1 2)", [2]),
    ("MULTIPOINT((1 2),EMPTY)", [1]),
    ("LINESTRINGM(0 0 5,1 0 6,1 0 7,1 1 8)", [3, 2]),
    ("MULTILINESTRING Z ((0 0 0,1 1 1),(1 1 1,2 0 0))", [3, 2]),
    ("SRID=3857;polygon((0 0,4 0,0 4,0 0),(1 1,2 1,1 2,1 1))", [6, 6, 1]),
    ("MULTIPOLYGON M (((0 0 1,1 0 2,0 1 3,0 0 4)),((2 2 0,3 2 0,2 3 0,2 2 0)))", [6, 6, 1]),
    ("TRIANGLE((0 0,1e0 0,0 1.,0 0))", [3, 3, 1]),
    ("TIN(((0 0,1 0,0 1,0 0)),((1 0,1 1,0 1,1 0)))", [4, 4, 1]),
    (surface(TETRAHEDRON, "TIN Z"), [4, 6, 4, 1]),
    (surface(TETRAHEDRON, "MULTIPOLYGON"), [4, 6, 4, 1]),
    (surface(TETRAHEDRON[1:]), [4, 6, 3]),
    (
        "GEOMETRYCOLLECTION(POINT(9 9),"
        "GEOMETRYCOLLECTION(LINESTRING(5 5,6 6),POLYGON EMPTY),TRIANGLE((0 0,1 0,0 1,0 0)))",
        [6, 4, 1],
    ),
]


@pytest.mark.parametrize("wkt, counts", TYPES)
def test_every_type_as_wkt(db, wkt, counts):
    assert db.counts(CELLS, source(wkt)) == counts


@pytest.mark.needs("postgis")
def test_every_encoding_gives_the_same_rows(db):
    db.run("CREATE TABLE t (g geometry)")
    forms = ["g", "g::text", "ST_AsText(g)", "ST_AsEWKT(g)", "ST_AsEWKB(g)::text"]
    forms += [f"{function}(g, '{order}')" for function in ("ST_AsBinary", "ST_AsEWKB") for order in ("NDR", "XDR")]
    query = f"SELECT cell, boundary, sigma, coords, feature FROM {CELLS}"
    for wkt, _ in TYPES:
        db.run("TRUNCATE t; INSERT INTO t VALUES (%s)", wkt)
        for form in forms:
            assert db.rows(query, f"SELECT {form} AS geom FROM t") == db.rows(query, source(wkt)), (wkt, form)


def test_ring_direction_start_and_repeated_points_change_nothing(db):
    shell, hole = [(0, 0), (9, 0), (9, 9), (0, 9)], [(1, 1), (2, 1), (1, 2)]
    plain = db.rows(f"SELECT * FROM {CELLS}", source(polygon(shell, hole)))
    for rings in (shell[::-1], hole), (shell[2:] + shell[:2], hole[::-1]), ([shell[0], *shell], hole + hole[2:]):
        assert db.rows(f"SELECT * FROM {CELLS}", source(polygon(*rings))) == plain


def test_neighbours_share_their_boundary_cells(db):
    assert db.counts(CELLS, source(box(0, 0, 1, 1), box(1, 0, 2, 1))) == [6, 7, 2]
    assert db.counts(CELLS, source(cube((0, 0, 0), (1, 1, 1)), cube((1, 0, 0), (2, 1, 1)))) == [12, 20, 11, 2]


@pytest.mark.parametrize("on_invalid", ["error", "trust"])
def test_a_hole_that_touches_its_shell_in_the_middle_of_an_edge_splits_it(db, on_invalid):
    touching = source("POLYGON((0 0,4 0,4 4,0 4,0 0),(2 0,3 1,1 1,2 0))")
    assert db.counts("complex_from_geometry(%s, on_invalid => %s)", touching, on_invalid) == [7, 8, 1]
    assert db.common(touching, source(box(0, -1, 2, 2)), 2) == 3.5
    assert db.rows("SELECT * FROM complex_validate(%s)", touching) == [] and db.notices == []


def moved(polygons, offset):
    return [[tuple(x + d for x, d in zip(point, offset, strict=True)) for point in face] for face in polygons]


BLOCK = faces((0, 0, 0), (4, 4, 4))


@pytest.mark.parametrize(
    "polygons, volume",
    [
        (BLOCK + faces((1, 1, 1), (3, 3, 3)), 56),
        (BLOCK + faces((1, 1, 1), (3, 3, 3)) + faces((1.5, 1.5, 1.5), (2.5, 2.5, 2.5)), 57),
        (BLOCK + faces((5, 0, 0), (6, 1, 1)), 65),
        (BLOCK + faces((4, 4, 4), (5, 5, 5)), 65),
        (BLOCK + faces((4, 4, 0), (5, 5, 4)), 68),
        (BLOCK + faces((4, 4, 1), (5, 5, 2)), 65),
        (BLOCK + faces((4, 0, 0), (5, 4, 4)), 80),
        (BLOCK + faces((4, 1, 1), (5, 2, 2)), 65),
        (BLOCK + moved(TETRAHEDRON, (1, 1, 3)), 64 - 1 / 6),
        (BLOCK + moved(TETRAHEDRON, (1, 1, -1)), 64 + 1 / 6),
        (BLOCK + BLOCK[:1] + [[(0, 0, 0), (2, 0, 0), (4, 0, 0)]], 64),
        (BLOCK[1:] + [[(0, 0, 0), (2, 0, 0), (2, 4, 0), (0, 4, 0)], [(2, 0, 0), (4, 0, 0), (4, 4, 0), (2, 4, 0)]], 64),
    ],
    ids=[
        "cavity",
        "island",
        "parts",
        "point",
        "edge",
        "mid-edge",
        "wall",
        "patch",
        "cavity-tip",
        "tip",
        "repeats",
        "t-junction",
    ],
)
def test_solids_with_faces_wound_any_way(db, polygons, volume):
    results = []
    for seed in range(3):
        rng = random.Random(seed)
        solid = source(surface([face[:: rng.choice([1, -1])] for face in rng.sample(polygons, len(polygons))]))
        assert db.common(solid, source(cube((-9, -9, -9), (9, 9, 9))), 3) == approx(volume)
        results.append(db.rows(f"SELECT * FROM {CELLS}", solid))
    assert results[0] == results[1] == results[2] and db.notices == []


def test_solids_false_keeps_a_closed_surface_a_surface(db):
    query = "SELECT dim, count(*) FROM complex_from_geometry(%s, solids => false) WHERE feature = '1' GROUP BY 1"
    assert db.rows(query, source(surface(BLOCK))) == [(2, 6)]


def test_snap_welds_close_vertices(db):
    apart = source(box(0, 0, 1, 1), box(1.001, 0, 2, 1))
    assert db.counts("complex_from_geometry(%s, snap => 0.0009)", apart) == [8, 8, 2]
    assert db.counts("complex_from_geometry(%s, snap => 0.002)", apart) == [6, 7, 2]
    leaky = source(surface(BLOCK[1:] + moved(BLOCK[:1], (0, 0, -1e-6))))
    assert db.volume(call("complex_from_geometry", leaky, True, 1e-3), 3) == approx(64, abs=1e-4)


def test_z_is_dropped_against_a_plane_layer(db):
    plane = source(box(1, 1, 9, 9))
    assert db.common(source("POLYGON Z ((0 0 0,2 0 0,2 2 0,0 2 0,0 0 0))"), plane, 2) == 1
    assert db.notices[0].startswith("NOTICE: dropped the Z coordinates of")
    assert db.common(call("complex_from_geometry", plane), source(surface(BLOCK)), 2) == 9


def test_two_srids_are_an_error_and_one_is_passed_on(db):
    a, b = (source(f"SRID={srid};{box(0, 0, 1, 1)}") for srid in (4326, 28992))
    error = db.error("SELECT * FROM complex_overlay(%s, %s)", a, b)
    assert "SRID 4326" in error and "SRID 28992" in error and "ST_Transform" in error
    assert db.column("SELECT DISTINCT srid FROM complex_overlay(%s, %s)", source(box(0, 0, 1, 1)), b) == [28992]


def test_what_stands_upright_loses_a_dimension_with_its_z(db):
    upright = source("LINESTRING Z (1 1 0,1 1 9)", "POLYGON Z ((1 2 0,6 2 0,6 2 3,1 2 3,1 2 0))")
    query = (
        "SELECT a_feature, dim, measure FROM complex_overlay(%s, %s) WHERE a_feature IS NOT NULL AND b_feature = '1'"
    )
    assert db.rows(query, upright, source(box(0, 0, 4, 4))) == [("1", 0, 1), ("2", 1, 3)]


def test_all_functions_give_a_cell_one_id_although_another_is_split(db):
    layer = source("POLYGON((0 0,4 0,4 4,0 4,0 0),(2 0,3 1,1 1,2 0))", box(-9, 0, -8, 1), box(8, 0, 9, 1))
    query = "SELECT DISTINCT cell, feature FROM complex_{}(%s) WHERE dim = 2 ORDER BY 2"
    tops = db.rows(query.format("measure"), layer)
    assert tops == db.rows(query.format("decompose"), layer) == db.rows(query.format("from_geometry"), layer)
    assert db.volume(call("complex_closure", layer, [tops[0][0]]), 2) == 15
