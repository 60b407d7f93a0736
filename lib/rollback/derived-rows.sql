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
    WHERE step.action <> 'DELETED' AND NOT head.alive);
END $fn$;

-- Puts the plan's own rows in the place of those that triggers have derived since a tick.
CREATE FUNCTION snapshots.replace_derived_rows(plan snapshots.step[], since_tick bigint) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  steps snapshots.step[];
BEGIN
  IF NOT snapshots.sets_off_triggers(plan) THEN RETURN; END IF;
  steps := snapshots.duplicate_deletions(plan, since_tick) || snapshots.second_restores(plan);
  IF steps <> '{}' THEN PERFORM snapshots.write_plan(steps); END IF;
END $fn$;
