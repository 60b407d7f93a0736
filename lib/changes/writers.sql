-- Who wrote a change to live. Nothing here writes or locks.

-- The authors of the draft's steps that have led from a column's value on live to its new one. They may
-- have done so more than once, as when a rollback brings discarded work back.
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
    -- An attempt begins each time that the draft has live's value.
    numbered AS (
      SELECT *, count(*) FILTER (WHERE value IS NOT DISTINCT FROM live_value) OVER (ORDER BY tick) AS attempt FROM step
    ),
    judged AS (
      SELECT *, max(tick) FILTER (WHERE is_change AND value IS NOT DISTINCT FROM new_value)
        OVER (PARTITION BY attempt) AS goal_tick
      FROM numbered
    )
    SELECT author
    FROM judged
    WHERE is_change AND author IS NOT NULL AND value IS DISTINCT FROM live_value AND tick <= goal_tick
      AND (tick > stem_tick
        OR goal_tick = (SELECT max(goal_tick) FROM judged) AND (attempt > 0 OR tick = goal_tick));
END $fn$;

-- The tick of the draft's revision that was last on live, even if the record has left since. Null if it never was.
CREATE FUNCTION snapshots.last_live_stem(of_table integer, of_key text) RETURNS bigint LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT snapshots.stem_tick(of_table, of_key, published.revision)
    FROM snapshots.publication published
    WHERE (published.table_id, published.key) = (of_table, of_key) AND published.revision IS NOT NULL
    ORDER BY published.tick DESC
    LIMIT 1);
END $fn$;

-- The authors of a record that is to go live: all since it was last there, and those before whose values it still has.
CREATE FUNCTION snapshots.writers_of_record(of_table integer, of_key text, at_tick bigint) RETURNS SETOF jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  key_columns text[] := (snapshots.content(of_table)).key_columns;
  wanted jsonb := (SELECT data FROM snapshots.revision_at(of_table, of_key, at_tick));
  last_live bigint := coalesce(snapshots.last_live_stem(of_table, of_key), -1);
BEGIN
  RETURN QUERY
    SELECT step.author
    FROM (
      SELECT tick, author, data, coalesce(lag(data) OVER (ORDER BY tick),
        CASE WHEN version = 1 THEN snapshots.fields_of(of_table, data, key_columns) ELSE data END) AS before
      FROM snapshots.revision
      WHERE (table_id, key) = (of_table, of_key) AND tick BETWEEN 0 AND abs(at_tick)
    ) step
    WHERE step.author IS NOT NULL
      AND (step.tick > last_live OR step.tick = at_tick
        OR NOT snapshots.changed_columns(of_table, step.before, step.data)
          <@ snapshots.changed_columns(of_table, step.data, wanted));
END $fn$;

-- The authors of a change of one column, or with '' of the record's life. An author may come more than once.
CREATE FUNCTION snapshots.writers_of(change snapshots.row_change, name text) RETURNS SETOF jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF name <> '' THEN
    RETURN QUERY SELECT snapshots.writers_of_column(change, name);
  ELSIF change.later_tick IS NULL THEN
    RETURN QUERY SELECT author FROM snapshots.head(change.table_id, change.key) WHERE NOT alive AND author IS NOT NULL;
  ELSE
    RETURN QUERY SELECT snapshots.writers_of_record(change.table_id, change.key, change.later_tick);
  END IF;
END $fn$;
