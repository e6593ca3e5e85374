-- Running a job: begin finds or plans it, and advance does one batch in each transaction until none is left.
-- Everything runs with the caller's rights and search_path, which the sources need.

CREATE FUNCTION complex_job_check(target regclass, book regclass, sources bool, OUT change text)
  LANGUAGE plpgsql STABLE AS $$
DECLARE
  job @extschema@.complex_job_header := @extschema@.complex_job_read(book);
  callers_settings jsonb := @extschema@.complex_job_settings(job.settings);
  written bigint := (@extschema@.complex_job_tally(book)).rows_written;
  present bigint;
BEGIN
  IF sources THEN
    SELECT pg_catalog.format('source "%s" has changed since the job began', source) INTO change
    FROM (VALUES (job.a, job.digests[1]), (job.b, job.digests[2])) s (source, digest)
    WHERE digest <> CASE WHEN job.settings IS NULL THEN @extschema@.complex_job_digest(source)
                         ELSE @extschema@.complex_job_checksum(source) END LIMIT 1;
  END IF;
  PERFORM @extschema@.complex_job_settings(callers_settings);
  IF change IS NULL AND NOT job.refreshing THEN
    EXECUTE pg_catalog.format('SELECT pg_catalog.count(*) FROM %s', target) INTO present;
    IF present <> written THEN
      change := pg_catalog.format('target %s has %s rows, but the job wrote %s', target, present, written);
    END IF;
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_check IS 'Internal: what has changed behind the back of a job; NULL if nothing has.';

CREATE FUNCTION complex_job_resumes(target regclass, book regclass, wanted complex_job_header, refresh bool)
  RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
  old @extschema@.complex_job_header := @extschema@.complex_job_read(book);
  -- Batches that passed the check come out the same if invalid cells are now skipped or repaired.
  fits bool := old.with_wkb = wanted.with_wkb AND old.options IS NOT DISTINCT FROM wanted.options
    AND (old.on_invalid = wanted.on_invalid OR old.on_invalid = 'error' AND wanted.on_invalid IN ('skip', 'repair'));
BEGIN
  IF (old.a, old.b, old.mode, old.options IS NULL) <> (wanted.a, wanted.b, wanted.mode, wanted.options IS NULL) THEN
    RAISE duplicate_table USING MESSAGE = pg_catalog.format('target %s belongs to another job', target),
      DETAIL = pg_catalog.format('That is the %s of "%s" and "%s" by complex_%s_into.', old.mode, old.a, old.b,
                                 CASE WHEN old.options IS NULL THEN 'overlay' ELSE 'pieces' END),
      HINT = 'Choose another name, or drop the table.';
  ELSIF NOT fits AND NOT refresh THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = pg_catalog.format('job for %s began with with_wkb => %s and on_invalid => %L%s', target,
                                  old.with_wkb::text, old.on_invalid, ', and ' || old.options::text),
      HINT = 'Give the same arguments to resume it, or refresh => true to start afresh.';
  ELSIF NOT fits OR refresh AND old.finished IS NOT NULL THEN
    RETURN false;
  END IF;
  RETURN NOT refresh OR @extschema@.complex_job_check(target, book, true) IS NULL;
END $$;
COMMENT ON FUNCTION complex_job_resumes IS 'Internal: whether a call goes on with the job in a book, or starts afresh.';

CREATE FUNCTION complex_job_start(target regclass, book regclass, job complex_job_header, batch_size int) RETURNS void
  LANGUAGE plpgsql AS $$
DECLARE
  planned record;
BEGIN
  PERFORM @extschema@.complex_job_clear(book);
  -- One statement, so that the plan and the digests come from one snapshot.
  EXECUTE pg_catalog.format($sql$
    WITH p AS (SELECT * FROM %2$s, $1)),
    copies AS (INSERT INTO %1$s (polytope_job, batch, n, side, payload)
      SELECT 'copy', batch, pg_catalog.row_number() OVER (), side, payload FROM p WHERE plan IS NULL),
    batches AS (INSERT INTO %1$s (polytope_job, batch, plan)
      SELECT 'open', batch, plan FROM p WHERE plan IS NOT NULL AND batch > 0 RETURNING 1)
    SELECT (SELECT plan::jsonb FROM p WHERE batch = 0) AS columns, (SELECT pg_catalog.count(*) FROM batches) AS batches,
      ARRAY[@extschema@.complex_job_checksum($2), @extschema@.complex_job_checksum($3)] AS digests $sql$,
    book, @extschema@.complex_job_call('plan', job.a, job.b, job.mode, job.with_wkb, job.on_invalid, job.options))
  INTO planned USING batch_size, job.a, job.b;
  job.batches := planned.batches;
  job.digests := planned.digests;
  EXECUTE pg_catalog.format($sql$INSERT INTO %s (polytope_job, header) VALUES ('job', $1)$sql$, book)
  USING pg_catalog.to_jsonb(job);
  IF job.options IS NOT NULL THEN
    PERFORM @extschema@.complex_job_layer(target, NOT job.refreshing, job.with_wkb, planned.columns);
  ELSIF NOT job.refreshing THEN
    -- It has no key, and a table that is published needs some identity for a refresh to delete its rows.
    EXECUTE pg_catalog.format('ALTER TABLE %s ADD a_feature text, ADD b_feature text, ADD dim int, '
                              'ADD measure float8, ADD wkb bytea, REPLICA IDENTITY FULL', target);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_start IS 'Internal: plans a job into a book, and gives a new target its columns.';

CREATE FUNCTION complex_job_begin(target text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
    batch_size int, refresh bool, OUT relation regclass, OUT book regclass, OUT id uuid, OUT planned bool)
  LANGUAGE plpgsql AS $$
DECLARE
  own record := @extschema@.complex_job_target(target);
  wanted @extschema@.complex_job_header := ROW(pg_catalog.gen_random_uuid(),
    @extschema@.complex_job_source(a), @extschema@.complex_job_source(b), lower(trim(mode)), with_wkb,
    lower(trim(on_invalid)), options, @extschema@.complex_job_settings(NULL), NULL, NULL, NOT own.created,
    pg_catalog.clock_timestamp(), NULL, NULL);
  old @extschema@.complex_job_header;
BEGIN
  relation := own.relation;
  PERFORM @extschema@.complex_job_adopt(relation);
  book := @extschema@.complex_job_book(relation, own.created);
  IF book IS NOT NULL THEN
    old := @extschema@.complex_job_read(book);
  END IF;
  IF old.id IS NULL AND NOT own.created THEN
    RAISE duplicate_table USING
      MESSAGE = pg_catalog.format('target %s exists and is not the target of a job of yours', relation),
      HINT = 'Choose another name, or drop the table. If it has changed owner, give its table *_polytope_job the same.';
  END IF;
  planned := own.created OR NOT @extschema@.complex_job_resumes(relation, book, wanted, refresh);
  id := CASE WHEN planned THEN wanted.id ELSE old.id END;
  IF planned THEN
    PERFORM @extschema@.complex_job_start(relation, book, wanted, batch_size);
  ELSIF old.on_invalid <> wanted.on_invalid THEN
    PERFORM @extschema@.complex_job_amend(book, id, pg_catalog.jsonb_build_object('on_invalid', wanted.on_invalid));
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_begin IS 'Internal: finds the job of a target, or plans a new one.';

CREATE FUNCTION complex_job_claim(target regclass, book regclass, OUT batch int, OUT plan text)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  next text := format($sql$SELECT batch, plan FROM %s WHERE polytope_job = 'open' ORDER BY batch LIMIT 1 FOR UPDATE$sql$,
                      book);
BEGIN
  -- The target is locked before the book, as dropping it does.
  BEGIN
    EXECUTE format('LOCK %s IN ACCESS SHARE MODE', target);
  EXCEPTION WHEN undefined_table OR syntax_error THEN
    NULL;
  END;
  IF (SELECT count(*) FROM pg_class WHERE oid IN (target, book)) < 2 THEN
    RAISE undefined_table USING MESSAGE = 'target of the job, or its bookkeeping, was dropped while the job ran',
      HINT = 'Call again to start afresh.';
  END IF;
  EXECUTE next || ' SKIP LOCKED' INTO batch, plan;
  IF batch IS NULL THEN
    -- Other connections have the rest. Wait for them, and take over from one that fails.
    EXECUTE next INTO batch, plan;
  END IF;
  IF batch IS NULL THEN
    EXECUTE format($sql$SELECT FROM %s WHERE polytope_job = 'job' FOR UPDATE$sql$, book);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_claim IS 'Internal: locks the next open batch, or the header if there is none.';

CREATE FUNCTION complex_job_work(target regclass, book regclass, job complex_job_header, batch int, plan text)
  RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  began timestamptz := pg_catalog.clock_timestamp();
  columns text := 'a_feature, b_feature, dim, measure, wkb'
    || CASE WHEN job.options IS NULL THEN '' ELSE ', a_share, b_share, lo, hi' END;
  copies text := pg_catalog.format($sql$FROM %s WHERE polytope_job = 'copy' AND batch = %s$sql$, book, batch);
  written bigint;
BEGIN
  EXECUTE pg_catalog.format('%s FROM %s, $1, $2)',
    CASE WHEN job.refreshing
      THEN pg_catalog.format($sql$INSERT INTO %1$s (polytope_job, batch, n, %2$s)
                                  SELECT 'piece', %3$s, pg_catalog.row_number() OVER (), %2$s$sql$, book, columns, batch)
      ELSE @extschema@.complex_job_insert(target, job.options IS NOT NULL) END,
    @extschema@.complex_job_call('batch', job.a, job.b, job.mode, job.with_wkb, job.on_invalid, job.options))
  USING plan, 'SELECT side, payload ' || copies;
  GET DIAGNOSTICS written = ROW_COUNT;
  EXECUTE pg_catalog.format($sql$UPDATE %s SET polytope_job = 'done', plan = NULL, rows_written = $2, took = $3
                                 WHERE polytope_job = 'open' AND batch = $1$sql$, book)
  USING batch, written, pg_catalog.clock_timestamp() - began;
  EXECUTE 'DELETE ' || copies;
  IF job.last_error IS NOT NULL THEN
    PERFORM @extschema@.complex_job_amend(book, job.id, '{"last_error": null}');
  END IF;
  IF batch % (job.batches / 100 + 1) = 0 THEN
    RAISE NOTICE '%: batch % of % wrote % rows', target, batch, job.batches, written;
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_work IS 'Internal: does one batch that has been claimed.';

CREATE FUNCTION complex_job_finish(target regclass, book regclass, job complex_job_header) RETURNS void
  LANGUAGE plpgsql AS $$
BEGIN
  IF job.refreshing THEN
    -- DELETE, unlike TRUNCATE, neither blocks readers nor shows an older snapshot an empty table.
    EXECUTE pg_catalog.format('DELETE FROM %s', target);
    EXECUTE pg_catalog.format($sql$WITH moved AS (DELETE FROM %s WHERE polytope_job = 'piece' RETURNING *)
                                   %s FROM moved$sql$,
                              book, @extschema@.complex_job_insert(target, job.options IS NOT NULL));
  END IF;
  PERFORM @extschema@.complex_job_amend(book, job.id, pg_catalog.jsonb_build_object(
    'finished', coalesce(job.finished, pg_catalog.clock_timestamp()), 'refreshing', false, 'last_error', NULL));
  RAISE NOTICE '%: finished with % rows', target, (@extschema@.complex_job_tally(book)).rows_written;
END $$;
COMMENT ON FUNCTION complex_job_finish IS 'Internal: ends a job, and brings the rows of a refresh into its target.';

CREATE FUNCTION complex_job_advance(target regclass, book regclass, id uuid, verify bool) RETURNS bool
  LANGUAGE plpgsql AS $$
DECLARE
  work record := @extschema@.complex_job_claim(target, book);
  job @extschema@.complex_job_header := @extschema@.complex_job_read(book);
  callers_settings jsonb := @extschema@.complex_job_settings(job.settings);
  change text;
BEGIN
  IF job.id IS DISTINCT FROM id THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = 'job was started afresh by another connection',
      HINT = 'Call again to join it.';
  ELSIF verify OR work.batch IS NULL AND job.finished IS NULL THEN
    change := @extschema@.complex_job_check(target, book, verify);
  END IF;
  IF change IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = change,
      HINT = 'Call again with refresh => true to start afresh.';
  ELSIF work.batch IS NULL THEN
    PERFORM @extschema@.complex_job_finish(target, book, job);
  ELSE
    PERFORM @extschema@.complex_job_work(target, book, job, work.batch, work.plan);
  END IF;
  PERFORM @extschema@.complex_job_settings(callers_settings);
  RETURN work.batch IS NOT NULL;
END $$;
COMMENT ON FUNCTION complex_job_advance IS 'Internal: does one batch, or finishes the job and returns false.';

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
      more := @extschema@.complex_job_advance(job.relation, job.book, job.id, verify);
      verify := false;
    EXCEPTION WHEN OTHERS THEN
      GET STACKED DIAGNOSTICS code = RETURNED_SQLSTATE, message = MESSAGE_TEXT, detail = PG_EXCEPTION_DETAIL,
        hint = PG_EXCEPTION_HINT;
      PERFORM @extschema@.complex_job_amend(job.book, job.id, pg_catalog.jsonb_build_object('last_error', message))
      FROM pg_catalog.pg_class WHERE oid = job.book;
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
