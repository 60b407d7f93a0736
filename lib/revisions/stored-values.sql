-- The SQL that turns the stored text of a revision back into typed values.

-- A stored value as a column's type. One that does not fit is an error if there is a complaint, else null.
CREATE FUNCTION snapshots.fit(value text, sample anyelement, complaint text) RETURNS anyelement
LANGUAGE plpgsql STABLE AS $fn$
DECLARE typed ALIAS FOR $0;
BEGIN
  typed := value;
  RETURN typed;
EXCEPTION WHEN data_exception OR syntax_error THEN
  IF complaint IS NOT NULL THEN PERFORM snapshots.fail('TYPE_MISMATCH', complaint); END IF;
  RETURN NULL;
END $fn$;

CREATE FUNCTION snapshots.misfit(t snapshots.content_table, c snapshots.content_column) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('Stored values of %s.%s do not fit its type, %s. Convert them with '
    'changeType(%L, %L, ...) in a SnapshotMigration.', t.type, c.name, c.type, t.table_name, c.name)
$fn$;

CREATE FUNCTION snapshots.current_columns(of_table integer) RETURNS SETOF snapshots.content_column
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.content_column c WHERE c.table_id = of_table AND NOT c.dropped ORDER BY c.ordinal
$fn$;

-- In the functions below, "alias" is the name that the caller's statement has for a row with a column "data".

-- The SQL for a column's stored text. A revision from before the column was added gets its fill.
CREATE FUNCTION snapshots.text_sql(t snapshots.content_table, name text, alias text DEFAULT 'r') RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN name = ANY (t.excluded) THEN 'NULL::text'
    WHEN t.fill ->> name IS NULL THEN format('(%s.data ->> %L)', alias, name)
    ELSE snapshots.render('(CASE WHEN {alias}.data ? {name} THEN {alias}.data ->> {name} ELSE {fill} END)',
      jsonb_build_object('alias', alias, 'name', quote_literal(name), 'fill', quote_literal(t.fill ->> name))) END
$fn$;

CREATE FUNCTION snapshots.value_sql(t snapshots.content_table, c snapshots.content_column, alias text DEFAULT 'r') RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN c.fits THEN format('%s::%s', snapshots.text_sql(t, c.name, alias), c.read_type)
    ELSE format('snapshots.fit(%s, NULL::%s, %L)', snapshots.text_sql(t, c.name, alias), c.read_type, snapshots.misfit(t, c))
  END || c.collated
$fn$;

-- The typed select list of a whole row.
CREATE FUNCTION snapshots.row_sql(t snapshots.content_table, alias text DEFAULT 'r') RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(format('%s AS %I', snapshots.value_sql(t, c, alias), c.name), ', ' ORDER BY c.ordinal)
  FROM snapshots.current_columns(t.id) c
$fn$;

-- The SQL that matches a row of the application's table, called draft_alias, with the key in the data of "alias".
CREATE FUNCTION snapshots.key_match_sql(t snapshots.content_table, draft_alias text DEFAULT 'd', alias text DEFAULT 'p') RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(format('%s.%I %s (%s.data ->> %L)::%s', draft_alias, c.name, c.equals, alias, c.name, c.type), ' AND ')
  FROM snapshots.columns_of(snapshots.draft_name(t)::regclass) c WHERE c.name = ANY (t.key_columns)
$fn$;
