-- Reading the feed from a position, which is JSON:
--
--   { seq }                         after the transaction with this seq
--   { seq, table, key }             in that transaction, after this record
--   { seq, table, key, isSummary }  in the summary, after this record
--
-- Pruning and erasing move the feed's start. In the place of what lies before it, a reader that has no position gets
-- the "summary": all that was live at that cut. So the feed from its start always describes the whole of live.
-- Requires: feed-item.sql

-- The last seq whose transaction a position has passed completely.
CREATE FUNCTION snapshots.passed_seq(place jsonb) RETURNS bigint LANGUAGE sql IMMUTABLE AS $fn$
  SELECT (place ->> 'seq')::bigint - (place ? 'table' AND NOT place ? 'isSummary')::integer
$fn$;

-- The last transaction that can no longer be read whole: pruning has reached it, or an erased key has left a gap in it.
-- The seq is 0 if there is none.
CREATE FUNCTION snapshots.feed_start(OUT seq bigint, OUT committed_at timestamptz) LANGUAGE sql STABLE AS $fn$
  SELECT feed_pruned_seq, feed_pruned_at FROM snapshots.installation
  UNION ALL
  SELECT fed.seq, fed.committed_at FROM snapshots.feed_commit fed WHERE fed.has_gap
  ORDER BY 1 DESC NULLS LAST
  LIMIT 1
$fn$;

-- A cut up to which the feed is complete. It waits for the transactions that are committing.
CREATE FUNCTION snapshots.settled_feed_cut() RETURNS bigint LANGUAGE plpgsql AS $fn$
BEGIN
  IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('A %s transaction does not see later commits, so its cursor '
      'could pass a change. Read the feed outside it, or under READ COMMITTED.',
      upper(current_setting('transaction_isolation'))));
  END IF;
  IF pg_is_in_recovery() THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', 'A replica cannot tell which transactions are still committing, so a '
      'cursor from it could pass a change. Read the feed on the primary.');
  END IF;
  RETURN snapshots.settled_cut();
END $fn$;

-- The seq of the last transaction in the feed up to a cut, or null.
CREATE FUNCTION snapshots.last_feed_seq(cut bigint) RETURNS bigint LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT fed.seq
    FROM snapshots.feed_commit fed
    WHERE fed.seq <= cut
      -- Under SET CONSTRAINTS IMMEDIATE, the running transaction has a seq before it commits.
      AND fed.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.@schema@_commit', true)
    ORDER BY fed.seq DESC
    LIMIT 1);
END $fn$;

-- The position of now.
CREATE FUNCTION snapshots.feed_head() RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  cut bigint := snapshots.settled_feed_cut();
BEGIN
  RETURN jsonb_build_object('seq', greatest(snapshots.last_feed_seq(cut), (snapshots.feed_start()).seq)::text);
END $fn$;

-- Returns the position, or the start if that is null. Fails unless all of the feed after it is still there.
CREATE FUNCTION snapshots.checked_position(place jsonb, cut bigint) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  start_seq bigint := (snapshots.feed_start()).seq;
BEGIN
  IF place IS NULL AND start_seq = 0 THEN RETURN '{"seq": "0"}'::jsonb; END IF;
  IF place IS NULL THEN
    RETURN jsonb_build_object('seq', start_seq::text, 'table', 0, 'key', '', 'isSummary', true);
  END IF;

  IF snapshots.passed_seq(place) < start_seq THEN
    PERFORM snapshots.fail('PRUNED', 'The changes after this cursor have been pruned or erased. Clear what you have '
      'built from the feed, and read again with no cursor. Pruning spares what a subscriber has not read.');
  ELSIF (place ->> 'seq')::bigint > cut THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', 'This cursor lies ahead of the feed. It comes from another database, or '
      'from after the backup that this one was restored from. Read again with no cursor.');
  END IF;
  RETURN place;
END $fn$;

-- The transaction that comes next at a position, or the summary in the form of one, with no id. All null at the end.
CREATE FUNCTION snapshots.next_feed_commit(place jsonb, cut bigint) RETURNS snapshots.feed_commit
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  fed snapshots.feed_commit;
BEGIN
  IF place ? 'isSummary' THEN
    SELECT * INTO fed.seq, fed.committed_at FROM snapshots.feed_start();
    fed.whole_tables := ARRAY(SELECT id FROM snapshots.content_table WHERE active AND NOT is_link);
    RETURN fed;
  END IF;

  SELECT * INTO fed
  FROM snapshots.feed_commit later
  WHERE later.seq > snapshots.passed_seq(place)
    AND later.seq <= cut
    AND later.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.@schema@_commit', true)
  ORDER BY later.seq
  LIMIT 1;
  RETURN fed;
END $fn$;

-- What one item is made from, and the position after it.
CREATE TYPE snapshots.feed_part AS (
  fed snapshots.feed_commit, entries snapshots.feed_entry[], is_last boolean, next_place jsonb);

-- The part that comes next at a position, with up to part_size entries. Null at the end of the feed.
CREATE FUNCTION snapshots.next_feed_part(place jsonb, cut bigint, part_size integer) RETURNS snapshots.feed_part
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  fed snapshots.feed_commit := snapshots.next_feed_commit(place, cut);
  entries snapshots.feed_entry[];
  is_last boolean;
BEGIN
  IF fed.seq IS NULL THEN RETURN NULL; END IF;
  IF fed.seq <> (place ->> 'seq')::bigint THEN
    place := jsonb_build_object('seq', fed.seq::text, 'table', 0, 'key', '');
  END IF;

  -- One entry more than a part holds tells whether another part follows.
  entries := snapshots.feed_entries(fed, (place ->> 'table')::integer, place ->> 'key', part_size + 1);
  is_last := cardinality(entries) <= part_size;
  place := CASE
    WHEN is_last THEN jsonb_build_object('seq', fed.seq::text)
    ELSE place || jsonb_build_object('table', entries[part_size].table_id, 'key', entries[part_size].key) END;
  RETURN (fed, entries[:part_size], is_last, place)::snapshots.feed_part;
END $fn$;

-- What an item says besides its records.
CREATE FUNCTION snapshots.feed_heading(fed snapshots.feed_commit, place jsonb) RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT jsonb_build_object('position', place, 'createdAt', fed.committed_at, 'author', snapshots.feed_author(fed))
$fn$;

-- How many mentions one statement works on for an item, whatever the item's size.
CREATE FUNCTION snapshots.mentions_at_once() RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT 1000
$fn$;

-- The items after a position and up to a cut, and the `next` position. It is STABLE, so it sees no pruning midway.
-- The page ends once it has part_size affected records, or before an item that is for large-item.sql to read.
CREATE FUNCTION snapshots.feed_page(place jsonb, cut bigint, max_items integer, part_size integer) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  items jsonb[] := '{}'::jsonb[];
  size integer := 0;
  part snapshots.feed_part;
  mentions snapshots.feed_entry[];
  is_large boolean := false;
  affected jsonb;
BEGIN
  place := snapshots.checked_position(place, cut);

  WHILE cardinality(items) < max_items AND size < part_size LOOP
    part := snapshots.next_feed_part(place, cut, part_size);
    EXIT WHEN part.next_place IS NULL;

    mentions := ARRAY(
      SELECT (mention.table_id, mention.key, mention.action)::snapshots.feed_entry
      FROM snapshots.feed_mentions(part.fed, part.entries, part.is_last) mention
      LIMIT snapshots.mentions_at_once());
    is_large := cardinality(mentions) = snapshots.mentions_at_once();
    EXIT WHEN is_large;

    place := part.next_place;
    affected := snapshots.feed_affected(part.fed, mentions);
    CONTINUE WHEN affected IS NULL;

    size := size + jsonb_array_length(affected);
    items := items || (snapshots.feed_heading(part.fed, place) || jsonb_build_object('affected', affected));
  END LOOP;
  RETURN jsonb_build_object('items', items, 'next', place, 'isBeforeLargeItem', is_large);
END $fn$;

-- The same, up to now.
CREATE FUNCTION snapshots.read_feed(place jsonb, max_items integer, part_size integer) RETURNS jsonb
LANGUAGE plpgsql AS $fn$
DECLARE
  cut bigint := snapshots.settled_feed_cut();
BEGIN
  -- This statement sees what was committed while the one above waited.
  RETURN (SELECT snapshots.feed_page(place, cut, max_items, part_size) FROM snapshots.installation);
END $fn$;
