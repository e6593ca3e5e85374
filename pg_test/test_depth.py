"""The depth of an overlap, and the constraint that allows one."""

import itertools
import math
import random
import threading

import numpy as np
import psycopg
import pytest
from geographiclib.geodesic import Geodesic

from values import brick

pytestmark = pytest.mark.needs("postgis")
TOLERANT = "CREATE TABLE {} (shape polytope, EXCLUDE USING gist (polytope_core(shape, {}) WITH &&+))".format


def convex_depth(points):
    """By brute force: the largest ball in a hull touches n + 1 of its supporting planes."""
    points, n = np.array(points), len(points[0])
    planes = []
    for corners in itertools.combinations(points, n):
        normal = np.linalg.svd(np.array(corners[1:]) - corners[0])[2][-1]
        for sign in 1, -1:
            if (sign * (points - corners[0]) @ normal).max() < 1e-9:
                planes.append([*sign * normal, 1, sign * normal @ corners[0]])
    planes, best = np.array(planes), 0
    for chosen in itertools.combinations(planes, n + 1):
        system = np.array(chosen)
        if abs(np.linalg.det(system[:, :-1])) > 1e-9:
            ball = np.linalg.solve(system[:, :-1], system[:, -1])
            if (planes[:, :-1] @ ball - planes[:, -1]).max() < 1e-9:
                best = max(best, ball[-1])
    return 2 * best


def hull(points):
    listed = ", ".join(f"polytope_point({', '.join(map(repr, point))})" for point in points)
    return f"(SELECT polytope_hull(polytope_union(p)) FROM unnest(ARRAY[{listed}]) p)"


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_depth_in_a_convex_set_is_that_of_brute_force(db, n):
    rng = random.Random(n)
    around = hull(itertools.product([-9, 9], repeat=n))
    for _ in range(8 if n < 4 else 3):
        squeeze = rng.choice([1, 0.2, 0.001])
        points = [[rng.uniform(-5, 5) * (squeeze if axis else 1) for axis in range(n)] for _ in range(n + 2)]
        depth = convex_depth(points)
        assert db.one(f"SELECT polytope_depth({hull(points)}, {around})") == pytest.approx(depth, rel=0.01)
        cores = f"SELECT polytope_core({hull(points)}, %(t)s) &&+ polytope_core({around}, %(t)s)"
        found = [db.connection.execute(cores, {"t": depth * share}).fetchone()[0] for share in (0.95, 1.05)]
        assert found == [True, False]


def test_the_depth_of_polygons_is_postgis_inscribed_circle(db):
    rows = db.rows("""
        SELECT polytope_depth(polytope(a), polytope(b)), 2 * (ST_MaximumInscribedCircle(ST_Intersection(a, b))).radius
        FROM generate_series(1, 25) i,
             ST_Buffer(ST_GeneratePoints(ST_MakeEnvelope(0, 0, 9, 9), 14, i), 2, 2) a,
             ST_Buffer(ST_GeneratePoints(ST_MakeEnvelope(0, 0, 9, 9), 14, i + 99), 2, 2) b""")
    assert [ours for ours, _ in rows] == pytest.approx([theirs for _, theirs in rows], rel=0.015)


def test_what_only_touches_or_fills_no_space_has_no_depth(db):
    wall = brick((0, 0, 0), (1, 5, 3))
    others = [brick((1, 0, 0), (2, 5, 3)), brick((7, 0, 0), (8, 1, 1)), "'LINESTRING Z(-1 1 1,2 1 1)'", "'POINT EMPTY'"]
    assert [db.one(f"SELECT polytope_depth({wall}, {other})") for other in others] == [0] * 4
    assert db.one(f"SELECT polytope_depth({wall}, 'POLYGON((0.75 -9,9 -9,9 9,0.75 9,0.75 -9))')") == pytest.approx(
        0.25, rel=0.01
    )
    assert db.one(
        f"SELECT polytope_depth(polytope_project({wall}, '{{2}}'), polytope_project({wall}, '{{3}}'))"
    ) == pytest.approx(3, rel=0.01)


def test_a_film_far_from_the_origin_has_its_thickness(db):
    lower, upper = (
        brick((2683400, 1247800, 0), (2683420, 1247830, 3)),
        brick((2683410, 1247810, 3 - 2**-30), (2683450, 1247850, 6)),
    )
    turn = "polytope_transform({}, '{{{{1,0,0}},{{0,0.6,-0.8}},{{0,0.8,0.6}}}}')".format
    assert db.one(f"SELECT polytope_depth({turn(lower)}, {turn(upper)})") == pytest.approx(2**-30, rel=0.01, abs=0)


def test_with_time_it_is_the_deepest_at_any_time(db):
    square = "'POLYGON((0 0,4 0,4 4,0 4,0 0))'::polytope"
    during = "polytope_during({}, tstzrange(to_timestamp({}), to_timestamp({})))".format
    # The moving square's corner cuts across that of the other, and is 1 by 1 inside it halfway.
    passing = f"polytope_sweep({square}, polytope_track('LINESTRING M(-1 7 0,9 -3 10)'))"
    assert db.one(f"SELECT polytope_depth({passing}, {square})") == pytest.approx(1, rel=0.01)
    assert db.one(f"SELECT polytope_depth({passing}, {during(square, 0, 3.5)})") == pytest.approx(0.5, rel=0.01)
    assert db.one(f"SELECT polytope_depth({during(square, 0, 1e-3)}, {during(square, 0, 9)})") == pytest.approx(
        4, rel=0.01
    )
    assert db.one(f"SELECT polytope_depth({during(square, 0, 5)}, {during(square, 5, 9)})") is None
    cores = f"SELECT polytope_core({passing}, %s) &&+ polytope_core({square}, %s)"
    assert [db.one(cores, t, t) for t in (0.9, 1.1)] == [True, False]


@pytest.mark.parametrize("west, south, height", [(8, 47, 0.01), (179.9995, -17, 0.01), (20, 10, 60), (20, -80, 30)])
def test_on_the_globe_it_is_in_metres(db, west, south, height):
    strip = f"polytope(ST_MakeEnvelope({west}, {south}, {west + 0.001}, {south + height}, 4326))"
    widest = min(south, south + height, key=abs)
    metres = Geodesic.WGS84.Inverse(widest, 0, widest, 0.001)["s12"]
    assert db.one(f"SELECT polytope_depth(s, s) FROM {strip} s") == pytest.approx(metres, rel=0.01)
    assert db.one(f"SELECT polytope_depth(s, s) FROM polytope_extrude({strip}, 0, 500) s") == pytest.approx(
        metres, rel=0.01
    )


@pytest.mark.parametrize("centre, radius", [("POINT(10 60)", 300_000), ("POINT(0 90)", 20_000)])
def test_a_large_disc_on_the_globe_has_its_diameter(db, centre, radius):
    depth = db.one("SELECT polytope_depth(s, s) FROM polytope_buffer(%s, %s, 0.002) s", f"SRID=4326;{centre}", radius)
    assert depth == pytest.approx(2 * radius, rel=0.012)


def test_the_constraint_refuses_just_what_is_too_deep_and_survives_a_dump(db, new_database):
    db.run("""CREATE EXTENSION btree_gist;
              CREATE TABLE units (town int, shape polytope,
                                  EXCLUDE USING gist (town WITH =, polytope_core(shape, 0.1) WITH &&+))""")
    rng, kept = random.Random(5), []
    for _ in range(300):
        town, lo = rng.randrange(2), [rng.randrange(6) + rng.choice([0, 0.03, -0.03, 0.3]) for _ in range(3)]
        fits = all(own != town or max(abs(x - y) for x, y in zip(lo, other, strict=True)) > 0.9 for own, other in kept)
        insert = f"INSERT INTO units VALUES ({town}, {brick(lo, [x + 1 for x in lo])}) ON CONFLICT DO NOTHING"
        assert db.run(insert).rowcount == fits
        kept += [(town, lo)] * fits
    db.run("CREATE TABLE cores AS SELECT polytope_core(shape, 0.1) AS core FROM units")
    assert db.column("SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'polytope_core_ops'") == [True]
    copy = new_database()
    copy.restore_from(db)
    assert copy.error("INSERT INTO units SELECT * FROM units LIMIT 1").startswith("23P01")
    pairs = "SELECT count(*) FROM cores a JOIN cores b ON a.core &&+ b.core"
    assert copy.one(pairs) == db.one(pairs) > len(kept)


def test_of_two_concurrent_inserts_that_clash_one_fails(db):
    db.run(TOLERANT("units", 0.01))
    db.run(f"BEGIN; INSERT INTO units VALUES ({brick((0, 0, 0), (1, 1, 1))})")
    errors = []

    def clash():
        with pytest.raises(psycopg.errors.ExclusionViolation) as caught:
            other.run(f"INSERT INTO units VALUES ({brick((0.9, 0, 0), (2, 1, 1))})")
        errors.append(caught.value)

    with db.another() as other, db.another() as watcher:
        other.run(f"INSERT INTO units VALUES ({brick((-1, 0, 0), (0.005, 1, 1))})")
        thread = threading.Thread(target=clash)
        thread.start()
        watcher.wait_until("SELECT count(*) FROM pg_locks WHERE NOT granted AND pid = %s", other.pid)
        db.run("COMMIT")
        thread.join()
    assert len(errors) == 1 and db.one("SELECT count(*) FROM units") == 2


@pytest.mark.parametrize("tolerance", [-1, math.nan, math.inf])
def test_a_bad_tolerance_is_refused(db, tolerance):
    assert "is not a tolerance" in db.error("SELECT polytope_core('POINT(1 2)', %s)", tolerance)
