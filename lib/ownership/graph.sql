-- Owned graphs with their edges, for the application to assemble.

CREATE FUNCTION snapshots.with_edges(nodes snapshots.node[], live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, edges jsonb) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE sees_all boolean := snapshots.sees_all();
BEGIN
  RETURN QUERY
    SELECT n.table_id, n.key, n.tick, (
      SELECT jsonb_agg(DISTINCT jsonb_build_array(c.table_id, c.key, c.held_by_owned,
        (SELECT o.property FROM snapshots.ownership o WHERE o.id = c.ownership)))
      FROM snapshots.children(r.table_id, r.data, live, cut) c WHERE sees_all OR snapshots.may_see(c.table_id, c.data))
    FROM unnest(nodes) n, snapshots.revision_at(n.table_id, n.key, n.tick) r;
END $fn$;

CREATE FUNCTION snapshots.graph_rows(of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits)
RETURNS TABLE (table_id integer, key text, tick bigint, edges jsonb) LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.with_edges(snapshots.visible_graph(of_table, of_key, live, cut, limits), live, cut)
  WHERE snapshots.readable(live, cut)
$fn$;

-- The owner that a record names with a foreign key of its own.
CREATE FUNCTION snapshots.holder(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (SELECT jsonb_agg(snapshots.subject(p.table_id, p.key, p.data) ORDER BY p.ownership)
    FROM snapshots.parents(of_table, of_data, live, cut) p WHERE p.held_by_owned AND snapshots.may_see(p.table_id, p.data));
END $fn$;

CREATE FUNCTION snapshots.changed_columns(of_table integer, one jsonb, other jsonb) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE t snapshots.content_table := snapshots.content(of_table);
BEGIN
  RETURN ARRAY(SELECT name FROM jsonb_object_keys((one || other) - t.uncompared) name
    WHERE (t.fill || one) ->> name IS DISTINCT FROM (t.fill || other) ->> name);
END $fn$;

-- Each record that is in the graph at either point, with its state at both. A record that joined the graph brings
-- along what it owned before, since losing any of that is a change that comes with it.
CREATE FUNCTION snapshots.compare_graphs(of_table integer, of_key text, from_live boolean, from_cut bigint,
  to_live boolean, to_cut bigint, limits snapshots.limits) RETURNS SETOF jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE earlier snapshots.node[]; later snapshots.node[]; brought snapshots.node[];
  sees_all boolean := snapshots.sees_all();
BEGIN
  PERFORM snapshots.require(of_table, of_key), snapshots.readable(from_live, from_cut), snapshots.readable(to_live, to_cut);
  earlier := snapshots.visible_graph(of_table, of_key, from_live, from_cut, limits);
  later := snapshots.visible_graph(of_table, of_key, to_live, to_cut, limits);
  brought := snapshots.visible_below(ARRAY(
    SELECT (s.table_id, s.key, s.tick)::snapshots.node FROM unnest(later) n, snapshots.state(n.table_id, n.key, from_live, from_cut) s
    WHERE s.alive AND NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(earlier) a)) IS TRUE), from_live, from_cut, limits, earlier);
  RETURN QUERY
    SELECT jsonb_build_object('subject', snapshots.subject(g.table_id, g.key, coalesce(b.data, a.data)),
      'isLink', snapshots.is_link(g.table_id), 'columns', changed.columns,
      'ends', CASE WHEN snapshots.is_link(g.table_id) AND (a.alive IS TRUE) <> (b.alive IS TRUE)
        THEN snapshots.link_ends(g.table_id, coalesce(b.data, a.data)) END,
      'before', jsonb_build_object('tick', a.tick::text, 'exists', a.alive IS TRUE, 'inGraph', ((g.table_id, g.key) IN (SELECT a.table_id, a.key FROM unnest(earlier) a)) IS TRUE,
        'edges', coalesce(x.edges, '[]'), 'holders',
        CASE WHEN changed.columns <> '{}' THEN snapshots.holder(g.table_id, a.data, from_live, from_cut) END),
      'after', jsonb_build_object('tick', b.tick::text, 'exists', b.alive IS TRUE, 'inGraph', y.tick IS NOT NULL,
        'edges', coalesce(y.edges, '[]'), 'holders',
        CASE WHEN changed.columns <> '{}' THEN snapshots.holder(g.table_id, b.data, to_live, to_cut) END))
    FROM snapshots.with_edges(earlier || brought, from_live, from_cut) x
    FULL JOIN snapshots.with_edges(later, to_live, to_cut) y ON x.table_id = y.table_id AND x.key = y.key
    CROSS JOIN LATERAL (SELECT coalesce(x.table_id, y.table_id) AS table_id, coalesce(x.key, y.key) AS key) g
    LEFT JOIN LATERAL snapshots.state(g.table_id, g.key, from_live, from_cut) a ON sees_all OR snapshots.may_see(a.table_id, a.data)
    LEFT JOIN LATERAL snapshots.state(g.table_id, g.key, to_live, to_cut) b ON sees_all OR snapshots.may_see(b.table_id, b.data)
    CROSS JOIN LATERAL (SELECT CASE WHEN a.alive AND b.alive AND a.tick <> b.tick
      THEN snapshots.visible_changes(g.table_id, a.data, b.data) ELSE '{}' END AS columns OFFSET 0) changed;
END $fn$;
