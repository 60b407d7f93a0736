-- Rows that a trigger derives from others, such as a product's row in a search table. Writing the product sets the
-- trigger off, and it may replace or duplicate the row that the plan has just restored.
-- Requires: step.sql

-- Whether a table that the plan writes has a trigger of the application's.
CREATE FUNCTION snapshots.sets_off_triggers(plan snapshots.step[]) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN EXISTS (
    SELECT FROM (SELECT DISTINCT step.table_id FROM unnest(plan) step) written
    CROSS JOIN snapshots.draft_of(snapshots.content(written.table_id)) draft
    JOIN pg_trigger attached ON attached.tgrelid = draft.relation
    WHERE NOT attached.tgisinternal
      AND (SELECT pronamespace FROM pg_proc WHERE oid = attached.tgfoid) <> '"@schema@"'::regnamespace);
END $fn$;

-- The records that this transaction has written since a tick, of those that a source restores.
CREATE FUNCTION snapshots.written_since(source snapshots.plan_source, since_tick bigint)
RETURNS TABLE (table_id integer, key text) LANGUAGE sql STABLE AS $fn$
  SELECT head.table_id, head.key
  FROM unnest(source.graph) node, snapshots.head(node.table_id, node.key) head
  WHERE head.tick > since_tick
  UNION
  SELECT head.table_id, head.key
  FROM snapshots.revised_since(
      ARRAY(SELECT id FROM snapshots.content_table WHERE source.is_whole AND NOT snapshots.is_closure(id)),
      since_tick) changed,
    snapshots.head(changed.table_id, changed.key) head
  WHERE head.tick > since_tick
$fn$;

-- The plan, with a step for each record that needed none until a trigger wrote to it. The step has its earlier data.
CREATE FUNCTION snapshots.with_disturbed_records(plan snapshots.step[], source snapshots.plan_source, since_tick bigint)
RETURNS snapshots.step[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT snapshots.sets_off_triggers(plan) THEN RETURN plan; END IF;

  RETURN plan || ARRAY(
    SELECT (earlier.table_id, earlier.key, 'update', 'MODIFIED', earlier.data)::snapshots.step
    FROM (
      SELECT * FROM snapshots.written_since(source, since_tick)
      EXCEPT
      SELECT step.table_id, step.key FROM unnest(plan) step
    ) disturbed, snapshots.revision_before(disturbed.table_id, disturbed.key, since_tick) earlier
    WHERE earlier.alive);
END $fn$;

-- The steps that delete what triggers have created, since a tick, beside the rows that the plan has inserted: in the
-- same table, and for the same owner.
CREATE FUNCTION snapshots.duplicate_deletions(plan snapshots.step[], since_tick bigint) RETURNS snapshots.step[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT snapshots.step_to(created, NULL)
    FROM (
      SELECT DISTINCT owner.table_id, owner.key, owner.tick, owner.ownership
      FROM unnest(plan) step, snapshots.parents(step.table_id, step.data, false, @now@) owner
      WHERE step.operation = 'insert' AND owner.held_by_owned
    ) refilled,
      snapshots.revision_at(refilled.table_id, refilled.key, refilled.tick) owner,
      snapshots.children(owner.table_id, owner.data, false, @now@) sibling,
      snapshots.revision_at(sibling.table_id, sibling.key, sibling.tick) created
    WHERE sibling.ownership = refilled.ownership
      AND created.tick > since_tick
      AND created.action = 'CREATED'
      AND created.commit_id::text = current_setting('nestjs_snapshots.@schema@_commit', true));
END $fn$;

-- The steps that bring back the rows of a plan which are gone again.
CREATE FUNCTION snapshots.second_restores(plan snapshots.step[]) RETURNS snapshots.step[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT snapshots.step_to(head, head.data || step.data)
    FROM unnest(plan) step, snapshots.head(step.table_id, step.key) head
    WHERE step.action <> 'DELETED' AND NOT head.alive AND NOT snapshots.stays_in_trash(step, head));
END $fn$;

-- Puts the plan's own rows in the place of those that triggers have derived since a tick.
CREATE FUNCTION snapshots.replace_derived_rows(plan snapshots.step[], since_tick bigint) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  steps snapshots.step[];
BEGIN
  IF NOT snapshots.sets_off_triggers(plan) THEN RETURN; END IF;
  steps := snapshots.duplicate_deletions(plan, since_tick) || snapshots.second_restores(plan);
  IF steps <> '{}' THEN PERFORM snapshots.write_plan(steps), snapshots.fire_deferred_triggers(steps); END IF;
END $fn$;
