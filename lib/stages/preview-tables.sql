-- Makes preview_<id>, which stands in for a table in a preview: live, with other revisions for some records.
--
-- A preview stores nothing, so those records come in the parameter: JSON with the tick for each key, or null for one
-- that goes. For a closure table they are the records of its tree. Under chr(1) it has the values of ignored columns,
-- by key and column: see changes/ignored-columns.sql.
-- Requires: past.sql

-- The revision that a preview gives a record in place of live's. All null for any other record, and for one that goes.
-- The planner does not look into it, so that it costs little to plan however often it is named.
CREATE FUNCTION snapshots.laid_revision(of_table integer, of_key text, laid jsonb) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  found_revision snapshots.revision;
BEGIN
  SELECT * INTO found_revision FROM snapshots.revision_at(of_table, of_key, (laid ->> of_key)::bigint);
  RETURN found_revision;
END $fn$;

-- The SQL for a column of a record that is laid over live, given its row `locator`.
CREATE FUNCTION snapshots.laid_value_sql(
  content snapshots.content_table, stored_column snapshots.content_column, revision_sql text
) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN stored_column.located AND stored_column.fits AND stored_column.labels IS NULL
      THEN format('locator.%I', stored_column.name)
    -- As after a publish, it has the draft's value, or the last one if the draft has deleted the record.
    WHEN stored_column.name = ANY (snapshots.unstaged_columns(content)) THEN snapshots.render($sql$(
      SELECT CASE WHEN head.present
        THEN (SELECT draft.{column}::text::{type} FROM {table} draft WHERE {same_key})
        ELSE {last_value} END
      FROM snapshots.head({table_id}, locator."$key") head
    )$sql$, jsonb_build_object(
      'column', quote_ident(stored_column.name),
      'type', stored_column.read_type || stored_column.collated,
      'table', snapshots.draft_name(content),
      'same_key', snapshots.key_match_sql(content, 'draft', 'head'),
      'last_value', snapshots.value_sql(content, stored_column, 'head'),
      'table_id', content.id))
    ELSE snapshots.value_sql(content, stored_column, revision_sql) END
$fn$;

-- The ignored columns that may get their values from owned rows: all but those that the module or TypeORM keeps.
CREATE FUNCTION snapshots.derived_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT name
    FROM unnest(content.ignored) name
    WHERE name <> ALL (content.excluded || snapshots.unstaged_columns(content))
      AND name <> ALL (snapshots.bookkeeping_columns(content))
      AND name IS DISTINCT FROM content.config ->> 'versionColumn'
      AND name IS DISTINCT FROM content.config ->> 'updateDateColumn')
$fn$;

-- The SQL for such a column of the row "merged". Null for any other column.
CREATE FUNCTION snapshots.derived_value_sql(content snapshots.content_table, stored_column snapshots.content_column)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    'CASE WHEN {fields} ? {name} THEN ({fields} ->> {name})::{type} ELSE merged.{column} END',
    jsonb_build_object(
      'fields', '$1 -> chr(1) -> merged."$key"',
      'name', quote_literal(stored_column.name),
      'type', stored_column.read_type || stored_column.collated,
      'column', quote_ident(stored_column.name)))
  WHERE stored_column.name = ANY (snapshots.derived_columns(content))
$fn$;

-- The body of preview_<id>: live's rows, and for the records in $1 those of the locator.
--
-- Each side of the UNION reads one table and has no WHERE. Only then does PostgreSQL take the conditions of a join to
-- the indexes of both. So the sides say in "$shown" which rows count. For the digest and the last test, see past.sql.
-- The list of keys is a subquery, so that it is made once and not for each row.
CREATE FUNCTION snapshots.preview_rows_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT {columns}
    FROM (
      SELECT {live_columns}, live."$key", false AS "$laid", NOT $1 ? live."$key" AS "$shown"
      FROM {live_table} live
      UNION ALL
      SELECT {laid_columns}, locator."$key", true,
        CASE WHEN $1 ->> locator."$key" IS NOT NULL THEN md5({located_values}::text)::uuid = locator."$digest" END
          AND (true OR locator.{built})
      FROM {locator} locator
    ) merged
    WHERE merged."$shown"
      AND (NOT merged."$laid" OR merged."$key" = ANY (ARRAY(SELECT jsonb_object_keys($1))))
  $sql$, jsonb_build_object(
    'columns', string_agg(
      coalesce(
        snapshots.past_bookkeeping_sql(content, stored, 'merged', true, '@now@', laid => '$1'),
        snapshots.derived_value_sql(content, stored),
        format('merged.%I', stored.name)),
      ', ' ORDER BY stored.ordinal),
    'live_columns', string_agg(
      format('live.%I::%s%s AS %I', stored.name, stored.read_type, stored.collated, stored.name),
      ', ' ORDER BY stored.ordinal),
    'laid_columns', string_agg(snapshots.laid_value_sql(content, stored, revision_sql), ', ' ORDER BY stored.ordinal),
    'live_table', snapshots.table_name(content, true),
    'locator', snapshots.locator_name(content.id),
    'located_values', snapshots.located_sql(content, min(revision_sql)),
    'built', snapshots.built_column(content)))
  FROM snapshots.current_columns(content.id) stored,
    format('(snapshots.laid_revision(%s, locator."$key", $1))', content.id) revision_sql
$fn$;

-- Call this after build_past, and once the table has its copy on live. A table that is not staged needs none.
CREATE FUNCTION snapshots.build_preview(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT content.staged THEN
    EXECUTE format('DROP FUNCTION IF EXISTS snapshots_past.%I', 'preview_' || content.id);
    RETURN;
  END IF;

  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots_past.preview_{id}(jsonb) RETURNS SETOF snapshots_past.row_{id}
    LANGUAGE sql STABLE AS {body}
  $sql$, jsonb_build_object(
    'id', content.id,
    'body', quote_literal(coalesce(
      snapshots.past_closure_sql(content, true, '@now@', laid => '$1'),
      snapshots.preview_rows_sql(content)))));
END $fn$;
