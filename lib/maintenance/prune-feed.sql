-- The last phase of pruning: the old part of the change feed.
-- Requires: prune.sql

-- Makes the feed start after its last transaction up to a cut, if it starts earlier. It needs the locks of begin_batch.
CREATE FUNCTION snapshots.move_feed_start(cut bigint) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  UPDATE snapshots.installation
  SET feed_pruned_seq = fed.seq, feed_pruned_at = fed.committed_at
  FROM snapshots.feed_commit fed
  WHERE fed.seq = (SELECT snapshots.last_feed_seq(cut))
    AND fed.seq > feed_pruned_seq;
END $fn$;

-- Removes one batch of what lies before the feed's start. The earlier phases have moved that past each item whose
-- states are gone. Pruning by age alone also moves it to the horizon. It takes the locks of begin_batch.
CREATE FUNCTION snapshots.prune_feed(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  doomed bigint[];
  removed bigint;
BEGIN
  PERFORM snapshots.begin_batch(job);
  PERFORM snapshots.drop_erased_keys();
  PERFORM snapshots.move_feed_start((snapshots.feed_start()).seq);
  IF job.keep_last IS NULL AND NOT job.keep_snapshots THEN
    PERFORM snapshots.move_feed_start(least(job.horizon, lower(snapshots.unread_cuts())));
  END IF;

  doomed := ARRAY(
    SELECT fed.id
    FROM snapshots.feed_commit fed
    WHERE fed.seq <= (SELECT feed_pruned_seq FROM snapshots.installation)
    ORDER BY fed.seq
    LIMIT job.batch_size);

  DELETE FROM snapshots.feed_record
  WHERE ctid = ANY (ARRAY(SELECT ctid FROM snapshots.feed_record WHERE commit_id = ANY (doomed) LIMIT job.batch_size));
  GET DIAGNOSTICS removed = ROW_COUNT;

  DELETE FROM snapshots.feed_commit fed
  WHERE fed.id = ANY (doomed)
    -- OFFSET 0 keeps it one lookup for each commit.
    AND NOT EXISTS (SELECT FROM snapshots.feed_record stored WHERE stored.commit_id = fed.id OFFSET 0);

  -- Each batch begins with what is left, so the start stays the same.
  RETURN jsonb_build_object('removed', removed, 'next', CASE WHEN doomed <> '{}' THEN start::text END);
END $fn$;
