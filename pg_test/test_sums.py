"""Sweeps and buffers, against sums of convex sets and against distances."""

import os
import random
import re

import pytest
from pytest import approx

from shapes import box
from values import brick, draw_hulls, store_hulls

SEEDS = range(int(os.environ.get("CASES", 1)))
ELL = "'POLYGON((0 0,4 0,4 1,1 1,1 3,0 3,0 0))'::polytope"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("n, count", [(1, 6), (2, 12), (3, 5), (4, 2)])
def test_a_sum_is_the_union_of_the_sums_of_convex_parts(db, n, count, seed):
    """A value no longer knows the convex sets that it was made of."""
    rng = random.Random(f"{n} {seed}")
    pairs = [(draw_hulls(rng, n), draw_hulls(rng, n, 2, [0, 1, 1, 2] if n == 4 else None)) for _ in range(count)]
    sums = [[{tuple(map(sum, zip(p, q, strict=True))) for p in x for q in y} for x in a for y in b] for a, b in pairs]
    for name, features in ("a", [a for a, _ in pairs]), ("b", [b for _, b in pairs]), ("sums", sums):
        store_hulls(db, name, features)
    wrong = """SELECT a.shape::text, b.shape::text FROM a JOIN b USING (id) JOIN sums s USING (id)
               WHERE polytope_sweep(a.shape, b.shape) <> s.shape"""
    assert db.rows(wrong) == []


def test_a_body_that_is_not_convex_moves_along_a_track_with_a_stop(db):
    body, track = (
        f"polytope_extrude({ELL}, 0, 2)",
        "polytope_track('LINESTRING ZM(0 0 0 0,8 0.1 0 4,8 0.1 0 6,8 9 3 9)')",
    )
    db.run(f"CREATE TABLE moving AS SELECT polytope_sweep({body}, {track}) AS shape, {track} AS track")
    assert db.one("SELECT polytope_measure(shape, 4) FROM moving") == approx(12 * 9)
    there = f"""SELECT bool_and(polytope_at(shape, t) = polytope_sweep(polytope_at(track, t), {body}))
                FROM moving, {{}} t""".format
    assert db.one(there("generate_series(to_timestamp(0), to_timestamp(9), '1 s')"))
    assert "both have time" in db.error(f"SELECT polytope_sweep({track}, {track})")
    assert "polytope_extrude(p, 0, 0)" in db.error(f"SELECT polytope_sweep({ELL}, {track})")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("n, count", [(2, 12), (3, 3)])
def test_the_sum_along_a_track_is_the_union_of_those_along_its_legs(db, n, count, seed):
    """In sequence, the parts are welded and not overlaid. Between 70 and 120, all buffers get one grid."""
    rng = random.Random(f"legs {n} {seed}")
    store_hulls(db, "bodies", [draw_hulls(rng, n, 2) for _ in range(count)])
    db.run("CREATE TABLE legs (id int, leg polytope)")
    for key in range(count):
        place, time = [90] * n, 0
        for _ in range(rng.randint(2, 4)):
            # It mostly goes on. After a jump it crosses no earlier leg, at which a buffer would round.
            if rng.random() < 0.3:
                time += rng.choice([-1, 0, 1])
                place = [place[0] + 0.25, place[1] + 0.125, *place[2:]]
            start = [*place, time]
            place, time = [x + rng.choice([-3, 0, 0, 2]) for x in place], time + 2
            ends = ",".join(" ".join(map(str, end)) for end in (start, [*place, time]))
            db.run("INSERT INTO legs VALUES (%s, %s)", key, f"POLYTOPE T(LINES(({ends})))")
    for of in "polytope_sweep(shape, {})".format, "polytope_buffer({}, 1, 1)".format:
        whole, by_leg = of("polytope_union(leg)"), f"polytope_union({of('leg')})"
        rows = db.rows(f"""SELECT whole = by_leg, whole::text::polytope = by_leg,
                                  polytope_measure(whole, {n + 1}), polytope_measure(by_leg, {n + 1})
                           FROM (SELECT {whole} whole, {by_leg} by_leg FROM legs JOIN bodies USING (id)
                                 GROUP BY id, shape OFFSET 0) both_ways""")
        assert len(rows) == count and rows == [(True, True, approx(row[3]), row[3]) for row in rows]


def by_ball(shape, arguments):
    """The buffer of a shape in 2D with the ball that a shape with time gets, and not by offset curves."""
    instant = f"polytope_during({shape}, '[1970-01-01Z,1970-01-01Z]')"
    return f"polytope_at(polytope_buffer({instant}, {arguments}), '1970-01-01Z')"


def assert_within_bounds(db, shape, distance, error, count=150):
    """Each of some random points is in the buffer or not as its distance demands."""
    db.run(
        f"CREATE TABLE b AS SELECT p, polytope_buffer(p, %s, %s) AS buffer FROM (SELECT {shape} AS p) s",
        distance,
        error,
    )
    lo, hi, has_time = db.one("SELECT polytope_lo(p), polytope_hi(p), NOT upper_inf(polytope_when(p)) FROM b")
    rng, margin, seen = random.Random(1), max(1.3 * distance, 0), set()
    for _ in range(count):
        point = [rng.uniform(x - margin, y + margin) for x, y in zip(lo, hi, strict=True)]
        text = f"POLYTOPE{' T' * has_time}(POINTS({' '.join(map(repr, point))}))"
        if distance > 0:
            holds, apart = db.one("SELECT buffer @> q, p <-> q FROM b, CAST(%s AS polytope) q", text)
        else:
            holds, apart = db.one(
                """SELECT NOT buffer @> q, CASE WHEN p @> q THEN polytope_boundary(p) <-> q ELSE 0 END
                   FROM b, CAST(%s AS polytope) q""",
                text,
            )
        assert (
            apart is not None and apart <= abs(distance) * (1 + error)
            if holds
            else apart is None or apart > abs(distance)
        ), text
        seen.add(holds)
    assert seen == {True, False}


@pytest.mark.parametrize(
    "shape, distance, error",
    [
        ("polytope_union(polytope_point(1), polytope_point(4))", 1, 0),
        (ELL, 0.5, 0.02),
        (ELL, -0.3, 0.02),
        (f"polytope_transform({ELL}, '{{{{0.6,0.8}},{{-0.8,0.6}}}}', '{{5e6,5e6}}')", 0.3, 0.001),
        (f"polytope_transform({ELL}, '{{{{1e-8,0}},{{0,1e-8}}}}', '{{5e6,5e6}}')", 1e-8, 0.02),
        ("'GEOMETRYCOLLECTION(POINT(9 9),LINESTRING(0 0,5 1,2 -3,2 4))'::polytope", 1, 0.3),
        (f"polytope_extrude({ELL}, 0, 2)", 0.5, 0.1),
        (f"polytope_extrude({ELL}, 0, 2)", -0.2, 0.1),
        ("'LINESTRING Z(0 0 0,3 1 0.5,3 4 2,0 1 0)'::polytope", 1, 0.02),
        ("'POLYGON Z((0 0 0,4 0 4,4 1 4,1 1 1,1 3 1,0 3 0,0 0 0))'::polytope", 1, 0.1),
        ("polytope_hull(polytope_union(polytope_point(0, 0, 0, 0), polytope_point(1, 2, 0, 1)))", 1, 0.2),
        ("polytope_point(0, 0, 0, 0, 0)", 1, 0.4),
        ("polytope_track('LINESTRING M(0 0 0,4 0 10,4 0 15,0 3 20)')", 1, 0.02),
        (f"polytope_during({ELL}, tstzrange(to_timestamp(0), to_timestamp(5)))", 0.5, 0.05),
    ],
    ids=range(14),
)
def test_a_buffer_holds_what_is_near_and_nothing_far(db, shape, distance, error):
    assert_within_bounds(db, shape, distance, error)


@pytest.mark.parametrize("n, error", [(2, 1e-6), (2, 0.5), (3, 0.02), (3, 2), (4, 0.1), (6, 1.4)])
def test_the_bounds_of_a_ball_hold_exactly(db, n, error):
    centre = f"polytope_point(VARIADIC array_fill(7.1, ARRAY[{n}]))"
    bounds = f"""SELECT polytope_boundary(ball) <-> {centre}, polytope_centroid(ball),
                 (SELECT max(polytope_point(VARIADIC coords) <-> {centre})
                 FROM polytope_cells(ball) WHERE dim = 0) FROM polytope_buffer({centre}, 3, %s) ball"""
    inner, middle, outer = db.one(bounds, error)
    assert 3 * (1 - 1e-9) <= inner <= outer <= 3 * (1 + error) and middle == approx([7.1] * n)
    assert db.one(
        f"SELECT polytope_buffer({centre}, 3, %s) @> polytope_point(VARIADIC %s)", error, [10.1] + [7.1] * (n - 1)
    )


def test_shrinking_leaves_the_period_and_drops_what_is_thin(db):
    for period in "[2030-01-01,2030-01-02]", "[2030-01-01,2030-01-01]":
        same = f"""SELECT polytope_buffer(polytope_during(p, %s), -1) = polytope_during({by_ball("p", "-1")}, %s)
                   FROM polytope(%s) p"""
        assert db.one(same, period, period, box(0, 0, 5, 4))
    gone = f"""SELECT polytope_dim(polytope_buffer(p, -1))
               FROM unnest(ARRAY[{ELL}, 'LINESTRING(0 0,9 9)', {brick((0, 0, 0), (9, 9, 2))}]) p"""
    assert db.column(gone) == [-1] * 3 and db.one(f"SELECT polytope_buffer({ELL}, 0) = {ELL}")


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 8])
def test_too_many_facets_are_refused_with_an_error_that_would_do(db, n):
    buffer = f"SELECT polytope_dim(polytope_buffer(polytope_point(VARIADIC array_fill(0, ARRAY[{n}])), 1, %s))"
    refusal = db.error(buffer, 1e-13)
    assert refusal.startswith("54000")
    assert db.one(buffer, float(re.search(r"error => (\S+) or", refusal)[1])) == n


@pytest.mark.parametrize("later", ["[2030-01-02,2030-01-03]", "[2030-01-02,2030-01-02]"])
def test_where_one_part_ends_and_another_begins_they_are_shrunk_together(db, later):
    db.run(f"""CREATE TABLE zone AS SELECT polytope_buffer(polytope_union(
                 polytope_during('{box(0, 0, 4, 4)}', '[2030-01-01,2030-01-02]'),
                 polytope_during('{box(4, 0, 8, 4)}', '{later}')), -1, 0.001) AS shape""")
    area = "SELECT polytope_area(polytope_at(shape, %s)) FROM zone"
    assert [db.one(area, at) for at in ("2030-01-01 12:00", "2030-01-02")] == approx([4, 12], rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_value_with_time_is_shrunk_as_each_of_its_sections_is(db, seed):
    """Boxes on a grid last, flash up or dock for an instant."""
    rng = random.Random(f"sections {seed}")

    def part():
        (x, y), start = (2 * rng.randrange(3), rng.randrange(3)), rng.randrange(3)
        shape = f"'{box(x, y, x + rng.choice([2, 2, 3]), y + rng.choice([2, 4]))}'"
        if rng.random() < 0.3:
            return f"polytope_sweep({shape}, polytope_track('LINESTRING M(1 0 0,0 0 1,1 0 2)'))"
        return (
            f"polytope_during({shape}, tstzrange(to_timestamp({start}), to_timestamp({rng.randint(start, 2)}), '[]'))"
        )

    for _ in range(25):
        whole = f"(SELECT polytope_union(p) FROM unnest(ARRAY[{part()}, {part()}, {part()}]) p) u (shape)"
        rows = db.rows(f"""SELECT polytope_area(polytope_at(shrunk, t)),
                                  polytope_area({by_ball("polytope_at(shape, t)", "-0.5, 0.005")})
                           FROM {whole}, polytope_buffer(shape, -0.5, 0.005) shrunk,
                                generate_series(to_timestamp(0), to_timestamp(2), '1 s') t""")
        assert [own for own, _ in rows] == approx([section for _, section in rows], rel=1e-6), whole


@pytest.mark.parametrize("matrix", ["{{1,0,0},{0,1,0},{0,0,1}}", "{{0.36,0.48,-0.8},{-0.8,0.6,0},{0.48,0.64,0.6}}"])
def test_the_faces_of_a_solid_move_by_the_distance(db, matrix):
    cube, beside = (
        f"polytope_transform({brick(lo, hi)}, '{matrix}')"
        for lo, hi in (((0, 0, 0), (10, 10, 10)), ((13.001, -9, -9), (20, 19, 19)))
    )
    assert db.one(f"SELECT polytope_volume(polytope_buffer({cube}, -1))") == approx(512, rel=1e-9)
    assert db.one(f"SELECT polytope_buffer({cube}, 3) <-> {beside}") == approx(0.001, abs=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_section_is_what_a_large_square_has_in_common_with_the_value(db, seed):
    rng = random.Random(f"sections {seed}")
    store_hulls(db, "bodies", [draw_hulls(rng, 3, 3) for _ in range(12)])
    db.run(f"""INSERT INTO bodies (shape) VALUES (polytope_extrude({ELL}, 0, 2)),
               (polytope_difference({brick((0, 0, 0), (4, 4, 4))}, {brick((1, 1, -1), (2, 3, 3))})),
               ('MULTILINESTRING Z((0 0 0,3 1 2,0 2 1,1 1 1,1 3 1),(1 0 0,1 3 3))')""")
    for axis in range(3):
        for level in 0, 0.3, 1, 1.5, 2.1:
            square = f"polytope_extrude('{box(-99, -99, 99, 99)}', {level}, {level})"
            order = [[3, 1, 2], [1, 3, 2], [1, 2, 3]][axis]
            others = [own for own in (1, 2, 3) if own != axis + 1]
            common = f"polytope_intersection(shape, polytope_project({square}, ARRAY{order}))"
            same = f"polytope_slice(shape, {axis + 1}, {level}) = polytope_project({common}, ARRAY{others})"
            assert db.one(f"SELECT bool_and({same}) FROM bodies"), (axis, level)
