-- Turns a rollback into one that undoes a record's deletion. It takes no locks.
-- Requires: step.sql

-- The transactions that deleted a record: one, or its soft delete and then its removal for good.
CREATE FUNCTION snapshots.deleting_commits(of_table integer, of_key text) RETURNS bigint[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT deletion.commit_id
    FROM snapshots.revisions_while_deleted(of_table, of_key) deletion
    WHERE deletion.action = 'DELETED')
$fn$;

-- The graph that an undelete restores. "past" is the graph from before the deletion. If the record was soft-deleted
-- and removed later, what it owned lived on in between, and is taken as it was before the removal.
CREATE FUNCTION snapshots.graph_for_undelete(of_table integer, of_key text, past snapshots.node[],
  limits snapshots.limits) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  deleting_commits bigint[] := snapshots.deleting_commits(of_table, of_key);
  before_removal bigint;
  soft_deleted snapshots.node[];
  lived_on snapshots.node[];
BEGIN
  IF cardinality(deleting_commits) < 2 THEN RETURN past; END IF;

  before_removal := snapshots.cut_before(snapshots.require(of_table, of_key));
  soft_deleted := ARRAY(
    SELECT (kept.table_id, kept.key, kept.tick)::snapshots.node
    FROM unnest(past) node,
      snapshots.state(node.table_id, node.key, false, before_removal) kept
    WHERE kept.present
      AND NOT kept.alive);
  lived_on := snapshots.walk_down(soft_deleted, false, before_removal, limits);
  PERFORM snapshots.require_intact(of_table, of_key, lived_on, past, false, before_removal);

  -- Each record's newest state, but for one that the soft delete itself wrote.
  RETURN ARRAY(
    SELECT DISTINCT ON (node.table_id, node.key) node
    FROM unnest(past || lived_on) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision
    WHERE revision.alive
    ORDER BY node.table_id, node.key, revision.commit_id = ANY (deleting_commits), node.tick DESC);
END $fn$;

-- The steps that bring back the links to restored records which went with them, where the link's owner lives on.
CREATE FUNCTION snapshots.lost_links(plan snapshots.step[]) RETURNS snapshots.step[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT DISTINCT snapshots.step_to(link, link.data)
    FROM unnest(plan) step,
      snapshots.maybe_owners(step.table_id, step.data) candidate,
      snapshots.head(candidate.table_id, candidate.key) link
    WHERE step.action = 'RESTORED'
      AND snapshots.is_link(candidate.table_id)
      AND NOT link.alive
      AND link.commit_id = ANY (snapshots.deleting_commits(step.table_id, step.key))
      AND ((link.table_id, link.key) IN (SELECT planned.table_id, planned.key FROM unnest(plan) planned)) IS NOT TRUE
      AND EXISTS (SELECT FROM snapshots.parents(link.table_id, link.data, false, @now@)))
$fn$;

-- The steps of the plan that undo the record's deletion, and those for the links that went with it.
-- Records that lived on keep their later changes, and nothing is deleted.
CREATE FUNCTION snapshots.plan_undelete(of_table integer, of_key text, plan snapshots.step[]) RETURNS snapshots.step[]
LANGUAGE plpgsql AS $fn$
DECLARE
  deleting_commits bigint[] := snapshots.deleting_commits(of_table, of_key);
  undoing snapshots.step[];
BEGIN
  undoing := ARRAY(
    SELECT step
    FROM unnest(plan) step,
      snapshots.head(step.table_id, step.key) head
    WHERE step.action = 'RESTORED'
      OR step.action = 'MODIFIED' AND head.commit_id = ANY (deleting_commits));
  RETURN undoing || snapshots.lost_links(undoing);
END $fn$;
