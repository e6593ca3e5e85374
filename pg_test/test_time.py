"""Periods, tracks and visits."""

import datetime
import random

import pytest
from pytest import approx

from shapes import box, source
from values import brick

SQUARE = f"'{box(0, 0, 2, 2)}'::polytope"
TRACK = (
    "SELECT polytope_track(polytope_point(x, y), to_timestamp(t){}) AS track FROM unnest(%s, %s, %s) r (t, x, y)".format
)


def track(db, reports, more=""):
    return db.one(f"SELECT track::text FROM ({TRACK(more)}) t", *map(list, zip(*reports, strict=True)))


def test_timestamps_come_back_to_the_microsecond(db):
    rng = random.Random(1)
    db.run("SET timezone = 'Asia/Kathmandu'")
    for year in 1, 1600, 1969, 2030, 2106, 2241, 2300, 9998:
        for _ in range(15):
            start = datetime.datetime(year, 3, 1, tzinfo=datetime.UTC) + datetime.timedelta(
                microseconds=rng.randrange(10**13)
            )
            ends = start, start + datetime.timedelta(microseconds=rng.choice([0, 1, 10**9 + 7]))
            back = f"""SELECT polytope_when(p) = multirange(period), polytope_at(p, upper(period)) = {SQUARE},
                              polytope_dim(polytope_at(p, upper(period) + '1 microsecond'))
                       FROM tstzrange(%s, %s, '[]') period, polytope_during({SQUARE}, period) p"""
            assert db.one(back, *ends) == (True, True, -1), ends


def test_a_period_cuts_a_value_that_has_time(db):
    day = f"polytope_during({SQUARE}, '[2030-01-01Z,2030-01-02Z)')"
    cut = f"SELECT polytope_when(polytope_during({day}, %s)) = %s"
    assert db.one(cut, "[2030-01-01 18:00Z,)", "{[2030-01-01 18:00Z,2030-01-02Z)}")
    assert db.one(cut, "[-infinity,2030-01-01Z]", "{[2030-01-01Z,2030-01-01Z]}")
    assert db.one(cut, "[-infinity,2030-01-01Z)", "{}")
    assert (
        db.one(cut, "(,)", "{[2030-01-01Z,2030-01-02Z)}")
        and db.one(cut, "[2031-01-01,)", "{}")
        and db.one(cut, "empty", "{}")
    )
    for period in "[2030-01-01,)", "[2030-01-01,infinity]":
        error = db.error(f"SELECT polytope_during({SQUARE}, %s)", period)
        assert error.startswith("22023") and "range column" in error
    assert db.one(f"SELECT polytope_when({SQUARE}) = '{{(,)}}', polytope_at({SQUARE}, now()) = {SQUARE}") == (
        True,
        True,
    )


def test_metres_and_seconds_are_never_added(db):
    slanted = f"polytope_sweep({SQUARE}, polytope_track('LINESTRING M(0 0 0,300 400 10)'))"
    assert db.one(f"SELECT polytope_measure({slanted}, 3), polytope_measure(polytope_boundary({slanted}), 2)") == (
        40,
        approx(80),
    )
    for measure in "area", "volume":
        assert "polytope_at" in db.error(f"SELECT polytope_{measure}({slanted})")
    van = "polytope_track('LINESTRING M(0 0 0,0 0 90,30 40 100)')"
    assert db.one(f"SELECT polytope_measure({van}, 1), polytope_length({van}), polytope_centroid({van})") == (
        100,
        50,
        approx([1.5, 2, 50]),
    )
    assert db.one(
        f"SELECT polytope_extrude({van}, 7, 7) = polytope_track('LINESTRING ZM(0 0 7 0,0 0 7 90,30 40 7 100)')"
    )
    assert db.one(f"SELECT polytope_project({van}, '{{1,2}}')::text") == "LINESTRING(0 0,30 40)"
    assert "last" in db.error(f"SELECT polytope_project({van}, '{{3,1}}')")
    assert "depend on space" in db.error(f"SELECT polytope_transform({van}, '{{{{1,0,0}},{{0,1,0}},{{1,0,1}}}}')")


def test_reports_may_come_in_any_order_twice_and_with_gaps(db):
    reports = [
        (0, 0, 0),
        (10, 1, 0),
        (20, 1, 0),
        (20, 1, 0),
        (500, 5, 5),
        (900, 9, 9),
        (960, 9, 8),
        (5, None, 1),
        (None, 1, 1),
    ]
    random.Random(1).shuffle(reports)
    assert track(db, reports) == "POLYTOPE T(LINES((0 0 0,1 0 10,1 0 20,5 5 500,9 9 900,9 8 960)))"
    assert (
        track(db, reports, ", '1 minute'")
        == "POLYTOPE T(POINTS(5 5 500),LINES((0 0 0,1 0 10,1 0 20),(9 9 900,9 8 960)))"
    )
    assert track(db, reports[:1] * 2, ", NULL") in ("POLYTOPE T(POINTS({1} {2} {0}))".format(*reports[0]), None)
    assert db.notices == []
    assert (
        track(db, [(0, 90, 0), (0, 0, 0), (10, 1, 0), (20, -50, 0), (20, 2, 0)])
        == "POLYTOPE T(LINES((0 0 0,1 0 10,2 0 20)))"
    )
    assert len(db.notices) == 1 and "two places" in db.notices[0]
    assert "not one point" in db.error(f"SELECT polytope_track({SQUARE}, now())")
    assert "ST_AddMeasure" in db.error("SELECT polytope_track('LINESTRING(0 0,1 1)')")


def test_a_time_that_no_timestamp_holds_is_an_error(db):
    for m in "1.9e15", "-1e15", "1e300":
        error = db.error(f"SELECT polytope_when(polytope_track('LINESTRING M(0 0 0,6 0 {m})'))")
        assert error.startswith("22003") and "seconds since 1970" in error
    last = "tstzrange('294276-12-31 23:00Z', '294276-12-31 23:59:59.999999Z', '[]')"
    assert db.one(f"SELECT polytope_when(polytope_during({SQUARE}, {last})) = multirange({last})")


@pytest.mark.parametrize("times, length, notices", [((0, 1, 10), 20, 0), ((10, 1, 0), 20, 0), ((0, 10, 1), 30, 1)])
def test_a_line_whose_m_goes_back_and_forth_gets_a_notice(db, times, length, notices):
    db.notices.clear()
    line = "LINESTRING M(0 0 {},10 0 {},20 0 {})".format(*times)
    assert db.one(f"SELECT polytope_length(polytope_track('{line}'))") == length
    assert sum("back and forth" in notice for notice in db.notices) == notices


@pytest.mark.needs("postgis")
@pytest.mark.parametrize(
    "start, end, off", [("-74 40.7", "0 51.5", 1e-5), ("140 35", "-122 37", 1e-5), ("10 70", "-170 60", 1e-3)]
)
@pytest.mark.parametrize("z", ["", " 100"])
def test_a_line_of_geography_is_followed_at_an_even_speed(db, start, end, off, z):
    """It waits for 1,000 seconds, and then flies for 8,000. Along a meridian the speed is even in degrees."""
    line = f"LINESTRING {'Z' * bool(z)}M({start}{z} 0,{start}{z} 1000,{end}{z} 9000)"
    db.run(f"""CREATE TABLE flight AS SELECT 1 AS id, '{line}'::geography AS geom;
               CREATE TABLE tracks AS SELECT polytope_track(geom) AS track FROM flight;
               CREATE TABLE cells AS SELECT * FROM complex_from_tracks('flight')""")
    whole = db.one("SELECT ST_Length(ST_Force2D(geom::geometry)::geography) FROM flight")
    way = f"ST_Distance('POINT({start})'::geography, ST_Point({{0}}[1], {{0}}[2], 4326)::geography)".format
    for time, share in (500, 0), (1000, 0), (3000, 0.25), (8000, 0.875), (9000, 1):
        of_values = f"SELECT {way('at')} FROM tracks, polytope_lo(polytope_at(track, to_timestamp({time}))) at"
        of_cells = f"SELECT {way('coords')} FROM complex_slice('cells', {3 + bool(z)}, {time})"
        assert db.column(f"{of_values} UNION ALL {of_cells}") == [approx(share * whole, abs=off * whole)] * 2


@pytest.mark.needs("postgis")
@pytest.mark.parametrize(
    "line",
    ["0 90 0,50 90 5,50 89 9", "50 89 0,50 90 5,0 90 9", "179 0 0,180 0 1,-180 0 5,-179 0 9", "180 0 0,-180 0 9"],
)
def test_a_stay_at_a_place_with_two_longitudes_loses_no_time(db, line):
    assert db.one(f"SELECT polytope_measure(polytope_track('LINESTRING M({line})'::geography), 1)") == approx(9)


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("line", ["0 0 0,1 0 10,50 50 10,2 0 20", "0 0 0,50 50 0,2 0 20"])
def test_no_geodesic_leads_to_a_report_that_is_left_out(db, line):
    db.notices.clear()
    assert db.one(
        f"SELECT polytope_track('LINESTRING M({line})'::geography) = polytope_track(%s::text)",
        "SRID=4326;LINESTRING M(0 0 0,2 0 20)",
    )
    assert len(db.notices) == 1 and "two places at one time" in db.notices[0]


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("kind", ["geometry", "geography"])
def test_a_ship_crosses_the_date_line(db, kind):
    db.run(f"""CREATE TABLE ship AS SELECT polytope_track(ST_Point(x, 0, 4326)::{kind}, to_timestamp(t)) AS track
               FROM (VALUES (179, 0), (-179, 7200), (-178, 9000)) r (x, t)""")
    line = f"'SRID=4326;LINESTRING M(179 0 0,-179 0 7200,-178 0 9000)'::{kind}"
    assert db.one(f"SELECT track = polytope_track({line}), track && '{box(0, -1, 2, 1)}' FROM ship") == (True, False)
    assert db.one("SELECT polytope_length(track, true), polytope_measure(track, 1) FROM ship") == (
        approx(333958.47),
        9000,
    )
    measured = "SRID=4326;MULTILINESTRINGM((179 0 0,180 0 3600),(-180 0 3600,-179 0 7200,-178 0 9000))"
    assert db.one(
        "SELECT ST_AsEWKT(polytope_wkb(track)::geometry), polytope_track(polytope_wkb(track)) = track FROM ship"
    ) == (measured, True)


@pytest.mark.needs("postgis")
def test_the_layer_functions_measure_time_and_write_it_as_m(db):
    db.run(
        "CREATE TABLE vans AS SELECT 1 AS id, polytope_track('SRID=4326;LINESTRING M(1 1 0,1 1 96,3 1 100)') AS shape"
    )
    zones = source(box(0, 0, 1, 2), box(1, 0, 2, 2))
    rows = "SELECT measure, a_share, b_share, ST_AsText({}::geometry) FROM {} ORDER BY b_feature".format
    expected = [(96, 0.96, None, "LINESTRING M (1 1 0,1 1 96)"), (98, 0.98, None, "LINESTRING M (1 1 0,1 1 96,2 1 98)")]
    db.run("CALL complex_pieces_into('out', 'vans', %s, with_wkb => true)", zones)
    assert (
        db.rows(rows("wkb", "complex_pieces('vans', %s, with_wkb => true)"), zones)
        == db.rows(rows("geom", "out"))
        == expected
    )
    assert db.column("SELECT measure FROM complex_pieces('vans', %s, ellipsoid => false) ORDER BY 1", zones) == [96, 98]
    assert db.one("SELECT measure FROM complex_dissolve('vans')") == 100
    bookings = f"""SELECT h AS id, polytope_during({brick((0, 0, 0), (1, 1, 2))},
                   tstzrange(to_timestamp(h), to_timestamp(h + 60))) FROM unnest('{{0,45}}'::int[]) h"""
    assert db.one("SELECT features, measure FROM complex_overlaps(%s)", bookings) == (["0", "45"], 30)


def test_a_function_on_cells_says_that_it_takes_time_for_space(db):
    ship = "SELECT polytope_track('LINESTRING M(0 0 0,3 0 4)') AS shape"
    for function, measure, notices in ("complex_dissolve", 4, 0), ("complex_measure", 5, 1):
        db.notices.clear()
        assert db.one(f"SELECT max(measure) FROM {function}(%s)", ship) == measure
        assert sum("taken for an axis of space" in notice for notice in db.notices) == notices


@pytest.mark.parametrize("seed", range(3))
def test_a_visit_has_a_position_at_the_times_that_name_its_ends(db, seed):
    """The ends of most visits lie between two microseconds."""
    rng = random.Random(f"visits {seed}")
    for _ in range(20):
        seconds, entry, width = rng.randint(7, 999), rng.randint(1, 150), rng.randint(1, 140)
        track = f"LINESTRING M(0 0 1900000000,300 0 {1900000000 + seconds})"
        zone = f"POLYGON(({entry} -5,{entry + width} -5,{entry + width} 5,{entry} 5,{entry} -5))"
        positions = db.column(
            """SELECT (polytope_lo(polytope_at(visit, at)))[1]
               FROM polytope_intersection(polytope_track(%s::text), %s) visit, unnest(polytope_when(visit)) period,
                    unnest(ARRAY[lower(period) - '1 us'::interval, lower(period), upper(period),
                                 upper(period) + '1 us'::interval]) at""",
            track,
            zone,
        )
        assert positions == [None, approx(entry, abs=1e-4), approx(entry + width, abs=1e-4), None]


def test_only_a_track_has_a_length_with_time(db):
    road = "polytope_during('LINESTRING(0 0,100 0)', '[2030-01-01,2030-01-02]')"
    for ellipsoid in "false", "true":
        error = db.error(f"SELECT polytope_length({road}, {ellipsoid})")
        assert error.startswith("22023") and "polytope_at" in error
    assert db.one(f"SELECT polytope_length(polytope_at({road}, '2030-01-01'))") == 100
