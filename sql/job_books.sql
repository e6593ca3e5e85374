-- A job's bookkeeping, its book: an ordinary table beside the target, with the same owner. So rights, dumps and
-- replication treat it as they treat the target. The column polytope_job says what a row is:
--
--   job    The one header, a complex_job_header as jsonb.
--   open   A batch that is still to do, with its plan.
--   done   A batch that is done, with rows_written and took.
--   copy   An item of a source, for one open batch.
--   piece  A row of a refresh, until they all replace those of the target.

CREATE FUNCTION complex_job_book_name(target name) RETURNS name
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT CASE WHEN octet_length(target) <= 50 THEN target ELSE left(target, 10) || '_' || left(md5(target), 9) END
    || '_polytope_job'
$$;
COMMENT ON FUNCTION complex_job_book_name IS 'Internal: the name of the book of a target, within the length of a name.';

CREATE FUNCTION complex_job_is_book(book regclass) RETURNS bool
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  -- Anyone can make a table of this shape, so it must hold no expression that reading it would run.
  SELECT EXISTS (SELECT FROM pg_class c WHERE oid = book AND relkind = 'r' AND NOT relrowsecurity AND relchecks = 0
    AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = book AND attnum = 1 AND attname = 'polytope_job')
    AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = book AND atttypid >= 16384)
    AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = book AND (indexprs IS NOT NULL OR indpred IS NOT NULL))
    AND NOT EXISTS (SELECT FROM pg_statistic_ext WHERE stxrelid = book AND stxexprs IS NOT NULL)
    AND NOT relhassubclass)
$$;
COMMENT ON FUNCTION complex_job_is_book IS 'Internal: whether a table is the book of a job.';

CREATE FUNCTION complex_job_books() RETURNS TABLE (target regclass, book regclass)
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  -- A dependency ties a book to its target through a rename. A dump does not hold that, and then the name does.
  SELECT coalesce(
      (SELECT refobjid FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND objsubid = 0
         AND refclassid = 'pg_class'::regclass AND deptype = 'a' LIMIT 1),
      (SELECT t.oid FROM pg_class t WHERE t.relname = left(c.relname, -13)::name AND t.relnamespace = c.relnamespace
         AND t.relowner = c.relowner AND t.relkind = 'r'),
      (SELECT t.oid FROM pg_class t WHERE octet_length(t.relname) > 50 AND t.relnamespace = c.relnamespace
         AND t.relowner = c.relowner AND t.relkind = 'r' AND @extschema@.complex_job_book_name(t.relname) = c.relname)),
    c.oid
  FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid
  WHERE a.attname = 'polytope_job' AND a.attnum = 1 AND pg_has_role(c.relowner, 'USAGE')
    AND has_schema_privilege(c.relnamespace, 'USAGE') AND NOT pg_is_other_temp_schema(c.relnamespace)
    AND @extschema@.complex_job_is_book(c.oid)
$$;
COMMENT ON FUNCTION complex_job_books IS 'Internal: the books that you own, each with its target or NULL.';

CREATE FUNCTION complex_job_attach(book regclass, target regclass) RETURNS void
  LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'complex_job_attach_wrapper';
COMMENT ON FUNCTION complex_job_attach IS 'Internal: has one table of yours dropped together with another.';

CREATE FUNCTION complex_job_book(target regclass, may_create bool, OUT book regclass)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  own pg_class := (SELECT c FROM pg_class c WHERE oid = target);
  book_name name := @extschema@.complex_job_book_name(own.relname);
  place text := format('%s.%I', own.relnamespace::regnamespace, book_name);
  other regclass := (SELECT oid FROM pg_class WHERE relname = book_name AND relnamespace = own.relnamespace);
  now pg_class;
BEGIN
  SELECT b.book INTO book FROM @extschema@.complex_job_books() b WHERE b.target = $1 ORDER BY b.book = other LIMIT 1;
  IF NOT pg_has_role(own.relowner, 'USAGE') OR book IS NULL AND NOT may_create THEN
    book := NULL;
    RETURN;
  ELSIF book IS NULL AND other IS NOT NULL THEN
    RAISE duplicate_table USING MESSAGE = format('table %s is in the way of the bookkeeping for %s', other, target),
      HINT = 'Choose another target, or rename or drop that table.';
  ELSIF book IS NULL THEN
    EXECUTE format('CREATE TABLE %s (polytope_job text, batch int DEFAULT 0, n bigint DEFAULT 0, header jsonb, '
      'plan text, rows_written bigint, took interval, side int, payload bytea, a_feature text, b_feature text, dim int, '
      'measure float8, a_share float8, b_share float8, lo float8[], hi float8[], wkb bytea, '
      'PRIMARY KEY (polytope_job, batch, n))', place);
    book := place;
    -- What an upgrade script makes would belong to the extension, and not be dumped.
    IF EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = book AND deptype = 'e') THEN
      EXECUTE format('ALTER EXTENSION pg_polytope DROP TABLE %s', book);
    END IF;
  END IF;
  -- The book follows its target to another owner, schema or name.
  SELECT * INTO now FROM pg_class WHERE oid = book;
  IF now.relowner <> own.relowner THEN
    EXECUTE format('ALTER TABLE %s OWNER TO %s', book, own.relowner::regrole);
  END IF;
  IF other IS NULL AND now.relname <> book_name THEN
    EXECUTE format('ALTER TABLE %s RENAME TO %I', book, book_name);
  END IF;
  IF other IS NULL AND now.relnamespace <> own.relnamespace THEN
    EXECUTE format('ALTER TABLE %s SET SCHEMA %s', book, own.relnamespace::regnamespace);
  END IF;
  PERFORM @extschema@.complex_job_attach(book, target);
END $$;
COMMENT ON FUNCTION complex_job_book IS 'Internal: finds or makes the book of a target. NULL if you own no such book.';

CREATE FUNCTION complex_job_read(book regclass, OUT header complex_job_header)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  stored jsonb;
BEGIN
  EXECUTE format($sql$SELECT header FROM %s WHERE polytope_job = 'job'$sql$, book) INTO stored;
  header := jsonb_populate_record(NULL::@extschema@.complex_job_header, jsonb_strip_nulls(stored));
END $$;
COMMENT ON FUNCTION complex_job_read IS 'Internal: the header of a book. Its fields are NULL if there is none.';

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
  -- The batches go first: that waits for a connection that is working on one.
  EXECUTE format($sql$DELETE FROM %s WHERE polytope_job IN ('open', 'done')$sql$, book);
  EXECUTE format('DELETE FROM %s', book);
END $$;
COMMENT ON FUNCTION complex_job_clear IS 'Internal: empties a book.';

CREATE FUNCTION complex_job_tally(book regclass, OUT header complex_job_header, OUT batches_done int,
                                  OUT rows_written bigint, OUT rate float8)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  header := @extschema@.complex_job_read(book);
  EXECUTE format($sql$SELECT count(*), coalesce(sum(rows_written), 0),
    sum(rows_written) / nullif(extract(epoch FROM sum(took)), 0) FROM %s WHERE polytope_job = 'done'$sql$, book)
  INTO batches_done, rows_written, rate;
EXCEPTION WHEN undefined_table OR syntax_error THEN
  -- It was dropped a moment ago, and is written as a number.
  header := NULL;
END $$;
COMMENT ON FUNCTION complex_job_tally IS 'Internal: the header of a book, and the sums of the batches that are done.';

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
