-- The log of the whole site, newest first by commit. For `filter`, see log-filter.sql. Nothing here takes a lock.
--
-- The indexes are by tick, and a transaction that was open for long has ticks far below its seq. So a page is found by
-- tick first, and the transactions that were open at its last tick are then searched as well.

-- An entry's place in the order of the log. The running transaction has the seq of now.
CREATE TYPE snapshots.log_place AS (seq bigint, commit_id bigint, table_id integer, tick bigint, key text COLLATE "C");

-- The transactions that had begun by a tick and committed after it, but below a seq if one is given.
CREATE FUNCTION snapshots.commits_open_at(tick bigint, below_seq bigint) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  -- As in first_tick_after, the short ones are near the tick, and the long ones have an index.
  RETURN QUERY
    SELECT short.id
    FROM snapshots.commit short
    WHERE short.id BETWEEN tick - 64 AND tick
      AND short.seq + 0 > tick
      AND short.seq + 0 < coalesce(below_seq, @now@)
    UNION
    SELECT long.id
    FROM snapshots.commit long
    WHERE long.seq - long.id > 64
      AND long.seq > tick
      AND long.seq < coalesce(below_seq, @now@)
      AND long.id + 0 <= tick
    UNION
    SELECT own.id
    FROM (SELECT nullif(current_setting('nestjs_snapshots.@schema@_commit', true), '')::bigint AS id) own
    WHERE own.id <= tick AND below_seq IS NULL;
END $fn$;

-- The next places in the log after one, whose seq does not count. With nulls, the first.
CREATE FUNCTION snapshots.log_places(filter jsonb, after snapshots.log_place, max_rows integer)
RETURNS SETOF snapshots.log_place
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off SET jit = off AS $fn$
DECLARE
  query text := snapshots.log_query_sql(filter);
  first_tick bigint;
  below_seq bigint;
  places snapshots.log_place[] := '{}'::snapshots.log_place[];
  more snapshots.log_place[];
  last snapshots.log_place;
  open_commit bigint;
BEGIN
  IF query IS NULL THEN RETURN; END IF;
  SELECT * INTO first_tick, below_seq FROM snapshots.log_bounds(filter);

  -- 1. The rest of the transaction in which the last page ended.
  IF after.commit_id IS NOT NULL THEN
    EXECUTE query INTO places
    USING filter, greatest(first_tick, after.commit_id), after.tick, after.key, after.table_id,
      after.commit_id, NULL::bigint, max_rows;
    below_seq := least(below_seq, coalesce((SELECT seq FROM snapshots.commit WHERE id = after.commit_id), @now@));
  END IF;

  IF cardinality(places) < max_rows THEN
    -- 2. The earlier transactions, by tick.
    EXECUTE query INTO more
    USING filter, first_tick, coalesce(below_seq, @now@), '', 0, NULL::bigint, below_seq, max_rows;
    places := places || more;
    last := more[max_rows];

    -- 3. If that has filled a page, the earlier writes of those that were open at its end.
    FOR open_commit IN SELECT * FROM snapshots.commits_open_at(last.tick, below_seq) LOOP
      EXECUTE query INTO more
      USING filter, greatest(first_tick, open_commit), last.tick, last.key, 0, open_commit, NULL::bigint, max_rows;
      places := places || more;
    END LOOP;
  END IF;

  RETURN QUERY SELECT * FROM unnest(places) ORDER BY seq DESC, tick DESC, key DESC, table_id DESC LIMIT max_rows;
END $fn$;

-- A page of the log, with each entry as JSON.
CREATE FUNCTION snapshots.log_page(filter jsonb, after snapshots.log_place, max_rows integer) RETURNS SETOF jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT jsonb_build_object(
      'place', jsonb_build_array(place.commit_id::text, place.table_id, place.tick::text, place.key),
      'subject', snapshots.subject(subject.table_id, subject.key, subject.data),
      'version', subject.version,
      'action', entry.action,
      'author', entry.author,
      'context', snapshots.context_of(entry),
      'createdAt', snapshots.time_of(entry.table_id, entry.commit_id),
      'snapshot', CASE
        WHEN entry.action LIKE '%PUBLISHED' THEN snapshots.snapshot_of_publication(entry.tick)
        ELSE snapshots.snapshot_of(entry.table_id, entry.key, entry.tick) END
    ) || CASE
      WHEN snapshots.is_link(entry.table_id) THEN jsonb_build_object(
        'relation', (
          SELECT link.property FROM snapshots.link_tables(ARRAY[subject.table_id]) link
          WHERE link.table_id = entry.table_id),
        'target', snapshots.link_ends(entry.table_id, entry.data) -> 1)
      ELSE (
        SELECT jsonb_build_object(
          'columns', change.columns,
          'ticks', jsonb_build_array(
            CASE WHEN entry.action <> 'RESTORED' THEN change.from_tick::text END,
            CASE
              WHEN entry.action = 'PUBLISHED' THEN (
                SELECT made.revision
                FROM snapshots.publication made
                WHERE (made.table_id, made.key, made.tick) = (entry.table_id, entry.key, entry.tick))
              WHEN entry.action NOT IN ('DELETED', 'UNPUBLISHED') THEN entry.tick END::text))
        FROM snapshots.log_change(entry) change) END
    FROM snapshots.log_places(filter, after, max_rows) WITH ORDINALITY place,
      snapshots.log_entry(place.table_id, place.key, place.tick) entry,
      snapshots.log_subject(entry) subject
    ORDER BY place.ordinality;
END $fn$;
