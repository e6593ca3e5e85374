"""Geometry as other tools write it, and rows that cannot be read."""

import json
import struct

import pytest

from shapes import box, call, cube, quote, source

postgis = pytest.mark.needs("postgis")
POINT = struct.pack("<BIdd", 1, 1, 1, 2).hex()
SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [3, 0], [3, 3.0], [0, 3], [0, 0]]]}
SHELL = (
    "((0 0 0,0 6 0,6 0 0,0 0 0)),((0 0 0,6 0 0,0 0 6,0 0 0)),((0 0 0,0 0 6,0 6 0,0 0 0)),((6 0 0,0 6 0,0 0 6,6 0 0))"
)


@pytest.mark.parametrize("cast", ["", pytest.param("::geometry", marks=postgis)])
@pytest.mark.parametrize(
    "wkt, dim, measure",
    [
        ("COMPOUNDCURVE((0 0,3 4),(3 4,3 0))", 1, 9),
        ("MULTICURVE((0 0,1 0),COMPOUNDCURVE((5 5,5 7)))", 1, 3),
        ("CURVEPOLYGON(COMPOUNDCURVE((0 0,4 0,4 4),(4 4,0 4,0 0)),(1 1,2 1,2 2,1 1))", 2, 15.5),
        ("MULTISURFACE Z (((0 0 1,2 0 1,0 2 1,0 0 1)),CURVEPOLYGON Z ((5 0 1,7 0 1,5 1 1,5 0 1)))", 2, 3),
    ],
)
def test_curve_types_without_arcs(db, wkt, dim, measure, cast):
    assert db.volume(f"SELECT '{wkt}'{cast} AS geom", dim) == measure


@pytest.mark.parametrize("wkt, volume", [(f"SOLID(({SHELL}))", 36), (f"MULTISOLID Z ((({SHELL})),(({SHELL})))", 72)])
def test_the_solids_of_sfcgal(db, wkt, volume):
    assert db.volume(source(wkt), 3) == volume


@pytest.mark.parametrize("kind", ["text", "json", "jsonb", "bytea"])
@pytest.mark.parametrize(
    "value, srid",
    [
        (SQUARE, 4326),
        ({**SQUARE, "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}}, 28992),
        ({"type": "Feature", "properties": {"type": 1}, "geometry": SQUARE}, 4326),
        ({"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": g} for g in (None, SQUARE)]}, 4326),
    ],
)
def test_geojson(db, value, srid, kind):
    rows = f"SELECT {quote(json.dumps(value))}::{kind} AS geojson"
    assert db.one("SELECT measure FROM complex_dissolve(%s, ellipsoid => false)", rows) == 9
    assert db.one("SELECT max(srid) FROM complex_from_geometry(%s)", rows) == srid


@pytest.mark.parametrize(
    "value, srid",
    [
        (f"'SRID=28992;{POINT}'", 28992),
        (f"'0X{POINT.upper()}'", None),
        (f"$$x'{POINT}'$$", None),
        (f"E'{POINT[:9]}\\n {POINT[9:]}'", None),
        (f"'\\x47500001{struct.pack('<i', 28992).hex()}{POINT}'::bytea", 28992),
        (f"'47500002{struct.pack('>i4d', 4326, 1, 1, 2, 2).hex()}{POINT}'", 4326),
    ],
)
def test_spellings_of_wkb(db, value, srid):
    assert db.one("SELECT coords, srid FROM complex_from_geometry(%s)", f"SELECT {value} AS wkb") == ([1, 2], srid)


@pytest.mark.parametrize(
    "call_with, text, name, remedy",
    [
        ("complex_measure(format('SELECT %%L AS geom', %s))", "<gml:Point/>", "GML", "ST_GeomFromGML"),
        ("complex_measure(format('SELECT %%L AS geom', %s))", "AQEAAAA=", "base64", "decode"),
        ("complex_measure(format('SELECT %%L AS geom', %s))", '{"rings": []}', "Esri", "ogr2ogr"),
        ("complex_measure(format('SELECT %%L AS geom', %s))", '{"type": "Topology"}', "TopoJSON", "ogr2ogr"),
        ("complex_from_cityjson(%s)", "<?xml?><CityModel/>", "CityGML", "citygml-tools"),
        ("complex_from_mesh(%s)", '{"asset": {}}', "glTF", "assimp"),
    ],
)
def test_a_format_that_is_not_read_is_named(db, call_with, text, name, remedy):
    error = db.error(f"SELECT * FROM {call_with}", text)
    assert error.startswith("22P02") and name in error.splitlines()[0] and remedy in error.splitlines()[-1]


@postgis
def test_of_several_geometry_columns_the_one_named_geom(db):
    assert db.volume("SELECT ST_Point(1, 1) AS label, ST_MakeEnvelope(0, 0, 2, 3) AS geom", 2) == 6
    assert "several" in db.error("SELECT * FROM complex_measure('SELECT ST_Point(1, 1) AS p, ST_Point(2, 2) AS q')")


def total_by_each_function(db, rows, policy):
    cover = source(box(-1, -1, 9, 9))
    totals = [
        db.one(
            "SELECT sum(measure) FROM complex_overlay(%s, %s, dims => '{2}', on_invalid => %s)", rows, cover, policy
        ),
        db.one("SELECT sum(measure) FROM complex_pieces(%s, %s, on_invalid => %s)", rows, cover, policy),
    ]
    for kind in "overlay", "pieces":
        db.run(f"CALL complex_{kind}_into('{kind}', %s, %s, on_invalid => %s)", rows, cover, policy)
        totals.append(db.one(f'SELECT sum(measure) FROM "{kind}"'))
    return totals


@pytest.mark.parametrize("policy", ["skip", "repair"])
def test_rows_that_cannot_be_read_are_left_out(db, policy):
    rows = source(box(0, 0, 2, 2), "POINT(inf 0)", "CIRCULARSTRING(5 0,6 1)", "POLYGON((0 0", "01ff")
    assert total_by_each_function(db, rows, policy) == [4] * 4
    assert sum("skipped 4 invalid" in notice for notice in db.notices) == 4


def test_a_map_layer_in_which_some_rows_have_z_or_no_number_for_it(db):
    rows = source(
        box(0, 0, 2, 2), "POLYGON Z ((3 0 NaN,5 0 NaN,3 1 7,3 0 NaN))", "POLYGON Z ((6 0 1,8 0 1,6 1 1,6 0 1))"
    )
    assert db.volume(rows, 2) == 6 and "dropped the Z" in db.notices[0]
    assert db.one("SELECT sum(measure) FROM complex_dissolve(%s)", rows) == 6
    assert total_by_each_function(db, rows, "error") == [6] * 4


@pytest.mark.parametrize("function", ["measure", "dissolve"])
def test_one_row_without_z_does_not_flatten_solids(db, function):
    rows = source(cube((0, 0, 0), (1, 1, 1)), "POINT(5 5)", "POINT(6 6)")
    assert db.error(f"SELECT * FROM complex_{function}(%s)", rows).startswith("22000")


def test_a_stored_result_without_vertices_is_read_by_its_wkb(db):
    cut = call("complex_overlay", source(box(0, 0, 4, 4)), source(box(2, 2, 9, 9)), "intersection", "{2}", False, True)
    db.run(f"CREATE TABLE kept AS {cut}")
    assert total_by_each_function(db, "kept", "error") == [4] * 4
    assert sum("column wkb" in notice for notice in db.notices) == 4
    db.run("UPDATE kept SET wkb = NULL")
    assert "without dims" in db.error("SELECT * FROM complex_measure('kept')")


def test_a_stored_result_that_is_read_by_its_wkb_keeps_its_heights_and_priorities(db):
    lots = source(box(0, 0, 4, 4), box(3, 0, 7, 4))
    db.run(f"""CREATE TABLE kept AS SELECT *, 0 AS lo, feature::int AS hi, feature::int AS priority
               FROM {call("complex_from_geometry", lots).removeprefix("SELECT * FROM ")} WHERE dim = 2;
               ALTER TABLE kept ADD wkb bytea""")
    db.run("UPDATE kept k SET wkb = d.wkb FROM complex_dissolve(%s) d WHERE d.feature = k.feature", lots)
    volumes = "SELECT measure FROM complex_dissolve($$SELECT * FROM complex_extrude('kept')$$) ORDER BY feature"
    assert db.column(volumes) == [16, 32]
    for sign, areas in (1, [12, 16]), (-1, [16, 12]):
        db.run("UPDATE kept SET priority = %s * feature::int", sign)
        assert db.column("SELECT measure FROM complex_clean('kept', 0.1) ORDER BY feature") == areas


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT FROM complex_overlay(%s, %s)",
        "SELECT FROM complex_relate(%s, %s)",
    ],
)
@pytest.mark.parametrize("other, told", [("POLYGON Z ((0 0 9,4 0 9,0 4 9,0 0 9))", 1), (cube((0, 0, 0), (1, 1, 1)), 0)])
def test_a_function_without_plan_announces_two_maps_with_z(db, statement, other, told):
    db.run(statement, source("POLYGON Z ((0 0 0,4 0 0,0 4 0,0 0 0))"), source(other))
    assert sum("both have Z" in notice for notice in db.notices) == told


def test_a_chain_of_snaps_is_announced(db):
    points = source(*(f"POINT({x} 0)" for x in range(3)))
    db.run("SELECT FROM complex_from_geometry(%s, snap => 2.5)", points)
    assert db.notices == []
    db.run("SELECT FROM complex_from_geometry(%s, snap => 1.5)", points)
    assert "moved a vertex" in db.notices[0] and " by 2," in db.notices[0]


def test_vertex_tables_with_derived_types(db):
    db.run("""CREATE DOMAIN instant AS timestamptz; CREATE DOMAIN late AS instant;
              CREATE TABLE v (id, pos, t) AS VALUES (1, '{0,0}'::int2[], to_timestamp(0)::late),
                                                    (2, '{3,4}', to_timestamp(12)::late);
              CREATE TABLE m (cell, boundary, sigma) AS VALUES (3, 1, -1), (3, 2, 1)""")
    assert db.volume(db.one("SELECT complex_tables('m', 'v', '{pos,t}')"), 1) == 13
