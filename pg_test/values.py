"""Seeded values of the type polytope, and the same sets as cell rows."""

import itertools

from shapes import call, cube, quote


def brick(lo, hi):
    """An expression for a box in space."""
    return f"{quote(cube(lo, hi))}::polytope"


def draw_hulls(rng, n, size=3, dims=None):
    """The points of one convex set or a few. On a small grid, so that much touches, and of any dimension."""

    def hull():
        dim = rng.choice(dims or [n, n, *range(n + 1)])
        if rng.random() < 0.4:
            axes, lo = rng.sample(range(n), dim), [rng.randrange(size) for _ in range(n)]
            ranges = [(x, rng.randint(x + 1, size)) if axis in axes else (x,) for axis, x in enumerate(lo)]
            return list(itertools.product(*ranges))
        return [tuple(rng.randint(0, size) for _ in range(n)) for _ in range(dim + 1)]

    return [hull() for _ in range(rng.choice([1, 1, 2, 3 if n < 4 else 2]))]


def store_hulls(db, name, features):
    """Stores them as values, and in `name_cells` as cell rows, which the functions on layers make."""
    db.run(f"CREATE TABLE {name}_points (id int, part int, coords float8[])")
    with db.connection.cursor().copy(f"COPY {name}_points FROM STDIN") as copy:
        for key, hulls in enumerate(features):
            for part, points in enumerate(hulls):
                for point in points:
                    copy.write_row((key, part, list(map(float, point))))
    hulls = call("complex_hull", f"SELECT id || '/' || part AS feature, coords FROM {name}_points")
    db.run(f"""CREATE TABLE {name}_cells AS
               SELECT cell, boundary, sigma, coords, split_part(feature, '/', 1)::int AS feature FROM ({hulls}) h;
               CREATE TABLE {name} AS SELECT id, polytope_union(hull) AS shape FROM (
                 SELECT id, polytope_hull(polytope_union(polytope_point(VARIADIC coords))) AS hull
                 FROM {name}_points GROUP BY id, part) h GROUP BY id""")


def with_time(value):
    """An expression for a value whose last axis is taken for time. Only the text form can say that of any set."""
    return f"regexp_replace(({value})::text, '^POLYTOPE', 'POLYTOPE T')::polytope"


def receive(db, data):
    """Has the server read the binary form. Returns the value as text."""
    row = b"\0\1" + len(data).to_bytes(4, "big") + data
    db.run("CREATE TEMP TABLE IF NOT EXISTS received (shape polytope); DELETE FROM received")
    with db.connection.cursor().copy("COPY received FROM STDIN (FORMAT binary)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8) + row + b"\xff\xff")
    return db.one("SELECT shape::text FROM received")
