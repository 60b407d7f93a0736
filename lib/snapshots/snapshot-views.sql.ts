import { BY_INDEX } from '../database/base.sql.js';

/** Reading snapshots. The two views are the tables of the Snapshot and SnapshotItem entities. */
export const SNAPSHOT_VIEWS_SQL = `
CREATE VIEW snapshots.snapshot_item_view AS
SELECT i.snapshot_id, i.table_id, i.key, i.version, i.action,
  coalesce(t.kinds ->> (r.data ->> t.kind_column), t.type) AS type, r.data ->> t.title_column AS title
FROM snapshots.snapshot_item i JOIN snapshots.content_table t ON t.id = i.table_id AND NOT t.is_link
LEFT JOIN snapshots.revision r ON r.table_id = i.table_id AND r.key = i.key AND r.tick = i.tick;

CREATE VIEW snapshots.snapshot_view AS
SELECT s.id, s.event, s.message, s.author, s.created_at, s.pinned, s.item_count, (
  SELECT jsonb_build_object('table', o.table_id, 'key', o.key, 'type', o.type, 'title', o.title)
  FROM snapshots.snapshot_item_view o WHERE o.snapshot_id = s.id AND o.table_id = s.origin_table AND o.key = s.origin_key
) AS origin
-- A view over a join cannot be written to.
FROM snapshots.snapshot s, (SELECT) read_only;

CREATE FUNCTION snapshots.snapshot_json(snapshot_id bigint, max_items integer) RETURNS jsonb
LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message, 'author', s.author,
      'createdAt', s.created_at, 'pinned', s.pinned, 'itemCount', s.item_count, 'origin', s.origin,
      'items', (SELECT jsonb_agg(jsonb_build_array(i.table_id, i.key, i.type, i.title, i.version, i.action)) FROM (
        SELECT * FROM snapshots.snapshot_item_view i WHERE i.snapshot_id = s.id ORDER BY i.table_id, i.key LIMIT max_items) i))
    FROM snapshots.snapshot_view s WHERE s.id = snapshot_json.snapshot_id);
END $fn$;
`;
