-- What holds off erasing, for work that builds on the history. See maintenance/erase-locks.sql for the other side.

-- Keeps a revision from being erased with its record until the transaction ends. It waits for an eraser that is under
-- way, and returns whether the revision is still there.
CREATE FUNCTION snapshots.keep_history(of_table integer, of_key text, at_tick bigint) RETURNS boolean
LANGUAGE plpgsql @by_index@ AS $fn$
BEGIN
  PERFORM FROM snapshots.revision revision
  WHERE (revision.table_id, revision.key, revision.tick) = (of_table, of_key, at_tick)
  FOR KEY SHARE;
  RETURN FOUND;
END $fn$;

-- The same for a record, whatever its revisions are. If it has been erased, the next statement finds none.
CREATE FUNCTION snapshots.keep_record(of_table integer, of_key text) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
BEGIN
  PERFORM snapshots.keep_history(of_table, of_key, head.tick) FROM snapshots.head(of_table, of_key) head;
END $fn$;

-- Whoever makes something new that erasing must know of, a release's copy or a subscriber, takes this lock shared.
-- Erasing takes it alone. It is held until the transaction ends.
CREATE FUNCTION snapshots.lock_erasing(alone boolean) RETURNS void LANGUAGE sql AS $fn$
  SELECT CASE WHEN alone THEN pg_advisory_xact_lock(lock_id) ELSE pg_advisory_xact_lock_shared(lock_id) END
  FROM hashtextextended('@schema@ erasing', 0) lock_id
$fn$;
