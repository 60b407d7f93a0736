-- Writes to a table whose policies apply to the capture trigger too, as after FORCE ROW LEVEL SECURITY. The trigger
-- reads each written row back, and would take a hidden one for deleted. Boot refuses such a table. Until then its
-- writes take the trigger's catalog path (changed-table.sql), which lets through those that it can see.

-- The cause and the fix, in words.
CREATE FUNCTION snapshots.hidden_rows_message(content snapshots.content_table, installer name) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('Changes to %s cannot be recorded: row-level security hides rows of its table from the role %I, which '
    'installed the history. Give that role BYPASSRLS, or make it the table''s owner and run '
    'ALTER TABLE %s NO FORCE ROW LEVEL SECURITY.', content.type, installer, snapshots.draft_name(content))
$fn$;

-- The statement that fails if a row of changed_rows cannot be read back from the table.
CREATE FUNCTION snapshots.refuse_hidden_rows_sql(content snapshots.content_table, relation oid) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT snapshots.fail('SCHEMA_DRIFT', {message})
    WHERE EXISTS (
      SELECT FROM changed_rows touched
      WHERE NOT EXISTS (SELECT FROM {table} draft WHERE {same_key}))
  $sql$, jsonb_build_object(
    'message', quote_literal(snapshots.hidden_rows_message(content, current_user)),
    'table', relation::regclass::text,
    'same_key', snapshots.touched_key_match_sql(relation, snapshots.captured_key_columns(content, relation))))
$fn$;
