"""The functions on values, against the functions on layers, against PostGIS and against the laws of sets."""

import os
import random

import pytest
from pytest import approx

from shapes import BOWTIE, box, cube, faces, random_geometry, surface
from values import brick, draw_hulls, store_hulls

SEEDS = range(int(os.environ.get("CASES", 1)))
SPACES = pytest.mark.parametrize("n, count", [(1, 10), (2, 24), (3, 14), (4, 7)])
PAIRS = "FROM v x, v y, LATERAL (SELECT x.shape AS a, y.shape AS b OFFSET 0) p"
postgis = pytest.mark.needs("postgis")


def store(db, n, count, seed):
    rng = random.Random(f"{n} {seed}")
    store_hulls(db, "v", [draw_hulls(rng, n) for _ in range(count)])


def by_key(rows):
    return {row[:-1]: approx(row[-1], rel=1e-8) for row in rows}


@pytest.mark.parametrize("seed", SEEDS)
@SPACES
def test_intersections_and_differences_are_those_of_complex_pieces(db, n, count, seed):
    store(db, n, count, seed)
    ours = "SELECT x.id, y.id, dim, m " + PAIRS + ", {}(a, b) r, generate_series(0, 4) dim, polytope_measure(r, dim) m"
    theirs = """SELECT a_feature::int, b_feature::int, dim, measure
                FROM complex_pieces('v_cells', 'v_cells', touching => true)"""
    assert by_key(db.rows(ours.format("polytope_intersection") + " WHERE m > 0")) == by_key(db.rows(theirs))
    theirs = """SELECT a_feature::int, id, dim, measure
                FROM v, complex_pieces('v_cells',
                'SELECT * FROM complex_closure(''v_cells'', ARRAY(SELECT cell FROM v_cells
                                       WHERE feature = ' || id || '))', 'difference')"""
    assert by_key(db.rows(ours.format("polytope_difference") + " WHERE m > 0")) == by_key(db.rows(theirs))


@pytest.mark.parametrize("seed", SEEDS)
@SPACES
def test_the_operators_say_what_complex_relate_says(db, n, count, seed):
    store(db, n, count, seed)
    merged = "SELECT * FROM complex_merge('v_cells')"
    matrices = db.rows("SELECT a_feature::int, b_feature::int, matrix FROM complex_relate(%s, %s)", merged, merged)
    rules = {
        "a && b": lambda matrix: True,
        "a &&+ b": lambda matrix: matrix[0] != "F",
        "a @> b": lambda matrix: matrix[6:8] == "FF",
        "a <@ b": lambda matrix: matrix[2] + matrix[5] == "FF",
        "a = b": lambda matrix: matrix[6:8] + matrix[2] + matrix[5] == "FFFF",
    }
    for test, holds in rules.items():
        expected = {(x, y) for x, y, matrix in matrices if holds(matrix)}
        assert set(db.rows(f"SELECT x.id, y.id {PAIRS} WHERE {test}")) == expected, test


LAWS = [
    "polytope_intersection(a, b) = polytope_intersection(b, a)",
    "polytope_union(a, b) = polytope_union(b, a)",
    "polytope_union(polytope_difference(a, b), polytope_intersection(a, b)) = a",
    "polytope_intersection(a, polytope_union(a, b)) = a",
    "polytope_difference(polytope_union(a, b), b) = polytope_difference(a, b)",
    "polytope_hash(polytope_union(a, polytope_intersection(a, b))) = polytope_hash(a)",
    "polytope_hull(polytope_union(a, b)) @> a",
    "polytope_intersection(a, b)::text::polytope = polytope_intersection(a, b)",
    "polytope_difference(a, b)::text::polytope = polytope_difference(a, b)",
    "(SELECT polytope_union(part) FROM polytope_split(a, b) part) = a",
    "(SELECT polytope_union(part) FROM polytope_parts(polytope_union(a, b)) part) = polytope_union(a, b)",
    """CASE WHEN cardinality(polytope_lo(a)) = 3 AND polytope_dim(a) < 3
       THEN polytope_slice(polytope_extrude(a, -1, 0.5), 3, 0.5) = polytope_project(a, '{1,2}')
       ELSE polytope_slice(polytope_extrude(a, -1, 0.5), cardinality(polytope_lo(a)) + 1, 0.5) = a END""",
    "polytope_union(a, polytope_boundary(a)) = a",
]


@pytest.mark.parametrize("seed", SEEDS)
@SPACES
def test_the_laws_of_sets_hold(db, n, count, seed):
    store(db, n, count // 2 + 1, seed)
    for law in LAWS:
        assert db.rows(f"SELECT a::text, b::text {PAIRS} WHERE ({law}) IS NOT TRUE LIMIT 1") == [], law


@pytest.mark.parametrize("n", [4, 5])
def test_a_point_off_the_grid_is_in_a_solid_if_it_is_in_one_of_its_hulls(db, n):
    """Such a point is located in floats, and a short segment by the engine."""
    rng = random.Random(n)
    store_hulls(db, "v", [draw_hulls(rng, n, dims=[n]) for _ in range(6)])
    db.run("CREATE TABLE probes (at float8[])")
    for _ in range(150):
        db.run("INSERT INTO probes VALUES (%s)", [rng.choice([rng.uniform(0, 3)] * 9 + [1.0]) for _ in range(n)])
    far = f"polytope_point(VARIADIC array_fill(9, ARRAY[{n}]))"
    both = f"SELECT shape && p, shape && polytope_union(p, {far}) FROM v, probes, polytope_point(VARIADIC at) p"
    assert set(db.rows(both)) == {(True, True), (False, False)}


@postgis
def test_in_the_plane_they_agree_with_postgis(db):
    rng = random.Random(5)
    db.run(
        "CREATE TABLE g AS SELECT ST_MakeValid(unnest(%s::text[])) AS geom", [random_geometry(rng) for _ in range(60)]
    )
    db.run("DELETE FROM g WHERE GeometryType(geom) = 'GEOMETRYCOLLECTION'; UPDATE g SET geom = ST_UnaryUnion(geom)")
    pairs = "FROM g x, g y, polytope(x.geom) a, polytope(y.geom) b"
    for ours, theirs in [
        ("a && b", "ST_Intersects(x.geom, y.geom)"),
        ("a @> b", "ST_Covers(x.geom, y.geom)"),
        ("a &&+ b", "ST_Relate(x.geom, y.geom, 'T********')"),
        ("a = b", "ST_Equals(x.geom, y.geom)"),
        (
            "polytope_wkb(polytope_intersection(a, b))::geometry::text::polytope",
            "polytope(ST_Intersection(x.geom, y.geom))",
        ),
        ("polytope_difference(a, b)", "polytope(ST_Difference(x.geom, y.geom))"),
        ("polytope_union(a, b)", "polytope(ST_Union(x.geom, y.geom))"),
    ]:
        assert db.rows(f"SELECT a::text, b::text {pairs} WHERE ({ours}) <> ({theirs}) LIMIT 1") == [], ours
    for ours, theirs in [
        ("polytope_hull(p)", "polytope(ST_ConvexHull(geom))"),
        ("polytope_boundary(p)", "polytope(ST_Boundary(geom))"),
        ("polytope_dim(p)", "ST_Dimension(geom)"),
        ("polytope_lo(p) || polytope_hi(p)", "ARRAY[ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom)]"),
    ]:
        assert db.rows(f"SELECT p::text FROM g, polytope(geom) p WHERE ({ours}) <> ({theirs})") == [], ours
    facts = """SELECT polytope_centroid(p) || polytope_area(p) || polytope_length(p),
                      ARRAY[ST_X(c), ST_Y(c), ST_Area(geom), ST_Length(geom)]
                      FROM g, polytope(geom) p, ST_Centroid(geom) c"""
    assert all(ours == approx(theirs) for ours, theirs in db.rows(facts))


def test_the_centroid_of_a_solid_with_a_cavity_and_of_a_sliver(db):
    hollow = f"polytope_difference({brick((0, 0, 0), (4, 4, 4))}, {brick((1, 1, 1), (2, 2, 2))})"
    assert db.one(f"SELECT polytope_centroid({hollow})") == approx([(64 * 2 - 1.5) / 63] * 3)
    sliver = "POLYGON((5000000 5000000,5000003 5000003,5000009 5000009.000000001,5000000 5000000))"
    assert db.one("SELECT polytope_centroid(%s)", sliver) == approx([5000004] * 2, abs=1e-8)


@postgis
def test_measures_on_the_ellipsoid(db):
    ours, theirs = (
        db.one("""SELECT ARRAY[polytope_area(polytope(g), true), polytope_length(polytope_boundary(polytope(g)), true)],
                                    ARRAY[ST_Area(g), ST_Perimeter(g)]
                             FROM CAST('POLYGON((4 50,9 50,7 54,4 50))' AS geography) g""")
    )
    assert ours == approx(theirs, rel=1e-5)
    assert "not in degrees" in db.error("SELECT polytope_area(polytope(ST_MakeEnvelope(0, 0, 1, 1, 28992)), true)")


def test_maps_of_axes_give_what_those_of_layers_give(db):
    store(db, 3, 12, 0)
    for function, arguments in [
        ("slice", "2, 1"),
        ("slice", "3, 1.5"),
        ("project", "'{3,1}'"),
        ("transform", "'{{0,0.1,0},{1,0,0},{1,1,-3}}', '{0.3,0,7}'"),
        ("transform", "'{{1,0,0},{0,1,0},{0,0,1},{1,1,1}}'"),
        ("extrude", "-1, 2"),
    ]:
        one = "format('SELECT * FROM polytope_cells(%L)', shape)"
        if function == "extrude":
            one = "format('SELECT %L::polytope', shape)"
        layer = f"format($$SELECT * FROM complex_{function}(%L, {arguments})$$, {one})"
        theirs = f"coalesce((SELECT polytope FROM complex_polytopes({layer})), 'POINT EMPTY')"
        assert db.rows(f"SELECT shape::text FROM v WHERE polytope_{function}(shape, {arguments}) <> {theirs}") == []


def test_a_blade_cuts_only_where_it_goes_through(db):
    def parts(whole, blade, measure):
        return db.column(f"SELECT polytope_{measure}(p) FROM polytope_split(%s, %s) p ORDER BY 1", whole, blade)

    house = cube((0, 0, 0), (4, 2, 3))
    assert parts(house, "LINESTRING(1 -1,1 9)", "volume") == [6, 18]
    assert parts(house, "LINESTRING(1 -1,1 1)", "volume") == [24]
    assert parts(house, box(3, 1, 9, 9), "volume") == [3, 21]
    assert parts(house, "LINESTRING Z(1 1 -1,1 1 9)", "volume") == [24]
    assert parts("LINESTRING(0 0,9 0)", "LINESTRING(1 0,4 0)", "length") == [1, 3, 5]
    assert db.one(
        "SELECT polytope_boundary(p) = polytope_boundary(%s) FROM polytope_split(%s, 'LINESTRING(1 -1,1 1)') p",
        house,
        house,
    )


@pytest.mark.parametrize("srid", [0, 28992])
@pytest.mark.parametrize("seed", SEEDS)
def test_values_at_one_height_give_what_they_give_on_a_slope(db, seed, srid):
    """Those are worked on in the plane. A shear along Z takes them off that path, and changes no column."""
    rng = random.Random(f"level {seed}")
    store_hulls(db, "v", [draw_hulls(rng, 2) for _ in range(12)])
    db.run(f"UPDATE v SET shape = ('SRID={srid};' || shape::text)::polytope WHERE id % 2 = 0")
    tilt = "polytope_transform({}, '{{{{1,0,0}},{{0,1,0}},{{1,0.5,1}}}}')".format
    db.run(f"""CREATE TABLE level AS SELECT id, shape AS flat, {tilt("shape")} AS tilted, true AS has_z FROM (
                 SELECT id, polytope_extrude(shape, z, z) AS shape FROM v, float8(0.1 + id / 10) z) lifted
               UNION ALL SELECT id, shape, shape, false FROM v""")

    def differs(flat, tilted):
        return f"({tilt(flat)} <> {tilted} OR polytope_srid({flat}) <> polytope_srid({tilted}))"

    pairs = "SELECT a.flat::text, b.flat::text FROM level a, level b WHERE CASE WHEN {} THEN {} END".format
    for test in "&&", "&&+", "@>":
        assert db.rows(pairs("true", f"(a.flat {test} b.flat) <> (a.tilted {test} b.tilted)")) == []
    for name, is_bounded in ("intersection", "OR b.has_z"), ("difference", ""), ("union", "AND b.has_z"):
        differ = differs(f"polytope_{name}(a.flat, b.flat)", f"polytope_{name}(a.tilted, b.tilted)")
        assert db.rows(pairs(f"a.has_z {is_bounded}", differ)) == []
    # Each three neighbours, which mostly share a height; an intersection also takes values without Z.
    threes = "FROM level a JOIN level b ON b.id BETWEEN a.id AND a.id + 2 WHERE a.has_z AND {} GROUP BY a.id".format
    for name, is_taken in (
        ("union", "b.has_z"),
        ("intersection", "b.has_z"),
        ("intersection", "b.has_z = (a.id = b.id)"),
    ):
        differ = differs(f"polytope_{name}(b.flat)", f"polytope_{name}(b.tilted)")
        assert db.column(f"SELECT {differ} {threes(is_taken)}") == [False] * 12
    almost = "'POLYTOPE(POINTS(0 0 1/3,1 1 1/3))'::polytope"
    assert db.one(f"SELECT polytope_intersection({almost}, 'LINESTRING(0 0,1 1)') = {almost}")


def test_what_lacks_an_axis_stands_for_all_of_it(db):
    house, lot = brick((1, 1, 5), (5, 3, 8)), "'POLYGON((0 0,2 0,2 9,0 9,0 0))'::polytope"
    hour = f"polytope_during({lot}, '[2030-01-01 10:00Z,2030-01-01 11:00Z]')"
    assert db.one(f"SELECT polytope_intersection({house}, {lot}) = {brick((1, 1, 5), (2, 3, 8))}")
    assert db.one(f"SELECT polytope_measure(polytope_intersection({house}, {hour}), 4)") == 6 * 3600
    assert db.one(f"SELECT {house} && 'POINT(5 3)', {house} &&+ 'POINT(5 3)', {house} &&+ 'POINT(4 2)'") == (
        True,
        False,
        True,
    )
    assert db.one(f"SELECT {house} @> 'POINT(4 2)', {lot} @> 'POINT(1 1 -1e300)', {hour} = {lot}") == (
        True,
        True,
        False,
    )
    # The column of the lot is kept from row to row, and must grow for a higher solid.
    heights = (
        f"SELECT polytope_volume(polytope_intersection({lot}, polytope_extrude({lot}, z, 2 * z))) FROM unnest(%s) z"
    )
    assert db.column(heights, [1, 1000, 3]) == [18, 18000, 54]
    for unbounded, remedy in [
        (f"polytope_union({house}, {lot})", "polytope_extrude"),
        (f"polytope_difference({lot}, {hour})", "polytope_during"),
        (f"polytope_split({lot}, {house})", "polytope_extrude"),
        (f"{house} && polytope_point(9, 9, 9, 9)", "polytope_slice"),
    ]:
        error = db.error(f"SELECT {unbounded}")
        assert error.startswith("22023") and remedy in error


def test_the_empty_value_and_null(db):
    empty, square = "'POLYGON EMPTY'::polytope", f"'SRID=28992;{box(0, 0, 1, 1)}'::polytope"
    tests = f"SELECT {empty} && {empty}, {square} @> {empty}, {empty} <@ {square}, {empty} = 'POINT Z EMPTY'"
    assert db.one(tests) == (False, False, False, True)
    facts = "SELECT polytope_dim(p), polytope_lo(p), polytope_centroid(p), polytope_area(p), polytope_srid(p), p::text"
    nothing = (-1, None, None, 0, 28992, "SRID=28992;GEOMETRYCOLLECTION EMPTY")
    assert db.one(f"{facts} FROM polytope_intersection({square}, 'POINT(5 5)') p") == nothing
    assert db.one(f"SELECT polytope_union({empty}, {square}) = polytope_difference({square}, {empty})")
    calls = db.column("""SELECT format('%s(%s)', proname,
                         array_to_string(ARRAY(SELECT 'NULL::' || replace(t::regtype::text, '"any"', 'text')
                                FROM unnest(proargtypes) t), ', ')) FROM pg_proc
                         WHERE proname ~ '^polytope' AND obj_description(oid) !~ '^Internal' AND provariadic = 0""")
    assert len(calls) > 30 and all(db.rows(f"SELECT {call}") in ([], [(None,)]) for call in calls)


def test_every_function_on_values_is_immutable_and_safe_in_parallel(db):
    odd = "SELECT proname FROM pg_proc WHERE proname ~ '^polytope' AND (provolatile <> 'i' OR proparallel <> 's')"
    assert db.column(odd) == []


def test_a_value_is_sound_or_is_not_made(db):
    for policy in "error", "trust":
        error = db.error("SELECT polytope(%s, %s)", BOWTIE, policy)
        assert error.startswith("22000 the shape") and "(2, 2)" in error and "'repair'" in error
    assert db.one("SELECT polytope_area(polytope(%s, 'repair'))", BOWTIE) == 8 and "repaired" in db.notices.pop()
    half = f"GEOMETRYCOLLECTION({BOWTIE},POINT(9 9))"
    assert (
        db.column("SELECT polytope(unnest(%s::text[]), 'skip')", [BOWTIE, half, "nonsense", "POINT(1 NaN)"])
        == [None] * 4
    )
    assert db.notices == ["WARNING: a shape that is not valid gives NULL"]
    assert db.one("SELECT polytope_volume(%s)", surface(faces((0, 0, 0), (1, 1, 1))[1:])) == 0
    assert "nearly closed" in db.notices.pop()
    assert db.error("SELECT polytope(1.5)").startswith("42804")
    assert db.error("SELECT polytope_point(1, 'NaN')").startswith("22023")
    assert db.error("SELECT polytope_point(1, 2, 3, 4, 5, 6, 7, 8, 9)").startswith("54000")
    assert db.error("SELECT 'SRID=4326;POINT(1 1)'::polytope && 'SRID=3857;POINT(9 9)'").startswith("22000")
    assert "trust" not in db.error("SELECT complex_polytopes(%s, 'trust')", BOWTIE).split("\n")[0]


@postgis
def test_any_form_of_a_geometry_gives_one_value(db):
    forms = "g", "ST_AsEWKB(g)", "ST_AsEWKT(g)", "ST_AsGeoJSON(g, 9, 2)::jsonb", "g::text::varchar", "polytope(g)"
    values = ", ".join(f"polytope({form}, 'error')::text" for form in forms)
    texts = db.one(f"SELECT {values} FROM CAST('SRID=28992;LINESTRING(0 0 1,3 4 1)' AS geometry) g")
    assert set(texts) == {"SRID=28992;LINESTRING(0 0 1,3 4 1)"}


@pytest.mark.needs("postgis")
@pytest.mark.parametrize(
    "call, misleading, plain, remedy",
    [
        ("polytope({})", "'LINESTRING M(0 0 5,1 1 6)'", "'LINESTRING Z(0 0 5,1 1 6)'", "polytope_track"),
        ("polytope({})", "ST_PointM(0, 0, 5)", "ST_PointZ(0, 0, 5)", "polytope_track"),
        ("polytope({})", "ST_Force3D(ST_MakeEnvelope(0, 0, 1, 1))", "ST_MakeEnvelope(0, 0, 1, 1)", "ST_Force2D"),
    ],
)
def test_what_postgis_would_take_otherwise_gets_one_notice_a_statement(db, call, misleading, plain, remedy):
    db.notices.clear()
    db.run(f"SELECT {call.format(plain)}")
    assert db.notices == []
    db.run(f"SELECT {call.format(misleading)}, {call.format(misleading)} FROM generate_series(1, 3)")
    assert len(db.notices) == 1 and remedy in db.notices[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cut_face_in_space_is_read_back_from_its_wkb(db, seed):
    """Tenths are no floats, so what nearly touches leaves hairs that rounding may fold over."""
    rng = random.Random(f"faces {seed}")

    def hull(count):
        points = (" ".join(str(rng.randrange(4) / 10) for _ in range(3)) for _ in range(count))
        return f"MULTIPOINT Z({','.join(points)})"

    pairs = [(hull(3), hull(5)) for _ in range(1500)]
    pairs.append(
        (
            "MULTIPOINT Z(0.2 0.2 0,0.3 0.3 0,0 0.3 0.3)",
            "MULTIPOINT Z(0 0 0.3,0 0.2 0,0.1 0.3 0.2,0.1 0.1 0,0 0.1 0.3)",
        )
    )
    rows = db.rows(
        """SELECT polytope_area(cut), polytope_area(polytope(polytope_wkb(cut)))
           FROM unnest(%s::text[], %s::text[]) p (a, b),
                polytope_hull(a::polytope) face, polytope_hull(b::polytope) solid,
                unnest(ARRAY[polytope_difference(face, solid), polytope_intersection(face, solid)]) cut""",
        *map(list, zip(*pairs, strict=True)),
    )
    assert [back for _, back in rows] == approx([exact for exact, _ in rows], abs=1e-15)
