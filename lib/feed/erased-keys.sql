-- Removing the key of an erased record from the feed, where that key may itself be personal, as an address is.
--
-- Readers need the key to remove the record from what they have built. So it stays, marked `is_erased`, until every
-- subscriber has got it. Its item then has a gap, and any other reader that has not passed it fails with PRUNED.
-- Requires: read-feed.sql

-- The transactions with such a key that no subscriber has yet to get. The running one counts as the last.
CREATE FUNCTION snapshots.delivered_erasures() RETURNS bigint[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT fed.id
    FROM snapshots.feed_record erased
    JOIN snapshots.feed_commit fed ON fed.id = erased.commit_id
    WHERE erased.is_erased
      AND coalesce(fed.seq, @now@) <= ALL (SELECT snapshots.passed_seq(position) FROM snapshots.subscriber));
END $fn$;

-- Removes those keys. If there are any, it takes the lock on erasing, which holds off a new subscriber.
CREATE FUNCTION snapshots.drop_erased_keys() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  delivered bigint[];
BEGIN
  IF snapshots.delivered_erasures() = '{}' THEN RETURN; END IF;
  PERFORM snapshots.lock_erasing(true);

  delivered := snapshots.delivered_erasures();
  DELETE FROM snapshots.feed_record WHERE commit_id = ANY (delivered) AND is_erased;
  UPDATE snapshots.feed_commit SET has_gap = true WHERE id = ANY (delivered);
END $fn$;
