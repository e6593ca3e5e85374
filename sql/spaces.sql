-- Functions that build complexes in spaces of any dimension, or project them onto fewer axes. Each returns cell rows.

CREATE FUNCTION complex_hull(source text)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_hull_wrapper';
COMMENT ON FUNCTION complex_hull IS
  'The convex hull of each feature, with its true faces, from rows of coords or the vertices of any source.';

CREATE FUNCTION complex_from_halfspaces(source text)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_from_halfspaces_wrapper';
COMMENT ON FUNCTION complex_from_halfspaces IS
  'The convex cell on which normal . x <= bound for all rows of a feature.';

CREATE FUNCTION complex_from_elements(elements text, nodes text)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_from_elements_wrapper';
COMMENT ON FUNCTION complex_from_elements(text, text) IS
  'A top cell for each element of a finite-element mesh, with its faces shared.';

CREATE FUNCTION complex_from_elements(elements text, nodes text, on_invalid text)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_from_elements_under_wrapper';
COMMENT ON FUNCTION complex_from_elements(text, text, text) IS
  'A top cell for each element of a finite-element mesh, with a policy for elements that are flat or cross themselves.';

CREATE FUNCTION complex_from_tracks(source text)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_from_tracks_wrapper';
COMMENT ON FUNCTION complex_from_tracks IS
  'Lines in space-time from lines with M, or from position reports with a time t.';

CREATE FUNCTION complex_project(source text, axes int[], on_invalid text DEFAULT 'error')
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_project_wrapper';
COMMENT ON FUNCTION complex_project IS
  'The shadow of each feature on some of the axes.';
