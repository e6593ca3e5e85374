"""Extrusion, product, transformation and slices."""

import pytest
from pytest import approx

from shapes import box, call, cube, polygon, source

SQUARE = source(box(0, 0, 2, 2))
FEATURES = (
    "SELECT feature, dim, sum(measure) FROM complex_measure(%s) WHERE feature IS NOT NULL GROUP BY 1, 2 ORDER BY 1"
)


@pytest.fixture
def history(db):
    """One plot is split on the 11th and loses a strip."""
    db.run("CREATE TABLE plots (id text, wkt text, lo date, hi date)")
    for row in (
        ("old", box(0, 0, 4, 1), "2020-01-01", "2020-01-11"),
        ("west", box(0, 0, 1, 1), "2020-01-11", "2020-01-21"),
        ("east", box(1, 0, 3, 1), "2020-01-11", "2020-01-31"),
    ):
        db.run("INSERT INTO plots VALUES (%s, %s, %s, %s)", *row)
    return call("complex_extrude", "plots")


def test_the_feature_moves_to_a_positive_prism(db):
    prism = call("complex_extrude", SQUARE, 1, 4)
    assert db.counts(f"({prism}) t") == [8, 12, 6, 1]
    assert db.rows(FEATURES, prism) == [("1", 3, 12)]
    assert db.one("SELECT sum(volume) FROM complex_decompose(%s) WHERE dim = 3", prism) == approx(12)


def test_dates_and_timestamps_are_epoch_seconds(db, history):
    assert db.rows(FEATURES, history) == [("east", 3, 40 * 86400), ("old", 3, 40 * 86400), ("west", 3, 10 * 86400)]
    row = """SELECT 'POINT(0 0)' AS wkt, timestamp '1969-12-31 23:59:58.5' AS lo,
             timestamptz '2030-05-06 07:08:09.123456+02' AS hi"""
    expected = db.one(f"SELECT extract(epoch FROM lo)::float8, extract(epoch FROM hi)::float8 FROM ({row}) t")
    assert db.one("SELECT min(coords[3]), max(coords[3]) FROM complex_extrude(%s)", row) == expected


@pytest.mark.parametrize(
    "day, expected",
    [
        ("2019-12-31", {}),
        ("2020-01-01", {"old": 4}),
        ("2020-01-05", {"old": 4}),
        ("2020-01-11", {"old": 1, "west": 1, "east": 2}),
        ("2020-01-21", {"west": 1, "east": 2}),
        ("2020-01-31", {"east": 2}),
    ],
)
def test_a_slice_at_an_event_counts_nothing_twice_and_loses_nothing(db, history, day, expected):
    sliced = call("complex_slice", history, 3, db.one("SELECT extract(epoch FROM %s::date)::float8", day))
    assert db.rows(FEATURES, sliced) == [(key, 2, area) for key, area in sorted(expected.items())]


@pytest.mark.parametrize(
    "change, words", [("hi = NULL", "open-ended"), ("hi = 'infinity'", "open-ended"), ("lo = '2021-01-01'", "reversed")]
)
def test_a_bad_interval_names_its_feature(db, history, change, words):
    db.run(f"UPDATE plots SET {change} WHERE id = 'west'")
    error = db.error(history)
    assert error.startswith("22023") and words in error and 'feature "west" of "plots"' in error


def test_an_interval_without_length_lifts_the_cell(db):
    lifted = call("complex_extrude", SQUARE, 5, 5)
    assert db.rows(FEATURES, lifted) == [("1", 2, 4)]
    assert db.rows(FEATURES, call("complex_slice", lifted, 3, 5)) == [("1", 2, 4)]


def test_bent_cells_are_refined_before_they_are_extruded(db):
    bent = call("complex_from_geometry", source(polygon([(0, 0, 0), (1, 0, 0), (1, 1, 1e-9), (0, 1, 0)])))
    prism = call("complex_extrude", bent, 0, 3)
    assert db.column(f"SELECT dim FROM ({prism}) t WHERE feature = '1'") == [3, 3]
    assert db.volume(prism, 3) == approx(3)


def test_a_product_multiplies_cells_and_measures(db):
    product = call("complex_product", SQUARE, source("POLYGON((0 0,3 0,0 2,0 0))"))
    assert db.counts(f"({product}) t") == [12, 24, 19, 7, 1]
    assert db.rows(FEATURES, product) == [("1:1", 4, 12)]


def test_a_transformation_is_exact_and_keeps_ids(db):
    there = call("complex_transform", SQUARE, "{{1,0.1},{0,1}}", "{446453.3,0}")
    back = call(
        "complex_transform", call("complex_transform", there, "{{1,0},{0,1}}", "{-446453.3,0}"), "{{1,-0.1},{0,1}}"
    )
    assert db.one(f"SELECT count(exact) FROM ({there}) t") == 2
    assert db.rows(back) == db.rows(call("complex_from_geometry", SQUARE))
    assert db.volume(call("complex_transform", SQUARE, "{{3,0},{0,1},{4,0}}"), 2) == 20


def test_a_shear_along_time_is_motion(db):
    moving = call("complex_transform", call("complex_extrude", SQUARE, 0, 10), "{{1,0,3},{0,1,0},{0,0,1}}")
    assert db.one("SELECT min(coords), max(coords) FROM complex_slice(%s, 3, 4)", moving) == ([12, 0], [14, 2])


@pytest.mark.parametrize("axis, area", [(1, 6), (2, 3), (3, 2)])
def test_a_slice_along_any_axis_is_positive(db, axis, area):
    sliced = call("complex_slice", source(cube((0, 0, 0), (1, 2, 3))), axis, 0.5)
    assert db.one("SELECT sum(volume) FROM complex_decompose(%s) WHERE dim = 2", sliced) == approx(area)


def test_a_slice_through_a_tip_is_a_point_with_the_feature(db):
    assert db.rows(
        "SELECT dim, coords, feature FROM complex_slice(%s, 2, 3)", source("POLYGON((0 0,4 0,1 3,0 0))")
    ) == [(0, [1], "1")]


def test_a_feature_has_its_last_day_inside_one_that_goes_on(db):
    rows = f"""SELECT * FROM (VALUES ('county', '{box(0, 0, 9, 9)}', 0, 10),
               ('permit', '{box(1, 1, 2, 2)}', 2, 5)) t (id, wkt, lo, hi)"""
    sliced = call("complex_slice", call("complex_extrude", rows), 3, 5)
    assert db.rows(FEATURES, sliced) == [("county", 2, 81), ("permit", 2, 1)]


@pytest.mark.parametrize("flipped, expected", [(False, {"1": 2, "2": 3}), (True, {"1": 5})])
def test_a_ledge_ends_or_begins_by_itself(db, flipped, expected):
    ledge, upon = "POLYGON((0 0,5 0,5 1,2 1,2 2,0 2,0 0))", box(2, 1, 5, 3)
    prisms = call("complex_extrude", source(ledge, upon), 0, 1)
    way = -1 if flipped else 1
    rows = call("complex_transform", prisms, f"{{{{1,0,0}},{{0,{way},0}},{{0,0,1}}}}")
    query = "SELECT feature, sum(measure) FROM complex_measure(%s) WHERE dim = 2 GROUP BY 1"
    assert dict(db.rows(query, call("complex_slice", rows, 2, way))) == expected


def test_a_bent_solid_has_one_volume_in_every_function(db):
    db.run(f"CREATE TABLE house AS {call('complex_extrude', source(box(0, 0, 6, 2)), 0, 2)}")
    db.run("UPDATE house SET coords = '{6,2,3}' WHERE coords = '{6,2,2}'")
    volume = db.volume("house", 3)
    # The roof's two diagonals give a sixth and a third of the box around the raised corner.
    assert volume in (24 + 2, 24 + 4)
    turns = ["{{0,-1,0},{1,0,0},{0,0,1}}", "{{-1,0,0},{0,1,0},{0,0,1}}", "{{1,2,0},{0,1,0},{0,0,1}}"]
    others = [db.volume(call("complex_transform", "house", turn), 3) for turn in turns]
    others += [
        db.one("SELECT sum(volume) FROM complex_decompose('house', %s) WHERE dim = 3", way)
        for way in ("vertex", "cone")
    ]
    others.append(db.one("SELECT sum(coefficient * measure) FROM complex_overlay_terms('house', 'house')"))
    assert others == approx([volume] * 6)
    cells = "SELECT DISTINCT cell, dim FROM {} ORDER BY 1"
    assert db.rows(cells.format("complex_decompose('house')")) == db.rows(cells.format("house"))


@pytest.mark.parametrize(
    "value, n, size",
    [
        ("polytope_transform('POLYTOPE(LINES((1,3)))', '{{-1}}')", 1, 2),
        (f"polytope_transform('{box(1, 1, 3, 3)}', '{{{{0,1}},{{1,0}}}}')", 2, 4),
        (f"polytope_transform('{cube((1, 1, 1), (3, 3, 3))}', '{{{{0,1,0}},{{1,0,0}},{{0,0,1}}}}')", 3, 8),
        (f"polytope_project('{cube((1, 1, 1), (3, 3, 3))}', '{{2,1,3}}')", 3, 8),
        (f"polytope_extrude(polytope_during('{box(1, 1, 3, 3)}', '[2000-01-01,2000-01-01 0:0:2]'), 0, 2)", 4, 16),
    ],
)
def test_a_mirrored_value_decomposes_to_a_positive_volume(db, value, n, size):
    db.run(f"CREATE TABLE t AS SELECT {value} AS shape")
    for cells in "t", "SELECT c.* FROM t, polytope_cells(shape) c", call("complex_merge", "t"):
        assert db.one("SELECT sum(volume) FROM complex_decompose(%s) WHERE dim = %s", cells, n) == approx(size)


def test_only_a_level_slice_keeps_its_srid(db):
    solid = "SRID=28992;" + cube((0, 0, 0), (2, 2, 2))
    for axis, srid in (1, None), (2, None), (3, 28992):
        assert db.column("SELECT DISTINCT srid FROM complex_slice(%s, %s, 1)", solid, axis) == [srid]
        for at in 1, 9:
            assert db.one("SELECT polytope_srid(polytope_slice(%s, %s, %s))", solid, axis, at) == (srid or 0)


def test_upright_parts_outside_what_lies_under_a_feature_are_announced(db):
    terrace = ["0 0 1,2 0 1,2 2 1,0 2 1,0 0 1", "2 0 3,4 0 3,4 2 3,2 2 3,2 0 3"]
    cliff, fence = "2 0 1,2 2 1,2 2 3,2 0 3,2 0 1", "1 0 1,1 2 1,1 2 2,1 0 2,1 0 1"
    for upright, notices in (cliff, 0), (fence, 1):
        surface = "POLYHEDRALSURFACE Z({})".format(",".join(f"(({ring}))" for ring in [*terrace, upright]))
        assert db.volume(call("complex_under", surface, 0), 3) == approx(4 + 12)
        assert sum("upright parts" in notice for notice in db.notices) == notices
