-- The snapshot of an action. What an action changed is the revisions in the origin's graph that no item covers yet.
-- `snapshot_changes` lists the steps, which keep their plans under its settings.
--
-- `request` has the fields that write-snapshot.sql reads, and these flags:
--   alone             the call is a transaction of its own
--   writtenSince      record all that the transaction changed after this tick, in place of the given records' graphs
--   always            write a snapshot even if nothing is new
--   summarise         if only relations changed, return their counts and write nothing
-- Requires: mention.sql

-- What is found one step above the given and changed records.
CREATE TYPE snapshots.owners_and_links AS (
  -- The owners that a record has had since its last snapshot. A walk up from its latest revision may miss them.
  former_owners snapshots.node[],
  -- The links to a record that changed with it.
  changed_links snapshots.mention[]
);

-- Returns the snapshot, or null if there is nothing new, or { links } if the caller should word the message first.
-- A call that is alone takes an advisory lock for its first record.
CREATE FUNCTION snapshots.snapshot_changes(tables integer[], keys text[], request jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  given snapshots.node[];
  searched snapshots.node[];
  changed snapshots.mention[];
  above snapshots.owners_and_links;
  summary jsonb;
BEGIN
  IF request -> 'alone' = 'true' THEN
    -- Two events for one change must not both find it new. One lock, held for one statement, cannot deadlock.
    PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ snapshot ' || tables[1] || ' ' || keys[1], 0));
  END IF;

  -- 1. Find the records that the action may have changed.
  given := snapshots.heads(tables, keys);
  searched := CASE
    WHEN request ? 'writtenSince' THEN snapshots.written_here((request ->> 'writtenSince')::bigint)
    -- A record that can own nothing needs no walk.
    WHEN cardinality(given) = 1 AND NOT snapshots.is_owner(tables[1]) THEN given
    ELSE snapshots.touched_graph(given, limits)
  END;

  -- 2. Keep the changes that no snapshot has recorded, and add the links that changed with them.
  changed := snapshots.uncovered_changes(searched);
  above := snapshots.found_above(given, changed, searched);
  changed := changed || above.changed_links;
  IF changed = '{}' AND request -> 'always' IS DISTINCT FROM 'true' THEN RETURN NULL; END IF;

  -- 3. If only relations changed, the caller words a message that says so, and calls again.
  IF request -> 'summarise' = 'true' AND (cardinality(changed) > 1 OR snapshots.is_owner(tables[1])) THEN
    summary := snapshots.link_summary(changed, given[1]);
    IF summary IS NOT NULL THEN RETURN jsonb_build_object('links', summary); END IF;
  END IF;

  -- 4. Write.
  RETURN snapshots.write_snapshot(request, given, changed, above.former_owners, NULL, limits);
END $fn$;

-- The records that this transaction has changed after a tick. It has locked their rows, so their last revisions are
-- its own.
CREATE FUNCTION snapshots.written_here(since_tick bigint) RETURNS snapshots.node[] LANGUAGE plpgsql AS $fn$
DECLARE
  own_commit bigint := snapshots.commit_id(nextval('snapshots.clock'));
  all_tables integer[] := ARRAY(SELECT id FROM snapshots.content_table);
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM (SELECT DISTINCT * FROM snapshots.revised_since(all_tables, own_commit)) changed,
      snapshots.head(changed.table_id, changed.key) head
    WHERE head.commit_id = own_commit
      AND head.tick > since_tick);
END $fn$;

-- The draft graph, with the records that left it by a change that no snapshot has recorded.
-- Defines: snapshots.walk_touched
SELECT snapshots.define_walk('walk_touched', $sql$
  SELECT head.*
  FROM snapshots.maybe_owned(revision.table_id, revision.data) candidate,
    snapshots.head(candidate.table_id, candidate.key) head
  WHERE (head.alive AND head.data @> candidate.must)
    OR snapshots.was_attached(head.table_id, head.key, head.tick, candidate.must)
$sql$);

-- walk_touched, with a second try. See owners_in_draft.
CREATE FUNCTION snapshots.touched_graph(roots snapshots.node[], limits snapshots.limits) RETURNS snapshots.node[]
LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN snapshots.walk_touched(roots, false, @now@, limits);
EXCEPTION WHEN serialization_failure THEN
  RETURN snapshots.walk_touched(roots, false, @now@, limits);
END $fn$;

-- Whether a change that no snapshot has recorded took the record out of a relation. `must` is what its data holds
-- while it is in the relation. The COST tells the planner that each call runs queries.
CREATE FUNCTION snapshots.was_attached(of_table integer, of_key text, head_tick bigint, must jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE COST 1000 AS $fn$
DECLARE
  covered_tick bigint := (SELECT covered.tick FROM snapshots.covered(of_table, of_key) covered);
BEGIN
  RETURN head_tick > covered_tick AND EXISTS (
    SELECT FROM snapshots.revision revision
    WHERE revision.table_id = of_table AND revision.key = of_key
      AND revision.tick >= covered_tick
      AND revision.alive
      AND revision.data @> must);
END $fn$;

-- A covering mention for each node whose revision no snapshot covers yet.
CREATE FUNCTION snapshots.uncovered_changes(nodes snapshots.node[]) RETURNS snapshots.mention[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (revision.table_id, revision.key, revision.tick, snapshots.action_of(revision), true)::snapshots.mention
    FROM unnest(nodes) node,
      snapshots.covered(node.table_id, node.key) covered,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision
    WHERE node.tick > covered.tick);
END $fn$;

-- Looks at all that has owned the given and changed records since their last snapshot. The owner of a link's target
-- is the link. A link counts as changed with its target if the target is given or deleted, the link's transaction is
-- the same or began to write later, no snapshot covers it, and it is not among the records already searched.
CREATE FUNCTION snapshots.look_above(given snapshots.node[], changed snapshots.mention[], searched snapshots.node[])
RETURNS snapshots.owners_and_links LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  above snapshots.owners_and_links;
BEGIN
  WITH given_or_changed AS (
    SELECT mention.table_id, mention.key, mention.tick FROM unnest(changed) mention
    UNION
    SELECT node.table_id, node.key, node.tick FROM unnest(given) node
  ), owned AS (
    SELECT revision.table_id, revision.key, revision.tick, revision.commit_id,
      NOT revision.alive
        OR ((revision.table_id, revision.key) IN (SELECT node.table_id, node.key FROM unnest(given) node)) IS TRUE
        AS is_deleted_or_given
    FROM given_or_changed,
      snapshots.revision_at(given_or_changed.table_id, given_or_changed.key, given_or_changed.tick) revision
  )
  SELECT
    array_agg((owner.table_id, owner.key, owner.tick)::snapshots.node) FILTER (
      WHERE NOT (candidate.is_current AND owner.alive AND owner.data @> candidate.must)),
    array_agg((owner.table_id, owner.key, owner.tick, snapshots.action_of(owner), true)::snapshots.mention) FILTER (
      WHERE snapshots.is_link(owner.table_id)
        AND owner.commit_id >= owned.commit_id
        AND owned.is_deleted_or_given
        AND owner.tick > (SELECT covered.tick FROM snapshots.covered(owner.table_id, owner.key) covered)
        AND ((owner.table_id, owner.key) IN (SELECT node.table_id, node.key FROM unnest(searched) node)) IS NOT TRUE)
  INTO above.former_owners, above.changed_links
  FROM owned,
    LATERAL (
      -- The possible owners of each revision, from the last covered one on.
      SELECT DISTINCT possible.table_id, possible.key, possible.must, revision.tick = owned.tick AS is_current
      FROM snapshots.revision revision,
        snapshots.maybe_owners(revision.table_id, revision.data) possible
      WHERE revision.table_id = owned.table_id AND revision.key = owned.key
        AND revision.tick >= (SELECT covered.tick FROM snapshots.covered(owned.table_id, owned.key) covered)) candidate,
    snapshots.head(candidate.table_id, candidate.key) owner
  WHERE (owner.alive AND owner.data @> candidate.must)
    OR snapshots.was_attached(owner.table_id, owner.key, owner.tick, candidate.must);
  RETURN CASE WHEN snapshots.require_locators_in_view(by_digest => false) THEN above END;
END $fn$;

-- look_above, with a second try. See owners_in_draft.
CREATE FUNCTION snapshots.found_above(given snapshots.node[], changed snapshots.mention[], searched snapshots.node[])
RETURNS snapshots.owners_and_links LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN snapshots.look_above(given, changed, searched);
EXCEPTION WHEN serialization_failure THEN
  RETURN snapshots.look_above(given, changed, searched);
END $fn$;
