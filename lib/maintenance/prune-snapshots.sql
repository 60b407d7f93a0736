-- The third phase of pruning: each snapshot that can no longer be read.
-- Requires: prune.sql
--
-- Each OFFSET 0 here keeps an EXISTS a lookup by index for one row, which the planner could otherwise make a join.

-- The remaining revisions that a snapshot was the first to cover. It is inlined.
CREATE FUNCTION snapshots.first_covered_by(of_snapshot bigint) RETURNS TABLE (tick bigint) LANGUAGE sql STABLE AS $fn$
  SELECT item.tick
  FROM snapshots.snapshot_item item, snapshots.revision_at(item.table_id, item.key, item.tick)
  WHERE item.snapshot_id = of_snapshot
    AND item.covers
    AND item.tick > 0
    AND NOT EXISTS (
      SELECT FROM snapshots.snapshot_item earlier
      WHERE earlier.covers
        -- With + 0 no index serves this condition, so the search goes by the revision and not through all older ids.
        AND earlier.snapshot_id + 0 < of_snapshot
        AND (earlier.table_id, earlier.key, earlier.tick) = (item.table_id, item.key, item.tick)
      OFFSET 0)
$fn$;

-- Whether a snapshot has items, and pruning has taken nothing from them or from what they directly owned.
CREATE FUNCTION snapshots.has_intact_items(of_snapshot bigint, cut bigint) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT count(*) > 0 AND count(lost.key) = 0
  FROM snapshots.snapshot_item item
  LEFT JOIN LATERAL (
    SELECT loss.key
    FROM snapshots.loss
    WHERE loss.table_id = item.table_id
      AND loss.key = item.key
      AND NOT loss.live
      AND (loss.cuts @> cut OR loss.owned_cuts @> cut)
    LIMIT 1
  ) lost ON true
  WHERE item.snapshot_id = of_snapshot
$fn$;

-- Prunes one batch, from the id start.tick on. It takes the lock on pruning, unless the run is dry.
-- A snapshot that cannot be read stays while a publication of it remains, or a revision that it was the first to cover.
-- It also stays if only other records have lost something. Of one that goes, the point stays, for other graphs.
-- It counts as removed those that this run made unreadable.
CREATE FUNCTION snapshots.prune_snapshots(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  lost int8multirange;
  untraced int8multirange;
  outcome jsonb;
BEGIN
  IF NOT job.dry_run THEN PERFORM snapshots.lock_pruning(true); END IF;
  SELECT pruned_draft * pruned_with_snapshots + CASE WHEN job.dry_run THEN job.lost_draft ELSE '{}' END, untraced_draft
  INTO lost, untraced
  FROM snapshots.installation;

  WITH batch AS MATERIALIZED (
    SELECT fetched.*,
      (SELECT commit.seq FROM snapshots.commit WHERE commit.id = fetched.commit_id) AS cut,
      row_number() OVER (ORDER BY fetched.id) > job.batch_size AS is_next
    FROM (
      SELECT id, commit_id, publication, pinned
      FROM snapshots.snapshot
      WHERE id >= start.tick
      ORDER BY id
      LIMIT job.batch_size + 1
    ) fetched
  ), doomed AS (
    SELECT ARRAY(
      SELECT batch.id
      FROM batch
      -- CASE puts the cheap tests first.
      WHERE CASE
        WHEN job.dry_run OR batch.is_next OR batch.pinned OR (lost @> batch.cut) IS NOT TRUE THEN false
        -- The index on the ticks of publications has only those above 0.
        WHEN EXISTS (SELECT FROM snapshots.publication WHERE tick = batch.publication AND tick > 0 OFFSET 0) THEN false
        WHEN EXISTS (SELECT FROM snapshots.first_covered_by(batch.id) OFFSET 0) THEN false
        ELSE untraced @> batch.cut OR NOT snapshots.has_intact_items(batch.id, batch.cut) END) AS ids
  ), deleted_items AS (
    DELETE FROM snapshots.snapshot_item WHERE snapshot_id = ANY ((SELECT ids FROM doomed)::bigint[])
  ), deleted AS (
    DELETE FROM snapshots.snapshot WHERE id = ANY ((SELECT ids FROM doomed)::bigint[])
    RETURNING id, commit_id
  ), remembered AS (
    INSERT INTO snapshots.pruned_snapshot (id, commit_id)
    SELECT deleted.id, deleted.commit_id FROM deleted
  )
  SELECT jsonb_build_object(
    'examined', count(*),
    'removed', count(*) FILTER (WHERE lost @> examined.cut AND NOT job.lost_before @> examined.cut),
    'next', (SELECT (0, '', batch.id)::snapshots.node::text FROM batch WHERE batch.is_next))
  INTO outcome
  FROM batch examined
  WHERE NOT examined.is_next;
  RETURN outcome;
END $fn$;
