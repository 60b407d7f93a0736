-- The records whose own row in the draft does not match live: "unmatched" ones.
--
-- No write keeps track of them, so none is slowed down. Instead a "tally" now and then stores those that it finds, in
-- the table `unmatched`, and the cut up to which it has looked, in `tally`. Whatever is unmatched now is stored there
-- or has changed since that cut. So a late tally makes a list slower, and never wrong.

CREATE TYPE snapshots.unmatched_record AS (
  table_id integer,
  key text COLLATE "C",
  draft_tick bigint,
  -- False if the draft has deleted it.
  alive boolean,
  -- Its revision on live. Null if it is not live.
  live_tick bigint
);

-- The tables whose records are published one by one.
CREATE FUNCTION snapshots.published_tables() RETURNS integer[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(SELECT id FROM snapshots.content_table WHERE staged AND NOT snapshots.is_closure(id));
END $fn$;

-- The records of these tables that no tally has seen as they are now. At most max_rows, unless that is null.
CREATE FUNCTION snapshots.untallied(tables integer[], max_rows integer)
RETURNS SETOF snapshots.logged_key LANGUAGE plpgsql STABLE ROWS 100 AS $fn$
DECLARE
  tallied integer[];
  cut bigint;
BEGIN
  SELECT array_agg(tally.table_id), coalesce(min(tally.cut), @now@) INTO tallied, cut
  FROM snapshots.tally
  WHERE tally.table_id = ANY (tables);

  RETURN QUERY
    SELECT * FROM snapshots.revised_since(tallied, cut, max_rows)
    UNION ALL
    SELECT * FROM snapshots.published_since(tallied, cut, max_rows)
    UNION ALL
    SELECT * FROM snapshots.all_keys(ARRAY(SELECT unnest(tables) EXCEPT SELECT unnest(tallied)), max_rows)
    LIMIT max_rows;
END $fn$;

-- The records of these tables that may be unmatched, some of them several times.
CREATE FUNCTION snapshots.maybe_unmatched(tables integer[], max_rows integer DEFAULT NULL)
RETURNS SETOF snapshots.logged_key LANGUAGE plpgsql STABLE ROWS 100 @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT stored.table_id, stored.key FROM snapshots.unmatched stored WHERE stored.table_id = ANY (tables)
    UNION ALL
    SELECT * FROM snapshots.untallied(tables, max_rows)
    LIMIT max_rows;
END $fn$;

-- The unmatched records of these tables. It judges each as compare_members does.
CREATE FUNCTION snapshots.unmatched_records(tables integer[]) RETURNS SETOF snapshots.unmatched_record
LANGUAGE plpgsql STABLE ROWS 100 @by_index@ AS $fn$
DECLARE
  staged integer[] := ARRAY(SELECT unnest(tables) INTERSECT SELECT unnest(snapshots.published_tables()));
BEGIN
  RETURN QUERY
    SELECT head.table_id, head.key, head.tick, head.alive, on_live.revision
    FROM (SELECT DISTINCT * FROM snapshots.maybe_unmatched(staged)) candidate
    CROSS JOIN snapshots.head(candidate.table_id, candidate.key) head
    LEFT JOIN LATERAL snapshots.last_publication(candidate.table_id, candidate.key) on_live ON true
    WHERE CASE
      WHEN NOT head.alive THEN on_live.revision IS NOT NULL
      WHEN on_live.revision IS NULL THEN true
      WHEN on_live.revision = head.tick THEN false
      ELSE NOT snapshots.same_ticks(head.table_id, head.key, head.tick, on_live.revision) END;
END $fn$;

-- The key of the advisory lock under which the stored tally is changed.
CREATE FUNCTION snapshots.tally_lock() RETURNS bigint LANGUAGE sql IMMUTABLE AS $fn$
  SELECT hashtextextended('@schema@ tally', 0)
$fn$;

-- Tallies all tables, if more than a few writes await that. It needs a READ COMMITTED transaction of its own. No
-- writer waits for it, and it gives up if it has to wait for one.
CREATE FUNCTION snapshots.tally_if_due() RETURNS void LANGUAGE plpgsql SET lock_timeout = '1s' SET jit = off AS $fn$
DECLARE
  few constant integer := 100;
  tables integer[];
  new_cut bigint;
BEGIN
  IF current_setting('transaction_read_only') = 'on' THEN RETURN; END IF;
  IF (SELECT count(*) FROM snapshots.untallied(snapshots.published_tables(), few)) < few THEN RETURN; END IF;
  IF NOT pg_try_advisory_xact_lock(snapshots.tally_lock()) THEN RETURN; END IF;

  new_cut := snapshots.settled_cut();
  tables := snapshots.published_tables();

  WITH found AS MATERIALIZED (SELECT table_id, key FROM snapshots.unmatched_records(tables)),
  matched AS (
    DELETE FROM snapshots.unmatched stored
    USING (SELECT table_id, key FROM snapshots.unmatched EXCEPT SELECT table_id, key FROM found) gone
    WHERE (stored.table_id, stored.key) = (gone.table_id, gone.key)
  )
  INSERT INTO snapshots.unmatched (table_id, key)
  SELECT table_id, key FROM found EXCEPT SELECT table_id, key FROM snapshots.unmatched;

  INSERT INTO snapshots.tally (table_id, cut)
  SELECT unnest(tables), new_cut
  ON CONFLICT (table_id) DO UPDATE SET cut = excluded.cut;
EXCEPTION WHEN lock_not_available THEN
  NULL;
END $fn$;

-- Forgets the tally of a table whose log has been rewritten. With all_match, its records are known to match live.
CREATE FUNCTION snapshots.reset_tally(of_table integer, all_match boolean) RETURNS void LANGUAGE sql AS $fn$
  SELECT pg_advisory_xact_lock(snapshots.tally_lock());
  DELETE FROM snapshots.unmatched WHERE table_id = of_table;
  DELETE FROM snapshots.tally WHERE table_id = of_table;

  -- The cut of the other tables, because a list of several goes by the earliest.
  INSERT INTO snapshots.tally (table_id, cut)
  SELECT of_table, coalesce(max(cut), 0) FROM snapshots.tally HAVING all_match;
$fn$;
