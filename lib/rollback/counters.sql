-- Ignored counters that a trigger keeps. A row that is inserted again brings its old count, and the trigger then counts
-- the rows that come back with it a second time. So such a counter has to start afresh.
-- Requires: step.sql

-- The ignored columns of a table that may be counters.
CREATE FUNCTION snapshots.possible_counters(content snapshots.content_table)
RETURNS TABLE (name text, has_default boolean) LANGUAGE sql STABLE AS $fn$
  SELECT draft_column.name, draft_column.default_sql IS NOT NULL
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
  WHERE draft_column.name = ANY (content.ignored)
    AND draft_column.name <> ALL (snapshots.bookkeeping_columns(content))
    AND draft_column.name IS DISTINCT FROM content.config ->> 'versionColumn'
    AND draft_column.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision')
    AND NOT draft_column.generated
$fn$;

-- The keys of the rows that the plan has inserted, and whose column has since gone up.
CREATE FUNCTION snapshots.keys_counted_up(plan snapshots.step[], content snapshots.content_table, column_name text)
RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  keys text[];
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT array_agg(step.key)
    FROM {inserts}
    JOIN {table} draft ON {same_key}
    WHERE draft.{column}::numeric > nullif((step.data ->> {name})::numeric, 0)
  $sql$, jsonb_build_object(
    'inserts', snapshots.steps_sql(content, '{insert}'),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step'),
    'column', quote_ident(column_name),
    'name', quote_literal(column_name)))
  INTO keys USING plan;
  RETURN keys;
END $fn$;

-- For a plan that was just written: the same plan, with each counter that has gone up at its default, or at 0.
-- Null if there is no such counter.
CREATE FUNCTION snapshots.with_counters_reset(plan snapshots.step[]) RETURNS snapshots.step[] LANGUAGE plpgsql AS $fn$
DECLARE
  counter record;
  reset snapshots.step[];
BEGIN
  FOR counter IN
    SELECT inserted.id AS table_id, candidate.name, candidate.has_default, keys
    FROM (
      SELECT content, content.id
      FROM snapshots.content_table content
      WHERE content.ignored <> '{}'
        AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'insert')
      OFFSET 0) inserted,
      snapshots.possible_counters(inserted.content) candidate,
      snapshots.keys_counted_up(plan, inserted.content, candidate.name) keys
    WHERE keys IS NOT NULL
  LOOP
    reset := ARRAY(
      SELECT (step.table_id, step.key, step.operation, step.action, CASE
        WHEN step.table_id <> counter.table_id OR step.key NOT IN (SELECT unnest(counter.keys)) THEN step.data
        WHEN counter.has_default THEN step.data - counter.name
        ELSE step.data || jsonb_build_object(counter.name, '0') END)::snapshots.step
      FROM unnest(coalesce(reset, plan)) step);
  END LOOP;
  RETURN reset;
END $fn$;
