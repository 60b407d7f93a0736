-- Following a column that the application has renamed.

-- The object with one key renamed. It is returned as it is if it lacks that key.
CREATE FUNCTION snapshots.rename_key(data jsonb, old_name text, new_name text) RETURNS jsonb
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE
    WHEN data ? old_name THEN (data - old_name) || jsonb_build_object(new_name, data -> old_name)
    ELSE data END
$fn$;

CREATE FUNCTION snapshots.rename_in_revisions(of_table integer, old_name text, new_name text) RETURNS void
LANGUAGE sql AS $fn$
  UPDATE snapshots.rewritable_revision revision
  SET stored_data = snapshots.rename_key(data, old_name, new_name)
  WHERE table_id = of_table AND data ? old_name
$fn$;

-- Gives a column its new name in the log and the registry. The values stay as they are.
CREATE FUNCTION snapshots.rename_column(of_table integer, old_name text, new_name text) RETURNS void
LANGUAGE sql AS $fn$
  SELECT snapshots.rename_in_revisions(of_table, old_name, new_name);

  DELETE FROM snapshots.content_column
  WHERE table_id = of_table AND name = new_name;

  UPDATE snapshots.content_column
  SET name = new_name
  WHERE table_id = of_table AND name = old_name;

  UPDATE snapshots.content_table
  SET fill = snapshots.rename_key(fill - new_name, old_name, new_name),
    key_columns = array_replace(key_columns, old_name, new_name),
    excluded = array_replace(excluded, old_name, new_name),
    ignored = array_replace(ignored, old_name, new_name),
    delete_column = CASE delete_column WHEN old_name THEN new_name ELSE delete_column END,
    title_column = CASE title_column WHEN old_name THEN new_name ELSE title_column END,
    kind_column = CASE kind_column WHEN old_name THEN new_name ELSE kind_column END
  WHERE id = of_table;

  UPDATE snapshots.ownership
  SET owner_columns = array_replace(owner_columns, old_name, new_name),
    owner_match = snapshots.rename_key(owner_match, old_name, new_name)
  WHERE owner_table = of_table;

  UPDATE snapshots.ownership
  SET owned_columns = array_replace(owned_columns, old_name, new_name),
    owned_match = snapshots.rename_key(owned_match, old_name, new_name)
  WHERE owned_table = of_table;

  UPDATE snapshots.choice
  SET columns = array_replace(columns, old_name, new_name)
  WHERE table_id = of_table AND old_name = ANY (columns);

  UPDATE snapshots.held_record
  SET columns = array_replace(columns, old_name, new_name)
  WHERE table_id = of_table AND old_name = ANY (columns);
$fn$;

-- Whether the rows bear out a rename: none has another value under the new name than its last revision has under the
-- old one. With no row to compare, the capture triggers decide: a restored table has them, and a new one does not.
CREATE FUNCTION snapshots.confirms_rename(content snapshots.content_table, draft_table oid, old_name text,
  new_name text)
RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  all_agree boolean;
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT bool_and(head.data ->> $2 IS NOT DISTINCT FROM draft.{column}::text COLLATE "C")
    FROM {table} draft, snapshots.head($1, {key}) head
    WHERE head.data ? $2
      -- The log need not have the latest value of an ignored column.
      AND $2 <> ALL ($3)
  $sql$, jsonb_build_object(
    'column', quote_ident(new_name),
    'table', snapshots.draft_name(content),
    'key', snapshots.captured_key_sql(snapshots.captured_key_columns(content, draft_table))))
  INTO all_agree
  USING content.id, old_name, content.uncompared;
  RETURN coalesce(all_agree, snapshots.trigger_mark(content) IS NOT NULL);
END $fn$;

-- Finds and follows the renames of a plain migration.
CREATE FUNCTION snapshots.follow_renamed_columns(content snapshots.content_table, draft_table oid) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  renamed record;
BEGIN
  FOR renamed IN SELECT * FROM snapshots.renamed_columns(content, draft_table) LOOP
    IF renamed.is_certain OR snapshots.confirms_rename(content, draft_table, renamed.old_name, renamed.new_name) THEN
      PERFORM snapshots.rename_column(content.id, renamed.old_name, renamed.new_name);
    END IF;
  END LOOP;
END $fn$;
