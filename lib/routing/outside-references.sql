-- A foreign key from a table with no draft points at the draft, where a record that is still live may be gone.

-- Each such foreign key, with the versioned table that it refers to.
CREATE FUNCTION snapshots.outside_references()
RETURNS TABLE (target snapshots.content_table, referrer oid, name text, target_columns text[])
LANGUAGE sql STABLE AS $fn$
  SELECT content, foreign_key.conrelid, foreign_key.conname::text,
    snapshots.column_names(foreign_key.confrelid, foreign_key.confkey)
  FROM snapshots.content_table content, snapshots.draft_of(content) draft
  JOIN pg_constraint foreign_key ON foreign_key.confrelid = draft.relation AND foreign_key.contype = 'f'
  WHERE content.active AND content.staged AND snapshots.stages_deletes(content)
    AND NOT EXISTS (
      SELECT FROM snapshots.content_table other, snapshots.draft_of(other) other_draft
      WHERE other.active AND NOT snapshots.is_open_link(other)
        AND other_draft.relation = coalesce(pg_partition_root(foreign_key.conrelid), foreign_key.conrelid))
$fn$;

-- What boot logs: one warning for each referred table that has no soft delete.
CREATE FUNCTION snapshots.outside_reference_warnings() RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT format('Rows of %s refer to %s by a foreign key. Once one is deleted in the draft, '
        'none can be saved for it, although it is still live. '
        'Give %s a soft delete, or the option stageDeletes: false.',
      string_agg(DISTINCT reference.referrer::regclass::text, ', '), target.type, target.type)
    FROM snapshots.outside_references() reference, LATERAL (SELECT (reference.target).*) target
    WHERE target.delete_column IS NULL
    GROUP BY target.id, target.type
    ORDER BY target.id)
$fn$;

-- For a write that broke this foreign key: the type of the record that it refers to, if that record is live.
-- "key_values" are as PostgreSQL's error lists them. If they are null, any record may be meant.
CREATE FUNCTION snapshots.live_target(schema_name text, table_name text, constraint_name text, key_values text)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  reference record;
  is_live boolean;
BEGIN
  SELECT * INTO reference
  FROM snapshots.outside_references() outside
  WHERE outside.referrer = to_regclass(format('%I.%I', schema_name, table_name)) AND outside.name = constraint_name;
  IF NOT FOUND THEN RETURN NULL; END IF;
  IF key_values IS NULL THEN RETURN (reference.target).type; END IF;

  EXECUTE snapshots.render('SELECT EXISTS (SELECT FROM {live_table} WHERE {matches})', jsonb_build_object(
    'live_table', format('snapshots_live.%I', (reference.target).copy_name),
    'matches', CASE WHEN cardinality(reference.target_columns) = 1
      THEN format('%I = %L', reference.target_columns[1], key_values)
      ELSE format('concat_ws('', '', %s) = %L',
        array_to_string(snapshots.each('%I', reference.target_columns), ', '), key_values) END))
  INTO is_live;
  RETURN CASE WHEN is_live THEN (reference.target).type END;
END $fn$;
