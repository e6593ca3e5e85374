-- Creates the target of a job, and keeps the types of its columns such that they hold the result rows unchanged. The
-- identifier `book` stands for the job's state table (see job_books.sql).
--
-- The argument `columns` describes the result rows, as the planner does. Its keys include key_types (the SQL types
-- of the keys of a and b), n (the dimension), srid, and z (whether the geometry has a Z). z is NULL if some rows may
-- have a Z and others none.

CREATE FUNCTION complex_job_columns(target regclass, has_layer bool) RETURNS TABLE (name name, type oid, value text)
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  -- A cast with a modifier would cut a key short, where an assignment raises an error.
  SELECT attname, atttypid, format('%s::%s', replace(attname, 'geom', 'wkb'), format_type(atttypid,
           CASE WHEN attname IN ('a_feature', 'b_feature', 'geom') THEN -1 ELSE atttypmod END))
  FROM pg_attribute WHERE attrelid = target AND attgenerated = ''
    AND (attname IN ('a_feature', 'b_feature', 'dim', 'measure', 'wkb')
         OR has_layer AND attname IN ('a_share', 'b_share', 'lo', 'hi', 'geom'))
  ORDER BY attnum
$$;
COMMENT ON FUNCTION complex_job_columns IS
  'Internal: lists the columns of a target that its job writes, each with the expression for its value.';

CREATE FUNCTION complex_job_insert(target regclass, of_features bool) RETURNS text
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT format('INSERT INTO %s (%s) SELECT %s', target, string_agg(name, ', '), string_agg(value, ', '))
  FROM @extschema@.complex_job_columns(target, of_features)
$$;
COMMENT ON FUNCTION complex_job_insert IS
  'Internal: returns the INSERT statement that writes rows into a target, without its FROM clause.';

CREATE FUNCTION complex_job_target(target text, OUT relation regclass, OUT created bool) LANGUAGE plpgsql AS $$
DECLARE
  parts name[] := parse_ident(target);
  table_name name := parts[cardinality(parts)];
  schema_name name := coalesce(parts[cardinality(parts) - 1], (
    SELECT n.nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = to_regclass(quote_ident(table_name))), current_schema());
BEGIN
  IF schema_name IS NULL OR cardinality(parts) > 2 THEN
    RAISE invalid_schema_name USING MESSAGE = pg_catalog.format('no schema for target "%s"', target),
      HINT = 'Write it as schema.table.';
  END IF;
  PERFORM pg_advisory_xact_lock(hashtextextended(pg_catalog.format('pg_polytope %I.%I', schema_name, table_name), 0));
  -- A query sees a table that was created while this connection waited for the lock, but the catalog cache may not.
  SELECT c.oid INTO relation FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE (n.nspname = schema_name OR schema_name = 'pg_temp' AND n.oid = pg_my_temp_schema()) AND c.relname = table_name;
  created := NOT FOUND;
  IF created THEN
    EXECUTE pg_catalog.format('CREATE TABLE %I.%I ()', schema_name, table_name);
    relation := pg_catalog.format('%I.%I', schema_name, table_name);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_target IS
  'Internal: locks the name of a target for the transaction, and creates a table without columns if there is none.';

CREATE FUNCTION complex_job_shape_geom(target regclass, action text, columns jsonb) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
  srid int := columns ->> 'srid';
  has_z bool := columns ->> 'z';
BEGIN
  -- A type modifier fixes whether the geometry has a Z. If that is not known, the column gets no modifier, and PostGIS
  -- finds the SRID in a constraint.
  EXECUTE format('ALTER TABLE %s %s %s.geometry%s', target, action, postgis, CASE
    WHEN has_z IS NOT NULL THEN format('(Geometry%s, %s)', CASE WHEN has_z THEN 'Z' END, coalesce(srid, 0))
    WHEN srid IS NOT NULL THEN format(', ADD CONSTRAINT enforce_srid_geom CHECK (%s.st_srid(geom) = %s)', postgis, srid)
    END);
END $$;
COMMENT ON FUNCTION complex_job_shape_geom IS 'Internal: adds or alters the column geom of a target.';

CREATE FUNCTION complex_job_layer(target regclass, created bool, with_wkb bool, columns jsonb) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF created THEN
    EXECUTE format('ALTER TABLE %s ADD id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, ADD a_feature %s, '
                   'ADD b_feature %s, ADD dim int, ADD measure float8, ADD a_share float8, ADD b_share float8, '
                   'ADD lo float8[], ADD hi float8[]', target, columns #>> '{key_types,0}', columns #>> '{key_types,1}');
  END IF;
  IF NOT with_wkb OR NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'postgis')
    OR (columns ->> 'n')::int NOT IN (0, 2, 3) THEN
    IF created THEN
      EXECUTE format('ALTER TABLE %s ADD wkb bytea', target);
    END IF;
  ELSIF NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = target AND attname = 'geom') THEN
    PERFORM @extschema@.complex_job_shape_geom(target, 'ADD geom', columns);
    EXECUTE format('CREATE INDEX ON %s USING gist (geom)', target);
  END IF;
END $$;
COMMENT ON FUNCTION complex_job_layer IS 'Internal: gives the target of complex_pieces_into the columns that it lacks.';

CREATE FUNCTION complex_job_all_pieces(book regclass, condition text, OUT holds bool)
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  EXECUTE format($sql$SELECT bool_and(%s) IS NOT FALSE FROM %s WHERE polytope_job = 'piece'$sql$, condition, book)
  INTO holds;
EXCEPTION WHEN data_exception OR check_violation THEN
  holds := false;
END $$;
COMMENT ON FUNCTION complex_job_all_pieces IS
  'Internal: whether no result row of a refresh makes a condition false or raise an error.';

CREATE FUNCTION complex_job_refit(target regclass, book regclass, columns jsonb) RETURNS void
  LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
  enforced int := (SELECT substring(pg_get_constraintdef(oid) FROM '= (\d+)') FROM pg_constraint
                   WHERE conrelid = target AND conname = 'enforce_srid_geom');
  own record;
  dependents text;
BEGIN
  -- A column keeps its type, which a user may have chosen, as long as every new value survives a cast to it unchanged.
  FOR own IN
    SELECT attname AS name, format_type(atttypid, atttypmod) AS held, atttypmod AS modifier,
           format_type((columns -> 'key_types' ->> (attname = 'b_feature')::int)::regtype, -1) AS wanted
    FROM pg_attribute WHERE attrelid = target AND attgenerated = '' AND attname IN ('a_feature', 'b_feature', 'geom')
  LOOP
    IF own.name <> 'geom' THEN
      CONTINUE WHEN own.held IN (own.wanted, 'text');
      CONTINUE WHEN @extschema@.complex_job_all_pieces(book, format('concat(%1$I::%2$s) = %1$I', own.name, own.held));
      BEGIN
        EXECUTE format('ALTER TABLE %1$s ALTER %2$I TYPE %3$s USING %2$I::text::%3$s', target, own.name, own.wanted);
      EXCEPTION WHEN data_exception THEN
        -- The keys are of another kind now, so no old row is kept.
        EXECUTE format('DELETE FROM ONLY %s WHERE %I IS NOT NULL', target, own.name);
        EXECUTE format('ALTER TABLE %s ALTER %I TYPE %s USING NULL', target, own.name, own.wanted);
      END;
    ELSIF NOT @extschema@.complex_job_all_pieces(book,
        format('%1$s.st_srid(%1$s.geometry(wkb::%1$s.geometry, %2$s, false)) %3$s',
        postgis, own.modifier, coalesce('= ' || enforced, '>= 0'))) THEN
      IF enforced IS NOT NULL THEN
        EXECUTE format('ALTER TABLE %s DROP CONSTRAINT enforce_srid_geom', target);
      END IF;
      -- A full refresh writes each shape anew, so it need not convert the old ones.
      IF NOT (columns ->> 'is_partial')::bool THEN
        EXECUTE format('ALTER TABLE %s ALTER geom TYPE %s.geometry USING NULL', target, postgis);
      END IF;
      PERFORM @extschema@.complex_job_shape_geom(target, 'ALTER geom TYPE', columns);
    END IF;
  END LOOP;
EXCEPTION WHEN feature_not_supported THEN
  GET STACKED DIAGNOSTICS dependents = PG_EXCEPTION_DETAIL;
  RAISE object_not_in_prerequisite_state USING
    MESSAGE = format('column %s of %s needs another type than %s for the new rows', own.name, target, own.held),
    DETAIL = dependents, HINT = 'Drop what depends on it, call again to finish the refresh, and then create that again.';
END $$;
COMMENT ON FUNCTION complex_job_refit IS
  'Internal: changes the type of each column of a target that cannot hold the new rows unchanged.';
