"""Slivers, complex_clean, complex_gaps and complex_contacts."""

import itertools

import pytest
from pytest import approx

from shapes import box, call, cube, polygon, source, voronoi

CLEAN = "SELECT feature::int AS id, measure, change, wkb::geometry AS geom FROM complex_clean"


def shaken(db):
    """A coverage, and the same with vertices of each polygon's own, each moved by up to 0.07."""
    db.run(f"CREATE TABLE sound AS {voronoi(5, 150)}")
    db.run(
        """CREATE TABLE dirty AS
           SELECT id, ST_SetSRID(ST_MakePolygon(ST_AddPoint(line, ST_StartPoint(line))), 28992) geom
           FROM (SELECT id, ST_MakeLine(ST_Translate((d).geom, sin(id * 7 + (d).path[2] * 3) / 20,
                                                     cos(id + (d).path[2] * 11) / 20) ORDER BY (d).path) AS line
                 FROM (SELECT id, ST_DumpPoints(ST_Segmentize(geom, 20 + id % 13)) AS d FROM sound) p
                 WHERE (d).path[2] > 1 GROUP BY id) l"""
    )


def areas(db, *arguments):
    return dict(db.rows(f"SELECT feature, measure FROM ({call('complex_clean', *arguments)}) c"))


@pytest.mark.needs("postgis")
def test_a_tolerance_leaves_only_the_real_pairs_also_in_a_job(db):
    shaken(db)
    pairs = "SELECT a_feature::int, b_feature::int, measure FROM {} ORDER BY 1, 2"
    assert db.one("SELECT count(*) FROM complex_pieces('sound', 'dirty', 'identity')") > 600
    whole = [(key, key, approx(area)) for key, area in db.rows("SELECT id, ST_Area(geom) FROM sound ORDER BY 1")]
    assert db.rows(pairs.format("complex_pieces('sound', 'dirty', 'identity', tolerance => 0.5)")) == whole
    db.run("CALL complex_pieces_into('out', 'sound', 'dirty', 'identity', tolerance => 0.5, batch_size => 9)")
    assert db.rows(pairs.format("out")) == whole


def test_a_thin_slab_of_a_solid_joins_its_neighbour(db):
    a, b = source(cube((0, 0, 0), (4, 4, 4))), source(cube((0, 0, 0), (4, 4, 3.99)), cube((0, 0, 3.99), (4, 4, 9)))
    assert db.rows("SELECT b_feature, measure FROM complex_pieces(%s, %s, tolerance => 0.1)", a, b) == [
        ("1", approx(64))
    ]


@pytest.mark.needs("postgis")
def test_neighbours_with_different_vertices_become_a_coverage(db):
    shaken(db)
    db.run(f"CREATE TABLE c AS {CLEAN}('dirty', 0.5)")
    assert db.one("SELECT bool_and(ST_IsValid(geom)), ST_NRings(ST_Union(geom)) FROM c") == (True, 1)
    assert db.one("SELECT count(*) FROM c x JOIN c y ON x.id < y.id AND ST_Relate(x.geom, y.geom, '2********')") == 0
    assert db.one("SELECT max(ST_HausdorffDistance(c.geom, d.geom)) FROM c JOIN dirty d USING (id)") <= 1
    rows = db.rows(
        """SELECT measure, change, ST_Area(c.geom), ST_Area(ST_SymDifference(c.geom, d.geom))
           FROM c JOIN dirty d USING (id)"""
    )
    assert len(rows) == 150 and [row[:2] for row in rows] == [approx(row[2:], rel=1e-6) for row in rows]


@pytest.mark.needs("postgis")
def test_a_clean_layer_comes_back_unchanged(db):
    db.run(f"CREATE TABLE sound AS {voronoi(5, 150)}; CREATE TABLE once AS {CLEAN}('sound', 0)")
    same = "ST_Normalize(c.geom) = ST_Normalize(once.geom) AND c.change = 0"
    assert db.one(f"SELECT count(*) FROM ({CLEAN}('once', 1e-4)) c JOIN once USING (id) WHERE {same}") == 150


def test_a_feature_narrower_than_the_tolerance_keeps_its_row_and_is_named(db):
    layer = source(box(0, 0, 10, 10), box(10, 0, 10.25, 10), box(10.25, 0, 20, 10))
    assert areas(db, layer, 1) == {"1": 100, "2": 0, "3": 100}
    assert any('vanished: "2"' in notice for notice in db.notices)


def test_an_overlap_goes_by_priority_and_then_by_preference(db):
    layer = source(box(0, 0, 10, 10), box(8, 2, 12, 6))
    assert areas(db, layer, 0.1, "border") == areas(db, layer, 0.1, "larger") == {"1": 100, "2": 8}
    assert areas(db, layer, 0.1, "smaller") == {"1": 92, "2": 16}
    assert areas(db, f"SELECT *, id AS priority FROM ({layer}) t", 0.1, "larger") == {"1": 92, "2": 16}
    assert db.column("SELECT change FROM complex_clean(%s, 0.1) ORDER BY feature", layer) == [0, 8]


@pytest.mark.needs("postgis")
def test_a_long_gap_is_split_and_no_feature_grows_a_spike(db):
    """Its middle is too wide to weld, but it tapers, so its width is less than 1."""
    south = [box(x, 0, x + 20, 10) for x in range(0, 100, 20)]
    north = polygon([(0, 10), (20, 10.3), (50, 11.5), (80, 10.3), (100, 10), (100, 30), (0, 30)])
    layer = source(*south, north)
    db.run(f"CREATE TABLE c AS {CLEAN}($q${layer}$q$, 1)")
    assert db.one("SELECT sum(measure), ST_NRings(ST_Union(geom)) FROM c") == (approx(3000), 1)
    assert db.one(f"SELECT bool_and(ST_Within(geom, ST_Buffer(wkt::geometry, 2))) FROM c JOIN ({layer}) t USING (id)")


@pytest.mark.needs("postgis")
def test_cleaning_keeps_z(db):
    layer = source("POLYGON Z ((0 0 5,4 0 5,4 4 5,0 4 5,0 0 5))", "POLYGON Z ((4.1 0 7,8 0 7,8 4 7,4.1 4 7,4.1 0 7))")
    rows = db.rows(f"SELECT measure, ST_ZMin(geom), ST_ZMax(geom) FROM ({CLEAN}(%s, 0.2)) c ORDER BY id", layer)
    assert rows == [(16, 5, 5), (16, 7, 7)]


def test_a_tolerance_far_above_the_vertex_spacing_leaves_few_vertices(db):
    circle = """SELECT 'POLYGON((' || string_agg(100 * cosd(i % 50000 * 0.0072) || ' '
                || 100 * sind(i % 50000 * 0.0072), ',' ORDER BY i) || '))' AS wkt FROM generate_series(0, 50000) i"""
    area, size = db.one("SELECT measure, length(wkb) FROM complex_clean(%s, 10)", circle)
    assert area == approx(31416, rel=0.02) and size < 16 * 100


@pytest.mark.needs("postgis")
def test_the_gaps_of_lines_are_the_faces_of_st_polygonize(db):
    db.run(f"CREATE TABLE lines AS SELECT id, ST_Boundary(ST_Buffer(geom, 9, 2)) AS geom FROM ({voronoi(2, 20)}) v")
    faces = "SELECT (ST_Dump(ST_Polygonize(g))).geom FROM (SELECT ST_Union(geom) AS g FROM lines) u"
    expected = db.column(f"SELECT ST_Area(geom) FROM ({faces}) f ORDER BY 1")
    assert db.column("SELECT measure FROM complex_gaps('lines') ORDER BY 1") == approx(expected, abs=1e-6)


def test_a_room_between_solids_is_a_gap_in_3d_and_4d(db):
    walls = [cube(at, [x + 1 for x in at]) for at in itertools.product(range(3), repeat=3) if at != (1, 1, 1)]
    gap = "SELECT measure, width, lo, hi FROM complex_gaps(%s)"
    assert db.rows(gap, source(*walls)) == [(1, approx(1 / 3), [1] * 3, [2] * 3)]
    outer, inner = (call("complex_extrude", source(cube([lo] * 3, [hi] * 3)), lo, hi) for lo, hi in ((0, 4), (1, 3)))
    assert db.rows(gap, call("complex_overlay", outer, inner, "difference")) == [(16, 0.5, [1] * 4, [3] * 4)]


@pytest.mark.parametrize("offset", [0, 0.02, -0.02])
def test_walls_within_the_tolerance_are_in_contact(db, offset):
    solids = source(cube((0, 0, 0), (4, 4, 3)), cube((4 + offset, 1, 0), (8, 9, 2)), cube((0, 4.5, 0), (3, 6, 3)))
    assert db.rows("SELECT * FROM complex_contacts(%s, 0.05)", solids) == [("1", "2", approx(6))]
    assert db.rows("SELECT * FROM complex_contacts(%s)", solids) == ([] if offset else [("1", "2", 6)])
    plans = source(box(0, 0, 4, 4), box(4 + offset, 1, 8, 9))
    assert db.rows("SELECT * FROM complex_contacts(%s, 0.05)", plans) == [("1", "2", approx(3))]


def test_contacts_above_3d_are_exact_only(db):
    lasting = call("complex_extrude", source(cube((0, 0, 0), (1, 2, 3)), cube((1, 0, 0), (2, 2, 3))), 0, 5)
    assert db.rows("SELECT * FROM complex_contacts(%s)", lasting) == [("1", "2", 30)]
    assert db.error("SELECT * FROM complex_contacts(%s, 0.1)", lasting).startswith("22023")


@pytest.mark.parametrize("tolerance", ["-1", "NaN", "Infinity"])
def test_a_bad_tolerance_is_an_error(db, tolerance):
    db.run(f"CREATE TABLE t AS {source(box(0, 0, 1, 1))}")
    for statement in (
        "SELECT complex_pieces('t', 't', tolerance => '{}')",
        "SELECT complex_clean('t', '{}')",
        "SELECT complex_contacts('t', '{}')",
        "CALL complex_pieces_into('out', 't', 't', tolerance => '{}')",
    ):
        assert db.error(statement.format(tolerance)).startswith("22023")
