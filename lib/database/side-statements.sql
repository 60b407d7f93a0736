-- The database's part of side-statements.ts.

-- Cancels the statement that has this marker, if it waits for a lock of the running transaction, directly or behind
-- others. Returns whether it did. Only the role that logged in may see and cancel its other sessions.
CREATE FUNCTION snapshots.cancel_if_waiting(marker text) RETURNS boolean LANGUAGE sql SET role = 'none' AS $fn$
  SELECT pg_stat_clear_snapshot();

  WITH RECURSIVE waiting(pid, awaited_pid) AS (
    SELECT activity.pid, activity.pid
    FROM pg_stat_activity activity
    WHERE strpos(activity.query, marker) > 0
      AND activity.pid <> pg_backend_pid()
    UNION
    SELECT waiting.pid, blocking.pid
    FROM waiting, unnest(pg_blocking_pids(waiting.awaited_pid)) blocking(pid)
  )
  SELECT coalesce(bool_or(pg_cancel_backend(waiting.pid)), false)
  FROM waiting
  WHERE waiting.awaited_pid = pg_backend_pid()
$fn$;
