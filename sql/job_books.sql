-- Finds, creates and maintains a job's state table, which identifiers call `book`. It is an ordinary table beside the
-- job's target, with the same owner. So privileges, dumps and replication treat it as they treat the target. The column
-- polytope_job says what kind of row each is:
--
--   job    The one header: a complex_job_header as jsonb, with the further keys that job_headers.sql lists.
--   open   A batch that is still to be done, with its plan.
--   done   A batch that is done, with rows_written and took.
--   copy   A copied feature of a source, for one open batch.
--   piece  A result row of a refresh, kept here until all such rows are applied to the target.
--   stale  The side and, in the column plan, the key of a feature whose rows a partial refresh replaces.
--   print  Bucket n of the fingerprints of one side: a digest and a box for each feature that the target shows.
--   next   A bucket that replaces one of those when the run is finished.
--
-- Three things link a state table to its target, and the first one that exists decides:
--
--   A dependency  It drops the state table with the target. A dump does not hold it, so the next call records it again.
--   A mark        This is a random name that the state table's primary key shares with an always-true constraint of the
--                 target. It survives both a rename and a dump, and either table can be restored without the other.
--   The name      The state table is called <target>_polytope_job. This is the only link in a dump of release 0.2.0.

CREATE FUNCTION complex_job_book_name(target name) RETURNS name
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT CASE WHEN octet_length(target) <= 50 THEN target ELSE left(target, 10) || '_' || left(md5(target), 9) END
    || '_polytope_job'
$$;
COMMENT ON FUNCTION complex_job_book_name IS
  'Internal: returns the name for the state table of a target, shortened to fit an identifier.';

CREATE FUNCTION complex_job_is_book(book regclass) RETURNS bool
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  -- Anyone can create a table of this shape, so it must hold no expression that reading it would evaluate. The
  -- expressions of row-level security policies are dealt with in complex_job_read.
  SELECT EXISTS (SELECT FROM pg_class c WHERE oid = book AND relkind = 'r' AND relchecks = 0
    AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = book AND attnum = 1 AND attname = 'polytope_job')
    AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = book AND atttypid >= 16384)
    AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = book AND (indexprs IS NOT NULL OR indpred IS NOT NULL))
    AND NOT EXISTS (SELECT FROM pg_statistic_ext WHERE stxrelid = book AND stxexprs IS NOT NULL)
    AND NOT relhassubclass)
$$;
COMMENT ON FUNCTION complex_job_is_book IS 'Internal: whether a table is the state table of a job.';

CREATE FUNCTION complex_job_mark(book regclass) RETURNS name
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT conname FROM pg_constraint WHERE conrelid = book AND contype = 'p' AND conname ~ '^polytope_job_[0-9a-f]{16}$'
$$;
COMMENT ON FUNCTION complex_job_mark IS
  'Internal: returns the constraint name that links a state table to its target; NULL if it has none yet.';

CREATE FUNCTION complex_job_books() RETURNS TABLE (target regclass, book regclass)
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT coalesce(
      (SELECT refobjid FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND objsubid = 0
         AND refclassid = 'pg_class'::regclass AND deptype = 'a' LIMIT 1),
      -- CREATE TABLE ... LIKE copies a mark, so several tables may have it. Prefer a matching name, then the same
      -- schema.
      (SELECT t.oid FROM pg_constraint m JOIN pg_class t ON t.oid = m.conrelid
       WHERE m.conname = (SELECT @extschema@.complex_job_mark(c.oid)) AND m.contype = 'c' AND t.relowner = c.relowner
         AND t.relkind = 'r'
       ORDER BY @extschema@.complex_job_book_name(t.relname) <> c.relname, t.relnamespace <> c.relnamespace, t.oid
       LIMIT 1),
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
COMMENT ON FUNCTION complex_job_books IS
  'Internal: lists the state tables that the caller owns, each with its target or NULL.';

CREATE FUNCTION complex_job_attach(book regclass, target regclass) RETURNS void
  LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'complex_job_attach_wrapper';
COMMENT ON FUNCTION complex_job_attach IS
  'Internal: records a dependency, so that a state table is dropped together with its target.';

CREATE FUNCTION complex_job_free_place(target regclass) RETURNS name
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT wanted FROM pg_class t, @extschema@.complex_job_book_name(t.relname) wanted
  WHERE t.oid = target AND NOT EXISTS (SELECT FROM pg_class WHERE relname = wanted AND relnamespace = t.relnamespace)
$$;
COMMENT ON FUNCTION complex_job_free_place IS
  'Internal: returns the name for the state table of a target; NULL if that name is taken.';

CREATE FUNCTION complex_job_follow(book regclass, target regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  own pg_class := (SELECT c FROM pg_class c WHERE oid = book);
  led pg_class := (SELECT c FROM pg_class c WHERE oid = target);
  place name := @extschema@.complex_job_free_place(target);
BEGIN
  IF own.relowner <> led.relowner THEN
    EXECUTE format('ALTER TABLE %s OWNER TO %s', book, led.relowner::regrole);
  END IF;
  IF place IS NULL OR NOT has_schema_privilege(led.relnamespace, 'CREATE') THEN
    RETURN;
  END IF;
  IF own.relnamespace <> led.relnamespace THEN
    -- During the move, the table has a temporary name that is free in both schemas.
    EXECUTE format('ALTER TABLE %s RENAME TO %I', book, @extschema@.complex_job_mark(book) || '_moving');
    EXECUTE format('ALTER TABLE %s SET SCHEMA %s', book, led.relnamespace::regnamespace);
  END IF;
  EXECUTE format('ALTER TABLE %s RENAME TO %I', book, place);
END $$;
COMMENT ON FUNCTION complex_job_follow IS
  'Internal: changes the owner, schema and name of a state table to match its target.';

CREATE FUNCTION complex_job_close(book regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  grantee text;
BEGIN
  FOR grantee IN
    SELECT DISTINCT CASE held.grantee WHEN 0 THEN 'PUBLIC' ELSE held.grantee::regrole::text END
    FROM pg_class c, aclexplode(c.relacl) held, pg_default_acl d, aclexplode(d.defaclacl) given
    WHERE c.oid = book AND held.grantee = given.grantee AND held.grantee <> c.relowner AND d.defaclobjtype = 'r'
  LOOP
    EXECUTE format('REVOKE ALL ON %s FROM %s CASCADE', book, grantee);
  END LOOP;
END $$;
COMMENT ON FUNCTION complex_job_close IS
  'Internal: revokes what default privileges granted on a state table, since it holds copies of the sources.';

CREATE FUNCTION complex_job_tie(book regclass, target regclass) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  mark name := @extschema@.complex_job_mark(book);
  key name := (SELECT conname FROM pg_constraint WHERE conrelid = book AND contype = 'p');
BEGIN
  -- The state table is new, comes from release 0.2.0, or was just restored. Revoke default privileges only this once,
  -- so that later GRANTs are kept.
  IF mark IS NULL OR NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = book
                                 AND refobjid = target) THEN
    PERFORM @extschema@.complex_job_close(book);
  END IF;
  IF mark IS NULL THEN
    mark := 'polytope_job_' || left(md5(gen_random_uuid()::text), 16);
    EXECUTE format('ALTER TABLE %s %s', book, CASE
      WHEN key IS NULL THEN format('ADD CONSTRAINT %I PRIMARY KEY (polytope_job, batch, n)', mark)
      ELSE format('RENAME CONSTRAINT %I TO %I', key, mark) END);
  END IF;
  IF NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = target AND conname = mark) THEN
    EXECUTE format('ALTER TABLE %s ADD CONSTRAINT %I CHECK (true) NO INHERIT NOT VALID', target, mark);
  END IF;
  PERFORM @extschema@.complex_job_attach(book, target);
END $$;
COMMENT ON FUNCTION complex_job_tie IS
  'Internal: creates whichever links between a state table and its target are missing.';

CREATE FUNCTION complex_job_new_book(target regclass, OUT book regclass)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  led pg_class := (SELECT c FROM pg_class c WHERE oid = target);
  other regclass := (SELECT oid FROM pg_class WHERE relnamespace = led.relnamespace
                     AND relname = @extschema@.complex_job_book_name(led.relname));
  place text;
BEGIN
  IF other IS NOT NULL AND NOT @extschema@.complex_job_is_book(other) THEN
    RAISE duplicate_table USING MESSAGE = format('table %s is in the way of the bookkeeping for %s', other, target),
      HINT = 'Choose another target, or rename or drop that table.';
  END IF;
  -- The name may be held by the state table of another target, which has been renamed or moved. Make that state table
  -- follow its target. If it cannot, the new state table takes another name.
  PERFORM @extschema@.complex_job_book(b.target, false) FROM @extschema@.complex_job_books() b WHERE b.book = other;
  place := format('%s.%I', led.relnamespace::regnamespace, coalesce(@extschema@.complex_job_free_place(target),
    @extschema@.complex_job_book_name(left(gen_random_uuid()::text, 8) || '_' || led.relname)));
  EXECUTE format('CREATE TABLE %s (polytope_job text, batch int DEFAULT 0, n bigint DEFAULT 0, header jsonb, '
    'plan text, rows_written bigint, took interval, side int, payload bytea, a_feature text, b_feature text, dim int, '
    'measure float8, a_share float8, b_share float8, lo float8[], hi float8[], wkb bytea)', place);
  book := place;
  -- A table that an upgrade script creates would belong to the extension, and so would not be dumped.
  IF EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = book AND deptype = 'e') THEN
    EXECUTE format('ALTER EXTENSION pg_polytope DROP TABLE %s', book);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_new_book IS 'Internal: creates an empty state table for a target.';

CREATE FUNCTION complex_job_book(target regclass, may_create bool, OUT book regclass)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF @extschema@.complex_job_owns(target) IS NOT TRUE THEN
    RETURN;
  END IF;
  -- A state table that has lost its own target may match this target too, by name alone. Prefer the stronger links.
  SELECT b.book INTO book FROM @extschema@.complex_job_books() b WHERE b.target = $1
  ORDER BY EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = b.book AND refobjid = $1) DESC,
    EXISTS (SELECT FROM pg_constraint WHERE conrelid = $1 AND conname = @extschema@.complex_job_mark(b.book)) DESC
  LIMIT 1;
  IF book IS NULL AND NOT may_create THEN
    RETURN;
  ELSIF book IS NULL THEN
    book := @extschema@.complex_job_new_book(target);
  END IF;
  -- Row-level security may stay enabled, since it keeps other roles out. If it were forced on the owner, the job could
  -- not see its own state.
  IF (SELECT relforcerowsecurity FROM pg_class WHERE oid = book) THEN
    EXECUTE format('ALTER TABLE %s NO FORCE ROW LEVEL SECURITY', book);
  END IF;
  PERFORM @extschema@.complex_job_tie(book, target);
  PERFORM @extschema@.complex_job_follow(book, target);
END $$;
COMMENT ON FUNCTION complex_job_book IS
  'Internal: finds or creates the state table of a target; NULL if the caller owns no such table.';

CREATE FUNCTION complex_job_owner_reads_sources(book regclass) RETURNS bool
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  owner pg_roles := (SELECT r FROM pg_roles r JOIN pg_class c ON c.relowner = r.oid WHERE c.oid = book);
  job record := @extschema@.complex_job_read(book);
BEGIN
  IF owner.rolname = current_user OR owner.rolsuper THEN
    RETURN true;
  END IF;
  -- What a view or a query gives to another role cannot be known.
  RETURN count(*) = 2 FROM unnest(ARRAY[job.a, job.b]) source JOIN pg_class c ON c.oid = to_regclass(source)
  WHERE relkind IN ('r', 'p', 'm') AND has_table_privilege(owner.oid, c.oid, 'SELECT')
    AND has_schema_privilege(owner.oid, relnamespace, 'USAGE')
    AND (NOT relrowsecurity OR relowner = owner.oid AND NOT relforcerowsecurity);
EXCEPTION WHEN syntax_error OR invalid_name OR feature_not_supported OR insufficient_privilege THEN
  RETURN false;
END $$;
COMMENT ON FUNCTION complex_job_owner_reads_sources IS
  'Internal: whether the owner of a state table may read all that the caller reads from the sources of its job.';
