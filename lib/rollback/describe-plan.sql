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
