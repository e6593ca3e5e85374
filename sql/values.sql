-- The functions and aggregates on polytope values. Each C function reads its arguments in the order declared here.

-- on_invalid is a second overload, not an argument with a default. So the casts from PostGIS can use the one-argument
-- function, and an index on that function serves the casts too.
CREATE FUNCTION polytope(shape "any") RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_of_shape_wrapper';
COMMENT ON FUNCTION polytope("any") IS 'The value of a geometry, a geography, WKB, WKT or GeoJSON.';
CREATE FUNCTION polytope(shape "any", on_invalid text) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_of_shape_under_wrapper';
COMMENT ON FUNCTION polytope("any", text) IS
  'The value of a geometry, a geography, WKB, WKT or GeoJSON, with a policy for an invalid one.';
CREATE FUNCTION polytope_point(VARIADIC coords float8[]) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'polytope_point_wrapper';
COMMENT ON FUNCTION polytope_point IS 'A point in any dimension.';
CREATE FUNCTION polytope_wkb(p polytope) RETURNS bytea
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 AS 'MODULE_PATHNAME', 'polytope_wkb_wrapper';
COMMENT ON FUNCTION polytope_wkb IS 'A value as EWKB, rounded. The time of a track becomes M.';
CREATE FUNCTION polytope_geojson(p polytope) RETURNS json
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 AS 'MODULE_PATHNAME', 'polytope_geojson_wrapper';
COMMENT ON FUNCTION polytope_geojson IS 'A value as GeoJSON, rounded. A solid becomes its faces, and a track its line.';
CREATE FUNCTION polytope_set_srid(p polytope, srid int) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_set_srid_wrapper';
COMMENT ON FUNCTION polytope_set_srid IS 'The same coordinates under another SRID.';
CREATE FUNCTION polytope_cells(p polytope)
  RETURNS TABLE (cell bigint, dim int, boundary bigint[], sigma int[], coords float8[], exact text[],
                 feature text, srid int)
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 ROWS 100 AS 'MODULE_PATHNAME', 'polytope_cells_wrapper';
COMMENT ON FUNCTION polytope_cells IS 'A value as exact cell rows.';
CREATE FUNCTION complex_polytopes(source text, on_invalid text DEFAULT 'error')
  RETURNS TABLE (feature text, polytope polytope)
  LANGUAGE c STABLE SUPPORT @extschema@.complex_table_estimate AS 'MODULE_PATHNAME', 'complex_polytopes_wrapper';
COMMENT ON FUNCTION complex_polytopes IS 'Each feature of a source as a value.';

CREATE FUNCTION polytope_intersection(a polytope, b polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_intersection_wrapper';
COMMENT ON FUNCTION polytope_intersection(polytope, polytope) IS
  'All common points, also where two values only touch.';
CREATE FUNCTION polytope_union(a polytope, b polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_union_wrapper';
COMMENT ON FUNCTION polytope_union(polytope, polytope) IS 'All points of either value.';
CREATE FUNCTION polytope_difference(a polytope, b polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_difference_wrapper';
COMMENT ON FUNCTION polytope_difference IS 'The closure of what a has and b has not.';
CREATE FUNCTION polytope_parts(p polytope) RETURNS SETOF polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 3 AS 'MODULE_PATHNAME', 'polytope_parts_wrapper';
COMMENT ON FUNCTION polytope_parts IS 'A row for each connected part of each dimension.';
CREATE FUNCTION polytope_split(p polytope, blade polytope) RETURNS SETOF polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 ROWS 3 AS 'MODULE_PATHNAME', 'polytope_split_wrapper';
COMMENT ON FUNCTION polytope_split IS 'A row for each part into which the blade, or its border, cuts a value.';
CREATE FUNCTION polytope_boundary(p polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_boundary_wrapper';
COMMENT ON FUNCTION polytope_boundary IS 'The border of a value.';
CREATE FUNCTION polytope_hull(p polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_hull_wrapper';
COMMENT ON FUNCTION polytope_hull IS 'The convex hull of a value.';
CREATE FUNCTION polytope_extrude(p polytope, lo float8, hi float8) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_extrude_wrapper';
COMMENT ON FUNCTION polytope_extrude IS
  'A value with one more axis of space, or the prism over the footprint of one that has Z and no solid.';
CREATE FUNCTION polytope_slice(p polytope, axis int, at float8) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_slice_wrapper';
COMMENT ON FUNCTION polytope_slice IS 'What a value has at one coordinate of an axis, without that axis.';
CREATE FUNCTION polytope_project(p polytope, axes int[]) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS 'MODULE_PATHNAME', 'polytope_project_wrapper';
COMMENT ON FUNCTION polytope_project IS 'The shadow of a value on some of its axes.';
CREATE FUNCTION polytope_transform(p polytope, matrix float8[], shift float8[] DEFAULT NULL) RETURNS polytope
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_transform_wrapper';
COMMENT ON FUNCTION polytope_transform IS 'The exact image of a value under an affine map.';
CREATE FUNCTION polytope_round(p polytope, grid float8) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS 'MODULE_PATHNAME', 'polytope_round_wrapper';
COMMENT ON FUNCTION polytope_round IS 'A valid value whose vertices lie on a grid.';
CREATE FUNCTION polytope_between(upper polytope, lower polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS 'MODULE_PATHNAME', 'polytope_between_wrapper';
COMMENT ON FUNCTION polytope_between IS 'The solid between two surfaces, where the first is the higher.';
CREATE FUNCTION polytope_faces(p polytope) RETURNS TABLE (face polytope, normal float8[], measure float8)
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 ROWS 10 AS 'MODULE_PATHNAME', 'polytope_faces_wrapper';
COMMENT ON FUNCTION polytope_faces IS 'A row for each largest flat, connected part of a border or a surface.';

CREATE FUNCTION polytope_measure(p polytope, dim int) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_measure_wrapper';
COMMENT ON FUNCTION polytope_measure IS
  'The measure of the parts of just that dimension. With time it is summed over time.';
CREATE FUNCTION polytope_length(p polytope, ellipsoid bool DEFAULT NULL) RETURNS float8
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_length_wrapper';
COMMENT ON FUNCTION polytope_length IS 'The length of the lines of a value, or the distance that a track covers.';
CREATE FUNCTION polytope_area(p polytope, ellipsoid bool DEFAULT NULL) RETURNS float8
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_area_wrapper';
COMMENT ON FUNCTION polytope_area IS 'The area of the parts that have two dimensions.';
CREATE FUNCTION polytope_volume(p polytope) RETURNS float8
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_volume_wrapper';
COMMENT ON FUNCTION polytope_volume IS 'The volume of the parts that have three dimensions.';
CREATE FUNCTION polytope_dim(p polytope) RETURNS int
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2 AS 'MODULE_PATHNAME', 'polytope_dim_wrapper';
COMMENT ON FUNCTION polytope_dim IS 'The highest dimension of a part; -1 if the value is empty.';
CREATE FUNCTION polytope_srid(p polytope) RETURNS int
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2 AS 'MODULE_PATHNAME', 'polytope_srid_wrapper';
COMMENT ON FUNCTION polytope_srid IS 'The SRID of a value; 0 if it is not known.';
CREATE FUNCTION polytope_lo(p polytope) RETURNS float8[]
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_lo_wrapper';
COMMENT ON FUNCTION polytope_lo IS 'The least coordinate on each axis.';
CREATE FUNCTION polytope_hi(p polytope) RETURNS float8[]
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'polytope_hi_wrapper';
COMMENT ON FUNCTION polytope_hi IS 'The greatest coordinate on each axis.';
CREATE FUNCTION polytope_centroid(p polytope) RETURNS float8[]
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 200 AS 'MODULE_PATHNAME', 'polytope_centroid_wrapper';
COMMENT ON FUNCTION polytope_centroid IS 'The centre of mass of the parts of the highest dimension.';

CREATE FUNCTION polytope_during(p polytope, period tstzrange) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_during_wrapper';
COMMENT ON FUNCTION polytope_during IS 'A value for a period, with both its ends. One that has time is cut to it.';
CREATE FUNCTION polytope_at(p polytope, at timestamptz) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_at_wrapper';
COMMENT ON FUNCTION polytope_at IS 'What is there at one time, without the axis of time.';
CREATE FUNCTION polytope_when(p polytope) RETURNS tstzmultirange
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_when_wrapper';
COMMENT ON FUNCTION polytope_when(polytope) IS 'When there is anything.';
CREATE FUNCTION polytope_when(a polytope, b polytope, distance float8 DEFAULT 0) RETURNS tstzmultirange
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS 'MODULE_PATHNAME', 'polytope_when_near_wrapper';
COMMENT ON FUNCTION polytope_when(polytope, polytope, float8) IS 'When two values are at most a distance apart.';
CREATE FUNCTION polytope_track(line "any") RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 500 AS 'MODULE_PATHNAME', 'polytope_track_wrapper';
COMMENT ON FUNCTION polytope_track("any") IS 'The track of a line whose M is in epoch seconds.';

CREATE FUNCTION polytope_shortest_line(a polytope, b polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_shortest_line_wrapper';
COMMENT ON FUNCTION polytope_shortest_line IS 'A segment from a nearest point of a to one of b, or a common point.';
CREATE FUNCTION polytope_buffer(p polytope, distance float8, error float8 DEFAULT 0.02) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'polytope_buffer_wrapper';
COMMENT ON FUNCTION polytope_buffer IS
  'Every point within a distance, and none farther than distance * (1 + error). A negative distance shrinks.';
CREATE FUNCTION polytope_sweep(shape polytope, path polytope) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'polytope_sweep_wrapper';
COMMENT ON FUNCTION polytope_sweep IS 'All sums of a point of each. Along a track it is a moving body.';

CREATE FUNCTION polytope_union_step(internal, polytope) RETURNS internal
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_union_step_wrapper';
COMMENT ON FUNCTION polytope_union_step IS 'Internal: the transition function of the aggregate polytope_union.';
CREATE FUNCTION polytope_intersection_step(internal, polytope) RETURNS internal
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_intersection_step_wrapper';
COMMENT ON FUNCTION polytope_intersection_step IS
  'Internal: the transition function of the aggregate polytope_intersection.';
CREATE FUNCTION polytope_track_step(internal, "any", timestamptz) RETURNS internal
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_track_step_wrapper';
COMMENT ON FUNCTION polytope_track_step(internal, "any", timestamptz) IS
  'Internal: the transition function of the aggregate polytope_track.';
CREATE FUNCTION polytope_track_step(internal, "any", timestamptz, interval) RETURNS internal
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'polytope_track_step_wrapper';
COMMENT ON FUNCTION polytope_track_step(internal, "any", timestamptz, interval) IS
  'Internal: the transition function of the aggregate polytope_track with max_gap.';
CREATE FUNCTION polytope_state_combine(internal, internal) RETURNS internal
  LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_state_combine_wrapper';
COMMENT ON FUNCTION polytope_state_combine IS 'Internal: combines the aggregate states of two parallel workers.';
CREATE FUNCTION polytope_state_serialize(internal) RETURNS bytea
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_state_serialize_wrapper';
COMMENT ON FUNCTION polytope_state_serialize IS 'Internal: serializes the state of an aggregate.';
CREATE FUNCTION polytope_state_deserialize(bytea, internal) RETURNS internal
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'polytope_state_deserialize_wrapper';
COMMENT ON FUNCTION polytope_state_deserialize IS 'Internal: deserializes the state of an aggregate.';
CREATE FUNCTION polytope_state_final(internal) RETURNS polytope
  LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'polytope_state_final_wrapper';
COMMENT ON FUNCTION polytope_state_final IS 'Internal: the final function of the aggregates on values.';

CREATE AGGREGATE polytope_union(p polytope) (
  SFUNC = polytope_union_step, STYPE = internal, FINALFUNC = polytope_state_final, PARALLEL = SAFE,
  COMBINEFUNC = polytope_state_combine, SERIALFUNC = polytope_state_serialize, DESERIALFUNC = polytope_state_deserialize);
COMMENT ON AGGREGATE polytope_union(polytope) IS 'All points of any of the values.';
CREATE AGGREGATE polytope_intersection(p polytope) (
  SFUNC = polytope_intersection_step, STYPE = internal, FINALFUNC = polytope_state_final, PARALLEL = SAFE,
  COMBINEFUNC = polytope_state_combine, SERIALFUNC = polytope_state_serialize, DESERIALFUNC = polytope_state_deserialize);
COMMENT ON AGGREGATE polytope_intersection(polytope) IS 'The points that all of the values have.';
CREATE AGGREGATE polytope_track(point "any", at timestamptz) (
  SFUNC = polytope_track_step, STYPE = internal, FINALFUNC = polytope_state_final, PARALLEL = SAFE,
  COMBINEFUNC = polytope_state_combine, SERIALFUNC = polytope_state_serialize, DESERIALFUNC = polytope_state_deserialize);
COMMENT ON AGGREGATE polytope_track("any", timestamptz) IS 'The track through reports that come in any order.';
CREATE AGGREGATE polytope_track(point "any", at timestamptz, max_gap interval) (
  SFUNC = polytope_track_step, STYPE = internal, FINALFUNC = polytope_state_final, PARALLEL = SAFE,
  COMBINEFUNC = polytope_state_combine, SERIALFUNC = polytope_state_serialize, DESERIALFUNC = polytope_state_deserialize);
COMMENT ON AGGREGATE polytope_track("any", timestamptz, interval) IS
  'The track through reports that come in any order, broken at each gap that is longer than max_gap.';
