-- Comparing a record's owned graph in the draft with live. Status, etags and publishing all begin here.
-- These functions read only the log, and take no lock.

-- One record or link of the graph.
CREATE TYPE snapshots.comparison AS (
  table_id integer,
  key text COLLATE "C",
  -- Its latest revision.
  draft_tick bigint,
  -- Its revision on live. Null if it is not live.
  live_tick bigint,
  -- False if the draft has deleted it.
  alive boolean,
  -- Whether a publish has to change it on live.
  differs boolean,
  -- On live the record hangs from the graph by its own foreign key, and the draft has deleted or detached it.
  left_graph boolean
);

-- The draft graph, and without a tick the records that once hung from it by their own foreign key.
-- Defines: snapshots.walk_draft
SELECT snapshots.define_walk('walk_draft', $sql$
  SELECT head.table_id, head.key,
    CASE WHEN head.alive AND head.data @> candidate.must THEN head.tick END AS tick,
    head.data
  FROM snapshots.maybe_owned(revision.table_id, revision.data) candidate,
    snapshots.head(candidate.table_id, candidate.key) head
$sql$);

-- A row for each record of the draft graph, and for each that has left it. The graph of a deleted record is
-- that record alone. `root` is the record's latest revision.
CREATE FUNCTION snapshots.compare_with_live(root snapshots.revision, limits snapshots.limits)
RETURNS SETOF snapshots.comparison LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  graph snapshots.node[] := ARRAY[(root.table_id, root.key, root.tick)::snapshots.node];
  former_members snapshots.node[];
BEGIN
  IF root.alive THEN
    SELECT array_agg(node) FILTER (WHERE node.tick IS NOT NULL),
      array_agg(node) FILTER (WHERE node.tick IS NULL)
    INTO graph, former_members
    FROM unnest(snapshots.walk_draft(graph, false, @now@, limits)) node;
  END IF;

  RETURN QUERY SELECT * FROM snapshots.compare_members(graph, root.alive);
  IF former_members IS NOT NULL THEN
    RETURN QUERY SELECT * FROM snapshots.compare_cut_records(former_members, graph);
  END IF;
END $fn$;

-- The rows for the records of a draft graph. It is inlined into its caller.
CREATE FUNCTION snapshots.compare_members(graph snapshots.node[], root_is_alive boolean)
RETURNS SETOF snapshots.comparison LANGUAGE sql STABLE AS $fn$
  SELECT member.table_id, member.key, member.draft_tick, member.live_tick,
    root_is_alive AS alive,
    CASE
      WHEN NOT root_is_alive THEN member.live_tick IS NOT NULL
      WHEN member.live_tick IS NULL THEN true
      WHEN member.live_tick = member.draft_tick THEN false
      -- An edit that was undone by hand leaves a new revision with the old content.
      ELSE NOT snapshots.same_ticks(member.table_id, member.key, member.draft_tick, member.live_tick)
    END AS differs,
    false AS left_graph
  FROM (
    SELECT node.table_id, node.key, node.tick AS draft_tick,
      CASE
        WHEN snapshots.is_staged(node.table_id) THEN (
          SELECT latest.revision FROM snapshots.last_publication(node.table_id, node.key) latest)
        -- A record that is not staged is live as it is in the draft.
        WHEN root_is_alive THEN node.tick
      END AS live_tick
    FROM unnest(graph) node
    -- OFFSET 0 has live_tick looked up once for a record, not once for each use above.
    OFFSET 0) member
$fn$;

-- The rows for those former members of a graph that still hang from it on live. One that moved to another owner is
-- that owner's affair. It is inlined into its caller.
CREATE FUNCTION snapshots.compare_cut_records(former_members snapshots.node[], graph snapshots.node[])
RETURNS SETOF snapshots.comparison LANGUAGE sql STABLE AS $fn$
  SELECT drafted.table_id, drafted.key, drafted.tick AS draft_tick, on_live.tick AS live_tick, drafted.alive,
    true AS differs,
    true AS left_graph
  FROM unnest(former_members) node,
    snapshots.state(node.table_id, node.key, true, @now@) on_live,
    snapshots.head(on_live.table_id, on_live.key) drafted
  -- The CASE calls has_moved only for the records that pass the other tests.
  WHERE CASE
    WHEN on_live.alive
      AND ((on_live.table_id, on_live.key) IN (SELECT member.table_id, member.key FROM unnest(graph) member))
        IS NOT TRUE
      AND EXISTS (
        SELECT FROM snapshots.maybe_owners(on_live.table_id, on_live.data) candidate,
          snapshots.head(candidate.table_id, candidate.key) owner
        WHERE candidate.held_by_owned
          AND owner.data @> candidate.must
          AND ((owner.table_id, owner.key) IN (SELECT member.table_id, member.key FROM unnest(graph) member)) IS TRUE)
    THEN NOT snapshots.has_moved(on_live.table_id, on_live.key, on_live.data)
  END
$fn$;

-- Whether two revisions of a record hold the same content.
CREATE FUNCTION snapshots.same_ticks(of_table integer, of_key text, one_tick bigint, other_tick bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT snapshots.same(of_table, one.data, other.data)
    FROM snapshots.revision_at(of_table, of_key, one_tick) one,
      snapshots.revision_at(of_table, of_key, other_tick) other);
END $fn$;
