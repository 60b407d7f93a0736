-- Building a table's copies anew while its readers and writers go on. All of it is one transaction, so until that
-- commits they see only the old state, and a kill leaves nothing behind. swap-in.sql has the end.

-- A table whose next copies are built. They show live as of the cut at least.
CREATE TYPE snapshots.built_beside AS (
  table_id integer,
  cut bigint,
  -- They have the unstaged values of all transactions before the first, and of the seen ones.
  first_xid xid,
  seen_xids xid[],
  has_next_locator boolean,
  has_unlogged_rows boolean);

-- The committed transactions from first_xid on that have written many rows of the table. While an older transaction is
-- open, the migration itself is among them.
CREATE FUNCTION snapshots.large_writers(content snapshots.content_table, first_xid xid) RETURNS xid[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  writers xid[];
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT ARRAY(
      SELECT draft.xmin
      FROM {table} draft
      WHERE age(draft.xmin) <= (SELECT age($1))
      GROUP BY draft.xmin
      HAVING count(*) > 100)
  $sql$, jsonb_build_object('table', snapshots.draft_name(content)))
  INTO writers USING first_xid;
  RETURN writers;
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

  PERFORM snapshots.reset_tally(of_table, all_match => false);
  PERFORM snapshots.sync_columns(of_table);
  content := snapshots.content(of_table);
  built.has_unlogged_rows := snapshots.has_unlogged_rows(content);
  IF built.has_next_locator THEN PERFORM snapshots.build_next_locator(content); END IF;

  IF snapshots.unstaged_columns(content) <> '{}' THEN
    built.first_xid := pg_snapshot_xmin(pg_current_snapshot())::xid;
    built.seen_xids := snapshots.large_writers(content, built.first_xid);
  END IF;
  PERFORM snapshots.build_next_copies(content);
  RETURN built;
END $fn$;
