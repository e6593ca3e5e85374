-- From 0.3.0: polytope_equals gets its own operator, since = distinguishes an unknown SRID from every other.

CREATE FUNCTION polytope_op_same(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_same_wrapper';
CREATE OPERATOR ~= (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_same,
                    COMMUTATOR = ~=, RESTRICT = eqsel, JOIN = eqjoinsel);
ALTER OPERATOR FAMILY polytope_ops USING gist ADD OPERATOR 18 ~= (polytope, polytope);

-- An unfinished job of an older release is planned again, and both kinds of job have one planner.
DROP FUNCTION complex_job_digest, complex_job_open, complex_job_change, complex_job_step, complex_job_plan,
  complex_job_batch, complex_job_feature_plan, complex_job_is_on_features;

-- A new index is built from sorted keys, and the planner estimates from a sample of boxes.
CREATE FUNCTION polytope_gist_sortsupport(internal) RETURNS void
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_sortsupport_wrapper';
ALTER OPERATOR FAMILY polytope_ops USING gist ADD FUNCTION 11 (polytope, polytope) polytope_gist_sortsupport(internal);
CREATE FUNCTION polytope_selectivity(internal, oid, internal, int) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_selectivity_wrapper';
CREATE FUNCTION polytope_join_selectivity(internal, oid, internal, smallint, internal) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_join_selectivity_wrapper';
ALTER OPERATOR && (polytope, polytope) SET (RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);
ALTER OPERATOR &&+ (polytope, polytope) SET (RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);
ALTER OPERATOR @> (polytope, polytope) SET (RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);
ALTER OPERATOR <@ (polytope, polytope) SET (RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);

-- A column can declare its axes and its SRID.
CREATE FUNCTION polytope_typmod_in(cstring[]) RETURNS int
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_typmod_in_wrapper';
CREATE FUNCTION polytope_typmod_out(int) RETURNS cstring
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_typmod_out_wrapper';
ALTER TYPE polytope SET (TYPMOD_IN = polytope_typmod_in, TYPMOD_OUT = polytope_typmod_out);
CREATE FUNCTION polytope_typmod_cast(polytope, int, bool) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_typmod_cast_wrapper';
CREATE CAST (polytope AS polytope) WITH FUNCTION polytope_typmod_cast(polytope, int, bool) AS IMPLICIT;

-- A constraint can have a tolerance.
CREATE TYPE polytope_core;
CREATE FUNCTION polytope_core_in(cstring) RETURNS polytope_core
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_core_in_wrapper';
CREATE FUNCTION polytope_core_out(polytope_core) RETURNS cstring
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_core_out_wrapper';
CREATE TYPE polytope_core (INPUT = polytope_core_in, OUTPUT = polytope_core_out, STORAGE = extended);
CREATE FUNCTION polytope_core_overlaps(polytope_core, polytope_core) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 AS 'MODULE_PATHNAME', 'polytope_core_overlaps_wrapper';
CREATE OPERATOR &&+ (LEFTARG = polytope_core, RIGHTARG = polytope_core, FUNCTION = polytope_core_overlaps,
                     COMMUTATOR = &&+, RESTRICT = contsel, JOIN = contjoinsel);
CREATE FUNCTION polytope_core_consistent(internal, polytope_core, smallint, oid, internal) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_consistent_wrapper';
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
