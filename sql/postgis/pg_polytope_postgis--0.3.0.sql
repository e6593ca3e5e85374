\echo Use "CREATE EXTENSION pg_polytope_postgis" to load this file. \quit

-- While this runs, the search path has the schemas of both extensions. Every name is bound now, so no later path matters.

CREATE CAST (geometry AS polytope) WITH FUNCTION polytope("any") AS IMPLICIT;
CREATE CAST (geography AS polytope) WITH FUNCTION polytope("any") AS IMPLICIT;

CREATE FUNCTION geometry(polytope) RETURNS geometry
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 250 RETURN ST_GeomFromEWKB(polytope_wkb($1));
COMMENT ON FUNCTION geometry(polytope) IS 'Internal: the cast from polytope, which rounds as polytope_wkb does.';
CREATE CAST (polytope AS geometry) WITH FUNCTION geometry(polytope) AS ASSIGNMENT;
