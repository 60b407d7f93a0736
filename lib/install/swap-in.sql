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
  UPDATE snapshots.revision deletion
  SET data = earlier.data || (
    SELECT coalesce(jsonb_object_agg(kept.key, kept.value), '{}')
    FROM jsonb_each(deletion.data) kept
    WHERE kept.key = ANY (snapshots.unstaged_columns(content)))
  FROM (SELECT DISTINCT key FROM snapshots.revised_since(ARRAY[content.id], cut)) changed,
    snapshots.head(content.id, changed.key) head,
    snapshots.revision_before(content.id, head.key, head.tick) earlier
  WHERE (deletion.table_id, deletion.key, deletion.tick) = (content.id, head.key, head.tick)
    AND NOT head.present
    AND head.tick >= first_tick
    AND earlier.version = head.version - 1
    AND earlier.data <> head.data;
END $fn$;

-- Step 1: the log and the locator. If there is a next locator, the caller holds off the readers of the old one.
CREATE FUNCTION snapshots.catch_up_history(built snapshots.built_beside) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(built.table_id);
BEGIN
  PERFORM snapshots.renew_late_deletions(content, built.cut);
  DELETE FROM snapshots.early_write WHERE table_id = content.id;

  IF built.has_next_locator THEN
    PERFORM snapshots.swap_locator(content.id);
    EXECUTE snapshots.locate_later_sql(content) USING built.cut;
  END IF;
  IF built.has_unlogged_rows THEN PERFORM snapshots.reconcile(content.id, false); END IF;
END $fn$;

-- The keys of the rows that the transactions from first_xid on have written. A change to an unstaged column leaves
-- no trace in the log, so this scans the table.
CREATE FUNCTION snapshots.keys_written_from(content snapshots.content_table, first_xid xid) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  keys text[];
BEGIN
  EXECUTE format('SELECT ARRAY(SELECT %s FROM %s draft WHERE age(draft.xmin) <= (SELECT age($1)))',
    snapshots.captured_key_sql(content.key_columns), snapshots.draft_name(content))
  INTO keys USING first_xid;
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
  PERFORM snapshots.replace_live_rows(content, snapshots.render($sql$
    SELECT changed.key,
      (SELECT on_live.tick FROM snapshots.state({table_id}, changed.key, true, @now@) on_live) AS revision
    FROM (SELECT DISTINCT key FROM snapshots.published_since(ARRAY[{table_id}], $1)) changed
  $sql$, jsonb_build_object('table_id', content.id)), built.cut);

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
      SELECT unnest(snapshots.keys_written_from(content, built.first_xid))));
  END IF;
END $fn$;
