-- Giving live the draft's values of unstaged columns.

-- The unstaged columns that the table still has, each with its name there. Between a migration and the next boot, that
-- may be a new one.
CREATE FUNCTION snapshots.unstaged_sources(content snapshots.content_table)
RETURNS TABLE (name text, read_type text, draft_name text) LANGUAGE sql STABLE AS $fn$
  SELECT unstaged.name, unstaged.read_type, source.name
  FROM snapshots.draft_of(content) draft, snapshots.current_columns(content.id) unstaged, LATERAL (
    SELECT coalesce(
      (SELECT attname::text FROM pg_attribute WHERE attrelid = draft.relation AND attname = unstaged.name::name),
      (SELECT new_name FROM snapshots.renamed_columns(content, draft.relation) WHERE old_name = unstaged.name)) AS name
  ) source
  WHERE unstaged.name = ANY (snapshots.unstaged_columns(content))
    AND source.name IS NOT NULL
$fn$;

-- The statement that gives live the draft's unstaged values. "touched" is a table with the key columns of the rows.
-- It selects an array with the keys of the rows that it has changed. Null if the table has no such column.
CREATE FUNCTION snapshots.copy_unstaged_sql(content snapshots.content_table, touched text, live_table text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    WITH copied AS (
      UPDATE {live_table} live
      SET {assignments}
      FROM {touched} touched
      JOIN {table} draft ON {same_key}
      WHERE live."$key" = {key} COLLATE "C"
        AND ({any_differs})
      RETURNING live."$key" AS key
    )
    SELECT array_agg(copied.key) FROM copied
  $sql$, jsonb_build_object(
    'live_table', live_table,
    'table', snapshots.draft_name(content),
    'touched', touched,
    'key', snapshots.key_sql(snapshots.each('draft.%I::text COLLATE "C"', content.key_columns)),
    'same_key', (
      SELECT string_agg(format('draft.%I %s touched.%I', key_column.name, key_column.equals, key_column.name), ' AND ')
      FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) key_column
      WHERE key_column.name = ANY (content.key_columns)),
    'assignments', string_agg(
      format('%I = draft.%I::text::%s', unstaged.name, unstaged.draft_name, unstaged.read_type), ', '),
    'any_differs', string_agg(
      format('live.%I::text COLLATE "C" IS DISTINCT FROM draft.%I::text', unstaged.name, unstaged.draft_name), ' OR ')))
  FROM snapshots.unstaged_sources(content) unstaged
  HAVING count(*) > 0
$fn$;

-- Holds the draft's rows still while a publish replaces them on live, so that no write to an unstaged column is lost.
-- A writer locks its draft row and then the live one, and so does this.
CREATE FUNCTION snapshots.hold_unstaged(of_table integer, keys text[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT count(*)
    FROM (SELECT key FROM unnest($1) key ORDER BY key) sorted,
      snapshots.head({table_id}, sorted.key) head,
      LATERAL (SELECT FROM {table} draft WHERE {same_key} FOR SHARE) locked
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'head')))
  USING keys;
END $fn$;

-- The SQL for a table with the typed key columns of the records whose keys are in $1.
CREATE FUNCTION snapshots.typed_keys_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('(SELECT %s FROM unnest($1) wanted(key), snapshots.head(%s, wanted.key) head)',
    string_agg(format('(head.data ->> %L)::%s AS %I', key_column.name, key_column.type, key_column.name), ', '),
    content.id)
  FROM snapshots.current_columns(content.id) key_column
  WHERE key_column.name = ANY (content.key_columns)
$fn$;

-- Gives rows that were just put on live their unstaged values. With no keys, all rows.
-- Returns the keys of those that have got other values from the draft, or null.
CREATE FUNCTION snapshots.copy_unstaged(of_table integer, keys text[]) RETURNS text[]
LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  RETURN snapshots.copy_unstaged_to(content, keys, format('snapshots_live.%I', content.copy_name));
END $fn$;

-- The same for live's table under any name. It needs the canonical settings.
CREATE FUNCTION snapshots.copy_unstaged_to(content snapshots.content_table, keys text[], live_table text)
RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  touched text := CASE WHEN keys IS NULL THEN snapshots.draft_name(content) ELSE snapshots.typed_keys_sql(content) END;
  statement text := snapshots.copy_unstaged_sql(content, touched, live_table);
  copied_keys text[];
BEGIN
  IF statement IS NULL THEN RETURN NULL; END IF;
  EXECUTE statement INTO copied_keys USING keys;

  -- A record that is deleted in the draft has the values that it had last.
  EXECUTE snapshots.render($sql$
    UPDATE {live_table} live
    SET {assignments}
    FROM {candidates} candidate(key), snapshots.head({table_id}, candidate.key) head
    WHERE live."$key" = head.key
      AND NOT head.present
  $sql$, jsonb_build_object(
    'live_table', live_table,
    'table_id', content.id,
    'candidates', CASE WHEN keys IS NOT NULL THEN 'unnest($1)'
      ELSE format('(SELECT DISTINCT key FROM snapshots.revision WHERE table_id = %s AND NOT alive)', content.id) END,
    'assignments', (
      SELECT string_agg(format('%I = %s', unstaged.name, snapshots.value_sql(content, unstaged, 'head')), ', ')
      FROM snapshots.current_columns(content.id) unstaged
      WHERE unstaged.name = ANY (snapshots.unstaged_columns(content)))))
  USING keys;
  RETURN copied_keys;
END $fn$;

-- The generated columns that mix unstaged values with staged ones, each as a message. Such a column would be out of
-- date on live, or would show something of the draft there.
CREATE FUNCTION snapshots.unstaged_problems() RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT CASE WHEN is_unstaged
      THEN format('%s.%s is unstaged, but is generated from %s, which is not. Take it out of unstaged.',
        content.type, generated.name, source.name)
      ELSE format('%s.%s is generated from the unstaged %s, so live could not follow it. Add it to unstaged, '
        'or to exclude.', content.type, generated.name, source.name) END
    FROM snapshots.content_table content
    CROSS JOIN snapshots.unstaged_columns(content) unstaged(names)
    CROSS JOIN snapshots.draft_of(content) draft
    CROSS JOIN snapshots.generated_columns(draft.relation) generated
    CROSS JOIN unnest(generated.sources) source(name)
    CROSS JOIN LATERAL (SELECT generated.name = ANY (unstaged.names)) generated_column(is_unstaged)
    WHERE content.active
      AND content.staged
      AND generated.name <> ALL (content.excluded)
      AND source.name <> ALL (content.key_columns)
      AND is_unstaged <> (source.name = ANY (unstaged.names))
    ORDER BY content.id, generated.name, source.name)
$fn$;
