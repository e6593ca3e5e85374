"""Writes the library's table of SRIDs from the spatial_ref_sys of the installed PostGIS."""

import collections
import itertools
import pathlib
import re
import textwrap
from collections.abc import Iterable, Iterator

from cluster import Cluster

TABLE = pathlib.Path(__file__).parent.parent / "crates/cells/src/complex/srid/table.txt"
HEADER = """\
# Written by scripts/srid_table.py from the table spatial_ref_sys of PostGIS {version}, whose entries come from the
# EPSG Geodetic Parameter Dataset of the IOGP and from Esri's projection engine.
#
# degrees RADIUS INVERSE_FLATTENING: systems of longitude and latitude on that ellipsoid. A sphere has 0.
# other: projected and geocentric systems, and those whose angles are no degrees.
# compound: each compound system, and after = its horizontal part.
"""
ELLIPSOID = re.compile(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",([\d.]+),([\d.]+)')
# The horizontal part of a compound system ends with its code, just before the vertical part.
HORIZONTAL_PART = re.compile(r'AUTHORITY\["\w+","(\d+)"\]\],VERT_CS')
# WKT gives the unit of angles in radians.
DEGREE = re.compile(r'UNIT\["[^"]*",0\.01745')


def runs(srids: list[int]) -> Iterator[str]:
    """Abbreviates consecutive numbers as FIRST-LAST."""
    for _, group in itertools.groupby(enumerate(srids), lambda pair: pair[1] - pair[0]):
        first, *rest = (srid for _, srid in group)
        yield f"{first}-{rest[-1]}" if rest else str(first)


def lines(head: str, items: Iterable[str]) -> str:
    indent = f"{head}: "
    return textwrap.fill(" ".join(items), 120, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def main() -> None:
    with Cluster() as cluster:
        cluster.tool("psql", "-Xc", "CREATE EXTENSION postgis")
        version = cluster.tool("psql", "-XAtc", "SELECT postgis_lib_version()").strip()
        rows = cluster.tool("psql", "-XAtc", "SELECT srid, proj4text, srtext FROM spatial_ref_sys ORDER BY srid")
    by_kind = collections.defaultdict(list)
    compounds = []
    for row in rows.splitlines():
        srid, proj, wkt = row.split("|", 2)
        ellipsoid = ELLIPSOID.search(wkt) if "+proj=longlat" in proj and DEGREE.search(wkt) else None
        by_kind[f"degrees {ellipsoid[1]} {ellipsoid[2]}" if ellipsoid else "other"].append(int(srid))
        if horizontal := HORIZONTAL_PART.search(wkt):
            compounds.append(f"{srid}={horizontal[1]}")
    body = [lines(kind, runs(srids)) for kind, srids in sorted(by_kind.items())] + [lines("compound", compounds)]
    TABLE.write_text(HEADER.format(version=version) + "\n".join(body) + "\n")


if __name__ == "__main__":
    main()
