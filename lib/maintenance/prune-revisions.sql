-- The second phase of pruning: the revisions that later ones have replaced, and that nothing needs.
-- Requires: prune.sql
-- Requires: prune-losses.sql

-- The first tick of a record that its pending feed may list. A record that is neither live nor in the draft has none.
CREATE FUNCTION snapshots.pending_since(head snapshots.revision) RETURNS bigint LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  latest snapshots.publication;
BEGIN
  IF NOT snapshots.is_staged(head.table_id) OR snapshots.is_closure(head.table_id) THEN RETURN @now@; END IF;

  SELECT * INTO latest FROM snapshots.last_publication(head.table_id, head.key);
  RETURN coalesce(snapshots.stem_tick(head.table_id, head.key, latest.revision),
    CASE WHEN head.alive THEN coalesce(latest.tick, 0) ELSE @now@ END);
END $fn$;

-- What the run's options let go of a record: the versions up to last_version, with ticks below pending_since.
CREATE FUNCTION snapshots.prune_bounds(job snapshots.pruning, of_table integer, of_key text)
RETURNS TABLE (last_version integer, pending_since bigint) LANGUAGE sql STABLE AS $fn$
  SELECT head.version - coalesce(job.keep_last, 1),
    CASE WHEN job.include_pending THEN @now@ ELSE snapshots.pending_since(head) END
  FROM snapshots.head(of_table, of_key) head
  -- Keeps this a subquery when it is inlined, so that it runs once for a record and not for each revision.
  OFFSET 0
$fn$;

-- The ticks that tell who has a part in a record's unpublished changes: each author's last before another's.
CREATE FUNCTION snapshots.last_turns(of_table integer, of_key text) RETURNS SETOF bigint LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  first_tick bigint := coalesce(snapshots.last_live_stem(of_table, of_key), 0);
BEGIN
  IF (SELECT snapshots.pending_since(head) FROM snapshots.head(of_table, of_key) head) = @now@ THEN RETURN; END IF;
  RETURN QUERY
    SELECT turn.tick
    FROM (
      SELECT tick, tick = first_tick OR author IS DISTINCT FROM lead(author) OVER (ORDER BY tick) AS is_last
      FROM snapshots.revision
      WHERE (table_id, key) = (of_table, of_key) AND tick >= first_tick
    ) turn
    WHERE turn.is_last;
END $fn$;

-- For a record whose live row is a mixed one: the first and the last revision in which the draft had each of its
-- values. Without them, the next publish would take those values for hotfixes. See overwritten_columns.
CREATE FUNCTION snapshots.sources_of_mixed_row(of_table integer, of_key text) RETURNS SETOF bigint
LANGUAGE sql STABLE AS $fn$
  SELECT unnest(ARRAY[min(drafted.tick), max(drafted.tick)])
  FROM (SELECT * FROM snapshots.state(of_table, of_key, true, @now@) WHERE tick < 0 OFFSET 0) on_live,
    snapshots.stem_tick(of_table, of_key, on_live.tick) stem_tick,
    jsonb_each(on_live.data) field,
    snapshots.revision drafted
  WHERE (drafted.table_id, drafted.key) = (of_table, of_key)
    AND drafted.tick >= stem_tick
    AND drafted.data -> field.key = field.value
  GROUP BY field.key
$fn$;

-- The ticks of a record's revisions that a snapshot, an overlay, a verdict or a publication needs. Those before
-- first_tick may be left out.
CREATE FUNCTION snapshots.needed_revisions(
  job snapshots.pruning, spared_live int8multirange, of_table integer, of_key text, first_tick bigint
) RETURNS TABLE (tick bigint) LANGUAGE sql STABLE AS $fn$
  -- The next snapshot starts from the revision that the last one covered.
  SELECT covered.tick
  FROM snapshots.covered(of_table, of_key) covered
  WHERE covered.tick > 0
  UNION ALL
  SELECT laid.revision
  FROM snapshots.overlay_record laid
  WHERE laid.table_id = of_table AND laid.key = of_key AND laid.revision IS NOT NULL
  UNION ALL
  SELECT seen_tick
  FROM snapshots.seen_change seen, unnest(ARRAY[seen.earlier_tick, seen.later_tick]) seen_tick
  WHERE seen.table_id = of_table AND seen.key = of_key AND seen_tick IS NOT NULL
  UNION ALL
  -- A review may be asked for later. Verdicts count too, because the command line may not know of the option.
  SELECT snapshots.last_turns(of_table, of_key)
  WHERE job.has_review OR EXISTS (SELECT FROM snapshots.verdict)
  UNION ALL
  SELECT source_tick FROM snapshots.sources_of_mixed_row(of_table, of_key) source_tick WHERE job.include_pending
  UNION ALL
  -- A waiting batch may show the rows that were mixed since the record was last published.
  SELECT mixed.tick
  FROM snapshots.revision mixed
  WHERE mixed.table_id = of_table AND mixed.key = of_key
    AND mixed.tick < -(SELECT latest.tick FROM snapshots.last_publication(of_table, of_key) latest)
    AND EXISTS (SELECT FROM snapshots.choice WHERE choice.cut IS DISTINCT FROM @now@)
  UNION ALL
  SELECT published.revision
  FROM (
    SELECT publication.tick, publication.revision, publication.commit_id,
      lead(publication.commit_id) OVER (ORDER BY publication.tick) AS next_commit
    FROM snapshots.publication
    WHERE publication.table_id = of_table AND publication.key = of_key AND publication.tick >= first_tick
  ) published
  WHERE CASE
    WHEN published.revision IS NULL THEN false
    WHEN NOT job.dry_run THEN true
    -- A dry run still finds the publications that its first phase would have removed.
    ELSE NOT snapshots.publication_goes(job, spared_live, of_table, of_key, published.tick, published.revision,
      (SELECT commit.seq FROM snapshots.commit WHERE commit.id = published.commit_id),
      (SELECT commit.seq FROM snapshots.commit WHERE commit.id = published.next_commit)) END
$fn$;

-- Prunes one batch of revisions. Its result also has the run's new `lostDraft`. It takes the locks of begin_batch.
CREATE FUNCTION snapshots.prune_revisions(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  spared_draft int8multirange;
  spared_live int8multirange;
  outcome record;
BEGIN
  PERFORM snapshots.begin_batch(job);
  spared_draft := snapshots.spared_cuts(false);
  spared_live := snapshots.spared_cuts(true);

  WITH batch AS MATERIALIZED (
    SELECT * FROM snapshots.prune_batch('revision', job.batch_size, start)
  ), superseded AS (
    -- One row for each record, so that what is asked about a record is asked once.
    SELECT table_id, key, min(tick) AS first_tick, array_agg(tick) AS ticks, array_agg(version) AS versions,
      array_agg(since) AS sinces, array_agg(until) AS untils, array_agg(place) AS places
    FROM batch
    WHERE until <= job.horizon
      AND NOT spared_draft && snapshots.cuts(since, until)
      AND (snapshots.is_staged(table_id) OR NOT spared_live && snapshots.cuts(since, until))
    GROUP BY table_id, key
  ), doomed AS MATERIALIZED (
    SELECT superseded.table_id, superseded.key, unneeded.*
    FROM superseded, snapshots.prune_bounds(job, superseded.table_id, superseded.key) bounds, LATERAL (
      SELECT *
      FROM unnest(ticks, versions, sinces, untils, places) candidate(tick, version, since, until, place)
      WHERE candidate.version <= bounds.last_version
        AND candidate.tick < bounds.pending_since
        AND candidate.tick NOT IN (
          SELECT needed.tick
          FROM snapshots.needed_revisions(job, spared_live, superseded.table_id, superseded.key, first_tick) needed)
        AND NOT (job.keep_snapshots AND snapshots.has_snapshot_between(candidate.since, candidate.until))
      -- Keeps this a subquery, so that the needed ticks are found once for a record.
      OFFSET 0
    ) unneeded
  ), deleted AS (
    DELETE FROM snapshots.stored_revision
    WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT doomed.place FROM doomed))
    RETURNING commit_id, context_number
  ), losses AS (
    -- The statement still sees the rows that it deletes.
    SELECT doomed.table_id, doomed.key, loser.*, range_agg(snapshots.cuts(doomed.since, doomed.until))
    FROM doomed,
      snapshots.revision_at(doomed.table_id, doomed.key, doomed.tick) revision,
      snapshots.losers_of(revision.table_id, revision.data, revision.alive) loser
    WHERE NOT job.dry_run
    GROUP BY doomed.table_id, doomed.key, loser.owner_table, loser.owner_key
  )
  SELECT count(*) AS removed,
    max(doomed.until) AS reached_cut,
    range_agg(snapshots.cuts(doomed.since, doomed.until)) AS draft_cuts,
    range_agg(snapshots.cuts(doomed.since, doomed.until)) FILTER (WHERE NOT snapshots.is_staged(doomed.table_id))
      AS live_cuts,
    (SELECT count(*) FROM batch WHERE NOT batch.is_next) AS examined,
    (SELECT (batch.table_id, batch.key, batch.tick)::snapshots.node::text FROM batch WHERE batch.is_next) AS next,
    ARRAY(SELECT losses::snapshots.lost_states FROM losses) AS lost,
    ARRAY(SELECT DISTINCT deleted.commit_id FROM deleted WHERE deleted.context_number IS NOT NULL) AS context_commits
  INTO outcome
  FROM doomed;

  PERFORM snapshots.note_losses(outcome.lost, false);
  PERFORM snapshots.drop_unused_contexts(outcome.context_commits);

  RETURN jsonb_build_object(
    'examined', outcome.examined,
    'removed', outcome.removed,
    'next', outcome.next,
    'lostDraft', snapshots.mark_pruned(job, outcome.draft_cuts, outcome.live_cuts, outcome.reached_cut));
END $fn$;
