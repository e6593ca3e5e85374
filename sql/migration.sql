-- From 0.1.0: the changes to its tables. All else follows, and job_legacy.sql moves the jobs beside their targets.

DO $$
DECLARE
  part regclass;
BEGIN
  FOREACH part IN ARRAY '{complex_job, complex_job_batches, complex_job_copies, complex_job_pieces}'::regclass[] LOOP
    -- Leaving the extension is the one way to take a table off the list of those that are dumped.
    EXECUTE pg_catalog.format('ALTER EXTENSION pg_polytope DROP TABLE %1$s; ALTER EXTENSION pg_polytope ADD TABLE %1$s',
                              part);
  END LOOP;
END $$;
ALTER TABLE complex_job_batches REPLICA IDENTITY FULL;
ALTER TABLE complex_job_copies REPLICA IDENTITY FULL;
ALTER TABLE complex_job_pieces REPLICA IDENTITY FULL;
COMMENT ON TABLE complex_job IS 'Internal: the jobs in a dump of 0.1.0, until they are adopted.';
