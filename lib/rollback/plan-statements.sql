-- Builds the SQL that writes a plan, or reads the tables as it would leave them. It runs none of it.
-- In that SQL, $1 is the plan, "step" is one of its steps and "draft" is a row of the application's table.

-- A FROM item called "step", with the plan's steps for one table that have one of the operations.
-- OFFSET 0 has the steps chosen first, so that no other table's data is cast to the types of this one.
CREATE FUNCTION snapshots.steps_sql(content snapshots.content_table, operations text[]) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format(
    '(SELECT * FROM unnest($1) step WHERE step.table_id = %s AND step.operation = ANY (%L) OFFSET 0) step',
    content.id, operations)
$fn$;

-- The SQL for a column's value under the step, or for the alternative if the step does not set it.
CREATE FUNCTION snapshots.planned_sql(column_name text, column_type text, alternative text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    'CASE WHEN step.data ? {name} THEN (step.data ->> {name})::{type} ELSE ({alternative})::{type} END',
    jsonb_build_object(
      'name', quote_literal(column_name),
      'type', column_type,
      'alternative', coalesce(alternative, 'NULL')))
$fn$;

-- The DELETE for a table's 'delete' steps.
CREATE FUNCTION snapshots.delete_steps_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    DELETE FROM {table} draft
    USING {steps}
    WHERE {same_key}
  $sql$, jsonb_build_object(
    'table', snapshots.draft_name(content),
    'steps', snapshots.steps_sql(content, '{delete}'),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step')))
$fn$;

-- The SQL for what an update gives a column whatever the step says, as TypeORM does: the next version, or the time.
-- Null for any other column.
CREATE FUNCTION snapshots.moved_on_sql(content snapshots.content_table, column_name text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE column_name
    WHEN content.config ->> 'versionColumn' THEN format('draft.%I + 1', column_name)
    WHEN content.config ->> 'updateDateColumn' THEN 'CURRENT_TIMESTAMP' END
$fn$;

-- The UPDATE for a table's 'update', 'vacate' or 'correct' steps. A column that a step does not set keeps its value.
-- Unless it is null, only_columns has the columns to name, so that no trigger of another column fires.
CREATE FUNCTION snapshots.update_steps_sql(content snapshots.content_table, operation text, only_columns text[])
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    UPDATE {table} draft
    SET {assignments}
    FROM {steps}
    WHERE {same_key}
  $sql$, jsonb_build_object(
    'table', snapshots.draft_name(content),
    'assignments', string_agg(format('%I = %s', draft_column.name, value.sql), ', '),
    'steps', snapshots.steps_sql(content, ARRAY[operation]),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step')))
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column,
    LATERAL (
      SELECT CASE
        WHEN draft_column.name <> ALL (content.key_columns || content.ignored || content.excluded)
          THEN snapshots.planned_sql(draft_column.name, draft_column.type, format('draft.%I', draft_column.name))
        ELSE snapshots.moved_on_sql(content, draft_column.name) END AS sql) value
  WHERE NOT draft_column.generated
    AND NOT draft_column.always_identity
    AND value.sql IS NOT NULL
    AND (only_columns IS NULL OR draft_column.name = ANY (only_columns))
$fn$;

-- The INSERT for a table's 'insert' steps. A column that a step does not set gets its default.
CREATE FUNCTION snapshots.insert_steps_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    INSERT INTO {table} ({columns}) OVERRIDING SYSTEM VALUE
    SELECT {values}
    FROM {steps}
  $sql$, jsonb_build_object(
    'table', snapshots.draft_name(content),
    'columns', string_agg(quote_ident(draft_column.name), ', '),
    'values', string_agg(CASE
      WHEN draft_column.name = content.config ->> 'updateDateColumn' THEN 'CURRENT_TIMESTAMP'
      ELSE snapshots.planned_sql(draft_column.name, draft_column.type, draft_column.default_sql) END, ', '),
    'steps', snapshots.steps_sql(content, '{insert}')))
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
  WHERE NOT draft_column.generated
$fn$;

-- The statement that writes a table's steps of one operation.
CREATE FUNCTION snapshots.write_sql(plan snapshots.step[], content snapshots.content_table, operation text)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF operation = 'delete' THEN RETURN snapshots.delete_steps_sql(content); END IF;
  IF operation = 'insert' THEN RETURN snapshots.insert_steps_sql(content); END IF;
  IF operation <> 'correct' THEN RETURN snapshots.update_steps_sql(content, operation, NULL); END IF;
  RETURN snapshots.update_steps_sql(content, operation, ARRAY(
    SELECT DISTINCT jsonb_object_keys(step.data) FROM unnest(plan) step WHERE step.table_id = content.id));
END $fn$;

-- The table that an error of the database names. Null if it names none.
CREATE FUNCTION snapshots.named_table(schema_name text, table_name text) RETURNS regclass LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN table_name <> '' THEN to_regclass(format('%I.%I', schema_name, table_name)) END
$fn$;

-- The versioned table that a relation is, or is a partition of. Null if there is none.
CREATE FUNCTION snapshots.versioned_table_of(target oid) RETURNS snapshots.content_table LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.content_table content
  WHERE content.active
    AND to_regclass(snapshots.draft_name(content)) = coalesce(pg_partition_root(target), target)
$fn$;

-- The SQL for the rows that the plan inserts into a table or updates there, as it would leave them, each with its
-- "$key". LIMIT 1 keeps the lateral join one lookup for each step.
CREATE FUNCTION snapshots.planned_rows_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT {planned_values}, step.key AS "$key"
    FROM {inserts_and_updates}
    LEFT JOIN LATERAL (SELECT * FROM {table} draft WHERE {same_key} LIMIT 1) draft ON true
  $sql$, jsonb_build_object(
    'planned_values', string_agg(format('%s AS %I',
      snapshots.planned_sql(draft_column.name, draft_column.type, format('draft.%I', draft_column.name)),
      draft_column.name), ', ' ORDER BY draft_column.ordinal),
    'inserts_and_updates', snapshots.steps_sql(content, '{insert,update}'),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'step')))
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
$fn$;

-- The same for all of a table's rows. "$key" is null if the table is not versioned.
CREATE FUNCTION snapshots.outcome_sql(target oid) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.versioned_table_of(target);
BEGIN
  IF content.id IS NULL THEN RETURN format('SELECT *, NULL::text AS "$key" FROM %s', target::regclass); END IF;

  RETURN snapshots.render($sql$
    SELECT draft.*, {key} AS "$key"
    FROM {table} draft
    WHERE {key} NOT IN (SELECT step.key FROM {all_steps})
    UNION ALL
    {planned_rows}
  $sql$, jsonb_build_object(
    'key', snapshots.key_sql(snapshots.each('draft.%I::text', content.key_columns)) || ' COLLATE "C"',
    'table', snapshots.draft_name(content),
    'all_steps', snapshots.steps_sql(content, '{insert,update,delete}'),
    'planned_rows', snapshots.planned_rows_sql(content)));
END $fn$;
