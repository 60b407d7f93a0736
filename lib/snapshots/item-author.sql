-- Who made the change that an item of a snapshot stands for. Nothing here takes a lock.

-- The links that may be the one of an item whose action is ADDED or REMOVED. They are all that its record has had or,
-- if it is shared more widely than the snapshot is large, those among the snapshot's items.
CREATE FUNCTION snapshots.possible_links(item snapshots.snapshot_item) RETURNS snapshots.logged_key[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  item_count integer := (SELECT snapshot.item_count FROM snapshots.snapshot WHERE id = item.snapshot_id);
  owners snapshots.logged_key[] := ARRAY(
    SELECT (candidate.table_id, candidate.key)::snapshots.logged_key
    FROM snapshots.head(item.table_id, item.key) target, snapshots.maybe_owners(target.table_id, target.data) candidate
    WHERE snapshots.is_link(candidate.table_id)
    LIMIT item_count + 1);
BEGIN
  IF cardinality(owners) <= item_count THEN RETURN owners; END IF;

  RETURN ARRAY(
    SELECT (other.table_id, other.key)::snapshots.logged_key
    FROM snapshots.snapshot_item other,
      snapshots.revision_at(other.table_id, other.key, other.tick) link,
      snapshots.maybe_owned(link.table_id, link.data) candidate,
      snapshots.head(candidate.table_id, candidate.key) target
    WHERE other.snapshot_id = item.snapshot_id
      AND snapshots.is_link(other.table_id)
      AND (candidate.table_id, candidate.key) = (item.table_id, item.key)
      AND target.data @> candidate.must);
END $fn$;

-- Who linked or unlinked the record of such an item. The link has an item too.
CREATE FUNCTION snapshots.link_author(item snapshots.snapshot_item) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT link.author
    FROM unnest(snapshots.possible_links(item)) candidate,
      LATERAL (
        SELECT other.tick
        FROM snapshots.snapshot_item other
        WHERE (other.snapshot_id, other.table_id, other.key) = (item.snapshot_id, candidate.table_id, candidate.key)
          AND other.action = item.action
        LIMIT 1
      ) link_item,
      snapshots.revision_at(candidate.table_id, candidate.key, link_item.tick) link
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
