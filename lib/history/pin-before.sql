-- The point that a deleted record is restored from.

-- The revisions that a record has got since it was last alive. There may be several: a soft delete, then edits of the
-- row, then its removal for good.
CREATE FUNCTION snapshots.revisions_while_deleted(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick > coalesce((
      SELECT living.tick
      FROM snapshots.revision living
      WHERE living.table_id = of_table
        AND living.key = of_key
        AND living.alive
      ORDER BY living.tick DESC
      LIMIT 1), 0)
$fn$;

-- Pins the draft just before the transaction that deleted the record. If that has no seq yet, the deletion's tick is
-- the cut. A record that is not deleted gets the draft as it is now.
CREATE FUNCTION snapshots.pin_before(of_table integer, of_key text) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.pin(
    false,
    (
      SELECT coalesce((SELECT commit.seq - 1 FROM snapshots.commit WHERE commit.id = deletion.commit_id), deletion.tick)
      FROM snapshots.revisions_while_deleted(latest.table_id, latest.key) deletion
      ORDER BY deletion.tick
      LIMIT 1),
    NULL,
    for_graph => true)
  FROM snapshots.require(of_table, of_key) latest
$fn$;
