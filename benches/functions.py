"""How the functions on features grow from 100,000 features to a million."""

from . import data
from .server import Server, Table

CALLS = {
    "complex_pieces": "('a', 'b')",
    "complex_dissolve": "('groups')",
    "complex_merge": "('groups')",
    "complex_clean": "('shrunk', 0.05)",
    "complex_overlaps": "('SELECT geom FROM a UNION ALL SELECT geom FROM b')",
    "complex_gaps": "('holed')",
    "complex_contacts": "('a', 0)",
    "complex_project": "('a', '{1}')",
    "complex_under": "('legs', 0)",
    "complex_hull": "('corners')",
    "complex_from_halfspaces": "('sides')",
    "complex_from_elements": "('elements', 'nodes')",
    "complex_from_tracks": "('reports')",
    "complex_as_glb": "('roofs')",
}


def prepare(server: Server, count: int) -> None:
    side = round(count**0.5)
    features = f"generate_series(0, {count - 1}) i"
    server.store("a", data.squares(count))
    server.store("b", data.squares(count, 0.37, 1e-3))
    server.run("CREATE INDEX ON a USING gist (geom); CREATE INDEX ON b USING gist (geom)")
    tables = {
        "groups": f"SELECT id / {side} / 7 * {side} + id % {side} / 7 AS feature, geom FROM a",
        "shrunk": "SELECT id, ST_Expand(geom, -0.001 * (1 + id % 7)) AS geom FROM a",
        "holed": f"SELECT * FROM a WHERE id / {side} % 4 > 0 OR id % {side} % 4 > 0",
        "legs": f"SELECT i AS id, ST_MakeLine(ST_Point(i, 1), ST_Point(i + 1, 2)) AS geom FROM {features}",
        "corners": f"SELECT i AS feature, i + k % 2 AS x, k / 2 AS y FROM {features}, generate_series(0, 3) k",
        "sides": f"""SELECT i AS feature, normal::float8[], bound FROM {features},
                     LATERAL (VALUES ('{{-1,0}}', -i), ('{{0,-1}}', 0), ('{{1,1}}', i + 1)) v (normal, bound)""",
        "nodes": f"SELECT i AS id, i / 2 AS x, i % 2 AS y FROM generate_series(0, {count + 1}) i",
        "elements": f"SELECT i AS id, ARRAY[i, i + 1, i + 2] AS nodes FROM {features}",
        "reports": f"SELECT i AS feature, i + t AS x, t % 2 AS y, t FROM {features}, generate_series(0, 2) t",
        "roofs": "SELECT id, ST_Force3D(geom, id % 9) AS geom FROM a",
    }
    for table, query in tables.items():
        server.store(table, query)


def growth(server: Server) -> Table:
    runs = []
    for count in 100_000, 1_000_000:
        prepare(server, count)
        statements = (f"SELECT count(*) FROM {function}{arguments}" for function, arguments in CALLS.items())
        runs.append([server.race(statement, rounds=1 if count > 100_000 else 2)[0] for statement in statements])
    yield ["Function", "100,000 features", "1,000,000", "Time", "Memory"]
    for function, small, large in zip(CALLS, *runs, strict=True):
        memory = (large.megabytes or 0) / (small.megabytes or 1)
        yield [f"`{function}`", str(small), str(large), f"{large.seconds / small.seconds:.1f}x", f"{memory:.1f}x"]
