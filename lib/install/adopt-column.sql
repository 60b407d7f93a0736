-- Giving a new column a value in the revisions from before it was there.

-- Whether older revisions need a value for a column: it is new, it is back after a drop, or it was not compared
-- and now is. stored_column is what the registry has under that name, and is null if it has nothing.
CREATE FUNCTION snapshots.needs_adopting(
  content snapshots.content_table, column_name text, stored_column snapshots.content_column
) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT content.baseline_at IS NOT NULL
    AND column_name <> ALL (content.excluded)
    AND (
      stored_column.dropped IS NOT FALSE
      OR column_name = ANY (content.uncompared)
        AND column_name <> ALL (content.ignored)
        AND NOT content.fill ? column_name)
$fn$;

-- Whether a column's default may have read a pending change. Its values are then followed as those of a backfill.
CREATE FUNCTION snapshots.may_read_pending(default_sql text) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN default_sql LIKE '%(%' AND snapshots.names_indirect_reader(default_sql)
    THEN snapshots.has_function_over_pending() ELSE false END
$fn$;

-- The text of the value that the migration gave to existing rows. That is the value which the catalog keeps for
-- them, or else the default if it begins as a constant does, or else null. A default that was set after the column
-- was added has left nulls.
CREATE FUNCTION snapshots.new_column_fill(content snapshots.content_table, column_name text) RETURNS text
LANGUAGE plpgsql AS $fn$
DECLARE
  added record;
  expression text;
  has_nulls boolean;
  fill_text text;
BEGIN
  SELECT * INTO added
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
  WHERE draft_column.name = column_name;
  IF snapshots.may_read_pending(added.default_sql) THEN RETURN NULL; END IF;

  IF added.missing IS NOT NULL AND NOT added.is_array THEN
    expression := quote_literal(added.missing);
  ELSIF added.default_sql ~ '^(''|-?[0-9]|true$|false$|ARRAY)' THEN
    IF added.missing IS NULL AND NOT added.required THEN
      EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE %I IS NULL)', snapshots.draft_name(content), column_name)
      INTO has_nulls;
    END IF;
    IF has_nulls IS NOT TRUE THEN expression := added.default_sql; END IF;
  END IF;
  IF expression IS NULL THEN RETURN NULL; END IF;

  EXECUTE format('SELECT (%s)::%s::text', expression, added.type) INTO fill_text;
  RETURN fill_text;
END $fn$;

-- Whether walks over the ownership graph read the column.
CREATE FUNCTION snapshots.is_walked_column(content snapshots.content_table, column_name text) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT column_name = content.kind_column OR EXISTS (
    SELECT FROM snapshots.ownership
    WHERE owned_table = content.id AND (column_name = ANY (owned_columns) OR owned_match ? column_name)
      OR owner_table = content.id AND (column_name = ANY (owner_columns) OR owner_match ? column_name))
$fn$;

-- Older revisions read a new column as its fill: the value that the migration gave to all existing rows.
CREATE FUNCTION snapshots.set_fill(content snapshots.content_table, column_name text) RETURNS void
LANGUAGE sql AS $fn$
  UPDATE snapshots.content_table
  SET fill = fill || jsonb_build_object(column_name, snapshots.new_column_fill(content, column_name))
  WHERE id = content.id
$fn$;

-- Where a row has another value than the fill and its current revision has none, that revision is completed with it.
CREATE FUNCTION snapshots.complete_revisions(content snapshots.content_table, column_name text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  fill_text text := content.fill ->> column_name;
BEGIN
  EXECUTE snapshots.render($sql$
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = revision.data || jsonb_build_object($1, draft.{column}::text)
    FROM {table} draft, snapshots.head($2, {key}) head
    WHERE draft.{column}::text IS DISTINCT FROM $3
      AND NOT head.data ? $1
      AND (revision.table_id, revision.key, revision.tick) = ($2, head.key, head.tick)
  $sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', snapshots.draft_name(content),
    'key', snapshots.captured_key_sql(content.key_columns)))
  USING column_name, content.id, fill_text;

  -- Walks read revisions as they are stored, so a column that they follow is filled in all of them.
  IF fill_text IS NOT NULL AND snapshots.is_walked_column(content, column_name) THEN
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = data || jsonb_build_object(column_name, fill_text)
    WHERE table_id = content.id AND NOT data ? column_name;
  END IF;
END $fn$;
