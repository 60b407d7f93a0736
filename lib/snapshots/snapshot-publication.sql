-- The snapshot of a publish or an unpublish. Its changes are the publications of one tick.
--
-- `request` has the fields that write-snapshot.sql reads, and these:
--   publication  the tick to record. Without it, the given records' last publication is recorded.
--   kind         'publish' or 'unpublish': what that last publication must have been
-- Requires: mention.sql

-- Records a publish or an unpublish of the given records, and returns the snapshot. Null if there is none to record,
-- or if a snapshot already does. It takes an advisory lock for the tick, so that only one of two calls writes.
CREATE FUNCTION snapshots.snapshot_publication(tables integer[], keys text[], request jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  given snapshots.node[] := snapshots.heads(tables, keys);
  at_tick bigint := (request ->> 'publication')::bigint;
BEGIN
  IF at_tick IS NULL THEN at_tick := snapshots.last_requested_tick(given, request ->> 'kind'); END IF;
  IF at_tick IS NULL THEN RETURN NULL; END IF;

  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ publication ' || at_tick, 0));
  IF EXISTS (SELECT FROM snapshots.snapshot snapshot WHERE snapshot.publication = at_tick) THEN RETURN NULL; END IF;

  RETURN snapshots.write_snapshot(request, given, snapshots.publication_mentions(at_tick), NULL, at_tick, limits);
END $fn$;

-- Takes each record's last publication, and returns the latest tick of those that a request of this kind made for
-- that very record. Null if there is none.
CREATE FUNCTION snapshots.last_requested_tick(nodes snapshots.node[], kind text) RETURNS bigint
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT max(latest.tick)
    FROM unnest(nodes) node,
      snapshots.last_publication(node.table_id, node.key) latest
    WHERE latest.request = kind OR (latest.request, kind) = ('hotfix', 'publish'));
END $fn$;

-- A mention for each publication of a tick. It covers a revision that went live, and a deletion. A record that went
-- off live but is still in the draft is listed at its latest revision, which is not covered.
CREATE FUNCTION snapshots.publication_mentions(at_tick bigint) RETURNS snapshots.mention[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (
      publication.table_id,
      publication.key,
      coalesce(snapshots.stem_tick(publication.table_id, publication.key, publication.revision), head.tick),
      CASE
        WHEN snapshots.is_link(publication.table_id)
          THEN CASE WHEN publication.revision IS NULL THEN 'REMOVED' ELSE 'ADDED' END
        WHEN publication.revision IS NULL THEN 'UNPUBLISHED'
        ELSE 'PUBLISHED'
      END,
      publication.revision IS NOT NULL OR NOT head.alive)::snapshots.mention
    FROM snapshots.publication publication,
      snapshots.head(publication.table_id, publication.key) head
    WHERE publication.tick = at_tick
      -- The index on tick has this condition.
      AND publication.tick > 0);
END $fn$;
