-- Cancels the statement that has the marker, if it waits for a lock of the running transaction, directly or behind
-- others. See side-statements.ts. The last SELECT gives a row if it did.
--
-- It runs between the application's own statements, where an error would turn their COMMIT into a silent rollback. So
-- it has no time limit, and is no function: the present role may have no rights in the module's schema.

SAVEPOINT snapshots_question;
SET LOCAL statement_timeout = 0;
-- Only the role that logged in may see and cancel its other sessions.
SET LOCAL ROLE NONE;
SELECT pg_stat_clear_snapshot();

WITH RECURSIVE waiting(pid, awaited_pid) AS (
  SELECT activity.pid, activity.pid
  FROM pg_stat_activity activity
  WHERE strpos(activity.query, '@marker@') > 0
    AND activity.pid <> pg_backend_pid()
    AND (NOT @only_for_live@ OR EXISTS (
      SELECT FROM pg_locks held
      JOIN pg_class relation ON relation.oid = held.relation
      JOIN pg_namespace namespace ON namespace.oid = relation.relnamespace
      WHERE held.pid = activity.pid
        AND held.mode = 'RowExclusiveLock'
        AND (namespace.nspname, relation.relname) = ('@schema@', 'installation')))
  UNION
  SELECT waiting.pid, blocking.pid
  FROM waiting, unnest(pg_blocking_pids(waiting.awaited_pid)) blocking(pid)
)
SELECT
FROM waiting
WHERE waiting.awaited_pid = pg_backend_pid()
HAVING bool_or(pg_cancel_backend(waiting.pid));

ROLLBACK TO SAVEPOINT snapshots_question;
RELEASE SAVEPOINT snapshots_question;
