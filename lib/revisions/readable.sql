-- Whether a point can be read.

-- Whether the cut of a snapshot is from since up to, but without, until. A snapshot's id is a tick of its transaction.
-- See first_tick_after for the two kinds of transaction. The baseline, at cut 0, counts as a snapshot.
CREATE FUNCTION snapshots.has_snapshot_between(since bigint, until bigint) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN snapshots.cuts(since, until) @> 0::bigint
    OR EXISTS (
      SELECT FROM snapshots.snapshot
      WHERE snapshot.id BETWEEN since - 64 AND until
        AND (SELECT short.seq FROM snapshots.commit short WHERE short.id = snapshot.commit_id)
          <@ snapshots.cuts(since, until))
    OR EXISTS (
      SELECT FROM snapshots.commit long
      WHERE long.seq - long.id > 64 AND long.seq >= since AND long.seq < until
        AND EXISTS (
          SELECT FROM snapshots.snapshot
          WHERE snapshot.id BETWEEN long.id AND long.seq AND snapshot.commit_id = long.id
          OFFSET 0));
END $fn$;

-- The cuts from since up to, but without, until. There are none if until comes first.
CREATE FUNCTION snapshots.cuts(since bigint, until bigint) RETURNS int8range LANGUAGE sql IMMUTABLE AS $fn$
  SELECT int8range(least(since, until), until)
$fn$;

-- True, or an error if the point is pruned, is not wholly in view, or this replica has not reached position_in_wal.
-- It runs inside the reading statement, so it sees what that sees.
CREATE FUNCTION snapshots.readable(live boolean, cut bigint, position_in_wal pg_lsn DEFAULT NULL) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF cut = @now@ THEN RETURN true; END IF;

  IF pg_is_in_recovery() AND snapshots.is_behind(position_in_wal) THEN
    RAISE EXCEPTION 'This replica has not yet replayed the point.' USING ERRCODE = '@replica_behind@';
  END IF;

  IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
    PERFORM snapshots.require_in_view(cut), snapshots.require_locators_in_view(by_digest => true);
  END IF;

  IF (
    SELECT CASE WHEN live THEN installation.pruned_live ELSE installation.pruned_draft END @> cut
      -- Old gaps are joined, and may then cover a snapshot that was spared.
      AND (installation.pruned_with_snapshots @> cut OR NOT snapshots.has_snapshot_between(cut, cut + 1))
    FROM snapshots.installation installation
  ) THEN
    PERFORM snapshots.fail('PRUNED', 'The history of this point has been pruned. Read a later point. '
      'To keep a point through pruning, pin its snapshot or make it a release.');
  END IF;
  RETURN true;
END $fn$;
