-- Cycles in trees. Each record can be right by itself, and still be its own ancestor among records of another time.

-- A FROM item with the nodes that no top is above: those on a cycle, and those below one. One walk down from the tops
-- finds them, where a walk up from every node would take a minute in a deep tree.
CREATE FUNCTION snapshots.unrooted_sql(tree snapshots.tree, nodes text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    WITH RECURSIVE edge AS MATERIALIZED (
      SELECT child."$key" AS child_key, parent."$key" AS parent_key
      FROM {nodes} child LEFT JOIN {nodes} parent ON {is_child}
    ), rooted AS (
      SELECT child_key FROM edge WHERE parent_key IS NULL
      UNION
      SELECT edge.child_key FROM rooted JOIN edge ON edge.parent_key = rooted.child_key
    ), unrooted AS MATERIALIZED (
      SELECT node.* FROM {nodes} node
      WHERE node."$key" IN (SELECT child_key FROM edge EXCEPT SELECT child_key FROM rooted)
    )
    SELECT * FROM unrooted
  )$sql$, jsonb_build_object('nodes', nodes, 'is_child', snapshots.is_child_sql(tree)))
$fn$;

-- The cycles, on live or else in the draft, that pass through the sampled nodes. With null, all. Each is the keys of
-- its members from child to parent, and comes once. For the stand-in, see keyed_rows_sql.
CREATE FUNCTION snapshots.cycles_of(tree snapshots.tree, on_live boolean, samples jsonb[], stand_in text DEFAULT NULL)
RETURNS SETOF text[] LANGUAGE plpgsql SET enable_seqscan = on @text_settings@ AS $fn$
DECLARE
  nodes text := snapshots.nodes_sql(tree, on_live, stand_in);
BEGIN
  RETURN QUERY EXECUTE snapshots.render($sql$
    SELECT DISTINCT ON (walk.lowest_key) walk.members COLLATE "default"
    FROM {starts} node, LATERAL (
      SELECT array_agg(ancestor."$key" ORDER BY ancestor."$height") FILTER (WHERE NOT ancestor."$is_repeat") AS members,
        min(ancestor."$key") AS lowest_key
      FROM {line} ancestor
      HAVING bool_or(ancestor."$is_repeat" AND ancestor."$key" = node."$key")
    ) walk
  $sql$, jsonb_build_object(
    'starts', CASE
      WHEN samples IS NULL THEN snapshots.unrooted_sql(tree, nodes)
      ELSE format('(SELECT node.* FROM %s sample JOIN %s node ON %s)',
        snapshots.samples_sql(tree.table_id, tree.key_columns),
        nodes,
        snapshots.same_node_sql(tree, 'node', 'sample')) END,
    'line', snapshots.line_sql(tree, nodes, 'node')))
  USING samples;
END $fn$;

-- Whether the members of a cycle, on live or else in the draft, have the same parents at another point.
CREATE FUNCTION snapshots.is_cycle_at(
  tree snapshots.tree, on_live boolean, members text[], other_live boolean, other_cut bigint, cut bigint DEFAULT NULL)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT bool_and(
    snapshots.sample_of(here, tree.parent_columns) IS NOT DISTINCT FROM snapshots.sample_of(there, tree.parent_columns))
  FROM unnest(members) member
  CROSS JOIN snapshots.state(tree.table_id, member, on_live, coalesce(cut, @now@)) here
  LEFT JOIN LATERAL snapshots.state(tree.table_id, member, other_live, other_cut) there ON there.present
$fn$;

-- Fails if changes that were just written have made a cycle. They were taken from the "source" point.
-- A plain relation may be meant to have cycles, so one that the source has too is let through. With copies_source, that
-- holds for a declared tree as well. With a cut, the changes are in that overlay of live.
CREATE FUNCTION snapshots.refuse_cycles(
  content snapshots.content_table, changes snapshots.row_change[], on_live boolean,
  source_live boolean, source_cut bigint, copies_source boolean DEFAULT false, cut bigint DEFAULT NULL)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  tree snapshots.tree;
  moved jsonb[];
  members text[];
  is_in_source boolean;
BEGIN
  FOR tree IN SELECT * FROM snapshots.trees_of(content) LOOP
    moved := snapshots.moved_nodes(tree, changes);
    CONTINUE WHEN moved = '{}';

    FOR members IN SELECT * FROM snapshots.cycles_of(tree, on_live, moved, snapshots.stand_in_at(content.id, cut)) LOOP
      is_in_source := snapshots.is_cycle_at(tree, on_live, members, source_live, source_cut, cut);
      CONTINUE WHEN is_in_source AND (copies_source OR NOT tree.is_declared);

      PERFORM snapshots.fail(
        CASE WHEN on_live THEN 'PUBLISH_BLOCKED' ELSE 'ROLLBACK_BLOCKED' END,
        snapshots.render('{place} these records would form a cycle by {columns}, and be lost from their tree: '
          '{members}. {way_out}', jsonb_build_object(
          'place', CASE
            WHEN snapshots.is_patch(cut) THEN 'In this release' WHEN on_live THEN 'On live' ELSE 'In the draft' END,
          'columns', array_to_string(tree.parent_columns, ', '),
          'members', snapshots.first_few(
            ARRAY(SELECT snapshots.named(tree.table_id, member) FROM unnest(members) member), ', '),
          'way_out', CASE
            WHEN snapshots.is_patch(cut) THEN 'Give them all in "with".'
            WHEN is_in_source AND source_cut = @now@ AND on_live THEN 'Give one of them another parent first.'
            WHEN is_in_source THEN 'They formed it at that point too, so choose another.'
            WHEN on_live THEN 'Publish them together.'
            ELSE 'Roll back a record that owns them all, or move the others out of the way first.' END)),
        snapshots.about_records(array_fill(tree.table_id, ARRAY[cardinality(members)]), members));
    END LOOP;
  END LOOP;
END $fn$;
