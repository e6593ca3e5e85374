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
    "ellipsoid => true",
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
SCENES = list(dict.fromkeys(SCENES))
# Of a geometry: its type, its SRID and its vertices, in no order.
SHAPE = """(SELECT concat_ws(' ', ST_GeometryType(g), ST_SRID(g), (SELECT array_agg(DISTINCT ST_AsText(p.geom, 9))
            FROM ST_DumpPoints(g) p)) FROM (SELECT {}::geometry AS g) s)"""
PIECES = "SELECT a_feature::text, b_feature::text, dim, lo, hi, {}, measure, a_share, b_share"


class Scene:
    def __init__(self, db, kinds, seed):
        self.db, self.rng = db, random.Random(f"{kinds} {seed}")
        self.forms, self.z = all_forms(self.rng), kinds[2:]
        self.sources = [{}, {}]
        for side, name in enumerate("ab"):
            db.run(f"CREATE TABLE {name} (n int, geom geometry)")
            for n, parts in enumerate(draw_layer(self.rng, kinds[side], self.z[side], 20 + 20 * side), 1):
                db.run(f"INSERT INTO {name} SELECT %s, ST_GeomFromText(unnest(%s::text[]), 4326)", n, parts)
            for number, form in enumerate(self.forms):
                self.sources[side][form] = form.create(db, f"{name}{number}", f"TABLE {name}")
        self.plain = [f"SELECT n AS feature, ST_AsEWKT(geom) AS wkt FROM {name}" for name in "ab"]

    def forms_for(self, side, arguments):
        """Unless the map is asked for, cell rows with a Z stay in space, and beside values nothing loses its Z."""
        differ = len(set(self.z)) > 1 and not re.search("plan => true|ellipsoid", arguments)
        is_unlike = {"cells": differ and self.z[side] == "all" or self.z[side] == "near", "values": differ}
        forms = [form for form in self.forms if not is_unlike.get(form.encoding)]
        return self.rng.sample(forms, len(forms))

    def stays_in_space(self, forms, arguments):
        """`ellipsoid` takes geometry to the map, but not cell rows with a Z and nothing else; see test_globe.py."""
        are_cells = all(form.encoding == "cells" for form in forms) and self.z == ("all", "all")
        return are_cells and "ellipsoid" in arguments and "plan => true" not in arguments

    def vertices_count(self, forms, arguments):
        """A value in space is the union of its parts. On the map it has the vertices and heights of that."""
        is_flattened = set(self.z) != {"none"} and re.search("plan => true|ellipsoid", arguments)
        return not (is_flattened and any(form.encoding == "values" for form in forms))

    def decided(self, arguments):
        """Two layers at several heights may be in doubt, which test_heights.py covers. Here their Z is an axis."""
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
    if scene.z == ("none", "none"):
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
        pairs = [pair for pair in pairs if not scene.stays_in_space(pair, arguments)]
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
@pytest.mark.parametrize("kind, z", [*((kind, "none") for kind in FLAT), ("solids", "all")])
def test_the_functions_on_one_layer_do_not_depend_on_the_form(db, kind, z, seed):
    scene = Scene(db, (kind, kind, z, z), seed)
    calls = [(name, ", 0" if name == "contacts" else "") for name in ALONE] + [
        ("contacts", ", 0.25"),
        ("gaps", ", 'repair'"),
    ]
    calls += [("dissolve", f", {option}") for option in OPTIONS[4:]]
    calls += [("overlaps", f", {option}") for option in (OPTIONS[0], *OPTIONS[4:])]
    for side, (name, arguments) in itertools.product((0, 1), calls):
        query, numbers = ALONE[name]
        expected = tidy(db.rows(query.format(arguments), scene.plain[side]), numbers)
        assert expected or name in ("contacts", "gaps")
        for form, source in scene.sources[side].items():
            if not scene.stays_in_space([form], arguments):
                rows = tidy(db.rows(query.format(arguments), source), numbers)
                assert_same(rows, expected, (name, arguments, form), scene.vertices_count([form], arguments))
