-- The steps of a job that read its sources or write its target. None of them knows the bookkeeping.

CREATE FUNCTION complex_job_source(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_source_wrapper';
COMMENT ON FUNCTION complex_job_source IS 'Internal: a source, with the name of a table written in full.';

CREATE FUNCTION complex_job_checksum(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_checksum_wrapper';
COMMENT ON FUNCTION complex_job_checksum IS 'Internal: a digest of the rows of a source, whatever their order.';

CREATE FUNCTION complex_job_digest(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_digest_wrapper';
COMMENT ON FUNCTION complex_job_digest IS 'Internal: complex_job_checksum with the keys that 0.1.0 gave the rows.';

CREATE FUNCTION complex_job_plan(a text, b text, mode text, with_wkb bool, on_invalid text, batch_size int)
  RETURNS TABLE (batch int, plan text, side int, payload bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_plan_wrapper';
COMMENT ON FUNCTION complex_job_plan IS 'Internal: the batches of a new job, and the copies that they need.';

CREATE FUNCTION complex_job_batch(a text, b text, mode text, with_wkb bool, on_invalid text, plan text, copies text)
  RETURNS TABLE (a_feature text, b_feature text, dim int, measure float8, wkb bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_batch_wrapper';
COMMENT ON FUNCTION complex_job_batch IS 'Internal: the pieces of one batch.';

CREATE FUNCTION complex_job_feature_plan(a text, b text, mode text, with_wkb bool, tolerance float8, borders text,
    touching bool, components bool, on_plan bool, ellipsoid bool, on_invalid text, batch_size int)
  RETURNS TABLE (batch int, plan text, side int, payload bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_feature_plan_wrapper';
COMMENT ON FUNCTION complex_job_feature_plan IS
  'Internal: complex_job_plan for whole features. The plan of batch 0 describes the target.';

CREATE FUNCTION complex_job_feature_batch(a text, b text, mode text, with_wkb bool, tolerance float8, borders text,
    touching bool, components bool, on_plan bool, ellipsoid bool, on_invalid text, plan text, copies text)
  RETURNS TABLE (a_feature text, b_feature text, dim int, measure float8, a_share float8, b_share float8,
                 lo float8[], hi float8[], wkb bytea)
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_feature_batch_wrapper';
COMMENT ON FUNCTION complex_job_feature_batch IS 'Internal: the rows of complex_pieces for one batch.';

CREATE FUNCTION complex_job_layer(target regclass, created bool, with_wkb bool, columns jsonb) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
  srid int := columns ->> 'srid';
  has_z bool := columns ->> 'z';
BEGIN
  IF created THEN
    EXECUTE format('ALTER TABLE %s ADD id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, ADD a_feature %s, '
                   'ADD b_feature %s, ADD dim int, ADD measure float8, ADD a_share float8, ADD b_share float8, '
                   'ADD lo float8[], ADD hi float8[]', target, columns #>> '{key_types,0}', columns #>> '{key_types,1}');
  END IF;
  IF NOT with_wkb OR postgis IS NULL OR (columns ->> 'n')::int NOT IN (0, 2, 3) THEN
    IF created THEN
      EXECUTE format('ALTER TABLE %s ADD wkb bytea', target);
    END IF;
  ELSIF NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = target AND attname = 'geom') THEN
    -- A type modifier fixes whether there is a Z. Where that is open, PostGIS finds the SRID in a constraint.
    EXECUTE format('ALTER TABLE %s ADD geom %s.geometry%s', target, postgis, CASE
      WHEN has_z IS NOT NULL THEN format('(Geometry%s, %s)', CASE WHEN has_z THEN 'Z' END, coalesce(srid, 0))
      WHEN srid IS NOT NULL THEN format(' CONSTRAINT enforce_srid_geom CHECK (%s.st_srid(geom) = %s)', postgis, srid)
      END);
    EXECUTE format('CREATE INDEX ON %s USING gist (geom)', target);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_layer IS 'Internal: gives the target of complex_pieces_into the columns that it lacks.';

CREATE FUNCTION complex_job_insert(target regclass, of_features bool) RETURNS text
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT format('INSERT INTO %s (%s) SELECT %s', target, string_agg(attname, ', ' ORDER BY attnum),
                string_agg(format('%s::%s', replace(attname, 'geom', 'wkb'), format_type(atttypid, -1)), ', '
                           ORDER BY attnum))
  FROM pg_attribute WHERE attrelid = target AND attgenerated = ''
    AND (attname IN ('a_feature', 'b_feature', 'dim', 'measure', 'wkb')
         OR of_features AND attname IN ('a_share', 'b_share', 'lo', 'hi', 'geom'))
$$;
COMMENT ON FUNCTION complex_job_insert IS 'Internal: the statement that writes rows into a target, up to its FROM.';

CREATE FUNCTION complex_job_target(target text, OUT relation regclass, OUT created bool) LANGUAGE plpgsql AS $$
DECLARE
  parts name[] := parse_ident(target);
  table_name name := parts[cardinality(parts)];
  schema_name name := coalesce(parts[cardinality(parts) - 1], (
    SELECT n.nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = to_regclass(quote_ident(table_name))), current_schema());
BEGIN
  IF schema_name IS NULL OR cardinality(parts) > 2 THEN
    RAISE invalid_schema_name USING MESSAGE = pg_catalog.format('no schema for target "%s"', target),
      HINT = 'Write it as schema.table.';
  END IF;
  PERFORM pg_advisory_xact_lock(hashtextextended(pg_catalog.format('pg_polytope %I.%I', schema_name, table_name), 0));
  -- A query sees a table that was made while this connection waited; the catalog cache may not.
  SELECT c.oid INTO relation FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE (n.nspname = schema_name OR schema_name = 'pg_temp' AND n.oid = pg_my_temp_schema()) AND c.relname = table_name;
  created := NOT FOUND;
  IF created THEN
    EXECUTE pg_catalog.format('CREATE TABLE %I.%I ()', schema_name, table_name);
    relation := pg_catalog.format('%I.%I', schema_name, table_name);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_target IS
  'Internal: locks the name of a target for the transaction, and creates a table without columns if there is none.';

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
  'Internal: sets, for the transaction, what decides how keys are written as text. Returns what it was.';
