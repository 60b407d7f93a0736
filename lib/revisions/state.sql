-- Reading one record from the log. The SQL functions are inlined into their callers.

CREATE FUNCTION snapshots.head(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.revision r WHERE r.table_id = of_table AND r.key = of_key ORDER BY r.tick DESC LIMIT 1
$fn$;

CREATE FUNCTION snapshots.revision_at(of_table integer, of_key text, at_tick bigint) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.revision r WHERE r.table_id = of_table AND r.key = of_key AND r.tick = at_tick LIMIT 1
$fn$;

-- The record's revision at a point, if it has one. A tick is below its commit's seq, so the cut bounds the scan.
CREATE FUNCTION snapshots.state(of_table integer, of_key text, live boolean, cut bigint)
RETURNS SETOF snapshots.revision LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.revision r
  WHERE r.table_id = of_table AND r.key = of_key
    AND r.tick <= CASE WHEN live AND snapshots.is_staged(of_table) THEN (
        SELECT p.revision FROM snapshots.publication p
        WHERE p.table_id = of_table AND p.key = of_key AND p.tick <= cut AND (cut = @head@ OR (SELECT c.seq FROM snapshots.commit c WHERE c.id = p.commit_id) <= cut)
        ORDER BY p.tick DESC LIMIT 1
      ) ELSE cut END
    AND (live AND snapshots.is_staged(of_table) OR (cut = @head@ OR (SELECT c.seq FROM snapshots.commit c WHERE c.id = r.commit_id) <= cut))
  ORDER BY r.tick DESC LIMIT 1
$fn$;

-- Whether two states of a record hold the same content, by today's columns.
CREATE FUNCTION snapshots.same(table_id integer, one jsonb, other jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE t snapshots.content_table := snapshots.content(table_id);
BEGIN
  RETURN jsonb_strip_nulls(t.fill || one) - t.uncompared = jsonb_strip_nulls(t.fill || other) - t.uncompared;
END $fn$;

CREATE FUNCTION snapshots.require(of_table integer, of_key text) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE latest snapshots.revision;
BEGIN
  SELECT * INTO latest FROM snapshots.head(of_table, of_key);
  -- A hidden record gets the same answer as one that never was.
  IF NOT FOUND OR NOT snapshots.may_see_record(of_table, of_key) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('%s does not exist and has no history. Check the id. If it was '
      'saved in a transaction that is still open, pass that transaction''s manager.', snapshots.label(of_table, of_key)));
  END IF;
  RETURN latest;
END $fn$;
