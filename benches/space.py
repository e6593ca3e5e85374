"""Races with meshes and solids, and above three dimensions."""

import itertools
import math
import threading
import time
from typing import Any

import manifold3d
import medcoupling
import numpy as np
import psycopg
from scipy.spatial import ConvexHull, Delaunay, HalfspaceIntersection

from . import data
from .race import HEADER, against, row
from .server import Run, Server, Table, agree


def meshes(server: Server) -> Table:
    arrays = []
    for table, text in zip("ab", data.two_meshes(server), strict=True):
        server.store(table, "SELECT * FROM complex_from_mesh(%s)", text)
        arrays.append(data.arrays_of(text))

    def manifold() -> float:
        a, b = (manifold3d.Manifold(manifold3d.Mesh64(*mesh)) for mesh in arrays)
        return float((a ^ b).volume())

    query = "SELECT sum(measure) FROM complex_overlay('a', 'b', dims => '{3}', on_invalid => 'trust')"
    ours, theirs = server.race(query, manifold)
    agree(ours.value, theirs.value)
    yield HEADER
    yield row("Two meshes of 25,000 triangles, from tables", ours, "Manifold, in memory", theirs)


def sfcgal(server: Server, query: str, patience: float = 120) -> Run:
    """SFCGAL ignores statement_timeout, so the server is stopped under it. Then the time is a lower bound."""
    timer = threading.Timer(patience, server.cluster.stop)
    timer.start()
    try:
        return server.race(query, rounds=1)[0]
    except psycopg.OperationalError:
        timer.join()
        server.cluster.start()
        return Run(patience, None)
    finally:
        timer.cancel()


def city(server: Server) -> Table:
    server.run("CREATE EXTENSION postgis_sfcgal")
    server.store("document", "SELECT %s::jsonb AS doc", data.town(server))
    read = "SELECT c.* FROM document, complex_from_cityjson(doc, '{}', 'skip') c".format
    server.store("high", read("2.2"))
    server.store("low", read("1.2"))
    yield HEADER
    for (cell,) in server.run("SELECT cell FROM low WHERE dim = 3 ORDER BY feature LIMIT 2"):
        server.store("one", "SELECT * FROM complex_closure('low', ARRAY[%s])", cell)
        # Both get the same rounded solids.
        server.store("a", "SELECT wkb::geometry AS geom FROM complex_as_wkb('one') WHERE dim = 3")
        server.store("b", "SELECT ST_Translate(geom, 1, 0.5, 0.25) AS geom FROM a")
        ((faces,),) = server.run("SELECT ST_NumGeometries(geom) FROM a")
        (ours,) = server.race("SELECT sum(measure) FROM complex_overlay('a', 'b', dims => '{3}')", rounds=20)
        theirs = sfcgal(
            server, "SELECT ST_Volume(ST_3DIntersection(ST_MakeSolid(a.geom), ST_MakeSolid(b.geom))) FROM a, b"
        )
        if theirs.value is not None:
            agree(ours.value, theirs.value)
        peer = "SFCGAL, stopped" if theirs.value is None else "SFCGAL"
        yield row(f"A building of {faces} faces against a shifted copy", ours, peer, theirs)
    ours, reading = server.race(
        "SELECT sum(measure) FROM complex_overlay('high', 'low', dims => '{3}')",
        f"SELECT count(*) FROM ({read('2.2')} UNION ALL {read('1.2')}) t",
        rounds=3,
    )
    yield row("All buildings, LoD2.2 x LoD1.2", ours, "Reading both from CityJSON", reading)


def hypercubes(server: Server) -> Table:
    server.store(
        "plane",
        "SELECT * FROM complex_from_geometry(%s)",
        "SELECT ST_MakeEnvelope(i, j, i + 1, j + 1) FROM generate_series(-3, 2) i, generate_series(-3, 2) j",
    )
    server.store("a", "SELECT * FROM complex_product('plane', 'plane')")
    rotation = np.eye(4)
    for i, j, angle in (0, 1, 0.3), (1, 2, 0.5), (2, 3, 0.7), (0, 3, 0.2):
        step = np.eye(4)
        step[[i, i, j, j], [i, j, i, j]] = math.cos(angle), -math.sin(angle), math.sin(angle), math.cos(angle)
        rotation = step @ rotation
    server.store("b", "SELECT * FROM complex_transform('a', %s)", rotation.tolist())
    chosen = "ARRAY(SELECT cell FROM a WHERE dim = 4 ORDER BY md5(cell::text) LIMIT 8)"
    server.store("sample", f"SELECT * FROM complex_closure('a', {chosen})")
    server.store("far", "SELECT * FROM complex_transform('sample', %s, '{99,0,0,0}')", np.eye(4).tolist())
    volume = "SELECT sum(measure) FROM complex_overlay('{}', 'b', dims => '{{4}}')".format
    terms = "SELECT sum(coefficient * measure) FROM complex_overlay_terms('{}', 'b')".format
    ours, part, sample, fixed = server.race(volume("a"), volume("sample"), terms("sample"), terms("far"), rounds=1)
    agree(part.value, sample.value)
    # Reading and decomposing b is paid once; the rest grows with the common volume.
    whole = Run(fixed.seconds + (sample.seconds - fixed.seconds) * ours.value / part.value, None)
    yield HEADER
    yield row("Two grids of 6^4 cells, one rotated", ours, "complex_overlay_terms, scaled up from 8 cells", whole)


def element_mesh(server: Server, table: str, n: int, count: int, seed: int) -> Any:
    """Stores a Delaunay mesh of the unit cube, and returns the same for MEDCoupling."""
    nodes = np.vstack([list(itertools.product((0.0, 1.0), repeat=n)), np.random.default_rng(seed).random((count, n))])
    elements = Delaunay(nodes).simplices
    elements = elements[abs(np.linalg.det(nodes[elements[:, 1:]] - nodes[elements[:, :1]])) > 1e-14]
    server.copy("nodes", "id int, coords float8[]", enumerate(nodes.tolist()))
    server.copy("elements", "id int, nodes int[]", enumerate(elements.tolist()))
    server.store(table, "SELECT * FROM complex_from_elements('elements', 'nodes')")
    mesh = medcoupling.MEDCoupling1SGTUMesh(table, {2: medcoupling.NORM_TRI3, 3: medcoupling.NORM_TETRA4}[n])
    mesh.setCoords(medcoupling.DataArrayDouble(nodes.copy()))
    mesh.setNodalConnectivity(medcoupling.DataArrayInt(elements.ravel().tolist()))
    return mesh.buildUnstructured()


def remapping(server: Server, work: str, n: int, count: int) -> Table:
    a, b = element_mesh(server, "a", n, count, 1), element_mesh(server, "b", n, count, 2)

    def by_medcoupling() -> Run:
        remapper, start = medcoupling.MEDCouplingRemapper(), time.perf_counter()
        remapper.prepare(a, b, "P0P0")
        return Run(time.perf_counter() - start, remapper.getCrudeCSRMatrix().sum())

    yield from against(server, work, "complex_pieces('a', 'b')", {"MEDCoupling": by_medcoupling})


def convex(server: Server) -> Table:
    yield HEADER
    yield from remapping(server, "`complex_pieces`: two meshes of 50,000 triangles", 2, 25_000)
    yield from remapping(server, "Two meshes of 5,000 tetrahedra", 3, 800)
    # Each simplex has the origin inside, and each pair is then moved to a place of its own.
    both = [
        corners - corners.mean(1, keepdims=True) for corners in np.random.default_rng(1).normal(size=(2, 200, 5, 4))
    ]
    for table, simplices in zip("ab", both, strict=True):
        rows = ((i, (point + [100 * i, 0, 0, 0]).tolist()) for i, own in enumerate(simplices) for point in own)
        server.copy("corners", "feature int, coords float8[]", rows)
        server.store(table, "SELECT * FROM complex_hull('corners')")

    def common_volume(x: Any, y: Any) -> float:
        sides = np.vstack([ConvexHull(x).equations, ConvexHull(y).equations])
        return float(ConvexHull(HalfspaceIntersection(sides, np.zeros(4)).intersections, qhull_options="Qt Q12").volume)

    peers = {"Qhull, given the pairs": lambda: sum(map(common_volume, *both))}
    yield from against(server, "200 pairs of simplices in 4D", "complex_pieces('a', 'b')", peers)
