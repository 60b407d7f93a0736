-- Taking locks that running instances compete for. A request for a lock holds up everyone who comes after it, so each
-- try is short, and between tries nothing new is held.

-- Tells whoever runs the install what it is doing.
CREATE FUNCTION snapshots.report_progress(step text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE INFO USING MESSAGE = step, ERRCODE = '@install_progress@';
END $fn$;

-- Warns whoever runs the install of something that it has done.
CREATE FUNCTION snapshots.add_install_notice(notice text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE WARNING USING MESSAGE = notice, ERRCODE = '@install_warning@';
END $fn$;

-- Holds off DDL on these tables, and no reader or writer. It waits as long as it takes: only a longer wait makes
-- autovacuum give way, and lets PostgreSQL see a deadlock with an index that is being built.
CREATE FUNCTION snapshots.hold_off_ddl(tables text[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF tables = '{}' THEN RETURN; END IF;
  EXECUTE format('LOCK TABLE %s IN SHARE UPDATE EXCLUSIVE MODE', array_to_string(tables, ', '));
END $fn$;

-- Takes all these locks or none: against the writers of some tables, the lock on live, and against every use of others.
-- It tries until it has them, or until the session's own lock_timeout has passed.
CREATE FUNCTION snapshots.lock_patiently(against_writers text[], locks_live boolean, against_all text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  own_timeout text := current_setting('lock_timeout');
  started timestamptz := clock_timestamp();
  next_report interval := interval '0';
  waited interval;
  patience_ms integer;
BEGIN
  PERFORM snapshots.hold_off_ddl(against_writers || against_all);
  LOOP
    waited := clock_timestamp() - started;
    -- It grows slowly, so that transactions which always overlap cannot keep it out for ever.
    patience_ms := greatest(50, extract(epoch FROM waited) * 10)::integer;
    BEGIN
      PERFORM set_config('lock_timeout', patience_ms::text, true);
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
      IF own_timeout <> '0' AND waited > own_timeout::interval THEN RAISE; END IF;
    END;

    IF waited >= next_report THEN
      PERFORM snapshots.report_progress(format('Waiting for the transactions that use %s. Trying again.',
        array_to_string(against_writers || CASE WHEN locks_live THEN ARRAY['live'] END || against_all, ', ')));
      next_report := waited + '5 seconds';
    END IF;
    PERFORM pg_sleep(0.1 + patience_ms / 1000.0);
  END LOOP;
END $fn$;
