-- Finding and mending a rename that a boot took for a drop and an add, as format 1 did after a restore. The older
-- revisions then have their values under the old name, and read null under the new one.

-- Each such pair of columns. An added column comes after all that were there, and a renamed one does not. That boot
-- also completed each record's last revision, which so has the same value under both names.
CREATE FUNCTION snapshots.missed_renames(of_table integer) RETURNS TABLE (old_name text, new_name text)
LANGUAGE sql STABLE AS $fn$
  SELECT old_column.name, new_column.name
  FROM snapshots.content_column old_column
  JOIN snapshots.current_columns(of_table) new_column
    ON new_column.ordinal <= old_column.ordinal AND new_column.type = old_column.type
  WHERE old_column.table_id = of_table
    AND old_column.dropped
    AND (snapshots.content(of_table)).fill ? new_column.name
    AND (
      SELECT bool_and(revision.data -> old_column.name = revision.data -> new_column.name)
      FROM snapshots.revision revision
      WHERE revision.table_id = of_table
        AND revision.data ?& ARRAY[old_column.name, new_column.name])
$fn$;

-- For the doctor: the keys of the records with a revision that has lost a value in this way.
CREATE FUNCTION snapshots.missed_rename_keys(of_table integer) RETURNS SETOF text LANGUAGE sql STABLE AS $fn$
  WITH missed AS MATERIALIZED (SELECT * FROM snapshots.missed_renames(of_table))
  SELECT revision.key
  FROM missed
  JOIN snapshots.revision revision ON revision.data ? missed.old_name AND NOT revision.data ? missed.new_name
  WHERE revision.table_id = of_table
    AND revision.data -> missed.old_name <> (snapshots.content(of_table)).fill -> missed.new_name
$fn$;

-- Moves those values to the new name. It takes the install's lock, then those of refresh.
CREATE FUNCTION snapshots.mend_missed_renames(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  missed record;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
  PERFORM snapshots.lock_patiently(ARRAY[snapshots.draft_name(snapshots.content(of_table))], true, '{}');

  FOR missed IN SELECT * FROM snapshots.missed_renames(of_table) LOOP
    UPDATE snapshots.revision
    SET data = snapshots.rename_key(data, missed.old_name, missed.new_name)
    WHERE table_id = of_table
      AND data ? missed.old_name;
  END LOOP;

  UPDATE snapshots.content_table SET built_from = NULL WHERE id = of_table;
  PERFORM snapshots.refresh();
END $fn$;
