-- Working out what a publish or an unpublish has to change. Nothing here writes or locks. The functions are steps of
-- `publish`, in publish.sql, and keep their plans under its settings.

-- A row of compare_with_live, with the place of the root in whose graph it was found. A shared record has one for
-- each of its roots.
CREATE TYPE snapshots.rooted_comparison AS (
  root bigint,
  table_id integer,
  key text COLLATE "C",
  draft_tick bigint,
  live_tick bigint,
  alive boolean,
  differs boolean,
  left_graph boolean
);

CREATE TYPE snapshots.publish_plan AS (
  -- The revisions to put live, and without a tick the records to take off. Null if there is nothing to do.
  changes snapshots.node[],
  -- The revisions that are live now and that those changes replace.
  replaced snapshots.node[],
  -- The records of the graphs that are published, changed or not. They will be live whatever else goes.
  staying snapshots.node[],
  -- The places of the roots whose graphs change.
  changed_roots bigint[]
);

-- Compares the graphs of all roots with live. It is one statement, so it sees the draft as of one moment.
CREATE FUNCTION snapshots.compare_roots(tables integer[], keys text[], limits snapshots.limits)
RETURNS snapshots.rooted_comparison[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT ROW(root.place, member.*)::snapshots.rooted_comparison
    FROM unnest(tables, keys) WITH ORDINALITY root(table_id, key, place),
      snapshots.compare_with_live(root.table_id, root.key, limits) member);
END $fn$;

-- A publish changes each record that differs: its latest revision goes live or, if it is deleted, it goes off live.
CREATE FUNCTION snapshots.plan_publish(compared snapshots.rooted_comparison[]) RETURNS snapshots.publish_plan
LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  plan snapshots.publish_plan;
BEGIN
  SELECT
    array_agg((member.table_id, member.key, CASE WHEN member.alive THEN member.draft_tick END)::snapshots.node),
    array_agg((member.table_id, member.key, member.live_tick)::snapshots.node)
      FILTER (WHERE member.live_tick IS NOT NULL),
    array_agg(DISTINCT member.root)
  INTO plan.changes, plan.replaced, plan.changed_roots
  FROM unnest(compared) member
  WHERE member.differs;

  plan.staying := ARRAY(
    SELECT (member.table_id, member.key, NULL)::snapshots.node
    FROM unnest(compared) member
    WHERE member.alive AND NOT member.left_graph);
  RETURN plan;
END $fn$;

-- An unpublish takes off each root that is live, whoever owns it. Nothing is sure to stay, so possible_orphans will
-- find all that the roots own on live.
CREATE FUNCTION snapshots.plan_unpublish(compared snapshots.rooted_comparison[], tables integer[], keys text[])
RETURNS snapshots.publish_plan LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  plan snapshots.publish_plan;
BEGIN
  SELECT
    array_agg((member.table_id, member.key, NULL)::snapshots.node),
    array_agg((member.table_id, member.key, member.live_tick)::snapshots.node),
    array_agg(member.root)
  INTO plan.changes, plan.replaced, plan.changed_roots
  FROM unnest(compared) member
  WHERE member.table_id = tables[member.root] AND member.key = keys[member.root]
    AND member.live_tick IS NOT NULL;
  RETURN plan;
END $fn$;

-- The records that may lose their last owner by the plan: the replaced ones and what they own on live, without those
-- that stay. It reads live as it is before the plan is carried out, and needs the lock on live. Another point
-- may be given in its place.
--
-- IS NOT TRUE keeps each IN a hash lookup, where a join could become a nested loop, because the planner takes every
-- array for a small one.
CREATE FUNCTION snapshots.possible_orphans(
  plan snapshots.publish_plan, limits snapshots.limits, live boolean DEFAULT true, cut bigint DEFAULT @now@
) RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  starts snapshots.node[];
BEGIN
  -- A record that stays and can own nothing leads to no orphan, so editing such records costs no walk.
  starts := ARRAY(
    SELECT node
    FROM unnest(plan.replaced) node
    WHERE snapshots.is_owner(node.table_id)
      OR ((node.table_id, node.key) IN (SELECT kept.table_id, kept.key FROM unnest(plan.staying) kept)) IS NOT TRUE);
  IF starts = '{}' THEN RETURN starts; END IF;

  RETURN ARRAY(
    SELECT node
    FROM unnest(snapshots.walk_down(starts, live, cut, limits, plan.staying)) node
    WHERE ((node.table_id, node.key) IN (SELECT kept.table_id, kept.key FROM unnest(plan.staying) kept)) IS NOT TRUE);
END $fn$;
