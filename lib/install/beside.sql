-- Building a table's copies anew while its readers and writers go on. All of it is one transaction, so until that
-- commits they see only the old state, and a kill leaves nothing behind. swap-in.sql has the end.

-- A table whose next copies are built. They show live as of the cut at least.
CREATE TYPE snapshots.built_beside AS (
  table_id integer,
  cut bigint,
  -- No transaction before this one can have written an unstaged value that they lack.
  first_xid xid,
  has_next_locator boolean,
  has_unlogged_rows boolean);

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
  content snapshots.content_table := snapshots.content(of_table);
  built snapshots.built_beside;
BEGIN
  PERFORM snapshots.report_progress(
    format('Building live anew for %s, beside the table that is in use.', content.type));
  built.table_id := of_table;
  built.cut := snapshots.settled_cut();
  built.has_next_locator := snapshots.rewritten_columns(content) && snapshots.located_names(of_table);

  PERFORM snapshots.reset_review(of_table, all_match => false);
  PERFORM snapshots.sync_columns(of_table);
  content := snapshots.content(of_table);
  built.has_unlogged_rows := snapshots.has_unlogged_rows(content);
  IF built.has_next_locator THEN PERFORM snapshots.build_next_locator(content); END IF;
  PERFORM snapshots.build_next_copies(content);

  built.first_xid := pg_snapshot_xmin(pg_current_snapshot())::xid;
  IF content.staged THEN
    PERFORM snapshots.copy_unstaged_to(content, NULL, format('snapshots_live.%I', 'copy_' || of_table));
  END IF;
  RETURN built;
END $fn$;
