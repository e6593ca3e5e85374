"""What a tolerance costs, and the overlaps within one layer."""

from typing import Any

import numpy as np
import shapely

from . import data
from .libraries import wkb_of
from .race import HEADER, against, row
from .server import Server, Table, agree


def turned_building(server: Server) -> None:
    """Makes the tables walls and rooms, of six storeys. They only touch until they are turned and put on the map."""
    plan = "ST_Translate(ST_Rotate(g, 0.3), 691000, 5335000)"
    bays = "generate_series(0, 7) i, generate_series(0, 5) j, generate_series(0, 5) k"
    walls = (
        "ST_MakeEnvelope(i * 4, j * 5, i * 4 + 4, j * 5 + 0.2), ST_MakeEnvelope(i * 4, j * 5, i * 4 + 0.2, j * 5 + 5)"
    )
    rooms = "ST_MakeEnvelope(i * 4 + 0.2, j * 5 + 0.2, i * 4 + 4 + i % 2 * 0.1, j * 5 + 5)"
    for table, shapes in ("walls", walls), ("rooms", rooms):
        plans = f"""SELECT row_number() OVER () AS id, {plan} AS geom, 3 * k AS lo, 3 * k + 3 AS hi
                    FROM {bays}, unnest(ARRAY[{shapes}]) g"""
        solids = f"complex_as_wkb($a$SELECT * FROM complex_extrude($b${plans}$b$)$a$)"
        server.run(f"CREATE TABLE {table} AS SELECT feature, wkb FROM {solids} WHERE dim = 3")


def dirty(server: Server) -> Table:
    data.census(server)
    data.shaken_blocks(server)
    turned_building(server)
    yield HEADER
    for work, sources, tolerance in (
        ("blocks x precincts", "'blocks', 'precincts'", 0.5),
        ("shaken blocks x blocks", "'shaken', 'blocks'", 0.5),
        ("the walls of a turned building x its rooms", "'walls', 'rooms'", 0.01),
    ):
        total = f"SELECT sum(measure) FROM complex_pieces({sources}, 'identity', tolerance => {{}})"
        ours, plain = server.race(total.format(tolerance), total.format(0))
        agree(ours.value, plain.value, 1e-2)
        yield row(f"A tolerance: {work}", ours, "Ours without it", plain)

    data.discs(server)
    server.store("some_discs", "SELECT * FROM discs ORDER BY id LIMIT 3000")
    layer = wkb_of(server, "some_discs")

    def by_noding() -> Any:
        discs = shapely.from_wkb(layer)
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all(shapely.boundary(discs))]))
        covered = shapely.STRtree(shapely.point_on_surface(faces)).query(discs, "contains")[1]
        return shapely.area(faces[np.bincount(covered, minlength=len(faces)) > 1]).sum()

    peers = {"shapely, noding and polygonizing": by_noding}
    yield from against(server, "`complex_overlaps` of 3,000 discs", "complex_overlaps('some_discs')", peers)
