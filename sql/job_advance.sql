-- One step of a job, which is one transaction: it does a batch, or finishes the job if none is left. The identifier
-- `book` stands for the job's state table (see job_books.sql).
--
-- A batch is locked by its row in the state table, and that row turns from open to done in the transaction that writes
-- the batch's result. So each batch is written once, however many connections take part and wherever one of them fails.

CREATE FUNCTION complex_job_advance(target regclass, book regclass, id uuid, verify_sources bool) RETURNS bool
  LANGUAGE plpgsql AS $$
DECLARE
  work record := @extschema@.complex_job_lock_next(target, book);
  has_batch bool := work.batch IS NOT NULL;
  -- The header is read after taking the lock, which may have waited for another connection.
  job @extschema@.complex_job_header := @extschema@.complex_job_read(book);
  -- Keys are written as text under the settings of the connection that planned the job.
  callers_settings jsonb := @extschema@.complex_job_settings(job.settings);
  goes_on bool;
  change text;
BEGIN
  IF job.id IS DISTINCT FROM id THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = 'job was started afresh by another connection',
      HINT = 'Call again to join it.';
  END IF;
  -- Another connection may have planned a new run while this one waited to finish the last.
  EXECUTE pg_catalog.format($sql$SELECT EXISTS (SELECT FROM %s WHERE polytope_job = 'open')$sql$, book) INTO goes_on;
  -- The target's rows are counted when a job is resumed, and before the job is marked as finished.
  IF verify_sources OR NOT goes_on AND job.finished IS NULL THEN
    change := @extschema@.complex_job_check(target, book, verify_sources);
  END IF;
  IF change IS NOT NULL THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = change,
      HINT = 'Call again with refresh => true to start afresh.';
  ELSIF has_batch THEN
    PERFORM @extschema@.complex_job_work(target, book, job, work.batch, work.plan);
  ELSIF NOT goes_on THEN
    PERFORM @extschema@.complex_job_finish(target, book, job);
  END IF;
  PERFORM @extschema@.complex_job_settings(callers_settings);
  RETURN goes_on;
END $$;
COMMENT ON FUNCTION complex_job_advance IS 'Internal: does one batch, or finishes the job and returns false.';

CREATE FUNCTION complex_job_lock_tables(target regclass, book regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  -- The target is locked before the state table, in the same order as DROP TABLE locks them. Either table may be
  -- renamed until it is locked.
  BEGIN
    EXECUTE format('LOCK %s IN ACCESS SHARE MODE', target);
    EXECUTE format('LOCK %s IN ACCESS SHARE MODE', book);
  EXCEPTION WHEN undefined_table OR syntax_error THEN
    -- A table has been dropped, so its regclass printed as a number. The check below reports that.
    NULL;
  END;
  IF (SELECT count(*) FROM pg_class WHERE oid IN (target, book)) < 2 THEN
    RAISE undefined_table USING MESSAGE = 'target of the job, or its bookkeeping, was dropped while the job ran',
      HINT = 'Call again to start afresh.';
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_lock_tables IS
  'Internal: locks a target and its state table against being dropped or renamed.';

CREATE FUNCTION complex_job_lock_finish(book regclass) RETURNS void
  LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT pg_advisory_xact_lock(hashtextextended('pg_polytope finishes ' || book::oid, 0))
$$;
COMMENT ON FUNCTION complex_job_lock_finish IS 'Internal: keeps other connections from finishing or planning a job.';

CREATE FUNCTION complex_job_lock_next(target regclass, book regclass, OUT batch int, OUT plan text)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  next text := $sql$SELECT batch, plan FROM %s WHERE polytope_job = 'open' ORDER BY batch LIMIT 1 FOR UPDATE$sql$;
BEGIN
  PERFORM @extschema@.complex_job_lock_tables(target, book);
  EXECUTE format(next, book) || ' SKIP LOCKED' INTO batch, plan;
  IF batch IS NULL THEN
    -- Other connections have locked all remaining batches. Wait for them, and take over from one that fails.
    EXECUTE format(next, book) INTO STRICT batch, plan;
  END IF;
EXCEPTION WHEN no_data_found THEN
  -- All batches are done, and the connections finish the job one after the other. Entering this handler has released
  -- their locks on the target, so that the first connection can alter the target's columns.
  PERFORM @extschema@.complex_job_lock_finish(book);
  PERFORM @extschema@.complex_job_lock_tables(target, book);
  EXECUTE format($sql$SELECT FROM %s WHERE polytope_job = 'job' FOR UPDATE$sql$, book);
END $$;
COMMENT ON FUNCTION complex_job_lock_next IS
  'Internal: locks and returns the next open batch, or locks the job''s header if no batch is open.';

CREATE FUNCTION complex_job_check(target regclass, book regclass, sources bool, OUT change text)
  LANGUAGE plpgsql STABLE AS $$
DECLARE
  job @extschema@.complex_job_header := @extschema@.complex_job_read(book);
  callers_settings jsonb := @extschema@.complex_job_settings(job.settings);
  contents jsonb := @extschema@.complex_job_field(book, 'applied') -> 'contents';
  written bigint := coalesce((contents ->> 'rows')::bigint, (@extschema@.complex_job_tally(book)).rows_written);
  present bigint;
BEGIN
  IF sources THEN
    SELECT pg_catalog.format('source "%s" has changed since the job began%s', source,
             CASE WHEN @extschema@.complex_job_is_outdated(book) THEN ', or an older release read it differently' END)
    INTO change FROM (VALUES (job.a, job.digests[1]), (job.b, job.digests[2])) s (source, digest)
    WHERE digest <> @extschema@.complex_job_checksum(source) LIMIT 1;
  END IF;
  PERFORM @extschema@.complex_job_settings(callers_settings);
  IF change IS NULL AND NOT job.refreshing THEN
    EXECUTE pg_catalog.format('SELECT pg_catalog.count(*) FROM %s', target) INTO present;
    IF present <> written THEN
      change := pg_catalog.format('target %s has %s rows, but the job wrote %s', target, present, written);
    END IF;
  ELSIF change IS NULL AND sources AND @extschema@.complex_job_field(book, 'columns') ->> 'is_partial' = 'true'
    AND contents <> @extschema@.complex_job_contents(target, job) THEN
    change := pg_catalog.format('target %s has changed since the refresh began', target);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_check IS
  'Internal: describes how a job''s sources or target were changed from outside; NULL if they were not.';

CREATE FUNCTION complex_job_work(target regclass, book regclass, job complex_job_header, batch int, plan text)
  RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  began timestamptz := pg_catalog.clock_timestamp();
  columns text := 'a_feature, b_feature, dim, measure, a_share, b_share, lo, hi, wkb';
  -- The next two variables are INSERT statements without their FROM clause.
  into_target text := @extschema@.complex_job_insert(target, @extschema@.complex_job_has_layer(job));
  into_book text := pg_catalog.format($sql$INSERT INTO %1$s (polytope_job, batch, n, %2$s)
    SELECT 'piece', %3$s, pg_catalog.row_number() OVER (), %2$s$sql$, book, columns, batch);
  from_copies text := pg_catalog.format($sql$FROM %s WHERE polytope_job = 'copy' AND batch = %s$sql$, book, batch);
  written bigint;
BEGIN
  EXECUTE pg_catalog.format('%s FROM %s', CASE WHEN job.refreshing THEN into_book ELSE into_target END,
                            @extschema@.complex_job_call('feature_batch', job, '$1, $2'))
  USING plan, 'SELECT side, payload ' || from_copies;
  GET DIAGNOSTICS written = ROW_COUNT;
  EXECUTE pg_catalog.format($sql$UPDATE %s SET polytope_job = 'done', plan = NULL, rows_written = $2, took = $3
                                 WHERE polytope_job = 'open' AND batch = $1$sql$, book)
  USING batch, written, pg_catalog.clock_timestamp() - began;
  EXECUTE 'DELETE ' || from_copies;
  IF job.last_error IS NOT NULL THEN
    PERFORM @extschema@.complex_job_amend(book, job.id, '{"last_error": null}');
  END IF;
  -- A job reports its progress in at most a hundred notices.
  IF batch % (job.batches / 100 + 1) = 0 THEN
    RAISE NOTICE '%: batch % of % wrote % rows', target, batch, job.batches, written;
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_work IS
  'Internal: writes the rows of a batch that the caller has locked, and marks the batch as done.';

CREATE FUNCTION complex_job_finish(target regclass, book regclass, job complex_job_header) RETURNS void
  LANGUAGE plpgsql AS $$
DECLARE
  columns jsonb := @extschema@.complex_job_field(book, 'columns');
  applied jsonb := @extschema@.complex_job_field(book, 'applied');
  written record;
BEGIN
  IF job.refreshing THEN
    written := @extschema@.complex_job_apply(target, book, job, columns);
    RAISE NOTICE '%: the refresh inserted %, updated % and deleted % rows',
      target, written.inserted, written.updated, written.deleted;
  END IF;
  IF job.finished IS NULL THEN
    applied := pg_catalog.jsonb_build_object('basis', columns -> 'basis',
      'arguments', @extschema@.complex_job_arguments(job), 'contents', @extschema@.complex_job_contents(target, job));
    PERFORM @extschema@.complex_job_keep_fingerprints(book);
  END IF;
  IF NOT @extschema@.complex_job_owner_reads_sources(book) THEN
    EXECUTE pg_catalog.format($sql$DELETE FROM %s WHERE polytope_job = 'print'$sql$, book);
    applied := applied - 'basis';
  END IF;
  PERFORM @extschema@.complex_job_amend(book, job.id, pg_catalog.jsonb_build_object('applied', applied,
    'finished', coalesce(job.finished, pg_catalog.clock_timestamp()), 'refreshing', false, 'last_error', NULL));
  RAISE NOTICE '%: finished with % rows', target,
    coalesce((applied #>> '{contents,rows}')::bigint, (@extschema@.complex_job_tally(book)).rows_written);
END $$;
COMMENT ON FUNCTION complex_job_finish IS
  'Internal: marks a job as finished, after applying the rows of a refresh to its target.';

CREATE FUNCTION complex_job_keep_fingerprints(book regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  EXECUTE format($sql$
    WITH next AS (DELETE FROM %1$s WHERE polytope_job = 'next' RETURNING batch, n, side, payload)
    INSERT INTO %1$s (polytope_job, batch, n, side, payload) SELECT 'print', * FROM next
    ON CONFLICT (polytope_job, batch, n) DO UPDATE SET payload = excluded.payload$sql$, book);
END $$;
COMMENT ON FUNCTION complex_job_keep_fingerprints IS
  'Internal: makes the fingerprints of the run that is finishing those that the next refresh compares with.';
