-- Lifts the session's time limits until the transaction ends, and notes them for restore-limits.script.sql.
-- A session that waits for a lock may hold others up, so a lock_timeout is only raised, to ten seconds.

SELECT set_config('nestjs_snapshots.own_settings', jsonb_object_agg(name, current_setting(name, true))::text, true)
FROM unnest(ARRAY[
  'statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout', 'lock_timeout',
  -- An install changes these.
  'check_function_bodies', 'client_min_messages']) name;

SELECT set_config(name, CASE name WHEN 'lock_timeout' THEN '10s' ELSE '0' END, true)
FROM jsonb_each_text(current_setting('nestjs_snapshots.own_settings')::jsonb) own(name, value)
WHERE CASE
  WHEN name = 'lock_timeout' THEN value <> '0' AND value::interval < '10s'
  ELSE name LIKE '%timeout' AND value <> '0' END;
