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

-- The owners that the written records had before and after each write. They are looked up as of its commit, since
-- another request may have moved or deleted them by now.
CREATE FUNCTION snapshots.request_owners(tables integer[], ticks bigint[], limits snapshots.limits)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT (head.table_id, head.key, head.tick)::snapshots.node
    FROM (
      SELECT sealed.cut, array_agg(DISTINCT (owner.table_id, owner.key, owner.tick)::snapshots.node) AS direct_owners
      FROM snapshots.request_revisions(tables, ticks) revision,
        LATERAL (SELECT seq AS cut FROM snapshots.commit WHERE commit.id = revision.commit_id LIMIT 1) sealed,
        LATERAL (
          SELECT revision.data
          UNION ALL
          SELECT earlier.data
          FROM snapshots.revision_before(revision.table_id, revision.key, revision.tick) earlier
          WHERE earlier.alive
        ) state,
        snapshots.parents(revision.table_id, state.data, false, sealed.cut) owner
      GROUP BY sealed.cut
    ) of_commit,
      unnest(snapshots.walk_up(of_commit.direct_owners, false, of_commit.cut, limits)) above,
      snapshots.head(above.table_id, above.key) head);
END $fn$;

-- The author of the request's snapshot: the request's own if a revision still names them, which none does after they
-- are erased. Else the one that all its revisions have, or null.
CREATE FUNCTION snapshots.request_author(tables integer[], ticks bigint[], own_author jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  authors jsonb[] := ARRAY(SELECT DISTINCT revision.author FROM snapshots.request_revisions(tables, ticks) revision);
BEGIN
  RETURN CASE WHEN own_author = ANY (authors) THEN own_author WHEN cardinality(authors) = 1 THEN authors[1] END;
END $fn$;

-- The record that the request was about, in an array, which is empty unless there is just one: a changed record that
-- no changed record or link owns. A changed link counts as a change of the record that it belongs to.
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

  request := request - 'author' || jsonb_strip_nulls(jsonb_build_object(
    'author', snapshots.request_author(tables, ticks, request -> 'author'),
    'hasOrigin', origin <> '{}',
    'ticks', ticks));
  RETURN snapshots.write_snapshot(
    request, origin, changed, snapshots.request_owners(tables, ticks, limits), NULL, limits);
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
