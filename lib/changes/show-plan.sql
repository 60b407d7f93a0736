-- A plan as people and listeners see it. It reads live as it is before the plan, and takes no lock.
-- Requires: plan.sql

-- The changes that the caller may see, each as its subject and its action, in the given order. A link is told as its
-- target. In the plan of an undo it also has its first end, as `owner`.
CREATE FUNCTION snapshots.describe_changes(changes snapshots.node[], plan snapshots.live_plan)
RETURNS TABLE (item jsonb, is_link boolean) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  actions text[] := ARRAY(SELECT DISTINCT choice.action FROM unnest(plan.choices) choice);
  -- The parts of a chosen record that leaves live go with it, though they may still be in the draft.
  takes_off boolean := 'unpublish' = ANY (actions) OR EXISTS (
    SELECT
    FROM unnest(changes) change
    JOIN unnest(plan.choices) choice USING (table_id, key)
    WHERE change.tick IS NULL);
BEGIN
  RETURN QUERY
    SELECT subject || jsonb_build_object('action', CASE
        WHEN snapshots.is_link(change.table_id) THEN CASE WHEN change.tick IS NULL THEN 'REMOVED' ELSE 'ADDED' END
        WHEN change.tick IS NOT NULL AND latest.revision IS NOT NULL THEN 'MODIFIED'
        WHEN change.tick IS NOT NULL THEN CASE WHEN actions = '{}' THEN 'RESTORED' ELSE 'CREATED' END
        WHEN actions = '{unpublish}' THEN 'UNPUBLISHED'
        WHEN NOT EXISTS (
          SELECT FROM snapshots.state(change.table_id, change.key, plan.source_live, plan.source_cut) WHERE alive)
          THEN 'DELETED'
        WHEN takes_off THEN 'UNPUBLISHED'
        ELSE 'REMOVED' END)
      || CASE WHEN actions = '{}' AND NOT plan.is_whole_point AND snapshots.is_link(change.table_id)
        THEN jsonb_build_object('owner', snapshots.link_ends(change.table_id, (
          SELECT link.data
          FROM snapshots.revision_at(change.table_id, change.key, coalesce(change.tick, latest.revision)) link)) -> 0)
        ELSE '{}' END,
      snapshots.is_link(change.table_id)
    FROM unnest(changes) WITH ORDINALITY change
    LEFT JOIN LATERAL snapshots.last_publication(change.table_id, change.key) latest ON true
    CROSS JOIN snapshots.shown_subject(change.table_id, change.key, coalesce(change.tick, latest.revision)) subject
    WHERE NOT subject ? 'hidden'
    ORDER BY change.ordinality;
END $fn$;

-- The owners above some nodes in the draft, reached without passing a root, that are not among those inside. It lists
-- only those that the caller may see: the first max_items, or with null all.
CREATE FUNCTION snapshots.other_owners(
  nodes snapshots.node[], roots snapshots.node[], inside snapshots.node[], limits snapshots.limits,
  max_items integer DEFAULT NULL
) RETURNS jsonb[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  starts snapshots.node[] := ARRAY(
    SELECT node
    FROM unnest(nodes) node
    WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(roots))) IS NOT TRUE);
BEGIN
  IF starts = '{}' THEN RETURN '{}'::jsonb[]; END IF;
  RETURN ARRAY(
    SELECT snapshots.subject(owner.table_id, owner.key, owner.data)
    FROM unnest(snapshots.walk_up(starts, false, @now@, limits, roots)) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) owner
    WHERE NOT snapshots.is_link(node.table_id)
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE
      AND snapshots.may_see(owner.table_id, owner.data)
    ORDER BY owner.table_id, owner.key
    LIMIT max_items);
END $fn$;

-- { changes, changeCount, otherOwners, conflicts }, each list with its first items. A null max_changes lists all.
CREATE FUNCTION snapshots.describe_live_plan(plan snapshots.live_plan, max_changes integer, max_items integer)
RETURNS jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  -- The chosen records come first, and links last.
  first_changes snapshots.node[] := ARRAY(
    SELECT change
    FROM unnest(plan.changes) change
    ORDER BY ((change.table_id, change.key) IN (SELECT table_id, key FROM unnest(plan.choices))) IS NOT TRUE,
      snapshots.is_link(change.table_id), change.table_id, length(change.key), change.key
    LIMIT max_changes);
  -- The revision on live leads to the owner that a record has left. One that was never live shows under no other owner.
  edited snapshots.node[] := ARRAY(
    SELECT (change.table_id, change.key, side.tick)::snapshots.node
    FROM unnest(plan.changes) change,
      snapshots.last_publication(change.table_id, change.key) latest,
      unnest(ARRAY[change.tick, latest.revision]) side(tick)
    WHERE NOT plan.is_whole_point AND change.tick IS NOT NULL AND side.tick IS NOT NULL);
  roots snapshots.node[] := ARRAY(SELECT (table_id, key, NULL)::snapshots.node FROM unnest(plan.choices));
BEGIN
  RETURN jsonb_build_object(
    'changes', ARRAY(SELECT item FROM snapshots.describe_changes(first_changes, plan)),
    'changeCount', cardinality(plan.changes),
    'otherOwners', snapshots.other_owners(edited, roots, plan.members, @no_limits@, max_items),
    -- Embargoes come first, so that a list which is cut short still tells that there is one.
    'conflicts',
      (plan.embargoes || snapshots.describe_conflicts(plan.choices, plan.conflicts, max_items))[:max_items]);
END $fn$;

-- For a plan that has no choices: the records at the top of all that it changes, on live or at its source. Each is
-- { table, key, isLeaving }. If ownership only runs in circles, all on the way count.
CREATE FUNCTION snapshots.tops_of(plan snapshots.live_plan) RETURNS jsonb[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    WITH side(live, cut) AS (VALUES (true, @now@), (plan.source_live, plan.source_cut)),
    reached AS (
      SELECT node.table_id, node.key,
        bool_or(NOT EXISTS (SELECT FROM snapshots.parents(own.table_id, own.data, side.live, side.cut))) AS is_top
      FROM side,
        unnest(snapshots.walk_up(ARRAY(
          SELECT (there.table_id, there.key, there.tick)::snapshots.node
          FROM unnest(plan.changes) change, snapshots.state(change.table_id, change.key, side.live, side.cut) there
          WHERE there.alive), side.live, side.cut, @no_limits@)) node,
        snapshots.revision_at(node.table_id, node.key, node.tick) own
      WHERE NOT snapshots.is_link(node.table_id)
      GROUP BY node.table_id, node.key
    )
    SELECT jsonb_build_object('table', reached.table_id, 'key', reached.key, 'isLeaving',
      ((reached.table_id, reached.key) IN (SELECT table_id, key FROM unnest(plan.changes) WHERE tick IS NULL)) IS TRUE)
    FROM reached
    WHERE reached.is_top OR NOT EXISTS (SELECT FROM reached WHERE is_top)
    ORDER BY reached.table_id, reached.key);
END $fn$;

-- What a plan with no choices stands for: { tops, cut, at }, with the cut and the time of its source. Else null.
CREATE FUNCTION snapshots.describe_unchosen(plan snapshots.live_plan) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF plan.choices IS NOT NULL THEN RETURN NULL; END IF;
  RETURN jsonb_build_object(
    'tops', snapshots.tops_of(plan), 'cut', plan.source_cut::text, 'at', snapshots.time_of_cut(plan.source_cut));
END $fn$;
