-- Finding the records that have changed since a cut, without reading the others. Nothing here takes a lock.
-- Each list may name a record several times, and may name one that has not changed. It misses none.
-- Since an overlay, its own records count as changed too, beyond any max_rows.
-- Requires: overlay.sql

-- A type, because a column of RETURNS TABLE cannot keep the log's collation.
CREATE TYPE snapshots.logged_key AS (table_id integer, key text COLLATE "C");

-- A tick that is not above that of any write which the cut does not show.
--
-- A transaction that was open at the cut has ticks below it, from its commit id on. If it took at most 64 ticks, that
-- id is near the cut. The longer ones have an index of their own, which an ordinary commit need not write to.
CREATE FUNCTION snapshots.first_tick_after(cut bigint) RETURNS bigint LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  IF cut = @now@ THEN RETURN cut; END IF;

  -- "+ 0" keeps the planner from reading the primary key in order until a row fits.
  RETURN least(
    cut + 1,
    nullif(current_setting('nestjs_snapshots.@schema@_commit', true), '')::bigint,
    (SELECT min(short.id + 0) FROM snapshots.commit short WHERE short.id BETWEEN cut - 64 AND cut AND short.seq > cut),
    (SELECT min(long.id + 0) FROM snapshots.commit long WHERE long.seq - long.id > 64 AND long.seq > cut));
END $fn$;

-- The records of these tables that have a revision which the cut does not show. At most max_rows, unless that is null.
CREATE FUNCTION snapshots.revised_since(tables integer[], cut bigint, max_rows integer DEFAULT NULL)
RETURNS SETOF snapshots.logged_key LANGUAGE plpgsql STABLE ROWS 100 @by_index@ SET enable_sort = off AS $fn$
DECLARE
  first_tick bigint := snapshots.first_tick_after(snapshots.base_cut(cut));
BEGIN
  RETURN QUERY
    SELECT later.table_id, later.key
    FROM unnest(tables) wanted(id), LATERAL (
      SELECT revision.table_id, revision.key
      FROM snapshots.revision revision
      WHERE revision.table_id = wanted.id
        AND revision.tick >= first_tick
        -- The predicate of the index by time. Lookups by key lack it, so none can take that index by mistake.
        AND revision.commit_id <> 0
      -- With no sort allowed, only that index will do, even for a plan that is made while the log is empty.
      ORDER BY revision.tick
    ) later
    LIMIT max_rows;
  IF cut < 0 THEN
    RETURN QUERY
      SELECT laid.table_id, laid.key FROM snapshots.overlaid_records(cut) laid WHERE laid.table_id = ANY (tables);
  END IF;
END $fn$;

-- The revisions that one statement has written to a table. It is inlined.
CREATE FUNCTION snapshots.written_at(of_table integer, at_tick bigint) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    -- A range, and the order, leave the planner only the index by time, even while the log is empty.
    AND revision.tick BETWEEN at_tick AND at_tick
    AND revision.commit_id <> 0
  ORDER BY revision.tick, revision.key
$fn$;

-- As revised_since, for publications.
CREATE FUNCTION snapshots.published_since(tables integer[], cut bigint, max_rows integer DEFAULT NULL)
RETURNS SETOF snapshots.logged_key LANGUAGE plpgsql STABLE ROWS 100 @by_index@ SET enable_sort = off AS $fn$
DECLARE
  first_tick bigint := snapshots.first_tick_after(snapshots.base_cut(cut));
BEGIN
  RETURN QUERY
    SELECT publication.table_id, publication.key
    FROM snapshots.publication publication
    WHERE publication.tick >= first_tick
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.table_id + 0 = ANY (tables)
    ORDER BY publication.tick
    LIMIT max_rows;
  IF cut < 0 THEN
    RETURN QUERY
      SELECT laid.table_id, laid.key FROM snapshots.overlaid_records(cut) laid WHERE laid.table_id = ANY (tables);
  END IF;
END $fn$;

-- Every record of these tables that has a revision, each once.
CREATE FUNCTION snapshots.all_keys(tables integer[], max_rows integer DEFAULT NULL) RETURNS SETOF snapshots.logged_key
LANGUAGE plpgsql STABLE @by_index@ SET enable_hashagg = off AS $fn$
BEGIN
  RETURN QUERY
    SELECT wanted.id, logged.key
    FROM unnest(tables) wanted(id), LATERAL (
      SELECT DISTINCT revision.key FROM snapshots.revision revision WHERE revision.table_id = wanted.id) logged
    LIMIT max_rows;
END $fn$;
