"""Races on the map."""

from typing import Any

import numpy as np
import shapely

from . import data
from .libraries import Duck, clipper_areas, i_overlay, near_pairs, shapes_of, wkb_of
from .race import HEADER, against, row
from .server import Job, Server, Table, agree

JOINED_AREAS = """
    SELECT sum(ST_Area(CASE WHEN ST_Covers(p.geom, b.geom) THEN b.geom ELSE ST_Intersection(b.geom, p.geom) END))
    FROM precincts p JOIN blocks b ON ST_Intersects(p.geom, b.geom)"""


def cells(server: Server) -> Table:
    data.census(server)
    yield HEADER
    ours, theirs = server.race(
        "SELECT sum(measure) FROM complex_overlay('blocks', 'precincts', dims => '{2}')",
        JOINED_AREAS,
    )
    agree(ours.value, theirs.value)
    yield row("`complex_overlay`: areas of blocks x precincts", ours, "PostGIS join", theirs)
    ours, theirs = server.race(
        """SELECT count(wkb) FROM complex_overlay('blocks', 'precincts', 'union', '{2}', components => true,
           with_wkb => true)""",
        """SELECT ST_NumGeometries(ST_Polygonize(g))
           FROM (SELECT ST_UnaryUnion(ST_Collect(ST_Force2D(ST_Boundary(geom))))
           FROM (SELECT geom FROM blocks UNION ALL SELECT geom FROM precincts) t) noded (g)""",
    )
    # Polygonizing also fills the gaps.
    agree(ours.value, theirs.value, 0.02)
    yield row("`complex_overlay`: their union as polygons", ours, "PostGIS node and polygonize", theirs)


def pieces(server: Server) -> Table:
    data.census(server)
    data.points_in_blocks(server, 500_000)
    blocks, precincts = shapes_of(server, "blocks"), shapes_of(server, "precincts")
    duck = Duck(server, "blocks", "precincts", "points")
    pairs = [(i, len(blocks) + j) for i, j in near_pairs(blocks, precincts)]
    yield HEADER
    yield from against(
        server,
        "`complex_pieces`: blocks x precincts",
        "complex_pieces('blocks', 'precincts')",
        {
            "PostGIS join": JOINED_AREAS,
            "DuckDB": duck.query(JOINED_AREAS),
            "Clipper2": clipper_areas(blocks, precincts),
            "i_overlay, given the pairs": i_overlay("intersect", [*blocks, *precincts], pairs),
        },
    )
    count = "SELECT count(*) FROM blocks b JOIN points p ON ST_Intersects(b.geom, p.geom)"
    layers = wkb_of(server, "points"), wkb_of(server, "blocks")

    def by_shapely() -> int:
        return len(shapely.STRtree(shapely.from_wkb(layers[0])).query(shapely.from_wkb(layers[1]), "intersects")[0])

    peers: dict[str, Job] = {"PostGIS join": count, "DuckDB": duck.query(count), "shapely, from WKB": by_shapely}
    yield from against(server, "500,000 points x blocks", "complex_pieces('points', 'blocks')", peers)
    one = "complex_pieces('blocks', 'SELECT * FROM precincts WHERE id = 100')"
    yield from against(server, "The blocks x one precinct", one, {"PostGIS join": f"{JOINED_AREAS} WHERE p.id = 100"})


def unions(server: Server) -> Table:
    data.census(server)
    data.discs(server)
    duck, discs = Duck(server, "blocks", "discs"), shapes_of(server, "discs")
    keys = np.array([key // 50 for (key,) in server.run("SELECT id FROM blocks ORDER BY id")])
    blocks = shapes_of(server, "blocks")
    groups = [blocks[keys == key] for key in np.unique(keys)]
    areas = "SELECT sum(area) FROM (SELECT ST_Area({}(geom)) AS area FROM blocks GROUP BY floor(id / 50)) t".format
    yield HEADER
    yield from against(
        server,
        "`complex_dissolve`: blocks in groups of 50",
        "complex_dissolve('SELECT id / 50 AS feature, geom FROM blocks')",
        {
            "PostGIS": areas("ST_Union"),
            "DuckDB": duck.query(areas("ST_Union_Agg")),
            "i_overlay": i_overlay("self", groups, [(i, i) for i in range(len(groups))]),
        },
    )
    area = "SELECT ST_Area({}(geom)) FROM discs".format
    yield from against(
        server,
        "A disc around each block, as one",
        "complex_dissolve('SELECT 1 AS feature, geom FROM discs')",
        {
            "PostGIS": area("ST_Union"),
            "DuckDB": duck.query(area("ST_Union_Agg")),
            "i_overlay": i_overlay("self", [discs], [(0, 0)]),
        },
    )
    yield from erasing(server)
    yield from cleaning(server)


def erasing(server: Server) -> Table:
    data.pile_of_discs(server)
    shapes = [shapes_of(server, "town"), shapes_of(server, "pile")]
    rest = "SELECT ST_Area(ST_Difference(geom, (SELECT {}(geom) FROM pile))) FROM town".format
    yield from against(
        server,
        "A square less 1,600 discs, 35 deep",
        "complex_pieces('town', 'pile', 'difference')",
        {
            "PostGIS": rest("ST_Union"),
            "DuckDB": Duck(server, "town", "pile").query(rest("ST_Union_Agg")),
            "i_overlay": i_overlay("difference", shapes, [(0, 1)]),
        },
    )


def cleaning(server: Server) -> Table:
    data.shaken_blocks(server)
    layer = wkb_of(server, "shaken")

    def by_geos() -> Any:
        cleaned = shapely.coverage_clean(shapely.from_wkb(layer), gap_width=0.5, snapping_distance=0.5)
        shapely.to_wkb(cleaned)
        return shapely.area(cleaned).sum()

    # Two cleaners need not move the outline alike.
    peers = {"GEOS's coverage cleaner": by_geos}
    yield from against(server, "`complex_clean`: shaken blocks", "complex_clean('shaken', 0.5)", peers, 1e-4)
