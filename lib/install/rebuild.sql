-- Building again, for one table, all that is derived from its log.

-- Puts the rows on live that a table had when it came under version control. They have tick 0 and commit 0.
CREATE FUNCTION snapshots.publish_baseline(of_table integer) RETURNS void LANGUAGE sql AS $fn$
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key)
  SELECT 0, 0, 0, of_table, true, baseline.key
  FROM snapshots.revision baseline
  WHERE baseline.table_id = of_table AND baseline.alive
$fn$;

-- Makes all functions that are generated for one table. Its triggers stay as they are, so this locks nothing.
CREATE FUNCTION snapshots.build_functions(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.build_past(content);
  PERFORM snapshots.build_scans(content);
  PERFORM snapshots.build_preview(content);
  PERFORM snapshots.build_released(content);
  PERFORM snapshots.build_capture(content, 'snapshots.obey_tag');
  PERFORM snapshots.build_follow(content);
END $fn$;

-- Brings a table's log in step with the table, then builds its locator, its triggers and its next copies.
-- The caller holds off the table's writers and the locator's readers, and has the lock on live.
CREATE FUNCTION snapshots.rebuild(of_table integer, baseline_is_live boolean) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  is_new boolean := (snapshots.content(of_table)).baseline_at IS NULL;
  content snapshots.content_table;
BEGIN
  PERFORM snapshots.reset_tally(of_table, all_match => is_new AND baseline_is_live);
  UPDATE snapshots.content_table SET built_from = NULL WHERE id = of_table;
  PERFORM snapshots.sync_columns(of_table);
  PERFORM snapshots.require_known_keys(snapshots.content(of_table));
  PERFORM snapshots.reconcile(of_table, is_new);
  content := snapshots.content(of_table);

  IF is_new THEN
    IF content.staged AND baseline_is_live AND NOT snapshots.is_closure(of_table) THEN
      PERFORM snapshots.publish_baseline(of_table);
    END IF;
    ANALYZE snapshots.stored_revision (table_id, key, tick), snapshots.publication (table_id, key, tick);
  ELSE
    PERFORM snapshots.report_progress(format('Building live and the index of the history anew for %s.', content.type));
  END IF;

  PERFORM snapshots.build_next_locator(content);
  PERFORM snapshots.swap_locator(of_table);
  PERFORM snapshots.attach(content);

  UPDATE snapshots.content_table
  SET warnings = snapshots.build_next_copies(content),
    baseline_at = coalesce(baseline_at, clock_timestamp())
  WHERE id = of_table;
END $fn$;
