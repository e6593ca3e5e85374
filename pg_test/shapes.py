"""Sources and geometry as text."""

from psycopg.sql import Literal

CUBE_FACES = (0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)


def quote(value):
    return Literal(value).as_string()


def source(*wkts):
    """Geometry rows with the keys 1, 2 and so on."""
    rows = ", ".join(f"({key}, {quote(wkt)})" for key, wkt in enumerate(wkts, 1))
    return f"SELECT * FROM (VALUES {rows}) t (id, wkt)"


def call(function, *arguments):
    """The result of a function as a source."""
    return f"SELECT * FROM {function}({', '.join(map(quote, arguments))})"


def ring(points):
    return "(" + ",".join(" ".join(map(repr, point)) for point in [*points, points[0]]) + ")"


def polygon(*rings):
    return f"POLYGON({','.join(map(ring, rings))})"


def box(x0, y0, x1, y1):
    return polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def corners(lo, hi):
    return [tuple((lo, hi)[i >> axis & 1][axis] for axis in range(3)) for i in range(8)]


def faces(lo, hi):
    return [[corners(lo, hi)[i] for i in face] for face in CUBE_FACES]


def surface(polygons, kind="POLYHEDRALSURFACE Z"):
    return f"{kind} ({','.join(f'({ring(face)})' for face in polygons)})"


def cube(lo, hi):
    return surface(faces(lo, hi))


def grid(side, dx=0.0, dy=0.0, size=1.0):
    """A query for side x side squares as WKT."""
    return f"""SELECT i * {side} + j AS id, format('POLYGON((%1$s %2$s,%3$s %2$s,%3$s %4$s,%1$s %4$s,%1$s %2$s))',
                      i * {size} + {dx}, j * {size} + {dy}, (i + 1) * {size} + {dx}, (j + 1) * {size} + {dy}) AS wkt
               FROM generate_series(0, {side - 1}) i, generate_series(0, {side - 1}) j"""


def voronoi(seed, count):
    """A query for a PostGIS coverage of a square at map coordinates."""
    return f"""SELECT (d).path[1] AS id, ST_Intersection((d).geom, e) AS geom
               FROM ST_MakeEnvelope(446000, 84000, 447000, 85000, 28992) e,
                    ST_Dump(ST_VoronoiPolygons(ST_GeneratePoints(e, {count}, {seed}))) d"""


def random_geometry(rng):
    """On a grid, and along its lines or diagonals, so that every crossing is a float and PostGIS is exact."""

    def point():
        return rng.randrange(0, 9, 2), rng.randrange(0, 9, 2)

    def line():
        points = [point()]
        for _ in range(rng.randint(1, 3)):
            dx, dy = rng.choice([(2, 0), (0, 2), (-4, 0), (0, -4), (-2, 0), (2, 2), (-4, 4)])
            points.append((points[-1][0] + dx, points[-1][1] + dy))
        return "(" + ",".join(f"{x} {y}" for x, y in points) + ")"

    def area():
        (x, y), size = point(), rng.choice([2, 4, 6])
        shell = [(x, y), (x + size, y), (x + size, y + size), (x, y + size)]
        hole = [(x + 2, y + 2), (x + 4, y + 2), (x + 4, y + 4), (x + 2, y + 4)]
        return polygon(shell, hole) if size == 6 else polygon(shell[: rng.choice([3, 4])])

    return rng.choice(
        [
            "POINT({} {})".format(*point()),
            "MULTIPOINT({} {},{} {})".format(*point(), *point()),
            f"LINESTRING{line()}",
            f"MULTILINESTRING({line()},{line()})",
            area(),
            f"MULTIPOLYGON({area()[7:]},{area()[7:]})",
        ]
    )


BOWTIE = "POLYGON((0 0,4 4,4 0,0 4,0 0))"
TRIANGLE_ROWS = [
    (1, [], [], [0, 0]),
    (2, [], [], [4, 0]),
    (3, [], [], [0, 3]),
    (4, [1, 2], [-1, 1], None),
    (5, [2, 3], [-1, 1], None),
    (6, [3, 1], [-1, 1], None),
    (7, [4, 5, 6], [1, 1, 1], None),
]


def cells(rows):
    """Cell rows from (cell, boundary, sigma, coords)."""

    def array(values):
        return quote(None if values is None else "{" + ",".join("NULL" if x is None else str(x) for x in values) + "}")

    row = "({}::int8, {}::int8[], {}::int[], {}::float8[])"
    values = ", ".join(row.format(quote(cell), *map(array, rest)) for cell, *rest in rows)
    return f"SELECT * FROM (VALUES {values}) t (cell, boundary, sigma, coords)"


def triangle_with(*changed):
    """The triangle, with these rows in the place of those with their ids."""
    return cells([row for row in TRIANGLE_ROWS if row[0] not in {row[0] for row in changed}] + list(changed))


def shaken(db, seed=5):
    """Stores a coverage as `sound`, and as `dirty` with vertices of each polygon's own, each moved by up to 0.07."""
    db.run(f"CREATE TABLE sound AS {voronoi(seed, 150)}")
    db.run(
        """CREATE TABLE dirty AS
           SELECT id, ST_SetSRID(ST_MakePolygon(ST_AddPoint(line, ST_StartPoint(line))), 28992) geom
           FROM (SELECT id, ST_MakeLine(ST_Translate((d).geom, sin(id * 7 + (d).path[2] * 3) / 20,
                                                     cos(id + (d).path[2] * 11) / 20) ORDER BY (d).path) AS line
                 FROM (SELECT id, ST_DumpPoints(ST_Segmentize(geom, 20 + id % 13)) AS d FROM sound) p
                 WHERE (d).path[2] > 1 GROUP BY id) l"""
    )
