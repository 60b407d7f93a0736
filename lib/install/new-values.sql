-- Giving earlier revisions the values that the rows have in new columns: from a default, from the expression of a
-- generated column, or from a backfill (backfill.sql). The caller holds off the table's writers, and has the
-- canonical settings.

-- The SQL for the value that the record of the row "record" got as the column $2 was added, or null if that is lost.
-- Its first revision with the column holds that value, unless the write behind it may have set the column.
CREATE FUNCTION snapshots.initial_value_sql(content snapshots.content_table, column_name text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    CASE
      WHEN record.first_tick IS NULL THEN (
        SELECT draft.{column}::text
        FROM snapshots.head($1, record.key) head
        JOIN {table} draft ON {same_key}
        WHERE head.present)
      ELSE (
        SELECT first.data ->> $2
        FROM snapshots.revision_at($1, record.key, record.first_tick) first
        CROSS JOIN snapshots.revision_at($1, record.key, record.last_tick_without) earlier
        LEFT JOIN snapshots.early_write note ON (note.table_id, note.tick) = ($1, first.tick)
        -- With no note, a write that changed an older column is an edit, and not a backfill.
        WHERE coalesce($2 = ANY (note.unnamed_columns), NOT first.data @> (earlier.data - {ignored}::text[])))
      END
  $sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'head'),
    'ignored', quote_literal(content.uncompared)))
$fn$;

-- For a column whose default gave each row a value of its own, such as gen_random_uuid(): writes that value into the
-- record's revisions from before the column. It owes nothing to an edit. In a NOT NULL column, a record that is
-- deleted in the draft gets a new one.
CREATE FUNCTION snapshots.spread_default(content snapshots.content_table, column_name text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  added record;
BEGIN
  SELECT * INTO added
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
  WHERE draft_column.name = column_name;
  IF added.default_sql IS NULL OR content.fill ->> column_name IS NOT NULL THEN RETURN; END IF;
  IF snapshots.may_read_pending(added.default_sql) THEN RETURN; END IF;

  EXECUTE snapshots.render($sql$
    WITH initial AS MATERIALIZED (
      SELECT record.key, coalesce(
        {initial_value},
        CASE WHEN $3 AND record.first_tick IS NULL THEN ({default})::{type}::text END) AS value
      FROM (
        SELECT revision.key,
          min(revision.tick) FILTER (WHERE revision.data ? $2) AS first_tick,
          max(revision.tick) FILTER (WHERE NOT revision.data ? $2) AS last_tick_without
        FROM snapshots.revision revision
        WHERE revision.table_id = $1
        GROUP BY revision.key
      ) record
      WHERE record.last_tick_without IS NOT NULL
    )
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = revision.data || jsonb_build_object($2, initial.value)
    FROM initial
    WHERE (revision.table_id, revision.key) = ($1, initial.key)
      AND initial.value IS NOT NULL
      AND NOT revision.data ? $2
  $sql$, jsonb_build_object(
    'initial_value', snapshots.initial_value_sql(content, column_name),
    'default', added.default_sql,
    'type', added.type))
  USING content.id, column_name, added.required;
END $fn$;

-- The generated columns that were dropped and added again, as TypeORM changes an expression. One that reads an
-- excluded column cannot be worked out, because the log lacks those values.
CREATE FUNCTION snapshots.regenerated_columns(of_table integer) RETURNS text[]
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM snapshots.content(of_table) content
    CROSS JOIN snapshots.current_columns(of_table) stored_column
    JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attname) = (content.relation::oid, stored_column.name)
    JOIN pg_attribute former ON (former.attrelid, former.attnum) = (attribute.attrelid, stored_column.ordinal)
    JOIN pg_attrdef definition ON (definition.adrelid, definition.adnum) = (attribute.attrelid, attribute.attnum)
    WHERE attribute.attgenerated <> ''
      AND former.attisdropped
      AND stored_column.name <> ALL (content.key_columns || content.excluded)
      AND NOT EXISTS (
        SELECT FROM unnest(content.excluded) name
        WHERE snapshots.mentions(pg_get_expr(definition.adbin, definition.adrelid), name) > 0))
$fn$;

-- Takes a column out of the registry and the log, so that it is adopted as a new one.
CREATE FUNCTION snapshots.forget_column(of_table integer, column_name text) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.rewritable_revision
  SET stored_data = data - column_name
  WHERE table_id = of_table AND data ? column_name;
  DELETE FROM snapshots.content_column WHERE table_id = of_table AND name = column_name;
$fn$;

-- For a generated column: works it out for each revision that lacks it, from that revision's own values. If an old
-- value makes the expression fail, all stay as they are. Where it reads an unknown value, it is unknown too.
CREATE FUNCTION snapshots.work_out_generated(content snapshots.content_table, column_name text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  generated record;
BEGIN
  SELECT * INTO generated
  FROM snapshots.generated_columns(snapshots.draft_name(content)::regclass)
  WHERE name = column_name;
  -- The log has no values of an excluded column.
  IF NOT FOUND OR generated.sources && content.excluded THEN RETURN; END IF;

  UPDATE snapshots.rewritable_revision revision
  SET stored_data = data || jsonb_build_object(column_name, snapshots.unknown_value(NULL, NULL))
  FROM snapshots.unfit_columns() source
  WHERE revision.table_id = content.id
    AND source.table_id = content.id
    AND snapshots.mentions(generated.expression, source.name) > 0
    AND snapshots.is_unknown(data -> source.name)
    AND NOT data ? column_name;
  UPDATE snapshots.content_column
  SET fits = false, likely_conversion = generated.expression
  WHERE FOUND AND table_id = content.id AND name = column_name;

  EXECUTE snapshots.render($sql$
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = revision.data || jsonb_build_object($2,
      (SELECT ({expression})::{type}::text FROM (SELECT {typed_columns}) typed))
    WHERE revision.table_id = $1
      AND NOT revision.data ? $2
  $sql$, jsonb_build_object(
    'expression', generated.expression,
    'type', generated.type,
    'typed_columns', snapshots.draft_typed_sql(content)))
  USING content.id, column_name;
EXCEPTION WHEN data_exception THEN
  NULL;
END $fn$;

-- The values that rows have in these columns with no revision to show for them, as after ALTER COLUMN ... USING.
CREATE FUNCTION snapshots.unlogged_steps(content snapshots.content_table, names text[])
RETURNS SETOF snapshots.backfill_step LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN QUERY EXECUTE snapshots.render($sql$
    SELECT head.key, head.tick, head.commit_id, $2 || head.data, $2 || drafted.data || head.data
    FROM (SELECT {key} AS key, jsonb_object($3, ARRAY[{values}]) AS data FROM {table} draft) drafted,
      snapshots.head($1, drafted.key) head
    WHERE head.present
      AND $2 || drafted.data || head.data <> $2 || head.data
  $sql$, jsonb_build_object(
    'key', snapshots.captured_key_sql(content.key_columns),
    'values', array_to_string(snapshots.each('draft.%I::text COLLATE "C"', names), ', '),
    'table', snapshots.draft_name(content)))
  USING content.id, content.fill, names;
END $fn$;

-- Does all this for the columns that the registry has just got. Values may have reached them through the columns
-- "passing" (passing-columns.sql), and from the older columns "gone".
CREATE FUNCTION snapshots.adopt_new_values(content snapshots.content_table, names text[], passing text[], gone text[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  written_names text[] := ARRAY(
    SELECT draft_column.name
    FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
    WHERE draft_column.name = ANY (names)
      AND NOT draft_column.generated);
  steps snapshots.backfill_step[];
BEGIN
  IF names || passing = '{}' THEN RETURN; END IF;
  content.fill := content.fill || snapshots.only_columns('{}', passing);

  PERFORM snapshots.spread_default(content, name) FROM unnest(written_names) name;
  steps := ARRAY(SELECT step FROM snapshots.logged_steps(content, written_names || passing) step);
  PERFORM snapshots.carry_steps_back(content, written_names || passing, steps, is_logged => true, gone => gone);
  PERFORM snapshots.follow_unreached(content, steps, name) FROM unnest(written_names) name;
  content.fill := content.fill || (snapshots.content(content.id)).fill;
  PERFORM snapshots.work_out_generated(content, name) FROM unnest(names) name;
  IF names = '{}' THEN RETURN; END IF;
  PERFORM snapshots.carry_steps_back(content, names,
    ARRAY(SELECT step FROM snapshots.unlogged_steps(content, names) step), is_logged => false, gone => gone);
END $fn$;
