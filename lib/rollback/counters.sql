-- Counters that a trigger keeps. A plan gives a row its final count, and the trigger then counts the rows that come or
-- go with it a second time. settle_plan corrects that where it knows the right count. This file has the other cases.
-- Requires: step.sql

-- The columns of a table that may be counters.
CREATE FUNCTION snapshots.possible_counters(content snapshots.content_table)
RETURNS TABLE (name text, default_sql text) LANGUAGE sql STABLE AS $fn$
  SELECT draft_column.name, draft_column.default_sql
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
  WHERE draft_column.name <> ALL (content.key_columns || snapshots.bookkeeping_columns(content))
    AND draft_column.name IS DISTINCT FROM content.config ->> 'versionColumn'
    AND draft_column.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision')
    AND NOT draft_column.generated
    AND coalesce(draft_column.default_sql, '') NOT LIKE 'nextval(%'
$fn$;

-- The plan with a counter left to its triggers in some rows of a table, or with null in all. An update leaves it as it
-- is, and an insert starts it at its default, or at 0.
CREATE FUNCTION snapshots.without_counter(plan snapshots.step[], of_table integer, keys text[], name text,
  has_default boolean)
RETURNS snapshots.step[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT (step.table_id, step.key, step.operation, step.action, CASE
      WHEN step.table_id <> of_table OR keys IS NOT NULL AND step.key NOT IN (SELECT unnest(keys)) THEN step.data
      WHEN step.operation = 'insert' AND NOT has_default THEN step.data || jsonb_build_object(name, '0')
      ELSE step.data - name END)::snapshots.step
    FROM unnest(plan) step)
$fn$;

-- For a plan that a check has stopped: the same plan, with the check's counters left to the triggers, so that none is
-- out of bounds on the way. Null if that is no other plan.
CREATE FUNCTION snapshots.without_checked_counters(plan snapshots.step[], target regclass, rule text)
RETURNS snapshots.step[] LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.versioned_table_of(target);
  counter record;
  eased snapshots.step[] := plan;
BEGIN
  IF content.id IS NULL OR NOT snapshots.sets_off_triggers(plan) THEN RETURN NULL; END IF;

  FOR counter IN
    SELECT candidate.*
    FROM pg_constraint broken, snapshots.possible_counters(content) candidate
    WHERE (broken.conrelid, broken.conname) = (target, rule)
      AND candidate.name = ANY (snapshots.column_names(broken.conrelid, broken.conkey))
  LOOP
    eased := snapshots.without_counter(eased, content.id, NULL, counter.name, counter.default_sql IS NOT NULL);
  END LOOP;
  RETURN nullif(eased, plan);
END $fn$;

-- The keys of the rows that the plan has inserted, and in which an ignored counter has counted twice. It has gone up,
-- or it has gone down by just as much as it had from its default before.
CREATE FUNCTION snapshots.keys_counted_twice(plan snapshots.step[], content snapshots.content_table, column_name text,
  default_sql text)
RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  keys text[];
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT array_agg(step.key)
    FROM {inserts}
    JOIN {table} draft ON {same_key},
      LATERAL (SELECT draft.{column}::numeric, (step.data ->> {name})::numeric, ({default})::numeric)
        count(now, stored, start)
    WHERE count.stored <> count.start
      AND (count.now > count.stored OR count.now - count.stored = count.stored - count.start)
  $sql$, jsonb_build_object(
    'inserts', snapshots.steps_sql(content, '{insert}'),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step'),
    'column', quote_ident(column_name),
    'name', quote_literal(column_name),
    'default', coalesce(default_sql, '0')))
  INTO keys USING plan;
  RETURN keys;
END $fn$;

-- For a plan that was just written: the same plan, with each ignored counter that has counted twice started afresh.
-- Null if there is no such counter.
CREATE FUNCTION snapshots.with_counters_reset(plan snapshots.step[]) RETURNS snapshots.step[] LANGUAGE plpgsql AS $fn$
DECLARE
  counter record;
  reset snapshots.step[];
BEGIN
  FOR counter IN
    SELECT inserted.id AS table_id, candidate.name, candidate.default_sql IS NOT NULL AS has_default, keys
    FROM (
      SELECT content, content.id
      FROM snapshots.content_table content
      WHERE content.ignored <> '{}'
        AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'insert')
      OFFSET 0) inserted,
      snapshots.possible_counters(inserted.content) candidate,
      snapshots.keys_counted_twice(plan, inserted.content, candidate.name, candidate.default_sql) keys
    WHERE candidate.name = ANY ((inserted.content).ignored)
      AND keys IS NOT NULL
  LOOP
    reset := snapshots.without_counter(
      coalesce(reset, plan), counter.table_id, counter.keys, counter.name, counter.has_default);
  END LOOP;
  RETURN reset;
END $fn$;
