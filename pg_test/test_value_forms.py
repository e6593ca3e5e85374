"""The stored, the binary and the text form of a value."""

import os
import random

import psycopg
import pytest

from manual import ROOT
from shapes import box, cube, faces, polygon, surface, voronoi
from values import brick, draw_hulls, receive, store_hulls

# Each line has the stored form, its hash and its text form, as the release wrote them that brought in that version.
SAMPLES = ROOT / "pg_test/stored/values"
SLOPE = "'POLYGON((0 0,3 1,0 2,0 0))'::polytope"
TETRAHEDRON = "polytope_hull('MULTIPOINT(0 0 0,3 0 1,0 3 1,1 1 3)')"
MAKERS = [
    "'SRID=4326;POINT EMPTY'::polytope",
    "polytope_point(0.1)",
    "polytope_point(1, 2, 3, 4, 5, 6, 7, -1e300)",
    "'SRID=28992;MULTIPOINT(1 2,3 4)'::polytope",
    "'LINESTRING(0 0,3 1,1 1,1 -1)'::polytope",
    "'POLYGON((0 0,9 0,9 9,0 9,0 0),(1 1,1 2,2 2,1 1))'::polytope",
    f"polytope_intersection({SLOPE}, '{box(0, 0, 1, 1)}')",
    f"polytope_transform({SLOPE}, '{{{{0.1,0}},{{0,-0.7}}}}', '{{0.3,1}}')",
    f"polytope_union({SLOPE}, 'GEOMETRYCOLLECTION(POINT(7 7),LINESTRING(1 -1,1 5))')",
    brick((0, 0, 0), (1, 2, 3)),
    f"polytope_intersection({TETRAHEDRON}, {brick((0, 0, 0), (1, 1, 2))})",
    f"polytope_boundary({TETRAHEDRON})",
    "'MULTIPOLYGON(((0 0 0,4 0 0,0 4 0,0 0 0)),((1 1 0,1 2 3,2 1 3,1 1 0)))'::polytope",
    "polytope_track('SRID=32631;MULTILINESTRING M((0 0 1900000000.25,3 4 1900000060),"
    "(9 9 1900000099,9 8 1900000100))')",
    f"polytope_during({TETRAHEDRON}, '[2030-01-01Z,9999-12-31 23:59:59.999999Z]')",
]

# The second version of the stored form is that of values whose periods leave out an end.
OPEN_MAKERS = [
    f"polytope_during({SLOPE}, '[2030-01-01Z,2030-01-02Z)')",
    f"polytope_during({TETRAHEDRON}, '(2030-01-01Z,2030-01-02Z)')",
    "polytope_during(polytope_track('SRID=4326;LINESTRING M(179 0 0,-179 1 90)'), '(1970-01-01 00:00:30Z,)')",
    f"polytope_union(polytope_during({SLOPE}, '[2030-01-01Z,2030-01-02Z)'),"
    f" polytope_during('{box(0, 0, 1, 1)}', '[2030-01-02Z,2030-01-03Z]'))",
]


def samples(version=1):
    return [line.split("\t") for line in (SAMPLES / f"{version}.tsv").read_text().splitlines()]


@pytest.mark.parametrize("version, makers", [(1, MAKERS), (2, OPEN_MAKERS)])
def test_what_a_release_has_stored_is_read_in_every_form(db, version, makers):
    path = SAMPLES / f"{version}.tsv"
    if os.environ.get("REWRITE_STORED") and not path.exists():
        rows = (
            db.one(f"SELECT polytope_send(p), polytope_hash_extended(p, 0), p::text FROM (SELECT {own} AS p) s")
            for own in makers
        )
        path.write_text("".join(f"{data.hex()}\t{code}\t{text}\n" for data, code, text in rows))
    db.run("CREATE CAST (bytea AS polytope) WITHOUT FUNCTION")
    for (digits, code, text), maker in zip(samples(version), makers, strict=True):
        data = bytes.fromhex(digits)
        assert data[0] == version
        same = f"SELECT p = {maker}, p = %s, p = %s, polytope_hash_extended(p, 0) FROM CAST(%s AS polytope) p"
        assert db.one(same, text, receive(db, data), data) == (True, True, True, int(code)), text


def test_text_is_ewkt_where_that_says_the_same(db):
    for text in [
        "SRID=28992;POINT(0.1 -1e-300)",
        "MULTIPOINT(1 2 3,4 5 6)",
        "LINESTRING(0 0,3 1,1 1,1 -1)",
        "POLYGON((0 0,1e300 0,0 0.30000000000000004,0 0))",
        "GEOMETRYCOLLECTION(POINT(9 9),LINESTRING(5 5,6 6))",
        "POLYTOPE(RINGS((0 0,1 0,1 1/3)))",
        "POLYTOPE T(POINTS(5 5 1900000000),LINES((0 0 1900000060,3 4 1900000120)))",
    ]:
        db.run("SET extra_float_digits = -3")
        assert (
            db.one("SELECT %s::polytope::text", text) == text == receive(db, db.one("SELECT polytope_send(%s)", text))
        )
    solid = cube((0, 0, 0), (1, 1, 1))
    assert db.one("SELECT %s::polytope::text", solid).startswith("POLYHEDRALSURFACE(((")
    # As EWKT it would be read as the solid.
    assert db.one("SELECT polytope_boundary(%s)::text", solid).startswith("POLYTOPE(CELLS((")
    assert db.one("SELECT polytope_area(polytope_boundary(%s)::text::polytope)", solid) == 6


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_binary_form_of_a_chain_reads_back(db, n):
    rng = random.Random(n)
    store_hulls(db, "v", [draw_hulls(rng, n, size=5) for _ in range(8)])
    chains = """SELECT p::text, polytope_send(p) FROM v x JOIN v y ON x.id < y.id,
                polytope_union(polytope_difference(x.shape, y.shape), polytope_boundary(y.shape)) p"""
    for text, data in db.rows(chains):
        assert db.one("SELECT %s::polytope = %s", text, receive(db, data))


@pytest.mark.parametrize(
    "text, fault",
    [
        ("POLYTOPE(RINGS((0 0,4 4,4 0,0 4)))", "crosses"),
        ("POLYTOPE(RINGS((0 0,1 0,0 1),(5 5,5 6,6 5)))", "22000"),
        ("POLYTOPE(RINGS((0 0 0,1 0 0,0 1 0)))", "in the plane"),
        ("POLYTOPE(POINTS(1 2,3))", "as many"),
        ("POLYTOPE(POINTS(1 inf))", "finite"),
        ("POLYTOPE(POINTS(1/0))", "not a fraction"),
        ("POLYTOPE(POINTS(1 2)) 3", "the end"),
        ("POLYTOPE(CELLS((0 0,1 0),(-1 +3)))", "lower cells"),
        ("POLYTOPE(CELLS((0 0,1 0),(-1 +1)))", "twice"),
        ("POLYTOPE(CELLS((0 0,1 0,0 1),(-1 +2,-2 +3),(+4 +5)))", "not closed"),
        ("POLYTOPE(CELLS((0 0,1 0,0 1),(-1 +2,-2 +3,-3 +1),(+4 +5 +6 +1)))", "one dimension lower"),
        ("POLYTOPE(POINTS(1 2 3 4 5 6 7 8 9))", "limit"),
        ("POLYTOPE" + "(" * 100_000, "Expected"),
    ],
    ids=range(13),
)
def test_bad_text_is_refused(db, text, fault):
    assert fault in db.error("SELECT %s::polytope", text)


def test_damaged_bytes_give_an_error_or_a_sound_value(db):
    rng, outcomes = random.Random(1), set()
    for digits, *_ in samples() * 60:
        data = bytearray.fromhex(digits)
        for _ in range(rng.choice([1, 1, 2, 5])):
            place = rng.choice([rng.randrange(len(data)), len(data) - 1 - rng.randrange(min(len(data), 40))])
            data[place : place + rng.choice([1, 1, 1, 0, 2])] = [
                rng.choice([0, 1, 255, data[place] ^ 1 << rng.randrange(8)])
            ]
        try:
            text = receive(db, bytes(data))
        except psycopg.Error as error:
            assert error.sqlstate[:2] in ("22", "54"), (error, data.hex())
            outcomes.add(error.sqlstate)
            continue
        outcomes.add("read")
        sound = "SELECT shape = %s, (SELECT count(*) FROM complex_validate('received')) FROM received"
        assert db.one(sound, text) == (True, 0), data.hex()
    assert outcomes >= {"read", "22P02", "22000"}


def test_a_later_version_is_named(db):
    with pytest.raises(psycopg.Error, match="version 3"):
        receive(db, b"\3" + bytes(7))


def test_only_the_type_itself_is_believed(db):
    """Stored bytes are not checked, so neither bytea nor a type of the same name may pass for them."""
    db.run("CREATE SCHEMA own; CREATE TYPE own.polytope AS (x bytea)")
    assert db.error("SELECT polytope(ROW(polytope_send('POINT(1 2)'))::own.polytope)").startswith("42804")
    assert db.error("SELECT complex_polytopes($$SELECT polytope_send('POINT(1 2)') AS wkb$$)").startswith("22")


@pytest.mark.needs("postgis")
def test_a_polygon_takes_no_more_room_than_a_geometry(db):
    sizes = f"SELECT max(pg_column_size(polytope(geom))::float8 / pg_column_size(geom)) FROM ({voronoi(1, 100)}) v"
    assert db.one(sizes) <= 1


def test_a_large_value_is_stored_out_of_line_and_works_from_there(db):
    rng = random.Random(2)
    saws = [polygon([(x, 1 + rng.random()) for x in range(5000)] + [(4999, y), (0, y)]) for y in (0, -1)]
    db.run(
        """CREATE TABLE saws AS SELECT id::int, wkt::polytope AS shape
           FROM unnest(%s::text[]) WITH ORDINALITY t (wkt, id)""",
        saws,
    )
    assert db.one("SELECT pg_relation_size('saws'), pg_table_size('saws') > 60000") == (8192, True)
    db.run("CREATE INDEX ON saws USING gist (shape); SET work_mem = 64")
    inside = """SELECT id, count(*) FROM generate_series(1, 300) i, saws
                WHERE shape @> polytope_point(i, 0.5 - i % 3 / 2.0)
                GROUP BY id ORDER BY id"""
    assert db.rows(inside) == [(1, 200), (2, 300)]
    assert db.column("SELECT polytope_lo(shape) FROM saws") == [[0, 0], [0, -1]]


def test_wkb_has_a_form_for_each_dimension_or_says_that_it_has_none(db):
    mixed = f"GEOMETRYCOLLECTION Z({surface(faces((0, 0, 0), (1, 1, 1)))},LINESTRING Z(0 0 1,0 0 2),POINT Z(5 5 5))"
    assert db.one("SELECT polytope(polytope_wkb(p)) = p, get_byte(polytope_wkb(p), 1) FROM polytope(%s) p", mixed) == (
        True,
        7,
    )
    assert "polytope_slice" in db.error("SELECT polytope_wkb(polytope_point(1, 2, 3, 4))")
    assert "polytope_at" in db.error(f"SELECT polytope_wkb(polytope_during({SLOPE}, '[2030-01-01,2030-01-02]'))")


def test_values_are_bind_parameters(db):
    """The other tests have the client write its arguments into the statement."""
    with psycopg.Cursor(db.connection) as cursor:
        wkb = db.one("SELECT polytope_wkb(%s)", box(0, 0, 2, 2))
        query = "SELECT polytope(%s) && %s, polytope_area(%s), polytope_point(%s, %s) <@ polytope(%s::text)"
        assert cursor.execute(query, (wkb, "POINT(1 1)", box(0, 0, 2, 2), 1, 2.5, box(0, 0, 2, 2))).fetchone() == (
            True,
            4,
            False,
        )
        assert cursor.execute("SELECT polytope_point(1, 2)", binary=True).fetchone()[0][:4] == b"\1\2\2\0"
