"""Longitude and latitude: values against PostGIS's geography, and layers against our own flat map."""

from . import data
from .race import HEADER, row
from .server import Server, Table
from .values import add_shape, duel


def noise(stream: int) -> str:
    return f"(abs(hashint4(id * 5 + {stream})) % 1000000 / 1e6::float8)"


def store_places(server: Server, table: str, shape: str, first: int, count: int) -> None:
    """Shapes around `place`, in a sea that the antimeridian crosses, as indexed geography and values."""
    place = f"ST_Point((355 + 10 * {noise(0)})::numeric % 360 - 180, 50 + 6 * {noise(1)})::geography"
    ids = f"generate_series({first}, {first + count - 1}) id"
    server.store(table, f"SELECT id, {shape} AS geom FROM (SELECT id, {place} AS place FROM {ids}) t")
    server.run(f"CREATE INDEX ON {table} USING gist (geom)")
    add_shape(server, table)


def values(server: Server) -> Table:
    store_places(server, "ships", "place", 1, 100_000)
    store_places(server, "buoys", "place", 200_000, 5_000)
    store_places(server, "fields", f"ST_Buffer(place, 300 + 700 * {noise(2)}, 4)", 300_000, 20_000)
    peer = "PostGIS geography"
    for work, table, metres in ("5,000 buoys", "buoys", 3000), ("20,000 fields", "fields", 500):
        yield duel(
            server,
            f"100,000 ships within {metres:,} m of {work}",
            f"""SELECT count(*) FROM {table}_shapes a
                JOIN ships_shapes s ON polytope_dwithin(a.shape, s.shape, {metres})""",
            peer,
            f"SELECT count(*) FROM {table} a JOIN ships s ON ST_DWithin(a.geom, s.geom, {metres})",
            1e-3,
        )
    # PostGIS orders by the distance on a sphere.
    yield duel(
        server,
        "The 5 nearest ships of each buoy",
        """SELECT sum(metres) FROM buoys_shapes b,
           LATERAL (SELECT s.shape <-> b.shape AS metres FROM ships_shapes s ORDER BY 1 LIMIT 5) n""",
        peer,
        """SELECT sum(metres) FROM buoys b,
           LATERAL (SELECT s.geom <-> b.geom AS metres FROM ships s ORDER BY 1 LIMIT 5) n""",
        5e-3,
    )
    areas = "SELECT sum(polytope_area(shape)) FROM fields_shapes"
    yield duel(server, "Areas of the fields", areas, peer, "SELECT sum(ST_Area(geom)) FROM fields", 1e-5)


def layers(server: Server) -> Table:
    data.census(server)
    data.points_in_blocks(server, 100_000)
    for table in "blocks", "precincts", "points":
        degrees = "ST_Transform(ST_SetSRID(geom, 2232), 4326)"
        server.store(f"{table}_degrees", f"SELECT id, {degrees} AS geom FROM {table}")
    calls = {
        "Blocks x precincts": "complex_pieces('blocks_degrees', 'precincts_degrees', {})",
        "100,000 points x blocks": "complex_pieces('points_degrees', 'blocks_degrees', {})",
        "Blocks dissolved in groups": "complex_dissolve('SELECT id % 200 AS feature, geom FROM blocks_degrees', {})",
    }
    for work, call in calls.items():
        queries = (
            f"SELECT sum(measure) FROM {call.format(f'ellipsoid => {is_globe}')}" for is_globe in ("true", "false")
        )
        on_globe, flat = server.race(*queries)
        yield row(work, on_globe, "ours on the flat map", flat)


def globe(server: Server) -> Table:
    yield HEADER
    yield from values(server)
    yield from layers(server)
