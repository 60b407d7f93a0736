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

-- Prunes one batch, from the id start.tick on. It takes the lock on pruning, unless the run is dry.
-- A snapshot that cannot be read stays while a publication of it remains, or a revision that it was the first to cover.
-- It counts as removed those that this run made unreadable; lost_before are the cuts that were so when it began.
CREATE FUNCTION snapshots.prune_snapshots(job snapshots.pruning, start snapshots.node, lost_before int8multirange)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  lost int8multirange;
  outcome jsonb;
BEGIN
  IF NOT job.dry_run THEN PERFORM snapshots.lock_pruning(true); END IF;
  SELECT pruned_draft + CASE WHEN job.dry_run THEN job.lost_draft ELSE '{}' END INTO lost FROM snapshots.installation;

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
        ELSE NOT EXISTS (SELECT FROM snapshots.publication WHERE tick = batch.publication AND tick > 0 OFFSET 0)
          AND NOT EXISTS (SELECT FROM snapshots.first_covered_by(batch.id) OFFSET 0) END) AS ids
  ), deleted_items AS (
    DELETE FROM snapshots.snapshot_item WHERE snapshot_id = ANY ((SELECT ids FROM doomed)::bigint[])
  ), deleted AS (
    DELETE FROM snapshots.snapshot WHERE id = ANY ((SELECT ids FROM doomed)::bigint[])
  )
  SELECT jsonb_build_object(
    'examined', count(*),
    'removed', count(*) FILTER (WHERE lost @> examined.cut AND NOT lost_before @> examined.cut),
    'next', (SELECT jsonb_build_object('tick', batch.id::text) FROM batch WHERE batch.is_next))
  INTO outcome
  FROM batch examined
  WHERE NOT examined.is_next;
  RETURN outcome;
END $fn$;
