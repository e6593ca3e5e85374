-- The functions on complexes and their cells, which are implemented in src/functions. Each C function reads its
-- arguments and writes its columns in the order declared here.

CREATE FUNCTION complex_table_estimate(internal) RETURNS internal
  LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME', 'complex_table_estimate_wrapper';
COMMENT ON FUNCTION complex_table_estimate IS
  'Internal: gives the planner an estimate of how many rows a call returns.';

CREATE FUNCTION complex_overlay(a text, b text, mode text DEFAULT 'intersection', dims int[] DEFAULT NULL,
    components bool DEFAULT false, with_wkb bool DEFAULT false, on_invalid text DEFAULT 'error',
    solver text DEFAULT 'auto')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[], srid int,
                 a_cell bigint, b_cell bigint, a_feature text, b_feature text, measure float8, wkb bytea)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_overlay_wrapper';
COMMENT ON FUNCTION complex_overlay IS
  'The exact overlay of two complexes of any dimension, as cell rows with their parents.';

CREATE FUNCTION complex_decompose(source text, method text DEFAULT 'vertex')
  RETURNS TABLE (cell bigint, dim int, vertices bigint[], coefficient int, orientation int, volume float8,
                 coords float8[][], feature text)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_decompose_wrapper';
COMMENT ON FUNCTION complex_decompose IS
  'The signed simplicial decomposition of every cell, by the method vertex or cone.';

CREATE FUNCTION simplex_intersect(a float8[][], b float8[][])
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int, a_vertices int[], b_vertices int[], a_weights float8[], b_weights float8[],
                 measure float8)
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 20 AS 'MODULE_PATHNAME', 'simplex_intersect_wrapper';
COMMENT ON FUNCTION simplex_intersect IS
  'The oriented intersection complex of two simplices, given one row a vertex.';

CREATE FUNCTION complex_overlay_terms(a text, b text)
  RETURNS TABLE (a_cell bigint, b_cell bigint, a_feature text, b_feature text, a_simplex bigint[],
                 b_simplex bigint[], coefficient int, measure float8)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_overlay_terms_wrapper';
COMMENT ON FUNCTION complex_overlay_terms IS
  'The signed simplex intersections whose sum is the common volume of two full-dimensional cells.';

CREATE FUNCTION complex_arrange(source text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int, cells bigint[], features text[], measure float8)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_arrange_wrapper';
COMMENT ON FUNCTION complex_arrange IS
  'The overlay of a layer with itself: a proper complex, with the cells that hold each piece.';

CREATE FUNCTION complex_from_geometry(source text, solids bool DEFAULT true, snap float8 DEFAULT 0,
    on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_from_geometry_wrapper';
COMMENT ON FUNCTION complex_from_geometry IS
  'Cell rows from PostGIS geometry, WKB or WKT.';

CREATE FUNCTION complex_from_cityjson(doc jsonb, lod text DEFAULT NULL, on_invalid text DEFAULT 'mend')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'complex_from_cityjson_wrapper';
COMMENT ON FUNCTION complex_from_cityjson(jsonb, text, text) IS
  'Cell rows from a CityJSON document, at one level of detail or at each object''s highest.';

CREATE FUNCTION complex_from_cityjson(doc text, lod text DEFAULT NULL, on_invalid text DEFAULT 'mend')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'complex_from_cityjson_wrapper';
COMMENT ON FUNCTION complex_from_cityjson(text, text, text) IS
  'Cell rows from the text of a CityJSON or CityJSONSeq file, without the size limit of jsonb.';

CREATE FUNCTION complex_from_mesh(doc text, feature text DEFAULT NULL, on_invalid text DEFAULT 'mend')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'complex_from_mesh_wrapper';
COMMENT ON FUNCTION complex_from_mesh(text, text, text) IS
  'Cell rows from the text of an OBJ, OFF, STL or PLY file.';

CREATE FUNCTION complex_from_mesh(doc bytea, feature text DEFAULT NULL, on_invalid text DEFAULT 'mend')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'complex_from_mesh_file_wrapper';
COMMENT ON FUNCTION complex_from_mesh(bytea, text, text) IS
  'Cell rows from the bytes of an OBJ, OFF, STL or PLY file, which may be binary.';

CREATE FUNCTION complex_incidence(source text)
  RETURNS TABLE (cell bigint, boundary bigint, sigma int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_incidence_wrapper';
COMMENT ON FUNCTION complex_incidence IS
  'The incidence table of a complex.';

CREATE FUNCTION complex_validate(source text)
  RETURNS TABLE (cell bigint, feature text, problem text, detail text, location float8[])
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_validate_wrapper';
COMMENT ON FUNCTION complex_validate IS
  'Every problem of a source. A valid one has no rows.';

CREATE FUNCTION complex_measure(source text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, feature text, measure float8)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_measure_wrapper';
COMMENT ON FUNCTION complex_measure IS
  'The length, area or volume of every cell.';

CREATE FUNCTION complex_as_wkb(source text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, feature text, wkb bytea)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_as_wkb_wrapper';
COMMENT ON FUNCTION complex_as_wkb IS
  'Every cell of a 2D or 3D complex as EWKB.';

CREATE FUNCTION complex_as_svg(source text, on_invalid text DEFAULT 'error')
  RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_as_svg_wrapper';
COMMENT ON FUNCTION complex_as_svg IS
  'A picture of a complex of up to three dimensions, coloured by parents or feature.';

CREATE FUNCTION complex_as_obj(source text, on_invalid text DEFAULT 'error')
  RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_as_obj_wrapper';
COMMENT ON FUNCTION complex_as_obj IS
  'A complex of up to three dimensions as an OBJ mesh.';

CREATE FUNCTION complex_as_glb(source text, on_invalid text DEFAULT 'error')
  RETURNS bytea
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_as_glb_wrapper';
COMMENT ON FUNCTION complex_as_glb IS
  'A complex of up to three dimensions as binary glTF, with a named and coloured node for each feature.';

CREATE FUNCTION complex_extrude(source text, lo float8 DEFAULT NULL, hi float8 DEFAULT NULL,
    on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_extrude_wrapper';
COMMENT ON FUNCTION complex_extrude IS
  'Prisms along one more axis, between lo and hi or each feature''s own columns lo and hi. A surface with Z gives its footprint.';

CREATE FUNCTION complex_product(a text, b text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_product_wrapper';
COMMENT ON FUNCTION complex_product IS
  'The Cartesian product of two complexes.';

CREATE FUNCTION complex_transform(source text, matrix float8[][], shift float8[] DEFAULT NULL)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_transform_wrapper';
COMMENT ON FUNCTION complex_transform IS
  'A complex under an injective affine map, applied exactly.';

CREATE FUNCTION complex_slice(source text, axis int, at float8, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_slice_wrapper';
COMMENT ON FUNCTION complex_slice IS
  'The section of a complex at one value of an axis, with that axis removed.';

CREATE FUNCTION complex_relate(a text, b text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (a_feature text, b_feature text, a_cell bigint, b_cell bigint, matrix text, relation text)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_relate_wrapper';
COMMENT ON FUNCTION complex_relate IS
  'The 9-intersection matrix of each two features that meet, in any dimension.';

CREATE FUNCTION complex_closure(source text, cells bigint[])
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_closure_wrapper';
COMMENT ON FUNCTION complex_closure IS
  'The least closed set around some cells, as cell rows.';

CREATE FUNCTION complex_star(source text, cells bigint[])
  RETURNS TABLE (cell bigint, dim int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_star_wrapper';
COMMENT ON FUNCTION complex_star IS
  'The least open set around some cells.';

CREATE FUNCTION complex_is_continuous(map text, a text, b text)
  RETURNS bool
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_is_continuous_wrapper';
COMMENT ON FUNCTION complex_is_continuous IS
  'Whether rows (a_cell, b_cell) are a continuous map from a to b.';

CREATE FUNCTION complex_is_morphism(matrix text, a text, b text)
  RETURNS bool
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_is_morphism_wrapper';
COMMENT ON FUNCTION complex_is_morphism IS
  'Whether rows (a_cell, b_cell, coefficient) are a morphism from a to b.';
