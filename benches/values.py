"""The type polytope against PostGIS's geometry, and against Manifold in space."""

import itertools
import statistics
from typing import Any

import manifold3d
import numpy as np
from scipy.spatial import ConvexHull

from . import data
from .race import HEADER, row
from .server import Job, Server, Table, agree
from .space import sfcgal


def add_shape(server: Server, table: str, value: str = "polytope(geom)") -> None:
    """Makes `table`_shapes, with an index."""
    server.store(f"{table}_shapes", f"SELECT id, {value} AS shape FROM {table}")
    server.run(f"CREATE INDEX ON {table}_shapes USING gist (shape)")


def duel(server: Server, work: str, query: str, peer: str, job: Job, tolerance: float = 1e-6) -> list[str]:
    ours, theirs = server.race(query, job)
    agree(ours.value, theirs.value, tolerance)
    return row(work, ours, peer, theirs)


def plane(server: Server) -> Table:
    data.census(server)
    data.points_in_blocks(server, 100_000)
    for table in "blocks", "precincts", "points":
        add_shape(server, table)
    yield duel(
        server,
        "Blocks joined to precincts, with common areas",
        """SELECT sum(polytope_area(polytope_intersection(a.shape, b.shape)))
           FROM blocks_shapes a JOIN precincts_shapes b ON a.shape && b.shape""",
        "PostGIS",
        """SELECT sum(ST_Area(ST_Intersection(a.geom, b.geom)))
           FROM blocks a JOIN precincts b ON ST_Intersects(a.geom, b.geom)""",
    )
    yield duel(
        server,
        "100,000 points in blocks",
        "SELECT count(*) FROM blocks_shapes b JOIN points_shapes p ON b.shape && p.shape",
        "PostGIS",
        "SELECT count(*) FROM blocks b JOIN points p ON ST_Intersects(b.geom, p.geom)",
    )
    octagon = "ST_Buffer(ST_Point(sin(i * {0}), cos(i * {0})), 2, 2)".format
    octagons = f"SELECT {octagon(1)} AS a, {octagon(2)} AS b FROM generate_series(1, 20000) i"
    server.store("pairs", f"SELECT a, b, polytope(a) AS p, polytope(b) AS q FROM ({octagons}) t")
    yield duel(
        server,
        "20,000 intersections of two octagons",
        "SELECT sum(polytope_area(polytope_intersection(p, q))) FROM pairs",
        "PostGIS",
        "SELECT sum(ST_Area(ST_Intersection(a, b))) FROM pairs",
    )


def row_by_row(server: Server) -> Table:
    """These use the tables of `plane`."""
    turned = "polytope_transform(shape, '{{0.6,-0.8},{0.8,0.6}}')", "ST_Affine(geom, 0.6, -0.8, 0.8, 0.6, 0, 0)"
    questions = [
        ("Areas", "polytope_area(shape)", "ST_Area(geom)", 1e-6),
        ("Centroids", "(polytope_centroid(shape))[2]", "ST_Y(ST_Centroid(geom))", 1e-6),
        ("Hulls", "polytope_area(polytope_hull(shape))", "ST_Area(ST_ConvexHull(geom))", 1e-6),
        ("Buffers", "polytope_area(polytope_buffer(shape, 50))", "ST_Area(ST_Buffer(geom, 50, 5))", 1e-2),
        ("Setbacks", "polytope_area(polytope_buffer(shape, -50))", "ST_Area(ST_Buffer(geom, -50, 5))", 1e-2),
        ("WKB", "sign(length(polytope_wkb(shape)))", "sign(length(ST_AsEWKB(geom)))", 1e-6),
        ("Boundaries", "(polytope_lo(polytope_boundary(shape)))[2]", "ST_YMin(ST_Boundary(geom))", 1e-6),
        ("A rotation", f"(polytope_lo({turned[0]}))[2]", f"ST_YMin({turned[1]})", 1e-6),
    ]
    for work, ours, theirs, tolerance in questions:
        query, peer = f"SELECT sum({ours}) FROM blocks_shapes", f"SELECT sum({theirs}) FROM blocks"
        yield duel(server, f"{work} of the blocks", query, "PostGIS", peer, tolerance)

    apart = "SELECT sum({}) FROM {table} a JOIN {table} b ON b.id = a.id + 7".format
    ours, theirs = (
        apart("a.shape <-> b.shape", table="blocks_shapes"),
        apart("ST_Distance(a.geom, b.geom)", table="blocks"),
    )
    yield duel(server, "Distances between pairs of the blocks", ours, "PostGIS", theirs)

    def index(table: str, column: str) -> Job:
        def build() -> float:
            server.run(f"CREATE INDEX built ON {table} USING gist ({column}); DROP INDEX built")
            return 1

        return build

    built, by_peer = server.race(index("points_shapes", "shape"), index("points", "geom"))
    yield row("An index on the points", built, "PostGIS", by_peer)


def time(server: Server) -> Table:
    noise = "(abs(hashint4(id * 5 + {})) % 1000000 / 1e6::float8)".format
    place = f"ST_Point(900 * {noise(0)}, 900 * {noise(1)})"
    moment = f"timestamptz '2030-01-01' + {noise(2)} * interval '1 day'"
    server.store(
        "zones",
        f"""SELECT id, ST_Buffer({place}, 40, 2) AS geom, 700 * {noise(3)} AS floor,
                   tstzrange({moment}, {moment} + '6 h', '[]') AS period FROM generate_series(1, 2000) id""",
    )
    server.run("CREATE INDEX ON zones USING gist (geom, period)")
    fixes = f"SELECT id, {place} AS geom, 900 * {noise(3)} AS z, {moment} AS t FROM generate_series(2001, 22000) id"
    server.store("fixes", fixes)
    add_shape(server, "zones", "polytope_during(polytope_extrude(polytope(geom), floor, floor + 300), period)")
    add_shape(server, "fixes", "polytope_during(polytope_point(ST_X(geom), ST_Y(geom), z), tstzrange(t, t, '[]'))")
    yield duel(
        server,
        "20,000 positions in 2,000 zones in 4D",
        "SELECT count(*) FROM fixes_shapes f JOIN zones_shapes z ON z.shape && f.shape",
        "PostGIS with ranges",
        """SELECT count(*) FROM fixes f JOIN zones z
           ON ST_Intersects(z.geom, f.geom) AND z.period @> f.t AND f.z BETWEEN floor AND floor + 300""",
    )
    report = f"""ST_MakePointM(9000 * {noise(0)} + 40 * i * sin(id) + 300 * sin(i / 9. + id),
                               9000 * {noise(1)} + 40 * i * cos(id), 1.9e9 + 60 * i + id % 60)"""
    lines = f"""SELECT id, ST_MakeLine({report} ORDER BY i) AS geom
                FROM generate_series(1, 150) id, generate_series(0, 200) i GROUP BY id"""
    server.store("ships", lines)
    add_shape(server, "ships", "polytope_track(geom)")
    yield duel(
        server,
        "Closest approaches of 150 tracks of 200 legs",
        "SELECT sum(a.shape <-> b.shape) FROM ships_shapes a JOIN ships_shapes b ON a.id < b.id",
        "`ST_DistanceCPA`",
        "SELECT sum(ST_DistanceCPA(a.geom, b.geom)) FROM ships a JOIN ships b ON a.id < b.id",
    )
    times = "generate_series(1.9e9 + 100, 1.9e9 + 11000, 333) t"
    yield duel(
        server,
        "Their positions at 33 times",
        f"SELECT sum((polytope_lo(polytope_at(shape, to_timestamp(t))))[1]) FROM ships_shapes, {times}",
        "`ST_LocateAlong`",
        f"SELECT sum(ST_XMin(ST_LocateAlong(geom, t))) FROM ships, {times}",
    )


def lumps(server: Server, count: int) -> list[Any]:
    """Convex solids of about 60 faces, as the table lumps and for Manifold."""
    rng = np.random.default_rng(1)
    around = rng.normal(size=(count, 32, 3))
    corners = around / np.linalg.norm(around, axis=2, keepdims=True) + rng.uniform(0, 20, (count, 1, 3))
    rows = ((number, point.tolist()) for number, own in enumerate(corners) for point in own)
    server.copy("corners", "id int, coords float8[]", rows)
    hulls = """SELECT id, polytope_hull(polytope_union(polytope_point(VARIADIC coords))) AS shape FROM corners
               GROUP BY id"""
    server.store("lumps", hulls)
    server.run("CREATE INDEX ON lumps USING gist (shape)")
    return [manifold3d.Manifold.hull_points(own) for own in corners]


def solids(server: Server) -> Table:
    bodies = lumps(server, 300)
    boxes = np.array([body.bounding_box() for body in bodies])

    def gaps() -> float:
        near = ((boxes[:, None, :3] <= boxes[:, 3:] + 0.5) & (boxes[:, None, 3:] >= boxes[:, :3] - 0.5)).all(2)
        found = (bodies[i].min_gap(bodies[j], 0.5) for i, j in np.argwhere(np.triu(near, 1)))
        return float(sum(gap for gap in found if gap < 0.5))

    clearances = """SELECT sum(a.shape <-> b.shape)
                    FROM lumps a JOIN lumps b ON a.id < b.id AND polytope_dwithin(a.shape, b.shape, 0.5)"""
    yield duel(server, "Clearances below 0.5 among 300 solids", clearances, "Manifold's `min_gap`", gaps, 1e-4)

    def clashes() -> float:
        near = ((boxes[:, None, :3] <= boxes[:, 3:]) & (boxes[:, None, 3:] >= boxes[:, :3])).all(2)
        return sum(not (bodies[i] ^ bodies[j]).is_empty() for i, j in np.argwhere(np.triu(near, 1)))

    joined = "SELECT count(*) FROM lumps a JOIN lumps b ON a.id < b.id AND a.shape &&+ b.shape"
    yield duel(server, "Clashes among them", joined, "Manifold", clashes)

    def sections() -> float:
        return float(sum(body.slice(z + 0.1).area() for body in bodies for z in range(21)))

    sliced = "SELECT sum(polytope_area(polytope_slice(shape, 3, z + 0.1))) FROM lumps, generate_series(0, 20) z"
    yield duel(server, "Their sections at 21 levels", sliced, "Manifold", sections, 1e-5)

    server.run("CREATE EXTENSION postgis_sfcgal")
    pairs = """SELECT a.shape AS p, b.shape AS q, ST_MakeSolid(polytope_wkb(a.shape)::geometry) AS a,
                      ST_MakeSolid(polytope_wkb(b.shape)::geometry) AS b
               FROM lumps a JOIN lumps b ON a.id < b.id AND a.shape &&+ b.shape ORDER BY a.id, b.id LIMIT 10"""
    server.store("clashes", pairs)
    (ours,) = server.race("SELECT sum(polytope_volume(polytope_intersection(p, q))) FROM clashes")
    theirs = sfcgal(server, "SELECT sum(ST_Volume(ST_3DIntersection(a, b))) FROM clashes")
    if theirs.value is not None:
        agree(ours.value, theirs.value)
    yield row("Common volumes of 10 pairs of them", ours, "SFCGAL" + ", stopped" * (theirs.value is None), theirs)


def tube(server: Server) -> Table:
    """Manifold gets the ball that we take for the default error."""
    path = np.array([[10 * np.cos(i / 8), 10 * np.sin(i / 8), i / 4 + np.sin(i / 3)] for i in range(101)])
    corners = "SELECT coords FROM polytope_cells(polytope_buffer(polytope_point(0, 0, 0), 1)) WHERE dim = 0"
    ball = np.array([coords for (coords,) in server.run(corners)])
    ball = ball[ConvexHull(ball).vertices]

    def union_of_hulls() -> float:
        capsules = [
            manifold3d.Manifold.hull_points(np.vstack([ball + start, ball + end]))
            for start, end in itertools.pairwise(path)
        ]
        return float(manifold3d.Manifold.batch_boolean(capsules, manifold3d.OpType.Add).volume())

    line = ",".join(" ".join(map(str, point)) for point in path)
    buffer = f"SELECT polytope_volume(polytope_buffer('LINESTRING Z({line})', 1))"
    yield duel(server, "A buffer of a line of 100 segments in 3D", buffer, "Manifold, hulls", union_of_hulls, 1e-3)


def earthworks(server: Server) -> Table:
    """Manifold gets the closed solids under the two terrains, which it does not have to build."""
    count = 224
    x, y = np.meshgrid(np.arange(count + 1.0), np.arange(count + 1.0), indexing="ij")
    index = np.arange(x.size).reshape(x.shape)
    a, b, c, d = (own.ravel() for own in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    rim = np.concatenate([index[:-1, 0], index[-1, :-1], index[:0:-1, -1], index[0, :0:-1]])
    feet = x.size + np.arange(len(rim))
    centre = np.full(len(rim), feet[-1] + 1)
    after, next_feet = np.roll(rim, -1), np.roll(feet, -1)
    closing = [(after, rim, feet), (after, feet, next_feet), (next_feet, feet, centre)]
    closed = np.vstack([triangles, *(np.column_stack(own) for own in closing)])

    bodies = []
    tins = []
    for number, (margin, scale, phase) in enumerate([(0, 1, 0), (2.3, 0.98, 1.5)]):
        heights = 5 * np.sin(x / 17 + phase) * np.cos(y / 23) + 0.2 * np.sin(x * y + phase)
        top = np.column_stack([margin + scale * x.ravel(), margin + scale * y.ravel(), heights.ravel()])
        floor = np.vstack([top[rim], top.mean(0)]) * [1, 1, 0] - [0, 0, 20]
        bodies.append(manifold3d.Manifold(manifold3d.Mesh64(np.vstack([top, floor]), closed.astype(np.uint64))))
        rings = (",".join(" ".join(map(str, top[corner])) for corner in (*own, own[0])) for own in triangles)
        tins.append((number, "TIN Z(" + ",".join(f"(({ring}))" for ring in rings) + ")"))
    server.copy("terrains", "id int, shape polytope", tins)

    def fill() -> float:
        return float((bodies[1] - bodies[0]).volume())

    between = """SELECT polytope_volume(polytope_between(b.shape, a.shape))
                 FROM terrains a, terrains b WHERE (a.id, b.id) = (0, 1)"""
    yield duel(server, "The fill between two terrains of 100,000 triangles", between, "Manifold", fill)


def values(server: Server) -> Table:
    yield HEADER
    rows = [cells for group in (plane, row_by_row, time, solids, tube, earthworks) for cells in group(server)]
    yield from rows
    # SFCGAL is so much slower that it would swamp the mean.
    ratios = [float(ratio.removesuffix("x")) for _, _, peer, _, ratio in rows if not peer.startswith("SFCGAL")]
    yield ["Geometric mean, without SFCGAL", "", "", "", f"{statistics.geometric_mean(ratios):.2g}x"]
