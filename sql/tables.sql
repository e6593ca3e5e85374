-- Sources over tables in the paper's layout: incidences (cell, boundary, sigma) and vertices. complex_tables and
-- complex_graded_tables return the text of a query that yields incidence rows.

CREATE FUNCTION complex_table_column(relation regclass, names text[], required bool DEFAULT true,
                                     OUT expression text, OUT is_number bool)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF relation IS NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = 'a table must not be NULL', HINT = 'Name a table or a view.';
  END IF;
  SELECT quote_ident(a.attname), t.typcategory = 'N' INTO expression, is_number
  FROM unnest(names) WITH ORDINALITY n (name, place)
  JOIN pg_attribute a ON a.attrelid = relation AND a.attnum > 0 AND lower(a.attname) = lower(n.name)
  JOIN pg_type t ON t.oid = a.atttypid
  ORDER BY n.place, a.attname <> n.name LIMIT 1;
  IF required AND NOT FOUND THEN
    RAISE undefined_column USING
      MESSAGE = format('table %s has no column %s', relation, array_to_string(names, ' or ', 'NULL')),
      HINT = 'Incidences need cell, boundary and sigma. Vertices need id or cell, and coords or x, y, z, t; '
             'the argument coords names other columns.';
  END IF;
END $$;
COMMENT ON FUNCTION complex_table_column IS
  'Internal: returns the first of the named columns that a table has, ignoring letter case.';

CREATE FUNCTION complex_table_rows(relation regclass, of_vertices bool, coords text[],
                                   OUT query text, OUT numbered bool)
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  key record := @extschema@.complex_table_column(relation, CASE WHEN of_vertices
    THEN '{id,cell}' ELSE '{cell}' END::text[]);
  axes text[];
  point text;
BEGIN
  -- Under this search_path a regclass is written with its schema.
  IF NOT of_vertices THEN
    SELECT format('SELECT %s AS cell, %s AS boundary, %s AS sigma FROM %s', key.expression, b.expression, s.expression,
      relation),
           key.is_number AND b.is_number INTO query, numbered
    FROM @extschema@.complex_table_column(relation, '{boundary}') b, @extschema@.complex_table_column(relation,
      '{sigma}') s;
    RETURN;
  END IF;
  IF coords IS NULL THEN
    point := (@extschema@.complex_table_column(relation, '{coords}', false)).expression;
    -- x is always listed, so that a table without it gets the error about a missing column.
    SELECT array_agg(axis ORDER BY place) INTO coords FROM unnest('{x,y,z,t}'::text[]) WITH ORDINALITY n (axis, place)
    WHERE axis = 'x' OR (@extschema@.complex_table_column(relation, ARRAY[axis], false)).expression IS NOT NULL;
  END IF;
  IF point IS NULL THEN
    -- A domain has the category of its base type.
    SELECT array_agg(CASE (SELECT typcategory FROM pg_type WHERE oid = a.atttypid)
                     WHEN 'D' THEN format('extract(epoch FROM %s)::float8', c.expression)
                     WHEN 'A' THEN c.expression || '::float8[]'
                     ELSE c.expression || '::float8' END ORDER BY n.place) INTO axes
    FROM unnest(coords) WITH ORDINALITY n (name, place), @extschema@.complex_table_column(relation, ARRAY[n.name]) c,
      pg_attribute a
    WHERE a.attrelid = relation AND quote_ident(a.attname) = c.expression;
    IF axes IS NULL THEN
      RAISE invalid_parameter_value USING MESSAGE = 'coords names no column',
        HINT = 'Name at least one, or leave it out.';
    END IF;
    point := format('''{}''::float8[] || %s', array_to_string(axes, ' || '));
  END IF;
  query := format('SELECT %s AS cell, %s AS coords, %s::text[] AS exact, %s::int AS srid FROM %s', key.expression,
    point,
                  coalesce((@extschema@.complex_table_column(relation, '{exact}', false)).expression, 'NULL'),
                  coalesce((@extschema@.complex_table_column(relation, '{srid}', false)).expression, 'NULL'), relation);
  numbered := key.is_number;
END $$;
COMMENT ON FUNCTION complex_table_rows IS
  'Internal: returns a query over a table of incidences or of vertices, with the standard column names.';

CREATE FUNCTION complex_table_numbering(vertices text, incidences text) RETURNS text
  LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
  -- A cell is identified by its key together with its grade: its dimension if each dimension has its own table, and
  -- otherwise 0. A key that occurs only as a boundary gets a number too, and is later reported as dangling.
  SELECT format('WITH v AS (%s), m AS (%s), '
    'k AS (SELECT grade, cell, row_number() OVER (ORDER BY grade, cell) AS id FROM '
    '(SELECT 0 AS grade, cell FROM v UNION SELECT grade, cell FROM m UNION SELECT below, boundary FROM m) keys '
    'WHERE cell IS NOT NULL) '
    'SELECT c.id AS cell, b.id AS boundary, m.sigma, NULL::float8[] AS coords, NULL::text[] AS exact, '
    'NULL::int AS srid, c.cell::text AS feature FROM m LEFT JOIN k c ON (c.grade, c.cell) = (m.grade, m.cell) '
    'LEFT JOIN k b ON (b.grade, b.cell) = (m.below, m.boundary) '
    'UNION ALL SELECT c.id, NULL, NULL, v.coords, v.exact, v.srid, c.cell::text '
    'FROM v LEFT JOIN k c ON (c.grade, c.cell) = (0, v.cell)',
    vertices, incidences)
$$;
COMMENT ON FUNCTION complex_table_numbering IS
  'Internal: returns a query for incidence rows in which the keys are numbered in sort order.';

CREATE FUNCTION complex_table_title(title text) RETURNS text
  LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
  -- Stars and slashes are replaced, so that no name can end the comment.
  SELECT '/* ' || translate(title, '*/', '__') || ' */ '
$$;
COMMENT ON FUNCTION complex_table_title IS
  'Internal: returns the leading SQL comment that gives a query its name in error messages.';

CREATE FUNCTION complex_tables(incidence regclass, vertices regclass, coords text[] DEFAULT NULL) RETURNS text
  LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT @extschema@.complex_table_title(format('%s with %s', incidence, vertices))
    || CASE WHEN m.numbered AND v.numbered
    THEN format('SELECT cell, boundary, sigma, NULL::float8[] AS coords, NULL::text[] AS exact, '
                'NULL::int AS srid FROM (%s) m UNION ALL SELECT cell, NULL, NULL, coords, exact, srid FROM (%s) v', m.query, v.query)
    ELSE @extschema@.complex_table_numbering(v.query, format('SELECT 0 AS grade, 0 AS below, * FROM (%s) m',
      m.query)) END
  FROM @extschema@.complex_table_rows(incidence, false, NULL) m, @extschema@.complex_table_rows(vertices, true,
    coords) v
$$;
COMMENT ON FUNCTION complex_tables IS
  'A source over a table of incidences (cell, boundary, sigma) and a table of vertices.';

CREATE FUNCTION complex_graded_tables(boundaries regclass[], vertices regclass, coords text[] DEFAULT NULL) RETURNS text
  LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  v record := @extschema@.complex_table_rows(vertices, true, coords);
  incidences text;
  -- Each dimension may have keys of its own type. Unless all are numbers, they are compared as text.
  key_type text;
BEGIN
  IF boundaries IS NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = 'argument boundaries must not be NULL',
      HINT = 'List one table a dimension, edges first.';
  END IF;
  SELECT CASE WHEN v.numbered AND bool_and(m.numbered) IS NOT false THEN 'numeric' ELSE 'text' END INTO key_type
  FROM unnest(boundaries) d, @extschema@.complex_table_rows(d, false, NULL) m;
  SELECT string_agg(format(' UNION ALL SELECT %s, %s, cell::%3$s, boundary::%3$s, sigma FROM (%s) m', grade, grade - 1,
    key_type, m.query), ''
                    ORDER BY grade) INTO incidences
  FROM unnest(boundaries) WITH ORDINALITY d (relation, grade), @extschema@.complex_table_rows(d.relation, false,
    NULL) m;
  RETURN @extschema@.complex_table_title(format('%s with %s', boundaries, vertices))
    || @extschema@.complex_table_numbering(
    format('SELECT cell::%s, coords, exact, srid FROM (%s) v', key_type, v.query),
    format('SELECT 0 AS grade, 0 AS below, NULL::%1$s AS cell, NULL::%1$s AS boundary, 0 AS sigma WHERE false%s',
      key_type, incidences));
END $$;
COMMENT ON FUNCTION complex_graded_tables IS
  'A source over one table of incidences a dimension, edges first, and a table of vertices.';
