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
