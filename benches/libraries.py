"""The peers for polygons that run outside the server. Each gets its input in memory, and returns a total area."""

import json
import pathlib
import subprocess
from collections.abc import Callable, Iterable
from typing import Any

import clipper2
import duckdb
import duckdb_extension_spatial
import numpy as np
import shapely

from .server import Run, Server

# An array of shapely's geometries.
Shapes = Any
I_OVERLAY = pathlib.Path(__file__).parent.parent / "target/i_overlay/release/i_overlay_peer"


def wkb_of(server: Server, table: str) -> list[bytes]:
    return [wkb for (wkb,) in server.run(f"SELECT ST_AsBinary(ST_Force2D(geom)) FROM {table} ORDER BY id")]


def shapes_of(server: Server, table: str) -> Shapes:
    return shapely.from_wkb(wkb_of(server, table))


def rings(shapes: Shapes) -> list[Any]:
    """With the inside on their left, and without the repeated corner."""
    oriented = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    return [shapely.get_coordinates(ring)[:-1] for ring in oriented]


def near_pairs(a: Shapes, b: Shapes) -> list[list[int]]:
    return list(shapely.STRtree(b).query(a).T.tolist())


def clipper_areas(a: Shapes, b: Shapes) -> Callable[[], float]:
    """Clipper2 takes integers, so the coordinates are put on a grid first."""
    origin, scale = shapely.total_bounds(a)[:2], 1e8
    x, y = ([[np.rint((ring - origin) * scale).astype(np.int64) for ring in rings(own)] for own in s] for s in (a, b))

    def run() -> float:
        pieces = (clipper2.intersect(x[i], y[j], clipper2.FillRule.NON_ZERO) for i, j in near_pairs(a, b))
        return float(sum(sum(map(clipper2.area, piece)) for piece in pieces) / scale**2)

    return run


def i_overlay(rule: str, shapes: Iterable[Shapes], pairs: Iterable[Iterable[int]]) -> Callable[[], Run]:
    """Applies a rule to each pair of shapes, or with the rule `self` unites the polygons of its first one."""
    paths = [[ring.tolist() for ring in rings(shape)] for shape in shapes]
    task = json.dumps([rule, paths, [list(pair) for pair in pairs]])

    def run() -> Run:
        done = subprocess.run([I_OVERLAY], input=task, capture_output=True, text=True, check=True)
        return Run(*json.loads(done.stdout))

    return run


class Duck:
    """DuckDB on one thread, with copies of some of the server's tables."""

    def __init__(self, server: Server, *tables: str) -> None:
        (spatial,) = pathlib.Path(duckdb_extension_spatial.__path__[0]).rglob("spatial.duckdb_extension")
        self.connection = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
        self.connection.load_extension(str(spatial))
        for table in tables:
            rows = server.run(f"SELECT id, encode(ST_AsBinary(ST_Force2D(geom)), 'hex') FROM {table}")
            copy = server.cluster.folder / f"{table}.csv"
            copy.write_text("".join(f"{key},{wkb}\n" for key, wkb in rows))
            self.connection.execute(
                f"""CREATE TABLE {table} AS SELECT id, ST_GeomFromHEXWKB(wkb) AS geom
                    FROM read_csv(?, columns = {{id: 'int', wkb: 'text'}}, header = false, auto_detect = false)""",
                [str(copy)],
            )

    def query(self, sql: str) -> Callable[[], float]:
        return lambda: float(self.connection.execute(sql).fetchall()[0][0])
