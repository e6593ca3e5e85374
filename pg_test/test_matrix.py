"""One scene gives the same rows whatever its form, for every mode and argument, from a function or a job.

The rows that all forms are held to are judged by conservation and by PostGIS. CASES=20 draws more scenes, SEED=7 one.
"""

import itertools
import os
import random
import re

import pytest
from pytest import approx

from scenes import KINDS, all_forms, draw_layer

pytestmark = pytest.mark.needs("postgis")

SEEDS = [int(os.environ["SEED"])] if "SEED" in os.environ else range(int(os.environ.get("CASES", 1)))
MODES = "intersection", "identity", "union", "difference", "symmetric_difference"
OPTIONS = (
    "with_wkb => true",
    "tolerance => 0.4",
    "borders => 'once'",
    "touching => true",
    "components => true",
    "plan => true",
    "ellipsoid => false",
    "on_invalid => 'repair'",
)
FLAT = [kind for kind in KINDS if kind != "solids"]
# The kind of a and of b, and which of their features have a Z.
SCENES = [
    *((a, b, "none", "none") for a, b in itertools.product(FLAT, repeat=2)),
    *((a, b, "all", "all") for kind in KINDS for a, b in {(kind, "mix"): 1, ("solids", kind): 1}),
    ("mix", "polygons", "all", "none"),
    ("points", "solids", "none", "all"),
    ("polygons", "lines", "near", "all"),
    ("points", "polygons", "all", "near"),
]
SCENES = [(*kinds, "plane") for kinds in dict.fromkeys(SCENES)] + [
    ("mix", "mix", "none", "none", "antimeridian"),
    ("polygons", "polygons", "none", "none", "antimeridian"),
    ("solids", "solids", "all", "all", "antimeridian"),
    ("lines", "polygons", "all", "none", "antimeridian"),
    ("mix", "polygons", "none", "none", "pole"),
]
# The SRID and the shift of a scene, and the length of a unit of its coordinates. Geometry keeps its longitudes
# beyond 180, and values do not.
PLACES = {"plane": (28992, 0, 0, 1), "antimeridian": (4326, 177, 0, 1e5), "pole": (4326, 0, 83, 1e4)}
# Of a geometry: its type, its SRID and its vertices, in no order.
SHAPE = """(SELECT concat_ws(' ', ST_GeometryType(g), ST_SRID(g), (SELECT array_agg(DISTINCT ST_AsText(p.geom, 9))
            FROM ST_DumpPoints(g) p)) FROM (SELECT {}::geometry AS g) s)"""
PIECES = "SELECT a_feature::text, b_feature::text, dim, lo, hi, {}, measure, a_share, b_share"


class Scene:
    def __init__(self, db, kinds, seed):
        self.db, self.rng = db, random.Random(f"{kinds[:4]} {seed}")
        self.forms, self.z, self.place = all_forms(self.rng), kinds[2:4], kinds[4]
        srid, x, y, self.unit = PLACES[self.place]
        self.sources = [{}, {}]
        for side, name in enumerate("ab"):
            db.run(f"CREATE TABLE {name} (n int, geom geometry)")
            for n, parts in enumerate(draw_layer(self.rng, kinds[side], self.z[side], 20 + 20 * side), 1):
                geom = f"ST_Translate(ST_GeomFromText(unnest(%s::text[]), {srid}), {x}, {y})"
                db.run(f"INSERT INTO {name} SELECT %s, {geom}", n, parts)
            for number, form in enumerate(self.forms):
                self.sources[side][form] = form.create(db, f"{name}{number}", f"TABLE {name}")
        self.plain = [f"SELECT n AS feature, ST_AsEWKT(geom) AS wkt FROM {name}" for name in "ab"]

    def forms_for(self, side, arguments):
        """Unless the map is asked for, cell rows with a Z stay in space, and beside values nothing loses its Z."""
        differ = len(set(self.z)) > 1 and "plan => true" not in arguments
        is_unlike = {"cells": differ and self.z[side] == "all" or self.z[side] == "near", "values": differ}
        # On the flat map a value lies elsewhere than geometry beyond 180 degrees.
        is_unlike["values"] |= self.place != "plane" and "ellipsoid => false" in arguments
        forms = [form for form in self.forms if not is_unlike.get(form.encoding)]
        return self.rng.sample(forms, len(forms))

    def vertices_count(self, forms, arguments):
        """A value in space is the union of its parts. On the map it has the vertices and heights of that.

        On the globe it is also cut at the antimeridian before it meets the other rows of its feature.
        """
        is_flattened = set(self.z) != {"none"} and "plan => true" in arguments
        return not ((is_flattened or self.place != "plane") and any(form.encoding == "values" for form in forms))

    def decided(self, arguments):
        """Two layers at several heights may be in doubt, which test_heights.py covers. Here their Z is an axis."""
        if "ellipsoid => false" not in arguments:
            arguments = arguments.replace("tolerance => 0.4", f"tolerance => {0.4 * self.unit}")
        return arguments + ", plan => false" * (self.z == ("all", "all") and "plan" not in arguments)

    def calls(self):
        """Each mode alone, each option in the default mode and in another, and some at once."""
        others = itertools.cycle(self.rng.sample(MODES[1:], 4))
        yield from (f"mode => '{mode}'" for mode in MODES)
        yield from OPTIONS
        yield from (f"mode => '{next(others)}', {option}" for option in OPTIONS)
        for mode in self.rng.sample(MODES, 2):
            yield ", ".join([f"mode => '{mode}'", *self.rng.sample(OPTIONS, 4)])


def tidy(rows, numbers):
    """In order, with short keys, and with the last columns as numbers that may differ in their last digits."""

    def short(value):
        return re.sub(r"parcel of[a-z, ]*", "", str(value)).replace("'", "").replace("-0.0", "0.0")

    rows = [(tuple(map(short, row[:-numbers])), [-1 if x is None else x for x in row[-numbers:]]) for row in rows]
    return sorted(rows, key=lambda row: (row[0], [round(x, 6) for x in row[1]]))


def assert_same(rows, expected, case, vertices_count=True):
    def texts(row):
        return row[0] if vertices_count else [re.sub(r' {"POINT.*', "", text) for text in row[0]]

    assert list(map(texts, rows)) == list(map(texts, expected)), case
    assert [x for row in rows for x in row[1]] == approx([x for row in expected for x in row[1]], rel=1e-8), case


def pieces(db, sources, arguments):
    return tidy(db.rows(f"{PIECES.format(SHAPE.format('wkb'))} FROM complex_pieces(%s, %s, {arguments})", *sources), 3)


def job(db, sources, arguments, batch_size):
    db.run("DROP TABLE IF EXISTS out")
    db.run(f"CALL complex_pieces_into('out', %s, %s, {arguments}, batch_size => %s)", *sources, batch_size)
    return tidy(db.rows(f"{PIECES.format(SHAPE.format('geom' if 'with_wkb' in arguments else 'wkb'))} FROM out"), 3)


def assert_sound(db, scene):
    """What the plain form gives, against conservation and, on the map, PostGIS."""
    shares = f"""SELECT sum(a_share) FROM complex_pieces(%(a)s, %(whole)s, {scene.decided("'identity'")})
                 WHERE a_share IS NOT NULL GROUP BY a_feature, dim"""
    whole = "SELECT 1 AS feature, geom FROM b"
    sums = [share for (share,) in db.connection.execute(shares, {"a": scene.plain[0], "whole": whole})]
    # Where a feature has several dimensions, what a higher one has in common with b counts toward a lower one too.
    assert len(sums) >= 5 and all(share > 1 - 1e-9 for share in sums) and min(sums) == approx(1)
    if scene.z == ("none", "none") and scene.place != "pole":
        ours = "SELECT DISTINCT a_feature::int, b_feature::int FROM complex_pieces(%s, %s, touching => true)"
        theirs = "SELECT DISTINCT a.n, b.n FROM a JOIN b ON ST_Intersects(a.geom, b.geom)"
        assert sorted(db.rows(ours, *scene.plain)) == sorted(db.rows(theirs))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kinds", SCENES, ids="-".join)
def test_pieces_do_not_depend_on_the_form(db, kinds, seed):
    scene = Scene(db, kinds, seed)
    assert_sound(db, scene)
    for arguments in map(scene.decided, scene.calls()):
        expected = pieces(db, scene.plain, arguments)
        forms = [scene.forms_for(side, arguments) for side in (0, 1)]
        pairs = list(itertools.islice(zip(*map(itertools.cycle, forms), strict=True), max(map(len, forms))))
        for a, b in pairs:
            sources = scene.sources[0][a], scene.sources[1][b]
            assert_same(
                pieces(db, sources, arguments), expected, (arguments, a, b), scene.vertices_count((a, b), arguments)
            )
        # That last pair is a random one.
        batch_size = scene.rng.choice([1, 2, 100])
        rows, case = job(db, sources, arguments, batch_size), ("job", batch_size, arguments, a, b)
        assert_same(rows, expected, case, scene.vertices_count((a, b), arguments))


ALONE = {
    "dissolve": (f"SELECT feature, dim, lo, hi, {SHAPE.format('wkb')}, measure FROM complex_dissolve(%s{{}})", 1),
    "merge": (
        "SELECT feature, dim, sum(measure) FROM complex_measure(format('SELECT * FROM complex_merge(%%L)', %s)) "
        "WHERE feature IS NOT NULL GROUP BY 1, 2",
        1,
    ),
    "overlaps": (
        f"SELECT features, dim, lo, hi, {SHAPE.format('wkb')}, measure, width FROM complex_overlaps(%s, 1{{}})",
        2,
    ),
    "contacts": ("SELECT a_feature, b_feature, measure FROM complex_contacts(%s{})", 1),
    "gaps": ("SELECT features, lo, hi, measure, width FROM complex_gaps(%s{})", 2),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("place", ["plane", "antimeridian"])
@pytest.mark.parametrize("kind, z", [*((kind, "none") for kind in FLAT), ("solids", "all")])
def test_the_functions_on_one_layer_do_not_depend_on_the_form(db, kind, z, place, seed):
    scene = Scene(db, (kind, kind, z, z, place), seed)
    calls = [(name, ", 0" if name == "contacts" else "") for name in ALONE] + [
        ("contacts", f", {0.25 * scene.unit}"),
        ("gaps", ", 'repair'"),
    ]
    calls += [("dissolve", f", {option}") for option in OPTIONS[4:]]
    calls += [("overlaps", f", {option}") for option in (OPTIONS[0], *OPTIONS[4:])]
    for side, (name, arguments) in itertools.product((0, 1), calls):
        query, numbers = ALONE[name]
        expected = tidy(db.rows(query.format(arguments), scene.plain[side]), numbers)
        assert expected or name in ("contacts", "gaps")
        for form, source in scene.sources[side].items():
            # Cells and the flat map keep longitudes beyond 180 degrees, which a value does not have.
            if place == "plane" or form.encoding != "values" or name != "merge" and "ellipsoid" not in arguments:
                rows = tidy(db.rows(query.format(arguments), source), numbers)
                assert_same(rows, expected, (name, arguments, form), scene.vertices_count([form], arguments))
