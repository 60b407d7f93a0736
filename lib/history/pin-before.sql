-- The point that a deleted record is restored from.

-- The draft just before the transaction that last changed the record.
CREATE FUNCTION snapshots.pin_before(of_table integer, of_key text) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.pin(false, CASE WHEN NOT r.alive THEN coalesce(
    (SELECT c.seq - 1 FROM snapshots.commit c WHERE c.id = r.commit_id), r.tick) END, NULL)
  FROM snapshots.require(of_table, of_key) r
$fn$;
