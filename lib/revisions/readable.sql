-- Whether a point can be read.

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
    FROM snapshots.installation installation
  ) THEN
    PERFORM snapshots.fail('PRUNED', 'The history of this point has been pruned. Read a later point. '
      'To keep a point through pruning, pin its snapshot or make it a release.');
  END IF;
  RETURN true;
END $fn$;
