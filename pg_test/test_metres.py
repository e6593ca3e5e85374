"""Values on the globe: measures, distances, buffers, hulls and centroids in metres. CASES=20 draws more shapes."""

import itertools
import math
import os
import random

import pytest
from pytest import approx

from globe import PLACES, WGS_84, between, least, metres, scatter, text, track, value, walk
from shapes import box

SEEDS = range(int(os.environ.get("CASES", 1)))
everywhere = pytest.mark.parametrize("place, seed", list(itertools.product(PLACES, SEEDS)), ids=str)


def near(expected):
    """The promised accuracy of a distance."""
    return approx(expected, rel=1e-6, abs=1e-3)


def vertices(db, expression):
    return db.column(f"SELECT coords FROM polytope_cells({expression}) WHERE dim = 0")


@everywhere
def test_the_distance_of_segments_is_the_least_that_geographiclib_finds(db, place, seed):
    rng = random.Random(f"segments {place} {seed}")
    for size, heights in (30, True), (5e3, False), (3e5, True), (4e6, False):
        a = scatter(rng, place, size, 2, heights)
        b = scatter(rng, walk(place, rng.uniform(0, 360), 2.5 * size), size, 2, heights)
        expected = least(lambda s, a=a, b=b: least(lambda t: metres(between(*a, s), between(*b, t))))
        x, y = value("LINESTRING", a), value("LINESTRING", b)
        distance, back, length = db.one(
            f"SELECT {x} <-> {y}, {y} <-> {x}, polytope_length(polytope_shortest_line({x}, {y}))"
        )
        # The judge may miss the least of several minima, so it bounds the distance from above. A line of that length
        # between the two bounds it from below.
        assert distance <= expected + 1e-6 * expected + 1e-3 and back == distance, (a, b)
        line = f"polytope_shortest_line({x}, {y})"
        assert length == approx(distance, rel=3e-6, abs=1e-3), (a, b)
        assert db.one(f"SELECT {line} <-> {x}, {line} <-> {y}") == (near(0), near(0))
        within = f"SELECT polytope_dwithin({x}, {y}, %s), polytope_dwithin({x}, {y}, %s)"
        assert db.one(within, distance, math.nextafter(distance, 0)) == (True, distance == 0)


@everywhere
def test_tracks_are_compared_at_equal_times(db, place, seed):
    rng = random.Random(f"tracks {place} {seed}")
    for size, heights in (100, False), (2e4, True), (1e6, False):
        a, b = (scatter(rng, place, size, 2, heights) for _ in "ab")
        expected = least(lambda s, a=a, b=b: metres(between(*a, 0.25 + 0.75 * s), between(*b, 0.5 * s)), 200)
        x, y = track(a, [0, 80]), track(b, [20, 140])
        assert db.one(f"SELECT {x} <-> {y}") == near(expected), (a, b)
        at = f"lower(polytope_when(polytope_shortest_line({x}, {y})))"
        assert db.one(f"SELECT polytope_at({x}, {at}) <-> polytope_at({y}, {at})") == approx(
            expected, rel=1e-5, abs=0.1
        )
        assert db.one(f"SELECT {x} <-> {track(b, [81, 90])}") is None


@everywhere
def test_the_distance_to_a_solid_is_that_to_its_footprint_and_its_heights(db, place, seed):
    rng = random.Random(f"solids {place} {seed}")
    for size in 50, 8e5:
        corners, (point,) = scatter(rng, place, size, 3), scatter(rng, place, 3 * size, 1)
        zone, spot = value("POLYGON", corners), value("POINT", [point])
        edges = itertools.combinations(corners, 2)
        ground = min(least(lambda s, edge=edge, point=point: metres(between(*edge, s), point), 100) for edge in edges)
        ground *= not db.one(f"SELECT {zone} && {spot}")
        solid = f"polytope_extrude({zone}, 0, 120)"
        assert db.one(f"SELECT {zone} <-> {spot}, {solid} <-> {spot}") == (near(ground), near(ground))
        for height, above in (60, 0), (120 + size, size):
            drone = value("POINT", [(*point, height)])
            assert db.one(f"SELECT {solid} <-> {drone}") == near(math.hypot(ground, above)), (corners, point)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("srid", ["SRID=4326;", ""])
def test_an_index_finds_what_a_scan_finds(db, seed, srid):
    """Literals are stored as they are written, so some lie beyond 180 degrees. A query may lack the SRID."""
    rng = random.Random(f"index {seed}")
    db.run("CREATE TABLE t (id serial, shape polytope)")
    for place in PLACES[:6]:
        points = scatter(rng, place, 3e4, 60)
        shapes = [f"POINT({text([point])})" for point in [*points, (place[0], 90), (-180, place[1])]]
        shapes += [f"LINESTRING({text(scatter(rng, point, 3e3, 2))})" for point in points[:30]]
        shapes += [box(x, y - 0.1, x + 0.1, y) for x, y in points[:20] if y > -89.9]
        db.run("INSERT INTO t (shape) SELECT (%s || unnest(%s::text[]))::polytope", "SRID=4326;", shapes)
    db.run("CREATE INDEX ON t USING gist (shape)")
    queries = []
    for x, y in [*PLACES[:6], (-540, 0), (180, 90)]:
        spot, zone = f"'{srid}POINT({x} {y})'", f"'{srid}{box(x - 0.1, max(y - 0.1, -90), x + 0.1, y)}'"
        tests = f"shape && {zone}", f"shape &&+ {zone}", f"shape <@ {zone}", f"shape @> {spot}", f"shape ~= {spot}"
        tests += f"polytope_dwithin(shape, {spot}, 9000)", f"polytope_dwithin({zone}, shape, 4000)"
        queries += [f"SELECT id FROM t WHERE {test} ORDER BY id + 0" for test in tests]
        queries += [f"SELECT shape <-> {own} FROM t ORDER BY 1 LIMIT 12" for own in (spot, zone)]
    db.run("SET enable_indexscan = off; SET enable_bitmapscan = off")
    scanned = [db.column(query) for query in queries]
    db.run("RESET ALL; SET enable_seqscan = off")
    assert all("Index" in str(db.rows(f"EXPLAIN {query}")) for query in queries)
    assert [db.column(query) for query in queries] == scanned and sum(map(len, scanned)) > 500
    # The filter on boxes that a scan has too must not hide anything either.
    near_by = f"SELECT id FROM t WHERE shape <-> '{srid}POINT(180 0)' <= 9000 ORDER BY id + 0"
    assert db.column(near_by) == scanned[5] != []


@pytest.mark.needs("postgis")
@everywhere
def test_two_points_are_as_far_apart_as_in_postgis_by_every_path(db, place, seed):
    """Two single points take a fast path. With a third, far point they take the general one."""
    rng = random.Random(f"points {place} {seed}")
    for size in 1, 3e3, 9e6:
        p, q = scatter(rng, place, size, 2)
        expected = db.one("SELECT ST_Distance(ST_Point(%s, %s)::geography, ST_Point(%s, %s)::geography)", *p, *q)
        assert expected == near(metres(p, q))
        far = (p[0] + 180, -p[1])
        for a, b in (value("POINT", [p]), value("POINT", [q])), (value("POINT", [p]), value("MULTIPOINT", [q, far])):
            within = ", ".join(f"polytope_dwithin({a}, {b}, {expected * factor})" for factor in (0.999, 1.001))
            assert db.one(f"SELECT {a} <-> {b}, {within}") == (approx(expected, abs=1e-7), False, True)


def assert_is_buffer(db, rng, shape, distance, error):
    """Its border is nowhere nearer than the distance, and no corner or middle of an edge is farther than allowed."""
    db.run(
        f"DROP TABLE IF EXISTS b; CREATE TABLE b AS SELECT p, polytope_buffer(p, %s, %s) FROM {shape} p",
        distance,
        error,
    )
    covers, least_width = db.one("SELECT polytope_buffer @> p, polytope_boundary(polytope_buffer) <-> p FROM b")
    assert covers and least_width >= distance * (1 - 1e-6), (shape, distance)
    cells = db.rows("SELECT cell, coords, boundary FROM b, polytope_cells(polytope_buffer) WHERE dim < 2")
    points = {cell: coords for cell, coords, _ in cells if coords}
    samples = [*points.values(), *(between(*map(points.get, ends), 0.5) for _, coords, ends in cells if not coords)]
    far = value("MULTIPOINT", rng.sample(samples, min(len(samples), 150)))
    greatest = db.one(f"SELECT max(p <-> part) FROM b, polytope_parts({far}) part")
    assert greatest <= distance * (1 + error), (shape, distance)


@everywhere
def test_a_buffer_on_the_ground_has_its_width_in_every_direction(db, place, seed):
    rng = random.Random(f"buffers {place} {seed}")
    for kind, count in ("POINT", 1), ("LINESTRING", 3), ("POLYGON", 3):
        for size, distance in (40, 5), (3e3, 500), (5e5, 200), (1e4, 3e5), (1e5, 5e6):
            shape = value(kind, scatter(rng, place, size, count))
            assert_is_buffer(db, rng, shape, distance, rng.choice([0.02, 0.02, 0.002, 0.5]))


@everywhere
def test_a_buffer_with_heights_is_a_ball(db, place, seed):
    rng = random.Random(f"balls {place} {seed}")
    (x, y, z), other = scatter(rng, place, 500, 2, heights=True)
    assert_is_buffer(db, rng, value("POINT", [(x, y, z)]), 400, 0.1)
    volume = db.one("SELECT polytope_volume(polytope_buffer) FROM b") / (4 / 3 * math.pi * 400**3)
    assert 1 < volume < 1.1**3
    assert_is_buffer(db, rng, value("LINESTRING", [(x, y, z), between((x, y, z), other, 0.1)]), 40, 0.1)


@everywhere
def test_the_buffer_of_a_track_is_a_disc_at_each_time(db, place, seed):
    rng = random.Random(f"corridors {place} {seed}")
    start = walk(place, 200, 900)
    ends = [start, (start[0] + rng.uniform(0, 0.5), start[1] - math.copysign(0.01, start[1]))]
    db.run(f"CREATE TABLE c AS SELECT polytope_buffer({track(ends, [0, 100])}, 1000, 0.1) AS corridor")
    for time in 0, 37, 100:
        centre, section = between(*ends, time / 100), f"polytope_at(corridor, to_timestamp({time}))"
        for azimuth in range(0, 360, 40):
            inner, outer = (value("POINT", [walk(centre, azimuth, length)]) for length in (999.9, 1100.1))
            assert db.one(f"SELECT {section} && {inner}, {section} && {outer} FROM c") == (True, False)


@everywhere
def test_shrinking_undoes_the_buffer_of_a_disc(db, place, seed):
    centre = value("POINT", scatter(random.Random(f"discs {place} {seed}"), place, 900, 1))
    shrunk = f"polytope_buffer(polytope_buffer({centre}, 3000, 0.01), -1000, 0.01)"
    area, parts = db.one(f"SELECT polytope_area(s), (SELECT count(*) FROM polytope_parts(s)) FROM {shrunk} s")
    assert 1990 < math.sqrt(area / math.pi) < 2030 and parts == 1


def test_a_buffer_may_cover_all_of_the_globe_or_all_but_a_cap(db):
    point = value("POINT", [(20, 40)])
    assert_is_buffer(db, random.Random(1), point, 1.8e7, 0.01)
    whole = f"SELECT polytope_area(b), polytope_dim(polytope_boundary(b)) FROM polytope_buffer({point}, 3e7) b"
    assert db.one(whole) == (approx(510_065_621_724_089), -1)


def geodesic_area(corners):
    polygon = WGS_84.Polygon()
    for x, y in corners:
        polygon.AddPoint(y, x)
    return abs(polygon.Compute()[2])


@everywhere
def test_a_hull_is_the_polygon_of_geodesics_through_the_outer_points(db, place, seed):
    rng = random.Random(f"hulls {place} {seed}")
    for size in 20, 2e4, 3e6:
        corners = [walk(place, azimuth + rng.uniform(0, 20), size) for azimuth in range(0, 360, 72)]
        points = value("MULTIPOINT", corners + scatter(rng, place, 0.6 * size, 20))
        area, covers = db.one(f"SELECT polytope_area(h), h @> {points} FROM polytope_hull({points}) h")
        assert covers and area == approx(geodesic_area(corners), rel=1e-4 if size < 1e3 else 1e-5)
        # An edge that is straight on the map bows out of the geodesic, and the hull has it all the same.
        line = value("LINESTRING", corners[:3])
        assert db.one(f"SELECT polytope_hull({line}) @> {line}")


@pytest.mark.parametrize("place", PLACES, ids=str)
def test_the_hull_of_a_floor_and_a_ceiling_is_a_prism(db, place):
    corners = [walk(place, azimuth, 5e4) for azimuth in (10, 130, 250)]
    points = value("MULTIPOINT", [(*corner, z) for corner in corners for z in (100, 300)])
    volume, covers = db.one(f"SELECT polytope_volume(h), h @> {points} FROM polytope_hull({points}) h")
    assert covers and volume == approx(200 * geodesic_area(corners), rel=1e-4)


def test_what_fits_in_no_hemisphere_has_the_globe_for_its_hull_and_may_have_no_centroid(db):
    equator = value("LINESTRING", [(-180, 0), (180, 0)])
    assert db.one(f"SELECT polytope_area(polytope_hull({equator})), polytope_centroid({equator})") == (
        approx(510_065_621_724_089),
        None,
    )


@everywhere
def test_the_centroid_of_a_disc_and_of_a_geodesic_is_its_middle(db, place, seed):
    rng = random.Random(f"centroids {place} {seed}")
    for size in 30, 1e5:
        (centre,), azimuth = scatter(rng, place, size, 1), rng.uniform(0, 360)
        corners = value("MULTIPOINT", [walk(centre, azimuth + turn, size) for turn in range(0, 360, 90)])
        ends = value("MULTIPOINT", [walk(centre, azimuth + turn, size) for turn in (0, 180)])
        for shape in corners, f"polytope_hull({corners})", f"polytope_hull({ends})":
            assert metres(db.one(f"SELECT polytope_centroid({shape})"), centre) < 1e-4 * size, shape
        *ground, height = db.one(f"SELECT polytope_centroid(polytope_extrude(polytope_hull({corners}), 10, 30))")
        assert metres(ground, centre) < 1e-4 * size and height == approx(20)


def test_the_centroid_of_a_large_zone_is_the_mean_of_its_verticals(db):
    """The sum over narrow bands of latitude, each with its area from GeographicLib."""
    north = up = 0
    for step in range(600):
        y = 10 + (step + 0.5) / 10
        area = metres((0, y), (0.001, y)) * metres((0, y - 0.05), (0, y + 0.05))
        north, up = north + area * math.sin(math.radians(y)), up + area * math.cos(math.radians(y))
    up *= math.sin(math.radians(50)) / math.radians(50)
    zone = f"polytope('SRID=4326;{box(150, 10, 250, 70)}', 'error')"
    assert db.one(f"SELECT polytope_centroid({zone})") == approx([-160, math.degrees(math.atan2(north, up))], abs=1e-4)


@everywhere
def test_heights_and_time_multiply_the_measures_on_the_ground(db, place, seed):
    rng = random.Random(f"measures {place} {seed}")
    for size in 20, 5e5:
        corners = scatter(rng, place, size, 3)
        zone = value("POLYGON", corners)
        area, rim = db.one(f"SELECT polytope_area({zone}), polytope_length(polytope_boundary({zone}))")
        solid = f"polytope_extrude({zone}, -20, 80)"
        assert db.one(f"SELECT polytope_volume({solid}), polytope_area(polytope_boundary({solid}))") == approx(
            (100 * area, 2 * area + 100 * rim), rel=1e-6
        )
        hour = f"polytope_during({solid}, '[2030-01-01 10:00Z,2030-01-01 11:00Z)')"
        assert db.one(f"SELECT polytope_measure({hour}, 4)") == approx(3600 * 100 * area, rel=1e-6)

        climb = scatter(rng, place, size, 2, heights=True)
        stops = [between(*climb, step / 4000) for step in range(4001)]
        length = sum(itertools.starmap(metres, itertools.pairwise(stops)))
        flight = track(climb, [0, 60])
        measures = (
            f"polytope_length({value('LINESTRING', climb)}), polytope_length({flight}), polytope_measure({flight}, 1)"
        )
        assert db.one(f"SELECT {measures}") == approx((length, length, 60), rel=1e-6)


def test_a_sloping_area_and_a_wedge_follow_from_the_slope(db):
    """A ramp rises by 3 metres for each 4 northward. The solid under it is half of its prism."""
    rise = 0.75 * metres((0, 60), (0, 60.0001))
    ramp = [(10, 60, 0), (10.001, 60, 0), (10.001, 60.0001, rise), (10, 60.0001, rise)]
    flat = db.one(f"SELECT polytope_area({value('POLYGON', [corner[:2] for corner in ramp])})")
    assert db.one(f"SELECT polytope_area({value('POLYGON', ramp)})") == approx(1.25 * flat, rel=1e-6)
    wedge = value("MULTIPOINT", ramp + [(x, y, 0) for x, y, _ in ramp[2:]])
    assert db.one(f"SELECT polytope_volume(polytope_hull({wedge}))") == approx(flat * rise / 2, rel=1e-5)


def test_a_bent_sliver_has_the_area_of_its_two_legs(db):
    """Its two legs are 2^-40 degrees wide, so the signed triangles that make it up nearly cancel."""
    thin = 2**-40
    corners = [(0, 10), (20, 10), (20, 10 + thin), (thin, 10 + thin), (thin, 60), (0, 60)]
    legs = [f"polytope('SRID=4326;{leg}', 'error')" for leg in (box(0, 10, 20, 11), box(0, 10, 1, 60))]
    east = metres((0, 10), (0.001, 10)) * 1000 * 20 * metres((0, 9.9995), (0, 10.0005)) * 1000
    expected = thin * (east + db.one(f"SELECT polytope_area({legs[1]})"))
    sliver = value("POLYGON", corners)
    measures = f"SELECT polytope_area({sliver}), polytope_volume(polytope_extrude({sliver}, 0, 1))"
    assert db.one(measures) == approx((expected, expected), rel=1e-6, abs=0)


@pytest.mark.needs("postgis")
def test_a_track_of_geography_reports_is_that_of_the_line(db):
    reports = """(VALUES ('POINT(170 50)'::geography, 0), ('POINT(-130 55)', 3600), ('POINT(50 80)', 7200),
                 ('POINT(51 80)', 99000)) v (geom, t)"""
    line = "'LINESTRING M(170 50 0,-130 55 3600,50 80 7200)'::geography"
    joined = f"(SELECT polytope_track(geom, to_timestamp(t), '2 hours') FROM {reports})"
    length = db.one(f"SELECT ST_Length({line})")
    assert db.one(f"SELECT polytope_length({joined}), {joined} @> polytope_track({line})") == (approx(length), True)
    cells = f"SELECT * FROM complex_from_tracks($$SELECT 1 AS id, * FROM {reports} WHERE t < 9000$$)"
    assert db.volume(cells, 1) == approx(length)


@pytest.mark.needs("postgis")
def test_the_shell_of_geography_encloses_the_side_of_its_holes(db):
    shell, island = "(0 -60,120 -60,-120 -60,0 -60)", "(10 0,10 30,50 30,50 0,10 0)"
    for rings in (shell, island), ("(100 0,101 0,101 1,100 0)", island, "(179 0,-179 0,-179 1,179 0)"):
        land = sum(db.one("SELECT ST_Area(%s::geography)", f"POLYGON({ring})") for ring in rings)
        ocean = db.one("SELECT polytope_area(polytope(%s::geography))", f"POLYGON({','.join(rings)})")
        assert ocean == approx(510_065_621_724_089 - land, rel=1e-6)


def test_coordinates_that_are_no_degrees_are_an_error_but_never_in_making_a_value(db):
    mislabelled = f"polytope('SRID=4326;{box(85000, 446000, 85010, 446010)}', 'error')"
    for call in "polytope_area({})", "{} <-> 'POINT(0 0)'", "polytope_centroid({})":
        error = db.error(f"SELECT {call.format(mislabelled)}")
        assert "latitude 446010 is out of range" in error and "ST_SetSRID" in error
    made = f"polytope_hull(polytope_buffer({mislabelled}, -1, 0.001))"
    assert db.one(f"SELECT polytope_area({made}, ellipsoid => false)") == approx(64, rel=1e-2)


def test_ellipsoid_overrides_the_srid_and_null_does_not_hide_a_value(db):
    square = box(0, 0, 1, 1)
    areas = "SELECT polytope_area(p), polytope_area(p, true), polytope_area(p, false) FROM CAST(%(p)s AS polytope) p"
    metric = approx(12_308_463_894)
    assert db.connection.execute(areas, {"p": square}).fetchone() == (1, metric, 1)
    assert db.connection.execute(areas, {"p": f"SRID=4326;{square}"}).fetchone() == (metric, metric, 1)
    assert db.one("SELECT polytope_area(NULL), polytope_length(NULL, true)") == (None, None) and db.notices == []


def test_geojson_is_in_degrees_unless_some_row_of_its_source_cannot_be(db):
    def line(x, y):
        return f'{{"type":"LineString","coordinates":[[{x},{y}],[{x + 1},{y}]]}}'

    assert db.column("SELECT polytope_srid(polytope(unnest(%s::text[])))", [line(0, 0), line(0, 400)]) == [4326, 0]
    for rows, length in ([line(0, 0)], approx(111_319.49)), ([line(0, 0), line(0, 400)], 1):
        source = db.one("SELECT format('SELECT unnest(%%L::text[]) AS geojson', %s::text[])", rows)
        assert db.one("SELECT min(measure) FROM complex_dissolve(%s)", source) == length
        assert db.one("SELECT min(measure) FROM complex_measure(%s) WHERE dim = 1", source) == length
