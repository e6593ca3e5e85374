"""The antimeridian is no border: a scene across it gives the rows that it gives anywhere else."""

import os
import random

import pytest
from pytest import approx

from shapes import box, random_geometry, source

pytestmark = pytest.mark.needs("postgis")

SEEDS = range(6 * int(os.environ.get("CASES", 1)))
MODES = ["intersection", "identity", "union", "difference", "symmetric_difference"]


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


def assert_alike(db, query, keys):
    """`{}` stands for the end of a table's name."""
    here, there = ({row[:keys]: row[keys:] for row in db.rows(query.replace("{}", suffix))} for suffix in ("", "_cut"))
    assert here and there == {key: approx(numbers, rel=1e-6) for key, numbers in here.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_pieces(db, seed):
    scene(db, seed)
    for mode in MODES:
        for more in "", ", touching => true", ", borders => 'once'", ", tolerance => 150000", ", with_wkb => true":
            call = f"complex_pieces('a{{}}', 'b{{}}', '{mode}', ellipsoid => true{more})"
            assert_alike(db, f"SELECT a_feature, b_feature, dim, measure, a_share, b_share FROM {call}", 3)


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
