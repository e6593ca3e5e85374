-- From 0.1.0: the changes to tables and views. The routines follow.

ALTER TABLE complex_job ADD options jsonb;
ALTER TABLE complex_job_pieces ADD a_share float8, ADD b_share float8, ADD lo float8[], ADD hi float8[];
