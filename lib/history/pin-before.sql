-- The point that a deleted record is restored from.

-- Pins the draft just before the transaction that deleted the record. If that has no seq yet, the deletion's tick is
-- the cut. A record that is not deleted gets the draft as it is now.
CREATE FUNCTION snapshots.pin_before(of_table integer, of_key text) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.pin(
    false,
    CASE WHEN NOT latest.alive
      THEN coalesce((SELECT commit.seq - 1 FROM snapshots.commit WHERE commit.id = latest.commit_id), latest.tick)
    END,
    NULL,
    for_graph => true)
  FROM snapshots.require(of_table, of_key) latest
$fn$;
