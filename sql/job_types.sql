-- The types that jobs use. A type that has been released can be changed only in migration.sql.

CREATE TYPE complex_job_header AS (
  id uuid, a text, b text, mode text, with_wkb bool, on_invalid text,
  -- The further arguments of complex_pieces_into. NULL for complex_overlay_into.
  options jsonb,
  -- The settings of the connection that planned the job (see complex_job_settings). NULL if release 0.1.0 planned it.
  settings jsonb,
  digests text[], batches int, refreshing bool, started timestamptz, finished timestamptz, last_error text);
COMMENT ON TYPE complex_job_header IS 'Internal: the arguments and the state of a job.';
