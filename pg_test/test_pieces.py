"""complex_pieces. The engine's property tests cover the geometry; these cover what SQL adds, with PostGIS as judge."""

import random

import pytest
from pytest import approx

from shapes import BOWTIE, box, call, cube, grid, random_geometry, source, voronoi

postgis = pytest.mark.needs("postgis")
DISTRICTS = f"SELECT * FROM (VALUES (10, '{box(0, 0, 4, 4)}'), (9, '{box(4, 0, 8, 4)}')) t (id, wkt)"


def texts(db, a, b, arguments=""):
    query = f"SELECT ST_AsText(wkb::geometry) FROM complex_pieces(%s, %s, with_wkb => true{arguments}) ORDER BY 1"
    return db.column(query, a, b)


@postgis
def test_every_kind_of_pair_is_what_postgis_finds(db):
    rng = random.Random(2)
    for name in "ab":
        rows = source(*(random_geometry(rng) for _ in range(80)))
        db.run(f"CREATE TABLE {name} AS SELECT id, g FROM ({rows}) t, geometry(wkt) g WHERE ST_IsValid(g)")
    db.run("""CREATE TABLE ours AS SELECT a_feature::int, b_feature::int, ST_Collect(wkb::geometry) AS g,
                bool_and(ST_IsValid(wkb::geometry)) AS valid
              FROM complex_pieces('a', 'b', with_wkb => true, touching => true) GROUP BY 1, 2""")
    total, wrong = db.one("""
        SELECT count(*), count(*) FILTER (WHERE (valid AND ST_Area(ours.g) = ST_Area(peer.g)
          AND abs(ST_Length(ours.g) - ST_Length(peer.g)) < 1e-9 AND ST_HausdorffDistance(ours.g, peer.g) = 0
          ) IS NOT true)
        FROM ours FULL JOIN (SELECT a.id AS a_feature, b.id AS b_feature, ST_Intersection(a.g, b.g) AS g
                             FROM a JOIN b ON ST_Intersects(a.g, b.g)) peer USING (a_feature, b_feature)""")
    assert total > 1000 and wrong == 0


@postgis
@pytest.mark.parametrize("mode", ["union", "symmetric_difference"])
def test_the_rest_of_both_sources_at_map_coordinates(db, mode):
    db.run(f"CREATE TABLE a AS SELECT * FROM ({voronoi(1, 200)}) v WHERE id % 3 > 0")
    db.run(f"CREATE TABLE b AS SELECT id, ST_Buffer(ST_Centroid(geom), 70) AS geom FROM ({voronoi(2, 90)}) v")
    db.run("CREATE TABLE p AS SELECT * FROM complex_pieces('a', 'b', %s, with_wkb => true)", mode)
    for own, other in "ab", "ba":
        peer = f"SELECT id::text, ST_Area(ST_Difference(geom, (SELECT ST_Union(geom) FROM {other}))) FROM {own}"
        ours = dict(db.rows(f"SELECT {own}_feature, measure FROM p WHERE {other}_feature IS NULL"))
        assert len(ours) > 50 and all(ours.get(key, 0) == approx(area, abs=1e-5) for key, area in db.rows(peer))
    assert db.one("""SELECT bool_and(ST_IsValid(g) AND ST_SRID(g) = 28992 AND abs(ST_Area(g) - measure) < 1e-5
                     AND lo = ARRAY[ST_XMin(g), ST_YMin(g)]) FROM p, geometry(wkb) g""")
    assert db.one("SELECT bool_or(a_feature || b_feature IS NOT NULL) FROM p") == (mode == "union")


def test_geometry_rows_and_cell_rows_are_the_same_features(db):
    a = f"SELECT id % 2 AS feature, wkt FROM ({source(box(0, 0, 3, 3), 'LINESTRING(1 1,9 1,9 2)', box(2, 2, 6, 5))}) t"
    query = "SELECT * FROM complex_pieces(%s, %s, 'union') ORDER BY 1, 2, 3"
    assert db.rows(query, a, DISTRICTS) == db.rows(query, *(call("complex_from_geometry", s) for s in (a, DISTRICTS)))


def test_a_line_that_is_a_border_in_cell_rows_is_still_a_feature(db):
    arranged = call("complex_arrange", source(box(0, 0, 2, 2), "LINESTRING(0 0,2 0)"))
    assert db.rows("SELECT a_feature, measure FROM complex_pieces(%s, %s) ORDER BY 1", arranged, DISTRICTS) == [
        ("1", 4),
        ("2", 2),
    ]


def test_a_border_goes_to_each_neighbour_or_to_the_least_key(db):
    things = source("LINESTRING(3 1,4 1,4 3,5 3,9 3)", "MULTIPOINT(4 4,1 1)")
    query = "SELECT a_feature, b_feature, measure FROM complex_pieces(%s, %s, 'identity', borders => %s) ORDER BY 1, 2"
    each = [("1", "10", 3), ("1", "9", 6), ("1", None, 1), ("2", "10", 2), ("2", "9", 1)]
    once = [("1", "10", 1), ("1", "9", 6), ("1", None, 1), ("2", "10", 1), ("2", "9", 1)]
    assert [db.rows(query, things, DISTRICTS, rule) for rule in ("each", "once")] == [each, once]


@postgis
@pytest.mark.parametrize(
    "line, expected",
    [
        ("LINESTRING(0 0,3 3,3 0,0 3)", "LINESTRING(0 0,3 3,3 0,0 3)"),
        ("LINESTRING(3 1,-1 1,-1 2,3 2)", "MULTILINESTRING((3 1,0 1),(0 2,3 2))"),
        ("LINESTRING(1 1,-1 1,-1 2,1 2,1 1)", "LINESTRING(0 2,1 2,1 1,0 1)"),
        ("MULTILINESTRING((2 2,1 3),(1 1,2 2))", "LINESTRING(1 1,2 2,1 3)"),
        ("MULTILINESTRING((1 3,2 2),(1 1,2 2))", "MULTILINESTRING((1 3,2 2),(1 1,2 2))"),
        ("LINESTRING(2 1,1 2,1 1,2 1)", "LINESTRING(2 1,1 2,1 1,2 1)"),
        ("LINESTRING(3 1,1 1,2 1)", "LINESTRING(3 1,1 1)"),
    ],
)
def test_lines_come_back_maximal_in_their_direction_and_order(db, line, expected):
    pair = source(line), source(box(0, 0, 4, 4))
    assert texts(db, *pair) == texts(db, *reversed(pair)) == [expected]


@postgis
def test_a_common_border_is_one_linestring(db):
    (border,) = texts(
        db, source(box(0, 0, 2, 2)), source("POLYGON((2 0,3 0,3 3,0 3,0 2,2 2,2 0))"), ", touching => true"
    )
    assert border in ("LINESTRING(0 2,2 2,2 0)", "LINESTRING(2 0,2 2,0 2)")


def test_components_are_the_visits_of_a_track(db):
    track = source("LINESTRING Z (0 1 0,10 1 10,0 1 20)")
    port = call("complex_extrude", source(box(2, 0, 5, 4)), 0, 17)
    query = "SELECT lo[3], hi[3], a_share FROM complex_pieces(%s, %s, components => true) ORDER BY 1"
    assert db.rows(query, track, port) == [(2, 5, approx(3 / 20)), (15, 17, approx(2 / 20))]


def test_solids_and_4d(db):
    a, b = source(cube((0, 0, 0), (2, 2, 2))), source(cube((1, 1, 1), (3, 3, 3)), cube((2, 0, 0), (3, 1, 2)))
    query = """SELECT b_feature, dim, measure, a_share, wkb IS NULL
               FROM complex_pieces(%s, %s, 'identity', with_wkb => true, touching => true)"""
    expected = [("1", 3, 1, 1 / 8, False), ("2", 2, 2, None, False), (None, 3, 7, 7 / 8, False)]
    assert db.rows(query, a, b) == expected
    lasting = [call("complex_extrude", own, 0, 5) for own in (a, b)]
    assert db.rows(query, *lasting) == [(key, dim + 1, 5 * size, share, True) for key, dim, size, share, _ in expected]


@postgis
@pytest.mark.parametrize("as_cells", [False, True])
@pytest.mark.parametrize(
    "a, height",
    [
        ("POLYGON Z ((0 0 0,9 0 9,9 9 27,0 9 18,0 0 0))", "ST_X(p) + 2 * ST_Y(p)"),
        ("TIN Z (((0 0 0,9 0 0,9 9 9,0 0 0)),((0 0 0,9 9 9,0 9 0,0 0 0)))", "least(ST_X(p), ST_Y(p))"),
        ("LINESTRING Z (0 0 0,7 3 7)", "ST_X(p)"),
        ("POINT Z (2 2 5)", "5"),
        (cube((0, 0, 1), (3, 3, 7)), "7"),
    ],
)
def test_the_z_of_a_comes_back(db, a, height, as_cells):
    a = call("complex_from_geometry", source(a)) if as_cells else source(a)
    b = source("POLYGON Z ((1 0 50,5 1 50,4 6 50,1 5 50,1 0 50))")
    assert db.one(
        f"""SELECT bool_and(abs(ST_Z(p) - ({height})) < 1e-12 AND cardinality(lo) = 2)
            FROM complex_pieces(%s, %s, with_wkb => true, plan => true), ST_DumpPoints(wkb::geometry) d (path, p)""",
        a,
        b,
    )
    assert db.notices == []


@postgis
def test_a_ramp_over_itself_keeps_both_heights(db):
    ramp = "LINESTRING Z (0 1 0,3 1 1,3 3 2,2 3 3,2 1 4,2 0 5)"
    assert texts(db, source(ramp), source(box(0, 0, 4, 4))) == [ramp]
    assert "dropped the Z" in db.notices[0] and "gets them back" in db.details[-1]


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT * FROM complex_dissolve('mixed')",
        "SELECT * FROM complex_pieces('solid', 'mixed')",
        "CALL complex_pieces_into('out', 'mixed', 'solid')",
    ],
)
def test_a_row_without_z_among_solids_is_named(db, statement):
    prism = call("complex_extrude", source(box(0, 0, 2, 2)), 0, 1)
    db.run("CREATE TABLE solid AS SELECT 'house' AS id, wkb FROM complex_as_wkb(%s) WHERE dim = 3", prism)
    flat = "SELECT 'yard', wkb FROM complex_as_wkb(%s) WHERE dim = 2"
    db.run(f"CREATE TABLE mixed AS TABLE solid UNION ALL {flat}", source(box(1, 1, 3, 3)))
    error = db.error(statement)
    assert 'feature "yard"' in error and "It has no Z, and other rows are solids" in error


@postgis
def test_measures_on_the_ellipsoid(db):
    shapes = [
        "POLYGON((-170 -80,170 -60,100 89,-170 -80))",
        "LINESTRING(-179 -89,179 89.9)",
        box(5, 52, 5.00001, 52.00001),
    ]
    db.run(f"CREATE TABLE a AS SELECT id, ST_SetSRID(wkt::geometry, 4326) AS geom FROM ({source(*shapes)}) t")
    ours = db.column(
        "SELECT measure FROM complex_pieces('a', %s, ellipsoid => true) ORDER BY a_feature",
        source(box(-180, -90, 180, 90)),
    )
    # An equal-area projection, of edges short enough to stay straight in it.
    peer = db.column("""SELECT ST_Area(ST_Transform(g, '+proj=cea +datum=WGS84')) + ST_Length(g::geography)
                        FROM a, ST_Segmentize(geom, 0.01) g ORDER BY id""")
    assert ours == approx(peer, rel=1e-6)
    assert len(db.notices) == 1 and "spans more than 180 degrees" in db.notices[0]
    assert db.one(
        "SELECT measure FROM complex_dissolve(%s, ellipsoid => true)", source(box(-180, -90, 180, 90))
    ) == approx(510_065_621.724e6, rel=1e-7)


def test_a_sliver_on_the_ellipsoid_keeps_its_precision(db):
    # At each latitude both strips have one width, so their areas are as their widths.
    strips = source(
        *(f"POLYGON((64 10,{64 + width!r} 10,{100 + width!r} 70,100 70,64 10))" for width in (1.0, 2.0**-44))
    )
    wide, thin = db.column("SELECT measure FROM complex_dissolve(%s, ellipsoid => true) ORDER BY feature", strips)
    assert thin * 2**44 == approx(wide, rel=1e-6)


@postgis
def test_what_cannot_be_degrees_is_refused(db):
    square = "SELECT 1 AS id, ST_MakeEnvelope(0, 0, 1, {}, {})".format
    assert "not in degrees" in db.error("SELECT FROM complex_dissolve(%s, ellipsoid => true)", square(1, 28992))
    assert "latitude 91 " in db.error("SELECT FROM complex_dissolve(%s)", square(91, 4326))


def test_only_features_near_the_other_source_are_checked(db):
    a, b = source(box(10, 10, 11, 11), BOWTIE), source(box(9, 9, 12, 12))
    assert db.one("SELECT measure FROM complex_pieces(%s, %s)", a, b) == 1
    assert 'feature "2" in' in db.error("SELECT * FROM complex_pieces(%s, %s, 'identity')", a, b)
    assert db.one("SELECT sum(measure) FROM complex_pieces(%s, %s, 'identity', on_invalid => 'repair')", a, b) == 9


def test_an_invalid_feature_in_many_tiles_is_reported_once(db):
    db.run("SELECT FROM complex_pieces(%s, %s, on_invalid => 'skip')", grid(120, size=1 / 30), source(BOWTIE))
    assert len(db.notices) == 1 and "skipped 1 invalid cell" in db.notices[0]


def test_a_null_key_is_an_error(db):
    error = db.error(
        "SELECT * FROM complex_pieces(%s, %s)", f"SELECT NULL AS id, '{box(0, 0, 1, 1)}' AS wkt", DISTRICTS
    )
    assert error.startswith("22004") and "coalesce" in error


@postgis
@pytest.mark.parametrize("small", [[box(3.5, 3.5, 5, 5.5)], [box(0.5, 0.5, 2, 2), box(97, 97, 98.5, 98.5)]])
def test_a_small_source_reads_only_the_rows_nearby(db, small):
    db.run(f"""CREATE TABLE big AS SELECT id, wkt::geometry AS geom FROM ({grid(100)}) g;
               ALTER TABLE big ADD PRIMARY KEY (id);
               CREATE INDEX ON big USING gist (geom); ANALYZE big""")
    query = "SELECT * FROM complex_pieces(%s, %s) ORDER BY 1, 2"
    read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'big'"
    with db.another() as fresh:
        fresh.run("BEGIN")
        rows = fresh.rows(query, "big", source(*small))
        assert len(fresh.rows(query, source(*small), "big")) == len(rows) and 0 < fresh.one(read) < 50
    assert rows == db.rows(query, "TABLE big", source(*small)) != []


@postgis
def test_the_index_loses_no_far_row_of_a_feature_and_hides_no_other_srid(db):
    db.run(f"""CREATE TABLE big AS SELECT id % 10 AS feature, ST_SetSRID(wkt::geometry, 28992) AS geom
               FROM ({grid(10)}) g;
               CREATE INDEX ON big USING gist (geom)""")
    assert db.one("SELECT a_share FROM complex_pieces('big', %s)", source(box(0, 0, 1, 1))) == 0.1
    assert "SRID 4326" in db.error("SELECT * FROM complex_pieces('big', %s)", source("SRID=4326;POINT(50 50)"))


def test_memory_follows_the_tile(db):
    db.run("""CREATE TABLE a AS SELECT x * 50 + y AS id, (
                SELECT 'POLYGON((' || string_agg(x + cos(t) / 2 || ' ' || y + sin(t) / 2, ',' ORDER BY k) || '))'
                FROM generate_series(0, 200) k, float8(k % 200 * pi() / 100) t) AS wkt
              FROM generate_series(0, 49) x, generate_series(0, 49) y""")
    assert db.one("SELECT sum(length(wkt)) FROM a") > 16 << 20
    db.run("SET pg_polytope.max_memory = '8MB'")
    count, shares = db.one("SELECT count(*), sum(a_share) FROM complex_pieces('a', %s)", grid(51, -1, -1))
    assert count == 4 * 2500 and shares == approx(2500)


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("srid", [0, 3857, 900913])
@pytest.mark.parametrize("scan", ["enable_seqscan = off", "enable_indexscan = off; SET enable_bitmapscan = off"])
def test_points_are_the_same_however_they_are_stored_and_found(db, srid, scan):
    db.run(
        f"""CREATE TABLE zones AS SELECT id, ST_SetSRID(wkt::geometry, {srid}) AS geom FROM ({grid(6)}) g;
            CREATE TABLE t (id int PRIMARY KEY, geom geometry); CREATE INDEX ON t USING gist (geom);
            INSERT INTO t SELECT i, CASE i % 9 WHEN 0 THEN ST_Multi(p) WHEN 1 THEN ST_Force3DM(p) ELSE p END
            FROM generate_series(1, 2000) i, ST_SetSRID(ST_Point(i % 37 / 4. - 1, i % 41 / 4. - 1), {srid}) p;
            INSERT INTO t VALUES (-1, ST_SetSRID('POINT EMPTY'::geometry, {srid})), (-2, NULL),
                                 (-3, 'SRID=4326;POINT(99 99)'); ANALYZE t; SET {scan}"""
    )
    expected = db.rows(
        """SELECT t.id, z.id, ARRAY[ST_X(p), ST_Y(p)] FROM (SELECT * FROM t WHERE id > 0 OFFSET 0) t, zones z,
           ST_GeometryN(t.geom, 1) p WHERE ST_Intersects(p, z.geom) ORDER BY 1, 2"""
    )
    for points in "t", "SELECT id, ST_AsEWKT(geom) AS wkt FROM t WHERE id > -3":
        ours = "SELECT {}_feature::int, {}_feature::int, lo FROM complex_pieces(%s, %s) ORDER BY 1, 2".format
        assert db.rows(ours("a", "b"), points, "zones") == db.rows(ours("b", "a"), "zones", points) == expected
    assert len(expected) > 1000


@pytest.mark.needs("postgis")
def test_a_line_of_b_across_a_component_of_the_rest_leaves_no_seam_in_it(db):
    a = "GEOMETRYCOLLECTION(POINT(9 9),POLYGON((0 0,6 0,6 2,0 2,0 0)))"
    b = "GEOMETRYCOLLECTION(LINESTRING(0 1,2 1),POLYGON((2 0,3 0,3 2,2 2,2 0)))"
    rest = """SELECT measure, ST_IsValid(wkb::geometry), GeometryType(wkb::geometry)
              FROM complex_pieces(%s, %s, 'difference', with_wkb => true, components => true)
              WHERE dim = 2 ORDER BY 1"""
    assert db.rows(rest, a, b) == [(4, True, "POLYGON"), (6, True, "POLYGON")]
