"""The antimeridian and the poles are no borders: a scene there gives the answers that it gives anywhere else."""

import os
import random

import pytest
from pytest import approx

from globe import metres
from shapes import box, random_geometry, source

pytestmark = pytest.mark.needs("postgis")

SEEDS = range(6 * int(os.environ.get("CASES", 1)))
MODES = ["intersection", "identity", "union", "difference", "symmetric_difference"]
OPTIONS = [
    ", touching => true",
    ", borders => 'once'",
    ", tolerance => 150000",
    ", with_wkb => true",
    ", components => true",
]


def store(db, name, wkts):
    """Once as they are, and once moved east and cut. What lies on the cut is then on both sides of the map."""
    # A line that runs back over itself has other ends once it is cut, so it is united first.
    db.run(f"""CREATE TABLE {name} AS
               SELECT id, ST_UnaryUnion(ST_MakeValid(wkt::geometry)) AS geom FROM ({source(*wkts)}) s;
               CREATE TABLE {name}_cut AS
               SELECT id AS feature, ST_Translate(ST_Intersection(geom, side), shift, 0) AS geom
               FROM {name}, (VALUES (ST_MakeEnvelope(-50, -50, 4, 50), 176), (ST_MakeEnvelope(4, -50, 50, 50), -184))
                 sides (side, shift)""")


def scene(db, seed):
    rng = random.Random(f"seam {seed}")
    for name in "a", "b":
        store(db, name, [random_geometry(rng) for _ in range(7)])
    db.run("SET client_min_messages = warning")


def assert_alike(db, query, keys, rel=1e-6):
    """`{}` stands for the end of a table's name."""
    here, there = ({row[:keys]: row[keys:] for row in db.rows(query.replace("{}", suffix))} for suffix in ("", "_cut"))
    assert here and there == {key: approx(numbers, rel=rel) for key, numbers in here.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_pieces(db, seed):
    scene(db, seed)
    for mode in MODES:
        for more in "", *OPTIONS:
            call = f"complex_pieces('a{{}}', 'b{{}}', '{mode}', ellipsoid => true{more})"
            sums = "count(*), sum(measure), sum(a_share), sum(b_share)"
            assert_alike(db, f"SELECT a_feature, b_feature, dim, {sums} FROM {call} GROUP BY 1, 2, 3", 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_layer(db, seed):
    scene(db, seed)
    assert_alike(db, "SELECT feature, dim, measure FROM complex_dissolve('a{}', ellipsoid => true)", 2)
    overlaps = "SELECT features::text, dim, measure, width FROM complex_overlaps('a{}', 1, ellipsoid => true)"
    assert_alike(db, overlaps, 2)


@pytest.mark.parametrize("branches", ["(4 0,6 1)", "(4 0,6 1),(4 0,6 -1)", "(4 0,6 1),(4 0,6 -1),(4 0,2 2)"])
def test_a_line_that_branches_on_the_antimeridian_has_no_end_there(db, branches):
    store(db, "a", [f"MULTILINESTRING((2 0,4 0),{branches})"])
    assert_alike(db, "SELECT dim, measure, width FROM complex_overlaps('a{}', 1, ellipsoid => true)", 1)


@pytest.mark.parametrize(
    "a, b, mode",
    [
        (box(3, 0, 5, 1), box(3.875, -1, 4.125, 2), "identity"),
        (box(3, 0, 5, 1), box(3.875, -1, 6, 2), "identity"),
        (box(3, 0, 4 + 1 / 1024, 1), box(4, -1, 6, 2), "identity"),
        ("POINT(0 0)", box(3, 0, 4.125, 1), "union"),
        ("LINESTRING(3 0,5 0)", box(3.875, -1, 4.125, 2), "identity"),
    ],
)
def test_a_part_is_as_wide_as_its_two_sides_together(db, a, b, mode):
    store(db, "a", [a])
    store(db, "b", [b])
    arguments = f"'{mode}', with_wkb => true, tolerance => 20000, ellipsoid => true"
    columns = "SELECT a_feature::text, b_feature::text, dim, measure"
    assert_alike(db, f"{columns} FROM complex_pieces('a{{}}', 'b{{}}', {arguments})", 3)
    db.run(f"CALL complex_pieces_into('job', 'a', 'b', {arguments})")
    db.run(f"CALL complex_pieces_into('job_cut', 'a_cut', 'b_cut', {arguments})")
    assert_alike(db, f"{columns} FROM job{{}}", 3)
    assert db.one("SELECT bool_and(ST_IsValid(geom) AND ST_XMin(geom) >= -180 AND ST_XMax(geom) <= 180) FROM job_cut")


@pytest.mark.parametrize(
    "wide", [box(-180, 0, 180, 10), f"MULTIPOLYGON({box(60, 0, 180, 10)[7:]},{box(-180, 0, -170, 10)[7:]})"]
)
@pytest.mark.parametrize("west", [-180, 0])
def test_a_sliver_is_one_however_far_it_runs_from_the_antimeridian(db, wide, west):
    db.run(f"""CREATE TABLE grid AS SELECT x AS id, ST_MakeEnvelope(x, 0.001, x + 10, 10, 4326) AS geom
               FROM generate_series({west}, {west + 350}, 10) x""")
    rest = "SELECT count(*) FROM complex_pieces(%s, %s, 'union', tolerance => %s, ellipsoid => true) WHERE {} IS NULL"
    for sources, other in ((wide, "grid"), "b_feature"), (("grid", wide), "a_feature"):
        assert [db.one(rest.format(other), *sources, tolerance) for tolerance in (0, 1000)] == [1, 0]


def test_a_cap_has_no_border_at_the_antimeridian(db):
    cap = "SELECT 'POLYGON((0 80,120 80,-120 80,0 80))'::geography"
    lot = "SELECT 'POLYGON((179 86,180 86,180 87,179 87,179 86))'::geography"
    assert db.rows("SELECT dim, b_share FROM complex_pieces(%s, %s, touching => true)", cap, lot) == [(2, approx(1))]


def test_what_a_feature_has_twice_counts_once(db):
    twice = f"SELECT 1 AS feature, wkt FROM ({source(box(-10, 0, -8, 1), box(351, 0, 353, 1))}) s"
    area = "SELECT measure FROM complex_dissolve(%s, ellipsoid => true)"
    assert db.one(area, twice) == approx(db.one(area, box(-10, 0, -7, 1)))
    shares = "SELECT a_share, b_share FROM complex_pieces(%s, %s, 'union', ellipsoid => true)"
    assert db.rows(shares, box(-10, 0, -7, 1), twice) == [approx((1, 1))]


@pytest.mark.parametrize("west, east, x", [(-720, 720, -400), (0, 1080, -100), (0, 1440, 10), (-540, 540, -179)])
def test_a_line_of_several_turns_still_meets_a_point(db, west, east, x):
    line, point = f"LINESTRING({west} 0,{east} 0)", f"POINT({x} 0)"
    for sources in (line, point), (point, line):
        assert db.column("SELECT dim FROM complex_pieces(%s, %s, ellipsoid => true)", *sources) == [0]


def moved_values(db, seed):
    """The scene as values, once as it is and once moved exactly by some turns and onto the antimeridian."""
    scene(db, seed)
    for name in "ab":
        db.run(f"""CREATE TABLE {name}_v AS SELECT id, polytope(ST_SetSRID(geom, 4326)) AS p FROM {name};
                   CREATE TABLE {name}_v_cut AS
                   SELECT id, polytope(ST_SetSRID(ST_Translate(geom, 176 + 360 * (id % 5 - 2), 0), 4326)) AS p
                   FROM {name}""")


def facts(value):
    measures = ", ".join(f"polytope_measure({value}, {dim})" for dim in range(3))
    return f"{measures}, (SELECT count(*) FROM polytope_parts({value})), polytope_length(polytope_boundary({value}))"


@pytest.mark.parametrize("seed", SEEDS)
def test_values(db, seed):
    moved_values(db, seed)
    pairs = "SELECT a.id, b.id, {} FROM a_v{{}} a, b_v{{}} b".format
    tests = [f"(a.p {operator} b.p)::int" for operator in ("&&", "&&+", "@>", "<@", "=")]
    assert_alike(db, pairs(", ".join([*tests, "a.p <-> b.p", "(SELECT count(*) FROM polytope_split(a.p, b.p))"])), 2)
    for operation in "intersection", "union", "difference":
        assert_alike(db, pairs(facts("r")) + f", polytope_{operation}(a.p, b.p) r", 2)
    for value in "p", "polytope_boundary(p)", "polytope_extrude(p, 0, 9)":
        assert_alike(db, f"SELECT id, {facts('r')} FROM a_v{{}}, LATERAL (SELECT {value} AS r) r", 1)
    areas = "polytope_area(polytope_buffer(p, 20000)), polytope_area(polytope_buffer(p, -20000))"
    assert_alike(db, f"SELECT id, {areas}, (polytope_centroid(p))[2] FROM a_v{{}}", 1, rel=2e-3)
    assert_alike(db, "SELECT 1, polytope_area(polytope_hull(polytope_union(p))) FROM a_v{}", 1, rel=1e-4)
    assert db.one("SELECT bool_and((polytope_lo(p))[1] >= -180 AND (polytope_hi(p))[1] <= 180) FROM a_v_cut")


def lots(db, seed, lift="geom"):
    """Lots of about 100 metres at 60 degrees north, each with its own errors, in both places."""
    db.run(f"""SELECT setseed({seed / 100});
        CREATE TABLE exact AS SELECT 5 * i + j AS id, ST_MakeEnvelope(i, j, i + 1, j + 1) AS geom
        FROM generate_series(0, 3) i, generate_series(0, 3) j WHERE (i, j) <> (2, 2);
        CREATE TABLE noisy AS
        SELECT id, ST_Translate(geom, round(random() * 8 - 4) / 4096, round(random() * 8 - 4) / 4096) AS geom
        FROM exact""")
    for table in "exact", "noisy":
        for suffix, west in ("", 4), ("_cut", 180 - [2, 2.5, 1.25][seed % 3] / 512):
            placed = f"ST_SetSRID(ST_Translate(ST_Scale(geom, 1 / 512.0, 1 / 1024.0), {west}, 60), 4326)"
            db.run(
                f"CREATE TABLE {table}_lots{suffix} AS SELECT id, {lift.replace('geom', placed)} AS geom FROM {table}"
            )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("lift", ["geom", "polytope_extrude(polytope(geom), 0, 10)"])
def test_contacts(db, seed, lift):
    lots(db, seed, lift)
    for call in "'exact_lots{}'", "'noisy_lots{}', 0.5":
        assert_alike(db, f"SELECT a_feature, b_feature, measure FROM complex_contacts({call})", 2, rel=1e-5)
        lengths = db.column(f"SELECT measure FROM complex_contacts({call.format('_cut')}) WHERE measure > 5")
        assert lengths == approx([109 if lift == "geom" else 1090] * 20, rel=5e-3)
    assert "needs a tolerance" in db.error("SELECT complex_contacts('noisy_lots_cut')")


@pytest.mark.parametrize("seed", SEEDS)
def test_gaps_and_cleaning(db, seed):
    lots(db, seed)
    gaps = "SELECT features::text, count(*), sum(measure), sum(width) FROM complex_gaps({}) GROUP BY 1".format
    assert_alike(db, gaps("'exact_lots{}'"), 1)
    # The noise may open a gap to the outside, so there can be none.
    assert_alike(db, "SELECT 1, count(*), coalesce(sum(measure), 0) FROM complex_gaps('noisy_lots{}')", 1)
    for suffix in "", "_cut":
        db.run(f"""CREATE TABLE clean{suffix} AS
                   SELECT *, wkb::geometry AS geom FROM complex_clean('noisy_lots{suffix}', 0.5)""")
        assert db.column(f"SELECT measure FROM complex_gaps('clean{suffix}')") == [approx(109**2, rel=0.01)]
        assert db.one(f"SELECT count(*) FROM complex_overlaps('clean{suffix}')") == 0
        assert db.one(f"SELECT max(change) FROM complex_clean('clean{suffix}', 0.5)") == 0
        assert db.one(f"SELECT max(change) FROM complex_clean('exact_lots{suffix}', 0.5)") == 0
    assert_alike(db, "SELECT feature, measure FROM clean{}", 1, rel=3e-3)
    assert db.one("SELECT bool_and(ST_IsValid(geom) AND ST_XMax(geom) <= 180), max(change) < 100 FROM clean_cut") == (
        True,
        True,
    )


@pytest.mark.parametrize("latitude", [0, 80])
def test_a_tolerance_is_as_many_metres_east_as_north(db, latitude):
    """Two gaps are 0.4 metres wide and two 0.6, one of each in either direction."""
    east, north = (
        db.one(
            "SELECT 1e-4 / ST_Distance(ST_Point(0, %s)::geography, ST_Point(%s, %s)::geography)",
            latitude,
            x,
            latitude + y,
        )
        for x, y in ((1e-4, 0), (0, 1e-4))
    )
    corners = [(0, 0), (50.4, 0), (0, 50.4), (-50.6, 0), (0, -50.6)]
    layer = source(
        *(
            f"SRID=4326;{box(x * east, latitude + y * north, (x + 50) * east, latitude + (y + 50) * north)}"
            for x, y in corners
        )
    )
    assert db.rows("SELECT b_feature, measure FROM complex_contacts(%s, 0.5) ORDER BY 1", layer) == [
        ("2", approx(50, rel=1e-4)),
        ("3", approx(50, rel=1e-4)),
    ]
    cleaned = f"SELECT feature, wkb FROM complex_clean($${layer}$$, 0.5)"
    assert db.rows(
        "SELECT a_feature, b_feature FROM complex_contacts(%s, 0) WHERE measure > 1 ORDER BY 2", cleaned
    ) == [("1", "2"), ("1", "3")]


def test_cleaning_a_layer_round_the_globe_keeps_the_vertices_that_need_not_move(db):
    band = [box(x + 0.1, 0, min(x + 60 + 0.1, 179.999999), 1) for x in range(-180, 180, 60)] + [box(-180, 0, -179.9, 1)]
    layer = source(*(f"SRID=4326;{own}" for own in band))
    changes = db.column("SELECT change FROM complex_clean(%s, 0.5) ORDER BY feature", layer)
    assert changes[1:5] == [0] * 4 and sum(changes) == approx(0.11132 * 110_574, rel=1e-3)


def test_the_outside_of_a_layer_on_the_globe_is_the_part_that_covers_most_of_it(db):
    def gaps(*boxes):
        return db.column(
            "SELECT lo[2] FROM complex_gaps(%s) ORDER BY 1", source(*(f"SRID=4326;{own}" for own in boxes))
        )

    assert gaps(box(-180, 70, 180, 80)) == [80] and gaps(box(0, -50, 360, 50)) == [-90, 50]
    assert gaps(box(170, 0, 190, 1)) == gaps(box(-180, -90, 180, 90)) == []


def test_a_pole_is_one_point(db):
    def on_globe(wkt):
        return f"polytope('SRID=4326;{wkt}'::geometry)"

    pole, cap, wedge, other = map(
        on_globe, ("POINT(17 90)", box(-180, 80, 180, 90), box(40, 80, 50, 90), box(90, 80, 99, 90))
    )
    over = on_globe("LINESTRING(10 80,10 90,-170 90,-170 80)")
    true = [
        f"{pole} = {on_globe('POINT(-60 90)')}",
        f"{pole} = {on_globe('LINESTRING(0 90,70 90)')}",
        f"{on_globe('POINT(-180 3)')} = {on_globe('POINT(540 3)')}",
        f"{cap} &&+ {pole} AND {over} &&+ {pole} AND {wedge} @> {pole} AND NOT {wedge} &&+ {pole}",
        f"polytope_intersection({wedge}, {other}) = {pole} AND NOT {wedge} &&+ {other} AND {wedge} <-> {other} = 0",
        f"polytope_union({wedge}, {pole}) = {wedge} AND polytope_dim(polytope_difference({pole}, {wedge})) = -1",
        f"polytope_boundary({cap}) = {on_globe('LINESTRING(-180 80,180 80)')}",
        f"polytope_boundary({over}) = {on_globe('MULTIPOINT(10 80,-170 80)')}",
        f"(SELECT count(*) FROM polytope_parts({over})) = 1",
        f"(SELECT count(*) FROM polytope_split({over}, {pole})) = 2",
        f"(SELECT count(*) FROM polytope_parts(polytope_union({wedge}, {other}))) = 2",
        f"(SELECT count(*) FROM polytope_split({cap}, {over})) = 2",
    ]
    assert [test for test in true if not db.one(f"SELECT {test}")] == []

    wedges, points = source(f"SRID=4326;{box(40, 80, 50, 90)}", f"SRID=4326;{box(90, 80, 99, 90)}"), "POINT(17 90)"
    rows = (
        "SELECT a_feature, b_feature, dim, measure FROM complex_pieces(%s, %s, {}) WHERE dim = 0 ORDER BY 1, 2".format
    )
    assert db.rows(rows("'identity'"), points, wedges) == [("1", "1", 0, 1), ("1", "2", 0, 1)]
    assert db.rows(rows("borders => 'once'"), points, wedges) == [("1", "1", 0, 1)]
    assert db.rows(rows("'intersection'"), wedges, wedges) == []
    assert db.rows(rows("touching => true"), wedges, wedges) == [("1", "2", 0, 1), ("2", "1", 0, 1)]


def test_heights_come_back_beyond_180_degrees(db):
    road, zone = "SRID=4326;LINESTRING Z(179 0 10,183 0 50)", box(-179, -1, -178, 1)
    piece = db.one("SELECT ST_AsText(wkb::geometry) FROM complex_pieces(%s, %s, with_wkb => true)", road, zone)
    assert piece == "LINESTRING Z (-179 0 30,-178 0 40)"


def test_a_point_at_a_pole_overlaps_all_that_reaches_it(db):
    wedge, other, mixed = (
        box(10, 80, 20, 90),
        box(50, 80, 60, 90),
        "GEOMETRYCOLLECTION(POINT(3 3),LINESTRING(7 70,7 90))",
    )
    overlaps = "SELECT features, dim FROM complex_overlaps(%s, ellipsoid => true)"
    assert db.rows(overlaps, source(wedge, other, mixed)) == []
    for layer in (wedge, "POINT(15 90)", other), ("POINT(-80 90)", wedge, mixed), (mixed, wedge, "POINT(0 90)"):
        assert db.rows(overlaps, source(*layer)) == [(["1", "2", "3"], 0)]


def test_a_latitude_that_overshoots_a_pole_by_rounding_is_that_pole(db):
    cap, pole = f"SRID=4326;{box(-180, -90.0000001, 180, -80)}", "SRID=4326;POINT(50 -90)"
    assert db.one("SELECT polytope_buffer(%s::polytope, -100000) @> 'POINT(0 -89.5)'", cap)
    assert db.one("SELECT polytope_equals('SRID=4326;POINT(0 -90.0000001)', %s)", pole)


def test_an_aggregate_of_one_value_lies_on_the_map(db):
    both = "SELECT polytope_union(p)::text, polytope_intersection(p)::text FROM CAST(%s AS polytope) p"
    assert db.one(both, "SRID=4326;POINT(190 0)") == ("SRID=4326;POINT(-170 0)",) * 2


@pytest.mark.parametrize(
    "places",
    [
        [(180.1, 0), (-179.8, 0)],
        [(181, 0), (-179, 0), (190, 0), (-175, 0)],
        [(10, 0), (370, 0), (-705, 0)],
        [(350, 0), (10, 0)],
        [(170, 80), (170, 90), (-30, 80)],
        [(5, -90), (100, -90), (40, -70)],
    ],
)
@pytest.mark.parametrize("form", ["geom", "polytope(geom)"])
def test_a_leg_goes_the_short_way_in_any_turn_and_along_a_meridian_to_a_pole(db, places, form):
    rows = ", ".join(f"(ST_Point({x}, {y}, 4326), {t})" for t, (x, y) in enumerate(places))
    length = db.one(f"SELECT polytope_length(polytope_track({form}, to_timestamp(t))) FROM (VALUES {rows}) v (geom, t)")
    assert length == approx(sum(map(metres, places, places[1:])))
