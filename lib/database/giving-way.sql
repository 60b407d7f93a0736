-- Taking many locks beside the application, which takes its own in any order. In a deadlock PostgreSQL may end either
-- side, and only the module's side can start again. So the module gives way before PostgreSQL looks for one.

-- Whether another session waits for a lock that this one has.
CREATE FUNCTION snapshots.is_awaited() RETURNS boolean LANGUAGE sql AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_locks awaited
    WHERE NOT awaited.granted
      AND pg_backend_pid() = ANY (pg_blocking_pids(awaited.pid)))
$fn$;

-- The other transactions that have written or locked rows in this database, and wait for no lock.
CREATE FUNCTION snapshots.busy_writers() RETURNS text[] LANGUAGE sql AS $fn$
  SELECT ARRAY(
    SELECT held.virtualtransaction
    FROM pg_locks held
    WHERE held.pid <> pg_backend_pid()
    GROUP BY held.virtualtransaction
    HAVING bool_and(held.granted) AND bool_or(
      held.database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND held.mode NOT IN ('AccessShareLock', 'ShareUpdateExclusiveLock')))
$fn$;

-- The value of a query that takes locks, with `argument` for its $1. If one of the locks does not come soon, it undoes
-- the query and tries again, until the session's own lock_timeout has passed.
--
-- Each new try joins the end of the lock's queue, so writers who follow each other closely would keep it out for ever.
-- Once all the writers that it saw have ended, it knows that others have overtaken it, and doubles its patience.
-- A long try can cost a writer a deadlock, so that begins only after ten times deadlock_timeout.
CREATE FUNCTION snapshots.giving_way(query text, argument anyelement) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  own_timeout text := current_setting('lock_timeout');
  deadlock_timeout interval := current_setting('deadlock_timeout')::interval;
  patience interval := deadlock_timeout / 5;
  started timestamptz := clock_timestamp();
  tried_at timestamptz;
  earlier_writers text[];
  result jsonb;
BEGIN
  WHILE own_timeout = '0' OR clock_timestamp() + patience < started + own_timeout::interval LOOP
    tried_at := clock_timestamp();
    BEGIN
      PERFORM set_config('lock_timeout', ceil(extract(epoch FROM patience) * 1000)::text, true);
      EXECUTE query INTO result USING argument;
      PERFORM set_config('lock_timeout', own_timeout, true);
      RETURN result;
    EXCEPTION WHEN lock_not_available THEN
      -- That was no timeout, but a trigger of the application's: its NOWAIT, or its own error.
      IF clock_timestamp() < tried_at + patience THEN RAISE; END IF;
      PERFORM pg_sleep_for((clock_timestamp() - tried_at) / 5);
    END;
    -- It cannot give back the locks that its transaction had before. Only an ordinary wait shows a deadlock over those.
    -- Most who wait for those are not in its way, so it first tries a few more times.
    EXIT WHEN clock_timestamp() > started + deadlock_timeout * 3 AND snapshots.is_awaited();

    IF clock_timestamp() < started + deadlock_timeout * 10 THEN CONTINUE; END IF;
    IF earlier_writers && snapshots.busy_writers() THEN CONTINUE; END IF;
    IF earlier_writers IS NOT NULL THEN patience := patience * 2; END IF;
    earlier_writers := snapshots.busy_writers();
  END LOOP;

  EXECUTE query INTO result USING argument;
  RETURN result;
END $fn$;
