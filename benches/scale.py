"""How time and memory grow with the input."""

from collections.abc import Callable

from . import data
from .server import Server, Table, agree


def growth(server: Server) -> Table:
    yield ["Polygons in each layer", "Input and output cells", "Run", "Bytes a cell", "Time", "Memory"]
    previous = None
    for count in 10_000, 100_000, 1_000_000:
        server.store("a", data.squares(count))
        server.store("b", data.squares(count, 0.37, 1e-3))
        (run,) = server.race("SELECT max(cell) FROM complex_overlay('a', 'b', dims => '{2}')", rounds=2)
        cells, megabytes = run.value + 2 * (2 * round(count**0.5) + 1) ** 2, run.megabytes or 0
        factors = [f"{run.seconds / previous[0]:.1f}x", f"{megabytes / previous[1]:.1f}x"] if previous else ["", ""]
        yield [f"{count:,}", f"{cells:,}", str(run), f"{megabytes * 2**20 / cells:.0f}", *factors]
        previous = run.seconds, megabytes


def rings(count: int, corners: str) -> str:
    points = ", ".join(f"ST_MakePoint({corner})" for corner in [*corners.split(";"), corners.split(";")[0]])
    return (
        f"SELECT i AS id, ST_MakePolygon(ST_MakeLine(ARRAY[{points}])) AS geom FROM generate_series(0, {count - 1}) i"
    )


def coast(count: int) -> list[str]:
    angle = f"2 * pi() * (i % {count}) / {count}"
    radius = f"(140 + 9 * sin(60 * {angle}) + sin(3000 * {angle}) / 5)"
    ring = f"ST_MakeLine(ST_MakePoint({radius} * cos({angle}), {radius} * sin({angle})) ORDER BY i)"
    side = round((count / 10) ** 0.5)
    x, y = f"{320 / side} * (i / {side} + {{}}) - 160", f"{320 / side} * (i % {side} + {{}}) - 160"
    small = ";".join(f"{x.format(dx)}, {y.format(dy)}" for dx, dy in ((0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5)))
    return [f"SELECT ST_MakePolygon({ring}) AS geom FROM generate_series(0, {count}) i", rings(side * side, small)]


def fan(count: int) -> list[str]:
    rim = f"cos(2 * pi() * ((i + {{0}}) % {count}) / {count}), sin(2 * pi() * ((i + {{0}}) % {count}) / {count})"
    return [rings(count, f"0, 0;{rim.format(0)};{rim.format(1)}")] * 2


def strips(count: int) -> list[str]:
    far = 3 * count
    return [
        rings(count, f"i + {s}, {s};i + {s + 1}, {s};i + {far + s + 1}, {far};i + {far + s}, {far}") for s in (0, 0.25)
    ]


def mesh(count: int) -> list[str]:
    return [f"SELECT * FROM complex_from_mesh('{data.bumpy_ring(round((count / 2) ** 0.5), 0)}')"] * 2


TRAPS: list[tuple[str, int, Callable[[int], list[str]]]] = [
    ("One polygon of 1,000,000 vertices against 100,000 small ones", 1_000_000, coast),
    ("A layer of 100,000 polygons against itself", 100_000, lambda count: [data.squares(count)] * 2),
    ("A vertex shared by 10,000 cells, against itself", 10_000, fan),
    ("Two layers of 10,000 long diagonal strips", 10_000, strips),
    ("A mesh of 100,000 triangles against a copy", 100_000, mesh),
]


def traps(server: Server) -> Table:
    yield ["Work", "Run", "Against a quarter of the size"]
    for name, count, make in TRAPS:
        runs = []
        for size in count // 4, count:
            for table, query in zip("ab", make(size), strict=True):
                server.store(table, query)
            runs += server.race("SELECT count(*) FROM complex_overlay('a', 'b', 'union', '{2,3}')", rounds=2)
        yield [f"Union: {name[0].lower()}{name[1:]}", str(runs[1]), f"{runs[1].seconds / runs[0].seconds:.1f}x"]
    check = "SELECT count(*) FROM complex_from_mesh('{}')".format
    small, large = server.race(check(needles(5_000)), check(needles(20_000)), rounds=2)
    yield ["Reading a tilted needle of 20,000 triangles", str(large), f"{large.seconds / small.seconds:.1f}x"]


def needles(count: int) -> str:
    """A long, thin pyramid that lies askew, as OBJ. Its sides are two fans from one apex."""
    corners = [(8 * (i // 2), 0, i % 2) for i in range(count // 2)] + [(-8, 1, 0.5)]
    apex, lines = len(corners), []
    for x, y, z in corners:
        lines.append(f"v {0.8 * x - 0.6 * y} {0.48 * x + 0.64 * y - 0.6 * z} {0.36 * x + 0.48 * y + 0.8 * z}")
    for i in range(1, apex - 2, 2):
        lines += [f"f {i} {i + 2} {i + 3} {i + 1}", f"f {apex} {i + 2} {i}", f"f {apex} {i + 1} {i + 3}"]
    return "\n".join([*lines, f"f {apex} 1 2", f"f {apex} {apex - 1} {apex - 2}"])


def job(server: Server) -> Table:
    yield ["Polygons in each layer", "Rows written", "First run", "A refresh with 1% moved", "Of the first run"]
    for count in 200_000, 2_000_000:
        for table, shift in ("a", 0.0), ("b", 0.5):
            server.store(table, data.squares(count, shift))
            server.run(f"ALTER TABLE {table} ADD PRIMARY KEY (id); CREATE INDEX ON {table} USING gist (geom)")
        call = f"CALL complex_pieces_into('out{count}', 'a', 'b', with_wkb => true, refresh => true)"
        (first,) = server.race(call, rounds=1)
        ((rows, area),) = server.run(f"SELECT count(*), sum(measure) FROM out{count}")
        agree(area, (round(count**0.5) - 0.5) ** 2, 1e-9)
        server.run("UPDATE a SET geom = ST_Translate(geom, 0.2, 0.1) WHERE id % 101 = 0")
        (again,) = server.race(call, rounds=1)
        totals = (f"SELECT sum(measure) FROM {rows}" for rows in (f"out{count}", "complex_pieces('a', 'b')"))
        ((refreshed,),), ((fresh,),) = map(server.run, totals)
        agree(refreshed, fresh, 1e-9)
        server.run(f"DROP TABLE out{count}")
        yield [f"{count:,}", f"{rows:,}", str(first), str(again), f"{again.seconds / first.seconds:.2f}"]
