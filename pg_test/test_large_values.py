"""The ways that values have for large or degenerate input, each against the general way or against arithmetic."""

import itertools
import math
import os
import random

import pytest
from pytest import approx

from shapes import polygon, quote, random_geometry
from values import draw_hulls, store_hulls

pytestmark = pytest.mark.needs("postgis")

SEEDS = range(6 * int(os.environ.get("CASES", 1)))
DAY = "'[2030-01-01Z,2030-01-02Z)'"


def gear(rng, count):
    radii = [rng.choice([9, 10, 10.5]) for _ in range(count)]
    turn = 2 * math.pi / count
    return polygon([(round(r * math.cos(i * turn), 2), round(r * math.sin(i * turn), 2)) for i, r in enumerate(radii)])


def line(points):
    return f"LINESTRING({','.join(' '.join(map(str, point)) for point in points)})"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("n", [3, 4])
def test_tests_that_stop_early_agree_with_the_intersection(db, n, seed):
    """A fine grid gives general position, and a coarse one contacts."""
    rng = random.Random(f"witness {seed}")
    store_hulls(
        db, "t", [draw_hulls(rng, n, [3, 40][seed % 2], [n, n, n, n - 1, 1]) for _ in range(30 // (n - 2) ** 2)]
    )
    inner = (
        """polytope_difference(polytope_difference(common, polytope_boundary(a.shape)), polytope_boundary(b.shape))"""
    )
    rows = db.rows(f"""SELECT a.shape && b.shape, polytope_dim(common) >= 0, a.shape &&+ b.shape,
                       polytope_dim({inner}) >= 0
                       FROM t a JOIN t b ON a.id < b.id, polytope_intersection(a.shape, b.shape) common""")
    assert [(meets, overlaps) for meets, _, overlaps, _ in rows] == [
        (meets, overlaps) for _, meets, _, overlaps in rows
    ]
    assert any(row[0] for row in rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_large_zone_without_heights_acts_as_its_prism_does(db, seed):
    """The zone is cut down to each small shape, and the prism has faces that are indexed."""
    rng = random.Random(f"zone {seed}")
    db.run(
        "CREATE TABLE zone AS SELECT p, polytope_extrude(p, -9, 9) AS prism FROM polytope(%s::text) p", gear(rng, 400)
    )
    lines = []
    for _ in range(30):
        angle, radius = rng.uniform(0, 7), rng.uniform(8, 11)
        x, y = round(radius * math.cos(angle), 1), round(radius * math.sin(angle), 1)
        lines.append(line([(x + rng.randint(-4, 4) / 10, y + rng.randint(-4, 4) / 10, z) for z in range(3)]))
    db.run("CREATE TABLE t AS SELECT polytope(wkt) AS s FROM unnest(%s::text[]) wkt", lines)
    db.run(
        """INSERT INTO t SELECT polytope_sweep(s, polytope_extrude('POLYGON((0 0,.25 0,0 .25,0 0))', 0, 1))
           FROM t LIMIT 5"""
    )
    tests = ["s && {}", "s &&+ {}", "{} @> s", "polytope_intersection(s, {})", "polytope_difference(s, {})"]
    tests += ["(SELECT count(*) FROM polytope_split(s, {}))", f"polytope_intersection(polytope_during(s, {DAY}), {{}})"]
    same = ", ".join(f"({test.format('p')}) = ({test.format('prism')})" for test in tests)
    assert set(db.rows(f"SELECT {same} FROM t, zone")) == {(True,) * len(tests)}
    through = """SELECT polytope_length(polytope_intersection(prism, polytope(ST_MakeLine(ST_MakePoint(x, y, -20),
                 ST_MakePoint(x, y, 20))))),
                        18 * ST_Intersects(polytope_wkb(p)::geometry, ST_Point(x, y))::int
                 FROM zone, generate_series(8.0, 11, 0.25) x, generate_series(-2, 2) y"""
    assert all(ours == theirs for ours, theirs in db.rows(through))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_large_blade_cuts_a_line_where_it_crosses(db, seed):
    rng = random.Random(f"blade {seed}")
    ends = [[(rng.uniform(8, 11), rng.uniform(-1, 1)) for _ in range(2)] for _ in range(20)]
    rows = db.rows(
        """SELECT (SELECT count(*) FROM polytope_split(polytope(wkt), polytope(blade))),
           ST_NumGeometries(ST_Split(wkt::geometry, blade))
           FROM unnest(%s::text[]) wkt, ST_GeomFromText(%s) blade""",
        [line(own) for own in ends],
        gear(rng, 600),
    )
    assert [ours for ours, _ in rows] == [theirs for _, theirs in rows]


@pytest.mark.parametrize("seed", SEEDS)
def test_lines_along_each_other_count_once(db, seed):
    """Each lies on one of three tracks, which cross."""
    rng = random.Random(f"collinear {seed}")
    tracks = [lambda t: (t, 5, 1), lambda t: (2 * t, t, 1), lambda t: (3, t - 1, 40 - t)]
    spans = [(rng.randrange(3), *rng.sample(range(40), 2)) for _ in range(300)]
    wkts = [line([tracks[track](t)[: 2 + seed % 2] for t in ends]) for track, *ends in spans]
    db.run("CREATE TABLE t AS SELECT i, polytope(wkt) AS p FROM unnest(%s::text[]) WITH ORDINALITY u (wkt, i)", wkts)
    in_groups = "SELECT polytope_union(p) FROM (SELECT polytope_union(p) AS p FROM t GROUP BY i / 20) g"
    assert db.one(f"SELECT polytope_union(p) = ({in_groups}) FROM t")
    steps = [1, math.sqrt(5), math.sqrt(1 + seed % 2)]
    covered = {(track, t) for track, *ends in spans for t in range(min(ends), max(ends))}
    assert db.one("SELECT polytope_length(polytope_union(p)) FROM t") == approx(sum(steps[own] for own, _ in covered))
    assert db.one("SELECT polytope_length(polytope_project(polytope_union(p), '{1}')) FROM t") == len(
        {x for track, t in covered for x in range(tracks[track](t)[0], tracks[track](t + 1)[0])}
    )


@pytest.mark.parametrize("step", ["0 0 -0.3", "0.1 0.2 -3", "5 0 0.5", "1 0 0"])
def test_a_terrain_is_swept_as_its_triangles_are(db, step):
    rng = random.Random(step)
    height = {at: rng.randint(0, 20) / 10 for at in itertools.product(range(4), repeat=2)}
    triangles = []
    for x, y in itertools.product(range(3), repeat=2):
        for third in (x + 1, y), (x, y + 1):
            triangles.append(polygon([(*at, height[at]) for at in [(x, y), third, (x + 1, y + 1)]]))
    path = f"'LINESTRING Z(0 0 0,{step})'::polytope"
    query = f"""SELECT polytope_sweep(polytope_union(p), {path}) = polytope_union(polytope_sweep(p, {path}))
                FROM unnest(%s::text[]) wkt, polytope(wkt) p"""
    assert db.one(query, triangles)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sum_of_convex_polygons_is_the_hull_of_their_sums(db, seed):
    rng = random.Random(f"convex {seed}")
    a, b = ([(rng.randint(0, 6), rng.randint(0, 6)) for _ in range(9)] for _ in range(2))
    sums = [(p[0] + q[0], p[1] + q[1]) for p in a for q in b]
    hull = "polytope_hull(polytope(%s::text))"
    assert db.one(f"SELECT polytope_sweep({hull}, {hull}) = {hull}", line(a), line(b), line(sums))


def test_a_sweep_past_the_limit_is_refused(db):
    track = "(SELECT polytope_track(polytope_point(i, i % 2), to_timestamp(i)) FROM generate_series(0, 5000) i)"
    zone = "polytope(ST_Buffer(ST_Point(0, 0), 9, 1000))"
    assert db.error(f"SELECT polytope_sweep({zone}, {track})").startswith("54000")


@pytest.mark.parametrize("srid", [0, 4326])
def test_the_distance_to_a_zone_in_4d_is_that_to_its_prism(db, srid):
    zone = f"""polytope_extrude(polytope(ST_Scale(ST_GeomFromText({quote(gear(random.Random(2), 40))}, {srid}), .01,
               .01)), 0, 10)"""
    rows = db.rows(f"""SELECT polytope_during(zone, {DAY}) <-> p, zone <-> p
                       FROM {zone} zone, generate_series(-3, 3) i, polytope_point(i * 0.05, 0.03, 4 * i) p""")
    assert [timed for timed, _ in rows] == approx([plain for _, plain in rows], rel=2e-6)


def test_the_aggregate_intersection_is_that_of_all_rows(db):
    """These are enough rows for several folds. The turned squares leave a regular polygon."""
    query = """SELECT polytope_area(polytope_intersection(polytope(ST_Rotate(ST_MakeEnvelope(-1, -1, 1, 1),
               i * pi() / 3000))))
               FROM generate_series(0, 1499) i"""
    assert db.one(query) == approx(6000 * math.tan(math.pi / 6000), rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_small_planar_values_answer_as_they_do_beside_a_second_part(db, seed):
    """A far point takes a value off the ways for one ring and for one stratum."""
    rng = random.Random(f"small {seed}")
    shapes = [random_geometry(rng) for _ in range(12)] + [gear(rng, 20)]
    moved = "ST_Translate(ST_Rotate(wkt::geometry, 0.3), 5e5, 6e6)" if seed % 2 else "wkt::geometry"
    db.run(
        f"""CREATE TABLE t AS SELECT p, polytope_union(p, far) AS q, far
            FROM unnest(%s::text[]) wkt, polytope({moved}, 'repair') p, polytope_point(-1e7, 0) far
            WHERE polytope_dim(p) >= 0""",
        shapes,
    )
    same = [
        "polytope_area(p) = polytope_area(q)",
        "polytope(polytope_wkb(p)) = polytope(polytope_wkb(polytope_difference(q, far)))",
    ]
    same += ["polytope_boundary(p) = polytope_boundary(q)", "ST_IsValid(polytope_wkb(p)::geometry)"]
    for matrix in "{{0.8,-0.6},{0.6,0.8}}", "{{0,1},{1,0}}", "{{1e-17,3},{0.1,1}}":
        image = f"polytope_transform({{}}, {quote(matrix.replace('{', '{{').replace('}', '}}'))}, ARRAY[0.1, 7])".format
        same.append(f"{image('p')} = polytope_difference({image('q')}, {image('far')})")
    assert set(db.rows(f"SELECT {', '.join(same)} FROM t")) == {(True,) * len(same)}
    rows = db.rows(
        """SELECT a.p <-> b.p, a.q <-> b.p, polytope_dwithin(a.p, b.p, 1), polytope_dwithin(a.q, b.p, 1)
           FROM t a, t b"""
    )
    assert [(row[0], row[2]) for row in rows] == [(approx(row[1], rel=2e-9, abs=0), row[3]) for row in rows]


@pytest.mark.parametrize("srid", [0, 4326])
def test_a_position_from_stored_bytes_is_that_of_the_whole_track(db, srid):
    """A report long before takes the track off the way for one path."""
    rng = random.Random(srid)
    reports = ",".join(f"{rng.uniform(170, 179)} {rng.uniform(0, 9)} {7 * i}" for i in range(300))
    query = f"""SELECT polytope_at(p, at) = polytope_at(polytope_union(p, polytope_track('POINT M(0 0 -99)')), at)
                FROM polytope_track('SRID={srid};LINESTRING M({reports})') p, generate_series(-7, 2107, 3.5) t,
                to_timestamp(t) at"""
    assert set(db.column(query)) == {True}
