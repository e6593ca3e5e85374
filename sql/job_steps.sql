-- The steps of a job that read its sources. None of them knows about the job's state table.

CREATE FUNCTION complex_job_source(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_source_wrapper';
COMMENT ON FUNCTION complex_job_source IS
  'Internal: returns a source unchanged, except that a table name is schema-qualified.';

CREATE FUNCTION complex_job_checksum(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_checksum_wrapper';
COMMENT ON FUNCTION complex_job_checksum IS
  'Internal: returns a digest of the rows of a source that does not depend on their order.';

CREATE FUNCTION complex_job_planner(a text, b text, mode text, with_wkb bool, tolerance float8, borders text,
    touching bool, components bool, on_plan bool, ellipsoid bool, on_invalid text, batch_size int, basis text,
    fingerprints text)
  RETURNS TABLE (polytope_job text, batch int, n bigint, plan text, side int, payload bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_planner_wrapper';
COMMENT ON FUNCTION complex_job_planner IS 'Internal: returns the rows of a state table that make the plan of a run.';

CREATE FUNCTION complex_job_feature_batch(a text, b text, mode text, with_wkb bool, tolerance float8, borders text,
    touching bool, components bool, on_plan bool, ellipsoid bool, on_invalid text, plan text, copies text)
  RETURNS TABLE (a_feature text, b_feature text, dim int, measure float8, a_share float8, b_share float8,
                 lo float8[], hi float8[], wkb bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_feature_batch_wrapper';
COMMENT ON FUNCTION complex_job_feature_batch IS 'Internal: returns the rows of one batch.';

CREATE FUNCTION complex_job_settings(wanted jsonb, OUT previous jsonb) LANGUAGE plpgsql STABLE AS $$
DECLARE
  setting text;
BEGIN
  previous := '{}';
  FOREACH setting IN ARRAY
    '{TimeZone, DateStyle, IntervalStyle, extra_float_digits, bytea_output, lc_monetary}'::text[] LOOP
    previous := previous || pg_catalog.jsonb_build_object(setting, pg_catalog.current_setting(setting));
    IF wanted ->> setting <> previous ->> setting THEN
      PERFORM pg_catalog.set_config(setting, wanted ->> setting, true);
    END IF;
  END LOOP;
END $$;
COMMENT ON FUNCTION complex_job_settings IS
  'Internal: applies, for this transaction, the settings that affect keys as text. Returns their old values.';
