-- Changing what the log says is live. A record is live at the revision that its latest publication names.
--
-- Every change takes three steps: lock_live gives it a tick, set_live writes publications at that tick, and
-- apply_live makes the live tables follow them.

-- Takes the lock on live until the transaction ends, and returns a new tick. Changes to live take turns.
-- As a row update, the lock also fails a transaction whose view of live is stale.
CREATE FUNCTION snapshots.lock_live() RETURNS bigint LANGUAGE plpgsql AS $fn$
BEGIN
  UPDATE snapshots.installation SET live_changes = live_changes + 1;
  RETURN nextval('snapshots.clock');
END $fn$;

-- Puts each node's revision live. A node without a tick goes off live. A later call for the same tick overrules an
-- earlier one. It needs the lock on live.
CREATE FUNCTION snapshots.set_live(nodes snapshots.node[], at_tick bigint, by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  own_commit bigint := snapshots.commit_id(at_tick);
  own_context integer := snapshots.keep_context(own_commit, snapshots.write_tag() -> 'context');
BEGIN
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, author, context_number)
  -- A record that is in several graphs may be given several times.
  SELECT DISTINCT ON (node.table_id, node.key)
    at_tick, own_commit, node.tick, node.table_id, true, node.key, by_author, own_context
  FROM unnest(nodes) node
  -- A table that is not staged is always live, and needs no publication.
  WHERE snapshots.is_staged(node.table_id)
    -- The rows of a closure table follow from its tree.
    AND NOT snapshots.is_closure(node.table_id)
  ORDER BY node.table_id, node.key, node.tick
  ON CONFLICT (table_id, key, tick) DO UPDATE SET revision = excluded.revision;
END $fn$;

-- Takes the candidates off live, except those that a live record outside them still owns, directly or through
-- others. It needs the lock on live.
--
-- IS NOT TRUE keeps each IN a hash lookup, where a join could become a nested loop, because the planner takes every
-- array for a small one.
CREATE FUNCTION snapshots.drop_unowned(
  candidates snapshots.node[], at_tick bigint, by_author jsonb, limits snapshots.limits
) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  still_owned snapshots.node[];
  unowned snapshots.node[];
BEGIN
  still_owned := snapshots.walk_down(ARRAY(
    SELECT (on_live.table_id, on_live.key, on_live.tick)::snapshots.node
    FROM unnest(candidates) candidate,
      snapshots.state(candidate.table_id, candidate.key, true, @now@) on_live,
      snapshots.parents(on_live.table_id, on_live.data, true, @now@) owner
    WHERE on_live.alive
      AND ((owner.table_id, owner.key) IN (SELECT other.table_id, other.key FROM unnest(candidates) other)) IS NOT TRUE
  ), true, @now@, limits);

  unowned := ARRAY(
    SELECT (candidate.table_id, candidate.key, NULL)::snapshots.node
    FROM unnest(candidates) candidate
    WHERE ((candidate.table_id, candidate.key) IN (SELECT kept.table_id, kept.key FROM unnest(still_owned) kept))
      IS NOT TRUE);
  PERFORM snapshots.set_live(unowned, at_tick, by_author);
END $fn$;
