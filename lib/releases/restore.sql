-- Putting the whole draft, or the whole of live, back to a point.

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

-- A hash of the revisions, on live or in the draft, that differ from those of a point. It takes no lock.
CREATE FUNCTION snapshots.restore_mark(on_live boolean, live boolean, cut bigint) RETURNS text
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN coalesce(snapshots.draft_mark(ARRAY(
    SELECT (logged.table_id, logged.key, coalesce(present.tick, -1))::snapshots.node
    FROM (SELECT DISTINCT * FROM snapshots.maybe_different(on_live, @now@, live, cut)) logged
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, on_live, @now@) present ON present.alive
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, live, cut) wanted ON wanted.alive
    WHERE present.tick IS DISTINCT FROM wanted.tick
      -- A restore to live does not write a table that is always live.
      AND (NOT on_live OR snapshots.is_staged(logged.table_id)))), 'same');
END $fn$;

-- Takes the locks of a restore, and fails unless restore_mark gives the expected text.
CREATE FUNCTION snapshots.require_restore_mark(on_live boolean, live boolean, cut bigint, expected text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF on_live THEN PERFORM snapshots.lock_live(); ELSE PERFORM snapshots.lock_draft(); END IF;

  IF snapshots.restore_mark(on_live, live, cut) <> expected THEN
    PERFORM snapshots.fail('CONFLICT', 'The site has changed since that etag was read, so the restore would change '
      'something else. Load its plan again, review it and retry.');
  END IF;
END $fn$;

-- Makes the draft as the point was, and returns the description of the plan. A dry run keeps nothing.
-- It locks every versioned table.
CREATE FUNCTION snapshots.restore_draft(live boolean, cut bigint, dry_run boolean, max_items integer) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  plan snapshots.step[];
BEGIN
  PERFORM snapshots.lock_draft();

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

-- What must change for live to be as the point was: the nodes for set_live, and the same as steps, which only describe
-- the change. Both are null if nothing differs. It needs the lock on live, and keeps its plan under the settings of
-- its caller.
CREATE FUNCTION snapshots.plan_live_restore(
  live boolean, cut bigint, OUT changes snapshots.node[], OUT plan snapshots.step[])
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  SELECT
    array_agg((logged.table_id, logged.key, CASE WHEN wanted.alive THEN wanted.tick END)::snapshots.node),
    array_agg((
      logged.table_id,
      logged.key,
      NULL,
      CASE WHEN wanted.alive IS NOT TRUE THEN 'DELETED' WHEN published.alive THEN 'MODIFIED' ELSE 'RESTORED' END,
      coalesce(wanted.data, published.data))::snapshots.step)
  INTO changes, plan
  FROM (SELECT DISTINCT * FROM snapshots.maybe_different(true, @now@, live, cut) ORDER BY 1, 2) logged
  LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, true, @now@) published ON true
  LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, live, cut) wanted ON true
  WHERE logged.table_id = ANY (ARRAY(
      SELECT content.id FROM snapshots.content_table content WHERE content.active AND content.staged))
    AND NOT snapshots.is_closure(logged.table_id)
    AND CASE
      WHEN published.tick = wanted.tick THEN false
      WHEN published.alive AND wanted.alive THEN NOT snapshots.same(logged.table_id, published.data, wanted.data)
      ELSE published.alive OR wanted.alive END;
END $fn$;

-- Makes live as the point was, and returns the description of the plan with the tick of the publication.
-- It takes the lock on live.
CREATE FUNCTION snapshots.restore_live(live boolean, cut bigint, by_author jsonb, dry_run boolean, max_items integer)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  at_tick bigint := snapshots.lock_live();
  changes snapshots.node[];
  plan snapshots.step[];
  written snapshots.row_change[];
BEGIN
  SELECT planned.changes, planned.plan INTO changes, plan
  FROM snapshots.plan_live_restore(live, cut) planned;
  PERFORM snapshots.require_visible_plan(plan, 'Restoring the release');

  BEGIN
    PERFORM snapshots.set_live(changes, at_tick, by_author), snapshots.apply_live(at_tick);
    written := snapshots.live_changes(at_tick);
    PERFORM snapshots.check_live_tables(written, live, cut);
    PERFORM snapshots.check_live_references(written, is_whole_point => true);
    -- A dry run writes too, so that it meets the same errors. Leaving the block by an error undoes the writes.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
  END;

  RETURN snapshots.describe_plan(coalesce(plan, '{}'), max_items) || jsonb_build_object('tick', at_tick::text);
END $fn$;
