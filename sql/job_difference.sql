-- Applies the rows of a refresh to its target, and writes only those that differ. The identifier `book` stands for the
-- job's state table (see job_books.sql).
--
-- A refresh is partial if the target still shows the run before, and that run had the same arguments and the same
-- basis. It then replaces only the rows of the stale features. Any other refresh replaces all rows.

CREATE FUNCTION complex_job_arguments(job complex_job_header) RETURNS jsonb
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT jsonb_build_array(job.with_wkb, job.on_invalid, job.options, job.settings, @extschema@.complex_job_format())
$$;
COMMENT ON FUNCTION complex_job_arguments IS 'Internal: returns what a refresh may change that affects all rows.';

CREATE FUNCTION complex_job_contents(target regclass, job complex_job_header, OUT contents jsonb)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  own record;
BEGIN
  SELECT array_agg(name ORDER BY name) AS names,
         string_agg(name, ', ' ORDER BY name) FILTER (WHERE name IN ('dim', 'measure', 'wkb') OR typname = 'geometry')
           AS hashed
  INTO own FROM @extschema@.complex_job_columns(target, @extschema@.complex_job_has_layer(job)) c
  JOIN pg_type t ON t.oid = c.type;
  EXECUTE format($sql$SELECT jsonb_build_object('rows', count(*), 'hash', sum(hash_record(ROW(%s))), 'columns', $1)
                      FROM ONLY %s$sql$, own.hashed, target) INTO contents USING own.names;
END $$;
COMMENT ON FUNCTION complex_job_contents IS
  'Internal: returns the number of rows of a target, and a hash that shows whether their shapes were edited.';

CREATE FUNCTION complex_job_stale_keys(target regclass, book regclass, side int, columns jsonb, OUT keys text[])
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  wanted regtype := columns -> 'key_types' ->> side;
  held regtype := (SELECT atttypid FROM pg_attribute
                   WHERE attrelid = target AND attname = (ARRAY['a_feature', 'b_feature'])[side + 1]);
BEGIN
  -- A column of another type than that of the keys prints each key as the state table has it.
  EXECUTE format($sql$SELECT ARRAY(SELECT concat(plan::%s) FROM %s WHERE polytope_job = 'stale' AND side = $1)$sql$,
                 CASE WHEN held = wanted THEN format_type(wanted, -1) ELSE 'text' END, book) INTO keys USING side;
END $$;
COMMENT ON FUNCTION complex_job_stale_keys IS
  'Internal: returns the keys of the stale features of one side, as the column of the target prints them.';

CREATE FUNCTION complex_job_difference(target regclass, book regclass, job complex_job_header, is_partial bool)
  RETURNS text LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $body$
  -- An old row and a new one are a pair if they have the same identity and rank. A component is told by its box, and
  -- among those with equal boxes by its shape.
  WITH own AS (
    SELECT string_agg(name, ', ') AS names, string_agg('p.' || name, ', ') AS paired,
      string_agg(format('%s AS %s', value, name), ', ') AS typed,
      string_agg(name, ', ') FILTER (WHERE name IN ('a_feature', 'b_feature', 'dim') OR splits AND name IN ('lo', 'hi'))
        AS identity,
      string_agg(name || '::bytea', ', ') FILTER (WHERE splits AND name IN ('geom', 'wkb')) AS shape
    FROM @extschema@.complex_job_columns(target, @extschema@.complex_job_has_layer(job)),
      CAST(job.options ->> 'components' AS bool) splits)
  SELECT format($sql$
    WITH moved AS (DELETE FROM %2$s WHERE polytope_job = 'piece' RETURNING *),
    new AS (SELECT *, %5$s FROM (SELECT batch, n, %4$s FROM moved) typed),
    old AS (SELECT ctid AS place, ROW(%3$s) AS columns, %5$s FROM ONLY %1$s WHERE %6$s),
    pairs AS (SELECT place, batch, n, %3$s FROM old FULL JOIN new USING (identity, rank)
              WHERE place IS NULL OR n IS NULL OR pg_catalog.record_image_ne(old.columns, ROW(%3$s))),
    deleted AS (DELETE FROM ONLY %1$s t USING pairs p WHERE t.ctid = p.place AND p.n IS NULL RETURNING 1),
    updated AS (UPDATE ONLY %1$s t SET (%3$s) = ROW(%7$s) FROM pairs p WHERE t.ctid = p.place AND p.n > 0 RETURNING 1),
    inserted AS (INSERT INTO %1$s (%3$s) SELECT %3$s FROM pairs WHERE place IS NULL ORDER BY batch, n RETURNING 1)
    SELECT (SELECT pg_catalog.count(*) FROM inserted), (SELECT pg_catalog.count(*) FROM updated),
           (SELECT pg_catalog.count(*) FROM deleted)$sql$,
    target, book, names, typed,
    format('%1$s AS identity, pg_catalog.row_number() OVER (PARTITION BY %1$s ORDER BY %2$s) AS rank',
           format('ROW(%s)::text COLLATE "C"', identity), coalesce(shape, '1')),
    CASE WHEN is_partial THEN $sql$a_feature IS NOT NULL AND pg_catalog.concat(a_feature) COLLATE "C" = ANY ($1)
                                OR a_feature IS NULL AND pg_catalog.concat(b_feature) COLLATE "C" = ANY ($2)$sql$
         ELSE 'true' END,
    paired)
  FROM own
$body$;
COMMENT ON FUNCTION complex_job_difference IS
  'Internal: returns the statement that applies the rows of a refresh. It takes the stale keys of a and of b.';

-- Keys are compared as text, which these settings keep exact. The search_path stays that of the caller, for the triggers
-- of the target.
CREATE FUNCTION complex_job_apply(target regclass, book regclass, job complex_job_header, columns jsonb,
    OUT inserted bigint, OUT updated bigint, OUT deleted bigint)
  LANGUAGE plpgsql SET DateStyle = ISO SET extra_float_digits = 1 SET jit = off AS $$
BEGIN
  -- This keeps out writers, whose updates would move rows, but no reader.
  EXECUTE pg_catalog.format('LOCK ONLY %s IN SHARE ROW EXCLUSIVE MODE', target);
  IF @extschema@.complex_job_has_layer(job) THEN
    PERFORM @extschema@.complex_job_refit(target, book, columns);
  END IF;
  EXECUTE @extschema@.complex_job_difference(target, book, job, (columns ->> 'is_partial')::bool)
  INTO inserted, updated, deleted
  USING @extschema@.complex_job_stale_keys(target, book, 0, columns),
        @extschema@.complex_job_stale_keys(target, book, 1, columns);
  EXECUTE pg_catalog.format($sql$DELETE FROM %s WHERE polytope_job = 'stale'$sql$, book);
END $$;
COMMENT ON FUNCTION complex_job_apply IS 'Internal: makes a target show the rows of a refresh.';
