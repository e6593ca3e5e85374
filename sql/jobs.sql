-- The routines of jobs. Everything runs with the caller's rights and search_path, which the sources need.

CREATE FUNCTION complex_job_source(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_source_wrapper';
COMMENT ON FUNCTION complex_job_source IS 'Internal: a source, with the name of a table written in full.';

CREATE FUNCTION complex_job_digest(source text) RETURNS text
  LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'complex_job_digest_wrapper';
COMMENT ON FUNCTION complex_job_digest IS 'Internal: a digest of the rows of a source, whatever their order.';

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

CREATE FUNCTION complex_job_call(step text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb)
  RETURNS text LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $body$
  SELECT CASE WHEN options IS NULL
    THEN format($$@extschema@.complex_job_%s(%L, %L, %L, %L, %L$$, step, a, b, mode, with_wkb, on_invalid)
    ELSE format($$@extschema@.complex_job_feature_%s(%L, %L, %L, %L, %L, %L, %L, %L, %L, %L, %L$$, step, a, b, mode,
                with_wkb, options ->> 'tolerance', options ->> 'borders', options ->> 'touching',
                options ->> 'components', options ->> 'plan', options ->> 'ellipsoid', on_invalid) END
$body$;
COMMENT ON FUNCTION complex_job_call IS
  'Internal: the call of the step plan or batch for either kind of job, up to the arguments that are the step''s own.';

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

CREATE FUNCTION complex_job_forget(id uuid) RETURNS void LANGUAGE sql AS $$
  -- The batches go first: that waits for a connection that is working on one.
  DELETE FROM @extschema@.complex_job_batches WHERE job = $1;
  DELETE FROM @extschema@.complex_job_copies WHERE job = $1;
  DELETE FROM @extschema@.complex_job_pieces WHERE job = $1;
  DELETE FROM @extschema@.complex_job j WHERE j.id = $1;
$$;
COMMENT ON FUNCTION complex_job_forget IS 'Internal: removes the bookkeeping of a job.';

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

CREATE FUNCTION complex_job_begin(target text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
                                  batch_size int, refresh bool, OUT id uuid, OUT planned bool) LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
  own record := @extschema@.complex_job_target(target);
  old @extschema@.complex_job;
  columns jsonb;
  batches int;
  digests text[];
BEGIN
  SELECT @extschema@.complex_job_source(a), @extschema@.complex_job_source(b), lower(trim(mode)),
    lower(trim(on_invalid))
  INTO a, b, mode, on_invalid;
  PERFORM @extschema@.complex_job_forget(j.id) FROM @extschema@.complex_job j
    WHERE @extschema@.complex_job_owns(j.target) IS NULL;
  SELECT * INTO old FROM @extschema@.complex_job j WHERE j.target = own.relation;
  IF old.id IS NULL AND NOT own.created THEN
    RAISE duplicate_table USING
      MESSAGE = pg_catalog.format('target %s exists and is not the target of a job of yours', own.relation),
      HINT = 'Choose another name, or drop the table.';
  ELSIF old.id IS NOT NULL AND (old.a, old.b, old.mode, old.options IS NULL) <> (a, b, mode, options IS NULL) THEN
    RAISE duplicate_table USING MESSAGE = pg_catalog.format('target %s belongs to another job', own.relation),
      DETAIL = pg_catalog.format('That is the %s of "%s" and "%s" by complex_%s_into.', old.mode, old.a, old.b,
        CASE WHEN old.options IS NULL THEN 'overlay' ELSE 'pieces' END),
        HINT = 'Choose another name, or drop the table.';
  END IF;

  -- Batches that passed the check come out the same if invalid cells are now skipped or repaired.
  planned := old.with_wkb <> with_wkb OR old.options IS DISTINCT FROM options AND old.id IS NOT NULL
    OR old.on_invalid <> on_invalid AND (old.on_invalid <> 'error' OR on_invalid NOT IN ('skip', 'repair'));
  IF planned AND NOT refresh THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = pg_catalog.format('job for %s began with with_wkb => %s and on_invalid => %L%s', own.relation,
        old.with_wkb::text, old.on_invalid, ', and ' || old.options::text),
      HINT = 'Give the same arguments to resume it, or refresh => true to start afresh.';
  END IF;
  IF own.created OR planned OR NOT refresh THEN
    planned := own.created OR planned;
  ELSE
    planned := old.finished IS NOT NULL OR @extschema@.complex_job_change(old.id) IS NOT NULL;
  END IF;
  IF NOT planned THEN
    id := old.id;
    UPDATE @extschema@.complex_job j SET on_invalid = on_invalid WHERE j.id = id AND j.on_invalid <> on_invalid;
    RETURN;
  END IF;

  PERFORM @extschema@.complex_job_forget(old.id);
  id := gen_random_uuid();
  INSERT INTO @extschema@.complex_job
    (id, target, a, b, mode, with_wkb, on_invalid, options, digests, batches, refreshing)
  VALUES (id, own.relation, a, b, mode, with_wkb, on_invalid, options, '{}', 0, NOT own.created);
  -- One statement, so that the plan and the digests come from one snapshot.
  EXECUTE pg_catalog.format($sql$
    WITH p AS (SELECT * FROM %s, $2)),
    copies AS (INSERT INTO @extschema@.complex_job_copies SELECT $1, batch, side, payload FROM p WHERE plan IS NULL),
    batches AS (INSERT INTO @extschema@.complex_job_batches SELECT $1, batch, plan FROM p
      WHERE plan IS NOT NULL AND batch > 0 RETURNING 1)
    SELECT (SELECT plan FROM p WHERE batch = 0), (SELECT count(*) FROM batches),
      ARRAY[@extschema@.complex_job_digest($3), @extschema@.complex_job_digest($4)] $sql$,
    @extschema@.complex_job_call('plan', a, b, mode, with_wkb, on_invalid, options))
  INTO columns, batches, digests USING id, batch_size, a, b;
  UPDATE @extschema@.complex_job j SET batches = batches, digests = digests WHERE j.id = id;
  IF options IS NOT NULL THEN
    PERFORM @extschema@.complex_job_layer(own.relation, own.created, with_wkb, columns);
  ELSIF own.created THEN
    EXECUTE pg_catalog.format('ALTER TABLE %s ADD a_feature text, ADD b_feature text, ADD dim int, '
                              'ADD measure float8, ADD wkb bytea', own.relation);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_begin IS 'Internal: finds the job of a target, or plans a new one.';

CREATE FUNCTION complex_job_open(target text, a text, b text, mode text, with_wkb bool, on_invalid text, batch_size int,
                                 refresh bool, OUT id uuid, OUT planned bool) LANGUAGE sql AS $$
  SELECT * FROM @extschema@.complex_job_begin(target, a, b, mode, with_wkb, on_invalid, NULL, batch_size, refresh)
$$;
COMMENT ON FUNCTION complex_job_open IS 'Internal: complex_job_begin for complex_overlay_into.';

CREATE FUNCTION complex_job_change(id uuid, sources bool DEFAULT true) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
  j @extschema@.complex_job := (SELECT x FROM @extschema@.complex_job x WHERE x.id = $1);
  present bigint;
  written bigint := (SELECT coalesce(sum(rows_written), 0) FROM @extschema@.complex_job_batches WHERE job = $1);
BEGIN
  IF sources AND @extschema@.complex_job_digest(j.a) <> j.digests[1] THEN
    RETURN pg_catalog.format('source "%s" has changed since the job began', j.a);
  ELSIF sources AND @extschema@.complex_job_digest(j.b) <> j.digests[2] THEN
    RETURN pg_catalog.format('source "%s" has changed since the job began', j.b);
  ELSIF j.refreshing THEN
    RETURN NULL;
  END IF;
  EXECUTE pg_catalog.format('SELECT count(*) FROM %s', j.target) INTO present;
  RETURN CASE WHEN present <> written
    THEN pg_catalog.format('target %s has %s rows, but the job wrote %s', j.target, present, written) END;
END $$;
COMMENT ON FUNCTION complex_job_change IS 'Internal: what has changed behind the back of a job; NULL if nothing has.';

CREATE FUNCTION complex_job_step(id uuid, verify bool) RETURNS bool LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
  j @extschema@.complex_job;
  work @extschema@.complex_job_batches;
  began timestamptz;
  change text;
BEGIN
  SELECT * INTO work FROM @extschema@.complex_job_batches w WHERE w.job = id AND w.rows_written IS NULL
  ORDER BY w.batch LIMIT 1 FOR UPDATE SKIP LOCKED;
  IF NOT FOUND THEN
    -- Other connections have the rest. Wait for them, and take over from one that fails.
    SELECT * INTO work FROM @extschema@.complex_job_batches w WHERE w.job = id AND w.rows_written IS NULL
    ORDER BY w.batch LIMIT 1 FOR UPDATE;
  END IF;
  IF work.job IS NULL THEN
    PERFORM FROM @extschema@.complex_job x WHERE x.id = id FOR UPDATE;
  END IF;
  SELECT * INTO j FROM @extschema@.complex_job x WHERE x.id = id;
  IF NOT FOUND THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = 'job was started afresh by another connection',
      HINT = 'Call again to join it.';
  ELSIF verify OR work.job IS NULL AND j.finished IS NULL THEN
    change := @extschema@.complex_job_change(id, verify);
  END IF;
  IF change IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = change,
      HINT = 'Call again with refresh => true to start afresh.';
  END IF;

  IF work.job IS NULL THEN
    IF j.refreshing THEN
      -- DELETE, unlike TRUNCATE, neither blocks readers nor shows an older snapshot an empty table.
      EXECUTE pg_catalog.format('DELETE FROM %s', j.target);
      EXECUTE pg_catalog.format('WITH moved AS (DELETE FROM %s WHERE job = $1 RETURNING *) %s FROM moved',
        '@extschema@.complex_job_pieces'::regclass, @extschema@.complex_job_insert(j.target, j.options IS NOT NULL))
      USING id;
    END IF;
    UPDATE @extschema@.complex_job x
    SET finished = coalesce(x.finished, clock_timestamp()), refreshing = false, last_error = NULL WHERE x.id = id;
    RAISE NOTICE '%: finished with % rows', j.target,
      (SELECT coalesce(sum(w.rows_written), 0) FROM @extschema@.complex_job_batches w WHERE w.job = id);
    RETURN false;
  END IF;

  began := clock_timestamp();
  EXECUTE pg_catalog.format('%s FROM (SELECT $3 AS job, * FROM %s, $1, $2)) p', CASE
      WHEN NOT j.refreshing THEN @extschema@.complex_job_insert(j.target, j.options IS NOT NULL)
      ELSE pg_catalog.format('INSERT INTO %s SELECT job, a_feature, b_feature, dim, measure, wkb%s',
        '@extschema@.complex_job_pieces'::regclass, CASE WHEN j.options IS NOT NULL THEN ', a_share, b_share, lo, hi' END)
      END, @extschema@.complex_job_call('batch', j.a, j.b, j.mode, j.with_wkb, j.on_invalid, j.options))
  USING work.plan,
        pg_catalog.format('SELECT side, payload FROM %s WHERE job = %L AND batch = %s',
          '@extschema@.complex_job_copies'::regclass, id, work.batch), id;
  GET DIAGNOSTICS work.rows_written = ROW_COUNT;
  UPDATE @extschema@.complex_job_batches w SET rows_written = work.rows_written, took = clock_timestamp() - began
  WHERE w.job = id AND w.batch = work.batch;
  DELETE FROM @extschema@.complex_job_copies c WHERE c.job = id AND c.batch = work.batch;
  IF j.last_error IS NOT NULL THEN
    UPDATE @extschema@.complex_job x SET last_error = NULL WHERE x.id = id;
  END IF;
  IF work.batch % (j.batches / 100 + 1) = 0 THEN
    RAISE NOTICE '%: batch % of % wrote % rows', j.target, work.batch, j.batches, work.rows_written;
  END IF;
  RETURN true;
END $$;
COMMENT ON FUNCTION complex_job_step IS 'Internal: does one batch, or finishes the job and returns false.';

CREATE PROCEDURE complex_job_run(target text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
    batch_size int, refresh bool) LANGUAGE plpgsql AS $$
DECLARE
  job record;
  verify bool;
  more bool := true;
  code text;
  message text;
  detail text;
  hint text;
BEGIN
  IF num_nulls(target, a, b, mode, with_wkb, on_invalid, batch_size, refresh) > 0
    OR options <> jsonb_strip_nulls(options) THEN
    RAISE null_value_not_allowed USING MESSAGE = 'arguments must not be NULL',
      HINT = 'Give each a value, or leave it out to get the default.';
  ELSIF batch_size < 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = pg_catalog.format('batch_size %s is not positive', batch_size),
      HINT = 'It counts the features of one batch.';
  END IF;
  -- Connections that share a job must see each other's commits.
  COMMIT;
  SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
  job := @extschema@.complex_job_begin(target, a, b, mode, with_wkb, on_invalid, options, batch_size, refresh);
  verify := NOT job.planned;
  COMMIT AND CHAIN;
  WHILE more LOOP
    BEGIN
      more := @extschema@.complex_job_step(job.id, verify);
      verify := false;
    EXCEPTION WHEN OTHERS THEN
      GET STACKED DIAGNOSTICS code = RETURNED_SQLSTATE, message = MESSAGE_TEXT, detail = PG_EXCEPTION_DETAIL,
        hint = PG_EXCEPTION_HINT;
      UPDATE @extschema@.complex_job j SET last_error = message WHERE j.id = job.id;
    END;
    COMMIT AND CHAIN;
    hint := coalesce(nullif(hint, ''), 'Call again to resume the job.');
    IF detail <> '' THEN
      RAISE USING ERRCODE = code, MESSAGE = message, DETAIL = detail, HINT = hint;
    ELSIF code IS NOT NULL THEN
      RAISE USING ERRCODE = code, MESSAGE = message, HINT = hint;
    END IF;
  END LOOP;
END $$;
COMMENT ON PROCEDURE complex_job_run IS 'Internal: runs a job of either kind to its end.';

CREATE PROCEDURE complex_overlay_into(target text, a text, b text, mode text DEFAULT 'intersection',
    with_wkb bool DEFAULT false, on_invalid text DEFAULT 'error', batch_size int DEFAULT 10000,
    refresh bool DEFAULT false) LANGUAGE plpgsql AS $$
BEGIN
  CALL @extschema@.complex_job_run(target, a, b, mode, with_wkb, on_invalid, NULL, batch_size, refresh);
END $$;
COMMENT ON PROCEDURE complex_overlay_into IS
  'Writes the pieces of an overlay into a table, batch by batch. Another call resumes, or shares the work.';

CREATE PROCEDURE complex_pieces_into(target text, a text, b text, mode text DEFAULT 'intersection',
    with_wkb bool DEFAULT false, tolerance float8 DEFAULT 0, borders text DEFAULT 'each', touching bool DEFAULT false,
    components bool DEFAULT false, plan bool DEFAULT false, ellipsoid bool DEFAULT false,
    on_invalid text DEFAULT 'error', batch_size int DEFAULT 10000, refresh bool DEFAULT false) LANGUAGE plpgsql AS $$
DECLARE
  options jsonb := jsonb_build_object('tolerance', tolerance, 'borders', lower(trim(borders)), 'touching', touching,
                                      'components', components, 'plan', plan, 'ellipsoid', ellipsoid);
BEGIN
  CALL @extschema@.complex_job_run(target, a, b, mode, with_wkb, on_invalid, options, batch_size, refresh);
END $$;
COMMENT ON PROCEDURE complex_pieces_into IS
  'Writes the rows of complex_pieces into a GIS layer, batch by batch. Another call resumes, or shares the work.';
