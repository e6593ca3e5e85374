"""WKB, SVG and OBJ."""

import struct
from xml.etree import ElementTree

import pytest
from pytest import approx

from shapes import box, call, cube, faces, source, surface, voronoi

HOSTILE = '</title><script>&"\nf 1 1 1 # \\'


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("angle", [1e-12, 1e-13, 1e-3])
@pytest.mark.parametrize("components", [False, True])
def test_polygons_are_valid_even_where_rounding_collapses_slivers(db, angle, components):
    db.run(f"CREATE TABLE a AS {voronoi(3, 300)}")
    db.run("CREATE TABLE b AS SELECT id, ST_Rotate(geom, %s, 446500, 84500) AS geom FROM a", angle)
    db.run(
        """CREATE TABLE u AS SELECT measure, wkb::geometry AS geom
              FROM complex_overlay('a', 'b', 'union', '{2}', %s, with_wkb => true)""",
        components,
    )
    assert db.one("SELECT count(*) FROM u") > 400
    wrong = """SELECT count(*) FROM u WHERE (ST_IsValid(geom) AND ST_SRID(geom) = 28992 AND ST_IsPolygonCCW(geom)
               AND abs(ST_Area(geom) - measure) < 1e-6
               AND (NOT %s OR measure < 1 OR ST_NumGeometries(geom) = 1)) IS NOT true"""
    assert db.one(wrong, components) == 0


@pytest.mark.needs("postgis")
@pytest.mark.parametrize(
    "b, expected",
    [
        ("POLYGON((2 0,3 1,1 1,2 0))", "POLYGON((0 0,2 0,4 0,4 4,0 4,0 0),(2 0,1 1,3 1,2 0))"),
        ("POLYGON((2 0,3 2,2 4,1 2,2 0))", "MULTIPOLYGON(((0 0,2 0,1 2,2 4,0 4,0 0)),((2 0,4 0,4 4,2 4,3 2,2 0)))"),
        ("GEOMETRYCOLLECTION(POINT(1 1),LINESTRING(2 -1,2 5))", box(0, 0, 4, 4)),
    ],
)
def test_cells_that_touch_themselves_or_have_slits_are_valid_polygons(db, b, expected):
    query = """SELECT ST_IsValid(wkb::geometry), ST_Equals(wkb::geometry, %s::geometry)
               FROM complex_overlay(%s, %s, 'difference', '{2}', with_wkb => true)"""
    assert db.one(query, expected, source(box(0, 0, 4, 4)), source(b)) == (True, True)


def signed_volume(wkb):
    """Of a little-endian polyhedral surface without an SRID, by the divergence theorem."""
    at, total = 9, 0
    for _ in range(struct.unpack_from("<I", wkb, 5)[0]):
        (rings,), at = struct.unpack_from("<I", wkb, at + 5), at + 9
        for _ in range(rings):
            (count,) = struct.unpack_from("<I", wkb, at)
            points = list(struct.iter_unpack("<3d", wkb[at + 4 : at + 4 + 24 * count]))
            at += 4 + 24 * count
            o = points[0]
            for p, q in zip(points, points[1:], strict=False):
                total += sum(o[i] * (p[i - 2] * q[i - 1] - p[i - 1] * q[i - 2]) for i in range(3)) / 6
    return total


HOLLOW = source(surface(faces((0, 0, 0), (4, 4, 4)) + faces((1, 1, 1), (3, 3, 3))))


def test_solids_point_outward_even_if_mirrored(db):
    mirrored = call("complex_transform", HOLLOW, "{{-1,0,0},{0,1,0},{0,0,1}}")
    assert signed_volume(db.one("SELECT wkb FROM complex_as_wkb(%s) WHERE dim = 3", mirrored)) == approx(56)


@pytest.mark.needs("postgis")
def test_solids_are_closed_polyhedral_surfaces(db):
    tilted = call(
        "complex_transform", source(cube((0, 0, 0), (3, 3, 3))), "{{1,0.3,0},{0,1,0.1},{0.7,0,1}}", "{1.5,-0.4,0}"
    )
    query = """SELECT GeometryType(wkb::geometry), ST_IsClosed(wkb::geometry), wkb, measure
               FROM complex_overlay(%s, %s, 'union', '{3}', true, true)"""
    rows = db.rows(query, HOLLOW, tilted)
    assert len(rows) >= 4
    for kind, closed, wkb, measure in rows:
        assert (kind, closed, signed_volume(wkb)) == ("POLYHEDRALSURFACE", True, approx(measure))
        assert db.volume(source(wkb.hex()), 3) == approx(measure)


@pytest.mark.needs("postgis")
def test_every_cell_is_exported(db):
    rows = db.rows(
        "SELECT dim, ST_AsEWKT(wkb::geometry) FROM complex_as_wkb(%s)", source("SRID=4326;LINESTRING(1 2,3 4)")
    )
    assert rows == [(0, "SRID=4326;POINT(1 2)"), (0, "SRID=4326;POINT(3 4)"), (1, "SRID=4326;LINESTRING(1 2,3 4)")]


def titled(svg):
    return [(element[0].text, element.get("fill")) for element in ElementTree.fromstring(svg)[0]]


def test_a_picture_is_coloured_by_parents(db):
    union = call("complex_overlay", source(box(0, 1, 3, 2)), source(box(1, 0, 2, 3)), "union", None, True)
    pieces = titled(db.one("SELECT complex_as_svg(%s)", union))
    assert sorted(title for title, _ in pieces) == ["1 / 1", "1 / outside", "1 / outside", "outside / 1", "outside / 1"]
    assert len(set(pieces)) == len({fill for _, fill in pieces}) == 3


def test_users_text_stays_text(db):
    db.run("CREATE TABLE t AS SELECT %s::text AS id, %s::text AS wkt", HOSTILE, cube((0, 0, 0), (1, 2, 3)))
    assert [title for title, _ in titled(db.one("SELECT complex_as_svg('t')"))] == [HOSTILE.replace("\n", " ")] * 6
    lines = db.one("SELECT complex_as_obj('t')").splitlines()
    assert [line[0] for line in lines] == ["v"] * 8 + ["o"] + ["f"] * 12 and not set("#\\") & set(lines[8])


def test_a_mesh_reads_back(db):
    tube = call("complex_extrude", source("POLYGON((0 0,5 0,5 5,3 2,0 5,0 0),(1 1,2 1,1 2,1 1))"), 0, 2)
    assert db.volume(call("complex_from_mesh", db.one("SELECT complex_as_obj(%s)", tube)), 3) == approx(
        2 * (25 - 7.5 - 0.5)
    )
