-- The functions on whole features. Each C function reads its arguments and writes its columns in the order declared
-- here.

CREATE FUNCTION complex_pieces(a text, b text, mode text DEFAULT 'intersection', with_wkb bool DEFAULT false,
    tolerance float8 DEFAULT 0, borders text DEFAULT 'each', touching bool DEFAULT false,
    components bool DEFAULT false, plan bool DEFAULT NULL, ellipsoid bool DEFAULT NULL,
    on_invalid text DEFAULT 'error')
  RETURNS TABLE (a_feature text, b_feature text, dim int, measure float8, a_share float8, b_share float8,
                 lo float8[], hi float8[], wkb bytea)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_pieces_wrapper';
COMMENT ON FUNCTION complex_pieces IS
  'The overlay of two layers by features: one row for each two that meet and each dimension.';

CREATE FUNCTION complex_dissolve(source text, components bool DEFAULT false, plan bool DEFAULT NULL,
    ellipsoid bool DEFAULT NULL, on_invalid text DEFAULT 'error')
  RETURNS TABLE (feature text, dim int, measure float8, lo float8[], hi float8[], wkb bytea)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_dissolve_wrapper';
COMMENT ON FUNCTION complex_dissolve IS
  'The union of all rows with one key: one row for each feature and dimension.';

CREATE FUNCTION complex_merge(source text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_merge_wrapper';
COMMENT ON FUNCTION complex_merge IS
  'The union of all rows with one key, as exact cell rows with no cell that the shape does not need.';

CREATE FUNCTION complex_under(source text, base float8, on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_under_wrapper';
COMMENT ON FUNCTION complex_under IS
  'What lies between each feature and a level of the last axis: a solid under a terrain, an area under a line.';

CREATE FUNCTION complex_clean(source text, tolerance float8, prefer text DEFAULT 'border',
    on_invalid text DEFAULT 'error')
  RETURNS TABLE (feature text, measure float8, change float8, wkb bytea)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_clean_wrapper';
COMMENT ON FUNCTION complex_clean(text, float8, text, text) IS
  'Polygons as a valid coverage: without overlaps, and without gaps narrower than the tolerance.';

CREATE FUNCTION complex_clean(source text, tolerance float8, gap_width float8, prefer text DEFAULT 'border',
    on_invalid text DEFAULT 'error')
  RETURNS TABLE (feature text, measure float8, change float8, wkb bytea)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_clean_gaps_wrapper';
COMMENT ON FUNCTION complex_clean(text, float8, float8, text, text) IS
  'Polygons as a valid coverage: without overlaps, and without enclosed gaps narrower than gap_width.';

CREATE FUNCTION complex_overlaps(source text, at_least int DEFAULT 2, with_wkb bool DEFAULT false,
    components bool DEFAULT false, plan bool DEFAULT NULL, ellipsoid bool DEFAULT NULL,
    on_invalid text DEFAULT 'error')
  RETURNS TABLE (features text[], dim int, measure float8, width float8, lo float8[], hi float8[], wkb bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_overlaps_wrapper';
COMMENT ON FUNCTION complex_overlaps IS
  'Where the features of one layer overlap: one row for each set that covers something together.';

CREATE FUNCTION complex_gaps(source text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (measure float8, width float8, features text[], lo float8[], hi float8[], wkb bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_gaps_wrapper';
COMMENT ON FUNCTION complex_gaps IS
  'Each bounded part of the outside of a layer, with the features around it. Lines give the faces that they enclose.';

CREATE FUNCTION complex_contacts(source text, tolerance float8 DEFAULT NULL, on_invalid text DEFAULT 'error')
  RETURNS TABLE (a_feature text, b_feature text, measure float8)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_contacts_wrapper';
COMMENT ON FUNCTION complex_contacts IS
  'The common wall of each two solids, or border of each two polygons, exactly or within a tolerance.';
