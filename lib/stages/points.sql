-- Finding the cut of a point in the past. To "pin" a point is to fix its cut and wait until nothing can appear below.

-- A point as the application holds it: { live, cut, wal }. A replica can read it once it has replayed up to "wal".
-- It waits for the transactions that are committing, and fails if the point is pruned. With for_graph it does not: the
-- caller reads one record's graph, and checks that with require_intact.
-- A null cut is that of a commit. A commit that is still open is the reader's own, and reads as now.
CREATE FUNCTION snapshots.pin(live boolean, cut bigint, of_commit bigint, for_graph boolean DEFAULT false)
RETURNS jsonb LANGUAGE plpgsql AS $fn$
BEGIN
  cut := snapshots.sealed_cut(cut, of_commit);

  PERFORM snapshots.settle();
  IF pg_is_in_recovery() THEN PERFORM snapshots.settle_replica(snapshots.base_cut(cut)); END IF;
  IF NOT for_graph THEN PERFORM snapshots.readable(live, cut); END IF;
  RETURN jsonb_build_object(
    'live', live,
    'cut', cut::text,
    'wal', snapshots.wal_position());
END $fn$;

-- Pins a cut that a caller names. One that the clock has not reached would change as transactions commit.
CREATE FUNCTION snapshots.pin_cut(live boolean, cut bigint, for_graph boolean) RETURNS jsonb LANGUAGE plpgsql AS $fn$
BEGIN
  IF cut > coalesce(pg_sequence_last_value('snapshots.clock'), 0) THEN
    PERFORM snapshots.fail('INVALID_POINT', 'This point lies in the future. Give one that the timeline has listed.');
  END IF;
  RETURN snapshots.pin(live, cut, NULL, for_graph);
END $fn$;

-- Pins the draft or live at a snapshot. If there is none with this id, it fails where pruning may be why, and else
-- gives null.
CREATE FUNCTION snapshots.pin_snapshot(snapshot_id bigint, live boolean DEFAULT false, for_graph boolean DEFAULT false)
RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  of_commit bigint := (SELECT snapshot.commit_id FROM snapshots.snapshot snapshot WHERE snapshot.id = snapshot_id);
BEGIN
  IF of_commit IS NULL AND for_graph THEN
    SELECT pruned.commit_id INTO of_commit FROM snapshots.pruned_snapshot pruned WHERE pruned.id = snapshot_id;
  END IF;
  IF of_commit IS NOT NULL THEN RETURN snapshots.pin(live, NULL, of_commit, for_graph); END IF;

  IF snapshot_id < (SELECT upper(installation.pruned_draft) FROM snapshots.installation installation) THEN
    PERFORM snapshots.fail('PRUNED', format('Snapshot %s has been pruned, if it ever existed. Read a later one. '
      'To keep a snapshot through pruning, pin it.', snapshot_id));
  END IF;
  RETURN NULL;
END $fn$;

-- Whoever makes a point that pruning must spare takes this lock shared; pruning takes it alone.
-- It is held until the transaction ends.
CREATE FUNCTION snapshots.lock_pruning(alone boolean) RETURNS void LANGUAGE sql AS $fn$
  SELECT CASE WHEN alone THEN pg_advisory_xact_lock(lock_id) ELSE pg_advisory_xact_lock_shared(lock_id) END
  FROM hashtextextended('@schema@ pruning', 0) lock_id
$fn$;

-- The last cut before a moment, or null.
CREATE FUNCTION snapshots.cut_before(ending timestamptz) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT max(latest.seq)
  FROM (
    SELECT commit.seq
    FROM snapshots.commit commit
    WHERE commit.committed_at < ending
    ORDER BY commit.committed_at DESC
    -- Transactions that commit together may take their seq and their time in different orders, so the last few are
    -- compared.
    LIMIT 200
  ) latest
$fn$;

-- Fails unless every commit before a moment is in view. The first commit after it vouches for them, if that is.
CREATE FUNCTION snapshots.require_moment_in_view(ending timestamptz) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  next_seq bigint := (SELECT seq FROM snapshots.commit WHERE committed_at >= ending ORDER BY committed_at LIMIT 1);
BEGIN
  IF next_seq IS NULL THEN
    PERFORM snapshots.require_current_view('this point');
  ELSE
    PERFORM snapshots.require_in_view(next_seq);
  END IF;
END $fn$;

-- Pins the draft or live at a moment. It waits for a moment that is up to two seconds ahead.
CREATE FUNCTION snapshots.pin_time(moment timestamptz, live boolean, for_graph boolean) RETURNS jsonb
LANGUAGE plpgsql AS $fn$
DECLARE
  -- A JavaScript date stands for a whole millisecond.
  ending timestamptz := moment + interval '1 millisecond';
  cut bigint;
BEGIN
  IF ending > clock_timestamp() + interval '2 seconds' THEN
    PERFORM snapshots.fail('INVALID_POINT', format('%s lies in the future. Give a time that has passed, '
      'or read ''draft'' or ''live''.', to_json(moment)));
  END IF;

  -- The application's clock may run a little ahead, and a point must not change once it has been read.
  PERFORM pg_sleep_until(ending), snapshots.settle();
  IF NOT snapshots.wait_for_replay(ending) THEN
    PERFORM snapshots.fail('INVALID_POINT', format('This replica has not yet reached %s. Give an earlier time, '
      'or try again later.', to_json(moment)));
  END IF;

  PERFORM snapshots.require_moment_in_view(ending);

  cut := snapshots.cut_before(ending);
  IF cut IS NULL THEN
    PERFORM snapshots.fail('INVALID_POINT', format('%s lies before history began, at %s. Give a later time.',
      to_json(moment), (SELECT to_json(min(committed_at)) FROM snapshots.commit)));
  END IF;
  RETURN snapshots.pin(live, cut, NULL, for_graph);
END $fn$;
