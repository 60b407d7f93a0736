-- Reading snapshots. The two views are the tables of the Snapshot and SnapshotItem entities.

-- Whether the caller may see an item's record as it was then or, if that revision is pruned, as it is now.
CREATE FUNCTION snapshots.may_see_item(item snapshots.snapshot_item) RETURNS boolean LANGUAGE plpgsql STABLE COST 10000 AS $fn$
BEGIN
  RETURN coalesce(
    (SELECT snapshots.may_see(r.table_id, r.data) FROM snapshots.revision_at(item.table_id, item.key, item.tick) r),
    snapshots.may_see_record(item.table_id, item.key));
END $fn$;

-- A message may quote the origin, so a snapshot is hidden with its origin. One that has none is hidden with all its items.
CREATE FUNCTION snapshots.may_see_snapshot(s snapshots.snapshot) RETURNS boolean LANGUAGE plpgsql STABLE COST 10000 AS $fn$
BEGIN
  RETURN s.item_count = 0 OR EXISTS (
    SELECT FROM snapshots.snapshot_item item
    WHERE item.snapshot_id = s.id
      AND (s.origin_key IS NULL OR (item.table_id, item.key) = (s.origin_table, s.origin_key))
      AND NOT snapshots.is_link(item.table_id)
      AND snapshots.may_see_item(item));
END $fn$;

CREATE VIEW snapshots.snapshot_item_view AS
SELECT i.snapshot_id, i.table_id, i.key, i.version, i.action,
  coalesce(t.kinds ->> (r.data ->> t.kind_column), t.type) AS type,
  CASE WHEN (SELECT snapshots.sees_all()) OR t.title_column <> ALL (snapshots.hidden_columns(t.id))
    THEN r.data ->> t.title_column END AS title
FROM snapshots.snapshot_item i JOIN snapshots.content_table t ON t.id = i.table_id AND NOT t.is_link
LEFT JOIN snapshots.revision r ON r.table_id = i.table_id AND r.key = i.key AND r.tick = i.tick
WHERE (SELECT snapshots.sees_all()) OR snapshots.may_see_item(i);

CREATE VIEW snapshots.snapshot_view AS
SELECT s.id, s.event, s.message, s.author, s.created_at, s.pinned,
  CASE WHEN (SELECT snapshots.sees_all()) THEN s.item_count
    ELSE (SELECT count(*)::integer FROM snapshots.snapshot_item_view i WHERE i.snapshot_id = s.id) END AS item_count,
  (
    SELECT jsonb_build_object('table', o.table_id, 'key', o.key, 'type', o.type, 'title', o.title)
    FROM snapshots.snapshot_item_view o WHERE o.snapshot_id = s.id AND o.table_id = s.origin_table AND o.key = s.origin_key
  ) AS origin
-- A view over a join cannot be written to.
FROM snapshots.snapshot s, (SELECT) read_only
WHERE (SELECT snapshots.sees_all()) OR snapshots.may_see_snapshot(s);

CREATE FUNCTION snapshots.snapshot_json(snapshot_id bigint, max_items integer) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message, 'author', s.author,
      'createdAt', s.created_at, 'pinned', s.pinned, 'itemCount', s.item_count, 'origin', s.origin,
      'items', (SELECT jsonb_agg(jsonb_build_array(i.table_id, i.key, i.type, i.title, i.version, i.action)) FROM (
        SELECT * FROM snapshots.snapshot_item_view i WHERE i.snapshot_id = s.id ORDER BY i.table_id, i.key LIMIT max_items) i))
    FROM snapshots.snapshot_view s WHERE s.id = snapshot_json.snapshot_id);
END $fn$;

CREATE FUNCTION snapshots.set_pinned(snapshot_id bigint, keep boolean) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT snapshots.lock_pruning(false);
  SELECT snapshots.pin_snapshot(snapshot_id) WHERE keep;
  UPDATE snapshots.snapshot s SET pinned = keep
  WHERE s.id = snapshot_id AND (snapshots.sees_all() OR snapshots.may_see_snapshot(s)) RETURNING true;
$fn$;
