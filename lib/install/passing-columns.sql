-- Following the columns that a migration added and filled, and then renamed or dropped before any boot saw them.
-- Only the revisions and the notes of early writes know them by their first name.

-- Each such column, with the name that it has now. That is null if it has been dropped. With "replaces" it has taken
-- the name of an older column.
CREATE FUNCTION snapshots.passing_columns(content snapshots.content_table, draft_table oid)
RETURNS TABLE (first_name text, name text, replaces boolean) LANGUAGE sql STABLE AS $fn$
  SELECT DISTINCT noted.key, draft_column.name, (stored_column.ordinal <> draft_column.ordinal) IS TRUE
  FROM snapshots.early_write note
  CROSS JOIN jsonb_each_text(note.new_columns) noted
  LEFT JOIN snapshots.columns_of(draft_table) draft_column ON draft_column.ordinal = noted.value::integer
  LEFT JOIN snapshots.content_column stored_column
    ON (stored_column.table_id, stored_column.name) = (content.id, draft_column.name)
  WHERE note.table_id = content.id
    -- A restored table may number its columns anew.
    AND content.relation = draft_table::bigint
    AND noted.key NOT IN (SELECT present.name FROM snapshots.columns_of(draft_table) present)
    AND NOT EXISTS (
      SELECT FROM snapshots.content_column older
      WHERE (older.table_id, older.name, older.ordinal) = (content.id, noted.key, noted.value::integer))
$fn$;

-- Whether such a column has replaced an older one, which may leave the table looking as it did.
-- It runs with the installer's rights, because any role may ask whether a table is stale.
CREATE FUNCTION snapshots.has_replaced_column(of_table integer) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT EXISTS (
    SELECT FROM snapshots.content(of_table) content,
      snapshots.passing_columns(content, to_regclass(snapshots.draft_name(content))) passing
    WHERE passing.replaces)
$fn$;

-- Gives a column that no boot has seen its new name, in the log and in the notes.
CREATE FUNCTION snapshots.rename_passing_column(of_table integer, old_name text, new_name text) RETURNS void
LANGUAGE sql AS $fn$
  SELECT snapshots.rename_in_revisions(of_table, old_name, new_name);

  UPDATE snapshots.early_write
  SET unnamed_columns = array_replace(unnamed_columns, old_name, new_name),
    new_columns = new_columns - old_name
  WHERE table_id = of_table;
$fn$;

-- After a migration has copied a column, dropped it and given the copy its name: moves the values of the copy into
-- that column. A revision that the backfill has not reached keeps its old value if the copy changed none. Otherwise
-- its value is unknown.
CREATE FUNCTION snapshots.replace_by_copy(content snapshots.content_table, old_column snapshots.content_column,
  copy_name text)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  last_written bigint := (
    SELECT max(tick) FROM snapshots.early_write WHERE table_id = content.id AND new_columns ? copy_name);
  is_converted boolean := EXISTS (
    SELECT FROM snapshots.revision
    WHERE table_id = content.id
      AND jsonb_typeof(data -> copy_name) = 'string'
      AND data ->> copy_name IS DISTINCT FROM (content.fill || data) ->> old_column.name);
BEGIN
  WITH logged AS MATERIALIZED (
    SELECT key, tick, (content.fill || data) -> old_column.name AS old_value, data -> copy_name AS new_value,
      -- A deletion repeats the values of the revision before it.
      CASE WHEN present THEN tick ELSE lag(tick, 1, tick) OVER (PARTITION BY key ORDER BY tick) END AS written_at
    FROM snapshots.revision
    WHERE table_id = content.id
  )
  UPDATE snapshots.rewritable_revision revision
  SET stored_data = data || jsonb_build_object(old_column.name, CASE
    WHEN jsonb_typeof(logged.new_value) = 'string' THEN logged.new_value
    WHEN logged.new_value = 'null' AND (logged.written_at >= last_written OR logged.old_value = 'null') THEN NULL
    WHEN NOT is_converted OR snapshots.is_unknown(logged.old_value) THEN logged.old_value
    ELSE snapshots.unknown_value(logged.old_value #>> '{}', snapshots.lasting_type(old_column)) END)
  FROM logged
  WHERE (revision.table_id, revision.key, revision.tick) = (content.id, logged.key, logged.tick)
    AND (logged.new_value IS NOT NULL OR logged.written_at < last_written AND logged.old_value <> 'null');

  UPDATE snapshots.content_column SET fits = false WHERE table_id = content.id AND name = old_column.name;
END $fn$;

-- Takes the first names out of the log, once the backfills have been carried back. "earlier" is what the registry had.
CREATE FUNCTION snapshots.retire_passing_columns(content snapshots.content_table, draft_table oid,
  replaced jsonb, first_names text[], earlier snapshots.content_column[])
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF first_names = '{}' THEN RETURN; END IF;

  PERFORM snapshots.replace_by_copy(content, old_column, replaced ->> old_column.name)
  FROM unnest(earlier) old_column
  WHERE replaced ? old_column.name;
  UPDATE snapshots.rewritable_revision
  SET stored_data = data - first_names
  WHERE table_id = content.id AND data ?| first_names;
  -- The values of a copy may fit a type that the old ones did not.
  PERFORM snapshots.register_columns(content, draft_table);
END $fn$;
