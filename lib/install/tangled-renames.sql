-- Following renames that reuse a name: two columns are swapped, a column takes the name of a dropped one, or a new
-- column takes the name of a renamed one. There a name in the log means one column before, and another afterwards.

-- The name under which a dropped column is kept, if a migration has filled a new column of its name. That is the name
-- which the migration had given it meanwhile, if any. Null for any other column: one that was dropped and added again
-- with no values, as TypeORM changes a type, goes on with its history.
CREATE FUNCTION snapshots.name_set_aside(stored_column snapshots.content_column, relation oid) RETURNS text
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT coalesce(renamed.key, format('%s (dropped %s)', stored_column.name, stored_column.ordinal))
  FROM pg_attribute successor
  JOIN snapshots.early_write note ON note.new_columns ->> stored_column.name = successor.attnum::text
  LEFT JOIN jsonb_each_text(note.new_columns) renamed ON renamed.value = stored_column.ordinal::text
  WHERE (successor.attrelid, successor.attname) = (relation, stored_column.name)
    AND note.table_id = stored_column.table_id
    AND stored_column.name <> ALL (note.unnamed_columns)
    AND (renamed.key IS NOT NULL OR note.xmin = successor.xmin)
    -- A copy that was filled under another name is for passing-columns.sql.
    AND NOT EXISTS (
      SELECT FROM snapshots.early_write other, jsonb_each_text(other.new_columns) noted
      WHERE other.table_id = note.table_id AND noted.value = successor.attnum::text AND noted.key <> stored_column.name)
  ORDER BY renamed.key
  LIMIT 1
$fn$;

-- For a table with such a rename, the new name of each column that has one, by its old name. Else null.
-- A dropped column whose name is taken gets one that says so.
CREATE FUNCTION snapshots.tangled_renames(content snapshots.content_table) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  relation oid := to_regclass(snapshots.draft_name(content));
  renames jsonb;
BEGIN
  IF content.relation IS DISTINCT FROM relation::bigint THEN RETURN NULL; END IF;

  WITH draft_column AS MATERIALIZED (SELECT name, ordinal FROM snapshots.columns_of(relation)),
  known AS (
    SELECT stored_column.name, stored_column.ordinal,
      coalesce(draft_column.name, snapshots.name_set_aside(stored_column, relation)) AS new_name
    FROM snapshots.current_columns(content.id) stored_column
    LEFT JOIN draft_column USING (ordinal)
  ),
  moved AS (SELECT * FROM known WHERE new_name <> name)
  SELECT jsonb_object_agg(known.name, coalesce(known.new_name, format('%s (dropped %s)', known.name, known.ordinal)))
  INTO renames
  FROM known
  WHERE (known.new_name <> known.name OR known.new_name IS NULL AND known.name IN (SELECT new_name FROM moved))
    AND EXISTS (
      SELECT FROM moved
      WHERE moved.new_name IN (SELECT name FROM known) OR moved.name IN (SELECT name FROM draft_column));

  -- A restore into a new cluster may give a table its old oid by chance, and number its columns anew.
  IF renames IS NOT NULL AND NOT snapshots.fits_numbering(content.id, relation, false)
    AND snapshots.fits_numbering(content.id, relation, true)
  THEN
    RETURN NULL;
  END IF;
  RETURN renames;
END $fn$;

-- The object with several keys renamed at once.
CREATE FUNCTION snapshots.rename_keys(data jsonb, renames jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $fn$
  SELECT (data - ARRAY(SELECT jsonb_object_keys(renames))) || (
    SELECT coalesce(jsonb_object_agg(renamed.value, data -> renamed.key), '{}')
    FROM jsonb_each_text(renames) renamed
    WHERE data ? renamed.key)
$fn$;

-- Gives the columns their new names in the registry, and in the revisions that were written under the old ones.
CREATE FUNCTION snapshots.follow_tangled_renames(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  renames jsonb := snapshots.tangled_renames(content);
  first_new_tick bigint;
BEGIN
  IF renames IS NULL THEN RETURN; END IF;

  SELECT coalesce(min(note.tick), @now@) INTO first_new_tick
  FROM snapshots.early_write note, snapshots.current_columns(content.id) stored_column
  WHERE note.table_id = content.id
    AND renames ? stored_column.name
    AND (note.new_columns ->> (renames ->> stored_column.name) = stored_column.ordinal::text
      OR note.new_columns ? stored_column.name);

  UPDATE snapshots.rewritable_revision revision
  SET stored_data = snapshots.rename_keys(revision.data, renames)
  WHERE revision.table_id = content.id
    -- A deletion repeats the values of the revision before it.
    AND CASE
      WHEN revision.tick < first_new_tick THEN true
      WHEN NOT revision.present THEN first_new_tick > (
        SELECT earlier.tick FROM snapshots.revision_before(content.id, revision.key, revision.tick) earlier) END;

  -- In two steps, because no two columns may have one name in between.
  DELETE FROM snapshots.content_column
  WHERE table_id = content.id AND dropped AND name IN (SELECT value FROM jsonb_each_text(renames));
  UPDATE snapshots.content_column SET name = chr(1) || name WHERE table_id = content.id AND renames ? name;
  UPDATE snapshots.content_column
  SET name = renames ->> substr(name, 2)
  WHERE table_id = content.id AND starts_with(name, chr(1));

  UPDATE snapshots.content_table SET fill = snapshots.rename_keys(fill, renames) WHERE id = content.id;
END $fn$;
