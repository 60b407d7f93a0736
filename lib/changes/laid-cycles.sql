-- Cycles in a point that has choices laid over it, and is not written to live: a preview or a patched release.
-- A reader who follows the parents there would never come to an end. Nothing here writes or locks.
-- Requires: compare-choice.sql

-- The nodes that are laid over a point, each with the revision that it replaces.
CREATE FUNCTION snapshots.laid_changes(laid snapshots.node[], laying snapshots.laying) RETURNS snapshots.row_change[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (node.table_id, node.key, below.tick, node.tick)::snapshots.row_change
    FROM unnest(laid) node
    LEFT JOIN LATERAL snapshots.state(node.table_id, node.key, laying.base_live, laying.base_cut) below ON true);
END $fn$;

-- Whether the members of a cycle have the same parents at the source of a choice.
CREATE FUNCTION snapshots.is_cycle_of_choice(
  tree snapshots.tree, members text[], changes snapshots.row_change[], laying snapshots.laying, choice snapshots.chosen
) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT bool_and(
    snapshots.sample_of(here, tree.parent_columns) IS NOT DISTINCT FROM snapshots.sample_of(there, tree.parent_columns))
  FROM unnest(members) member
  LEFT JOIN unnest(changes) change ON (change.table_id, change.key) = (tree.table_id, member)
  LEFT JOIN LATERAL snapshots.state(tree.table_id, member, laying.base_live, laying.base_cut) below ON true
  CROSS JOIN snapshots.revision_at(tree.table_id, member, coalesce(change.later_tick, below.tick)) here
  LEFT JOIN LATERAL snapshots.state(tree.table_id, member, choice.live, choice.cut) there ON there.present
$fn$;

-- Fails if the changes make a cycle in a table, whose rows after them are in the FROM item "stand_in". A plain relation
-- may keep a cycle that a source has too. The message has no titles, since a visitor with a preview link can get it.
CREATE FUNCTION snapshots.refuse_laid_cycles(
  content snapshots.content_table, changes snapshots.row_change[], laying snapshots.laying, choices snapshots.chosen[],
  stand_in text, way_out text
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  tree snapshots.tree;
  moved jsonb[];
BEGIN
  FOR tree IN SELECT * FROM snapshots.trees_of(content) LOOP
    moved := snapshots.moved_nodes(tree, changes);
    CONTINUE WHEN moved = '{}';

    PERFORM snapshots.fail('PUBLISH_BLOCKED',
      format('These records would form a cycle by %s, and be lost from their tree: %s. %s',
        array_to_string(tree.parent_columns, ', '),
        snapshots.first_few(ARRAY(SELECT snapshots.label(content.id, member) FROM unnest(members) member), ', '),
        way_out),
      snapshots.about_records(array_fill(content.id, ARRAY[cardinality(members)]), members))
    FROM snapshots.cycles_of(tree, true, moved, stand_in) members
    WHERE tree.is_declared OR NOT EXISTS (
      SELECT FROM unnest(choices) choice WHERE snapshots.is_cycle_of_choice(tree, members, changes, laying, choice));
  END LOOP;
END $fn$;
