"""The inputs: real files if a folder was given, and else generated ones of about their size."""

import json
import math
import random
import subprocess
from typing import Any

import numpy as np

from .server import Server


def census(server: Server) -> None:
    """Makes the tables blocks and precincts, whose borders coincide."""
    if server.data:
        for table, name in ("blocks", "DenverCo_blocks.zip"), ("precincts", "DenverCo_precincts2016_orig.zip"):
            options = ["-nlt", "PROMOTE_TO_MULTI", "-select", "", "-lco", "GEOMETRY_NAME=geom", "-lco", "FID=id"]
            command = ["ogr2ogr", "PG:", f"/vsizip/{server.data / name}", "-f", "PostgreSQL", "-nln", table, *options]
            subprocess.run(command, env=server.cluster.environment, check=True)
    else:
        cells = """SELECT (d).path[1] AS id, ST_Intersection((d).geom, e) AS geom
                   FROM ST_MakeEnvelope(3100000, 1650000, 3200000, 1750000) e,
                        ST_Dump(ST_VoronoiPolygons(ST_GeneratePoints(e, {0}, {0}))) d"""
        dense = "ST_SnapToGrid(ST_Segmentize(geom, 230), 0.01)"
        server.store("blocks", f"SELECT id, ST_Buffer({dense}, 0) AS geom FROM ({cells.format(10000)}) t")
        server.store(
            "precincts",
            f"""SELECT p.id, ST_Union(b.geom) AS geom FROM ({cells.format(350)}) p
                JOIN blocks b ON ST_Contains(p.geom, ST_Centroid(b.geom)) GROUP BY 1""",
        )
        server.run("ALTER TABLE blocks ADD PRIMARY KEY (id); ALTER TABLE precincts ADD PRIMARY KEY (id)")
        server.run("CREATE INDEX ON blocks USING gist (geom); CREATE INDEX ON precincts USING gist (geom)")
    server.run("VACUUM ANALYZE")


def points_in_blocks(server: Server, count: int) -> None:
    """In no order, and as dense as the blocks."""
    server.run("CREATE TABLE centres AS SELECT row_number() OVER () AS n, ST_Centroid(geom) AS c FROM blocks")
    noise = "(abs(hashint8(i * 2 + {})) % 1000000 / 1000. - 500)".format
    server.store(
        "points",
        f"""SELECT i AS id, ST_Force2D(ST_Translate(c, {noise(0)}, {noise(1)})) AS geom
            FROM generate_series(1, {count}) i
            JOIN centres ON n = 1 + abs(hashint4(i)) % (SELECT count(*) FROM centres) ORDER BY i""",
    )
    server.run("ALTER TABLE points ADD PRIMARY KEY (id); CREATE INDEX ON points USING gist (geom)")


def discs(server: Server) -> None:
    server.store("discs", "SELECT id, ST_Buffer(ST_Centroid(geom), 300) AS geom FROM blocks")


def pile_of_discs(server: Server) -> None:
    """Makes the tables pile and town."""
    centre = "ST_Point(i * 7919 % 4001 / 100., i * 104729 % 3001 / 100.)"
    server.store("pile", f"SELECT i AS id, ST_Buffer({centre}, 3) AS geom FROM generate_series(1, 1600) i")
    server.store("town", "SELECT 1 AS id, ST_MakeEnvelope(-9, -9, 49, 39) AS geom")


def shaken_blocks(server: Server) -> None:
    """Each block is moved by up to 0.1 on each axis, so that no border matches."""
    shift = "(hashint8(id * 2 + {}) % 1000 / 10000.)".format
    server.store("shaken", f"SELECT id, ST_Translate(geom, {shift(0)}, {shift(1)}) AS geom FROM blocks")


def bumpy_ring(segments: int, tilt: float) -> str:
    """An OBJ torus of 2 x segments^2 triangles."""
    lines = []
    for i in range(segments):
        for j in range(segments):
            u, v = math.tau * i / segments, math.tau * j / segments
            r = 0.4 + 0.05 * math.sin(7 * u) * math.sin(5 * v)
            x, y, z = (1 + r * math.cos(v)) * math.cos(u), (1 + r * math.cos(v)) * math.sin(u), r * math.sin(v)
            y, z = y * math.cos(tilt) - z * math.sin(tilt), y * math.sin(tilt) + z * math.cos(tilt)
            lines.append(f"v {x + tilt / 3} {y} {z}")
            p, q, s, t = ((i + di) % segments * segments + (j + dj) % segments + 1 for di in (0, 1) for dj in (0, 1))
            lines += [f"f {p} {s} {t}", f"f {p} {t} {q}"]
    return "\n".join(lines)


def two_meshes(server: Server) -> list[str]:
    if server.data:
        return [(server.data / name).read_text() for name in ("bunny25k.obj", "cow25k.obj")]
    return [bumpy_ring(112, 0), bumpy_ring(112, 1)]


def arrays_of(obj: str) -> tuple[Any, Any]:
    """The vertices and the triangles of a mesh."""
    lines = [line.split() for line in obj.splitlines() if line.strip()]
    faces = [[int(corner.split("/")[0]) - 1 for corner in line[1:]] for line in lines if line[0] == "f"]
    return np.array([line[1:4] for line in lines if line[0] == "v"], float), np.array(faces, np.uint64)


def town(server: Server) -> str:
    """CityJSON with each building as a block at LoD 1.2, and with a sloping roof, bent by rounding, at LoD 2.2."""
    if server.data:
        return (server.data / "3dbag_5907.city.json").read_text()
    rng, objects = random.Random(1), {}
    vertices: list[list[int]] = []
    for number in range(444):
        corners = rng.randrange(12, 36)
        spokes = [(math.tau * i / corners, rng.uniform(4000, 6000)) for i in range(corners)]
        outline = [(r * math.cos(angle), r * math.sin(angle)) for angle, r in spokes]
        geometries = []
        for lod, slope in ("1.2", 0.0), ("2.2", 0.37):
            first = len(vertices)
            for top in False, True:
                for x, y in outline:
                    place = number % 21 * 13000 + x, number // 21 * 13000 + y, top * (8000 + slope * (x + y / 3))
                    vertices.append([round(coordinate) for coordinate in place])
            floor, roof = (list(range(first + k * corners, first + (k + 1) * corners)) for k in (0, 1))
            walls = [[[floor[i - 1], floor[i], roof[i], roof[i - 1]]] for i in range(corners)]
            geometries.append({"type": "Solid", "lod": lod, "boundaries": [[[floor[::-1]], [roof], *walls]]})
        objects[f"building-{number:03}"] = {"type": "Building", "geometry": geometries}
    transform = {"scale": [0.001] * 3, "translate": [84000.123, 446000.456, 0]}
    return json.dumps(
        {"type": "CityJSON", "version": "2.0", "transform": transform, "vertices": vertices, "CityObjects": objects}
    )


def squares(count: int, shift: float = 0.0, slant: float = 0.0) -> str:
    """A query for a coverage of about that many quadrilaterals."""
    side = round(math.sqrt(count))
    corners = ", ".join(
        f"""ST_MakePoint(446000 + {shift} + (i + {di}) + {slant} * (j + {dj}),
            84000 + {shift} + (j + {dj}) - {slant} * (i + {di}))"""
        for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    )
    return f"""SELECT i::int * {side} + j AS id, ST_MakePolygon(ST_MakeLine(ARRAY[{corners}])) AS geom
               FROM (SELECT generate_series(0, {side - 1})::float8) x (i), generate_series(0, {side - 1}) j"""
