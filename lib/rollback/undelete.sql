-- Narrows the plan of a rollback to what undoes a record's deletion. It takes no locks.
-- Requires: step.sql

-- The steps that bring back the links to restored records which went with them, where the link's owner lives on.
CREATE FUNCTION snapshots.lost_links(plan snapshots.step[]) RETURNS snapshots.step[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT DISTINCT snapshots.step_to(link, link.data)
    FROM unnest(plan) step,
      snapshots.revisions_while_deleted(step.table_id, step.key) deleted,
      snapshots.maybe_owners(step.table_id, step.data) candidate,
      snapshots.head(candidate.table_id, candidate.key) link
    WHERE step.action = 'RESTORED'
      AND snapshots.is_link(candidate.table_id)
      AND NOT link.alive
      AND link.commit_id = deleted.commit_id
      -- IS NOT TRUE keeps this a hash lookup. A join with an array could become a nested loop.
      AND ((link.table_id, link.key) IN (SELECT planned.table_id, planned.key FROM unnest(plan) planned)) IS NOT TRUE
      AND EXISTS (SELECT FROM snapshots.parents(link.table_id, link.data, false, @now@)))
$fn$;

-- The steps of the plan that undo the record's deletion, and those for the links that went with it.
-- Records that lived on keep their later changes.
CREATE FUNCTION snapshots.plan_undelete(of_table integer, of_key text, plan snapshots.step[]) RETURNS snapshots.step[]
LANGUAGE plpgsql AS $fn$
DECLARE
  deleting_commits bigint[] := ARRAY(
    SELECT deleted.commit_id FROM snapshots.revisions_while_deleted(of_table, of_key) deleted);
  undoing snapshots.step[];
BEGIN
  undoing := ARRAY(
    SELECT step
    FROM unnest(plan) step,
      snapshots.head(step.table_id, step.key) head
    WHERE step.action = 'RESTORED'
      OR head.commit_id = ANY (deleting_commits));
  RETURN undoing || snapshots.lost_links(undoing);
END $fn$;
