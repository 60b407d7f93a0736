-- Following ownership at a point: one step, or all the way down or up. Nothing here takes a lock.
-- Requires: define-walk.sql

-- The records and links that a record with this data owns directly at a point. It is inlined into its callers.
-- A record whose state there is pruned is left out. Whether it belonged to the graph is for require_intact to say.
CREATE FUNCTION snapshots.children(of_table integer, of_data jsonb, live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT child.table_id, child.key, child.tick, child.data, candidate.ownership, candidate.held_by_owned
  FROM snapshots.maybe_owned(of_table, of_data) candidate,
    snapshots.state(candidate.table_id, candidate.key, live, cut) child
  WHERE child.alive
    AND child.data @> candidate.must
    AND (cut = @now@ OR NOT snapshots.is_lost(child.table_id, child.key, live, cut))
$fn$;

-- The records and links that directly own a record with this data at a point. It is inlined into its callers.
CREATE FUNCTION snapshots.parents(of_table integer, of_data jsonb, live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT parent.table_id, parent.key, parent.tick, parent.data, candidate.ownership, candidate.held_by_owned
  FROM snapshots.maybe_owners(of_table, of_data) candidate,
    snapshots.state(candidate.table_id, candidate.key, live, cut) parent
  WHERE parent.alive
    AND parent.data @> candidate.must
$fn$;

-- The roots and all that they own.
-- Defines: snapshots.walk_down
SELECT snapshots.define_walk('walk_down', $sql$
  SELECT * FROM snapshots.children(revision.table_id, revision.data, live, cut)
$sql$);

-- The roots and all that owns them.
-- Defines: snapshots.walk_up
SELECT snapshots.define_walk('walk_up', $sql$
  SELECT * FROM snapshots.parents(revision.table_id, revision.data, live, cut)
$sql$);

-- A record's owned graph at a point: empty if the record is not there.
CREATE FUNCTION snapshots.graph(
  of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits,
  skipped snapshots.node[] DEFAULT '{}')
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN snapshots.walk_down(
    ARRAY(
      SELECT (root.table_id, root.key, root.tick)::snapshots.node
      FROM snapshots.state(of_table, of_key, live, cut) root
      WHERE root.alive),
    live, cut, limits, skipped);
END $fn$;

-- Whether, by its own foreign key, the record has another owner at a point than in then_data. The point is the draft,
-- unless another is given.
CREATE FUNCTION snapshots.has_moved(
  of_table integer, of_key text, then_data jsonb, live boolean DEFAULT false, cut bigint DEFAULT @now@
) RETURNS boolean LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN NOT snapshots.is_link(of_table) AND EXISTS (
    SELECT FROM snapshots.state(of_table, of_key, live, cut) at_point,
      snapshots.parents(of_table, at_point.data, live, cut) parent
    WHERE at_point.alive
      AND parent.held_by_owned
      AND NOT EXISTS (
        SELECT FROM snapshots.maybe_owners(of_table, then_data) former
        WHERE former.ownership = parent.ownership
          AND former.key = parent.key));
END $fn$;
