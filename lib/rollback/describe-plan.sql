-- What a plan changes and which other owners it reaches, for people to read. It takes no locks.
-- Requires: step.sql

-- The number of changes in a plan, and the first of them. A link is told as its target, the second of its ends,
-- with the first as its owner.
CREATE FUNCTION snapshots.describe_plan(plan snapshots.step[], max_items integer) RETURNS jsonb
LANGUAGE sql STABLE @by_index@ AS $fn$
  SELECT jsonb_build_object(
    'changeCount', cardinality(plan),
    'reachesLive', EXISTS (
      SELECT FROM snapshots.content_table content
      WHERE CASE WHEN snapshots.is_always_live(content) OR NOT content.is_link AND NOT snapshots.stages_deletes(content)
        THEN EXISTS (
          SELECT FROM unnest(plan) written
          WHERE written.table_id = content.id AND (snapshots.is_always_live(content) OR written.action = 'DELETED'))
        END),
    'changes', coalesce(jsonb_agg(CASE
      WHEN snapshots.is_link(step.table_id)
      THEN (
        SELECT (ends -> 1) || jsonb_build_object(
          'owner', ends -> 0,
          'action', CASE WHEN step.action = 'DELETED' THEN 'REMOVED' ELSE 'ADDED' END)
        FROM snapshots.link_ends(step.table_id, step.data) ends)
      ELSE snapshots.subject(step.table_id, step.key, head.data || step.data)
        || jsonb_build_object('action', step.action)
    END), '[]'))
  FROM unnest(plan[1:max_items]) step,
    snapshots.head(step.table_id, step.key) head
$fn$;

-- The records of the draft that a plan writes, and the owners that it gives to any record but the given root.
CREATE FUNCTION snapshots.reached_by_plan(plan snapshots.step[], root_table integer, root_key text)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM unnest(plan) step,
      snapshots.head(step.table_id, step.key) head
    WHERE head.alive

    UNION
    SELECT (parent.table_id, parent.key, parent.tick)::snapshots.node
    FROM unnest(plan) step,
      snapshots.parents(step.table_id, step.data, false, @now@) parent
    WHERE step.action <> 'DELETED'
      AND (step.table_id, step.key) <> (root_table, root_key));
END $fn$;

-- The owners above some nodes, reached without passing the root, that are not among those inside.
-- It lists only those that the caller may see.
CREATE FUNCTION snapshots.other_owners(nodes snapshots.node[], root snapshots.node, inside snapshots.node[],
  limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  starts snapshots.node[] := ARRAY(
    SELECT node
    FROM unnest(nodes) node
    WHERE (node.table_id, node.key) <> (root.table_id, root.key));
BEGIN
  RETURN (
    SELECT coalesce(
      jsonb_agg(snapshots.subject(owner.table_id, owner.key, owner.data) ORDER BY owner.table_id, owner.key), '[]')
    FROM unnest(snapshots.walk_up(starts, false, @now@, limits, ARRAY[root])) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) owner
    WHERE NOT snapshots.is_link(node.table_id)
      -- IS NOT TRUE keeps this a hash lookup. A join with an array could become a nested loop.
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE
      AND snapshots.may_see(owner.table_id, owner.data));
END $fn$;
