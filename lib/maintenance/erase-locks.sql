-- The locks of erasing. It waits for, and holds off, all that could make a new copy of the data.
--
-- It often joins a transaction that has just deleted or changed the row, and that may have taken the lock on live. So
-- before the lock on live, it takes no lock that another such transaction would need too. The lock on live then makes
-- erasers take turns.

-- Holds off installs, migrations and pruning, and no other eraser.
CREATE FUNCTION snapshots.hold_off_maintenance() RETURNS void LANGUAGE sql AS $fn$
  SELECT pg_advisory_xact_lock_shared(hashtextextended('@schema@ install', 0));
  SELECT snapshots.lock_pruning(false);
$fn$;

-- Whether this transaction has written to a table.
CREATE FUNCTION snapshots.has_written(draft_table regclass) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_locks held
    WHERE held.pid = pg_backend_pid()
      AND held.relation = draft_table
      AND held.mode = 'RowExclusiveLock')
$fn$;

-- Holds off the writers of one record's row or, with no key, of all rows.
CREATE FUNCTION snapshots.hold_off_writers(content snapshots.content_table, of_key text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  -- One lock costs less than one for each row. But after a write, another writer may be waiting for our rows, and this
  -- lock would wait for that writer.
  IF of_key IS NULL AND NOT snapshots.has_written(snapshots.draft_name(content)::regclass) THEN
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(content));
    RETURN;
  END IF;

  EXECUTE snapshots.render($sql$
    SELECT count(*)
    FROM (
      SELECT FROM {table} draft
      WHERE EXISTS (
        SELECT FROM snapshots.revision revision
        WHERE revision.table_id = $1
          AND ($2 IS NULL OR revision.key = $2)
          AND {same_key})
      FOR NO KEY UPDATE) locked
  $sql$, jsonb_build_object(
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'revision')))
  USING content.id, of_key;
END $fn$;

-- A record whose row is gone has only its revisions to lock. See keep_history.
CREATE FUNCTION snapshots.lock_history_of_deleted(of_table integer, of_key text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  -- EXECUTE plans it for these arguments.
  EXECUTE $sql$
    SELECT count(*)
    FROM (
      SELECT FROM snapshots.revision revision
      WHERE revision.table_id = $1
        AND ($2 IS NULL OR revision.key = $2)
        AND NOT (SELECT head.present FROM snapshots.head($1, revision.key) head)
      FOR UPDATE) locked
  $sql$ USING of_table, of_key;
END $fn$;

-- The locks of begin_erasing, in their order.
CREATE FUNCTION snapshots.lock_for_erasing(content snapshots.content_table, of_key text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF content.active THEN PERFORM snapshots.hold_off_writers(content, of_key); END IF;
  PERFORM snapshots.lock_live();
  PERFORM snapshots.lock_history_of_deleted(content.id, of_key);
  PERFORM snapshots.lock_erasing(true);
  -- Removing a release drops its copy.
  PERFORM FROM snapshots.release FOR SHARE;
END $fn$;

-- Takes the locks for erasing from one record or, with no key, from all of a table.
CREATE FUNCTION snapshots.begin_erasing(content snapshots.content_table, of_key text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.hold_off_maintenance();
  PERFORM snapshots.giving_way(format('SELECT NULL FROM snapshots.lock_for_erasing($1, %L)', of_key), content);
END $fn$;
