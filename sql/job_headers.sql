-- Reads and changes the rows of a job's state table, which identifiers call `book`. The header is the row that holds
-- the job's arguments and overall state. job_books.sql lists the other kinds of row. Beside the fields of
-- complex_job_header it has these keys:
--
--   format      The complex_job_format in which the job was planned.
--   batch_size  The argument of that name.
--   columns     What job_targets.sql needs to know of the result, with the basis of the run and whether it is partial.
--   applied     The run that the target shows: its basis, its arguments, and the contents that it left there.

CREATE FUNCTION complex_job_read(book regclass, OUT header complex_job_header)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  stored jsonb;
  argument text;
BEGIN
  IF row_security_active(book) THEN
    RAISE insufficient_privilege USING MESSAGE = format('row-level security hides the job in %s from its owner', book),
      HINT = format('Run ALTER TABLE %s NO FORCE ROW LEVEL SECURITY, and keep event triggers from undoing that.', book);
  END IF;
  EXECUTE format($sql$SELECT header FROM %s WHERE polytope_job = 'job'$sql$, book) INTO stored;
  -- A header without a format was written when false was the default of plan and of ellipsoid, which let the data decide.
  FOREACH argument IN ARRAY '{plan,ellipsoid}'::text[] LOOP
    IF stored ->> 'format' IS NULL AND stored -> 'options' ->> argument = 'false' THEN
      stored := stored #- ARRAY['options', argument];
    END IF;
  END LOOP;
  header := jsonb_populate_record(NULL::@extschema@.complex_job_header, jsonb_strip_nulls(stored));
END $$;
COMMENT ON FUNCTION complex_job_read IS
  'Internal: returns the header in a state table. All its fields are NULL if the table has no header.';

CREATE FUNCTION complex_job_field(book regclass, key text, OUT field jsonb)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  EXECUTE format($sql$SELECT nullif(header -> $1, 'null') FROM %s WHERE polytope_job = 'job'$sql$, book)
  INTO field USING key;
END $$;
COMMENT ON FUNCTION complex_job_field IS 'Internal: returns the value of one key of the header in a state table.';

CREATE FUNCTION complex_job_format() RETURNS int LANGUAGE sql IMMUTABLE RETURN 2;
COMMENT ON FUNCTION complex_job_format IS
  'Internal: returns the format version of the keys, plans and digests that jobs store.';

CREATE FUNCTION complex_job_is_outdated(book regclass, OUT is_outdated bool)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  -- The header itself records the format. So this also works for a state table restored from a dump, which no migration
  -- has seen.
  EXECUTE format($sql$SELECT (header ->> 'format')::int IS DISTINCT FROM $1 FROM %s WHERE polytope_job = 'job'$sql$, book)
  INTO is_outdated USING @extschema@.complex_job_format();
END $$;
COMMENT ON FUNCTION complex_job_is_outdated IS
  'Internal: whether the job in a state table was planned in another format, by an older release.';

CREATE FUNCTION complex_job_amend(book regclass, id uuid, changes jsonb) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  EXECUTE format($sql$UPDATE %s SET header = header || $2 WHERE polytope_job = 'job' AND header ->> 'id' = $1$sql$, book)
  USING id::text, changes;
END $$;
COMMENT ON FUNCTION complex_job_amend IS 'Internal: changes some fields of the header of a job.';

CREATE FUNCTION complex_job_clear(book regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  -- The batches are deleted first, because that waits for any connection that is working on one.
  EXECUTE format($sql$DELETE FROM %s WHERE polytope_job IN ('open', 'done')$sql$, book);
  EXECUTE format($sql$DELETE FROM %s WHERE polytope_job <> 'print'$sql$, book);
END $$;
COMMENT ON FUNCTION complex_job_clear IS 'Internal: deletes all rows of a state table but its fingerprints.';

CREATE FUNCTION complex_job_tally(book regclass, OUT header complex_job_header, OUT batches_done int,
                                  OUT rows_written bigint, OUT rate float8)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF row_security_active(book) THEN
    RAISE NOTICE 'row-level security is forced on %, which hides its job until the next call of that', book;
    RETURN;
  END IF;
  header := @extschema@.complex_job_read(book);
  EXECUTE format($sql$SELECT count(*), coalesce(sum(rows_written), 0),
    sum(rows_written) / nullif(extract(epoch FROM sum(took)), 0) FROM %s WHERE polytope_job = 'done'$sql$, book)
  INTO batches_done, rows_written, rate;
EXCEPTION WHEN undefined_table OR syntax_error THEN
  -- The state table has just been dropped. Its regclass then prints as a number, which causes a syntax error.
  header := NULL;
END $$;
COMMENT ON FUNCTION complex_job_tally IS
  'Internal: returns the header in a state table, and totals over the batches that are done.';

CREATE VIEW complex_overlay_progress WITH (security_barrier) AS
SELECT j.target, (header).a, (header).b, (header).mode,
       CASE WHEN (header).finished IS NOT NULL THEN 'finished' WHEN (header).last_error IS NOT NULL
         THEN 'failed' ELSE 'unfinished' END AS state,
       (header).batches AS batches_total, batches_done, rows_written, rate, (header).started, (header).finished,
       (header).last_error
FROM complex_job_books() j, complex_job_tally(j.book)
WHERE complex_job_owns(j.target) AND (header).id IS NOT NULL;
COMMENT ON VIEW complex_overlay_progress IS 'The jobs whose targets you own. rate is rows a second of work.';
GRANT SELECT ON complex_overlay_progress TO PUBLIC;
