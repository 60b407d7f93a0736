-- Taking locks that running instances compete for. A request for a lock holds up everyone who comes after it, so each
-- try is short, and between tries nothing new is held.

-- Tells whoever runs the install what it is doing.
CREATE FUNCTION snapshots.report_progress(step text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE INFO USING MESSAGE = step, ERRCODE = '@install_progress@';
END $fn$;

-- Holds off DDL on these tables, and no reader or writer. It waits as long as it takes: only a longer wait makes
-- autovacuum give way, and lets PostgreSQL see a deadlock with an index that is being built.
CREATE FUNCTION snapshots.hold_off_ddl(tables text[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF tables = '{}' THEN RETURN; END IF;
  EXECUTE format('LOCK TABLE %s IN SHARE UPDATE EXCLUSIVE MODE', array_to_string(tables, ', '));
END $fn$;

-- Which attempt of a boot this transaction is, from 1. Null if nobody would start it again.
CREATE FUNCTION snapshots.install_attempt() RETURNS integer LANGUAGE sql STABLE AS $fn$
  SELECT nullif(current_setting(@install_attempt@, true), '')::integer
$fn$;

-- Whether another session waits for a lock that this one has. One that only waits for its turn to install or to prune,
-- and has no lock on these tables, does not count.
CREATE FUNCTION snapshots.holds_up_others(tables text[]) RETURNS boolean LANGUAGE sql AS $fn$
  WITH lock AS MATERIALIZED (SELECT * FROM pg_locks)
  SELECT EXISTS (
    SELECT FROM lock awaited
    WHERE NOT awaited.granted
      AND pg_backend_pid() = ANY (pg_blocking_pids(awaited.pid))
      AND (awaited.locktype <> 'advisory'
        OR awaited.pid IN (SELECT held.pid FROM lock held WHERE held.relation = ANY (tables::regclass[]))))
$fn$;

-- Takes all these locks or none: against the writers of some tables, the lock on live, and against every use of others.
-- It tries until it has them, or until the session's own lock_timeout has passed.
--
-- PostgreSQL sees no deadlock in short tries. So if it holds others up by an earlier lock, it soon stops trying: it
-- gives way if the boot will start again, and else waits in the ordinary way.
CREATE FUNCTION snapshots.lock_patiently(against_writers text[], locks_live boolean, against_all text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  own_timeout text := current_setting('lock_timeout');
  started timestamptz := clock_timestamp();
  next_report interval := interval '0';
  waited interval;
  is_in_the_way boolean;
  patience_ms integer;
BEGIN
  PERFORM snapshots.hold_off_ddl(against_writers || against_all);
  LOOP
    waited := clock_timestamp() - started;
    is_in_the_way := waited > '0.5 seconds' AND snapshots.holds_up_others(against_writers || against_all);
    IF is_in_the_way AND snapshots.install_attempt() IS NOT NULL THEN
      RAISE EXCEPTION 'The install gives way to the sessions that wait for it.' USING ERRCODE = 'deadlock_detected';
    END IF;

    -- It grows slowly, so that transactions which always overlap cannot keep it out for ever.
    patience_ms := greatest(50, extract(epoch FROM waited) * 10)::integer;
    BEGIN
      PERFORM set_config('lock_timeout', CASE WHEN is_in_the_way THEN own_timeout ELSE patience_ms::text END, true);
      IF against_writers <> '{}' THEN
        EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', array_to_string(against_writers, ', '));
      END IF;
      IF locks_live THEN PERFORM snapshots.lock_live(); END IF;
      IF against_all <> '{}' THEN
        EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', array_to_string(against_all, ', '));
      END IF;
      PERFORM set_config('lock_timeout', own_timeout, true);
      RETURN;
    EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
      IF is_in_the_way OR own_timeout <> '0' AND waited > own_timeout::interval THEN RAISE; END IF;
    END;

    IF waited >= next_report THEN
      PERFORM snapshots.report_progress(format('Waiting for the transactions that use %s. Trying again.',
        array_to_string(against_writers || CASE WHEN locks_live THEN ARRAY['live'] END || against_all, ', ')));
      next_report := waited + '5 seconds';
    END IF;
    PERFORM pg_sleep(0.1 + patience_ms / 1000.0);
  END LOOP;
END $fn$;
