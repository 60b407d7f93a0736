-- Under REPEATABLE READ and SERIALIZABLE a transaction sees the log as it was at its first statement. Work that needs
-- a commit which it cannot see fails with SQLSTATE 40001, as PostgreSQL's own conflicts do.
--
-- Such a commit shows as a hole. Each commit takes the next "turn", and notes the last turn that was taken by the time
-- it had its seq (commit.sql). So all commits below a cut are in view if all turns up to that one are. A transaction
-- that failed after its seal leaves a hole too, so a hole counts only if some transaction has committed unseen.

-- Whether a transaction that this one cannot see has committed by now, in any database of the server.
CREATE FUNCTION snapshots.has_unseen_commits() RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  own_view pg_snapshot := pg_current_snapshot();
  later bigint := pg_snapshot_xmax(own_view)::text::bigint;
BEGIN
  IF EXISTS (SELECT FROM pg_snapshot_xip(own_view) running WHERE pg_xact_status(running) = 'committed') THEN
    RETURN true;
  END IF;

  WHILE pg_xact_status(later::text::xid8) IS DISTINCT FROM 'committed' LOOP
    later := later + 1;
  END LOOP;
  RETURN true;
-- The loop has reached an id that no transaction has had yet.
EXCEPTION WHEN invalid_parameter_value THEN
  RETURN false;
END $fn$;

-- Whether one of the 500 turns up to last_turn is out of view. They were taken at about the given time.
CREATE FUNCTION snapshots.misses_turn(last_turn bigint, around timestamptz) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  expected bigint := least(last_turn, 500);
BEGIN
  -- Turns and times are not in quite the same order, so more commits are read on both sides.
  RETURN expected > (
    SELECT count(*)
    FROM (
      (SELECT turn FROM snapshots.commit WHERE committed_at <= around ORDER BY committed_at DESC LIMIT 700)
      UNION ALL
      (SELECT turn FROM snapshots.commit WHERE committed_at > around ORDER BY committed_at LIMIT 200)
    ) nearby
    WHERE nearby.turn > last_turn - expected
      AND nearby.turn <= last_turn);
END $fn$;

-- Fails because of a commit that is out of view. "work" begins the message.
CREATE FUNCTION snapshots.fail_stale_view(work text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE EXCEPTION 'could not serialize access: % needs changes that were committed after this % transaction began. '
    'Run the transaction again, or use READ COMMITTED.', work, upper(current_setting('transaction_isolation'))
    USING ERRCODE = 'serialization_failure';
END $fn$;

-- Fails unless every commit so far is in view.
CREATE FUNCTION snapshots.require_current_view(work text) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF current_setting('transaction_isolation') IN ('read committed', 'read uncommitted') THEN RETURN; END IF;

  IF snapshots.misses_turn(coalesce(pg_sequence_last_value('snapshots.turns'), 0), 'infinity')
    AND snapshots.has_unseen_commits()
  THEN
    PERFORM snapshots.fail_stale_view(work);
  END IF;
END $fn$;

-- Whether a commit below a cut may be out of view, which shows the database as it was at "viewed_at".
-- Null if no commit made the cut, or was open then.
CREATE FUNCTION snapshots.has_hole_below(cut bigint, viewed_at timestamptz) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  at_cut snapshots.commit;
BEGIN
  SELECT * INTO at_cut
  FROM snapshots.commit sealed
  WHERE sealed.id <= cut
    AND sealed.seq >= cut
  ORDER BY sealed.id DESC
  LIMIT 1;
  IF NOT FOUND THEN RETURN NULL; END IF;

  -- No commit takes ten minutes, so a hole that old was left by a failure or a crash.
  IF at_cut.committed_at <= viewed_at - interval '10 minutes' THEN RETURN false; END IF;
  RETURN snapshots.misses_turn(coalesce(at_cut.last_turn, 0), at_cut.committed_at);
END $fn$;

-- Fails unless every commit up to a cut is in view.
CREATE FUNCTION snapshots.require_in_view(cut bigint) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  own_view pg_snapshot := pg_current_snapshot();
  -- On a replica, a view does not list the transactions that were open. It tells only whether there were any.
  has_unlisted boolean := pg_is_in_recovery() AND pg_snapshot_xmin(own_view) < pg_snapshot_xmax(own_view);
  has_hole boolean;
BEGIN
  IF current_setting('transaction_isolation') IN ('read committed', 'read uncommitted') THEN RETURN; END IF;
  cut := snapshots.base_cut(cut);
  IF cut = @now@ OR NOT (has_unlisted OR snapshots.has_unseen_commits()) THEN RETURN; END IF;

  has_hole := snapshots.has_hole_below(cut, transaction_timestamp());
  IF has_hole THEN PERFORM snapshots.fail_stale_view('this point'); END IF;
  IF has_hole IS NULL THEN PERFORM snapshots.require_current_view('this point'); END IF;
END $fn$;
