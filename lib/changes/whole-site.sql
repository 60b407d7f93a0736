-- What differs across the whole site between two points. Nothing here takes a lock.
-- Requires: unmatched.sql

-- The records and links that may differ between two points, some of them several times. At most max_rows, unless that
-- is null. The draft and live may differ in what is unmatched now, and in what has changed on either since.
CREATE FUNCTION snapshots.maybe_different(
  one_live boolean, one_cut bigint, other_live boolean, other_cut bigint, max_rows integer DEFAULT NULL)
RETURNS SETOF snapshots.logged_key LANGUAGE plpgsql STABLE ROWS 100 AS $fn$
DECLARE
  cut bigint := least(snapshots.base_cut(one_cut), snapshots.base_cut(other_cut));
  is_one_live boolean := (snapshots.base_of(one_live, one_cut)).live;
  is_other_live boolean := (snapshots.base_of(other_live, other_cut)).live;
  staged integer[] := snapshots.published_tables();
  read_from_draft integer[] := ARRAY(
    SELECT content.id
    FROM snapshots.content_table content
    WHERE NOT snapshots.is_closure(content.id)
      AND NOT (content.staged AND is_one_live AND is_other_live));
BEGIN
  RETURN QUERY
    SELECT * FROM snapshots.revised_since(read_from_draft, cut, max_rows)
    UNION ALL
    SELECT * FROM snapshots.published_since(staged, cut, max_rows) WHERE is_one_live OR is_other_live
    UNION ALL
    SELECT * FROM snapshots.maybe_unmatched(staged, max_rows) WHERE is_one_live <> is_other_live
    UNION ALL
    SELECT laid.table_id, laid.key
    FROM unnest(ARRAY[one_cut, other_cut]) side(cut), snapshots.overlaid_records(side.cut) laid
    LIMIT max_rows;
END $fn$;

-- A hash of the revisions, on live or in the draft, that differ from those of a point. It takes no lock.
CREATE FUNCTION snapshots.site_etag(on_live boolean, live boolean, cut bigint) RETURNS text
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN coalesce(snapshots.draft_mark(ARRAY(
    SELECT (logged.table_id, logged.key, coalesce(present.tick, -1))::snapshots.node
    FROM (SELECT DISTINCT * FROM snapshots.maybe_different(on_live, @now@, live, cut)) logged
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, on_live, @now@) present ON present.alive
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, live, cut) wanted ON wanted.alive
    WHERE present.tick IS DISTINCT FROM wanted.tick
      -- A restore to live does not write a table that is always live.
      AND (NOT on_live OR snapshots.is_staged(logged.table_id)))), 'same');
END $fn$;

-- Fails with CONFLICT unless site_etag gives the expected text. With null, it passes.
CREATE FUNCTION snapshots.check_site_etag(on_live boolean, live boolean, cut bigint, expected text) RETURNS void
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF expected IS NULL THEN RETURN; END IF;
  IF snapshots.site_etag(on_live, live, cut) = expected THEN RETURN; END IF;
  PERFORM snapshots.fail('CONFLICT', 'The site has changed since that etag was read, so the restore would change '
    'something else. Load its plan again, review it and retry.');
END $fn$;
