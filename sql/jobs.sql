-- A job writes an overlay into a table, its target, one batch in each transaction. All its state is in a state table
-- beside the target (see job_books.sql), which the identifier `book` stands for. A batch's rows are committed together
-- with the record that the batch is done. So a job can stop at any point, and any connection can resume it.
--
--   complex_job_run
--     complex_job_begin      job_begin.sql    Runs once: finds the job in the state table, or plans a new job.
--     complex_job_advance    job_advance.sql  Runs repeatedly: does one batch, or finishes the job if none is left.
--
-- A refresh collects its rows in the state table, and job_difference.sql applies them to the target at the end.
-- complex_overlay_into is complex_pieces_into without its further arguments, the options, and with fewer columns.
--
-- Everything runs with the caller's privileges and search_path, which are needed to read the sources. So names are
-- schema-qualified.

-- An argument that is NULL is the one that the job has. complex_job_complete gives a new job its defaults.
CREATE PROCEDURE complex_overlay_into(target text, a text, b text, mode text DEFAULT NULL, with_wkb bool DEFAULT NULL,
    on_invalid text DEFAULT NULL, batch_size int DEFAULT NULL, refresh bool DEFAULT false) LANGUAGE plpgsql AS $$
BEGIN
  CALL @extschema@.complex_job_run(target, a, b, mode, with_wkb, on_invalid, NULL, batch_size, refresh);
END $$;
COMMENT ON PROCEDURE complex_overlay_into IS
  'complex_pieces_into with fewer arguments, and a target that has keys as text and no id.';

CREATE PROCEDURE complex_pieces_into(target text, a text, b text, mode text DEFAULT NULL, with_wkb bool DEFAULT NULL,
    tolerance float8 DEFAULT NULL, borders text DEFAULT NULL, touching bool DEFAULT NULL, components bool DEFAULT NULL,
    plan bool DEFAULT NULL, ellipsoid bool DEFAULT NULL, on_invalid text DEFAULT NULL, batch_size int DEFAULT NULL,
    refresh bool DEFAULT false) LANGUAGE plpgsql AS $$
DECLARE
  options jsonb := jsonb_strip_nulls(jsonb_build_object('tolerance', tolerance, 'borders', lower(trim(borders)),
    'touching', touching, 'components', components, 'plan', plan, 'ellipsoid', ellipsoid));
BEGIN
  CALL @extschema@.complex_job_run(target, a, b, mode, with_wkb, on_invalid, options, batch_size, refresh);
END $$;
COMMENT ON PROCEDURE complex_pieces_into IS
  'Writes the rows of complex_pieces into a GIS layer, batch by batch. Another call resumes, shares or refreshes it.';

CREATE PROCEDURE complex_job_run(target text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
    batch_size int, refresh bool) LANGUAGE plpgsql AS $$
DECLARE
  job record;
  attempt record;
  verify_sources bool;
  may_show_state bool;
  detail text;
  hint text;
BEGIN
  IF num_nulls(target, a, b, refresh) > 0 THEN
    RAISE null_value_not_allowed USING MESSAGE = 'arguments target, a, b and refresh must not be NULL',
      HINT = 'Give each a value.';
  ELSIF batch_size < 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = pg_catalog.format('batch_size %s is not positive', batch_size),
      HINT = 'It counts the features of one batch.';
  ELSIF NOT @extschema@.complex_job_may_commit() THEN
    RAISE invalid_transaction_termination USING
      MESSAGE = pg_catalog.format('the job for "%s" cannot commit its batches inside a transaction block', target),
      HINT = 'Send the CALL alone, outside BEGIN, functions and EXCEPTION blocks. In a driver, turn autocommit on.';
  END IF;
  -- Connections that share a job must see each other's commits, whatever the caller's isolation level.
  COMMIT;
  SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
  BEGIN
    job := @extschema@.complex_job_begin(target, a, b, mode, with_wkb, on_invalid, options, batch_size, refresh);
  EXCEPTION WHEN invalid_parameter_value THEN
    -- complex_overlay_into lacks the options that a hint may ask for.
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
    IF options IS NULL AND hint ~ '(plan|ellipsoid) =>' THEN
      PERFORM @extschema@.complex_job_raise(SQLSTATE, SQLERRM, detail, 'Call complex_pieces_into. ' || hint);
    END IF;
    RAISE;
  END;
  -- The state has copies of the sources. If its owner may not read those, the whole run is one transaction.
  may_show_state := @extschema@.complex_job_owner_reads_sources(job.book);
  IF may_show_state THEN
    COMMIT AND CHAIN;
  END IF;
  -- The sources may have changed while the job was stopped, so the first step of a resumed job verifies them.
  verify_sources := NOT job.planned;
  LOOP
    attempt := @extschema@.complex_job_attempt(job.relation, job.book, job.id, verify_sources);
    -- An error is raised only after this commit, so that its record in the state table is kept.
    IF may_show_state THEN
      COMMIT AND CHAIN;
    END IF;
    IF attempt.code IS NOT NULL THEN
      PERFORM @extschema@.complex_job_raise(attempt.code, attempt.message, attempt.detail, attempt.hint);
    END IF;
    EXIT WHEN NOT attempt.goes_on;
    verify_sources := false;
  END LOOP;
END $$;
COMMENT ON PROCEDURE complex_job_run IS
  'Internal: runs a job of complex_overlay_into or complex_pieces_into to its end.';

CREATE FUNCTION complex_job_may_commit() RETURNS bool
  LANGUAGE c AS 'MODULE_PATHNAME', 'complex_job_may_commit_wrapper';
COMMENT ON FUNCTION complex_job_may_commit IS 'Internal: whether the calling procedure is allowed to commit.';

CREATE FUNCTION complex_job_attempt(target regclass, book regclass, id uuid, verify_sources bool,
    OUT goes_on bool, OUT code text, OUT message text, OUT detail text, OUT hint text) LANGUAGE plpgsql AS $$
BEGIN
  goes_on := @extschema@.complex_job_advance(target, book, id, verify_sources);
EXCEPTION WHEN OTHERS THEN
  -- The step has been rolled back. A query cancel is not caught, and so is not recorded.
  GET STACKED DIAGNOSTICS code = RETURNED_SQLSTATE, message = MESSAGE_TEXT, detail = PG_EXCEPTION_DETAIL,
    hint = PG_EXCEPTION_HINT;
  IF EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid = book) THEN
    PERFORM @extschema@.complex_job_amend(book, id, pg_catalog.jsonb_build_object('last_error', message));
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_attempt IS
  'Internal: calls complex_job_advance. An error is caught, recorded in the state table and returned.';

CREATE FUNCTION complex_job_raise(code text, message text, detail text, hint text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  hint := coalesce(nullif(hint, ''), 'Call again to resume the job.');
  IF detail <> '' THEN
    RAISE USING ERRCODE = code, MESSAGE = message, DETAIL = detail, HINT = hint;
  END IF;
  RAISE USING ERRCODE = code, MESSAGE = message, HINT = hint;
END $$;
COMMENT ON FUNCTION complex_job_raise IS 'Internal: raises an error that complex_job_attempt caught.';

CREATE FUNCTION complex_job_has_layer(job complex_job_header) RETURNS bool
  LANGUAGE sql IMMUTABLE RETURN (job).options IS NOT NULL;
COMMENT ON FUNCTION complex_job_has_layer IS 'Internal: whether the target has the columns of complex_pieces_into.';

CREATE FUNCTION complex_job_options(given jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE
  RETURN '{"tolerance": 0, "borders": "each", "touching": false, "components": false}' || coalesce(given, '{}');
COMMENT ON FUNCTION complex_job_options IS 'Internal: adds the defaults to the options of a job.';

CREATE FUNCTION complex_job_call(step text, job complex_job_header, own_arguments text)
  RETURNS text LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $body$
  SELECT format($$@extschema@.complex_job_%s(%L, %L, %L, %L, %L, %L, %L, %L, %L, %L, %L, %s)$$, step,
                job.a, job.b, job.mode, job.with_wkb, own ->> 'tolerance', own ->> 'borders', own ->> 'touching',
                own ->> 'components', own ->> 'plan', own ->> 'ellipsoid', job.on_invalid, own_arguments)
  FROM @extschema@.complex_job_options(job.options) own
$body$;
COMMENT ON FUNCTION complex_job_call IS
  'Internal: returns the SQL text that calls the step "planner" or "feature_batch" with the arguments of a job.';
