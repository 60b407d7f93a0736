-- Comparing a record's owned graph at two points. Nothing here takes a lock.

-- The columns that differ between two states of a record, by today's columns.
CREATE FUNCTION snapshots.changed_columns(of_table integer, one jsonb, other jsonb) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE content snapshots.content_table := snapshots.content(of_table);
BEGIN
  RETURN ARRAY(
    SELECT name
    FROM jsonb_object_keys((one || other) - content.uncompared) name
    WHERE (content.fill || one) ->> name IS DISTINCT FROM (content.fill || other) ->> name);
END $fn$;

-- The owners that a record names with foreign keys of its own, as a JSON array of subjects. Null if it names none
-- that the caller may see. An owner whose state at the point is pruned is named as it was last.
CREATE FUNCTION snapshots.holders(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_agg(snapshots.subject(parent.table_id, parent.key, parent.data) ORDER BY candidate.ownership)
    FROM snapshots.maybe_owners(of_table, of_data) candidate,
      snapshots.is_lost(candidate.table_id, candidate.key, live, cut) is_lost,
      snapshots.state(
        candidate.table_id, candidate.key, live AND NOT is_lost, CASE WHEN is_lost THEN @now@ ELSE cut END) parent
    WHERE candidate.held_by_owned
      AND (parent.alive OR is_lost)
      AND parent.data @> candidate.must
      AND snapshots.may_see(parent.table_id, parent.data));
END $fn$;

-- The records that joined a graph, as they were at the earlier point, with what they owned there. Losing any of that
-- is a change that comes with them. It keeps its plan under the settings of its caller.
CREATE FUNCTION snapshots.brought_along(
  earlier snapshots.node[], later snapshots.node[], from_live boolean, from_cut bigint, limits snapshots.limits)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN snapshots.visible_below(
    ARRAY(
      SELECT (before.table_id, before.key, before.tick)::snapshots.node
      FROM unnest(later) member, snapshots.state(member.table_id, member.key, from_live, from_cut) before
      WHERE before.alive
        AND ((member.table_id, member.key) IN (SELECT node.table_id, node.key FROM unnest(earlier) node)) IS NOT TRUE),
    from_live, from_cut, limits, earlier);
END $fn$;

-- A compared record at one of the two points, as the application reads it. It is inlined into its caller.
CREATE FUNCTION snapshots.compared_side(tick bigint, alive boolean, in_graph boolean, edges jsonb, holders jsonb)
RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT jsonb_build_object(
    'tick', tick::text,
    'exists', alive IS TRUE,
    'inGraph', in_graph,
    'edges', coalesce(edges, '[]'),
    'holders', holders)
$fn$;

-- Each record that is in the graph at either point or was brought along, with its state at both.
-- A state that the caller may not see is left out. With a locale, the records of other locales are marked.
CREATE FUNCTION snapshots.compare_graphs(
  of_table integer, of_key text, from_live boolean, from_cut bigint, to_live boolean, to_cut bigint,
  limits snapshots.limits, locale text)
RETURNS SETOF jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  sees_all boolean := snapshots.sees_all();
  earlier snapshots.node[];
  later snapshots.node[];
  brought snapshots.node[];
BEGIN
  PERFORM snapshots.require_current_log(ARRAY[of_table])
  WHERE (false, @now@) IN ((from_live, from_cut), (to_live, to_cut));
  PERFORM snapshots.require(of_table, of_key);

  earlier := snapshots.visible_graph(of_table, of_key, from_live, from_cut, limits);
  later := snapshots.visible_graph(of_table, of_key, to_live, to_cut, limits);
  brought := snapshots.brought_along(earlier, later, from_live, from_cut, limits);
  PERFORM snapshots.require_intact(of_table, of_key, earlier || brought, later, from_live, from_cut);
  PERFORM snapshots.require_intact(of_table, of_key, later, earlier || brought, to_live, to_cut);

  RETURN QUERY
    SELECT jsonb_build_object(
      'subject', snapshots.subject(member.table_id, member.key, coalesce(after.data, before.data)),
      'isLink', snapshots.is_link(member.table_id),
      'isOfOtherLocale', snapshots.is_of_other_locale(member.table_id, coalesce(after.data, before.data), locale),
      'columns', changed.columns,
      'ends', CASE
        WHEN snapshots.is_link(member.table_id)
          AND ((before.alive IS TRUE) <> (after.alive IS TRUE) OR changed.columns <> '{}')
        THEN snapshots.link_ends(member.table_id, coalesce(after.data, before.data)) END,
      'before', snapshots.compared_side(before.tick, before.alive,
        ((member.table_id, member.key) IN (SELECT node.table_id, node.key FROM unnest(earlier) node)) IS TRUE,
        from_node.edges,
        CASE WHEN changed.columns <> '{}' THEN snapshots.holders(member.table_id, before.data, from_live, from_cut) END
      ),
      'after', snapshots.compared_side(after.tick, after.alive,
        to_node.tick IS NOT NULL,
        to_node.edges,
        CASE WHEN changed.columns <> '{}' THEN snapshots.holders(member.table_id, after.data, to_live, to_cut) END
      ))
    FROM snapshots.with_edges(earlier || brought, from_live, from_cut) from_node
    FULL JOIN snapshots.with_edges(later, to_live, to_cut) to_node
      ON from_node.table_id = to_node.table_id AND from_node.key = to_node.key
    CROSS JOIN LATERAL (
      SELECT coalesce(from_node.table_id, to_node.table_id) AS table_id, coalesce(from_node.key, to_node.key) AS key
    ) member
    LEFT JOIN LATERAL snapshots.state(member.table_id, member.key, from_live, from_cut) before
      ON sees_all OR snapshots.may_see(before.table_id, before.data)
    LEFT JOIN LATERAL snapshots.state(member.table_id, member.key, to_live, to_cut) after
      ON sees_all OR snapshots.may_see(after.table_id, after.data)
    CROSS JOIN LATERAL (
      SELECT CASE WHEN before.alive AND after.alive AND before.tick <> after.tick
        THEN snapshots.visible_changes(member.table_id, before.data, after.data) ELSE '{}' END AS columns
      -- OFFSET 0 has the columns compared once for a record, not once for each use.
      OFFSET 0
    ) changed;
END $fn$;
