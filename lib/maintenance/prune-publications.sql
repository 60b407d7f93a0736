-- The first phase of pruning: the publications that later ones have replaced.
-- Requires: prune.sql
-- Requires: prune-losses.sql

-- Whether the run removes a publication, which was its record's state on live between the cuts since and until.
CREATE FUNCTION snapshots.publication_goes(
  job snapshots.pruning, spared_live int8multirange,
  of_table integer, of_key text, at_tick bigint, revision_tick bigint, since bigint, until bigint
) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  -- One that its own transaction has replaced was the state at no cut, but an item of the feed needs it.
  since := least(since, until - 1);
  -- IS NOT TRUE, because a record's last publication has a null until, and stays.
  IF (until <= job.horizon AND NOT spared_live && snapshots.cuts(since, until)) IS NOT TRUE THEN RETURN false; END IF;
  IF job.keep_snapshots AND snapshots.has_snapshot_between(since, until) THEN RETURN false; END IF;
  -- It may be what has used an approval up.
  IF EXISTS (SELECT FROM snapshots.seen_change WHERE (table_id, key) = (of_table, of_key) AND verdict_id < at_tick) THEN
    RETURN false;
  END IF;
  IF job.keep_last IS NULL THEN RETURN true; END IF;

  -- By count, a publication goes when its revision is not among the record's last, or it is not itself.
  RETURN EXISTS (
      SELECT FROM snapshots.revision_at(of_table, of_key, revision_tick) published,
        snapshots.head(of_table, of_key) head
      WHERE published.version <= head.version - job.keep_last)
    OR EXISTS (
      SELECT FROM snapshots.publication later
      WHERE later.table_id = of_table AND later.key = of_key AND later.tick > at_tick
      OFFSET job.keep_last - 1);
END $fn$;

-- Prunes one batch of publications. It takes the locks of begin_batch.
CREATE FUNCTION snapshots.prune_publications(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  spared_live int8multirange;
  outcome record;
BEGIN
  PERFORM snapshots.begin_batch(job);
  spared_live := snapshots.spared_cuts(true);

  WITH batch AS MATERIALIZED (
    SELECT * FROM snapshots.prune_batch('publication', job.batch_size, start)
  ), doomed AS MATERIALIZED (
    SELECT *
    FROM batch
    WHERE batch.until IS NOT NULL
      AND snapshots.publication_goes(
        job, spared_live, batch.table_id, batch.key, batch.tick, batch.revision, batch.since, batch.until)
  ), deleted AS (
    DELETE FROM snapshots.publication
    WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT doomed.place FROM doomed))
    RETURNING commit_id
  ), losses AS (
    SELECT doomed.table_id, doomed.key, loser.*, range_agg(snapshots.cuts(doomed.since, doomed.until))
    FROM doomed
    LEFT JOIN LATERAL snapshots.revision_at(doomed.table_id, doomed.key, doomed.revision) published ON true
    CROSS JOIN LATERAL snapshots.losers_of(doomed.table_id, published.data, published.alive) loser
    WHERE NOT job.dry_run
    GROUP BY doomed.table_id, doomed.key, loser.owner_table, loser.owner_key
  )
  SELECT count(*) AS removed,
    range_agg(snapshots.cuts(doomed.since, doomed.until)) AS live_cuts,
    max(doomed.until) AS reached_cut,
    ARRAY(SELECT DISTINCT deleted.commit_id FROM deleted) AS commits,
    ARRAY(SELECT losses::snapshots.lost_states FROM losses) AS losses,
    (SELECT count(*) FROM batch WHERE NOT batch.is_next) AS examined,
    (SELECT (batch.table_id, batch.key, batch.tick)::snapshots.node::text FROM batch WHERE batch.is_next) AS next
  INTO outcome
  FROM doomed;

  PERFORM snapshots.note_losses(outcome.losses, true), snapshots.drop_unused_contexts(outcome.commits);
  IF outcome.removed > 0 AND NOT job.dry_run THEN
    PERFORM snapshots.mark_pruned(job, NULL, outcome.live_cuts, 0), snapshots.move_feed_start(outcome.reached_cut);
  END IF;
  RETURN jsonb_build_object('examined', outcome.examined, 'removed', outcome.removed, 'next', outcome.next);
END $fn$;
