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

-- The cut just before the transaction that wrote a revision. If that has no seq yet, the revision's tick is the cut.
CREATE FUNCTION snapshots.cut_before(revision snapshots.revision) RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT coalesce((SELECT commit.seq - 1 FROM snapshots.commit WHERE commit.id = revision.commit_id), revision.tick)
$fn$;

-- Pins the draft just before the record was deleted. A record that is not deleted gets the draft as it is now.
CREATE FUNCTION snapshots.pin_before(of_table integer, of_key text) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.pin(
    false,
    (
      SELECT snapshots.cut_before(deletion)
      FROM snapshots.revisions_while_deleted(latest.table_id, latest.key) deletion
      ORDER BY deletion.tick
      LIMIT 1),
    NULL,
    for_graph => true)
  FROM snapshots.require(of_table, of_key) latest
$fn$;
