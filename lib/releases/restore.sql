-- Putting the whole draft back to a point. Live is restored through publishing/door.sql.

-- Locks every versioned table, in the order of their ids. Readers go on, and writers wait.
CREATE FUNCTION snapshots.lock_every_table() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  draft_table text;
BEGIN
  FOR draft_table IN
    SELECT snapshots.draft_name(content)
    FROM snapshots.content_table content
    WHERE content.active
    ORDER BY content.id
  LOOP
    EXECUTE format('LOCK TABLE %s IN EXCLUSIVE MODE', draft_table);
  END LOOP;
END $fn$;

-- The same, with no deadlock for a writer that uses the tables in another order.
CREATE FUNCTION snapshots.lock_draft() RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.giving_way('SELECT NULL FROM snapshots.lock_every_table()', 0)
$fn$;

-- Makes the draft as the point was, and returns the description of the plan. A dry run keeps nothing.
-- It locks every versioned table.
CREATE FUNCTION snapshots.restore_draft(live boolean, cut bigint, etag text, dry_run boolean, max_items integer)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  plan snapshots.step[];
BEGIN
  PERFORM snapshots.lock_draft(), snapshots.require_current_log(NULL);
  PERFORM snapshots.check_site_etag(false, live, cut, etag);

  plan := ARRAY(
    SELECT planned.step
    FROM (
      SELECT snapshots.step_to(drafted, CASE WHEN wanted.alive THEN wanted.data END) AS step
      FROM (SELECT DISTINCT * FROM snapshots.maybe_different(false, @now@, live, cut) ORDER BY 1, 2) logged
      LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, false, @now@) drafted ON true
      LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, live, cut) wanted ON true
      WHERE drafted.tick IS DISTINCT FROM wanted.tick
        AND logged.table_id = ANY (ARRAY(SELECT content.id FROM snapshots.content_table content WHERE content.active))
        AND NOT snapshots.is_closure(logged.table_id)
      -- OFFSET 0 has each step worked out once, not again for the filter below.
      OFFSET 0
    ) planned
    WHERE (planned.step).table_id IS NOT NULL);
  PERFORM snapshots.require_visible_plan(plan, 'Restoring the release');

  RETURN snapshots.apply_plan(plan, (live, cut, true, NULL), dry_run, max_items);
END $fn$;
