-- Finding the columns in which a rewrite (rewrites.sql) has changed values that the log has not followed yet.

-- A row's value before and after a rewrite. The tick is that of the revision which has the value before.
CREATE TYPE snapshots.converted_value AS (key text COLLATE "C", tick bigint, since bigint, before text, after text);

-- What rewrites have made of a column's value in each row. "since" is the first tick after the rewrite, if any.
CREATE FUNCTION snapshots.converted_values(content snapshots.content_table, column_name text, ordinal integer)
RETURNS SETOF snapshots.converted_value LANGUAGE plpgsql STABLE SET enable_seqscan = on SET enable_bitmapscan = off
AS $fn$
DECLARE
  relation oid := snapshots.draft_name(content)::regclass;
BEGIN
  RETURN QUERY EXECUTE snapshots.render($sql$
    WITH first_write AS (
      SELECT note.file_mark, min(note.tick) AS tick FROM snapshots.early_write note WHERE note.table_id = $1 GROUP BY 1
    ),
    rewritten AS (
      SELECT DISTINCT ON (key, tick) key, tick, data ->> $3 AS value, file_mark, kept_at
      FROM (
        SELECT key, tick, data, file_mark, kept_at FROM snapshots.rewritten_row WHERE table_id = $1 AND data ? $3
        UNION ALL
        SELECT key, tick, data, $4, @now@ FROM ({rows}) present) found
      ORDER BY key, tick, kept_at DESC
    )
    SELECT rewritten.key, rewritten.tick, least(rewritten.kept_at, first_write.tick),
      ($5 || revision.data) ->> $2, rewritten.value COLLATE "default"
    FROM rewritten
    CROSS JOIN snapshots.revision_at($1, rewritten.key, rewritten.tick) revision
    LEFT JOIN first_write USING (file_mark)
    WHERE ($5 || revision.data) ? $2
  $sql$, jsonb_build_object('rows', snapshots.rewritten_rows_sql(content, relation, relation::regclass::text)))
  USING content.id, column_name, ordinal::text, snapshots.file_mark(relation), content.fill;
END $fn$;

-- Whether a rewrite has given rows other keys, so that no row can be matched with its revisions.
CREATE FUNCTION snapshots.has_converted_keys(content snapshots.content_table, altered text[]) RETURNS boolean
LANGUAGE plpgsql STABLE SET enable_seqscan = on SET enable_bitmapscan = off AS $fn$
DECLARE
  lacks_rows boolean;
BEGIN
  IF NOT content.key_columns && altered OR NOT snapshots.kept_triggers(content) THEN RETURN false; END IF;
  EXECUTE format('SELECT count(*) > 0 FROM (%s) unlogged WHERE drafted IS NULL', snapshots.unlogged_rows_sql(content))
  INTO lacks_rows;
  RETURN lacks_rows;
END $fn$;

-- Whether the rows have a value in a column more often than the last revisions do. It needs no keys.
CREATE FUNCTION snapshots.has_unlogged_value(content snapshots.content_table, column_name text) RETURNS boolean
LANGUAGE plpgsql STABLE SET enable_seqscan = on AS $fn$
DECLARE
  has_one boolean;
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT EXISTS (
      SELECT draft.{column}::text COLLATE "C" FROM {table} draft
      EXCEPT ALL
      SELECT {logged_text} FROM snapshots.all_keys(ARRAY[$1]) logged, snapshots.head($1, logged.key) head
      WHERE head.present)
  $sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', snapshots.draft_name(content),
    'logged_text', snapshots.text_sql(content, column_name, 'head')))
  INTO has_one USING content.id;
  RETURN has_one OR column_name = ANY (content.key_columns);
END $fn$;

-- Whether a value can show a conversion. Null and zero stay as they are under most.
CREATE FUNCTION snapshots.is_telling(value text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT (value !~ '^[0.]+$') IS TRUE
$fn$;

-- Whether values in the log may have been converted, for a column whose rows do not show it. That takes a new type for
-- which the table is rewritten, or else a rewrite by the transaction that altered the column.
-- Enums are for install/replaced-labels.sql.
CREATE FUNCTION snapshots.may_hide_conversion(content snapshots.content_table, stored_column snapshots.content_column)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_attribute attribute
    JOIN pg_class class ON class.oid = attribute.attrelid
    JOIN pg_type new_type ON new_type.oid = attribute.atttypid
    WHERE attribute.attrelid = content.relation::oid
      AND attribute.attname = stored_column.name
      AND stored_column.labels IS NULL
      AND content.catalog_marks ->> 'file' <> snapshots.file_mark(attribute.attrelid)
      AND CASE
        WHEN stored_column.type <> format_type(new_type.oid, -1) THEN NOT EXISTS (
          SELECT FROM pg_cast
          WHERE (castsource, casttarget, castmethod) = (to_regtype(stored_column.read_type), new_type.oid, 'b'))
        ELSE attribute.xmin = class.xmin
          -- A text gets another length far more often than other values.
          AND (attribute.atttypmod = -1 OR new_type.typcategory <> 'S')
          -- Any rewrite touches a column that was added with a default.
          AND content.fill ->> stored_column.name IS NULL
          -- Older versions of PostgreSQL also touch the columns after the one that they alter.
          AND (current_setting('server_version_num')::integer >= 180000
            OR attribute.attnum = (SELECT min(ordinal) FROM snapshots.altered_columns(content, attribute.attrelid))) END
  ) AND EXISTS (
    SELECT FROM snapshots.revision
    WHERE table_id = content.id AND snapshots.is_telling((content.fill || data) ->> stored_column.name))
$fn$;

-- The registered columns in which a rewrite has changed values. It reads the table only after a rewrite.
-- It runs with the installer's rights, because any role may ask whether a table is stale.
CREATE FUNCTION snapshots.converted_columns(of_table integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER @canonical@ SET row_security = off AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  relation oid := to_regclass(snapshots.draft_name(content));
  altered text[] := ARRAY(
    SELECT name FROM snapshots.altered_columns(content, relation)
    INTERSECT
    SELECT name FROM snapshots.current_columns(of_table));
BEGIN
  IF altered = '{}' THEN RETURN altered; END IF;
  -- A table that was made anew, and so has no triggers, was filled by writes.
  IF content.relation <> relation::bigint AND NOT snapshots.kept_triggers(content) THEN
    RETURN '{}'::text[];
  END IF;
  IF snapshots.has_converted_keys(content, altered) THEN
    RETURN ARRAY(SELECT name FROM unnest(altered) name WHERE snapshots.has_unlogged_value(content, name));
  END IF;

  RETURN ARRAY(
    SELECT stored_column.name
    FROM snapshots.altered_columns(content, relation) altered_column
    JOIN snapshots.current_columns(of_table) stored_column USING (name)
    CROSS JOIN LATERAL (
      SELECT bool_or(converted.before IS DISTINCT FROM converted.after) AS any_changed,
        bool_or(snapshots.is_telling(converted.before)) AS any_telling
      FROM snapshots.converted_values(content, stored_column.name, altered_column.ordinal) converted) found
    WHERE found.any_changed
      OR found.any_telling IS NOT TRUE AND snapshots.may_hide_conversion(content, stored_column));
END $fn$;
