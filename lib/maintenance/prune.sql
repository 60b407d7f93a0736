-- What the phases of pruning have in common. A row of a log goes only together with a mark on the cuts for which
-- it was the state, so that no read can find the row before it and take that for the answer.
--
-- PruneService calls each phase once for each batch. A phase returns JSON with the number of rows `examined` and
-- `removed`, and with the start of the `next` batch as the text of a node, which is null after the last.

-- One run of pruning.
CREATE TYPE snapshots.pruning AS (
  -- What was still the state at this cut stays.
  horizon bigint,
  keep_last integer,
  include_pending boolean,
  keep_snapshots boolean,
  dry_run boolean,
  has_review boolean,
  batch_size integer,
  -- The cuts at which a snapshot was unreadable when the run began, and those that it has made so.
  lost_before int8multirange,
  lost_draft int8multirange
);

-- Lets go of what only expired previews and unused overlays have pinned, and of the contexts of past schedules.
CREATE FUNCTION snapshots.drop_stale_pins() RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.schedule SET context = NULL, override = NULL
  WHERE (context IS NOT NULL OR override IS NOT NULL) AND state <> 'pending';
  SELECT snapshots.drop_expired_previews();
  SELECT snapshots.drop_unused_overlays();
$fn$;

-- The cut of a moment, or the latest cut if that is null. It first waits for the commits that are under way.
CREATE FUNCTION snapshots.horizon(moment timestamptz) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT snapshots.settle();
  SELECT coalesce(snapshots.cut_before(coalesce(moment + interval '1 millisecond', 'infinity')), 0);
$fn$;

-- The cuts of releases, pinned snapshots and stored choices, on live or in the draft, and those that a subscriber still
-- needs.
CREATE FUNCTION snapshots.spared_cuts(of_live boolean) RETURNS int8multirange LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(range_agg(int8range(spared.cut, spared.cut + 1)), '{}')
    + CASE WHEN of_live THEN snapshots.unread_cuts() ELSE '{}' END
  FROM (
    SELECT snapshots.release_cut(release)
    FROM snapshots.release
    WHERE release.live = of_live
    UNION ALL
    SELECT (SELECT commit.seq FROM snapshots.commit WHERE commit.id = snapshot.commit_id)
    FROM snapshots.snapshot
    WHERE snapshot.pinned
    UNION ALL
    SELECT snapshots.sealed_cut(choice.cut, choice.commit_id)
    FROM snapshots.choice
    WHERE choice.live = of_live
    UNION ALL
    -- The changes of a choice start from live as it was then.
    SELECT choice.chosen_at
    FROM snapshots.choice
    WHERE of_live AND choice.action = 'publish' AND choice.cut IS DISTINCT FROM @now@
    UNION ALL
    SELECT snapshots.sealed_cut(overlay.cut, overlay.commit_id)
    FROM snapshots.overlay
    WHERE overlay.live = of_live
  ) spared(cut)
  -- Now needs no sparing, and the negative cut of an overlay is spared by its base and its revisions.
  WHERE spared.cut >= 0 AND spared.cut < @now@
$fn$;

-- Keeps the latest 500 stretches of pruned cuts apart and joins the older ones, because every read of the past loads
-- them all. That only ever turns an answer into an error.
CREATE FUNCTION snapshots.coarsen(lost int8multirange, spared int8multirange) RETURNS int8multirange
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT lost + coalesce((
    SELECT multirange(int8range(lower(lost), upper(stretch))) - spared
    FROM unnest(lost) stretch
    ORDER BY stretch DESC
    OFFSET 500
    LIMIT 1), '{}')
$fn$;

-- A batch holds off new pins and changes to live, which could otherwise pick a revision as it goes.
-- It takes the lock on pruning, then the one on live. A dry run takes neither.
CREATE FUNCTION snapshots.begin_batch(job snapshots.pruning) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF job.dry_run THEN RETURN; END IF;

  PERFORM snapshots.lock_pruning(true);
  PERFORM FROM snapshots.installation FOR UPDATE;
END $fn$;

-- Marks cuts as pruned, and returns the run's new lost_draft. A null reached_cut says that nothing was removed.
-- It needs the locks of begin_batch.
CREATE FUNCTION snapshots.mark_pruned(
  job snapshots.pruning, draft_cuts int8multirange, live_cuts int8multirange, reached_cut bigint
) RETURNS int8multirange LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT job.dry_run AND reached_cut IS NOT NULL THEN
    UPDATE snapshots.installation
    -- A preview may show a revision that only it needed. A new count has it planned again.
    SET live_changes = live_changes + 1,
      pruned_until = greatest(pruned_until, reached_cut),
      pruned_draft = snapshots.coarsen(pruned_draft + coalesce(draft_cuts, '{}'), snapshots.spared_cuts(false)),
      pruned_live = snapshots.coarsen(pruned_live + coalesce(live_cuts, '{}'), snapshots.spared_cuts(true)),
      pruned_with_snapshots = CASE WHEN job.keep_snapshots THEN pruned_with_snapshots ELSE snapshots.coarsen(
        pruned_with_snapshots + coalesce(draft_cuts, '{}') + coalesce(live_cuts, '{}'), '{}') END;
    PERFORM snapshots.move_feed_start(upper(live_cuts));
  END IF;
  IF job.keep_snapshots THEN RETURN job.lost_draft; END IF;
  RETURN snapshots.coarsen(job.lost_draft + coalesce(draft_cuts, '{}'), snapshots.spared_cuts(false));
END $fn$;
