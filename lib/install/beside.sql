-- Building a table's copies anew while its readers and writers go on. All of it is one transaction, so until that
-- commits they see only the old state, and a kill leaves nothing behind.

-- A table whose next copies are built. They show live as of the cut at least.
CREATE TYPE snapshots.built_beside AS (table_id integer, cut bigint, has_unlogged_rows boolean);

-- Whether any row of the table differs from its last revision. It takes no lock: a write and its revision are seen
-- together. The planner settings are those of reconcile.
CREATE FUNCTION snapshots.has_unlogged_rows(content snapshots.content_table) RETURNS boolean
LANGUAGE plpgsql STABLE SET enable_seqscan = on SET enable_bitmapscan = off AS $fn$
DECLARE
  differing bigint;
BEGIN
  EXECUTE format('SELECT count(*) FROM (%s) unlogged', snapshots.unlogged_rows_sql(content)) INTO differing;
  RETURN differing > 0;
END $fn$;

-- The long part. The caller holds off DDL on the table, pruning, erasing, and the copying of releases.
CREATE FUNCTION snapshots.build_beside(of_table integer) RETURNS snapshots.built_beside LANGUAGE plpgsql AS $fn$
DECLARE
  built snapshots.built_beside;
BEGIN
  PERFORM snapshots.report_progress(
    format('Building live anew for %s, beside the table that is in use.', (snapshots.content(of_table)).type));
  built.table_id := of_table;
  built.cut := snapshots.settled_cut();

  PERFORM snapshots.reset_review(of_table, all_match => false);
  PERFORM snapshots.sync_columns(of_table);
  built.has_unlogged_rows := snapshots.has_unlogged_rows(snapshots.content(of_table));
  PERFORM snapshots.build_next_copies(snapshots.content(of_table));
  RETURN built;
END $fn$;

-- A deletion repeats the record's last values. One that came meanwhile has them as they were before sync_columns.
CREATE FUNCTION snapshots.renew_late_deletions(of_table integer, cut bigint) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  first_tick bigint := snapshots.first_tick_after(cut);
BEGIN
  UPDATE snapshots.revision deletion
  SET data = earlier.data
  FROM (SELECT DISTINCT key FROM snapshots.revised_since(ARRAY[of_table], cut)) changed,
    snapshots.head(of_table, changed.key) head,
    snapshots.revision_before(of_table, head.key, head.tick) earlier
  WHERE (deletion.table_id, deletion.key, deletion.tick) = (of_table, head.key, head.tick)
    AND NOT head.present
    AND head.tick >= first_tick
    AND earlier.version = head.version - 1
    AND earlier.data <> head.data;
END $fn$;

-- The short part: swaps the copies in, and adds what was written and published meanwhile.
-- The caller holds off the table's writers and all use of the copies, and has the lock on live.
CREATE FUNCTION snapshots.swap_in(built snapshots.built_beside) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(built.table_id);
BEGIN
  PERFORM snapshots.renew_late_deletions(content.id, built.cut);
  DELETE FROM snapshots.early_write WHERE table_id = content.id;
  IF built.has_unlogged_rows THEN PERFORM snapshots.reconcile(content.id, false); END IF;

  PERFORM snapshots.swap_copies(content);
  IF NOT content.staged THEN RETURN; END IF;
  PERFORM snapshots.replace_live_rows(content, snapshots.render($sql$
    SELECT changed.key,
      (SELECT on_live.tick FROM snapshots.state({table_id}, changed.key, true, @now@) on_live) AS revision
    FROM (SELECT DISTINCT key FROM snapshots.published_since(ARRAY[{table_id}], $1)) changed
  $sql$, jsonb_build_object('table_id', content.id)), built.cut);
END $fn$;
