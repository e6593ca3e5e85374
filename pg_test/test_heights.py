"""What Z means: a height on a map, or an axis. Judged by arithmetic, and by PostGIS on the map."""

import random

import pytest
from pytest import approx

needs_postgis = pytest.mark.needs("postgis")


def square(x, z, size=10):
    """A square whose corners have the heights z, or no Z if that is None."""
    corners = [(x, 0), (x + size, 0), (x + size, size), (x, size), (x, 0)]
    heights = [""] * 5 if z is None else [*z, z[0]]
    return f"POLYGON(({','.join(f'{x} {y} {z}' for (x, y), z in zip(corners, heights, strict=True))}))"


FLAT, AT_ZERO, AT_FIVE, SLOPE = square(0, None), square(0, [0] * 4), square(0, [5] * 4), square(0, [0, 10, 10, 0])
ROAD = "LINESTRING Z(-5 5 5,15 5 5)"
TIN = "TIN Z(((0 0 0,10 0 10,10 10 10,0 0 0)),((0 0 0,10 10 10,0 10 0,0 0 0)))"
WALL = "POLYGON Z((5 0 0,5 10 0,5 10 9,5 0 9,5 0 0))"
BLOCK = "SELECT polytope_extrude('POLYGON((2 2,6 2,6 6,2 6,2 2))', 1, 7) AS shape"
BLOCK_AS_GEOMETRY = f"SELECT polytope_wkb(shape) AS wkb FROM ({BLOCK}) s"
BLOCK_AS_CELLS = "SELECT * FROM complex_extrude('POLYGON((2 2,6 2,6 6,2 6,2 2))', 1, 7)"
DOUBT = "22023 the Z of"

# Two sources, and the dimension and the measure of their piece if plan is NULL, true and false.
CALLS = [
    (FLAT, ROAD, (1, 10), (1, 10), (1, 10)),
    (AT_ZERO, ROAD, (1, 10), (1, 10), None),
    (AT_FIVE, ROAD, (1, 10), (1, 10), (1, 10)),
    (SLOPE, ROAD, DOUBT, (1, 10), (0, 1)),
    (TIN, ROAD, (0, 1), (1, 10), (0, 1)),
    (WALL, ROAD, (0, 1), (0, 1), (0, 1)),
    (SLOPE, AT_FIVE, DOUBT, (2, 100), (1, 10)),
    (FLAT, SLOPE, (2, 100), (2, 100), (2, 100 * 2**0.5)),
    ("POINT Z(5 5 0)", ROAD, DOUBT, (0, 1), None),
    (FLAT, BLOCK_AS_GEOMETRY, (2, 16), (2, 16), (3, 96)),
    (AT_ZERO, BLOCK_AS_GEOMETRY, (2, 16), (2, 16), None),
    (AT_FIVE, BLOCK_AS_GEOMETRY, (2, 16), (2, 16), (2, 16)),
    (FLAT, BLOCK, (3, 96), (2, 16), (3, 96)),
    (AT_ZERO, BLOCK, (3, 96), (2, 16), None),
    (FLAT, BLOCK_AS_CELLS, (3, 96), (2, 16), (3, 96)),
    (AT_ZERO, BLOCK_AS_CELLS, (3, 96), (2, 16), None),
    (ROAD, BLOCK_AS_CELLS, (1, 4), (1, 4), (1, 4)),
]


@pytest.mark.parametrize("a, b, inferred, on_the_map, in_3d", CALLS)
def test_plan_or_the_data_decides_what_z_means(db, a, b, inferred, on_the_map, in_3d):
    for index, source in enumerate([a, b]):
        db.run(f"CREATE TABLE t{index} AS " + (source if source.startswith("SELECT") else f"SELECT '{source}' AS wkt"))
    for sources in "'t0', 't1'", "'t1', 't0'":
        for plan, want in ("", inferred), (", plan => true", on_the_map), (", plan => false", in_3d):
            query = f"SELECT dim, measure FROM complex_pieces({sources}{plan})"
            job = f"CALL complex_pieces_into('target', {sources}{plan})"
            if want == DOUBT:
                for error in db.error(query), db.error(job):
                    assert error.startswith(DOUBT) and "plan => true" in error and "plan => false" in error
                continue
            db.run(job)
            for rows in db.rows(query), db.rows("SELECT dim, measure FROM target"):
                assert rows == ([approx(want)] if want else []), (sources, plan)
            db.run("DROP TABLE target")


def test_one_source_at_several_heights_is_in_doubt(db):
    lots = f"SELECT 'farm' AS feature, unnest(ARRAY['{SLOPE}', '{square(5, [1, 2, 4, 1])}']) AS wkt"
    for function in "complex_dissolve", "complex_overlaps":
        assert db.error(f"SELECT {function}(%s)", lots).startswith(DOUBT)
    assert db.one("SELECT measure FROM complex_dissolve(%s, plan => true)", lots) == 150
    assert db.one("SELECT measure, lo FROM complex_dissolve(%s)", AT_FIVE) == (100, [0, 0, 5])
    assert db.notices == []


def test_a_job_keeps_its_plan(db):
    call = f"CALL complex_pieces_into('target', '{FLAT}', '{SLOPE}'%s)"
    db.run(call % "")
    db.run(call % ", plan => NULL")
    assert "other arguments: plan => null" in db.error(call % ", plan => false")
    db.run(call % ", plan => false, refresh => true")
    db.run(call % "")
    assert "other arguments: plan => false" in db.error(call % ", plan => true")


@needs_postgis
@pytest.mark.parametrize(
    "near, far, other, want",
    [
        (AT_ZERO, square(9000, [0] * 4), ROAD, [(1, 10)]),
        (AT_ZERO, square(9000, [1] * 4), ROAD, DOUBT),
        (AT_FIVE, square(9000, [5] * 4), ROAD, [(1, 10)]),
        (SLOPE, WALL.replace("5 ", "9000 "), ROAD, [(0, 1)]),
        ("POINT Z(5 5 0)", "POINT Z(9000 0 0)", AT_ZERO, [(0, 1)]),
        (AT_ZERO, square(9000, [1] * 4), BLOCK, []),
    ],
)
def test_a_far_row_decides_with_an_index_as_without(db, near, far, other, want):
    db.run(
        """CREATE TABLE layer (id int PRIMARY KEY, geom geometry);
           INSERT INTO layer SELECT i, ST_Translate(%s::geometry, 0, 100 * i) FROM generate_series(0, 3000) i;
           INSERT INTO layer VALUES (3001, %s); ANALYZE layer""",
        near,
        far,
    )
    query = "SELECT dim, measure FROM complex_pieces('layer', %s)"
    for _ in range(2):
        if want == DOUBT:
            assert db.error(query, other).startswith(DOUBT)
        else:
            assert db.rows(query, other) == want
        db.run("CREATE INDEX ON layer USING gist (geom)")


@pytest.mark.parametrize("footprint", [AT_FIVE, SLOPE, TIN, square(0, [1, 2, 4, 1])])
def test_a_surface_is_extruded_over_its_footprint(db, footprint):
    assert db.one("SELECT polytope_extrude(%s, 2, 5) = polytope_extrude(%s, 2, 5)", footprint, FLAT)
    for source in footprint, f"SELECT polytope('{footprint}'::text) AS shape":
        prism = "SELECT polytope_volume(polytope), polytope_hi(polytope) FROM complex_polytopes(format(%s, %s::text))"
        assert db.one(prism, "SELECT * FROM complex_extrude(%L, 2, 5)", source) == (300, [10, 10, 5])


def test_solids_and_cell_rows_gain_a_fourth_axis(db):
    assert db.one(f"SELECT polytope_measure(polytope_extrude(shape, 0, 2), 4) FROM ({BLOCK}) s") == 192
    for source in BLOCK, BLOCK_AS_GEOMETRY, f"SELECT * FROM complex_from_geometry('{SLOPE}')":
        assert db.one("SELECT max(cardinality(coords)) FROM complex_extrude(%s, 0, 2)", source) == 4


def test_a_footprint_covers_what_has_no_z(db):
    shapes = [f"'{AT_ZERO}'::polytope", f"'{TIN}'", f"polytope_extrude('{FLAT}', 1, 2)"]
    db.run(f"CREATE TABLE zones AS SELECT unnest(ARRAY[{','.join(shapes)}]) AS p; SET enable_seqscan = off")
    for _ in range(2):
        for inner, count in ("POINT(5 5)", 3), (FLAT, 3), (square(1, None), 0), ("POINT(25 5)", 0):
            assert db.one("SELECT count(*) FROM zones WHERE p @> %s", inner) == count
            assert db.one("SELECT count(*) FROM zones WHERE %s <@ p", inner) == count
        db.run("CREATE INDEX ON zones USING gist (p)")


def test_a_surface_shrinks_in_its_plane_or_on_the_map(db):
    shrunk = """SELECT polytope_area(p), polytope_area(polytope_project(p, '{1,2}'))
                FROM polytope_buffer(%s, -1, 0.001) p"""
    assert db.one(shrunk, AT_FIVE) == approx((64, 64), rel=1e-3)
    in_plane = 8 * (10 * 2**0.5 - 2)
    assert db.one(shrunk, SLOPE) == approx((in_plane, in_plane / 2**0.5), rel=1e-3)
    assert db.one(shrunk, square(0, [1, 2, 4, 1]))[1] == approx(64, rel=1e-3)
    assert db.one("SELECT polytope_dim(polytope_buffer(%s, -1))", ROAD) == -1
    closure = f"polytope_buffer(polytope_during('{AT_FIVE}', '[2030-01-01,2030-01-03]'), -1, 0.001)"
    assert db.one(f"SELECT polytope_area(polytope_at({closure}, '2030-01-02'))") == approx(64, rel=1e-3)


@needs_postgis
@pytest.mark.parametrize("seed", range(3))
def test_a_parcel_with_surveyed_heights_is_exported_as_it_came(db, seed):
    rng = random.Random(f"surveyed {seed}")

    def ring(points):
        corners = [f"{x} {y} {rng.randint(1000, 1300) / 1000}" for x, y in points]
        return f"({','.join([*corners, corners[0]])})"

    for _ in range(20):
        shell = [(0, 0), (20, 0), (40, 0), (40, 30), (rng.randint(5, 35), rng.randint(15, 45)), (0, 30)]
        rings = [ring(shell), ring([(5, 5), (5, 9), (9, 9), (9, 5)])][: rng.randint(1, 2)]
        others = [f"({ring([(50, 0), (60, 0), (60, 9), (50, 9)])})", f"({ring([(70, 0), (80, 0), (80, 9)])})"]
        polygons = [f"({','.join(rings)})", *others[: rng.randint(0, 2)]]
        wkt = f"MULTIPOLYGON Z({','.join(polygons)})"
        same = """SELECT ST_AsText(ST_Normalize(ST_Multi(polytope_wkb(polytope(g))::geometry)))
                         = ST_AsText(ST_Normalize(g))
                  FROM CAST(%s AS geometry) g"""
        assert db.one(same, wkt), wkt


def test_each_triangulation_of_a_bent_square_survives_its_export(db):
    a, b, c, d = "0 0 0", "9 0 1", "9 9 0", "0 9 1"
    for first, second in ((a, b, c, a), (a, c, d, a)), ((a, b, d, a), (b, c, d, b)):
        tin = f"TIN Z((({','.join(first)})),(({','.join(second)})))"
        assert db.one("SELECT polytope(polytope_wkb(p)) = p FROM CAST(%s AS polytope) p", tin)


def test_floors_above_each_other_shrink_and_extrude_each_by_itself(db):
    floors = "MULTIPOLYGON Z(((0 0 0,20 0 0,20 20 0,0 20 0,0 0 0)),((15 5 3,25 5 3,25 15 3,15 15 3,15 5 3)))"
    assert db.one("SELECT polytope_area(polytope_buffer(%s, -1, 0.001))", floors) == approx(18**2 + 8**2, rel=1e-3)
    prisms = f"SELECT * FROM complex_extrude('{floors}', 0, 2)"
    assert db.one("SELECT measure FROM complex_dissolve(%s)", prisms) == 2 * (400 + 100 - 50)


def test_a_solid_at_two_instants_is_a_solid(db):
    db.run(f"""CREATE TABLE seen AS SELECT polytope_union(polytope_during(shape, tstzrange(at, at, '[]'))) AS shape
               FROM ({BLOCK}) s, unnest(ARRAY[to_timestamp(0), to_timestamp(60)]) at""")
    shrunk = "SELECT polytope_volume(polytope_at(polytope_buffer(shape, -1, 0.01), to_timestamp(60))) FROM seen"
    assert db.one(shrunk) == approx(2 * 2 * 4, rel=0.03)
    assert db.one("SELECT cardinality(polytope_lo(polytope_extrude(shape, 0, 1))) FROM seen") == 5
    assert db.one("SELECT max(cardinality(coords)) FROM complex_extrude('seen', 0, 1)") == 5


@needs_postgis
def test_a_first_row_without_a_shape_hides_no_dummy_z(db):
    db.run(f"""CREATE TABLE layer (id int PRIMARY KEY, geom geometry(PolygonZ));
               INSERT INTO layer VALUES (-1, NULL), (0, 'POLYGON Z EMPTY');
               INSERT INTO layer
               SELECT i, ST_Translate('{AT_ZERO}'::geometry, 0, 100 * i) FROM generate_series(1, 3000) i;
               CREATE INDEX ON layer USING gist (geom); ANALYZE layer""")
    assert db.rows("SELECT dim, measure FROM complex_pieces(%s, 'layer', 'difference')", BLOCK_AS_GEOMETRY) == [(2, 16)]


def test_a_solid_with_one_face_in_each_row_decides_for_a_job_too(db):
    a, b, c, top = "0 0 0", "4 0 0", "0 4 0", "1 1 3"
    faces = [f"POLYGON Z(({p},{q},{r},{p}))" for p, q, r in [(a, c, b), (a, b, top), (b, c, top), (c, a, top)]]
    db.run("CREATE TABLE faces AS SELECT 1 AS feature, unnest(%s::text[]) AS wkt", faces)
    db.run("CALL complex_pieces_into('target', 'faces', 'LINESTRING Z(1 1 -5,1 1 5)')")
    assert db.rows("SELECT dim, measure FROM target") == [(1, 3)]


def test_a_ridge_is_exported_as_one_polygon(db):
    ridge = "POLYGON Z((0 0 0,4 0 1,8 0 0,8 3 0,4 3 1,0 3 0,0 0 0))"
    kind = "SELECT get_byte(polytope_wkb(p), 1), polytope(polytope_wkb(p)) = p FROM CAST(%s AS polytope) p"
    assert db.one(kind, ridge) == (3, True)


def test_the_declarations_of_an_older_version_keep_their_default(new_database):
    old = new_database()
    old.run("CREATE EXTENSION pg_polytope VERSION '0.3.0'")
    for _ in range(2):
        assert old.one("SELECT measure FROM complex_pieces(%s, %s)", FLAT, SLOPE) == 100
        old.run("ALTER EXTENSION pg_polytope UPDATE")


@pytest.mark.parametrize("mode", ["intersection", "identity", "difference", "union", "symmetric_difference"])
@pytest.mark.parametrize("solid", [BLOCK_AS_GEOMETRY, BLOCK_AS_CELLS])
def test_columns_cut_geometry_and_cell_rows_as_they_cut_values(db, solid, mode):
    """Of the lots, one cuts the block, one touches it, and one leaves a sliver beside the first."""
    wkt = f"ARRAY['{square(-6, None)}', '{square(6, None)}', '{square(4.01, None, 5)}']"
    lots = f"SELECT id, wkt FROM unnest({wkt}) WITH ORDINALITY t (wkt, id)"
    db.run(f"CREATE TABLE lots AS {lots}; CREATE TABLE solid AS {solid}; CREATE TABLE value AS {BLOCK}")
    options = "with_wkb => true", "tolerance => 0.1", "touching => true", "components => true", "borders => 'once'"
    for option in "on_invalid => 'error'", *options:
        query = f"""SELECT b_feature, dim, measure::numeric(12, 6), a_share::numeric(12, 6), b_share, lo, hi,
                           polytope_measure(polytope(wkb), dim)::numeric(12, 6)
                    FROM complex_pieces(%s, 'lots', '{mode}', plan => false, {option}) ORDER BY 1, 2, 3"""
        if mode in ("union", "symmetric_difference"):
            assert "is unbounded" in db.error(query, "solid") and "is unbounded" in db.error(query, "value")
        else:
            expected = db.rows(query, "value")
            assert db.rows(query, "solid") == expected != [], option
