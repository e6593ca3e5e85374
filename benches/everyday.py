"""Everyday work that nothing was tuned for: one task of each kind, against its fastest peer, and the mean of all."""

import math
import statistics
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import manifold3d
import numpy as np
import shapely
from scipy.spatial import ConvexHull

from . import data
from .libraries import Shapes, wkb_of
from .race import HEADER, row
from .server import Job, Server, Table, agree

# What it is, our statement, and the peers by name. All give one number.
Task = tuple[str, str, Mapping[str, Job]]
# Vertices, and triangles.
Mesh = tuple[Any, Any]


def total(call: str) -> str:
    return f"SELECT sum(measure) FROM {call}"


def put(server: Server, table: str, wkbs: Any, srid: int = 0) -> None:
    rows = ((key, f"SRID={srid};{wkb.hex()}") for key, wkb in enumerate(wkbs))
    server.copy(table, "id int PRIMARY KEY, geom geometry", rows)
    server.run(f"CREATE INDEX ON {table} USING gist (geom); ANALYZE {table}")


def in_shapely(server: Server, work: Callable[..., Any], *tables: str) -> Job:
    """It starts from WKB, as we do."""
    layers = [wkb_of(server, table) for table in tables]
    return lambda: float(work(*map(shapely.from_wkb, layers)))


def clipped(small: Shapes, large: Shapes) -> Shapes:
    """What lies wholly inside is not clipped."""
    shapely.prepare(large)
    hosts, guests = shapely.STRtree(small).query(large, "intersects")
    pieces, crossing = small[guests], ~shapely.contains_properly(large[hosts], small[guests])
    pieces[crossing] = shapely.intersection(pieces[crossing], large[hosts][crossing])
    return pieces


def join(server: Server, work: str, small: str, large: str, measure: str, options: str = "") -> Task:
    in_postgis = f"""SELECT sum(ST_{measure}(CASE WHEN ST_Covers(l.geom, s.geom) THEN s.geom
                     ELSE ST_Intersection(s.geom, l.geom) END))
                     FROM {large} l JOIN {small} s ON ST_Intersects(l.geom, s.geom)"""
    by_tree = in_shapely(server, lambda x, y: getattr(shapely, measure)(clipped(x, y)).sum(), small, large)
    return work, total(f"complex_pieces('{small}', '{large}'{options})"), {"PostGIS": in_postgis, "shapely": by_tree}


def coast(corners: int, centre: Any, radius: float, seed: int) -> Any:
    """The corners of a ring with bays of every size."""
    rng, angles = np.random.default_rng(seed), np.linspace(0, math.tau, corners, endpoint=False)
    waves = sum(np.sin(3**level * angles + rng.uniform(0, 9)) / 2.4**level for level in range(1, 8))
    return centre + (radius * (1 + 0.4 * waves))[:, None] * np.stack([np.cos(angles), np.sin(angles)], 1)


def on_the_map(server: Server) -> Iterator[Task]:
    data.census(server)
    rng = np.random.default_rng(7)
    homes = shapely.get_coordinates(shapely.centroid(shapely.from_wkb(wkb_of(server, "blocks"))))
    centre, size = homes.mean(0), float(np.ptp(homes, axis=0).min())

    def trails(count: int) -> Any:
        steps = rng.normal(0, 60, (count, 1, 2)) + rng.normal(0, 15, (count, 16, 2))
        return shapely.linestrings(rng.choice(homes, count)[:, None] + steps.cumsum(1))

    shores = [coast(8000, centre + size * rng.uniform(-0.4, 0.4, 2), size / 12, seed) for seed in range(24)]
    lakes = shapely.polygons(shores, [[shapely.linearrings(coast(300, ring.mean(0), size / 90, 0))] for ring in shores])
    twisted = coast(60_000, centre, size, 1)
    for start in range(1000, 60_000, 5000):
        twisted[[start, start + 9]] = twisted[[start + 9, start]]
    layers = {
        "lakes": lakes,
        "roads": trails(8000),
        "rails": trails(8000),
        "flights": shapely.linestrings(rng.choice(homes, (150, 2)) + 0.5),
        "sites": shapely.buffer(shapely.points(rng.choice(homes, 2000) + 7), 400, quad_segs=3),
        "twisted": [shapely.Polygon(twisted)],
    }
    srid = server.run("SELECT ST_SRID(geom) FROM blocks LIMIT 1")[0][0]
    for table, shapes in layers.items():
        put(server, table, shapely.to_wkb(shapes), srid)
    server.store("most", "SELECT * FROM blocks WHERE id % 13 > 0")
    server.run("CREATE VIEW lots AS SELECT id AS feature, geom FROM blocks")

    yield join(server, "Blocks in precincts, as shapes", "blocks", "precincts", "area", ", with_wkb => true")
    yield join(server, "Blocks in 24 lakes of 8,000 corners", "blocks", "lakes", "area")
    yield join(server, "8,000 roads in precincts", "roads", "precincts", "length")
    yield join(server, "150 long lines over blocks", "flights", "blocks", "length")
    crossings = """SELECT sum(ST_NumGeometries(ST_Intersection(a.geom, b.geom)))
                   FROM roads a JOIN rails b ON ST_Intersects(a.geom, b.geom)"""
    yield "Crossings of 8,000 lines with 8,000", total("complex_pieces('roads', 'rails')"), {"PostGIS": crossings}
    erased = """SELECT sum(ST_Area(coalesce(ST_Difference(b.geom, u), b.geom))) FROM blocks b,
                LATERAL (SELECT ST_Union(s.geom) AS u FROM sites s WHERE ST_Intersects(b.geom, s.geom)) t"""
    yield "Blocks less 2,000 discs", total("complex_pieces('blocks', 'sites', 'difference')"), {"PostGIS": erased}
    yield (
        "200 calls, each with one disc against a view",
        total("sites, complex_pieces(geom::text, 'lots') WHERE id < 200"),
        {
            "PostGIS": """SELECT sum(ST_Area(ST_Intersection(s.geom, l.geom)))
                          FROM sites s JOIN lots l ON ST_Intersects(s.geom, l.geom) WHERE id < 200"""
        },
    )
    yield (
        "`complex_validate` of the lakes",
        "SELECT count(*) FROM complex_validate('lakes')",
        {"PostGIS": "SELECT count(*) FROM lakes WHERE NOT ST_IsValid(geom)"},
    )
    mended = in_shapely(server, lambda ring: shapely.make_valid(ring, method="structure")[0].area, "twisted")
    yield "Repair of 60,000 corners", total("complex_dissolve('twisted', on_invalid => 'repair')"), {"shapely": mended}

    def enclosed(blocks: Shapes) -> Any:
        land = shapely.get_parts(shapely.union_all(blocks))
        filled = shapely.union_all(shapely.polygonize(shapely.get_rings(land)).geoms)
        return filled.area - shapely.area(land).sum()

    yield (
        "`complex_gaps` of most blocks",
        total("complex_gaps('most')"),
        {"shapely": in_shapely(server, enclosed, "most")},
    )
    yield (
        "`complex_relate` of blocks and precincts",
        "SELECT count(*) FROM complex_relate('blocks', 'precincts') WHERE matrix LIKE '2%'",
        {
            "PostGIS": """SELECT count(*) FILTER (WHERE ST_Relate(b.geom, p.geom) LIKE '2%')
                          FROM precincts p JOIN blocks b ON ST_Intersects(p.geom, b.geom)"""
        },
    )


def tin(mesh: Mesh) -> bytes:
    """As WKB."""
    vertices, triangles = mesh
    head = b"\1" + np.array([1017, 1, 4], "<u4").tobytes()
    faces = (head + corners.tobytes() for corners in vertices[triangles[:, [0, 1, 2, 0]]].astype("<f8"))
    return b"\1" + np.array([1016, len(triangles)], "<u4").tobytes() + b"".join(faces)


def solid(mesh: Mesh) -> Any:
    return manifold3d.Manifold(manifold3d.Mesh64(*mesh))


def mesh_of(body: Any) -> Mesh:
    made = body.to_mesh64()
    return np.array(made.vert_properties), np.array(made.tri_verts, np.uint64)


def exported_volume(body: Any) -> Any:
    body.to_mesh64()
    return body.volume()


def in_space(server: Server) -> Iterator[Task]:
    rng = np.random.default_rng(8)
    ore, pit = map(data.arrays_of, data.two_meshes(server))
    lo, hi = ore[0].min(0), ore[0].max(0)
    samples = rng.uniform(lo, hi, (40_000, 3))
    bores = rng.uniform(lo, hi, (1500, 2, 3))
    bores[:, :, 2] = lo[2] - 0.1, hi[2] + 0.1
    pebble = mesh_of(manifold3d.Manifold.sphere(1, 20).scale((1, 0.8, 0.6)))
    pebbles = [(pebble[0] + place, pebble[1]) for place in rng.uniform(0, 8, (120, 3))]
    cloud = rng.standard_t(9, (100_000, 3))
    for table, meshes in ("ore", [ore]), ("pit", [pit]), ("pebbles", pebbles):
        put(server, table, map(tin, meshes))
    put(server, "samples", shapely.to_wkb(shapely.points(samples)))
    put(server, "bores", shapely.to_wkb(shapely.linestrings(bores)))
    server.copy("cloud", "x float8, y float8, z float8", cloud.tolist())

    def bored() -> Any:
        body = solid(ore)
        hits = (np.array([hit.position for hit in body.ray_cast(*bore)]).reshape(-1, 2, 3) for bore in bores.tolist())
        return sum(np.linalg.norm(np.diff(pairs, axis=1), axis=2).sum() for pairs in hits)

    def heap() -> Any:
        return exported_volume(manifold3d.Manifold.batch_boolean(list(map(solid, pebbles)), manifold3d.OpType.Add))

    jobs: list[tuple[str, str, Job]] = [
        (
            "40,000 points in a mesh",
            "complex_pieces('samples', 'ore')",
            lambda: np.count_nonzero(solid(ore).winding_number(samples)),
        ),
        ("1,500 bores through it", "complex_pieces('bores', 'ore')", bored),
        (
            "One mesh less another",
            "complex_pieces('ore', 'pit', 'difference')",
            lambda: (solid(ore) - solid(pit)).volume(),
        ),
        ("The union of 120 pebbles, as a shape", "complex_dissolve('SELECT 0 AS feature, geom FROM pebbles')", heap),
        (
            "The shadow of a mesh",
            "complex_dissolve($$SELECT * FROM complex_project('ore', '{1,2}')$$)",
            lambda: solid(ore).project().area(),
        ),
    ]
    for work, call, peer in jobs:
        yield work, total(call), {"Manifold": peer}
    corners = "SELECT count(*) FROM complex_hull('cloud') WHERE dim = 0"
    yield "The hull of 100,000 points", corners, {"Qhull": lambda: len(ConvexHull(cloud).vertices)}


def prism(footprint: Any, height: float) -> bytes:
    """As WKB. The floor and the roof are one polygon each."""
    shapes = shapely.get_rings(shapely.orient_polygons(shapely.remove_repeated_points(footprint)))
    rings = [shapely.get_coordinates(ring) for ring in shapes]

    def face(rings: list[Any]) -> bytes:
        paths = (np.uint32(len(ring)).tobytes() + np.asarray(ring, "<f8").tobytes() for ring in rings)
        return b"\1" + np.array([1003, len(rings)], "<u4").tobytes() + b"".join(paths)

    def at(z: float, ring: Any) -> Any:
        return np.insert(ring, 2, z, axis=1)

    faces = [face([at(0, ring[::-1]) for ring in rings]), face([at(height, ring) for ring in rings])]
    for ring in rings:
        low, high = at(0, ring), at(height, ring)
        faces += [face([wall]) for wall in np.stack([low[:-1], low[1:], high[1:], high[:-1], low[:-1]], 1)]
    return b"\1" + np.array([1015, len(faces)], "<u4").tobytes() + b"".join(faces)


def on_prisms(server: Server) -> Iterator[Task]:
    rng = np.random.default_rng(9)
    sites = 30 * np.mgrid[:60, :60].reshape(2, -1).T
    plans = shapely.polygons([coast(20, site, 9, seed) for seed, site in enumerate(sites)])
    heights = rng.uniform(5, 40, len(plans))
    sensors = shapely.points(rng.uniform(0, (1800, 1800, 40), (100_000, 3)))
    shore = coast(4000, np.zeros(2), 100, 3)
    boulder = manifold3d.Manifold.sphere(3, 8)
    boulders = [
        mesh_of(boulder.rotate(rng.uniform(0, 90, 3)).translate(rng.uniform(-1, 1, 3) * (130, 130, 2)))
        for _ in range(400)
    ]
    put(server, "houses", map(prism, plans, heights))
    put(server, "plans", shapely.to_wkb(plans))
    put(server, "sensors", shapely.to_wkb(sensors))
    put(server, "slab", [prism(shapely.Polygon(shore), 1.5)])
    put(server, "boulders", map(tin, boulders))

    sensors_with_z = shapely.to_wkb(sensors)

    def indoors(plans: Shapes) -> Any:
        sensors = shapely.from_wkb(sensors_with_z)
        hosts, guests = shapely.STRtree(sensors).query(plans, "contains")
        return np.count_nonzero(shapely.get_z(sensors[guests]) < heights[hosts])

    def pitted() -> Any:
        slab = manifold3d.Manifold.extrude(manifold3d.CrossSection([shore]), 1.5)
        return (slab - manifold3d.Manifold.batch_boolean(list(map(solid, boulders)), manifold3d.OpType.Add)).volume()

    by_plans = {"shapely, by footprint and height": in_shapely(server, indoors, "plans")}
    yield "100,000 points in 3,600 prisms", total("complex_pieces('sensors', 'houses')"), by_plans
    pits = total("complex_pieces('slab', 'boulders', 'difference')")
    yield "A slab of 4,000 corners less 400 boulders", pits, {"Manifold": pitted}


def everyday(server: Server) -> Table:
    yield HEADER
    ratios = []
    for tasks in on_the_map, in_space, on_prisms:
        for work, statement, peers in tasks(server):
            ours, *runs = server.race(statement, *peers.values(), rounds=3)
            for run in runs:
                agree(ours.value, run.value, 1e-5)
            peer, fastest = min(zip(peers, runs, strict=True), key=lambda pair: pair[1].seconds)
            ratios.append(fastest.seconds / ours.seconds)
            yield row(work, ours, peer, fastest)
    yield ["Geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.2g}x"]
