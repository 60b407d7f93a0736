-- The snapshot of one request, for `autoSnapshots`. The request's writes come as two arrays of one length: the table
-- and the tick of each statement. So it holds nothing that another request has written, even to the same record.
-- Requires: mention.sql

-- The revisions that the writes have made, without the bookkeeping of trees and the links of unversioned entities.
CREATE FUNCTION snapshots.request_revisions(tables integer[], ticks bigint[]) RETURNS SETOF snapshots.revision
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT revision.*
    FROM unnest(tables, ticks) write(table_id, tick), snapshots.written_at(write.table_id, write.tick) revision
    WHERE NOT snapshots.is_closure(write.table_id)
      AND NOT snapshots.is_open_link(snapshots.content(write.table_id));
END $fn$;

-- A mention for each record or link at its last revision of the request, unless a snapshot has recorded just that one.
CREATE FUNCTION snapshots.request_changes(tables integer[], ticks bigint[]) RETURNS snapshots.mention[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (last.table_id, last.key, last.tick,
      -- A record that the request has made, and then changed, is new.
      CASE WHEN last.action = 'MODIFIED' AND last.first_action <> 'DELETED' THEN last.first_action ELSE last.action END,
      true)::snapshots.mention
    FROM (
      SELECT DISTINCT ON (revision.table_id, revision.key) revision.table_id, revision.key, revision.tick,
        snapshots.action_of(revision) AS action,
        first_value(revision.action) OVER (PARTITION BY revision.table_id, revision.key ORDER BY revision.tick)
          AS first_action
      FROM snapshots.request_revisions(tables, ticks) revision
      ORDER BY revision.table_id, revision.key, revision.tick DESC
    ) last
    WHERE NOT EXISTS (
      SELECT FROM snapshots.snapshot_item item
      WHERE (item.table_id, item.key, item.tick) = (last.table_id, last.key, last.tick)
        AND item.covers
      -- OFFSET 0 keeps it one lookup for each record.
      OFFSET 0));
END $fn$;

-- The owners that the written records had before each write.
CREATE FUNCTION snapshots.request_former_owners(tables integer[], ticks bigint[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT (owner.table_id, owner.key, owner.tick)::snapshots.node
    FROM snapshots.request_revisions(tables, ticks) revision,
      snapshots.revision_before(revision.table_id, revision.key, revision.tick) earlier,
      snapshots.parents(earlier.table_id, earlier.data, false, @now@) owner
    WHERE earlier.alive);
END $fn$;

-- The record that the request was about, in an array, which is empty unless there is just one: a changed record that
-- no changed record or link owns. A changed link counts as a change of the record that it belongs to.
--
-- IS TRUE keeps the IN a hash lookup, where a join could become a nested loop, because the planner takes every array
-- for a small one.
CREATE FUNCTION snapshots.request_origin(changed snapshots.mention[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  records snapshots.node[];
  tops snapshots.node[];
BEGIN
  records := ARRAY(
    SELECT (mention.table_id, mention.key, mention.tick)::snapshots.node
    FROM unnest(changed) mention
    UNION
    SELECT (holder.table_id, holder.key, holder.tick)::snapshots.node
    FROM unnest(changed) mention,
      snapshots.revision_at(mention.table_id, mention.key, mention.tick) link,
      snapshots.parents(link.table_id, link.data, false, @now@) holder
    WHERE snapshots.is_link(mention.table_id));

  tops := ARRAY(
    SELECT (node.table_id, node.key, min(node.tick))::snapshots.node
    FROM unnest(records) node
    WHERE NOT snapshots.is_link(node.table_id)
      AND NOT EXISTS (
        SELECT FROM snapshots.revision_at(node.table_id, node.key, node.tick) revision,
          snapshots.maybe_owners(revision.table_id, revision.data) owner,
          snapshots.head(owner.table_id, owner.key) owner_head
        WHERE owner_head.data @> owner.must
          AND ((owner.table_id, owner.key) IN (SELECT other.table_id, other.key FROM unnest(records) other)) IS TRUE
        OFFSET 0)
    GROUP BY node.table_id, node.key
    LIMIT 2);
  RETURN CASE WHEN cardinality(tops) = 1 THEN tops ELSE '{}' END;
END $fn$;

-- Returns the snapshot, or null if there is nothing new, or { links } if the caller should word the message first.
-- For `request`, see snapshot-changes.sql.
CREATE FUNCTION snapshots.snapshot_request(tables integer[], ticks bigint[], request jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  changed snapshots.mention[] := snapshots.request_changes(tables, ticks);
  origin snapshots.node[];
  summary jsonb;
BEGIN
  IF changed = '{}' THEN RETURN NULL; END IF;
  origin := snapshots.request_origin(changed);

  IF request -> 'summarise' = 'true' AND origin <> '{}' THEN
    summary := snapshots.link_summary(changed, origin[1]);
    IF summary IS NOT NULL THEN RETURN jsonb_build_object('links', summary); END IF;
  END IF;

  RETURN snapshots.write_snapshot(request || jsonb_build_object('hasOrigin', origin <> '{}'),
    origin, changed, snapshots.request_former_owners(tables, ticks), NULL, limits);
END $fn$;

-- The records that the writes have changed, for a handler of the application's. A link stands for its own record.
CREATE FUNCTION snapshots.request_records(tables integer[], ticks bigint[])
RETURNS TABLE (table_id integer, key text) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT revision.table_id, revision.key
    FROM snapshots.request_revisions(tables, ticks) revision
    WHERE NOT snapshots.is_link(revision.table_id)
    UNION
    SELECT holder.table_id, holder.key
    FROM snapshots.request_revisions(tables, ticks) link, snapshots.maybe_owners(link.table_id, link.data) holder
    WHERE snapshots.is_link(link.table_id)
    ORDER BY 1, 2;
END $fn$;
