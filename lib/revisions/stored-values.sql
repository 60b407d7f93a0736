-- The SQL that turns the stored text of a revision back into typed values.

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

-- The complaint about a column whose stored values do not fit its type.
CREATE FUNCTION snapshots.misfit(content snapshots.content_table, stored_column snapshots.content_column) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('Stored values of %s.%s do not fit its type, %s. ',
      content.type, stored_column.name, stored_column.type)
    || format('Convert them with changeType(%L, %L, ...) in a SnapshotMigration.',
      content.table_name, stored_column.name)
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

-- The SQL for a column's typed value. It fails with a complaint when it meets a value that does not fit.
CREATE FUNCTION snapshots.value_sql(content snapshots.content_table, stored_column snapshots.content_column,
  alias text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN stored_column.fits
      THEN format('%s::%s', snapshots.text_sql(content, stored_column.name, alias), stored_column.read_type)
    ELSE format('snapshots.fit(%s, NULL::%s, %L)',
      snapshots.text_sql(content, stored_column.name, alias),
      stored_column.read_type,
      snapshots.misfit(content, stored_column))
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
