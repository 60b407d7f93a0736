-- Owned graphs with their edges, for the application to assemble. Nothing here takes a lock.

-- Each node with its edges to the children that the caller may see, or null if it has none.
-- The application reads an edge as [the child's table, its key, whether it holds the foreign key, the property].
CREATE FUNCTION snapshots.with_edges(nodes snapshots.node[], live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, edges jsonb) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE sees_all boolean := snapshots.sees_all();
BEGIN
  RETURN QUERY
    SELECT node.table_id, node.key, node.tick, (
      SELECT jsonb_agg(DISTINCT jsonb_build_array(
        child.table_id,
        child.key,
        child.held_by_owned,
        (SELECT ownership.property FROM snapshots.ownership ownership WHERE ownership.id = child.ownership)))
      FROM snapshots.children(revision.table_id, revision.data, live, cut) child
      WHERE sees_all OR snapshots.may_see(child.table_id, child.data))
    FROM unnest(nodes) node, snapshots.revision_at(node.table_id, node.key, node.tick) revision;
END $fn$;

-- What the caller may see of a record's owned graph at a point, with the edges. Fails if it is pruned there.
CREATE FUNCTION snapshots.graph_rows(of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits)
RETURNS TABLE (table_id integer, key text, tick bigint, edges jsonb) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  graph snapshots.node[] := snapshots.visible_graph(of_table, of_key, live, cut, limits);
BEGIN
  PERFORM snapshots.require_intact(of_table, of_key, graph, '{}', live, cut);
  RETURN QUERY SELECT * FROM snapshots.with_edges(graph, live, cut);
END $fn$;
