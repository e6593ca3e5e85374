-- The tables in which release 0.1.0 kept its jobs. Restoring a dump of 0.1.0 still fills them, and job_import.sql
-- empties them again, so their contents are not dumped. Only the owner of a job's target can access that job's rows.

CREATE TABLE complex_job (
  id uuid PRIMARY KEY DEFAULT pg_catalog.gen_random_uuid(),
  target regclass NOT NULL UNIQUE,
  started_by name NOT NULL DEFAULT current_user,
  a text NOT NULL,
  b text NOT NULL,
  mode text NOT NULL,
  with_wkb bool NOT NULL,
  on_invalid text NOT NULL,
  digests text[] NOT NULL,
  batches int NOT NULL,
  refreshing bool NOT NULL,
  started timestamptz NOT NULL DEFAULT pg_catalog.clock_timestamp(),
  finished timestamptz,
  last_error text
);
COMMENT ON TABLE complex_job IS 'Internal: the jobs in a dump of 0.1.0, until they are adopted.';

CREATE TABLE complex_job_batches (
  job uuid,
  batch int,
  plan text NOT NULL,
  rows_written bigint,
  took interval,
  PRIMARY KEY (job, batch)
);
CREATE INDEX ON complex_job_batches (job, batch) WHERE rows_written IS NULL;
COMMENT ON TABLE complex_job_batches IS 'Internal: the batches of a job. rows_written is NULL until one is done.';

CREATE TABLE complex_job_copies (job uuid NOT NULL, batch int NOT NULL, side int NOT NULL, payload bytea NOT NULL);
CREATE INDEX ON complex_job_copies (job, batch);
COMMENT ON TABLE complex_job_copies IS 'Internal: for each open batch, its part of a source that has no GiST index.';

CREATE TABLE complex_job_pieces (job uuid NOT NULL, a_feature text, b_feature text, dim int, measure float8, wkb bytea);
CREATE INDEX ON complex_job_pieces (job);
COMMENT ON TABLE complex_job_pieces IS 'Internal: the rows of a refresh, until they replace those of the target.';

CREATE FUNCTION complex_job_owns(target regclass) RETURNS bool
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT pg_has_role(relowner, 'USAGE') FROM pg_catalog.pg_class WHERE oid = target
$$;
COMMENT ON FUNCTION complex_job_owns IS 'Internal: whether the caller owns a target; NULL if it was dropped.';

ALTER TABLE complex_job ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON complex_job
  USING (coalesce(complex_job_owns(target), started_by = current_user)) WITH CHECK (complex_job_owns(target));
GRANT SELECT, INSERT, UPDATE, DELETE ON complex_job TO PUBLIC;

DO $$
DECLARE
  part regclass;
BEGIN
  FOREACH part IN ARRAY '{complex_job_batches, complex_job_copies, complex_job_pieces}'::regclass[] LOOP
    EXECUTE pg_catalog.format('ALTER TABLE %1$s ENABLE ROW LEVEL SECURITY, REPLICA IDENTITY FULL;
                    CREATE POLICY own ON %1$s USING (job IN (SELECT id FROM complex_job));
                    GRANT SELECT, INSERT, UPDATE, DELETE ON %1$s TO PUBLIC', part);
  END LOOP;
END $$;
