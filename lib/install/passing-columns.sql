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
-- that column. A revision that the backfill has not reached keeps its old value.
CREATE FUNCTION snapshots.replace_by_copy(content snapshots.content_table, column_name text, copy_name text)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  last_written bigint := (
    SELECT max(tick) FROM snapshots.early_write WHERE table_id = content.id AND new_columns ? copy_name);
  is_converted boolean := EXISTS (
    SELECT FROM snapshots.revision
    WHERE table_id = content.id
      AND data ->> copy_name <> data ->> column_name);
  unreached_key text;
BEGIN
  SELECT min(on_live.key) INTO unreached_key
  FROM (SELECT DISTINCT key FROM snapshots.publication WHERE table_id = content.id) published,
    snapshots.state(content.id, published.key, true, @now@) on_live
  WHERE on_live.data ->> copy_name IS NULL
    AND on_live.data ->> column_name IS NOT NULL;
  IF is_converted AND unreached_key IS NOT NULL THEN
    PERFORM snapshots.add_install_notice(format(
      'A migration has replaced %s.%s by a converted copy. Records with a pending edit, such as %s, keep the old '
      'value on live. Publish them. To convert each revision, use changeType in a SnapshotMigration.',
      content.type, column_name, unreached_key));
  END IF;

  UPDATE snapshots.revision
  SET data = CASE
    WHEN data ->> copy_name IS NULL AND tick < last_written THEN data - copy_name
    ELSE snapshots.rename_key(data, copy_name, column_name) END
  WHERE table_id = content.id AND data ? copy_name;
END $fn$;

-- Takes the first names out of the log, once the backfills have been carried back.
CREATE FUNCTION snapshots.retire_passing_columns(content snapshots.content_table, draft_table oid,
  replaced jsonb, first_names text[])
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF first_names = '{}' THEN RETURN; END IF;

  PERFORM snapshots.replace_by_copy(content, copied.key, copied.value) FROM jsonb_each_text(replaced) copied;
  UPDATE snapshots.revision SET data = data - first_names WHERE table_id = content.id AND data ?| first_names;
  -- The values of a copy may fit a type that the old ones did not.
  PERFORM snapshots.register_columns(content, draft_table);
END $fn$;
