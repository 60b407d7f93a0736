-- Putting what beside.sql has built into use, with all that was written and published meanwhile.
-- The caller holds off the table's writers, and has the lock on live.
-- Requires: beside.sql

-- A deletion repeats the record's last values. One that came meanwhile has them as they were before sync_columns.
-- Its unstaged values came from the row, and stay.
CREATE FUNCTION snapshots.renew_late_deletions(content snapshots.content_table, cut bigint) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  first_tick bigint := snapshots.first_tick_after(cut);
BEGIN
  UPDATE snapshots.rewritable_revision deletion
  SET stored_data = earlier.data || (
    SELECT coalesce(jsonb_object_agg(kept.key, kept.value), '{}')
    FROM jsonb_each(deletion.data) kept
    WHERE kept.key = ANY (snapshots.unstaged_columns(content)))
  FROM (SELECT DISTINCT key FROM snapshots.revised_since(ARRAY[content.id], cut)) changed,
    LATERAL (
      SELECT * FROM snapshots.revision revision
      WHERE (revision.table_id, revision.key) = (content.id, changed.key) AND revision.tick >= first_tick
      -- OFFSET 0 keeps it one lookup for each record.
      OFFSET 0) late,
    snapshots.revision_before(content.id, late.key, late.tick) earlier
  WHERE (deletion.table_id, deletion.key, deletion.tick) = (content.id, late.key, late.tick)
    AND NOT late.present
    AND earlier.version = late.version - 1
    AND earlier.data <> late.data;
END $fn$;

-- Step 1: the log and the locator. If there is a next locator, the caller holds off the readers of the old one.
CREATE FUNCTION snapshots.catch_up_history(built snapshots.built_beside) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(built.table_id);
BEGIN
  PERFORM snapshots.renew_late_deletions(content, built.cut);
  DELETE FROM snapshots.early_write WHERE table_id = content.id;
  DELETE FROM snapshots.rewritten_row WHERE table_id = content.id;

  IF built.has_next_locator THEN
    PERFORM snapshots.swap_locator(content.id);
    EXECUTE snapshots.locate_later_sql(content) USING built.cut;
  END IF;
  IF built.has_unlogged_rows THEN PERFORM snapshots.reconcile(content.id, false); END IF;
END $fn$;

-- The keys of the rows that may have got other unstaged values since the next copies were built. Such a change leaves
-- no trace in the log, so this scans the table.
CREATE FUNCTION snapshots.keys_written_since(built snapshots.built_beside) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(built.table_id);
  keys text[];
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT ARRAY(SELECT {key} FROM {table} draft WHERE age(draft.xmin) <= (SELECT age($1)) AND draft.xmin <> ALL ($2))
  $sql$, jsonb_build_object(
    'key', snapshots.captured_key_sql(content.key_columns),
    'table', snapshots.draft_name(content)))
  INTO keys USING built.first_xid, built.seen_xids;
  RETURN keys;
END $fn$;

-- Arranges the tree on live below these records, wherever they have ever been published.
CREATE FUNCTION snapshots.arrange_published(tree snapshots.tree, keys text[]) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
BEGIN
  PERFORM snapshots.arrange_live(tree.table_id, snapshots.moved_nodes(tree, ARRAY(
    SELECT (publication.table_id, publication.key, NULL, publication.revision)::snapshots.row_change
    FROM snapshots.publication publication
    WHERE publication.table_id = tree.table_id AND publication.key = ANY (keys))));
END $fn$;

-- Step 2: the copies. The caller holds off all use of them.
CREATE FUNCTION snapshots.swap_in(built snapshots.built_beside) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(built.table_id);
  tree snapshots.tree := snapshots.bookkept_tree(content);
  published text[] := ARRAY(SELECT DISTINCT key FROM snapshots.published_since(ARRAY[content.id], built.cut));
BEGIN
  PERFORM snapshots.swap_copies(content);
  IF NOT content.staged THEN RETURN; END IF;
  PERFORM snapshots.replace_live_rows(content, ARRAY(
    SELECT (content.id, changed.key, on_live.tick)::snapshots.node
    FROM unnest(published) changed(key)
    LEFT JOIN LATERAL snapshots.state(content.id, changed.key, true, @now@) on_live ON true));

  IF tree.table_id IS NOT NULL THEN
    PERFORM snapshots.arrange_published(tree, published);
    PERFORM snapshots.order_live_siblings(content);
  END IF;

  IF snapshots.unstaged_columns(content) <> '{}' THEN
    PERFORM snapshots.copy_unstaged(content.id, ARRAY(
      SELECT unnest(published)
      UNION
      SELECT key FROM snapshots.revised_since(ARRAY[content.id], built.cut)
      UNION
      SELECT unnest(snapshots.keys_written_since(built))));
  END IF;
EXCEPTION WHEN unique_violation OR SQLSTATE '@error_state@' THEN
  -- Unique values that changed places meanwhile may clash on the way. A new build starts from where they are now.
  IF snapshots.install_attempt() IS NULL THEN RAISE; END IF;
  RAISE EXCEPTION 'The install starts again: %', SQLERRM USING ERRCODE = 'deadlock_detected';
END $fn$;
