"""complex_dissolve and complex_merge."""

import pytest
from pytest import approx

from shapes import box, call, cube, grid, source, voronoi


def one_key(*wkts):
    return f"SELECT 'k' AS feature, wkt FROM ({source(*wkts)}) t"


@pytest.mark.needs("postgis")
def test_groups_are_the_unions_of_postgis_and_still_match_their_neighbours(db):
    db.run(f"CREATE TABLE t AS SELECT id % 5 AS feature, geom FROM ({voronoi(3, 300)}) v")
    db.run("CREATE TABLE d AS SELECT feature::int, measure, wkb::geometry AS g FROM complex_dissolve('t')")
    same = "SELECT count(*) FROM d JOIN (SELECT feature, ST_Union(geom) AS u FROM t GROUP BY 1) p USING (feature)"
    assert db.one(f"{same} WHERE ST_IsValid(g) AND ST_Equals(g, u) AND abs(measure / ST_Area(u) - 1) < 1e-9") == 5
    assert db.one(f"{same} WHERE ST_NPoints(g) = ST_NPoints(u)") == 5
    parts = db.one("SELECT count(*) FROM complex_dissolve('t', components => true)")
    assert parts == db.one("SELECT sum(ST_NumGeometries(g)) FROM d") > 50


@pytest.mark.needs("postgis")
def test_each_dimension_of_a_feature_has_its_row(db):
    parts = one_key(box(0, 0, 2, 2), box(2, 0, 4, 2), "LINESTRING(1 1,6 1)", "MULTIPOINT(1 1,5 1,9 9)")
    assert db.rows("SELECT dim, measure, ST_AsText(ST_Normalize(wkb::geometry)) FROM complex_dissolve(%s)", parts) == [
        (0, 1, "POINT(9 9)"),
        (1, 2, "LINESTRING(4 1,6 1)"),
        (2, 8, "POLYGON((0 0,0 2,2 2,4 2,4 1,4 0,2 0,0 0))"),
    ]


@pytest.mark.needs("postgis")
def test_solids_give_one_closed_surface_or_their_footprint(db):
    solids = one_key(cube((0, 0, 0), (2, 2, 2)), cube((1, 1, 1), (3, 3, 3)))
    assert db.one("SELECT measure, hi, ST_IsClosed(wkb::geometry) FROM complex_dissolve(%s)", solids) == (
        15,
        [3] * 3,
        True,
    )
    assert db.one("SELECT dim, measure FROM complex_dissolve(%s, plan => true)", solids) == (2, 7)


@pytest.mark.parametrize(
    "rows, counts",
    [
        (one_key(cube((0, 0, 0), (1, 1, 1)), cube((1, 0, 0), (2, 1, 1))), [8, 12, 6, 1]),
        (source(cube((0, 0, 0), (1, 1, 1)), cube((1, 0, 0), (2, 1, 1))), [12, 20, 11, 2]),
        (one_key(box(0, 0, 1, 1), box(5, 5, 6, 6)), [8, 8, 1]),
        (one_key("LINESTRING(0 0,1 1,3 3)", "LINESTRING(2 2,5 5)", "POINT(4 4)"), [2, 1]),
        (one_key(cube((0, 0, 0), (2, 2, 2)), "LINESTRING Z (1 1 1,1 1 5)"), [10, 13, 6, 1]),
        (call("complex_product", *[f"SELECT 1 AS feature, wkt FROM ({grid(2)}) g"] * 2), [16, 32, 24, 8, 1]),
    ],
)
def test_merging_leaves_no_needless_cell(db, rows, counts):
    assert db.counts("complex_merge(%s)", rows) == counts
    assert db.rows("SELECT * FROM complex_validate(%s)", call("complex_merge", rows)) == []


def test_merging_is_exact(db):
    halves = call("complex_overlay", source(box(0, 0, 1, 1)), source("POLYGON((0 0,3 1,0 2,0 0))"), "identity")
    merged = call("complex_merge", f"SELECT *, a_feature AS feature FROM ({halves}) h")
    assert db.one("SELECT relation FROM complex_relate(%s, %s)", merged, source(box(0, 0, 1, 1))) == "equals"
    assert db.counts(f"({merged}) m") == [4, 4, 1] and db.volume(merged, 2) == approx(1)


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("turn", [0, 0.3])
def test_pixels_that_touch_in_corners_and_nest_give_valid_polygons(db, turn):
    """The frames make islands in holes. Turned pixels also cross a stripe, in points that must be rounded.
    PostGIS rounds those between its steps, which leaves it with holes of no width.
    """
    db.run(
        f"""CREATE TABLE t AS SELECT k AS feature, ST_Rotate(ST_MakeEnvelope(i, j, i + 1, j + 1), {turn}) AS geom
            FROM generate_series(1, 150) k, generate_series(-6, 6) i, generate_series(-6, 6) j
            WHERE abs(hashtext(concat_ws(' ', k, i, j))) % 100
                  < CASE WHEN k % 2 = 0 THEN 55 WHEN greatest(abs(i), abs(j)) % 2 = 0 THEN 97 ELSE 6 END
            UNION ALL SELECT k, ST_MakeEnvelope(-9, 2, 9, 3) FROM generate_series(1, 150, 3) k"""
    )
    same = """SELECT count(*) FROM complex_dissolve('t') d, CAST(wkb AS geometry) g,
                   LATERAL (SELECT ST_Union(geom) AS u FROM t WHERE t.feature = d.feature::int) p
              WHERE ST_IsValid(g) AND ST_IsPolygonCCW(g) AND ST_Area(ST_SymDifference(g, u)) < 1e-9
                AND ST_NumGeometries(g) = ST_NumGeometries(u)
                AND ST_NRings(g) = (SELECT count(*) FROM ST_Dump(u) s, ST_DumpRings(s.geom) r
                                    WHERE ST_Area(r.geom) > 1e-15)"""
    assert db.one(same) == 150
