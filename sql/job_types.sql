-- The types of jobs. Only a migration can change one that is released.

CREATE TYPE complex_job_header AS (
  id uuid, a text, b text, mode text, with_wkb bool, on_invalid text,
  -- The further arguments of complex_pieces_into; NULL for complex_overlay_into.
  options jsonb,
  -- Those of the connection that planned the job; NULL if 0.1.0 did.
  settings jsonb,
  digests text[], batches int, refreshing bool, started timestamptz, finished timestamptz, last_error text);
COMMENT ON TYPE complex_job_header IS 'Internal: the arguments and the state of a job.';
