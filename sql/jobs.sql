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
    EXECUTE pg_catalog.format('CREATE TABLE %I.%I (a_feature text, b_feature text, dim int, measure float8, wkb bytea)',
                              schema_name, table_name);
    relation := pg_catalog.format('%I.%I', schema_name, table_name);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_target IS
  'Internal: locks the name of a target for the transaction, and creates the table if there is none.';

CREATE FUNCTION complex_job_open(target text, a text, b text, mode text, with_wkb bool, on_invalid text, batch_size int,
                                 refresh bool, OUT id uuid, OUT planned bool) LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE
  own record := @extschema@.complex_job_target(target);
  old @extschema@.complex_job;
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
  ELSIF (old.a, old.b, old.mode) <> (a, b, mode) THEN
    RAISE duplicate_table USING MESSAGE = pg_catalog.format('target %s belongs to another job', own.relation),
      DETAIL = pg_catalog.format('That is the %s of "%s" and "%s".', old.mode, old.a, old.b),
        HINT = 'Choose another name, or drop the table.';
  END IF;

  -- Batches that passed the check come out the same if invalid cells are now skipped or repaired.
  planned := old.with_wkb <> with_wkb OR old.on_invalid <> on_invalid AND (old.on_invalid <> 'error'
    OR on_invalid NOT IN ('skip', 'repair'));
  IF planned AND NOT refresh THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = pg_catalog.format('job for %s began with with_wkb => %s and on_invalid => %L', own.relation,
        old.with_wkb::text, old.on_invalid),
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
  INSERT INTO @extschema@.complex_job (id, target, a, b, mode, with_wkb, on_invalid, digests, batches, refreshing)
  VALUES (id, own.relation, a, b, mode, with_wkb, on_invalid, '{}', 0, NOT own.created);
  -- One statement, so that the plan and the digests come from one snapshot.
  WITH p AS (SELECT * FROM @extschema@.complex_job_plan(a, b, mode, with_wkb, on_invalid, batch_size)),
  copies AS (INSERT INTO @extschema@.complex_job_copies SELECT id, p.batch, p.side, p.payload FROM p
    WHERE p.plan IS NULL),
  batches AS (INSERT INTO @extschema@.complex_job_batches SELECT id, p.batch, p.plan FROM p
    WHERE p.plan IS NOT NULL RETURNING 1)
  UPDATE @extschema@.complex_job j SET batches = (SELECT count(*) FROM batches),
    digests = ARRAY[@extschema@.complex_job_digest(a), @extschema@.complex_job_digest(b)] WHERE j.id = id;
END $$;
COMMENT ON FUNCTION complex_job_open IS 'Internal: finds the job of a target, or plans a new one.';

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
      HINT = 'Call complex_overlay_into with refresh => true to start afresh.';
  END IF;

  IF work.job IS NULL THEN
    IF j.refreshing THEN
      -- DELETE, unlike TRUNCATE, neither blocks readers nor shows an older snapshot an empty table.
      EXECUTE pg_catalog.format('DELETE FROM %s', j.target);
      EXECUTE pg_catalog.format(
        'WITH moved AS (DELETE FROM %s WHERE job = $1 RETURNING a_feature, b_feature, dim, measure, wkb) '
        'INSERT INTO %s (a_feature, b_feature, dim, measure, wkb) TABLE moved',
        '@extschema@.complex_job_pieces'::regclass, j.target) USING id;
    END IF;
    UPDATE @extschema@.complex_job x
    SET finished = coalesce(x.finished, clock_timestamp()), refreshing = false, last_error = NULL WHERE x.id = id;
    RAISE NOTICE '%: finished with % rows', j.target,
      (SELECT coalesce(sum(w.rows_written), 0) FROM @extschema@.complex_job_batches w WHERE w.job = id);
    RETURN false;
  END IF;

  began := clock_timestamp();
  EXECUTE CASE WHEN j.refreshing
    THEN pg_catalog.format('INSERT INTO %s SELECT %L::uuid, *', '@extschema@.complex_job_pieces'::regclass, id)
    ELSE pg_catalog.format('INSERT INTO %s (a_feature, b_feature, dim, measure, wkb) SELECT *', j.target) END
    || ' FROM @extschema@.complex_job_batch($1, $2, $3, $4, $5, $6, $7)'
  USING j.a, j.b, j.mode, j.with_wkb, j.on_invalid, work.plan,
        pg_catalog.format('SELECT side, payload FROM %s WHERE job = %L AND batch = %s',
          '@extschema@.complex_job_copies'::regclass, id, work.batch);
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

CREATE PROCEDURE complex_overlay_into(target text, a text, b text, mode text DEFAULT 'intersection',
    with_wkb bool DEFAULT false, on_invalid text DEFAULT 'error', batch_size int DEFAULT 10000,
    refresh bool DEFAULT false) LANGUAGE plpgsql AS $$
DECLARE
  job record;
  verify bool;
  more bool := true;
  code text;
  message text;
  detail text;
  hint text;
BEGIN
  IF num_nulls(target, a, b, mode, with_wkb, on_invalid, batch_size, refresh) > 0 THEN
    RAISE null_value_not_allowed USING MESSAGE = 'arguments must not be NULL',
      HINT = 'Give each a value, or leave it out to get the default.';
  ELSIF batch_size < 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = pg_catalog.format('batch_size %s is not positive', batch_size),
      HINT = 'It counts the features of one batch.';
  END IF;
  -- Connections that share a job must see each other's commits.
  COMMIT;
  SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
  job := @extschema@.complex_job_open(target, a, b, mode, with_wkb, on_invalid, batch_size, refresh);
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
COMMENT ON PROCEDURE complex_overlay_into IS
  'Writes the pieces of an overlay into a table, batch by batch. Another call resumes, or shares the work.';
