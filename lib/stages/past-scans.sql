-- Makes draft_scan_<id> and live_scan_<id>. They give the same rows as draft_<id> and live_<id> (past.sql), for a
-- statement that reads most of a large table at a recent point. They take each record that has not changed since from
-- the "base", which is the table as it is now, and only the others from the log.
--
-- Their bodies are text, so they do not keep a migration from changing the application's table. Instead the router
-- asks is_worth_scanning before each use.

-- Whether a table gets these functions. The bookkeeping of a tree changes with no revision.
CREATE FUNCTION snapshots.has_scans(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.has_plain_key(content)
    AND NOT content.config ? 'isClosure'
    AND snapshots.bookkeeping_columns(content) = '{}'
    AND NOT EXISTS (SELECT FROM snapshots.current_columns(content.id) stored_column WHERE NOT stored_column.fits)
$fn$;

-- Whether even an unchanged record's value in this column must come from the log.
CREATE FUNCTION snapshots.is_read_from_log(content snapshots.content_table, stored_column snapshots.content_column,
  on_live boolean)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  -- These change with no revision.
  SELECT stored_column.name = ANY (snapshots.unstaged_columns(content))
    OR NOT on_live AND stored_column.name = ANY (content.ignored)
    -- The text of the application's own type may depend on the session.
    OR NOT on_live AND stored_column.labels IS NULL
      AND rtrim(stored_column.read_type, '[]') = 'text' AND stored_column.type <> stored_column.read_type
$fn$;

-- The SQL for a column of the row `base`, in the type that it has in the past.
CREATE FUNCTION snapshots.base_value_sql(content snapshots.content_table, stored_column snapshots.content_column,
  on_live boolean)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('%s::%s%s AS %I',
    CASE
      WHEN stored_column.name = ANY (content.excluded) OR snapshots.is_read_from_log(content, stored_column, on_live)
        THEN 'NULL'
      WHEN NOT on_live AND stored_column.labels IS NOT NULL THEN format('base.%I::text', stored_column.name)
      ELSE format('base.%I', stored_column.name) END,
    stored_column.read_type, stored_column.collated, stored_column.name)
$fn$;

-- The SQL for a column of the result, over the row `merged`. A lookup in the log stands here, and not beside the base,
-- so that PostgreSQL can put it off until it has sorted the rows and kept the first.
CREATE FUNCTION snapshots.merged_value_sql(content snapshots.content_table, stored_column snapshots.content_column,
  on_live boolean)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    CASE WHEN snapshots.is_read_from_log(content, stored_column, on_live)
      THEN '(SELECT past.{column} FROM snapshots_past.{stage}_{id}($1, NULL) past WHERE {same_key} LIMIT 1)'
      ELSE 'merged.{column}' END,
    jsonb_build_object(
      'column', quote_ident(stored_column.name),
      'stage', CASE WHEN on_live THEN 'live' ELSE 'draft' END,
      'id', content.id,
      'same_key', snapshots.match_sql(content.id, 'past', content.key_columns, 'merged', content.key_columns)))
$fn$;

-- The query for the typed keys of the records that have changed since the cut. LIMIT 1 keeps it one lookup for each.
CREATE FUNCTION snapshots.changed_keys_sql(content snapshots.content_table, on_live boolean) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT typed.*
    FROM snapshots.{changed_since}(ARRAY[{id}], $1) changed,
      LATERAL (SELECT {key_columns} FROM {locator} locator WHERE locator."$key" = changed.key LIMIT 1) typed
  $sql$, jsonb_build_object(
    'changed_since', CASE WHEN on_live THEN 'published_since' ELSE 'revised_since' END,
    'id', content.id,
    'key_columns', array_to_string(snapshots.each('locator.%I', content.key_columns), ', '),
    'locator', snapshots.locator_name(content.id)))
$fn$;

-- The body of one of the two functions. Every record is in just one of its two parts.
CREATE FUNCTION snapshots.scan_rows_sql(content snapshots.content_table, live boolean) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  on_live boolean := live AND content.staged;
  base text := snapshots.table_name(content, on_live);
BEGIN
  RETURN snapshots.render($sql$
    SELECT {merged_columns}
    FROM (
      SELECT {base_columns}
      FROM {only} {base} base
      WHERE ({base_key}) NOT IN ({changed_keys})
        AND ($2 IS NULL OR (SELECT snapshots.readable({live}, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM ({changed_keys}) listed) wanted,
        LATERAL (SELECT * FROM snapshots_past.{stage}_{id}($1, $2) past WHERE {is_wanted} LIMIT 1) logged
    ) merged
  $sql$, jsonb_build_object(
    'merged_columns', (
      SELECT string_agg(snapshots.merged_value_sql(content, stored, on_live), ', ' ORDER BY stored.ordinal)
      FROM snapshots.current_columns(content.id) stored),
    'base_columns', (
      SELECT string_agg(snapshots.base_value_sql(content, stored, on_live), ', ' ORDER BY stored.ordinal)
      FROM snapshots.current_columns(content.id) stored),
    -- The rows of a table that inherits from this one are not in the log. Those of a partition are.
    'only', CASE WHEN on_live OR (SELECT relkind FROM pg_class WHERE oid = base::regclass) <> 'p' THEN 'ONLY' END,
    'base', base,
    'base_key', array_to_string(snapshots.each('base.%I', content.key_columns), ', '),
    'is_wanted', snapshots.match_sql(content.id, 'past', content.key_columns, 'wanted', content.key_columns),
    'changed_keys', snapshots.changed_keys_sql(content, on_live),
    'live', live::text,
    'stage', CASE WHEN live THEN 'live' ELSE 'draft' END,
    'id', content.id));
END $fn$;

-- Makes both functions. Call this after build_past, and once the table has its copy on live.
CREATE FUNCTION snapshots.build_scans(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  live boolean;
  function_name text;
BEGIN
  FOREACH live IN ARRAY ARRAY[false, true] LOOP
    function_name := format('snapshots_past.%s_scan_%s', CASE WHEN live THEN 'live' ELSE 'draft' END, content.id);
    IF snapshots.has_scans(content) THEN
      EXECUTE format(
        'CREATE OR REPLACE FUNCTION %s(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_%s LANGUAGE sql STABLE AS %L',
        function_name, content.id, snapshots.scan_rows_sql(content, live));
    ELSE
      EXECUTE format('DROP FUNCTION IF EXISTS %s', function_name);
    END IF;
  END LOOP;
END $fn$;

-- Whether the application's table still has the columns that it had at boot, and the log has every write to it since.
CREATE FUNCTION snapshots.is_as_logged(content snapshots.content_table) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (content.trigger_mark = snapshots.trigger_mark(content)) IS TRUE AND NOT EXISTS (
    SELECT FROM snapshots.current_columns(content.id) stored_column
    LEFT JOIN snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column USING (name, ordinal, type)
    WHERE (draft_column.labels = stored_column.labels[:cardinality(draft_column.labels)]
      OR draft_column.labels IS NULL AND draft_column.plain_type = stored_column.read_type) IS NOT TRUE);
END $fn$;

-- Whether the function for this point may be used, and has fewer than max_changes records to take from the log.
CREATE FUNCTION snapshots.is_worth_scanning(of_table integer, live boolean, cut bigint, max_changes integer)
RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  IF content.built_from IS NULL OR to_regproc(format('snapshots_past.%I', 'draft_scan_' || of_table)) IS NULL THEN
    RETURN false;
  END IF;

  -- An overlay is read as a point on live, whatever its base is.
  IF (snapshots.base_of(live, cut)).live <> live THEN RETURN false; END IF;

  IF live AND content.staged THEN
    RETURN (SELECT count(*) FROM snapshots.published_since(ARRAY[of_table], cut, max_changes)) < max_changes;
  END IF;
  RETURN (SELECT count(*) FROM snapshots.revised_since(ARRAY[of_table], cut, max_changes)) < max_changes
    AND snapshots.is_as_logged(content);
END $fn$;
