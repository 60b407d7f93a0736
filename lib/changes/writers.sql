-- Who wrote a change to live. Nothing here writes or locks.

-- The authors of the draft's steps that have led to a column's new value, since it last had that of live.
CREATE FUNCTION snapshots.writers_of_column(change snapshots.row_change, name text) RETURNS SETOF jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  fill jsonb := (snapshots.content(change.table_id)).fill;
  stem_tick bigint := snapshots.stem_tick(change.table_id, change.key, change.earlier_tick);
  live_value text := (
    SELECT (fill || data) ->> name FROM snapshots.revision_at(change.table_id, change.key, change.earlier_tick));
  new_value text := (
    SELECT (fill || data) ->> name FROM snapshots.revision_at(change.table_id, change.key, change.later_tick));
BEGIN
  RETURN QUERY
    WITH step AS (
      SELECT drafted.tick, drafted.author, drafted.value,
        drafted.version = 1 OR lag(drafted.tick) OVER in_order IS NOT NULL
          AND drafted.value IS DISTINCT FROM lag(drafted.value) OVER in_order AS is_change
      FROM (
        SELECT revision.tick, revision.version, revision.author, (fill || revision.data) ->> name AS value
        FROM snapshots.revision
        WHERE (revision.table_id, revision.key) = (change.table_id, change.key)
          -- A state that is older than live's, or a mixed one, may have got the value at any time.
          AND revision.tick >= CASE WHEN change.later_tick > stem_tick THEN stem_tick ELSE 0 END
          AND revision.tick <= abs(change.later_tick)
      ) drafted
      WINDOW in_order AS (ORDER BY drafted.tick)
    ),
    last_step AS (SELECT max(tick) AS tick FROM step WHERE is_change AND value IS NOT DISTINCT FROM new_value)
    SELECT step.author
    FROM step, last_step
    WHERE step.is_change
      AND step.author IS NOT NULL
      AND step.tick <= last_step.tick
      AND step.tick > coalesce(
        (SELECT max(alike.tick) FROM step alike
          WHERE alike.tick < last_step.tick AND alike.value IS NOT DISTINCT FROM live_value),
        least(stem_tick, last_step.tick - 1));
END $fn$;

-- The authors of a change of one column, or with '' of the record's life: those who wrote it since it was last live,
-- or who deleted it. An author may come more than once.
CREATE FUNCTION snapshots.writers_of(change snapshots.row_change, name text) RETURNS SETOF jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  last_live bigint;
BEGIN
  IF name <> '' THEN
    RETURN QUERY SELECT snapshots.writers_of_column(change, name);
  ELSIF change.later_tick IS NULL THEN
    RETURN QUERY SELECT author FROM snapshots.head(change.table_id, change.key) WHERE NOT alive AND author IS NOT NULL;
  ELSE
    last_live := (
      SELECT snapshots.stem_tick(published.table_id, published.key, published.revision)
      FROM snapshots.publication published
      WHERE (published.table_id, published.key) = (change.table_id, change.key) AND published.revision IS NOT NULL
      ORDER BY published.tick DESC
      LIMIT 1);
    RETURN QUERY
      SELECT revision.author
      FROM snapshots.revision
      WHERE (revision.table_id, revision.key) = (change.table_id, change.key)
        AND revision.tick BETWEEN CASE WHEN abs(change.later_tick) >= last_live THEN last_live + 1 ELSE 0 END
          AND abs(change.later_tick)
        AND revision.author IS NOT NULL;
  END IF;
END $fn$;
