-- Bounds each wait for a lock, for the rest of the transaction, to most_ms if that is given.
-- A wait then also ends well before statement_timeout would end it. That error does not tell work that has only waited,
-- and may be tried again, from work that is too slow.
-- A quarter leaves room for a second wait, since a row that others wait for too takes two.
CREATE FUNCTION snapshots.limit_lock_waits(most_ms integer) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  lock_ms numeric := 1000 * extract(epoch FROM current_setting('lock_timeout')::interval);
  statement_ms numeric := 1000 * extract(epoch FROM current_setting('statement_timeout')::interval);
  limit_ms integer := ceil(least(most_ms, nullif(lock_ms, 0), nullif(statement_ms, 0) / 4));
BEGIN
  PERFORM set_config('lock_timeout', coalesce(limit_ms, 0)::text, true);
END $fn$;
