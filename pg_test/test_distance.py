"""Distances, against brute force in fractions and against PostGIS."""

import itertools
import math
import os
import random
from fractions import Fraction

import pytest
from pytest import approx

from shapes import box, grid, random_geometry
from values import brick, draw_hulls, store_hulls, with_time

SEEDS = range(int(os.environ.get("CASES", 1)))
postgis = pytest.mark.needs("postgis")


def dot(x, y):
    return sum(a * b for a, b in zip(x, y, strict=True))


def solve(rows):
    """Of a square system with its right side. None if it is singular."""
    for column in range(len(rows)):
        pivot = next((place for place in range(column, len(rows)) if rows[place][column]), None)
        if pivot is None:
            return None
        rows[column], rows[pivot] = rows[pivot], rows[column]
        lead = [Fraction(x) / rows[column][column] for x in rows[column]]
        rows = [[x - row[column] * y for x, y in zip(row, lead, strict=True)] for row in rows]
        rows[column] = lead
    return [row[-1] for row in rows]


def least_square(vectors):
    """Of the hull of some vectors: every subset is tried for a nearest point with weights that are not negative."""
    vectors, best = list(set(vectors)), None
    for size in range(1, len(vectors[0]) + 2 if vectors else 0):
        for subset in itertools.combinations(vectors, size):
            weights = solve([[dot(x, y) for y in subset] + [1, 0] for x in subset] + [[1] * size + [0, 1]])
            if weights and min(weights[:-1]) >= 0:
                best = min(-weights[-1], math.inf if best is None else best)
    return best


def squared_distance(a, b, has_time):
    vectors = [tuple(x - y for x, y in zip(p, q, strict=True)) for p in a for q in b]
    if not has_time:
        return least_square(vectors)
    crossings = [
        tuple(Fraction(x * q[-1] - y * p[-1], q[-1] - p[-1]) for x, y in zip(p, q, strict=True))
        for p in vectors
        for q in vectors
        if p[-1] < 0 < q[-1]
    ]
    return least_square([vector[:-1] for vector in vectors + crossings if vector[-1] == 0])


def assert_distances(db, expected):
    """Of the pairs in the table v, given the exact square of each."""
    pair = "FROM v x, v y, LATERAL (SELECT x.shape AS a, y.shape AS b OFFSET 0) p WHERE (x.id, y.id) = (%s, %s)"
    for ids, squared in expected.items():
        facts = "a <-> b, polytope_length(line), line && a AND line && b, polytope_dwithin(a, b, 'Infinity')"
        distance, length, joins, ever = db.one(
            f"SELECT {facts} {pair.replace('WHERE', ', polytope_shortest_line(a, b) line WHERE')}", *ids
        )
        assert (distance is not None) == ever == (squared is not None), ids
        if squared is not None:
            assert distance == approx(math.sqrt(squared), rel=1e-9, abs=0) == length and joins, ids
            root = math.sqrt(squared)
            for limit in root, math.nextafter(root, 0), math.nextafter(root, 9):
                assert db.one(f"SELECT polytope_dwithin(a, b, %s) {pair}", limit, *ids) == (
                    squared <= Fraction(limit) ** 2
                ), ids


def mark_time(db):
    """By way of fractions, which have no EWKT, at an epoch."""
    n = db.one("SELECT cardinality(polytope_lo(shape)) FROM v LIMIT 1")
    unit = [[float(i == j) for j in range(n)] for i in range(n)]
    there, back = ([0.0] * (n - 1) + [x] for x in (1e-30, -1e-30))
    marked = with_time("polytope_transform(polytope_transform(shape, %(unit)s, %(epoch)s), %(unit)s, %(there)s)")
    arguments = {"unit": unit, "epoch": [0.0] * (n - 1) + [1.9e9], "there": there, "back": back}
    db.connection.execute(f"UPDATE v SET shape = polytope_transform({marked}, %(unit)s, %(back)s)", arguments)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "n, has_time", [(2, False), (3, False), (4, False), (5, False), (2, True), (3, True), (4, True)]
)
def test_simplices_on_a_small_grid(db, n, has_time, seed):
    rng = random.Random(f"{n} {seed}")
    sizes = [1, 2, 2, 2, 3, 3, 3] if has_time else [1, 2, 2, 3, 3, 4]
    simplices = [[tuple(rng.randrange(4) for _ in range(n)) for _ in range(size)] for size in sizes]
    store_hulls(db, "v", [[simplex] for simplex in simplices])
    if has_time:
        mark_time(db)
    pairs = itertools.combinations(range(len(sizes)), 2)
    assert_distances(db, {(i, j): squared_distance(simplices[i], simplices[j], has_time) for i, j in pairs})


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("n, has_time", [(2, False), (3, False), (4, False), (5, False), (3, True), (4, True)])
def test_unions_of_boxes_that_are_turned_and_far_out(db, n, has_time, seed):
    """Their cells are not convex, most are parallel, and their corners are fractions."""
    rng = random.Random(f"{n} {seed}")

    def ranges(offset):
        flat = rng.choice([None, None, rng.randrange(n)])
        starts = [rng.randrange(3) + (offset if axis == 0 else 0) for axis in range(n)]
        return [(x, x + (axis != flat) * rng.randint(1, 3)) for axis, x in enumerate(starts)]

    features = [[ranges(offset) for _ in range(2 + (n < 5))] for offset in (0, 2, 4, 7)]
    store_hulls(db, "v", [[set(itertools.product(*own)) for own in boxes] for boxes in features])
    if has_time:
        mark_time(db)
    turn = [[5 * (i == j) for j in range(n)] for i in range(n)]
    turn[0][:2], turn[1][:2], turn[-1][-1] = [3, -4], [4, 3], 1 if has_time else 3 if n == 2 else 5
    db.run("UPDATE v SET shape = polytope_transform(shape, %s, %s)", turn, [5e6 + 0.1, 0.7] + [0.0] * (n - 2))

    def squared(a, b):
        gaps = [max(0, x[0] - y[1], y[0] - x[1]) for x, y in zip(a, b, strict=True)]
        return None if has_time and gaps[-1] else 25 * dot(gaps, gaps)

    def least(i, j):
        return min((own for a in features[i] for b in features[j] if (own := squared(a, b)) is not None), default=None)

    assert_distances(db, {pair: least(*pair) for pair in itertools.combinations(range(4), 2)})


@postgis
def test_in_the_plane_they_agree_with_postgis(db):
    rng = random.Random(2)
    db.run(
        "CREATE TABLE g AS SELECT ST_MakeValid(unnest(%s::text[])) AS geom", [random_geometry(rng) for _ in range(60)]
    )
    rows = db.rows("SELECT polytope(x.geom) <-> polytope(y.geom), ST_Distance(x.geom, y.geom) FROM g x, g y")
    assert all(ours == approx(theirs, rel=1e-9, abs=0) for ours, theirs in rows)


@postgis
def test_closest_approaches_agree_with_postgis(db):
    db.run("""SELECT setseed(0.1); CREATE TABLE ships AS
              SELECT id, ST_MakeLine(ST_MakePointM(random() * 99, random() * 99,
              1.9e9 + 60 * (id + i + random())) ORDER BY i) AS geom
              FROM generate_series(1, 20) id, generate_series(1, 12) i GROUP BY id""")
    rows = db.rows("""SELECT ARRAY[a <-> b, extract(epoch
                      FROM lower(polytope_when(polytope_shortest_line(a, b)))) - 1.9e9],
                             ARRAY[ST_DistanceCPA(x.geom, y.geom), ST_ClosestPointOfApproach(x.geom, y.geom) - 1.9e9]
                      FROM ships x JOIN ships y ON x.id < y.id, polytope_track(x.geom) a, polytope_track(y.geom) b""")
    assert all(ours == approx(theirs, abs=1e-5) for ours, theirs in rows) and [None, None] in [row[0] for row in rows]


def test_the_shortest_line_lies_at_the_first_of_equal_times(db):
    convoy = "SELECT polytope_shortest_line(polytope_track(%s::text), polytope_track(%s::text))::text"
    ships = "LINESTRING M(0 0 0,10 0 10,10 10 20,0 10 30)", "LINESTRING M(0 9 0,3 1 3,10 1 10,10 11 20,0 11 30)"
    assert db.one(convoy, *ships) == "POLYTOPE T(LINES((3 0 3,3 1 3)))"
    buoy = "SELECT polytope_shortest_line(%s, polytope_track(%s::text))::text"
    assert db.one(buoy, box(2, -3, 8, -1), ships[0]) == "POLYTOPE T(LINES((2 -1 2,2 0 2)))"
    assert db.one(buoy, box(2, -3, 8, 1), ships[0]) == "POLYTOPE T(POINTS(2 0 2))"


def test_an_axis_that_one_lacks_does_not_count(db):
    house = brick((1, 1, 5), (5, 3, 8))
    assert db.one(f"SELECT {house} <-> 'POINT(8 7)', {house} <-> 'POINT(2 2)', {house} <-> '{box(0, 0, 9, 9)}'") == (
        5,
        0,
        0,
    )
    assert db.one(f"SELECT polytope_shortest_line('POINT(8 7)', {house})::text") == "LINESTRING(8 7 5,5 3 5)"
    van = "polytope_track('LINESTRING M(9 0 0,9 9 9)')"
    assert db.one(f"SELECT {house} <-> {van}, polytope_length(polytope_shortest_line({van}, {house}))") == (4, 4)
    assert db.one(f"SELECT {house} <-> 'POINT EMPTY', polytope_dwithin({house}, 'POINT EMPTY', 9)") == (None, False)
    assert db.error(f"SELECT polytope_dwithin({house}, {house}, -1)").startswith("22023")


@pytest.mark.parametrize("seed", SEEDS)
def test_corners_that_are_no_floats_may_tie_with_those_of_other_axes(db, seed):
    """Drawing one of two out along Z or time leaves their distance as it is."""
    rng = random.Random(f"ties {seed}")
    store_hulls(db, "v", [draw_hulls(rng, 2) for _ in range(14)])
    db.run("""UPDATE v SET shape = polytope_transform(shape, '{{0.1,0},{0,0.1}}', '{0.7,0.7}');
              CREATE TABLE more AS SELECT id, own
              FROM v, polytope_extrude(shape, 1, 2) solid, tstzrange(now(), now() + '1 h') hour,
                unnest(ARRAY[solid, polytope_during(shape, hour), polytope_during(solid, hour)]) own""")
    for pair in "a.shape, own", "own, a.shape":
        rows = db.rows(f"""SELECT a.shape <-> b.shape, polytope_distance({pair}), polytope_dwithin({pair}, 0.15),
                                  polytope_length(polytope_shortest_line({pair}))
                           FROM v a, v b JOIN more USING (id)""")
        assert len(rows) == 3 * 14 * 14
        for plain, *answers in rows:
            assert answers == [approx(plain), plain < 0.15, approx(plain)]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(db, unit):
    pair = f"'LINESTRING(0 0,{8 * unit} {6 * unit})'::polytope, 'POINT({unit} {7 * unit})'"
    assert db.one(f"SELECT polytope_distance({pair})") == approx(5 * unit, rel=1e-9, abs=0)
    assert db.column(f"SELECT polytope_dwithin({pair}, unnest(%s))", [4.99 * unit, 5.01 * unit]) == [False, True]


def test_a_hair_is_not_nothing(db):
    line = "'LINESTRING(5000000 5000000,5000003 5000001)'::polytope"
    assert 0 < db.one(f"SELECT {line} <-> 'POINT(5000001 5000000.333333333)'") < 1e-9
    assert db.one(f"SELECT {line} <-> polytope_intersection({line}, 'LINESTRING(5000001 0,5000001 9000000)')") == 0


def test_the_index_finds_the_near_and_the_nearest(db):
    hour = "polytope_during({}, tstzrange(to_timestamp(id % 5 * 3600), to_timestamp(id % 5 * 3600 + 60)))".format
    db.run(f"""CREATE TABLE things AS SELECT id, CASE id % 4 WHEN 0 THEN p WHEN 1 THEN polytope_extrude(p, id % 9, 9)
                 WHEN 2 THEN {hour("p")} ELSE CASE WHEN id % 3 = 0 THEN 'POINT EMPTY'::polytope END END AS shape
               FROM ({grid(40, size=0.7)}) g, polytope(wkt) p; CREATE INDEX ON things USING gist (shape);
               ANALYZE things""")
    probes = f"SELECT {hour('polytope_point(id, 3.3, -2)')} AS shape FROM generate_series(-2, 30, 7) id"
    for test in "polytope_dwithin(t.shape, p.shape, 2.5)", "polytope_dwithin(p.shape, t.shape, 2.5)":
        query = f"SELECT t.id FROM ({probes}) p JOIN things t ON {{}} ORDER BY 1".format
        assert "<&>" in str(db.rows(f"EXPLAIN {query(test)}"))
        assert db.rows(query(test)) == db.rows(query("t.shape <-> p.shape <= 2.5")) != []
    for order, count in ("t.shape <-> p.shape", 30), ("polytope_distance(p.shape, t.shape)", 9999):
        query = f"SELECT ARRAY(SELECT {{0}} FROM things t ORDER BY {{0}} LIMIT {count}) FROM ({probes}) p".format
        scanned = db.rows(query(f"0 + ({order})"))
        db.run("BEGIN; SET LOCAL enable_sort = off")
        assert "Order By" in str(db.rows(f"EXPLAIN {query(order)}")) and db.rows(query(order)) == scanned
        db.run("COMMIT")
