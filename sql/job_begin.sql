-- The first transaction of a call: it resumes the job in the target's state table, or plans a new job. The identifier
-- `book` stands for that state table (see job_books.sql).
--
-- complex_job_target locks the target's name until that transaction ends. So if several connections start at once, one
-- plans the job and the others find it.

CREATE FUNCTION complex_job_begin(target text, a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
    batch_size int, refresh bool, OUT relation regclass, OUT book regclass, OUT id uuid, OUT planned bool)
  LANGUAGE plpgsql AS $$
DECLARE
  own record := @extschema@.complex_job_target(target);
  wanted @extschema@.complex_job_header := @extschema@.complex_job_new(a, b, mode, with_wkb, on_invalid, options);
  old @extschema@.complex_job_header;
BEGIN
  relation := own.relation;
  -- An existing target may have readers, so a new run collects its rows in the state table until it is finished.
  wanted.refreshing := NOT own.created;
  PERFORM @extschema@.complex_job_adopt(relation);
  book := @extschema@.complex_job_book(relation, own.created);
  IF book IS NOT NULL AND NOT own.created THEN
    PERFORM @extschema@.complex_job_lock_finish(book);
    old := @extschema@.complex_job_read(book);
  END IF;
  IF old.id IS NULL AND NOT own.created THEN
    RAISE duplicate_table USING
      MESSAGE = pg_catalog.format('target %s exists and is not the target of a job of yours', relation),
      HINT = 'Choose another name, or drop the table. If it has changed owner, give its table *_polytope_job the same.';
  END IF;
  wanted := @extschema@.complex_job_complete(wanted, old);
  planned := own.created OR NOT @extschema@.complex_job_resumes(relation, book, wanted, refresh);
  -- A connection that is still at work on the run before goes on with a new one that has the same arguments.
  IF NOT own.created AND (NOT planned OR @extschema@.complex_job_changed_arguments(old, wanted) IS NULL) THEN
    wanted.id := old.id;
  END IF;
  id := wanted.id;
  IF planned THEN
    batch_size := coalesce(batch_size, CASE WHEN NOT own.created
                                       THEN @extschema@.complex_job_field(book, 'batch_size')::int END, 10000);
    PERFORM @extschema@.complex_job_start(relation, book, wanted, batch_size);
  ELSIF old.on_invalid <> wanted.on_invalid THEN
    PERFORM @extschema@.complex_job_amend(book, id, pg_catalog.jsonb_build_object('on_invalid', wanted.on_invalid));
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_begin IS 'Internal: finds the job of a target, or plans a new one.';

CREATE FUNCTION complex_job_new(a text, b text, mode text, with_wkb bool, on_invalid text, options jsonb,
    OUT job complex_job_header) LANGUAGE plpgsql AS $$
BEGIN
  job.id := pg_catalog.gen_random_uuid();
  job.a := @extschema@.complex_job_source(a);
  job.b := @extschema@.complex_job_source(b);
  job.mode := pg_catalog.lower(trim(mode));
  job.with_wkb := with_wkb;
  job.on_invalid := pg_catalog.lower(trim(on_invalid));
  job.options := options;
  job.settings := @extschema@.complex_job_settings(wanted => NULL);
  job.started := pg_catalog.clock_timestamp();
END $$;
COMMENT ON FUNCTION complex_job_new IS 'Internal: returns the header for a job that has not been planned yet.';

CREATE FUNCTION complex_job_complete(INOUT job complex_job_header, old complex_job_header)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  job.mode := coalesce(job.mode, old.mode, 'intersection');
  job.with_wkb := coalesce(job.with_wkb, old.with_wkb, false);
  job.on_invalid := coalesce(job.on_invalid, old.on_invalid, 'error');
  job.options := @extschema@.complex_job_options(old.options) || job.options;
END $$;
COMMENT ON FUNCTION complex_job_complete IS
  'Internal: fills in the arguments that a call does not give, from the stored job or else from the defaults.';

CREATE FUNCTION complex_job_resumes(target regclass, book regclass, wanted complex_job_header, refresh bool)
  RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
  old @extschema@.complex_job_header := @extschema@.complex_job_read(book);
  has_layer bool := @extschema@.complex_job_has_layer(old);
  is_same_task bool := (old.a, old.b, old.mode, has_layer)
    = (wanted.a, wanted.b, wanted.mode, @extschema@.complex_job_has_layer(wanted));
  -- Batches that passed validation give the same rows if the new call skips or repairs invalid cells.
  keeps_done_batches bool := old.with_wkb = wanted.with_wkb AND old.options IS NOT DISTINCT FROM wanted.options
    AND (old.on_invalid = wanted.on_invalid OR (old.on_invalid, wanted.on_invalid)
           IN (('error', 'skip'), ('error', 'repair'), ('error', 'mend'), ('mend', 'repair')));
  is_outdated bool := @extschema@.complex_job_is_outdated(book);
  changed text := @extschema@.complex_job_changed_arguments(old, wanted);
BEGIN
  IF NOT is_same_task THEN
    RAISE duplicate_table USING MESSAGE = pg_catalog.format('target %s belongs to another job', target),
      DETAIL = pg_catalog.format('That is the %s of "%s" and "%s" by complex_%s_into.', old.mode, old.a, old.b,
                                 CASE WHEN has_layer THEN 'pieces' ELSE 'overlay' END),
      HINT = 'Choose another name, or drop the table.';
  END IF;
  IF refresh THEN
    IF changed IS NOT NULL THEN
      RAISE NOTICE '%: this refresh has other arguments than the run before, which had %', target, changed;
    END IF;
    -- A refresh resumes only a run that was interrupted, and only if nothing has changed since.
    IF NOT keeps_done_batches OR old.finished IS NOT NULL OR is_outdated THEN
      RETURN false;
    END IF;
    RETURN @extschema@.complex_job_check(target, book, sources => true) IS NULL;
  END IF;
  IF NOT keeps_done_batches THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = pg_catalog.format('job for %s has other arguments: %s', target, changed),
      HINT = 'Leave those out to resume it, or give refresh => true to start afresh.';
  END IF;
  IF is_outdated AND old.finished IS NULL THEN
    RAISE NOTICE '%: an older release began this job, so it is planned again', target;
    RETURN false;
  END IF;
  IF is_outdated AND @extschema@.complex_job_is_on_globe(old) THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = pg_catalog.format('an older release wrote %s, and sources in degrees now give other rows', target),
      DETAIL = 'Their measures and tolerances are in metres, and the antimeridian is no border.',
      HINT = 'Call again with refresh => true to start afresh.';
  END IF;
  RETURN true;
END $$;
COMMENT ON FUNCTION complex_job_resumes IS
  'Internal: whether a call resumes the job in a state table, rather than starting afresh.';

CREATE FUNCTION complex_job_is_on_globe(job complex_job_header, OUT is_on_globe bool) LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE pg_catalog.format($sql$SELECT plan::jsonb -> 'is_on_globe' FROM %s WHERE polytope_job = 'job'$sql$,
                            @extschema@.complex_job_call('planner', job, '10000, NULL, $1'))
  INTO is_on_globe USING 'SELECT 0 AS side, NULL::pg_catalog.bytea AS payload';
END $$;
COMMENT ON FUNCTION complex_job_is_on_globe IS 'Internal: whether a job would be on the globe if it were planned now.';

CREATE FUNCTION complex_job_changed_arguments(old complex_job_header, wanted complex_job_header) RETURNS text
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT string_agg(format('%s => %s', key, translate(value::text, '"', '''')), ', ' ORDER BY key)
  -- The options lack the keys of the arguments that are NULL.
  FROM CAST('{"plan": null, "ellipsoid": null}' AS jsonb) unset,
       jsonb_each(to_jsonb(old) || unset || coalesce(old.options, '{}'))
  WHERE (key IN ('with_wkb', 'on_invalid') OR unset ? key OR old.options ? key)
    AND value <> (to_jsonb(wanted) || unset || coalesce(wanted.options, '{}')) -> key
$$;
COMMENT ON FUNCTION complex_job_changed_arguments IS
  'Internal: lists the arguments of a stored job for which a new call gives other values.';

CREATE FUNCTION complex_job_start(target regclass, book regclass, job complex_job_header, batch_size int) RETURNS void
  LANGUAGE plpgsql AS $$
DECLARE
  applied jsonb := CASE WHEN job.refreshing THEN @extschema@.complex_job_field(book, 'applied') END;
  basis text;
  planned record;
BEGIN
  PERFORM @extschema@.complex_job_clear(book);
  IF applied -> 'arguments' = @extschema@.complex_job_arguments(job)
    AND applied #> '{contents,columns}' @> '["a_feature", "b_feature"]'
    AND applied -> 'contents' = @extschema@.complex_job_contents(target, job) THEN
    basis := applied ->> 'basis';
  END IF;
  -- This is a single statement, so that the plan and the digests of the sources come from one snapshot.
  EXECUTE pg_catalog.format($sql$
    WITH p AS (SELECT * FROM %2$s),
    stored AS (INSERT INTO %1$s (polytope_job, batch, n, plan, side, payload) SELECT * FROM p WHERE polytope_job <> 'job')
    SELECT pg_catalog.min(plan) FILTER (WHERE polytope_job = 'job')::jsonb AS columns,
      pg_catalog.count(*) FILTER (WHERE polytope_job = 'open') AS batches,
      ARRAY[@extschema@.complex_job_checksum($4), @extschema@.complex_job_checksum($5)] AS digests FROM p$sql$,
    book, @extschema@.complex_job_call('planner', job, '$1, $2, $3'))
  INTO planned
  USING batch_size, basis, pg_catalog.format($sql$SELECT side, n, payload FROM %s WHERE polytope_job = 'print'$sql$, book),
    job.a, job.b;
  job.batches := planned.batches;
  job.digests := planned.digests;
  EXECUTE pg_catalog.format($sql$INSERT INTO %s (polytope_job, header) VALUES ('job', $1)$sql$, book)
  USING pg_catalog.to_jsonb(job) || pg_catalog.jsonb_build_object('columns', planned.columns, 'applied', applied,
    'batch_size', batch_size, 'format', @extschema@.complex_job_format());
  IF @extschema@.complex_job_has_layer(job) THEN
    PERFORM @extschema@.complex_job_layer(target, NOT job.refreshing, job.with_wkb, planned.columns);
  ELSIF NOT job.refreshing THEN
    -- This target has no primary key. If it is published, it needs a replica identity for a refresh to delete its rows.
    EXECUTE pg_catalog.format('ALTER TABLE %s ADD a_feature text, ADD b_feature text, ADD dim int, '
                              'ADD measure float8, ADD wkb bytea, REPLICA IDENTITY FULL', target);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_start IS
  'Internal: plans a job, stores the plan in the state table, and gives a new target its columns.';
