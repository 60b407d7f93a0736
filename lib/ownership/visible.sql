-- The part of a graph that the caller may see. Nothing here takes a lock.
-- Requires: define-walk.sql

-- The roots and all that they own, by way of records that the caller may see.
-- Defines: snapshots.walk_visible
SELECT snapshots.define_walk('walk_visible', $sql$
  SELECT *
  FROM snapshots.children(revision.table_id, revision.data, live, cut) child
  WHERE snapshots.may_see(child.table_id, child.data)
$sql$);

-- As walk_down, without the records that the caller may not see and what only they lead to.
CREATE FUNCTION snapshots.visible_below(
  roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}')
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  IF snapshots.sees_all() THEN
    RETURN snapshots.walk_down(roots, live, cut, limits, skipped);
  END IF;

  RETURN snapshots.walk_visible(
    ARRAY(
      SELECT root
      FROM unnest(roots) root, snapshots.revision_at(root.table_id, root.key, root.tick) revision
      WHERE snapshots.may_see(revision.table_id, revision.data)),
    live, cut, limits, skipped);
END $fn$;

-- The part of a record's owned graph at a point that the caller may see.
CREATE FUNCTION snapshots.visible_graph(
  of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN snapshots.visible_below(
    ARRAY(
      SELECT (root.table_id, root.key, root.tick)::snapshots.node
      FROM snapshots.state(of_table, of_key, live, cut) root
      WHERE root.alive),
    live, cut, limits);
END $fn$;

-- The columns that differ between two states of a record, of those that the caller may read.
CREATE FUNCTION snapshots.visible_changes(of_table integer, one jsonb, other jsonb) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE hidden text[] := snapshots.hidden_columns(of_table);
BEGIN
  RETURN snapshots.changed_columns(of_table, one - hidden, other - hidden);
END $fn$;
