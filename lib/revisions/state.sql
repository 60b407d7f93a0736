-- Reading one record from the log. The SQL functions are inlined into their callers. Their LIMIT 1 keeps each a
-- subquery that descends the index once, which the planner cannot turn into a join with the whole log.
-- Requires: overlay.sql

-- The record's last revision, if it has one.
CREATE FUNCTION snapshots.head(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
  ORDER BY revision.tick DESC
  LIMIT 1
$fn$;

-- The revision that the record got at exactly this tick, if any.
CREATE FUNCTION snapshots.revision_at(of_table integer, of_key text, at_tick bigint) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick = at_tick
  LIMIT 1
$fn$;

-- The record's last revision before a tick, if any.
CREATE FUNCTION snapshots.revision_before(of_table integer, of_key text, before_tick bigint)
RETURNS SETOF snapshots.revision LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick >= 0 AND revision.tick < before_tick
  ORDER BY revision.tick DESC
  LIMIT 1
$fn$;

-- The record's revision at a point, if it has one. On live, that is the one which its last publication names.
-- In the draft, and for a table that is not staged, it is the last one that was committed by the cut.
-- A negative cut stands for an overlay.
--
-- A tick is below its commit's seq, so the cut bounds the scan. The test of the seq is written out twice, because a
-- function with a subquery would not be inlined.
CREATE FUNCTION snapshots.state(of_table integer, of_key text, live boolean, cut bigint)
RETURNS SETOF snapshots.revision LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick <= CASE
      WHEN cut < 0 THEN snapshots.overlaid_tick(of_table, of_key, cut)
      WHEN live AND snapshots.is_staged(of_table) THEN (
        -- Null if the record is not on live.
        SELECT publication.revision
        FROM snapshots.publication publication
        WHERE publication.table_id = of_table
          AND publication.key = of_key
          AND publication.tick <= cut
          AND (cut = @now@
            OR (SELECT sealed.seq FROM snapshots.commit sealed WHERE sealed.id = publication.commit_id) <= cut)
        ORDER BY publication.tick DESC
        LIMIT 1)
      ELSE cut END
    AND (live AND snapshots.is_staged(of_table)
      OR cut = @now@
      OR cut < 0
      OR (SELECT sealed.seq FROM snapshots.commit sealed WHERE sealed.id = revision.commit_id) <= cut)
  ORDER BY revision.tick DESC
  LIMIT 1
$fn$;

-- Whether two states of a record hold the same content, by today's columns.
CREATE FUNCTION snapshots.same(table_id integer, one jsonb, other jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(table_id);
BEGIN
  RETURN jsonb_strip_nulls(content.fill || one) - content.uncompared
    = jsonb_strip_nulls(content.fill || other) - content.uncompared;
END $fn$;

-- The record's last revision. It fails if there is none.
CREATE FUNCTION snapshots.require(of_table integer, of_key text) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  latest snapshots.revision;
BEGIN
  SELECT * INTO latest FROM snapshots.head(of_table, of_key);

  -- A hidden record gets the same answer as one that never was.
  IF NOT FOUND OR NOT snapshots.may_see_record(of_table, of_key) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('%s does not exist and has no history. Check the id. If it was '
      'saved in a transaction that is still open, pass that transaction''s manager.',
      snapshots.label(of_table, of_key)));
  END IF;
  RETURN latest;
END $fn$;

-- The record's last publication, if it has one, or else its last before a tick.
CREATE FUNCTION snapshots.last_publication(of_table integer, of_key text, before_tick bigint DEFAULT @now@)
RETURNS SETOF snapshots.publication LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.publication publication
  WHERE publication.table_id = of_table
    AND publication.key = of_key
    AND publication.tick < before_tick
  ORDER BY publication.tick DESC
  LIMIT 1
$fn$;
