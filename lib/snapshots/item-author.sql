-- Who made the change that an item of a snapshot stands for. Nothing here takes a lock.

-- Who linked or unlinked the record of an item whose action is ADDED or REMOVED. The link has an item too.
CREATE FUNCTION snapshots.link_author(item snapshots.snapshot_item) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT link.author
    FROM snapshots.head(item.table_id, item.key) target,
      snapshots.maybe_owners(target.table_id, target.data) candidate,
      LATERAL (
        SELECT other.tick
        FROM snapshots.snapshot_item other
        WHERE (other.snapshot_id, other.table_id, other.key) = (item.snapshot_id, candidate.table_id, candidate.key)
          AND other.action = item.action
        LIMIT 1
      ) link_item,
      snapshots.revision_at(candidate.table_id, candidate.key, link_item.tick) link
    WHERE snapshots.is_link(candidate.table_id)
    ORDER BY link.tick DESC
    LIMIT 1);
END $fn$;

-- The author for any other item, given its revision's. A published item has the author of what went live. A record that
-- only went off live has no change of its own, so it has the snapshot's. It is inlined.
CREATE FUNCTION snapshots.item_author(action text, is_alive boolean, revision_author jsonb, snapshot_author jsonb)
RETURNS jsonb LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE
    WHEN action IS NULL OR action IN ('ADDED', 'REMOVED') THEN NULL
    WHEN action = 'UNPUBLISHED' AND is_alive THEN snapshot_author
    ELSE revision_author END
$fn$;
