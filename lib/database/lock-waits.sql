-- Bounds each wait for a lock, for the rest of the transaction, to most_ms if that is given.
-- A wait then also ends well before statement_timeout, or the client's limit of client_ms, would end it. Their errors
-- do not tell work that has only waited, and may be tried again, from work that is too slow.
-- A quarter leaves room for a second wait, since a row that others wait for too takes two.
CREATE FUNCTION snapshots.limit_lock_waits(most_ms integer, client_ms numeric) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  lock_ms numeric := 1000 * extract(epoch FROM current_setting('lock_timeout')::interval);
  statement_ms numeric := 1000 * extract(epoch FROM current_setting('statement_timeout')::interval);
  limit_ms integer := ceil(least(most_ms, nullif(lock_ms, 0), nullif(statement_ms, 0) / 4, client_ms / 4));
BEGIN
  PERFORM set_config('lock_timeout', coalesce(limit_ms, 0)::text, true);
END $fn$;

-- Whether any transaction has the lock on live, or waits for it. It takes no lock itself.
CREATE FUNCTION snapshots.is_live_locked() RETURNS boolean LANGUAGE sql AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_locks held
    WHERE held.database = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND held.relation = to_regclass('snapshots.installation')
      AND held.mode <> 'AccessShareLock')
$fn$;
