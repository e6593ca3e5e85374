-- The type polytope, with its operators and their operator classes. Each C function reads its arguments in the order
-- declared here.

CREATE TYPE polytope;

CREATE FUNCTION polytope_in(cstring) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_in_wrapper';
COMMENT ON FUNCTION polytope_in IS 'Internal: parses and validates the text form of a polytope.';
CREATE FUNCTION polytope_out(polytope) RETURNS cstring
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_out_wrapper';
COMMENT ON FUNCTION polytope_out IS 'Internal: writes the text form of a polytope.';
CREATE FUNCTION polytope_recv(internal) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_recv_wrapper';
COMMENT ON FUNCTION polytope_recv IS 'Internal: parses and validates the binary form of a polytope.';
CREATE FUNCTION polytope_send(polytope) RETURNS bytea
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'polytope_send_wrapper';
COMMENT ON FUNCTION polytope_send IS 'Internal: writes the binary form of a polytope.';
CREATE FUNCTION polytope_analyze(internal) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_analyze_wrapper';
COMMENT ON FUNCTION polytope_analyze IS
  'Internal: makes ANALYZE keep the fraction of NULLs, the width and a sample of the boxes of a column.';
CREATE FUNCTION polytope_typmod_in(cstring[]) RETURNS int
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_typmod_in_wrapper';
COMMENT ON FUNCTION polytope_typmod_in IS 'Internal: reads the axes and the SRID of a column type.';
CREATE FUNCTION polytope_typmod_out(int) RETURNS cstring
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_typmod_out_wrapper';
COMMENT ON FUNCTION polytope_typmod_out IS 'Internal: writes the axes and the SRID of a column type.';

CREATE TYPE polytope (INPUT = polytope_in, OUTPUT = polytope_out, RECEIVE = polytope_recv, SEND = polytope_send,
                      TYPMOD_IN = polytope_typmod_in, TYPMOD_OUT = polytope_typmod_out,
                      ANALYZE = polytope_analyze, STORAGE = extended);
COMMENT ON TYPE polytope IS 'One feature: a closed set of points in 1 to 8 dimensions, exact and valid.';
CREATE FUNCTION polytope_typmod_cast(polytope, int, bool) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_typmod_cast_wrapper';
COMMENT ON FUNCTION polytope_typmod_cast IS 'Internal: fits a value to the axes and the SRID of a column type.';
CREATE CAST (polytope AS polytope) WITH FUNCTION polytope_typmod_cast(polytope, int, bool) AS IMPLICIT;

CREATE FUNCTION polytope_selectivity(internal, oid, internal, int) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_selectivity_wrapper';
COMMENT ON FUNCTION polytope_selectivity IS 'Internal: estimates the share of the rows that meet a value.';
CREATE FUNCTION polytope_join_selectivity(internal, oid, internal, smallint, internal) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_join_selectivity_wrapper';
COMMENT ON FUNCTION polytope_join_selectivity IS 'Internal: estimates the share of the pairs of rows that meet.';

CREATE FUNCTION polytope_op_intersects(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_intersects_wrapper';
COMMENT ON FUNCTION polytope_op_intersects IS 'Internal: the operator &&.';
CREATE OPERATOR && (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_intersects,
                    COMMUTATOR = &&, RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);

CREATE FUNCTION polytope_op_overlaps(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_overlaps_wrapper';
COMMENT ON FUNCTION polytope_op_overlaps IS 'Internal: the operator &&+.';
CREATE OPERATOR &&+ (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_overlaps,
                     COMMUTATOR = &&+, RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);

CREATE FUNCTION polytope_op_covers(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_covers_wrapper';
COMMENT ON FUNCTION polytope_op_covers IS 'Internal: the operator @>.';
CREATE OPERATOR @> (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_covers,
                    COMMUTATOR = <@, RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);

CREATE FUNCTION polytope_op_within(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_within_wrapper';
COMMENT ON FUNCTION polytope_op_within IS 'Internal: the operator <@.';
CREATE OPERATOR <@ (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_within,
                    COMMUTATOR = @>, RESTRICT = polytope_selectivity, JOIN = polytope_join_selectivity);

CREATE FUNCTION polytope_op_equals(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_equals_wrapper';
COMMENT ON FUNCTION polytope_op_equals IS 'Internal: the operator =.';
CREATE OPERATOR = (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_equals,
                   COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES);

CREATE FUNCTION polytope_op_differs(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_differs_wrapper';
COMMENT ON FUNCTION polytope_op_differs IS 'Internal: the operator <>.';
CREATE OPERATOR <> (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_differs,
                    COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel);

-- Unlike =, the operator ~= lets an unknown SRID match any SRID, and raises an error for two SRIDs that conflict.
CREATE FUNCTION polytope_op_same(polytope, polytope) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_op_same_wrapper';
COMMENT ON FUNCTION polytope_op_same IS 'Internal: the operator ~=, by which polytope_equals uses the index.';
CREATE OPERATOR ~= (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_same,
                    COMMUTATOR = ~=, RESTRICT = eqsel, JOIN = eqjoinsel);
COMMENT ON OPERATOR ~= (polytope, polytope) IS 'Internal: the operator behind polytope_equals.';

CREATE FUNCTION polytope_op_distance(polytope, polytope) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 AS 'MODULE_PATHNAME', 'polytope_op_distance_wrapper';
COMMENT ON FUNCTION polytope_op_distance IS 'Internal: the operator <->.';
CREATE OPERATOR <-> (LEFTARG = polytope, RIGHTARG = polytope, FUNCTION = polytope_op_distance, COMMUTATOR = <->);

-- The functions on sources and the planner use the operator <&> to search the index for a box.
CREATE FUNCTION polytope_op_near(polytope, bytea) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_op_near_wrapper';
COMMENT ON FUNCTION polytope_op_near IS 'Internal: whether the box of a value touches a box given as a GiST index key.';
CREATE OPERATOR <&> (LEFTARG = polytope, RIGHTARG = bytea, FUNCTION = polytope_op_near,
                     RESTRICT = contsel, JOIN = contjoinsel);

-- The planner inlines each of the next five functions as its operator, so they can use the index too.
CREATE FUNCTION polytope_intersects(a polytope, b polytope) RETURNS bool
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 100 RETURN a OPERATOR(@extschema@.&&) b;
COMMENT ON FUNCTION polytope_intersects IS 'Whether two values have a point in common, exactly.';
CREATE FUNCTION polytope_overlaps(a polytope, b polytope) RETURNS bool
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 100 RETURN a OPERATOR(@extschema@.&&+) b;
COMMENT ON FUNCTION polytope_overlaps IS 'Whether the interiors of two values have a point in common.';
CREATE FUNCTION polytope_covers(a polytope, b polytope) RETURNS bool
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 100 RETURN a OPERATOR(@extschema@.@>) b;
COMMENT ON FUNCTION polytope_covers IS
  'Whether every point of b is in a, or in its footprint if only a has Z. False if either is empty.';
CREATE FUNCTION polytope_equals(a polytope, b polytope) RETURNS bool
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 100 RETURN a OPERATOR(@extschema@.~=) b;
COMMENT ON FUNCTION polytope_equals IS 'Whether two values are the same set on the same axes. An unknown SRID goes with any.';
CREATE FUNCTION polytope_distance(a polytope, b polytope) RETURNS float8
  LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE COST 200 RETURN a OPERATOR(@extschema@.<->) b;
COMMENT ON FUNCTION polytope_distance IS 'The least distance of two values. With time it is their closest approach.';

CREATE FUNCTION polytope_reach(polytope, float8) RETURNS bytea
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_reach_wrapper';
COMMENT ON FUNCTION polytope_reach IS
  'Internal: returns a GiST index key that covers everything within a distance of a value.';
CREATE FUNCTION polytope_dwithin_support(internal) RETURNS internal
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_dwithin_support_wrapper';
COMMENT ON FUNCTION polytope_dwithin_support IS
  'Internal: tells the planner how to use a GiST index for polytope_dwithin.';
CREATE FUNCTION polytope_dwithin(a polytope, b polytope, distance float8) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 SUPPORT @extschema@.polytope_dwithin_support
  AS 'MODULE_PATHNAME', 'polytope_dwithin_wrapper';
COMMENT ON FUNCTION polytope_dwithin IS 'Whether two values are no more than a distance apart, exactly.';

CREATE FUNCTION polytope_hash(polytope) RETURNS int
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_hash_wrapper';
COMMENT ON FUNCTION polytope_hash IS 'Internal: returns a hash of the axes and the box of a value.';
CREATE FUNCTION polytope_hash_extended(polytope, bigint) RETURNS bigint
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_hash_extended_wrapper';
COMMENT ON FUNCTION polytope_hash_extended IS 'Internal: returns a seeded hash of the axes and the box of a value.';
CREATE OPERATOR CLASS polytope_ops DEFAULT FOR TYPE polytope USING hash AS
  OPERATOR 1 =, FUNCTION 1 polytope_hash(polytope), FUNCTION 2 polytope_hash_extended(polytope, bigint);

CREATE FUNCTION polytope_gist_consistent(internal, polytope, smallint, oid, internal) RETURNS bool
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_consistent_wrapper';
COMMENT ON FUNCTION polytope_gist_consistent IS 'Internal: the GiST support function consistent.';
CREATE FUNCTION polytope_gist_union(internal, internal) RETURNS bytea
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_union_wrapper';
COMMENT ON FUNCTION polytope_gist_union IS 'Internal: the GiST support function union.';
CREATE FUNCTION polytope_gist_compress(internal) RETURNS internal
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_compress_wrapper';
COMMENT ON FUNCTION polytope_gist_compress IS 'Internal: the GiST support function compress.';
CREATE FUNCTION polytope_gist_penalty(internal, internal, internal) RETURNS internal
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_penalty_wrapper';
COMMENT ON FUNCTION polytope_gist_penalty IS 'Internal: the GiST support function penalty.';
CREATE FUNCTION polytope_gist_picksplit(internal, internal) RETURNS internal
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_picksplit_wrapper';
COMMENT ON FUNCTION polytope_gist_picksplit IS 'Internal: the GiST support function picksplit.';
CREATE FUNCTION polytope_gist_same(bytea, bytea, internal) RETURNS internal
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_same_wrapper';
COMMENT ON FUNCTION polytope_gist_same IS 'Internal: the GiST support function same.';
CREATE FUNCTION polytope_gist_distance(internal, polytope, smallint, oid, internal) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_distance_wrapper';
COMMENT ON FUNCTION polytope_gist_distance IS 'Internal: the GiST support function distance.';
CREATE FUNCTION polytope_gist_sortsupport(internal) RETURNS void
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'polytope_gist_sortsupport_wrapper';
COMMENT ON FUNCTION polytope_gist_sortsupport IS 'Internal: the GiST support function sortsupport.';
CREATE OPERATOR CLASS polytope_ops DEFAULT FOR TYPE polytope USING gist AS
  OPERATOR 3 &&, OPERATOR 4 &&+, OPERATOR 6 =, OPERATOR 7 @>, OPERATOR 8 <@, OPERATOR 18 ~=,
  OPERATOR 20 <&> (polytope, bytea), OPERATOR 15 <-> FOR ORDER BY pg_catalog.float_ops,
  FUNCTION 1 polytope_gist_consistent(internal, polytope, smallint, oid, internal),
  FUNCTION 2 polytope_gist_union(internal, internal),
  FUNCTION 3 polytope_gist_compress(internal),
  FUNCTION 5 polytope_gist_penalty(internal, internal, internal),
  FUNCTION 6 polytope_gist_picksplit(internal, internal),
  FUNCTION 7 polytope_gist_same(bytea, bytea, internal),
  FUNCTION 8 polytope_gist_distance(internal, polytope, smallint, oid, internal),
  FUNCTION 11 polytope_gist_sortsupport(internal),
  STORAGE bytea;
