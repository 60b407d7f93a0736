-- Beginning again: for tests, and after TypeORM has dropped the application's tables.
--
-- The clock goes on, so no id, cut or cursor from before ever stands for something new. Rows are deleted, since
-- TRUNCATE takes longer on small tables, and waits for every reader.

-- Whether the history has yet to begin. Commit 0 comes with the first install.
CREATE FUNCTION snapshots.is_new() RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT NOT EXISTS (SELECT FROM snapshots.commit WHERE id = 0)
$fn$;

-- For an install that had no table to take on: it does not count as the first.
CREATE FUNCTION snapshots.keep_new() RETURNS void LANGUAGE sql AS $fn$
  DELETE FROM snapshots.commit WHERE id = 0 AND NOT EXISTS (SELECT FROM snapshots.content_table)
$fn$;

-- The module's tables that hold history, as against the model, the format and the subscribers.
CREATE FUNCTION snapshots.history_tables() RETURNS SETOF regclass LANGUAGE sql STABLE AS $fn$
  SELECT oid::regclass
  FROM pg_class
  WHERE relnamespace = '"@schema@"'::regnamespace
    AND relkind = 'r'
    AND relname NOT IN ('migration', 'installation', 'content_table', 'content_column', 'ownership', 'subscriber',
      'unversioned_table')
$fn$;

-- Takes the install's lock, and the lock on pruning.
CREATE FUNCTION snapshots.lock_for_reset() RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
  PERFORM snapshots.lock_pruning(true);
END $fn$;

-- Removes all history. It needs the locks of lock_for_reset, and the lock on live.
CREATE FUNCTION snapshots.empty_history() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  stored regclass;
BEGIN
  PERFORM snapshots.remove_release(release.id) FROM snapshots.release;
  FOR stored IN SELECT * FROM snapshots.history_tables() listed WHERE listed <> 'snapshots.commit'::regclass LOOP
    EXECUTE format('DELETE FROM %s', stored);
  END LOOP;
  DELETE FROM snapshots.commit WHERE id <> 0;

  UPDATE snapshots.installation
  SET pruned_draft = DEFAULT, pruned_live = DEFAULT, pruned_with_snapshots = DEFAULT, pruned_until = DEFAULT,
    untraced_draft = DEFAULT, untraced_live = DEFAULT,
    feed_pruned_seq = DEFAULT, feed_pruned_at = DEFAULT;
  UPDATE snapshots.content_column SET fits = true, likely_conversion = NULL WHERE NOT fits;
  -- Without its lease, an instance gives up the items that it has read already.
  UPDATE snapshots.subscriber SET holder = NULL, held_until = NULL, failures = 0, error = NULL;
END $fn$;

-- Removes the history of some tables, where another application has others. It needs the same locks.
CREATE FUNCTION snapshots.empty_history_of(tables integer[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  stored regclass;
BEGIN
  DELETE FROM snapshots.snapshot
  WHERE id IN (SELECT snapshot_id FROM snapshots.snapshot_item GROUP BY 1 HAVING bool_and(table_id = ANY (tables)));
  FOR stored IN
    SELECT listed
    FROM snapshots.history_tables() listed
    JOIN pg_attribute ON attrelid = listed AND attname = 'table_id'
  LOOP
    EXECUTE format('DELETE FROM %s WHERE table_id = ANY ($1)', stored) USING tables;
  END LOOP;
END $fn$;

-- Removes all that the module has of the tables that were dropped, also where another has taken the name since.
CREATE FUNCTION snapshots.forget_dropped_tables() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  dropped integer[];
BEGIN
  PERFORM snapshots.lock_for_reset();
  -- A table that was restored from a backup has another oid, but has its triggers.
  dropped := ARRAY(
    SELECT content.id
    FROM snapshots.content_table content
    WHERE NOT EXISTS (SELECT FROM pg_class WHERE oid = content.relation::oid AND relkind IN ('r', 'p'))
      AND NOT EXISTS (
        SELECT FROM pg_trigger WHERE tgfoid = to_regproc(format('snapshots.%I', 'capture_' || content.id))));
  IF dropped = '{}' THEN RETURN; END IF;

  PERFORM snapshots.lock_live();
  IF EXISTS (SELECT FROM snapshots.content_table WHERE id <> ALL (dropped)) THEN
    PERFORM snapshots.empty_history_of(dropped);
  ELSE
    PERFORM snapshots.empty_history();
  END IF;
  PERFORM snapshots.retire(table_id) FROM unnest(dropped) table_id;
  DELETE FROM snapshots.content_table WHERE id = ANY (dropped);
  PERFORM snapshots.build_steps(), snapshots.keep_new();
END $fn$;

-- Deletes all rows of the versioned tables, uncaptured. One statement does it, so no order of foreign keys is needed,
-- and those of other tables do what their ON DELETE says.
CREATE FUNCTION snapshots.empty_draft(drafts text[]) RETURNS void LANGUAGE plpgsql SET row_security = off AS $fn$
DECLARE
  referring text;
BEGIN
  PERFORM set_config(@muted@, 'all', true);
  EXECUTE (
    SELECT format('WITH %s SELECT', string_agg(format('emptied_%s AS (DELETE FROM %s)', place, draft), ', '))
    FROM unnest(drafts) WITH ORDINALITY listed(draft, place));
  SET CONSTRAINTS ALL IMMEDIATE;
  PERFORM set_config(@muted@, '', true);
EXCEPTION WHEN foreign_key_violation OR restrict_violation THEN
  GET STACKED DIAGNOSTICS referring = TABLE_NAME;
  PERFORM snapshots.fail('CONFLICT', format(
    'Rows of %s, which is not versioned, refer to the content. Delete those first. Nothing was changed.', referring));
END $fn$;

-- Empties the versioned tables, live and the history. `known` has the ids of the caller's tables.
CREATE FUNCTION snapshots.reset_content(known integer[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  drafts text[];
  unknown text;
  derived text;
BEGIN
  PERFORM snapshots.lock_for_reset();
  SELECT array_agg(snapshots.draft_name(content) ORDER BY content.id),
    string_agg(content.table_name, ', ') FILTER (WHERE content.id <> ALL (known))
  INTO drafts, unknown
  FROM snapshots.content_table content
  WHERE content.active AND to_regclass(snapshots.draft_name(content)) IS NOT NULL;

  IF unknown IS NOT NULL THEN
    PERFORM snapshots.fail('CONFLICT', format('The history also has %s, for which this application has no entity. '
      'Add the entities, or give the application a database of its own. Nothing was changed.', unknown));
  END IF;
  IF drafts IS NOT NULL THEN
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', array_to_string(drafts, ', '));
    PERFORM snapshots.empty_draft(drafts);
  END IF;

  PERFORM snapshots.lock_live();
  PERFORM snapshots.empty_history();
  FOR derived IN
    SELECT name
    FROM snapshots.content_table content,
      unnest(snapshots.copy_tables(content) || snapshots.locator_name(content.id)) name
    WHERE to_regclass(name) IS NOT NULL
  LOOP
    EXECUTE format('DELETE FROM %s', derived);
  END LOOP;

  -- Last, because it is not undone if the transaction fails.
  PERFORM setval(seqrelid, seqstart, false)
  FROM pg_sequence
  JOIN pg_depend owned ON (owned.classid, owned.objid) = ('pg_class'::regclass, seqrelid)
  WHERE owned.refclassid = 'pg_class'::regclass AND owned.refobjid = ANY (drafts::regclass[]);
END $fn$;
