-- The type polytope_core, by which a constraint lets values overlap by a tolerance.

CREATE TYPE polytope_core;
CREATE FUNCTION polytope_core_in(cstring) RETURNS polytope_core
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_core_in_wrapper';
COMMENT ON FUNCTION polytope_core_in IS 'Internal: parses the text form of a core.';
CREATE FUNCTION polytope_core_out(polytope_core) RETURNS cstring
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_core_out_wrapper';
COMMENT ON FUNCTION polytope_core_out IS 'Internal: writes the text form of a core.';
CREATE TYPE polytope_core (INPUT = polytope_core_in, OUTPUT = polytope_core_out, STORAGE = extended);
COMMENT ON TYPE polytope_core IS 'A value with the depth by which another may overlap it.';

CREATE FUNCTION polytope_core_overlaps(polytope_core, polytope_core) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 AS 'MODULE_PATHNAME', 'polytope_core_overlaps_wrapper';
COMMENT ON FUNCTION polytope_core_overlaps IS 'Internal: the operator &&+ of cores.';
CREATE OPERATOR &&+ (LEFTARG = polytope_core, RIGHTARG = polytope_core, FUNCTION = polytope_core_overlaps,
                     COMMUTATOR = &&+, RESTRICT = contsel, JOIN = contjoinsel);

CREATE FUNCTION polytope_core_consistent(internal, polytope_core, smallint, oid, internal) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_consistent_wrapper';
COMMENT ON FUNCTION polytope_core_consistent IS 'Internal: the GiST support function consistent of cores.';
CREATE OPERATOR CLASS polytope_core_ops DEFAULT FOR TYPE polytope_core USING gist AS
  OPERATOR 4 &&+,
  FUNCTION 1 polytope_core_consistent(internal, polytope_core, smallint, oid, internal),
  FUNCTION 2 polytope_gist_union(internal, internal),
  FUNCTION 3 polytope_gist_compress(internal),
  FUNCTION 5 polytope_gist_penalty(internal, internal, internal),
  FUNCTION 6 polytope_gist_picksplit(internal, internal),
  FUNCTION 7 polytope_gist_same(bytea, bytea, internal),
  FUNCTION 11 polytope_gist_sortsupport(internal),
  STORAGE bytea;

CREATE FUNCTION polytope_core(p polytope, tolerance float8) RETURNS polytope_core
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'polytope_core_wrapper';
COMMENT ON FUNCTION polytope_core IS
  'For &&+ and GiST: a value that overlaps another core only deeper than the tolerance.';
CREATE FUNCTION polytope_depth(a polytope, b polytope) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS 'MODULE_PATHNAME', 'polytope_depth_wrapper';
COMMENT ON FUNCTION polytope_depth IS 'How deep two values overlap: the diameter of the largest ball in both.';
