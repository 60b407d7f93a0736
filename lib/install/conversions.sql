-- Giving earlier revisions, and so live, the values that ALTER COLUMN ... TYPE ... USING has given to the rows.
--
-- The expression cannot be seen, only what it made of each row. So a revision gets its record's new value if it had
-- the same values as that row. Otherwise its value becomes unknown: see unknown-values.sql. conversion-rules.sql has
-- the cases in which the rows tell more. All of it needs the canonical settings, and DDL on the table held off.
-- Requires: conversion-rules.sql

-- Whether the application has a function that reads a table with a pending change. USING can have no subquery, but it
-- may have called that.
CREATE FUNCTION snapshots.has_function_over_pending() RETURNS boolean LANGUAGE sql STABLE AS $fn$
  WITH routine AS MATERIALIZED (
    SELECT pg_get_functiondef(routine.oid) AS definition
    FROM pg_proc routine
    JOIN pg_namespace namespace ON namespace.oid = routine.pronamespace
    JOIN pg_language language ON language.oid = routine.prolang
    WHERE namespace.nspname !~ '^(pg_catalog|information_schema|@schema@(_past|_jobs)?)$'
      AND language.lanname NOT IN ('c', 'internal')
      AND routine.prokind = 'f'
      AND routine.prorettype <> 'trigger'::regtype
  ),
  named AS MATERIALIZED (
    SELECT content.id
    FROM snapshots.content_table content
    WHERE EXISTS (SELECT FROM routine WHERE snapshots.mentions(routine.definition, content.table_name) > 0)
  )
  SELECT EXISTS (SELECT FROM named, snapshots.keys_unlike_live(named.id, @now@, '{}'))
$fn$;

-- Converts a column in the revisions that were written before "first_new_tick". Only "known" says what became of a row.
CREATE FUNCTION snapshots.convert_revisions(content snapshots.content_table, stored_column snapshots.content_column,
  known snapshots.converted_value[], rule snapshots.conversion_rule, first_new_tick bigint)
RETURNS void LANGUAGE plpgsql SET enable_seqscan = on AS $fn$
DECLARE
  column_name text := stored_column.name;
  present_files text := snapshots.file_mark(snapshots.draft_name(content)::regclass);
  unread text[] := content.uncompared || snapshots.columns_unread_by(rule, content, column_name, known);
  has_older_values boolean;
BEGIN
  -- What an earlier migration has left unknown is in yet another unit, and needs an expression of its own.
  UPDATE snapshots.rewritable_revision revision
  SET stored_data = jsonb_set(
    data, ARRAY[column_name, 'missed'], to_jsonb(snapshots.conversions_missed(data -> column_name) + 1))
  WHERE table_id = content.id AND snapshots.is_unknown(data -> column_name);
  has_older_values := FOUND;

  WITH logged AS (
    SELECT key, tick, content.fill || data AS data,
      -- A deletion repeats the values of the revision before it.
      CASE WHEN present THEN tick ELSE lag(tick, 1, tick) OVER (PARTITION BY key ORDER BY tick) END AS written_at
    FROM snapshots.revision
    WHERE table_id = content.id
  ),
  rewritten AS (
    SELECT converted.key, converted.before, converted.after,
      jsonb_strip_nulls(content.fill || revision.data) - unread AS inputs
    FROM unnest(known) converted, snapshots.revision_at(content.id, converted.key, converted.tick) revision
  ),
  earlier AS MATERIALIZED (
    SELECT logged.key, logged.tick, logged.data ->> column_name AS value, rewritten.after,
      rewritten.before IS NOT DISTINCT FROM logged.data ->> column_name
        AND (rule.is_total OR rewritten.inputs = jsonb_strip_nulls(logged.data) - unread)
        AND rewritten.key IS NOT NULL AS is_like_row
    FROM logged
    LEFT JOIN rewritten USING (key)
    -- Writers may go on meanwhile.
    WHERE logged.written_at < least(first_new_tick, (
        SELECT min(note.tick) FROM snapshots.early_write note
        WHERE (note.table_id, note.file_mark) = (content.id, present_files)))
      AND NOT snapshots.is_unknown(logged.data -> column_name)
  )
  UPDATE snapshots.rewritable_revision revision
  SET stored_data = revision.data || jsonb_build_object(column_name, CASE
    WHEN earlier.is_like_row THEN to_jsonb(earlier.after)
    WHEN earlier.value IS NULL AND rule.template IS NOT NULL THEN NULL
    ELSE coalesce(
      CASE WHEN rule.is_total THEN snapshots.apply_rule(rule, earlier.value) END,
      snapshots.unknown_value(earlier.value, snapshots.lasting_type(stored_column))) END)
  FROM earlier
  WHERE (revision.table_id, revision.key, revision.tick) = (content.id, earlier.key, earlier.tick);

  -- register_columns then looks whether any value is unknown.
  UPDATE snapshots.content_column
  SET fits = false, likely_conversion = CASE WHEN NOT has_older_values THEN rule.expression END
  WHERE table_id = content.id AND name = column_name;
END $fn$;

-- The first tick after a column was converted. Of several rewrites, the last one that changed it counts.
CREATE FUNCTION snapshots.tick_of_conversion(all_known snapshots.converted_value[]) RETURNS bigint
LANGUAGE sql STABLE AS $fn$
  WITH changed AS (SELECT * FROM unnest(all_known) converted WHERE converted.before IS DISTINCT FROM converted.after)
  SELECT coalesce(min(changed.since), @now@)
  FROM changed
  WHERE changed.since > (SELECT max(tick) FROM changed)
$fn$;

CREATE FUNCTION snapshots.follow_conversion(content snapshots.content_table, stored_column snapshots.content_column,
  all_known snapshots.converted_value[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  first_new_tick bigint := snapshots.tick_of_conversion(all_known);
  known snapshots.converted_value[] := ARRAY(
    SELECT converted FROM unnest(all_known) converted
    WHERE converted.tick < first_new_tick AND converted.since >= first_new_tick);
  rule snapshots.conversion_rule := snapshots.find_rule(content, stored_column, known);
BEGIN
  IF rule.template IS NULL THEN
    IF stored_column.name = ANY (content.ignored) THEN
      IF NOT snapshots.is_ignored_converted(content, stored_column, known) THEN RETURN; END IF;
      -- A trigger may have worked its latest value out from a pending change.
      IF stored_column.name IS DISTINCT FROM content.config ->> 'updateDateColumn'
        AND stored_column.name <> ALL (snapshots.unstaged_columns(content))
      THEN
        known := '{}';
      END IF;
    END IF;
    -- A row's new value may be an edit that no trigger saw, or come from a pending change of another record.
    IF NOT snapshots.kept_triggers(content) OR snapshots.has_function_over_pending() THEN known := '{}'; END IF;
  END IF;

  -- After an earlier conversion, the rule is only the last part of the way.
  IF EXISTS (
    SELECT FROM unnest(all_known) converted
    WHERE converted.since < first_new_tick AND converted.before IS DISTINCT FROM converted.after)
  THEN
    rule.expression := NULL;
    rule.is_total := false;
  END IF;
  PERFORM snapshots.convert_revisions(content, stored_column, known, rule, first_new_tick);
END $fn$;

-- It comes after the registry has the columns' new names, and while it still has their old types.
CREATE FUNCTION snapshots.follow_conversions(content snapshots.content_table, relation oid) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  names text[] := snapshots.converted_columns(content.id);
BEGIN
  IF snapshots.has_converted_keys(content, names) THEN
    PERFORM snapshots.convert_revisions(content, stored_column, '{}', NULL, @now@)
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.name = ANY (names);
    RETURN;
  END IF;

  -- In the migration's order, because revisions are compared by their other columns.
  PERFORM snapshots.follow_conversion(content, stored_column, found.known)
  FROM snapshots.altered_columns(content, relation) altered
  JOIN snapshots.current_columns(content.id) stored_column ON stored_column.name = altered.name
  CROSS JOIN LATERAL (
    SELECT coalesce(array_agg(converted), '{}') AS known
    FROM snapshots.converted_values(content, altered.name, altered.ordinal) converted) found
  WHERE altered.name = ANY (names)
  ORDER BY snapshots.tick_of_conversion(found.known), altered.ordinal;
END $fn$;
