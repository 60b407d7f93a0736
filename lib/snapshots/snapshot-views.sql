-- Reading and pinning a snapshot. The two views are the tables of the Snapshot and SnapshotItem entities.
--
-- `(SELECT snapshots.sees_all())` is a subquery so that it runs once for a statement, not once for each row. The two
-- tests that run for each row have a high COST, so that the planner tries a query's other conditions first.
-- Requires: item-author.sql

-- Whether the caller may see an item's record as it was then or, if that revision is pruned, as it is now.
CREATE FUNCTION snapshots.may_see_item(item snapshots.snapshot_item) RETURNS boolean
LANGUAGE plpgsql STABLE COST 10000 AS $fn$
BEGIN
  RETURN coalesce(
    (
      SELECT snapshots.may_see(revision.table_id, revision.data)
      FROM snapshots.revision_at(item.table_id, item.key, item.tick) revision),
    snapshots.may_see_record(item.table_id, item.key));
END $fn$;

-- Whether the caller may see a snapshot. A message may quote the origin, so a snapshot is hidden with its origin.
-- One that has none is hidden with all its items.
CREATE FUNCTION snapshots.may_see_snapshot(snapshot snapshots.snapshot) RETURNS boolean
LANGUAGE plpgsql STABLE COST 10000 AS $fn$
BEGIN
  RETURN snapshot.item_count = 0 OR EXISTS (
    SELECT FROM snapshots.snapshot_item item
    WHERE item.snapshot_id = snapshot.id
      AND (snapshot.origin_key IS NULL OR (item.table_id, item.key) = (snapshot.origin_table, snapshot.origin_key))
      AND NOT snapshots.is_link(item.table_id)
      AND snapshots.may_see_item(item));
END $fn$;

-- The title that an item's record had through an owned relation, when its snapshot was made.
CREATE FUNCTION snapshots.owned_item_title(item snapshots.snapshot_item) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  cut bigint := (
    SELECT commit.seq
    FROM snapshots.snapshot
    JOIN snapshots.commit ON commit.id = snapshot.commit_id
    WHERE snapshot.id = item.snapshot_id);
BEGIN
  -- There is no cut while the snapshot's transaction is open.
  RETURN snapshots.owned_title(item.table_id, item.key, false, coalesce(cut, @now@));
END $fn$;

-- The items that the caller may see, without those of links.
CREATE VIEW snapshots.snapshot_item_view AS
SELECT item.snapshot_id, item.table_id, item.key, item.version, item.action,
  coalesce(content.kinds ->> (revision.data ->> content.kind_column), content.type) AS type,
  CASE
    WHEN content.config ? 'titleFrom' THEN snapshots.owned_item_title(item)
    WHEN (SELECT snapshots.sees_all()) OR content.title_column <> ALL (snapshots.hidden_columns(content.id))
    THEN left(revision.data ->> content.title_column, @title_length@)
  END AS title,
  CASE
    WHEN item.action IN ('ADDED', 'REMOVED') THEN snapshots.link_author(item)
    ELSE snapshots.item_author(item.action, revision.alive, revision.author,
      (SELECT snapshot.author FROM snapshots.snapshot WHERE snapshot.id = item.snapshot_id))
  END AS author
FROM snapshots.snapshot_item item
JOIN snapshots.content_table content ON content.id = item.table_id AND NOT content.is_link
-- The revision may have been pruned. LIMIT 1 keeps this one lookup for each item: after one very large snapshot, the
-- planner expects many items, and would read the log.
LEFT JOIN LATERAL (
  SELECT * FROM snapshots.revision stored
  WHERE (stored.table_id, stored.key, stored.tick) = (item.table_id, item.key, item.tick)
  LIMIT 1
) revision ON true
WHERE (SELECT snapshots.sees_all()) OR snapshots.may_see_item(item);

-- Each snapshot that the caller may see, with the time of its commit. Hidden items are not counted.
CREATE VIEW snapshots.snapshot_view AS
SELECT snapshot.id, snapshot.event, snapshot.message, snapshot.author,
  coalesce(
    (SELECT commit.committed_at FROM snapshots.commit WHERE commit.id = snapshot.commit_id),
    snapshot.created_at) AS created_at,
  snapshot.pinned,
  CASE
    WHEN (SELECT snapshots.sees_all()) THEN snapshot.item_count
    ELSE (SELECT count(*)::integer FROM snapshots.snapshot_item_view item WHERE item.snapshot_id = snapshot.id)
  END AS item_count,
  (
    SELECT jsonb_build_object('table', item.table_id, 'key', item.key, 'type', item.type, 'title', item.title)
    FROM snapshots.snapshot_item_view item
    WHERE item.snapshot_id = snapshot.id
      AND item.table_id = snapshot.origin_table
      AND item.key = snapshot.origin_key) AS origin
FROM snapshots.snapshot snapshot,
  -- A view over a join cannot be written to.
  (SELECT) read_only
WHERE (SELECT snapshots.sees_all()) OR snapshots.may_see_snapshot(snapshot);

-- A snapshot with its first items, as SnapshotReader takes it. Null if it does not exist or is hidden.
CREATE FUNCTION snapshots.snapshot_json(of_snapshot bigint, max_items integer) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object(
      'id', snapshot.id::text,
      'event', snapshot.event,
      'message', snapshot.message,
      'author', snapshot.author,
      'createdAt', snapshot.created_at,
      'pinned', snapshot.pinned,
      'itemCount', snapshot.item_count,
      'origin', snapshot.origin,
      'items', (
        SELECT jsonb_agg(jsonb_build_array(
          shown.table_id, shown.key, shown.type, shown.title, shown.version, shown.action, shown.author))
        FROM (
          SELECT *
          FROM snapshots.snapshot_item_view item
          WHERE item.snapshot_id = snapshot.id
          ORDER BY item.table_id, item.key
          LIMIT max_items) shown))
    FROM snapshots.snapshot_view snapshot
    WHERE snapshot.id = of_snapshot);
END $fn$;

-- Sets whether pruning must spare a snapshot. Returns true, or null if it does not exist or is hidden. It takes the
-- pruning lock, shared.
CREATE FUNCTION snapshots.set_pinned(of_snapshot bigint, keep boolean) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT snapshots.lock_pruning(false);

  -- This fails if the snapshot's point has been pruned already.
  SELECT snapshots.pin_snapshot(of_snapshot) WHERE keep;

  UPDATE snapshots.snapshot snapshot
  SET pinned = keep
  WHERE snapshot.id = of_snapshot
    AND (snapshots.sees_all() OR snapshots.may_see_snapshot(snapshot))
  RETURNING true;
$fn$;
