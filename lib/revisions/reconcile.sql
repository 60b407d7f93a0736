-- Comparing a whole table with the log: for its baseline, and for writes that no trigger saw.

-- Brings the log level with the table, and returns the number of revisions written. A baseline has tick 0 and
-- commit 0. It locks the table in SHARE ROW EXCLUSIVE mode, so writers wait and readers do not.
--
-- It reads every row, so it may scan the table whatever its caller has set. With no bitmap scan, finding a record's
-- last revision stays one descent of the index.
CREATE FUNCTION snapshots.reconcile(table_id integer, as_baseline boolean) RETURNS bigint
LANGUAGE plpgsql @canonical@ SET enable_seqscan = on SET enable_bitmapscan = off AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(table_id);
  at_tick bigint := CASE WHEN as_baseline THEN 0 ELSE nextval('snapshots.clock') END;
  all_rows text;
  relocated_keys text[];
  written_keys text[];
BEGIN
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(content));

  all_rows := snapshots.all_rows_sql(content, snapshots.draft_name(content)::regclass);
  EXECUTE snapshots.capture_sql(content, all_rows, tick => '$1', commit_id => '$2', tag => 'NULL::jsonb',
      wants_keys => 'true')
    INTO relocated_keys, written_keys
    USING at_tick, CASE WHEN as_baseline THEN 0 ELSE snapshots.commit_id(at_tick) END;

  -- With no built_from, the locator is due to be built from the whole log anyway.
  IF content.built_from IS NOT NULL AND relocated_keys IS NOT NULL THEN
    PERFORM snapshots.try_locate(content, relocated_keys, at_tick);
  END IF;
  IF written_keys IS NOT NULL AND NOT as_baseline AND snapshots.is_always_live(content) THEN
    PERFORM snapshots.feed_revisions(content.id, at_tick, NULL);
  END IF;
  RETURN coalesce(cardinality(written_keys), 0);
END $fn$;

-- The query for (key, drafted, logged, present) of every row of a table that differs from its last revision:
-- the row's data, the revision's data, and whether the revision says that the row exists.
CREATE FUNCTION snapshots.unlogged_rows_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT 'SELECT drafted.key, drafted.data AS drafted, latest.data AS logged, latest.present '
    || snapshots.differences_sql(content, snapshots.all_rows_sql(content, snapshots.draft_name(content)::regclass))
$fn$;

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
