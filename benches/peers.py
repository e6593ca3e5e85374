"""Ours against a peer, on the same data, with the answers compared."""

import math
import threading

import manifold3d
import numpy as np
import psycopg

from . import data
from .server import Run, Server, Table, agree

HEADER = ["Work", "Ours", "Peer", "Its time", "Ratio"]
JOINED_AREAS = """
    SELECT sum(ST_Area(CASE WHEN ST_Covers(p.geom, b.geom) THEN b.geom ELSE ST_Intersection(b.geom, p.geom) END))
    FROM precincts p JOIN blocks b ON ST_Intersects(p.geom, b.geom)"""


def row(work: str, ours: Run, peer: str, theirs: Run) -> list[str]:
    ratio = theirs.seconds / ours.seconds
    return [work, str(ours), peer, str(theirs), f"{ratio:.2g}x" if ratio < 10 else f"{float(f'{ratio:.2g}'):,.0f}x"]


def plane(server: Server) -> Table:
    data.census(server)
    yield HEADER
    ours, theirs = server.race(
        "SELECT sum(measure) FROM complex_overlay('blocks', 'precincts', dims => '{2}')",
        JOINED_AREAS,
    )
    agree(ours.value, theirs.value)
    yield row("Areas of blocks x precincts", ours, "PostGIS join", theirs)
    ours, theirs = server.race(
        """SELECT count(wkb) FROM complex_overlay('blocks', 'precincts', 'union', '{2}', components => true,
           with_wkb => true)""",
        """SELECT ST_NumGeometries(ST_Polygonize(g))
           FROM (SELECT ST_UnaryUnion(ST_Collect(ST_Force2D(ST_Boundary(geom))))
           FROM (SELECT geom FROM blocks UNION ALL SELECT geom FROM precincts) t) noded (g)""",
    )
    # Polygonizing also fills the gaps.
    agree(ours.value, theirs.value, 0.02)
    yield row("Their union as polygons", ours, "PostGIS node and polygonize", theirs)


def features(server: Server) -> Table:
    data.census(server)
    server.store(
        "discs",
        """SELECT i AS id, ST_Buffer(ST_Point(i * 7919 % 4001 / 100., i * 104729 % 3001 / 100.), 3) AS geom
           FROM generate_series(1, 1600) i""",
    )
    groups = "SELECT id / 50 AS feature, geom FROM blocks"
    races = [
        ("Pieces of blocks x precincts", "complex_pieces('blocks', 'precincts')", "PostGIS join", JOINED_AREAS),
        (
            "Blocks dissolved in groups of 50",
            f"complex_dissolve('{groups}')",
            "ST_Union",
            f"SELECT sum(area) FROM (SELECT ST_Area(ST_Union(geom)) AS area FROM ({groups}) g GROUP BY feature) t",
        ),
        (
            "The union of 1,600 discs",
            "complex_dissolve('SELECT 1 AS feature, geom FROM discs')",
            "ST_Union",
            "SELECT ST_Area(ST_Union(geom)) FROM discs",
        ),
    ]
    yield HEADER
    for work, call, peer, query in races:
        ours, theirs = server.race(f"SELECT sum(measure) FROM {call}", query)
        agree(ours.value, theirs.value)
        yield row(work, ours, peer, theirs)


def meshes(server: Server) -> Table:
    arrays = []
    for table, text in zip("ab", data.two_meshes(server), strict=True):
        server.store(table, "SELECT * FROM complex_from_mesh(%s)", text)
        lines = [line.split() for line in text.splitlines() if line.strip()]
        faces = [[int(corner.split("/")[0]) - 1 for corner in line[1:]] for line in lines if line[0] == "f"]
        arrays.append((np.array([line[1:4] for line in lines if line[0] == "v"], float), np.array(faces, np.uint64)))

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
