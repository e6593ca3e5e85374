"""complex_clean."""

import pytest
from pytest import approx

from shapes import box, call, polygon, shaken, source, voronoi

CLEAN = "SELECT feature::int AS id, measure, change, wkb::geometry AS geom FROM complex_clean"


def areas(db, *arguments):
    return dict(db.rows(f"SELECT feature, measure FROM ({call('complex_clean', *arguments)}) c"))


@pytest.mark.needs("postgis")
def test_neighbours_with_different_vertices_become_a_coverage(db):
    shaken(db)
    db.run(f"CREATE TABLE c AS {CLEAN}('dirty', 0.5)")
    assert db.one("SELECT bool_and(ST_IsValid(geom)), ST_NRings(ST_Union(geom)) FROM c") == (True, 1)
    assert db.one("SELECT count(*) FROM c x JOIN c y ON x.id < y.id AND ST_Relate(x.geom, y.geom, '2********')") == 0
    assert db.one("SELECT max(ST_HausdorffDistance(c.geom, d.geom)) FROM c JOIN dirty d USING (id)") <= 1
    rows = db.rows(
        """SELECT measure, change, ST_Area(c.geom), ST_Area(ST_SymDifference(c.geom, d.geom))
           FROM c JOIN dirty d USING (id)"""
    )
    assert len(rows) == 150 and [row[:2] for row in rows] == [approx(row[2:], rel=1e-6) for row in rows]


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("tolerance", [0, 0.05, 0.5, 8])
def test_cleaning_twice_changes_nothing_more(db, seed, tolerance):
    shaken(db, seed)
    db.run(f"CREATE TABLE once AS {CLEAN}('dirty', {tolerance})")
    same = "ST_Normalize(c.geom) = ST_Normalize(once.geom) AND c.change = 0"
    assert db.one(f"SELECT count(*) FROM ({CLEAN}('once', {tolerance})) c JOIN once USING (id) WHERE {same}") == 150


@pytest.mark.needs("postgis")
def test_a_sound_coverage_stays_as_it_is_at_any_tolerance(db):
    db.run(f"CREATE TABLE sound AS {voronoi(5, 150)}; CREATE TABLE once AS {CLEAN}('sound', 0)")
    assert db.one("SELECT max(change) FROM complex_clean('once', 500)") == 0


@pytest.mark.parametrize(
    "layer",
    [
        [box(0, 0, 10, 10), box(10, 0, 10.25, 10), box(10.25, 0, 20, 10)],
        [box(0, 0, 0.25, 10), box(0.25, 0, 0.5, 10)],
        [polygon([(0, 0), (8, 0), (8, 4), (14, 4), (14, 0), (22, 0), (22, 8), (8, 4.5), (0, 8)])],
        [polygon([(0, 0), (9, 0), (9, 9), (0, 9)], [(2, 2), (7, 2), (7, 2.1)]), box(9, 3, 12, 3.5)],
        [box(0, 0, 10, 10), polygon([(10, 0), (20, 0), (20, 10), (13, 10)])],
    ],
    ids=["thin neighbour", "back to back", "neck", "own hole", "open wedge"],
)
def test_what_is_no_gap_or_overlap_stays(db, layer):
    assert db.column("SELECT change FROM complex_clean(%s, 1)", source(*layer)) == [0] * len(layer)
    assert db.notices == []


@pytest.mark.parametrize("first", [1, 2])
@pytest.mark.parametrize("shift", [-0.5, 0.5])
def test_the_higher_priority_keeps_its_border_across_a_gap_or_an_overlap(db, first, shift):
    layer = source(
        box(0, 0, 20, 10), polygon([(0, 10 + shift), (10, 10.1 + shift), (20, 10 + shift), (20, 20), (0, 20)])
    )
    rows = "SELECT feature::int, measure, change FROM complex_clean(%s, 1) ORDER BY 1"
    rows = db.rows(rows, f"SELECT *, (id = {first})::int AS priority FROM ({layer}) t")
    assert rows[first - 1][2] == 0 and rows[0][1] + rows[1][1] == approx(400)


def test_a_long_border_stays_where_it_has_no_neighbour(db):
    rows = areas(db, source(box(0, 0, 1000, 10), box(500, 10.25, 504, 20)), 1)
    assert sum(rows.values()) == approx(10_040)


def test_a_feature_that_vanishes_or_falls_apart_is_named(db):
    layer = source(box(0, 0, 10, 10), box(2, 2, 4, 4), box(-9, 6, 19, 8))
    assert areas(db, layer, 0.1, "larger") == {"1": 100, "2": 0, "3": 36}
    assert 'vanished: "2"' in db.notices[0] and 'fell apart: "3"' in db.notices[1]


def test_no_hairline_is_left_beyond_a_lost_overlap(db):
    layer = source(box(0, 0, 10, 10), box(5, -0.01, 10.01, 4))
    assert areas(db, layer, 0.1, "larger")["2"] == 0


def test_gaps_are_closed_up_to_a_width_of_their_own(db):
    bay = polygon([(0, 0), (10, 0), (10, 1), (9, 1), (9, 9), (10, 9), (10, 10), (0, 10)])
    total = "SELECT sum(measure) FROM complex_clean(%s, %s, %s::float8)"
    layer = source(bay, box(10, 0, 20, 10))
    assert [db.one(total, layer, *widths) for widths in ((0.01, 2), (0.01, 0.5), (2, 0.5))] == [200, 192, 192]


@pytest.mark.parametrize("place", [1, 2, 3, 4])
def test_a_cell_has_the_highest_priority_of_its_incidence_rows(db, place):
    layer = source(box(0, 0, 10, 10), box(8, 2, 12, 6))
    db.run(f"CREATE TABLE cells AS {call('complex_from_geometry', layer)}")
    db.run(f"""CREATE TABLE incidence AS
               SELECT cell, b AS boundary, s AS sigma, coords, feature,
                      CASE WHEN feature = '1' THEN 5
                           WHEN feature = '2' AND n = {place} THEN 9 WHEN n = 2 THEN 0 END AS priority
               FROM cells LEFT JOIN unnest(boundary, sigma) WITH ORDINALITY u (b, s, n) ON true""")
    assert areas(db, "incidence", 0.1, "larger") == {"1": 92, "2": 16}


def test_an_overlap_goes_by_priority_and_then_by_preference(db):
    layer = source(box(0, 0, 10, 10), box(8, 2, 12, 6))
    assert areas(db, layer, 0.1, "border") == areas(db, layer, 0.1, "larger") == {"1": 100, "2": 8}
    assert areas(db, layer, 0.1, "smaller") == {"1": 92, "2": 16}
    assert areas(db, f"SELECT *, id AS priority FROM ({layer}) t", 0.1, "larger") == {"1": 92, "2": 16}
    assert db.column("SELECT change FROM complex_clean(%s, 0.1) ORDER BY feature", layer) == [0, 8]


@pytest.mark.needs("postgis")
def test_a_long_gap_is_split_and_no_feature_grows_a_spike(db):
    """Its middle is wider than the tolerance, but it tapers, so its width is less than 1."""
    south = [box(x, 0, x + 20, 10) for x in range(0, 100, 20)]
    north = polygon([(0, 10), (20, 10.3), (50, 11.5), (80, 10.3), (100, 10), (100, 30), (0, 30)])
    layer = source(*south, north)
    db.run(f"CREATE TABLE c AS {CLEAN}($q${layer}$q$, 1)")
    assert db.one("SELECT sum(measure), ST_NRings(ST_Union(geom)) FROM c") == (approx(3000), 1)
    assert db.one(f"SELECT bool_and(ST_Within(geom, ST_Buffer(wkt::geometry, 2))) FROM c JOIN ({layer}) t USING (id)")


@pytest.mark.needs("postgis")
def test_cleaning_keeps_z(db):
    layer = source("POLYGON Z ((0 0 5,4 0 5,4 4 5,0 4 5,0 0 5))", "POLYGON Z ((4.1 0 7,8 0 7,8 4 7,4.1 4 7,4.1 0 7))")
    rows = db.rows(f"SELECT measure, ST_ZMin(geom), ST_ZMax(geom) FROM ({CLEAN}(%s, 0.2)) c ORDER BY id", layer)
    assert rows == [(16, 5, 5), (16, 7, 7)]
