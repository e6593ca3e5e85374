"""The bounds of periods, judged by PostgreSQL's own ranges. CASES=20 draws more scenes."""

import itertools
import os
import random

import pytest
from pytest import approx

from shapes import box
from values import receive

SEEDS = range(8 * int(os.environ.get("CASES", 1)))
TIMES = [step / 2 for step in range(-1, 10)]


def period(start, end, bounds="[)"):
    return f"tstzrange(to_timestamp({start}), to_timestamp({end}), '{bounds}')"


def slot(shape, *arguments):
    return f"polytope_during({shape!r}, {period(*arguments)})"


def draw_slots(rng):
    """Some reservations of two neighbouring lots or of a point, as (shape, start, end, bounds)."""
    shapes = box(0, 0, 1, 1), box(1, 0, 2, 1), box(0, 0, 2, 1), "POINT(0.5 0.5)"
    return [
        (rng.choice(shapes), *sorted(rng.sample(range(5), 2)), rng.choice(["[)", "[)", "[]", "(]", "()"]))
        for _ in range(rng.randint(1, 3))
    ]


def store(db, name, slots):
    rows = ", ".join(f"({shape!r}::polytope, {period(*rest)})" for shape, *rest in slots)
    db.run(f"""CREATE TABLE {name}_slots (shape, period) AS VALUES {rows};
               CREATE TABLE {name} AS
               SELECT polytope_union(polytope_during(shape, period)) AS {name} FROM {name}_slots""")


def held(name, time):
    """What the slots hold at a time, by the range operators."""
    return f"""(SELECT coalesce(polytope_union(shape), 'POINT EMPTY') FROM {name}_slots
                WHERE period @> to_timestamp({time}))"""


@pytest.mark.parametrize("seed", SEEDS)
def test_sets_and_tests_are_those_of_each_time(db, seed):
    rng = random.Random(f"slots {seed}")
    for name in "ab":
        store(db, name, draw_slots(rng))
    meets, covers, distances = False, True, []
    for time in TIMES:
        a, b = held("a", time), held("b", time)
        for ours, expected in (
            ("a", a),
            ("polytope_union(a, b)", f"polytope_union({a}, {b})"),
            ("polytope_intersection(a, b)", f"polytope_intersection({a}, {b})"),
        ):
            assert db.one(f"SELECT polytope_at({ours}, to_timestamp({time})) = {expected} FROM a, b"), (ours, time)
        # A difference is closed where something was taken away, but has nothing that a lacks.
        rest = f"polytope_at(polytope_difference(a, b), to_timestamp({time}))"
        assert (
            db.one(f"""SELECT polytope_dim(polytope_difference({rest}, {a})),
                                 polytope_dim(polytope_difference(polytope_difference({a}, {b}), {rest})) FROM a, b""")
            == (-1, -1)
        )
        meets |= db.one(f"SELECT {a} && {b}")
        covers &= db.one(f"SELECT polytope_dim({b}) < 0 OR {a} @> {b}")
        distances.append(db.one(f"SELECT {a} <-> polytope_transform({b}, '{{{{1,0}},{{0,1}}}}', '{{4,0}}')"))
    assert db.one("SELECT a && b, b && a, a @> b FROM a, b") == (meets, meets, covers)
    moved = "polytope_transform(b, '{{1,0,0},{0,1,0},{0,0,1}}', '{4,0,0}')"
    least = min((own for own in distances if own is not None), default=None)
    assert db.one(f"""SELECT a <-> {moved}, polytope_length(polytope_shortest_line(a, {moved})),
                             polytope_dwithin(a, {moved}, 9) FROM a, b""") == (least, least, least is not None)
    assert db.one("SELECT polytope_when(a) = (SELECT range_agg(period) FROM a_slots) FROM a")
    text, data = db.one("SELECT a::text, polytope_send(a) FROM a")
    assert db.one("SELECT a = %s::polytope, a = %s::polytope FROM a", text, receive(db, data)) == (True, True)


@pytest.mark.parametrize("bounds", ["[)", "(]", "()", "[]"])
@pytest.mark.parametrize(
    "call",
    [
        "{}",
        "polytope_extrude({}, 0, 3)",
        "polytope_buffer({}, 1)",
        "polytope_buffer({}, -0.25)",
        "polytope_hull({})",
        "polytope_sweep({}, 'LINESTRING(0 0,3 1)')",
        "polytope_slice({}, 1, 0.5)",
        "polytope_project({}, '{{2,3}}')",
        "polytope_intersection({}, 'LINESTRING(0 0,1 1)')",
        "polytope_difference({}, 'POLYGON((0 0,1 0,1 1,0 0))')",
        "polytope_during({}, '(,)')",
        "polytope_parts({})",
        "polytope_split({}, 'LINESTRING(0 0,1 1)')",
    ],
)
@pytest.mark.parametrize("srid", ["", "SRID=4326;"])
def test_an_operation_in_space_keeps_the_bounds(db, srid, call, bounds):
    result = call.format(slot(srid + box(0, 0, 1, 1), 0, 60, bounds))
    assert set(
        db.column(
            f"SELECT polytope_when(p) = multirange({period(0, 60, bounds)}) FROM {result} p"
            if call != "{}"
            else f"SELECT polytope_when({result}) = multirange({period(0, 60, bounds)})"
        )
    ) == {True}


def test_a_transform_moves_the_bounds_with_the_time(db):
    mirrored = f"polytope_transform({slot('POINT(1 2)', 0, 60)}, '{{{{1,0,0}},{{0,1,0}},{{0,0,-2}}}}', '{{0,0,500}}')"
    assert db.one(f"SELECT polytope_when({mirrored}) = multirange({period(380, 500, '(]')})")


def test_values_that_differ_only_in_a_bound_are_not_equal_but_measure_the_same(db):
    slots = [slot(box(0, 0, 2, 1), 0, 60, bounds) for bounds in ("[)", "[]", "(]")]
    for a, b in itertools.product(slots, repeat=2):
        assert db.one(f"SELECT {a} = {b}, polytope_equals({a}, {b}), polytope_measure({a}, 3)") == (a == b, a == b, 120)


def test_a_fix_at_a_handover_is_in_one_slot_by_index_by_layer_and_by_job(db):
    lot = box(0, 0, 9, 9)
    db.run(f"""CREATE TABLE slots (id, shape) AS VALUES (1, {slot(lot, 0, 60)}), (2, {slot(lot, 60, 120)});
               CREATE TABLE fixes AS SELECT t AS id, polytope_during('POINT(5 5)', tstzrange(at, at, '[]')) AS shape
               FROM generate_series(0, 120, 60) t, to_timestamp(t) at;
               CREATE INDEX ON slots USING gist (shape); SET enable_seqscan = off;
               ALTER TABLE slots ADD EXCLUDE USING gist (shape WITH &&)""")
    expected = [(0, 1), (60, 2), (120, None)]
    assert db.rows("SELECT f.id, s.id FROM fixes f LEFT JOIN slots s ON s.shape && f.shape ORDER BY 1") == expected
    db.run("CALL complex_pieces_into('out', 'fixes', 'slots', 'identity', batch_size => 1)")
    for rows in "complex_pieces('fixes', 'slots', 'identity')", "out":
        assert db.rows(f"SELECT a_feature::int, b_feature::int FROM {rows} ORDER BY 1") == expected
    united = "SELECT 1 AS feature, shape FROM slots"
    assert db.one(f"SELECT polytope_when(polytope) = multirange({period(0, 120)}) FROM complex_polytopes(%s)", united)
    assert db.one("SELECT measure FROM complex_dissolve(%s)", united) == approx(81 * 120)


def test_a_section_that_is_not_at_its_time_is_refused(db):
    assert "another time" in db.error("SELECT 'POLYTOPE T(LINES((0 0 0,0 0 60))) AT 60(POINTS(0 0 59))'::polytope")
    assert "invalid text" in db.error("SELECT 'POLYTOPE(LINES((0 0,0 1))) AT 1 EMPTY'::polytope")
    data = db.one(f"SELECT polytope_send({slot('POINT(1 2)', 0, 60)})")
    for length in range(8, len(data)):
        with pytest.raises(Exception, match="invalid binary form"):
            receive(db, data[:length])
