-- The SQL that turns the stored text of a revision back into typed values.

-- A stored value is a JSON string or null. An object stands for one that is unknown: a plain migration has changed the
-- column, and the module cannot tell what it would have made of this revision. It keeps the old text and its type,
-- from which convertHistory works the value out. With no type, the text is the one that the draft has got.
CREATE FUNCTION snapshots.unknown_value(old_text text, old_type text) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $fn$
  SELECT jsonb_build_object('was', old_text, 'type', old_type)
$fn$;

CREATE FUNCTION snapshots.is_unknown(stored jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT (jsonb_typeof(stored) = 'object') IS TRUE
$fn$;

-- How many further conversions a value has missed since it became unknown.
CREATE FUNCTION snapshots.conversions_missed(stored jsonb) RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT coalesce((stored ->> 'missed')::integer, 0)
$fn$;

-- The text of a stored value. One that is unknown is an error if there is a complaint, else null.
CREATE FUNCTION snapshots.known_text(stored jsonb, value text, complaint text) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT snapshots.is_unknown(stored) THEN RETURN value; END IF;
  IF complaint IS NOT NULL THEN PERFORM snapshots.fail('TYPE_MISMATCH', complaint); END IF;
  RETURN NULL;
END $fn$;

-- A stored value as the type of "sample". One that does not fit is an error if there is a complaint, else null.
CREATE FUNCTION snapshots.fit(value text, sample anyelement, complaint text) RETURNS anyelement
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  typed ALIAS FOR $0;  -- A variable of the result's type.
BEGIN
  typed := value;
  RETURN typed;
EXCEPTION WHEN data_exception OR syntax_error THEN
  IF complaint IS NOT NULL THEN PERFORM snapshots.fail('TYPE_MISMATCH', complaint); END IF;
  RETURN NULL;
END $fn$;

-- A table's name as the operations of a migration take it.
CREATE FUNCTION snapshots.name_in_migration(content snapshots.content_table) RETURNS json LANGUAGE sql STABLE AS $fn$
  SELECT to_json(concat(nullif(content.schema_name, 'public') || '.', content.table_name))
$fn$;

-- The complaint about a column with stored values that are unknown, or do not fit its type.
CREATE FUNCTION snapshots.misfit(content snapshots.content_table, stored_column snapshots.content_column) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('Old values of %s.%s cannot be read, because a plain migration has changed that column. '
      'Convert them with convertHistory(%s, { %s: %s }) in a SnapshotMigration.',
    content.type, stored_column.name, snapshots.name_in_migration(content), to_json(stored_column.name),
    to_json(coalesce(stored_column.likely_conversion, '<expression>')))
$fn$;

-- The registered columns of a table that are not dropped, in order.
CREATE FUNCTION snapshots.current_columns(of_table integer) RETURNS SETOF snapshots.content_column
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.content_column stored_column
  WHERE stored_column.table_id = of_table
    AND NOT stored_column.dropped
  ORDER BY stored_column.ordinal
$fn$;

-- In the functions below, "alias" is the name that the caller's statement has for a row with a column "data".

-- The SQL for a column's stored text. A revision from before the column was added gets its fill.
CREATE FUNCTION snapshots.text_sql(content snapshots.content_table, name text, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN name = ANY (content.excluded) THEN 'NULL::text'
    WHEN content.fill ->> name IS NULL THEN format('(%s.data ->> %L)', alias, name)
    ELSE snapshots.render('(CASE WHEN {alias}.data ? {name} THEN {alias}.data ->> {name} ELSE {fill} END)',
      jsonb_build_object('alias', alias, 'name', quote_literal(name), 'fill', quote_literal(content.fill ->> name)))
    END
$fn$;

-- The SQL for the typed value of a column that has values which are unknown or do not fit. Those are an error if there
-- is a complaint, else null.
CREATE FUNCTION snapshots.unfit_value_sql(content snapshots.content_table, stored_column snapshots.content_column,
  alias text, complaint text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    'snapshots.fit(snapshots.known_text({alias}.data -> {name}, {text}, {complaint}), NULL::{type}, {complaint})',
    jsonb_build_object(
      'alias', alias,
      'name', quote_literal(stored_column.name),
      'text', snapshots.text_sql(content, stored_column.name, alias),
      'type', stored_column.read_type,
      'complaint', quote_nullable(complaint)))
$fn$;

-- The SQL for a column's typed value. It fails with a complaint when it meets a value that is unknown or does not fit.
CREATE FUNCTION snapshots.value_sql(content snapshots.content_table, stored_column snapshots.content_column,
  alias text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN stored_column.fits
      THEN format('%s::%s', snapshots.text_sql(content, stored_column.name, alias), stored_column.read_type)
    ELSE snapshots.unfit_value_sql(content, stored_column, alias, snapshots.misfit(content, stored_column))
    END || stored_column.collated
$fn$;

-- The typed select list of a whole row.
CREATE FUNCTION snapshots.row_sql(content snapshots.content_table, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(
    format('%s AS %I', snapshots.value_sql(content, stored_column, alias), stored_column.name),
    ', ' ORDER BY stored_column.ordinal)
  FROM snapshots.current_columns(content.id) stored_column
$fn$;

-- The SQL that matches a row of the application's table, called draft_alias, with the key in the data of "alias".
CREATE FUNCTION snapshots.key_match_sql(content snapshots.content_table, draft_alias text,
  alias text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(
    snapshots.render('{draft}.{column} {equals} ({alias}.data ->> {name})::{type}', jsonb_build_object(
      'draft', draft_alias,
      'column', quote_ident(key_column.name),
      'equals', key_column.equals,
      'alias', alias,
      'name', quote_literal(key_column.name),
      'type', key_column.type)),
    ' AND ')
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) key_column
  WHERE key_column.name = ANY (content.key_columns)
$fn$;
