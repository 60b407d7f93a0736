-- Whether a graph can be read at a point where pruning has removed something. See revisions/losses.sql.
-- Nothing here takes a lock. A removal commits with its marks, so a check vouches for all that was read before it.

-- Whether the graph of these nodes lacks a record at a point. A lost record that named its owner has left a mark on
-- that owner. One that its owner names is asked itself.
CREATE FUNCTION snapshots.lacks_owned(nodes snapshots.node[], on_live boolean, cut bigint) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN EXISTS (
    SELECT FROM unnest(nodes) node
    WHERE EXISTS (
        SELECT FROM snapshots.loss
        WHERE loss.table_id = node.table_id
          AND loss.key = node.key
          AND loss.live = on_live
          AND loss.owned_cuts @> cut)
      OR EXISTS (
        SELECT FROM snapshots.revision_at(node.table_id, node.key, node.tick) revision,
          snapshots.maybe_owned(revision.table_id, revision.data) candidate
        WHERE NOT candidate.held_by_owned
          AND snapshots.is_lost(candidate.table_id, candidate.key, on_live, cut)));
END $fn$;

-- True, or an error if pruning has taken anything from a record's graph at a point. `graph` is what a walk has found
-- there. `others` are more records whose own state at the point is needed.
CREATE FUNCTION snapshots.require_intact(
  of_table integer, of_key text, graph snapshots.node[], others snapshots.node[], live boolean, cut bigint)
RETURNS boolean LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  is_pruned boolean;
  is_untraced boolean;
BEGIN
  IF cut = @now@ THEN RETURN true; END IF;
  PERFORM snapshots.require_in_view(cut);

  SELECT CASE WHEN live THEN installation.pruned_live ELSE installation.pruned_draft END @> cut,
    CASE WHEN live THEN installation.untraced_live ELSE installation.untraced_draft END @> cut
  INTO is_pruned, is_untraced
  FROM snapshots.installation installation;
  IF NOT is_pruned THEN RETURN true; END IF;
  IF is_untraced THEN RETURN snapshots.readable(live, cut); END IF;

  IF snapshots.is_lost(of_table, of_key, live, cut)
    OR snapshots.lacks_owned(graph, live, cut)
    OR EXISTS (SELECT FROM unnest(others) other WHERE snapshots.is_lost(other.table_id, other.key, live, cut))
  THEN
    PERFORM snapshots.fail('PRUNED', format(
      'The history of %s, or of a record that it owns, has been pruned at this point. Read a later point. '
      'To keep a point through pruning, pin its snapshot or make it a release.', snapshots.label(of_table, of_key)));
  END IF;
  RETURN true;
END $fn$;
