-- Imports the jobs that release 0.1.0 stored in the tables of job_inbox.sql, by moving each into a state table of its
-- own, which identifiers call `book`. Only the header and the progress are moved, since an unfinished job of an older
-- release is planned again.

CREATE FUNCTION complex_job_move(old complex_job) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  book regclass := @extschema@.complex_job_book(old.target, true);
BEGIN
  EXECUTE format($sql$INSERT INTO %s (polytope_job, header) VALUES ('job', $1) ON CONFLICT DO NOTHING$sql$, book)
  USING to_jsonb(old) - 'target' - 'started_by';
  EXECUTE format($sql$
    WITH batches AS (DELETE FROM @extschema@.complex_job_batches WHERE job = $1 RETURNING *),
    copies AS (DELETE FROM @extschema@.complex_job_copies WHERE job = $1),
    pieces AS (DELETE FROM @extschema@.complex_job_pieces WHERE job = $1)
    INSERT INTO %s (polytope_job, batch, rows_written, took)
    SELECT CASE WHEN rows_written IS NULL THEN 'open' ELSE 'done' END, batch, rows_written, took FROM batches $sql$, book)
  USING old.id;
END $$;
COMMENT ON FUNCTION complex_job_move IS
  'Internal: moves the rows of a 0.1.0 job that are present so far into its state table.';

CREATE FUNCTION complex_job_forget(id uuid) RETURNS void LANGUAGE sql AS $$
  DELETE FROM @extschema@.complex_job_batches WHERE job = $1;
  DELETE FROM @extschema@.complex_job_copies WHERE job = $1;
  DELETE FROM @extschema@.complex_job_pieces WHERE job = $1;
  DELETE FROM @extschema@.complex_job j WHERE j.id = $1;
$$;
COMMENT ON FUNCTION complex_job_forget IS 'Internal: removes a job from the tables of 0.1.0.';

CREATE FUNCTION complex_job_adopt(target regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  old @extschema@.complex_job;
BEGIN
  FOR old IN SELECT * FROM @extschema@.complex_job j
             WHERE j.target = $1 OR @extschema@.complex_job_owns(j.target) IS NULL LOOP
    IF @extschema@.complex_job_owns(old.target) THEN
      PERFORM @extschema@.complex_job_move(old);
    END IF;
    PERFORM @extschema@.complex_job_forget(old.id);
  END LOOP;
  -- Release 0.1.0 gave its targets no replica identity, without which rows cannot be deleted from a published table.
  IF EXISTS (SELECT FROM pg_class c JOIN @extschema@.complex_job_books() b ON b.target = c.oid
             WHERE c.oid = $1 AND relreplident = 'd' AND pg_has_role(relowner, 'USAGE')
             AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)) THEN
    EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', target);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_adopt IS
  'Internal: finishes importing the 0.1.0 job of a target, and deletes the 0.1.0 jobs whose targets were dropped.';

CREATE FUNCTION complex_job_restored() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  -- The job's row in complex_job stays until the job's next call. The other three tables may not have been restored
  -- yet, and their rows need it.
  PERFORM @extschema@.complex_job_move(j) FROM @extschema@.complex_job j
  WHERE @extschema@.complex_job_owns(j.target);
  RETURN NULL;
END $$;
COMMENT ON FUNCTION complex_job_restored IS
  'Internal: moves jobs into state tables while a dump of 0.1.0 is being restored.';

CREATE TRIGGER restored AFTER INSERT ON complex_job EXECUTE FUNCTION complex_job_restored();
CREATE TRIGGER restored AFTER INSERT ON complex_job_batches EXECUTE FUNCTION complex_job_restored();
CREATE TRIGGER restored AFTER INSERT ON complex_job_copies EXECUTE FUNCTION complex_job_restored();
CREATE TRIGGER restored AFTER INSERT ON complex_job_pieces EXECUTE FUNCTION complex_job_restored();

-- An upgrade imports the existing jobs here. A job whose target is a temporary table is left to the session that owns
-- that table.
SELECT complex_job_adopt(j.target) FROM complex_job j LEFT JOIN pg_catalog.pg_class c ON c.oid = j.target
WHERE c.relpersistence IS DISTINCT FROM 't';
-- The state tables of 0.2.0 get their marks (see job_books.sql), and lose what default privileges granted on them.
SELECT complex_job_book(target, false) FROM complex_job_books() WHERE target IS NOT NULL;
