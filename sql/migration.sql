-- From 0.3.0: polytope_equals gets its own operator, since = distinguishes an unknown SRID from every other.

CREATE FUNCTION polytope_op_same(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_same_wrapper';
CREATE OPERATOR ~= (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_same,
                    COMMUTATOR = ~=, RESTRICT = eqsel, JOIN = eqjoinsel);
ALTER OPERATOR FAMILY polytope_ops USING gist ADD OPERATOR 18 ~= (polytope, polytope);

-- An unfinished job of an older release is planned again, so the digest and step functions of 0.1.0 are not needed.
DROP FUNCTION complex_job_digest, complex_job_open, complex_job_change, complex_job_step;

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
