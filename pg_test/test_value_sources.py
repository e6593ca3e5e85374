"""Columns of values as sources, where an axis is missing. test_matrix.py has those that lack none."""

import pytest
from pytest import approx

from shapes import box, grid, source
from values import brick

PIECES = "SELECT a_feature::int, b_feature::int, dim, measure, a_share, b_share, lo, hi FROM {} ORDER BY 1, 2, 3".format
LOTS = source(box(0, 0, 2.5, 9), box(2.5, 0, 9, 9), box(50, 50, 51, 51))


@pytest.fixture
def town(db):
    db.run(f"""CREATE TABLE houses AS SELECT id, polytope_extrude(wkt::polytope, -id, 1e4) AS shape FROM ({grid(4)}) g;
               CREATE TABLE lots AS SELECT id, wkt::polytope AS shape FROM ({LOTS}) t;
               CREATE TABLE leases AS SELECT id, polytope_during(shape, '[2030-01-01Z,2030-01-02Z]') AS shape
               FROM lots""")
    return db


@pytest.mark.parametrize("indexed", ["houses", "lots", "leases"])
@pytest.mark.parametrize(
    "b, table", [("lots", "lots"), (LOTS, "lots"), ("leases", "leases")], ids=["values", "wkt", "time"]
)
def test_the_pieces_are_the_intersections_of_the_values(town, b, table, indexed):
    town.run(f"ALTER TABLE {indexed} ADD PRIMARY KEY (id); CREATE INDEX ON {indexed} USING gist (shape)")
    share = "m / polytope_volume(a.shape)" if table == "lots" else "NULL::float8"
    expected = town.rows(f"""SELECT a.id, b.id, dim, m, {share}, NULL, polytope_lo(p), polytope_hi(p)
                             FROM houses a
                             JOIN {table} b ON a.shape &&+ b.shape, polytope_intersection(a.shape, b.shape) p,
                                  polytope_dim(p) dim, polytope_measure(p, dim) m ORDER BY 1, 2""")
    town.run("CALL complex_pieces_into('out', 'houses', %s, batch_size => 3)", b)
    assert town.rows(PIECES("complex_pieces('houses', %s)"), b) == town.rows(PIECES("out")) == expected
    turned = town.rows(PIECES("complex_pieces(%s, 'houses')"), b)
    assert sorted((y, x, dim, m, q, p, *rest) for x, y, dim, m, p, q, *rest in turned) == expected
    dim, whole = expected[0][2], sum(row[3] for row in expected)
    assert len(expected) == 20 and town.common("houses", b, dim) == approx(whole)
    assert town.one("SELECT count(*) FROM complex_relate('houses', %s)", b) == 20


def test_a_column_with_and_without_z_beside_a_map_names_the_way_out(db):
    db.run(f"CREATE TABLE mixed (id, shape) AS VALUES (1, '{box(0, 0, 4, 4)}'), (2, {brick((5, 0, 0), (7, 4, 3))})")
    query = "SELECT measure FROM complex_pieces('mixed', 'LINESTRING(0 1,9 1)'{}) ORDER BY a_feature"
    assert "plan => true" in db.error(query.format(""))
    assert db.column(query.format(", plan => true")) == [4, 2]


def test_a_rest_that_would_be_unbounded_is_refused(town):
    assert (
        town.one("SELECT sum(a_share) FROM complex_pieces('houses', %s, 'identity')", source(box(0, 0, 1, 1.5))) == 16
    )
    for statement in [
        "SELECT complex_pieces('lots', 'houses', 'identity')",
        "SELECT complex_pieces('houses', 'lots', 'union')",
        "SELECT complex_overlay('lots', 'houses', 'difference')",
        "CALL complex_pieces_into('out', 'lots', 'houses', 'difference')",
        "SELECT complex_dissolve('TABLE lots UNION ALL TABLE houses')",
    ]:
        error = town.error(statement)
        assert error.startswith("22023") and "unbounded" in error and "polytope_extrude" in error
    assert "unbounded" in town.error("CALL complex_overlay_into('out', 'houses', 'lots', 'union')")
    assert "tolerance" in town.error("SELECT complex_pieces('leases', 'leases', tolerance => 1)")


def test_a_layer_may_mix_axes_beside_one_that_has_all(town):
    flight = "SELECT 0 AS id, polytope_track('LINESTRING ZM(0 1 5 1893456000,4 1 5 1893456400)')"
    zones = "TABLE lots UNION ALL SELECT 10 + id, shape FROM leases UNION ALL SELECT 20, shape FROM houses WHERE id = 0"
    rows = town.rows("SELECT b_feature::int, measure, a_share FROM complex_pieces(%s, %s) ORDER BY 1", flight, zones)
    assert rows == [(1, 250, 0.625), (2, 150, 0.375), (11, 250, 0.625), (12, 150, 0.375), (20, 100, 0.25)]


def test_the_index_of_a_table_of_values_is_used(db):
    db.run(f"""CREATE TABLE lots AS SELECT id, ('SRID=28992;' || wkt)::polytope AS shape FROM ({grid(80)}) g;
               ALTER TABLE lots ADD PRIMARY KEY (id); CREATE INDEX near ON lots USING gist (shape);
               ANALYZE lots; BEGIN""")
    assert db.one("SELECT count(*) FROM complex_pieces(%s, 'lots')", box(3.5, 3.5, 4.5, 4.5)) == 4
    assert db.one("SELECT pg_stat_get_xact_tuples_returned('near'::regclass)") == 4
    assert "SRID" in db.error("SELECT complex_pieces('SRID=4326;POINT(-5 52)', 'lots')")


def test_values_come_back_from_a_source_as_they_were(town):
    for table in "houses", "leases":
        same = (
            f"SELECT bool_and(shape = polytope), count(*) FROM {table} JOIN complex_polytopes(%s) ON feature = id::text"
        )
        assert town.one(same, table) == (True, town.one(f"SELECT count(*) FROM {table}"))
    assert town.volume("SELECT * FROM complex_hull('SELECT shape FROM lots')", 2) > 81
    assert town.volume("SELECT * FROM complex_extrude('SELECT id, shape, id AS hi FROM lots', 0)", 3) == 22.5 + 117 + 3


@pytest.mark.needs("postgis")
def test_a_column_of_values_beside_geom_is_the_one_that_is_read(db):
    db.run(
        """CREATE TABLE plans AS SELECT 1 AS id, g AS geom, polytope_extrude(polytope(g), 0, 3) AS shape
           FROM ST_MakeEnvelope(0, 0, 1, 1) g"""
    )
    assert db.one("SELECT dim FROM complex_dissolve('plans')") == 3
    assert db.one("SELECT dim FROM complex_dissolve('SELECT id, geom FROM plans')") == 2
    assert "several" in db.error("SELECT * FROM complex_dissolve('SELECT *, shape AS copy FROM plans')")
    assert db.notices == []
