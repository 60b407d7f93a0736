-- Makes room in unique indexes. They are checked row by row, so they can stop a plan whose outcome is sound.
-- Requires: step.sql

-- The SQL for the highest value that a row has in a column, or is about to get.
CREATE FUNCTION snapshots.highest_value_sql(content snapshots.content_table, column_name text, column_type text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    SELECT max(taken.{column})
    FROM (
      SELECT {column} FROM {table}
      UNION ALL
      SELECT (step.data ->> {name})::{type} FROM {updates}) taken
  )$sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', snapshots.draft_name(content),
    'name', quote_literal(column_name),
    'type', column_type,
    'updates', snapshots.steps_sql(content, '{update}')))
$fn$;

-- For each column that a plan may update, the SQL for a value that clashes with no other row's. It is null if no such
-- value can be made up. The SQL may use step.place, which numbers the steps from 1.
CREATE FUNCTION snapshots.spare_values(content snapshots.content_table)
RETURNS TABLE (column_name text, value_sql text, is_reference boolean, required boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT draft_column.name,
    CASE
      WHEN NOT draft_column.required THEN 'NULL'
      WHEN usage.is_reference OR draft_column.labels IS NOT NULL THEN NULL
      WHEN draft_column.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision', 'date')
        THEN highest || ' + step.place'
      WHEN draft_column.plain_type LIKE 'timestamp%' THEN highest || ' + step.place * interval ''1 second'''
      WHEN draft_column.plain_type = 'uuid' THEN 'gen_random_uuid()'
      -- A string type. Its modifier, if it has one, is its length plus 4.
      WHEN (SELECT pg_type.typcategory = 'S' FROM pg_type WHERE pg_type.oid = attribute.atttypid)
        THEN format('left(md5(random()::text), %s)',
          CASE WHEN attribute.atttypmod > 4 THEN attribute.atttypmod - 4 ELSE 32 END)
    END,
    usage.is_reference,
    draft_column.required
  FROM to_regclass(snapshots.draft_name(content)) relation,
    snapshots.columns_of(relation) draft_column,
    pg_attribute attribute,
    snapshots.highest_value_sql(content, draft_column.name, draft_column.type) highest,
    LATERAL (
      SELECT EXISTS (
        SELECT FROM pg_constraint foreign_key
        WHERE foreign_key.conrelid = relation
          AND foreign_key.contype = 'f'
          AND draft_column.ordinal = ANY (foreign_key.conkey)) AS is_reference) usage
  WHERE attribute.attrelid = relation
    AND attribute.attnum = draft_column.ordinal
    AND NOT draft_column.generated
    AND draft_column.name <> ALL (content.key_columns || content.ignored || content.excluded)
$fn$;

-- Gives a spare value in one column to each row whose update changes a column of the index. It locks those rows.
CREATE FUNCTION snapshots.park_column(plan snapshots.step[], content snapshots.content_table, column_name text,
  spare_value_sql text, index_columns text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    UPDATE {table} draft
    SET {column} = {spare_value}
    FROM (SELECT step.*, (row_number() OVER ())::integer AS place FROM {updates}) step
    WHERE {same_key}
      AND step.data ? {name}
      AND ({value_changes})
  $sql$, jsonb_build_object(
    'table', snapshots.draft_name(content),
    'column', quote_ident(column_name),
    'spare_value', spare_value_sql,
    'updates', snapshots.steps_sql(content, '{update}'),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step'),
    'name', quote_literal(column_name),
    'value_changes', (
      SELECT string_agg(format('draft.%I::text IS DISTINCT FROM step.data ->> %L', indexed, indexed), ' OR ')
      FROM unnest(index_columns) indexed)))
  USING plan;
END $fn$;

-- Moves the unique values that the plan changes out of the way, so that rows can swap them.
CREATE FUNCTION snapshots.park(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql @text_settings@ AS $fn$
DECLARE
  chosen record;
BEGIN
  -- One column for each unique index: if possible not a foreign key, and then if possible one that takes null.
  FOR chosen IN
    SELECT DISTINCT ON (unique_index.indexrelid) content, spare.column_name, spare.value_sql, index_columns
    FROM snapshots.content_table content
    JOIN pg_index unique_index
      ON unique_index.indrelid = to_regclass(snapshots.draft_name(content))
      AND unique_index.indisunique
    CROSS JOIN snapshots.columns_read_by_index(unique_index.indexrelid) index_columns
    CROSS JOIN snapshots.spare_values(content) spare
    WHERE content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'update')
      AND spare.column_name = ANY (index_columns)
      AND spare.value_sql IS NOT NULL
    ORDER BY unique_index.indexrelid, spare.is_reference, spare.required
  LOOP
    -- A spare value is no revision. The plan overwrites it, and that is captured.
    PERFORM set_config(@muted@, (chosen.content).id::text, true);
    PERFORM snapshots.park_column(plan, chosen.content, chosen.column_name, chosen.value_sql, chosen.index_columns);
  END LOOP;
  PERFORM set_config(@muted@, '', true);
END $fn$;

-- The keys of the rows that meet an index's condition now, and would not after their update. Null if there are none.
CREATE FUNCTION snapshots.keys_leaving_index(plan snapshots.step[], content snapshots.content_table, relation oid,
  condition_sql text) RETURNS text[]
LANGUAGE plpgsql AS $fn$
DECLARE
  leaving text[];
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT array_agg(outcome."$key")
    FROM ({outcome}) outcome
    WHERE ({condition}) IS NOT TRUE
      AND outcome."$key" IN (
        SELECT step.key
        FROM {updates}
        WHERE EXISTS (SELECT FROM {table} draft WHERE {same_key} AND ({condition})))
  $sql$, jsonb_build_object(
    'outcome', snapshots.outcome_sql(relation),
    'condition', condition_sql,
    'updates', snapshots.steps_sql(content, '{update}'),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step')))
  INTO leaving USING plan;
  RETURN leaving;
END $fn$;

-- The plan, with the updates that take a row out of a partial unique index marked as 'vacate'.
-- They go first, to make room in it.
CREATE FUNCTION snapshots.vacate_first(plan snapshots.step[]) RETURNS snapshots.step[]
LANGUAGE plpgsql @text_settings@ AS $fn$
DECLARE
  partial_index record;
  leaving text[];
  marked snapshots.step[] := plan;
BEGIN
  FOR partial_index IN
    SELECT content,
      content.id AS table_id,
      pg_index.indrelid AS relation,
      pg_get_expr(pg_index.indpred, pg_index.indrelid) AS condition
    FROM snapshots.content_table content
    JOIN pg_index ON pg_index.indrelid = to_regclass(snapshots.draft_name(content))
    WHERE pg_index.indisunique
      AND pg_index.indpred IS NOT NULL
      AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'update')
  LOOP
    leaving := snapshots.keys_leaving_index(
      plan, partial_index.content, partial_index.relation, partial_index.condition);
    marked := ARRAY(
      SELECT (
        step.table_id,
        step.key,
        CASE
          WHEN step.table_id = partial_index.table_id AND step.key IN (SELECT unnest(leaving)) THEN 'vacate'
          ELSE step.operation
        END,
        step.action,
        step.data)::snapshots.step
      FROM unnest(marked) step);
  END LOOP;
  RETURN marked;
END $fn$;
