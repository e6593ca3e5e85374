"""When two values are within a distance of each other."""

import math
import random
from datetime import timedelta

import pytest

START = 1_900_000_000
EPOCHS = """SELECT extract(epoch FROM lower(p)) - %s, extract(epoch FROM upper(p)) - %s
            FROM unnest(polytope_when(%s, %s, %s)) p"""


def track(db, rng, place, legs=6):
    times = sorted(rng.sample(range(600), legs + 1))
    line = ",".join(f"{place(rng)} {START + time}" for time in times)
    prefix = "SRID=4326;" if place is at_sea else ""
    return db.one(
        "SELECT polytope_track(%s::text)::text", f"{prefix}LINESTRING {'ZM' if place is in_air else 'M'}({line})"
    )


def on_land(rng):
    return f"{rng.uniform(0, 9000)} {rng.uniform(0, 9000)}"


def in_air(rng):
    return f"{on_land(rng)} {rng.uniform(0, 900)}"


def at_sea(rng):
    return f"{rng.uniform(179.95, 180.05)} {rng.uniform(60, 60.08)}"


def test_two_ships_are_near_between_the_roots_of_a_quadratic(db):
    ships = [
        db.one("SELECT polytope_track(%s::text)::text", f"LINESTRING M({x} {y} {START},{20 - x} {y} {START + 20})")
        for x, y in [(0, 0), (20, 3)]
    ]
    for distance in 3.5, 4, 7.3:
        half = math.sqrt(distance**2 - 9) / 2
        ((first, last),) = db.rows(EPOCHS, START, START, *ships, distance)
        assert [float(first), float(last)] == [round(10 - half, 6), round(10 + half, 6)]
    assert db.rows(EPOCHS, START, START, *ships, 3) == [(10, 10)]
    assert db.rows(EPOCHS, START, START, *ships, 2.999) == []


@pytest.mark.parametrize("place", [on_land, in_air, at_sea])
@pytest.mark.parametrize(
    "other", ["{}", "polytope_project(polytope_hull({}), '{{1,2}}')", "polytope_buffer({}, 300, 0.3)"]
)
def test_the_periods_agree_with_the_distance_at_each_time(db, place, other):
    rng, seen = random.Random(3), set()
    for _ in range(4):
        a, b = track(db, rng, place), db.one(f"SELECT {other.format('%s::polytope')}::text", track(db, rng, place, 2))
        periods = db.one("SELECT polytope_when(%s, %s, 2500)", a, b)
        ends = [
            end + timedelta(microseconds=by)
            for period in periods
            for end in (period.lower, period.upper)
            for by in (-200, 200)
        ]
        rows = db.rows(
            """SELECT %s::tstzmultirange @> t, polytope_dwithin(polytope_at(%s, t), polytope_at(%s, t), 2500)
                          FROM (SELECT to_timestamp(%s + 7.3 * i) FROM generate_series(0, 85) i
                                UNION SELECT unnest(%s::timestamptz[])) times (t)""",
            periods,
            a,
            b,
            START,
            ends,
        )
        assert [ours for ours, _ in rows] == [near for _, near in rows]
        seen |= {ours for ours, _ in rows}
    assert seen == {True, False}


def test_open_ends_and_values_without_time(db):
    db.run("SET TimeZone = 'UTC'")
    stay = "polytope_during('POINT({} 0)', '[2030-01-01 {}:00,2030-01-01 {}:00)')".format
    when = "SELECT polytope_when({}, {}, 2)::text".format
    assert db.one(when(stay(0, 10, 12), stay(1, 11, 13))) == '{["2030-01-01 11:00:00+00","2030-01-01 12:00:00+00")}'
    assert db.one(when(stay(0, 10, 11), stay(1, 11, 13))) == "{}"
    assert [db.one(when("'POINT(0 0)'", f"'POINT({x} 0)'")) for x in (2, 3)] == ["{(,)}", "{}"]
    assert "is not a distance" in db.error("SELECT polytope_when('POINT(0 0)', 'POINT(0 0)', -1)")


def test_without_a_distance_it_gives_the_visits(db):
    there_and_back = "polytope_track('LINESTRING M(0 1 0,12 1 60,0 1 120)')"
    visits = f"unnest(polytope_when({there_and_back}, 'POLYGON((3 0,6 0,6 2,3 2,3 0))')) p"
    epochs = db.rows(f"SELECT extract(epoch FROM lower(p)), extract(epoch FROM upper(p)) FROM {visits}")
    assert epochs == [(60 * 3 / 12, 60 * 6 / 12), (60 + 60 * 6 / 12, 60 + 60 * 9 / 12)]
