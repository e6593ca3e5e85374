"""Answers that could mislead are right, or announced."""

import json

import pytest
from pytest import approx

from shapes import box, cube, source

postgis = pytest.mark.needs("postgis")


def features(*rows):
    return "SELECT * FROM (VALUES {}) t (feature, wkt)".format(", ".join(f"({key}, '{wkt}')" for key, wkt in rows))


@pytest.mark.parametrize("tolerance", [0, 0.1])
@pytest.mark.parametrize(
    "first, second, loose",
    [
        (box(0, 0, 2, 2), box(2, 0, 4, 2), ["LINESTRING(-5 0,-3 0)", "LINESTRING(3 1,3 2,5 2)", "POINT(4 1)"]),
        (cube((0, 0, 0), (2, 1, 2)), cube((2, 0, 0), (4, 1, 2)), ["POLYGON Z((3 0 2,5 0 2,5 1 2,3 0 2))"]),
    ],
)
def test_lines_and_loose_faces_neither_hide_nor_make_a_contact(db, first, second, loose, tolerance):
    for part in loose:
        rows = features((1, first), (1, part), (2, second))
        assert db.rows("SELECT * FROM complex_contacts(%s, %s)", rows, tolerance) == [("1", "2", approx(2))]
    assert db.notices == []


def test_neighbours_that_overlap_by_a_hair_need_a_tolerance(db):
    rows = source(box(0, 0, 10, 10), box(9.999, 0, 20, 10))
    error = db.error("SELECT * FROM complex_contacts(%s)", rows)
    assert error.startswith("22023") and '"1" and "2"' in error and "tolerance => 0" in error
    assert db.rows("SELECT * FROM complex_contacts(%s, 0)", rows) == []
    assert len(db.notices) == 1 and "tolerance" in db.notices[0] and '"1" and "2"' in db.details[0]
    assert db.one("SELECT measure FROM complex_contacts(%s, 0.01)", rows) == approx(10) and len(db.notices) == 1


@pytest.mark.parametrize(
    "wall, areas",
    [
        ("1 2 0,3 2 0,3 2 1,1 2 1,1 2 0", [18]),
        ("1 2 -1,3 2 -1,3 2 1,1 2 1,1 2 -1", [20]),
        ("2 2 0,3 2 1,1 2 1,2 2 0", [1, 16]),
    ],
)
def test_surfaces_hang_together_by_a_segment_but_not_by_a_point(db, wall, areas):
    rows = features((1, "POLYGON Z((0 0 0,4 0 0,4 4 0,0 4 0,0 0 0))"), (1, f"POLYGON Z(({wall}))"))
    assert db.column("SELECT measure FROM complex_dissolve(%s, true) ORDER BY 1", rows) == areas
    around = cube((-1, -1, -2), (5, 5, 2))
    assert db.column("SELECT measure FROM complex_pieces(%s, %s, components => true) ORDER BY 1", rows, around) == areas


@pytest.mark.parametrize(
    "whole, part, share",
    [
        (box(0, 0, 1e155, 1e155), box(0, 0, 1e153, 1e153), 1e-4),
        (cube((0, 0, 0), (1e104,) * 3), cube((0, 0, 0), (1e102,) * 3), 1e-6),
        ("LINESTRING(-1.5e308 0,1.5e308 0)", box(0, -1, 3e307, 1e-9), 0.1),
    ],
)
def test_a_feature_that_no_float_can_measure_has_its_share(db, whole, part, share):
    assert db.one("SELECT a_share FROM complex_pieces(%s, %s)", whole, part) == approx(share, rel=1e-9)
    assert db.one("SELECT b_share FROM complex_pieces(%s, %s)", part, whole) == approx(share, rel=1e-9)


def geojson(x, srid=None):
    crs = {"crs": {"type": "name", "properties": {"name": f"EPSG:{srid}"}}} if srid else {}
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, 50], **crs}}


@postgis
def test_a_crs_counts_at_any_depth_of_geojson(db):
    srid = "SELECT ST_SRID(wkb::geometry) FROM complex_dissolve(%s)"
    assert db.one(srid, "SELECT ST_AsGeoJSON(l.*) AS geojson FROM (SELECT ST_Point(1, 2, 3857) AS geom) l") == 3857
    collection = {"type": "FeatureCollection", "features": [geojson(1, 28992), geojson(2, 28992)]}
    assert db.one(srid, json.dumps(collection)) == 28992 and db.notices == []
    collection["features"].append(geojson(3, 3857))
    assert "SRID 28992 in one part and 3857" in db.error(srid, json.dumps(collection))


def test_dissolving_in_space_needs_plan_where_a_map_may_be_meant(db):
    slope = "POLYGON Z((0 0 0,4 0 3,4 1 3,0 1 0,0 0 0))"
    assert db.one("SELECT measure FROM complex_dissolve(%s, plan => true)", slope) == 4
    assert db.one("SELECT measure FROM complex_dissolve(%s)", cube((0, 0, 0), (1, 2, 3))) == 6 and db.notices == []
    assert "plan => true" in db.error("SELECT measure FROM complex_dissolve(%s)", slope)
    assert db.one("SELECT measure FROM complex_dissolve(%s, plan => false)", slope) == 5 and db.notices == []


@postgis
@pytest.mark.parametrize("z", ["NaN", "Infinity"])
def test_gaps_are_found_on_the_map_if_a_height_is_not_known(db, z):
    ring = "POLYGON((0 0,6 0,6 6,0 6,0 0),(2 2,4 2,4 4,2 4,2 2))"
    assert db.one("SELECT measure FROM complex_gaps(ST_Force3D(%s::geometry, %s))", ring, z) == 4
    assert len(db.notices) == 1 and "dropped the Z" in db.notices[0]


@pytest.mark.parametrize("arguments, column", [("", "lo"), (", 0", "hi")])
def test_an_extrusion_names_the_column_that_it_lacks(db, arguments, column):
    error = db.error(f"SELECT * FROM complex_extrude(%s{arguments})", box(0, 0, 1, 1))
    assert error.startswith("22023") and f"has no column {column}" in error
