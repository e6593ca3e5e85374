"""Hulls, half-spaces, elements, tracks and shadows."""

import itertools

import pytest
from pytest import approx

from shapes import box, call, cube, polygon, quote, source, voronoi

NODES = "SELECT x + 2 * y + 4 * z AS id, 2 * x AS x, 3 * y AS y, 4 * z AS z FROM unnest('{0,1}'::int[]) x, "
NODES += "unnest('{0,1}'::int[]) y, unnest('{0,1}'::int[]) z"


def values(columns, *rows):
    return f"SELECT * FROM (VALUES {', '.join('(' + ', '.join(map(quote, row)) + ')' for row in rows)}) v ({columns})"


def sides(*rows):
    return values("normal, bound", *(([float(x) for x in row[:-1]], float(row[-1])) for row in rows))


def measures(db, rows):
    query = "SELECT feature, sum(measure) FROM complex_measure(%s) WHERE feature IS NOT NULL GROUP BY 1"
    return dict(db.rows(query, rows))


@pytest.mark.needs("postgis")
def test_hulls_of_geometry_are_those_of_postgis(db):
    db.run(f"CREATE TABLE t AS SELECT id % 7 AS feature, geom FROM ({voronoi(4, 60)}) v")
    expected = dict(db.rows("SELECT feature::text, ST_Area(ST_ConvexHull(ST_Collect(geom))) FROM t GROUP BY 1"))
    for rows in "t", call("complex_from_geometry", "t"):
        assert measures(db, call("complex_hull", rows)) == approx(expected)
    assert db.column("SELECT DISTINCT srid FROM complex_hull('t')") == [28992]
    assert db.volume(call("complex_hull", "SELECT geom FROM t"), 2) == approx(1e6) and db.notices == []


def test_an_id_that_only_numbers_the_points_is_no_key(db):
    assert db.counts("complex_hull(%s)", NODES) == [8, 12, 6, 1] and "took all rows" in db.notices[0]
    assert db.counts("complex_hull(%s)", f"SELECT id / 4 AS id, x, y, z FROM ({NODES}) n") == [8, 8, 2]
    assert db.counts("complex_hull(%s)", f"SELECT id AS feature, x, y, z FROM ({NODES}) n") == [8]


def test_a_hull_keeps_fractions(db):
    triangle = call("complex_from_halfspaces", sides((-1, 0, 0), (0, -1, 0), (3, 7, 1)))
    for rows in triangle, f"SELECT coords, exact FROM ({triangle}) t WHERE dim = 0":
        assert db.column("SELECT exact FROM complex_hull(%s) WHERE exact IS NOT NULL ORDER BY 1", rows) == [
            ["0/1", "1/7"],
            ["1/3", "0/1"],
        ]


def test_half_spaces_may_be_redundant_flat_or_empty(db):
    octahedron = [(*signs, 1) for signs in itertools.product((1, -1), repeat=3)]
    more = [(1, 0, 0, 1), (2, 2, 2, 2), (0, 0, 0, 0), (0, 1, 0, float("inf"))]
    assert db.counts("complex_from_halfspaces(%s)", sides(*octahedron, *more)) == [6, 12, 8, 1]
    assert db.counts("complex_from_halfspaces(%s)", sides(*octahedron, (0, 0, 1, 0), (0, 0, -1, 0))) == [4, 4, 1]
    assert db.counts("complex_from_halfspaces(%s)", sides(*octahedron, (-1, 0, 0, -1))) == [1]
    for empty in [*octahedron, (1, 0, 0, -2)], [(1, 0, 0), (-1, 0, -1)], [(0, 0, -1)]:
        assert db.counts("complex_from_halfspaces(%s)", sides(*empty)) == []


@pytest.mark.parametrize(
    "rows, direction", [([(1, 0, 1), (-1, 0, 1), (0, 1, 1)], "(0, -1)"), ([(0, 1, 1), (0, -1, 1)], "(1, 0)")]
)
def test_an_unbounded_set_is_an_error_that_names_a_direction(db, rows, direction):
    assert f"unbounded in the direction {direction}" in db.error(
        "SELECT * FROM complex_from_halfspaces(%s)", sides(*rows)
    )


@pytest.mark.parametrize(
    "kind, nodes, dim, measure",
    [
        (None, [0, 1, 2, 4], 3, 4),
        ("10", [0, 2, 1, 4], 3, 4),
        ("VTK_HEXAHEDRON", [0, 1, 3, 2, 4, 5, 7, 6], 3, 24),
        ("12", [4, 5, 7, 6, 0, 1, 3, 2], 3, 24),
        ("hexahedron", [0, 1, 2, 2, 4, 5, 6, 6], 3, 12),
        ("wedge", [0, 1, 2, 4, 5, 6], 3, 12),
        ("Pyramid", [0, 2, 3, 1, 7], 3, 8),
        ("quad", [0, 1, 3, 2], 2, 6),
        ("polygon", [0, 1, 3, 0], 2, 3),
        (None, [0, 4], 1, 4),
    ],
)
def test_each_type_of_element_wound_either_way(db, kind, nodes, dim, measure):
    mesh = call("complex_from_elements", values("id, type, nodes", ("e", kind, nodes)), NODES)
    assert db.volume(mesh, dim) == approx(measure)
    assert db.one("SELECT sum(volume) FROM complex_decompose(%s) WHERE dim = %s", mesh, dim) == approx(measure)


@pytest.mark.parametrize(
    "kind, nodes, words",
    [
        (None, [0, 1, 2, 9], "no node 9"),
        (None, [0, 1, 2, 3], "flat"),
        (None, [0, 1, 1, 4], "flat"),
        ("quad", [0, 1, 2, 3], "crosses itself"),
        (None, list(range(8)), "8 nodes make no simplex"),
        ("wedge", [0, 1, 2], "3 nodes make no wedge"),
        ("42", [0, 1, 2], "no type of element"),
        (None, [0, None], "NULL"),
    ],
)
def test_a_bad_element_is_named(db, kind, nodes, words):
    db.run("CREATE TABLE e (id text, type text, nodes int[]); INSERT INTO e VALUES ('good', NULL, '{0,1,2,4}')")
    db.run("INSERT INTO e VALUES ('bad', %s, %s)", kind, nodes)
    error = db.error("SELECT * FROM complex_from_elements('e', %s)", NODES)
    assert words in error and '"bad"' in error


@pytest.mark.needs("postgis")
def test_all_forms_of_a_track_give_the_same_rows(db):
    db.run("CREATE TABLE r (n serial PRIMARY KEY, id text, t int, x int, y int, z int)")
    db.run(
        "INSERT INTO r (id, t, x, y, z) "
        "VALUES ('s', 9, 1, 1, 3), ('s', 0, 0, 0, 1), ('s', 5, 1, 1, 3), ('s', 0, 0, 0, 1)"
    )
    line = "SELECT id, ST_MakeLine(ST_MakePoint(x, y, z, t) ORDER BY n) AS geom FROM r GROUP BY id"
    forms = [
        "SELECT id, to_timestamp(t) AS t, ARRAY[x, y, z] AS coords FROM r",
        "SELECT id, t, ST_MakePoint(x, y, z) AS geom FROM r",
        "SELECT id, ST_MakePoint(x, y, z, t) AS geom FROM r",
        line,
        f"SELECT id, ST_AsText(geom) AS wkt FROM ({line}) l",
        f"SELECT id, ST_AsBinary(ST_Multi(geom), 'XDR') AS wkb FROM ({line}) l",
    ]
    rows = db.rows("SELECT * FROM complex_from_tracks('r')")
    assert [row[4] or row[2] for row in rows] == [[0, 0, 1, 0], [1, 1, 3, 5], [1, 1, 3, 9], [1, 2], [2, 3]]
    assert [db.rows("SELECT * FROM complex_from_tracks(%s)", form) for form in forms] == [rows] * len(forms)


def test_the_lines_of_a_track_are_not_joined(db):
    rows = source("MULTILINESTRING M ((0 0 0,3 0 4),(3 0 10,3 6 18))")
    assert measures(db, call("complex_from_tracks", rows)) == {"1": 15}


@pytest.mark.parametrize(
    "rows, words",
    [
        (values("id, t, x", ("s", 7, 1), ("s", 7, 2)), "at (1) and at (2) at the time 7"),
        (values("id, t, x", (1, 7, 1), (2, 8, 2)), "names the track AS feature"),
        (values("id, t, x", ("s", 7, 1), ("s", None, 2)), "column t is or holds NULL"),
        (source("LINESTRING Z (0 0 0,1 1 1)"), "has no time"),
        (source("LINESTRING M (0 0 0,1 1 NaN)"), "not finite"),
        (source("LINESTRING M (0 0 0,1 1 1)", "LINESTRING ZM (0 0 0 0,1 1 1 1)"), "4 coordinates"),
        (values("id, x", ("s", 7)), "no column t"),
    ],
)
def test_bad_tracks(db, rows, words):
    assert words in db.error("SELECT * FROM complex_from_tracks(%s)", rows)


def test_arrays_add_several_axes(db):
    rows = values("id, wkt, lo, hi", ("a", box(0, 0, 1, 2), [0, 5], [3, 9]), ("b", box(1, 0, 2, 2), [0, 5], [1, 5]))
    assert measures(db, call("complex_extrude", rows)) == {"a": 24, "b": 2}
    for lo, words in ("lo[1:1]", "lo has 1 values"), ("ARRAY[0, NULL]", "open-ended"), ("ARRAY[0, 10]", "reversed"):
        assert words in db.error("SELECT * FROM complex_extrude(%s)", f"SELECT id, wkt, {lo} AS lo, hi FROM ({rows}) r")


def test_shadows_are_merged_and_in_the_order_of_the_axes(db):
    solids = f"SELECT 'k' AS feature, wkt FROM ({source(cube((0, 0, 0), (1, 2, 3)), cube((0, 5, 1), (1, 6, 7)))}) t"
    assert db.column("SELECT coords FROM complex_project(%s, '{3,1}') ORDER BY 1", solids)[:4] == [
        [0, 0],
        [0, 1],
        [7, 0],
        [7, 1],
    ]
    assert db.counts("complex_project(%s, '{3,1}')", solids) == [4, 4, 1]
    assert measures(db, call("complex_project", solids, "{2}")) == {"k": 3}
    upright = source(polygon([(0, 0, 0), (3, 4, 0), (3, 4, 9)]), "LINESTRING Z (9 9 0,9 9 5)")
    assert measures(db, call("complex_project", upright, "{1,2}")) == {"1": 5, "2": 1}
    for axes in "{}", "{0}", "{4}", "{1,1}":
        assert db.error("SELECT * FROM complex_project(%s, %s)", solids, axes).startswith("22023")


@pytest.mark.parametrize(
    "function, rows",
    [
        ("hull(%s)", NODES),
        ("from_halfspaces(%s)", sides((1, 1))),
        ("from_tracks(%s)", values("t, x", (1, 1))),
        (f"from_elements(%s, {quote(NODES)})", values("nodes", ([0, 1],))),
    ],
)
def test_empty_and_bad_sources(db, function, rows):
    assert db.rows(f"SELECT * FROM complex_{function}", f"SELECT * FROM ({rows}) r WHERE false") == []
    for bad, state in (None, "22004"), ("missing", "42P01"), ("SELECT 1 AS q", "42703"), ("COMMIT WORK", "42809"):
        assert db.error(f"SELECT * FROM complex_{function}", bad).startswith(state)
