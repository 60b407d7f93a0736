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
