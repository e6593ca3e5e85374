-- A job writes an overlay into a table, its target, one batch in each transaction. All its state is in a table beside
-- the target, its book (job_books.sql), and a batch's rows are committed together with the note that it is done. So a
-- job can stop anywhere, and any connection can go on with it.
--
--   complex_job_run
--     complex_job_begin      job_begin.sql    Once: finds the job in the book, or plans a new one.
--     complex_job_advance    job_advance.sql  Again and again: does one batch, and at last finishes the job.
--
-- There are two kinds. A job on cells is that of complex_overlay_into, and a job on features that of
-- complex_pieces_into. Only the second has options, the further arguments of complex_pieces.
--
-- Everything runs with the caller's rights and search_path, which the sources need. So all names are written in full.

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

CREATE PROCEDURE complex_job_run(target text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
    batch_size int, refresh bool) LANGUAGE plpgsql AS $$
DECLARE
  job record;
  attempt record;
  verify_sources bool;
BEGIN
  IF num_nulls(target, a, b, mode, with_wkb, on_invalid, batch_size, refresh) > 0
    OR options <> jsonb_strip_nulls(options) THEN
    RAISE null_value_not_allowed USING MESSAGE = 'arguments must not be NULL',
      HINT = 'Give each a value, or leave it out to get the default.';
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
  job := @extschema@.complex_job_begin(target, a, b, mode, with_wkb, on_invalid, options, batch_size, refresh);
  COMMIT AND CHAIN;
  -- The sources may have changed while a job lay idle, so the first step of one that is resumed looks.
  verify_sources := NOT job.planned;
  LOOP
    attempt := @extschema@.complex_job_attempt(job.relation, job.book, job.id, verify_sources);
    -- An error is raised only after this, so that the book keeps the note of it.
    COMMIT AND CHAIN;
    IF attempt.code IS NOT NULL THEN
      PERFORM @extschema@.complex_job_raise(attempt.code, attempt.message, attempt.detail, attempt.hint);
    END IF;
    EXIT WHEN NOT attempt.goes_on;
    verify_sources := false;
  END LOOP;
END $$;
COMMENT ON PROCEDURE complex_job_run IS 'Internal: runs a job of either kind to its end.';

CREATE FUNCTION complex_job_may_commit() RETURNS bool
  LANGUAGE c AS 'MODULE_PATHNAME', 'complex_job_may_commit_wrapper';
COMMENT ON FUNCTION complex_job_may_commit IS 'Internal: whether the procedure that asks is allowed to commit.';

CREATE FUNCTION complex_job_attempt(target regclass, book regclass, id uuid, verify_sources bool,
    OUT goes_on bool, OUT code text, OUT message text, OUT detail text, OUT hint text) LANGUAGE plpgsql AS $$
BEGIN
  goes_on := @extschema@.complex_job_advance(target, book, id, verify_sources);
EXCEPTION WHEN OTHERS THEN
  -- The step has been rolled back. A cancel is not caught, and leaves no note.
  GET STACKED DIAGNOSTICS code = RETURNED_SQLSTATE, message = MESSAGE_TEXT, detail = PG_EXCEPTION_DETAIL,
    hint = PG_EXCEPTION_HINT;
  IF EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid = book) THEN
    PERFORM @extschema@.complex_job_amend(book, id, pg_catalog.jsonb_build_object('last_error', message));
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_attempt IS 'Internal: complex_job_advance, with an error noted in the book and returned.';

CREATE FUNCTION complex_job_raise(code text, message text, detail text, hint text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  hint := coalesce(nullif(hint, ''), 'Call again to resume the job.');
  IF detail <> '' THEN
    RAISE USING ERRCODE = code, MESSAGE = message, DETAIL = detail, HINT = hint;
  END IF;
  RAISE USING ERRCODE = code, MESSAGE = message, HINT = hint;
END $$;
COMMENT ON FUNCTION complex_job_raise IS 'Internal: raises an error that was caught.';

CREATE FUNCTION complex_job_is_on_features(job complex_job_header) RETURNS bool LANGUAGE sql IMMUTABLE AS $$
  SELECT job.options IS NOT NULL
$$;
COMMENT ON FUNCTION complex_job_is_on_features IS 'Internal: whether a job is one of complex_pieces_into.';

CREATE FUNCTION complex_job_call(step text, job complex_job_header, own_arguments text)
  RETURNS text LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $body$
  SELECT CASE WHEN @extschema@.complex_job_is_on_features(job)
    THEN format($$@extschema@.complex_job_feature_%s(%L, %L, %L, %L, %L, %L, %L, %L, %L, %L, %L, %s)$$, step,
                job.a, job.b, job.mode, job.with_wkb, job.options ->> 'tolerance', job.options ->> 'borders',
                job.options ->> 'touching', job.options ->> 'components', job.options ->> 'plan',
                job.options ->> 'ellipsoid', job.on_invalid, own_arguments)
    ELSE format($$@extschema@.complex_job_%s(%L, %L, %L, %L, %L, %s)$$, step,
                job.a, job.b, job.mode, job.with_wkb, job.on_invalid, own_arguments) END
$body$;
COMMENT ON FUNCTION complex_job_call IS 'Internal: the text of a call of the step plan or batch, for either kind of job.';
