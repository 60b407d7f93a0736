-- Positions in the WAL, by which a replica knows whether it has a point. Some hosted servers raise an error for these
-- functions. No replica is then taken to have any point, so the primary answers.

-- The position that a replica must have replayed to have all that is committed now. Null on a replica.
CREATE FUNCTION snapshots.wal_position() RETURNS pg_lsn LANGUAGE plpgsql AS $fn$
BEGIN
  IF pg_is_in_recovery() THEN RETURN NULL; END IF;
  RETURN pg_current_wal_insert_lsn();
EXCEPTION WHEN OTHERS THEN
  RETURN 'FFFFFFFF/FFFFFFFF'::pg_lsn;
END $fn$;

-- Whether this replica may not yet have replayed a position.
CREATE FUNCTION snapshots.is_behind(position_in_wal pg_lsn) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN pg_last_wal_replay_lsn() < position_in_wal;
EXCEPTION WHEN OTHERS THEN
  RETURN position_in_wal > '0/0';
END $fn$;

-- On a replica, waits until it has replayed a moment, or all that it has received. Returns false after two seconds.
CREATE FUNCTION snapshots.wait_for_replay(moment timestamptz) RETURNS boolean LANGUAGE plpgsql AS $fn$
DECLARE
  received pg_lsn;
BEGIN
  IF NOT pg_is_in_recovery() THEN RETURN true; END IF;

  received := pg_last_wal_receive_lsn();
  FOR attempt IN 1..100 LOOP
    IF snapshots.is_behind(received) IS NOT TRUE OR pg_last_xact_replay_timestamp() >= moment THEN RETURN true; END IF;
    PERFORM pg_sleep(0.02);
  END LOOP;
  RETURN false;
END $fn$;

-- The ids of the transactions that are open, as far as this server knows.
CREATE FUNCTION snapshots.open_transactions() RETURNS xid8[] LANGUAGE plpgsql AS $fn$
DECLARE
  next_id bigint := pg_snapshot_xmin(pg_current_snapshot())::text::bigint;
  open_ids xid8[] := ARRAY[]::xid8[];
BEGIN
  BEGIN
    LOOP
      IF pg_xact_status(next_id::text::xid8) = 'in progress' THEN open_ids := open_ids || next_id::text::xid8; END IF;
      next_id := next_id + 1;
    END LOOP;
  -- The loop has reached an id that no transaction has had yet.
  EXCEPTION WHEN invalid_parameter_value THEN
    NULL;
  END;
  RETURN open_ids;
END $fn$;

-- What settle() does on the primary, for a replica, which does not see the seal locks. A commit that is still to be
-- replayed leaves a hole below the cut (stale-view.sql), and its transaction is open. Fails after two seconds.
CREATE FUNCTION snapshots.settle_replica(cut bigint) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  open_ids xid8[];
BEGIN
  FOR attempt IN 1..100 LOOP
    IF snapshots.has_hole_below(cut, pg_last_xact_replay_timestamp()) IS NOT TRUE THEN RETURN; END IF;
    open_ids := coalesce(open_ids, snapshots.open_transactions());
    IF NOT EXISTS (SELECT FROM unnest(open_ids) id WHERE pg_xact_status(id) = 'in progress') THEN RETURN; END IF;
    PERFORM pg_sleep(0.02);
  END LOOP;
  PERFORM snapshots.fail('INVALID_POINT', 'This replica has not yet replayed the end of a transaction that may '
    'belong to this point. Try again later, or read the point on the primary.');
END $fn$;
