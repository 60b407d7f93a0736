-- Writing a snapshot and its items. snapshot-changes.sql and snapshot-publication.sql decide what goes into one.
-- The functions here keep their plans under the settings of their callers. They lock only against erasing.
--
-- `request` is the JSON that SnapshotWriter sends. These fields are read here:
--   event, message, author  are stored with the snapshot
--   hasOrigin               whether the first of the given records is the snapshot's origin
--   alone                   whether the call is a transaction of its own
--   maxItems                how many of the items to return
--   ticks                   for the snapshot of one request, the statements that it records
-- Requires: mention.sql

-- The given records at their latest revisions. `require` is called only for one that has none, and fails.
CREATE FUNCTION snapshots.heads(tables integer[], keys text[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (
      given.table_id,
      given.key,
      coalesce(head.tick, (snapshots.require(given.table_id, given.key)).tick))::snapshots.node
    FROM unnest(tables, keys) given(table_id, key)
    LEFT JOIN LATERAL snapshots.head(given.table_id, given.key) head ON true);
END $fn$;

-- The nodes and all that owns them. A walk fails if a boot replaces a locator under it, and that must not end the
-- application's transaction. This function is not STABLE, so under READ COMMITTED its second try sees the new locator.
-- Only the read is tried again: a subtransaction that writes would cost each save a transaction id.
CREATE FUNCTION snapshots.owners_in_draft(nodes snapshots.node[], limits snapshots.limits) RETURNS snapshots.node[]
LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN snapshots.walk_up(nodes, false, @now@, limits);
EXCEPTION WHEN serialization_failure THEN
  RETURN snapshots.walk_up(nodes, false, @now@, limits);
END $fn$;

-- Writes the snapshot with the given and changed records, their owners, and the targets of changed links.
-- Returns it as JSON, with only what the caller may see.
CREATE FUNCTION snapshots.write_snapshot(
  request jsonb, given snapshots.node[], changed snapshots.mention[], former_owners snapshots.node[],
  publication_tick bigint, limits snapshots.limits
) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  new_id bigint := nextval('snapshots.clock');
  origin snapshots.node := CASE WHEN request -> 'hasOrigin' = 'true' THEN given[1] END;
  created timestamptz := clock_timestamp();
  max_items integer := (request ->> 'maxItems')::integer;
  with_owners snapshots.node[];
  written jsonb;
BEGIN
  with_owners := snapshots.owners_in_draft(
    given || former_owners || ARRAY(
      SELECT (mention.table_id, mention.key, mention.tick)::snapshots.node FROM unnest(changed) mention),
    limits);
  IF EXISTS (SELECT FROM unnest(changed) mention WHERE mention.action IN ('ADDED', 'REMOVED')) THEN
    changed := changed || snapshots.link_target_mentions(changed);
  END IF;

  written := snapshots.write_snapshot_items(new_id, changed, with_owners, origin, request -> 'author', max_items);
  -- The origin has just been erased, and the message may quote it.
  IF origin.key IS NOT NULL AND written ->> 'origin' IS NULL THEN
    PERFORM snapshots.require(origin.table_id, origin.key);
  END IF;
  INSERT INTO snapshots.snapshot (
    id, commit_id, created_at, publication, item_count,
    origin_table, origin_key, event, message, author,
    request_ticks)
  VALUES (
    new_id, snapshots.commit_id(new_id), created, publication_tick, (written -> 'itemCount')::integer,
    origin.table_id, origin.key, request ->> 'event', request ->> 'message', request -> 'author',
    CASE WHEN request ? 'ticks' THEN snapshots.texts(request -> 'ticks')::bigint[] END);

  -- With no transaction around it, this statement is about to commit. Sealing now saves asking for the time afterwards.
  -- An earlier write tells of a transaction that TypeORM does not know of.
  IF request -> 'alone' = 'true' AND snapshots.commit_id(new_id) = new_id THEN
    SET CONSTRAINTS snapshots.seal IMMEDIATE;
    created := snapshots.time_of(NULL, new_id);
  END IF;

  -- A caller with limited rights gets the snapshot as the views show it, which may be not at all. The views also find
  -- who has linked a record.
  IF written -> 'hasLinkTargets' = 'true' OR NOT snapshots.sees_all(ARRAY(
    SELECT node.table_id FROM unnest(with_owners) node
    UNION
    SELECT mention.table_id FROM unnest(changed) mention)
  ) THEN
    written := coalesce(snapshots.snapshot_json(new_id, max_items), '{"itemCount": 0, "origin": null, "items": null}');
  END IF;

  RETURN (written - 'hasLinkTargets') || jsonb_build_object(
    'id', new_id::text,
    'event', request -> 'event',
    'message', request -> 'message',
    'author', request -> 'author',
    'createdAt', created,
    'pinned', false);
END $fn$;

-- The owned targets of the changed links, each with its link's action. The target's own revision is not covered.
CREATE FUNCTION snapshots.link_target_mentions(changed snapshots.mention[]) RETURNS snapshots.mention[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (target.table_id, target.key, target.tick, mention.action, false)::snapshots.mention
    FROM unnest(changed) mention,
      snapshots.revision_at(mention.table_id, mention.key, mention.tick) link,
      snapshots.maybe_owned(link.table_id, link.data) candidate,
      snapshots.head(candidate.table_id, candidate.key) target
    WHERE mention.action IN ('ADDED', 'REMOVED')
      AND target.data @> candidate.must);
END $fn$;

-- Writes an item for each changed record or link, and for each other record of with_owners. Returns the snapshot's
-- `itemCount`, `origin` and first `items`. A link has an item, which covers its change, but is not counted or shown.
CREATE FUNCTION snapshots.write_snapshot_items(
  of_snapshot bigint, changed snapshots.mention[], with_owners snapshots.node[], origin snapshots.node,
  by_author jsonb, max_items integer
) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  written jsonb;
BEGIN
  WITH candidate AS (
    SELECT mention.table_id, mention.key, mention.tick, mention.action, mention.covers, mention.ordinality AS priority
    FROM unnest(changed) WITH ORDINALITY mention
    UNION ALL
    SELECT node.table_id, node.key, node.tick, NULL AS action, false AS covers, NULL AS priority
    FROM unnest(with_owners) node
    WHERE NOT snapshots.is_link(node.table_id)
  ), chosen AS (
    -- A record is mentioned once: by its own change, or else by its link, or else as an owner.
    SELECT DISTINCT ON (candidate.table_id, candidate.key) candidate.*
    FROM candidate
    ORDER BY candidate.table_id, candidate.key, candidate.priority NULLS LAST
  ), item AS (
    SELECT chosen.*, revision.version, snapshots.naming(chosen.table_id, revision.data) AS naming,
      snapshots.item_author(chosen.action, revision.alive, revision.author, by_author) AS author
    FROM chosen,
      -- The lock of keep_history, with no call for each item. A record that is erased meanwhile drops out.
      LATERAL (
        SELECT * FROM snapshots.revision kept
        WHERE (kept.table_id, kept.key, kept.tick) = (chosen.table_id, chosen.key, chosen.tick)
        FOR KEY SHARE) revision
  ), inserted AS (
    INSERT INTO snapshots.snapshot_item (snapshot_id, tick, table_id, version, covers, key, action)
    SELECT of_snapshot, item.tick, item.table_id, item.version, item.covers, item.key, item.action
    FROM item
  ), shown AS (
    SELECT item.*, (item.naming).type, row_number() OVER () AS place,
      CASE
        WHEN snapshots.has_owned_title(item.table_id) THEN snapshots.owned_title(item.table_id, item.key, false, @now@)
        ELSE (item.naming).title END AS title
    FROM item
    WHERE NOT snapshots.is_link(item.table_id)
  )
  SELECT jsonb_build_object(
    'itemCount', count(*),
    'hasLinkTargets', bool_or(shown.action IN ('ADDED', 'REMOVED')),
    'origin',
      jsonb_agg(jsonb_build_object('table', shown.table_id, 'key', shown.key, 'type', shown.type, 'title', shown.title))
        FILTER (WHERE shown.table_id = origin.table_id AND shown.key = origin.key) -> 0,
    'items',
      jsonb_agg(jsonb_build_array(
        shown.table_id, shown.key, shown.type, shown.title, shown.version, shown.action, shown.author))
        FILTER (WHERE shown.place <= max_items))
  INTO written
  FROM shown;
  RETURN written;
END $fn$;
