"""The tolerance of complex_pieces."""

import pytest
from pytest import approx

from shapes import box, call, cube, polygon, shaken, source

MEASURES = "SELECT b_feature, measure FROM complex_pieces(%s, %s, 'identity', tolerance => %s)"


def lifted(layer, n, size=40):
    """The same in n dimensions."""
    for _ in range(2, n):
        layer = call("complex_extrude", layer, 0, size)
    return layer


@pytest.mark.needs("postgis")
def test_a_tolerance_leaves_only_the_real_pairs_also_in_a_job(db):
    shaken(db)
    pairs = "SELECT a_feature::int, b_feature::int, measure FROM {} ORDER BY 1, 2"
    assert db.one("SELECT count(*) FROM complex_pieces('sound', 'dirty', 'identity')") > 600
    whole = [(key, key, approx(area)) for key, area in db.rows("SELECT id, ST_Area(geom) FROM sound ORDER BY 1")]
    assert db.rows(pairs.format("complex_pieces('sound', 'dirty', 'identity', tolerance => 0.5)")) == whole
    db.run("CALL complex_pieces_into('out', 'sound', 'dirty', 'identity', tolerance => 0.5, batch_size => 9)")
    assert db.rows(pairs.format("out")) == whole


def test_a_thin_slab_of_a_solid_joins_its_neighbour(db):
    a, b = source(cube((0, 0, 0), (4, 4, 4))), source(cube((0, 0, 0), (4, 4, 3.99)), cube((0, 0, 3.99), (4, 4, 9)))
    assert db.rows("SELECT b_feature, measure FROM complex_pieces(%s, %s, tolerance => 0.1)", a, b) == [
        ("1", approx(64))
    ]


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_part_that_holds_a_ball_is_no_sliver(db, n, share):
    """A square, a little less or more than n tolerances across, with a long hairline on it."""
    side = n * share
    wetland = polygon([(0, 0), (1000, 0), (1000, 0.05), (side, 0.05), (side, side), (0, side)])
    rows = dict(db.rows(MEASURES, lifted(source(box(0, 0, 1000, 50)), n), lifted(source(wetland), n), 1))
    area = side * side + (1000 - side) * 0.05
    assert rows.get("1", 0) == approx(area * 40 ** (n - 2) if share > 1 else 0)
    assert sum(rows.values()) == approx(50_000 * 40 ** (n - 2))


def test_the_ball_is_in_metres_on_the_ellipsoid(db):
    """At 60 degrees north, the wetland is 112 metres to the east and 223 to the north."""
    wetland = polygon([(0, 60), (1, 60), (1, 60.00001), (0.002, 60.00001), (0.002, 60.002), (0, 60.002)])
    count = "SELECT count(*) FROM complex_pieces(%s, %s, tolerance => %s, ellipsoid => true)"
    assert [db.one(count, source(box(0, 60, 1, 61)), source(wetland), metres) for metres in (50, 62)] == [1, 0]


@pytest.mark.parametrize("n", [2, 3])
def test_slivers_do_not_chain_and_those_that_remain_are_counted(db, n):
    strips = [box(50 + i / 2, 0, 50.5 + i / 2, 20) for i in range(9)]
    zones = source(box(0, 0, 50, 20), *strips)
    rows = dict(db.rows(MEASURES, lifted(source(box(0, 0, 100, 20)), n), lifted(zones, n), 1))
    areas = {"1": 1020, **dict.fromkeys("45678", 10), None: 930}
    assert rows == {key: approx(area * 40 ** (n - 2)) for key, area in areas.items()}
    assert any("5 slivers remain" in notice for notice in db.notices)


def test_only_a_narrow_feature_goes_to_its_largest_sliver(db):
    cells = source(*(box(x, -9, x + 0.5, 9) for x in (0, 0.5, 1, 1.5)), box(2, -9, 2.75, 9))
    assert db.rows(MEASURES, source(box(0, 0, 2.75, 0.5)), cells, 1) == [("5", 1.375)] and db.notices == []
    assert len(db.rows(MEASURES, source(box(0, 0, 2.75, 8)), cells, 1)) == 5


@pytest.mark.needs("postgis")
@pytest.mark.parametrize("seed", [1, 2])
def test_the_pieces_of_a_coverage_have_common_vertices(db, seed):
    """Each edge is then used once in each direction, but for those of the outline."""
    shaken(db, seed)
    db.run(f"CREATE TABLE zones AS SELECT feature, wkb FROM ({call('complex_clean', 'dirty', 0.5)}) c")
    db.run("CREATE TABLE lots AS SELECT feature, wkb FROM complex_clean('sound', 1e-6)")
    pieces = "SELECT wkb::geometry AS geom FROM complex_pieces('lots', 'zones', 'identity', true, 0.06)"
    lone = f"""SELECT sum(ST_Length(edge)) FROM (SELECT ST_Normalize((ST_DumpSegments(geom)).geom) AS edge
               FROM ({pieces}) p) e GROUP BY ST_AsBinary(edge) HAVING count(*) = 1"""
    assert sum(db.column(lone)) == approx(db.one("SELECT ST_Perimeter(ST_Union(wkb::geometry)) FROM lots"))
