"""The extension pg_polytope_postgis, and values in dumps."""

import json
import subprocess

import pytest

pytestmark = pytest.mark.needs("postgis")


@pytest.fixture
def bridged(db):
    db.run("CREATE EXTENSION pg_polytope_postgis")
    return db


def test_geometry_goes_in_by_itself_and_comes_out_on_assignment(bridged):
    bridged.run("""CREATE TABLE lots (geom geometry(Polygon, 28992), shape polytope);
                   INSERT INTO lots SELECT polytope_intersection(g, ST_Translate(g, 1, 0)), g
                   FROM ST_MakeEnvelope(0, 0, 2, 2, 28992) g""")
    assert bridged.one("SELECT ST_Area(geom), polytope_area(shape), shape @> geom, geom &&+ shape FROM lots") == (
        2,
        4,
        True,
        True,
    )
    assert bridged.one(
        "SELECT polytope_srid('POINT(5 52)'::geography), polytope_area(polytope_union(geom)) FROM lots"
    ) == (4326, 2)
    # Between two geometries the operator is still that of PostGIS, which tests boxes.
    assert bridged.one("SELECT 'LINESTRING(0 0,4 4)'::geometry && 'POINT(1 3)'::geometry")


def test_an_index_on_the_function_serves_the_cast(bridged):
    bridged.run("""CREATE TABLE wells AS SELECT ST_Point(i, i) AS geom FROM generate_series(1, 3000) i;
                   CREATE INDEX near ON wells USING gist (polytope(geom)); ANALYZE wells""")
    assert "near" in str(bridged.rows("EXPLAIN SELECT FROM wells WHERE polytope_intersects(geom, 'POINT(7 7)')"))


def test_both_extensions_work_in_any_schema_and_survive_a_dump(new_database):
    db, restored = new_database(), new_database()
    db.run("""CREATE SCHEMA gis; CREATE SCHEMA "Poly Tope"; CREATE SCHEMA bridge; CREATE EXTENSION postgis SCHEMA gis;
              CREATE EXTENSION pg_polytope SCHEMA "Poly Tope"; CREATE EXTENSION pg_polytope_postgis SCHEMA bridge;
              SET search_path = public, gis, "Poly Tope";
              CREATE TABLE units (geom geometry, top float8,
                shape polytope GENERATED ALWAYS AS (polytope_extrude(geom, 0,
                top)) STORED CHECK (polytope_intersects(shape, geom)),
                outline geometry GENERATED ALWAYS AS (polytope_boundary(geom)) STORED,
                EXCLUDE USING gist (shape WITH &&+));
              CREATE INDEX ON units USING gist (polytope(geom)); CREATE INDEX ON units USING hash (shape);
              INSERT INTO units SELECT ST_MakeEnvelope(i, 0, i + 1, 1), i FROM generate_series(1, 9) i;
              CREATE MATERIALIZED VIEW cut AS
                SELECT polytope_intersection(polytope_union(shape), 'POLYGON((0 0,30 1,0 1,0 0))') AS shape FROM units;
              CREATE TABLE kept AS TABLE cut""")
    restored.restore_from(db)
    restored.run("SET search_path = ''")
    same = """SELECT "Poly Tope".polytope_equals(c.shape, k.shape), k.shape::text, (SELECT sum(gis.ST_Length(outline))
              FROM public.units)
              FROM public.cut c, public.kept k"""
    assert restored.one(same) == db.one(same) == (True, db.one("SELECT shape::text FROM kept"), 36)
    assert restored.error("INSERT INTO public.units VALUES (gis.ST_MakeEnvelope(3, 0, 3.1, 1), 1)").startswith("23P01")


def test_ogr2ogr_reads_a_result_through_the_cast(bridged):
    query = """SELECT polytope_difference(g, ST_Translate(g, 1, 0))::geometry AS geom
               FROM ST_MakeEnvelope(0, 0, 2, 1, 28992) g"""
    command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", f"PG:dbname={bridged.name}", "-sql", query]
    written = json.loads(
        subprocess.run(command, env=bridged.cluster.environment, check=True, capture_output=True).stdout
    )
    (ring,) = written["features"][0]["geometry"]["coordinates"]
    assert set(map(tuple, ring)) == {(0, 0), (1, 0), (1, 1), (0, 1)} and "28992" in str(written["crs"])
