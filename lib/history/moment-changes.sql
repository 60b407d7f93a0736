-- What one moment of a timeline changed in a record's graph. Nothing here takes a lock.
-- Requires: moments.sql

-- Those of the nodes that are in a record's graph at a point. For a few, a walk up from each is the shorter way.
CREATE FUNCTION snapshots.nodes_in_graph(
  of_table integer, of_key text, nodes snapshots.node[], live boolean, cut bigint)
RETURNS SETOF snapshots.node LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  graph snapshots.node[];
BEGIN
  IF cardinality(nodes) > 20 THEN
    -- The timeline of a graph that is too large to publish can still be read.
    graph := snapshots.graph(of_table, of_key, live, cut, @no_limits@);
    RETURN QUERY
      SELECT node.*
      FROM unnest(nodes) node
      WHERE ((node.table_id, node.key) IN (SELECT member.table_id, member.key FROM unnest(graph) member)) IS TRUE;
    RETURN;
  END IF;

  RETURN QUERY
    SELECT node.*
    FROM unnest(nodes) node, snapshots.state(node.table_id, node.key, live, cut) at_point
    WHERE at_point.alive AND EXISTS (
      SELECT
      FROM unnest(snapshots.walk_up(
        ARRAY[(node.table_id, node.key, at_point.tick)::snapshots.node], live, cut, @no_limits@)) above
      WHERE above.table_id = of_table AND above.key = of_key);
END $fn$;

-- Those of the nodes that are in a record's graph at one of two cuts.
CREATE FUNCTION snapshots.nodes_inside(
  of_table integer, of_key text, nodes snapshots.node[], live boolean, from_cut bigint, to_cut bigint)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  inside snapshots.node[] := ARRAY(
    SELECT member FROM snapshots.nodes_in_graph(of_table, of_key, nodes, live, to_cut) member);
BEGIN
  -- What was deleted or has moved away is in the graph only at the first cut.
  RETURN inside || ARRAY(
    SELECT member
    FROM snapshots.nodes_in_graph(of_table, of_key,
      ARRAY(SELECT unnest(nodes) EXCEPT SELECT unnest(inside)), live, from_cut) member);
END $fn$;

-- The nodes of revisions that are given as JSON arrays of table, key and tick.
CREATE FUNCTION snapshots.nodes_from(revisions jsonb) RETURNS snapshots.node[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT ((node ->> 0)::integer, node ->> 1, (node ->> 2)::bigint)::snapshots.node
    FROM jsonb_array_elements(revisions) node)
$fn$;

-- As nodes_inside in the draft, with the revisions and the result in that form.
CREATE FUNCTION snapshots.revisions_inside(
  of_table integer, of_key text, revisions jsonb, from_cut bigint, to_cut bigint)
RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(jsonb_agg(jsonb_build_array(inside.table_id, inside.key, inside.tick::text)), '[]')
  FROM unnest(snapshots.nodes_inside(of_table, of_key, snapshots.nodes_from(revisions), false, from_cut, to_cut)) inside
$fn$;

-- Whether a record's graph can still be read at a point, as against pruned.
CREATE FUNCTION snapshots.is_graph_kept(of_table integer, of_key text, live boolean, cut bigint) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  IF NOT (SELECT CASE WHEN live THEN pruned_live ELSE pruned_draft END @> cut FROM snapshots.installation) THEN
    RETURN true;
  END IF;
  RETURN snapshots.require_intact(
    of_table, of_key, snapshots.graph(of_table, of_key, live, cut, @no_limits@), '{}', live, cut);
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  RETURN false;
END $fn$;

-- The changes that some revisions made to a record's graph between two cuts, on live or in the draft. The result has
-- the fields of a TimelineEntry that tell them, `toCut` and, unless that state is pruned, `fromCut`.
-- `order_columns` has, for each table's id, the columns that order a list.
CREATE FUNCTION snapshots.graph_changes(
  of_table integer, of_key text, nodes snapshots.node[], live boolean, from_cut bigint, to_cut bigint,
  order_columns jsonb, max_items integer)
RETURNS jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  sees_all boolean := snapshots.sees_all();
  inside snapshots.node[] := snapshots.nodes_inside(of_table, of_key, nodes, live, from_cut, to_cut);
BEGIN
  RETURN (
    WITH change AS MATERIALIZED (
      -- A state that only live has had is told by itself, and not by the draft's revision that it was made from.
      SELECT revision.table_id, revision.key, CASE WHEN later.tick < 0 THEN later.tick ELSE revision.tick END AS tick,
        CASE
          WHEN snapshots.is_link(node.table_id) THEN CASE WHEN later.alive THEN 'ADDED' ELSE 'REMOVED' END
          WHEN live THEN CASE WHEN later.alive THEN 'PUBLISHED' ELSE 'UNPUBLISHED' END
          WHEN NOT revision.alive THEN 'DELETED'
          WHEN snapshots.is_lost(node.table_id, node.key, false, from_cut) THEN revision.action
          WHEN earlier.alive THEN 'MODIFIED'
          WHEN earlier.tick IS NULL AND revision.action <> 'RESTORED' THEN 'CREATED'
          ELSE 'RESTORED'
        END AS action,
        CASE
          WHEN order_columns ? node.table_id::text AND earlier.alive AND later.alive
          THEN snapshots.changed_columns(node.table_id, earlier.data, later.data)
            <@ snapshots.texts(order_columns -> node.table_id::text)
          ELSE false
        END AS is_reordered
      -- One transaction may write a record several times.
      FROM (SELECT table_id, key, max(tick) AS tick FROM unnest(inside) GROUP BY table_id, key) node
      CROSS JOIN LATERAL snapshots.revision_at(node.table_id, node.key, node.tick) revision
      LEFT JOIN LATERAL snapshots.state(node.table_id, node.key, live, from_cut) earlier ON true
      LEFT JOIN LATERAL snapshots.state(node.table_id, node.key, live, to_cut) later ON true
      WHERE sees_all OR snapshots.may_see(revision.table_id, revision.data)
    )
    SELECT jsonb_build_object(
      'hasMoreChanges', count(*) FILTER (WHERE NOT change.is_reordered) > max_items,
      'reordered', count(*) FILTER (WHERE change.is_reordered),
      'exists', EXISTS (SELECT FROM snapshots.state(of_table, of_key, live, to_cut) own WHERE own.alive),
      'fromCut', CASE WHEN snapshots.is_graph_kept(of_table, of_key, live, from_cut) THEN from_cut::text END,
      'toCut', to_cut::text,
      'isPruned', NOT snapshots.is_graph_kept(of_table, of_key, live, to_cut),
      'changes', ARRAY(
        SELECT jsonb_build_object(
          'subject', CASE
            WHEN snapshots.is_link(revision.table_id) THEN snapshots.link_ends(revision.table_id, revision.data) -> 1
            ELSE snapshots.subject(revision.table_id, revision.key, revision.data) END,
          'action', listed.action,
          'author', revision.author)
        FROM (
          SELECT *
          FROM change
          WHERE NOT change.is_reordered
          ORDER BY (change.table_id, change.key) <> (of_table, of_key), snapshots.is_link(change.table_id), change.tick
          LIMIT max_items
        ) listed,
        snapshots.revision_at(listed.table_id, listed.key, listed.tick) revision))
    FROM change);
END $fn$;

-- The revisions that are a snapshot's own work: for each record its last one, with the seq and the time of its first.
-- It is inlined into its caller.
CREATE FUNCTION snapshots.work_of(snapshot snapshots.snapshot)
RETURNS TABLE (node snapshots.node, first_seq bigint, first_at timestamptz) LANGUAGE sql STABLE AS $fn$
  SELECT (item.table_id, item.key, own.last_tick)::snapshots.node, own.first_seq, own.first_at
  FROM snapshots.snapshot_item item,
    LATERAL (
      SELECT max(revision.tick) AS last_tick, min(sealed.seq) AS first_seq, min(sealed.committed_at) AS first_at
      FROM snapshots.revision revision,
        LATERAL (SELECT * FROM snapshots.commit WHERE commit.id = revision.commit_id LIMIT 1) sealed
      WHERE revision.table_id = item.table_id AND revision.key = item.key
        AND revision.tick <= item.tick
        AND revision.tick > coalesce((
          SELECT max(earlier.tick)
          FROM snapshots.snapshot_item earlier
          WHERE earlier.table_id = item.table_id AND earlier.key = item.key
            AND earlier.covers
            AND earlier.tick < item.tick), 0)
        AND snapshots.is_work_of(revision, sealed.committed_at, snapshot)
    ) own
  WHERE item.snapshot_id = snapshot.id
    AND item.covers
    AND own.last_tick IS NOT NULL
$fn$;

-- Whether a record's graph was the same on live and in the draft at a cut. False too if it is large, as that is slow.
CREATE FUNCTION snapshots.was_all_live(of_table integer, of_key text, cut bigint) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  small constant snapshots.limits := ROW(200, 200);
  on_live snapshots.node[];
  in_draft snapshots.node[];
BEGIN
  on_live := snapshots.graph(of_table, of_key, true, cut, small);
  in_draft := snapshots.graph(of_table, of_key, false, cut, small);
  RETURN on_live @> in_draft AND in_draft @> on_live;
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  RETURN false;
END $fn$;

-- As graph_changes, for a snapshot. It adds the snapshot, the action's first and last time, and `isSnapshotPoint`:
-- whether the snapshot's own point, which is in the draft, shows what the action left.
CREATE FUNCTION snapshots.snapshot_graph_changes(
  of_table integer, of_key text, of_snapshot bigint, order_columns jsonb, max_items integer)
RETURNS jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  snapshot snapshots.snapshot;
  on_live boolean;
  sealed snapshots.commit;
  nodes snapshots.node[];
  from_cut bigint;
  from_time timestamptz;
BEGIN
  SELECT * INTO snapshot FROM snapshots.snapshot stored WHERE stored.id = of_snapshot;
  on_live := snapshot.publication IS NOT NULL;

  -- The event of a publish may come in a later transaction than the publish.
  SELECT * INTO sealed
  FROM snapshots.commit
  WHERE commit.id = coalesce(
    (SELECT made.commit_id FROM snapshots.publication made WHERE made.tick = snapshot.publication AND made.tick > 0
      LIMIT 1),
    snapshot.commit_id);

  IF on_live THEN
    -- The target of a changed link has an item too. It is listed by its link.
    nodes := ARRAY(
      SELECT (item.table_id, item.key, item.tick)::snapshots.node
      FROM snapshots.snapshot_item item
      WHERE item.snapshot_id = of_snapshot
        AND (item.action IN ('PUBLISHED', 'UNPUBLISHED') OR snapshots.is_link(item.table_id))
        -- The record that the publish was called on has an item even if only something below it changed.
        AND EXISTS (
          SELECT FROM snapshots.publication made
          WHERE (made.table_id, made.key, made.tick) = (item.table_id, item.key, snapshot.publication)
            AND made.changed));
  ELSE
    SELECT coalesce(array_agg(own.node), '{}'), min(own.first_seq) - 1, min(own.first_at)
    INTO nodes, from_cut, from_time
    FROM snapshots.work_of(snapshot) own;
  END IF;
  from_cut := coalesce(from_cut, sealed.seq - 1);

  RETURN snapshots.graph_changes(of_table, of_key, nodes, on_live, from_cut, sealed.seq, order_columns, max_items)
    || jsonb_build_object(
      'snapshot', snapshots.snapshot_json(of_snapshot, 0),
      'firstAt', coalesce(from_time, sealed.committed_at),
      'lastAt', sealed.committed_at,
      'isSnapshotPoint', CASE
        WHEN NOT on_live THEN true
        ELSE sealed.id = snapshot.commit_id AND snapshots.was_all_live(of_table, of_key, sealed.seq) END);
END $fn$;
