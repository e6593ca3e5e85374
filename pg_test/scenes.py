"""Seeded layers, and every form in which a user may hold one."""

import dataclasses
import itertools

from shapes import faces, polygon, ring, surface

KINDS = "points", "lines", "polygons", "solids", "mix"


def draw_part(rng, kind, has_z, far):
    """On a small grid, so that much touches. One that is `far` meets nothing of the other layer."""

    def point(reach=7):
        return (rng.randrange(reach) + far, rng.randrange(reach), rng.randrange(3))[: 2 + has_z]

    tag = " Z" * has_z
    if kind == "points":
        return "POINT{}({})".format(tag, " ".join(map(str, point())))
    if kind == "lines":
        points = list({corner[:2]: corner for corner in (point() for _ in range(rng.randint(3, 4)))}.values())
        return f"LINESTRING{tag}{ring([*points, (far + 7, 7, 1)[: 2 + has_z]]).rsplit(',', 1)[0]})"
    (x, y, *z), size = point(4), rng.choice([1, 2, 3, 4])
    if kind == "solids":
        return surface(faces((x, y, *z), (x + size, y + rng.randint(1, 3), z[0] + 2)), "MULTIPOLYGON Z")
    square = [(0, 0), (size, 0), (size, size), (0, size)]
    rings = [square, [(1, 1), (2, 1), (2, 2)]] if size > 2 else [square[: rng.choice([3, 4])]]
    return polygon(*([(x + dx, y + dy, *z) for dx, dy in own] for own in rings)).replace("POLYGON", "POLYGON" + tag)


def draw_layer(rng, kind, z, far):
    """The parts of each feature. `z` says which have a Z: all, none, or all but the far one."""
    kinds = KINDS[: 3 + (z == "all")] if kind == "mix" else [kind]
    features = []
    for offset in 0, 0, 0, 0, far:
        has_z = z == "all" or z == "near" and not offset
        features.append([draw_part(rng, rng.choice(kinds), has_z, offset) for _ in range(rng.choice([1, 1, 2]))])
    return features


ENCODINGS = {
    "geometry": "geom",
    "wkb": "ST_AsEWKB(geom) AS wkb",
    "wkt": "ST_AsEWKT(geom) AS wkt",
    "geojson": "ST_AsGeoJSON(geom, 9, 2) AS geojson",
    "values": "polytope(geom) AS geom",
}


@dataclasses.dataclass(frozen=True)
class Form:
    encoding: str
    holder: str
    has_long_keys: bool
    # Whether each part of a feature has a row of its own.
    is_split: bool

    def create(self, db, name, rows):
        """Stores the rows (n, geom) of a query, and returns the source."""
        # Both sort alike, which `borders => 'once'` depends on.
        key = "'parcel of the northern district, number ' || n" if self.has_long_keys else "n"
        if not self.is_split:
            rows = f"""SELECT n, CASE count(*) WHEN 1 THEN min(geom::text)::geometry
                       ELSE ST_ForceCollection(ST_Collect(geom)) END AS geom FROM ({rows}) r GROUP BY n"""
        query = f"SELECT {key} AS feature, {ENCODINGS.get(self.encoding, 'geom')} FROM ({rows}) r"
        if self.encoding == "cells":
            query = f"SELECT * FROM complex_from_geometry($rows${query}$rows$)"
        db.run(f"CREATE TABLE {name} AS {query}")
        if self.holder.startswith("indexed"):
            db.run(f"CREATE INDEX ON {name} USING gist (geom)")
            if not self.is_split:
                db.run(f"ALTER TABLE {name} ADD PRIMARY KEY (feature)")
        if self.holder.endswith("view"):
            db.run(f"CREATE VIEW {name}_view AS TABLE {name}")
            return f"{name}_view"
        return f"SELECT * FROM {name} WHERE true; -- all of it" if self.holder.endswith("query") else name


def all_forms(rng):
    """Each encoding in each holder, and an indexed table in each way. The rest is drawn."""
    holders = "table", "view", "query"
    some = [
        *itertools.product([*ENCODINGS, "cells"], holders),
        ("geometry", "indexed view"),
        ("geometry", "indexed query"),
        ("values", "indexed"),
        ("values", "indexed view"),
    ]
    forms = [Form(encoding, holder, rng.random() < 0.5, rng.random() < 0.5) for encoding, holder in some]
    return forms + [Form("geometry", "indexed", *flags) for flags in itertools.product([False, True], repeat=2)]
