-- The statement that writes revisions. The triggers (triggers.sql) and reconcile.sql run it.
--
-- A trigger takes only the keys from its transition tables, reads those rows as they are now, and compares them with
-- their last revisions. So the order in which nested triggers and cascades fire is of no account, and the same
-- statement over all keys reconciles a table. The functions here only build its text, each around the one before:
--
--   touched_rows_sql or all_rows_sql   the rows as they are now
--   differences_sql                    those that differ from their last revision
--   changes_sql                        the next revision of each
--   capture_sql                        writes those revisions
--
-- A record is "present" if its row exists, and "alive" if the row is not soft-deleted either. It is "relocated" if its
-- row is new or a value by which it is looked up has changed, so that the log's index (locator.sql) may need a row.
--
-- "relation" is the application's table. Its columns are read from the catalog, because it may have been altered
-- since "content" was registered.

-- The SQL for the key of the row "draft".
CREATE FUNCTION snapshots.captured_key_sql(key_columns text[]) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.key_sql(snapshots.each('draft.%I::text COLLATE "C"', key_columns)) || ' COLLATE "C"'
$fn$;

-- The select list (data, alive) of the row "draft". Each value is stored as its own text. All get one collation,
-- because an array cannot mix the columns' own.
CREATE FUNCTION snapshots.captured_state_sql(content snapshots.content_table, relation oid) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  names text[] := snapshots.captured_columns(content, relation);
  has_soft_delete boolean := EXISTS (
    SELECT FROM snapshots.columns_of(relation) draft_column WHERE draft_column.name = content.delete_column);
BEGIN
  RETURN snapshots.render('jsonb_object({names}::text[], ARRAY[{values}]) AS data, {is_alive} AS alive',
    jsonb_build_object(
      'names', quote_literal(names::text),
      'values', array_to_string(snapshots.each('draft.%I::text COLLATE "C"', names), ', '),
      'is_alive', CASE WHEN has_soft_delete THEN format('draft.%I IS NULL', content.delete_column) ELSE 'true' END));
END $fn$;

-- The condition that the rows "draft" and "touched" have equal keys, by each column's own operator.
CREATE FUNCTION snapshots.touched_key_match_sql(relation oid, key_columns text[]) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(format('draft.%I %s touched.%I', key_column.name, key_column.equals, key_column.name), ' AND ')
  FROM snapshots.columns_of(relation) key_column
  WHERE key_column.name = ANY (key_columns)
$fn$;

-- The query for the keys that a statement touched, each once: as text in "$key", and as the typed key columns.
-- An UPDATE may change a key, so its old rows count too. The typed columns come first: they sort faster, and the rows
-- are then looked up in the order of the table's own index.
CREATE FUNCTION snapshots.touched_keys_sql(key_columns text[], operation text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    CASE operation
      WHEN 'UPDATE' THEN 'SELECT {keys} FROM old_rows draft UNION SELECT {keys} FROM changed_rows draft'
      ELSE 'SELECT DISTINCT {keys} FROM changed_rows draft' END,
    jsonb_build_object('keys', format('%s, %s AS "$key"',
      array_to_string(snapshots.each('draft.%I', key_columns), ', '), snapshots.captured_key_sql(key_columns))))
$fn$;

-- The query for (key, data, alive) of the rows that an INSERT, UPDATE or DELETE touched. A row that is gone has no
-- data.
--
-- The typed columns find the row by index. The key's text must match too: values that are equal but spelt differently,
-- such as 1.0 and 1.00, are two records. LIMIT 1 keeps it one lookup for each key, which no join can replace.
CREATE FUNCTION snapshots.touched_rows_sql(content snapshots.content_table, relation oid, operation text) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  key_columns text[] := snapshots.captured_key_columns(content, relation);
BEGIN
  RETURN snapshots.render($sql$
    SELECT touched."$key" AS key, existing.*
    FROM ({touched_keys}) touched
    LEFT JOIN LATERAL (
      SELECT {data_and_alive}
      FROM {table} draft
      WHERE {same_key}
        AND {key} = touched."$key"
      LIMIT 1
    ) existing ON true
  $sql$, jsonb_build_object(
    'touched_keys', snapshots.touched_keys_sql(key_columns, operation),
    'data_and_alive', snapshots.captured_state_sql(content, relation),
    'table', relation::regclass::text,
    'same_key', snapshots.touched_key_match_sql(relation, key_columns),
    'key', snapshots.captured_key_sql(key_columns)));
END $fn$;

-- The query for (key, data, alive) of every record that the table or the log has. A row that is gone has no data.
CREATE FUNCTION snapshots.all_rows_sql(content snapshots.content_table, relation oid) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT *
    FROM (SELECT {key} AS key, {data_and_alive} FROM {table} draft) existing
    FULL JOIN (
      SELECT DISTINCT revision.key FROM snapshots.revision revision WHERE revision.table_id = {table_id}
    ) logged USING (key)
  $sql$, jsonb_build_object(
    'key', snapshots.captured_key_sql(snapshots.captured_key_columns(content, relation)),
    'data_and_alive', snapshots.captured_state_sql(content, relation),
    'table', relation::regclass::text,
    'table_id', content.id))
$fn$;

-- The FROM and WHERE clauses for those rows of rows_query that differ from their last revision. The row is "drafted",
-- and the revision is "latest", which is all null for a new record, or where it does not meet latest_condition.
CREATE FUNCTION snapshots.differences_sql(
  content snapshots.content_table, rows_query text, latest_condition text DEFAULT 'true'
) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    FROM ({rows}) drafted
    LEFT JOIN LATERAL snapshots.head({table_id}, drafted.key) latest ON {latest_condition}
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT {logged_values} @> {compared_values} END
  $sql$, jsonb_build_object(
    'rows', rows_query,
    'latest_condition', latest_condition,
    'table_id', content.id,
    -- A revision from before a column was added has its fill: the value that the existing rows got then.
    'logged_values', CASE
      WHEN content.fill = '{}' THEN 'latest.data'
      ELSE format('(%L::jsonb || latest.data)', content.fill) END,
    -- An ignored column is stored, but a change to it alone makes no revision.
    'compared_values', CASE
      WHEN content.ignored = '{}' THEN 'drafted.data'
      ELSE format('(drafted.data - %L::text[])', content.ignored) END))
$fn$;

-- The query for the next revision of each row that differs, and whether it is relocated. A deletion keeps the last
-- values.
--
-- The row's own lock holds off erasing. A row that comes back had none, so its history may be erased at this moment.
CREATE FUNCTION snapshots.changes_sql(content snapshots.content_table, rows_query text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.present IS NOT TRUE OR drafted.data IS NOT NULL AND ({located_value_differs}) AS relocated
    {from_differences}
  $sql$, jsonb_build_object(
    'from_differences', snapshots.differences_sql(content, rows_query,
      'latest.present OR drafted.data IS NULL OR snapshots.keep_history(latest.table_id, latest.key, latest.tick)'),
    'located_value_differs', (
      SELECT coalesce(string_agg(format('%s IS DISTINCT FROM %s',
        snapshots.text_sql(content, stored_column.name, 'drafted'),
        snapshots.text_sql(content, stored_column.name, 'latest')), ' OR '), 'false')
      FROM snapshots.located_columns(content.id) stored_column
      WHERE stored_column.name <> ALL (content.key_columns))))
$fn$;

-- The statement that writes the revisions. It selects two arrays, each null if empty: the keys that are relocated, and
-- all keys that it wrote, if wants_keys holds. From tick to wants_keys they are SQL, such as a variable's name or $1.
--
-- With checks_versions, a version that a transaction out of view has taken is a serialization failure, and not a
-- violation of the unique index. ON CONFLICT does that, and meets no other conflict: the version follows all in view.
CREATE FUNCTION snapshots.capture_sql(content snapshots.content_table, rows_query text, tick text, commit_id text,
  tag text, wants_keys text, checks_versions boolean DEFAULT false)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    WITH change AS ({changes}),
    written AS (
      INSERT INTO snapshots.stored_revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, stored_data)
      SELECT {tick}, {commit_id}, {table_id}, change.version, change.alive, change.present, change.action, change.key,
        {tag} -> 'author', ({tag} #>> '{context,number}')::integer, {data_to_store}
      FROM change
      {on_conflict}
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE {wants_keys})
    FROM change
  $sql$, jsonb_build_object(
    'changes', snapshots.changes_sql(content, rows_query),
    'tick', tick,
    'commit_id', commit_id,
    'table_id', content.id,
    'tag', tag,
    'data_to_store', snapshots.data_to_store_sql(content.id, 'change.key', 'change.data'),
    'on_conflict', CASE WHEN checks_versions
      THEN $$ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING$$ END,
    'wants_keys', wants_keys))
$fn$;
