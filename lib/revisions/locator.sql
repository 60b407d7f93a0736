-- A locator is the log's index for one table: a typed row for each combination of key, foreign key and
-- indexed values that a record has ever had. An ordinary edit adds none. It is derived from the log.
--
-- This file says what a locator's rows hold, and adds them. build-locator.sql makes the table.

-- The qualified name of a table's locator.
CREATE FUNCTION snapshots.locator_name(table_id integer) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('snapshots_past.%I', 'locator_' || table_id)
$fn$;

-- A column's type in the locator. Enums are kept as text here, so that a new label never fails a write.
CREATE FUNCTION snapshots.locator_type(stored_column snapshots.content_column) RETURNS text
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN stored_column.labels IS NULL THEN stored_column.read_type ELSE 'text' END
$fn$;

-- Whether the locator has each key column in the type that the application's table has it in.
CREATE FUNCTION snapshots.has_plain_key(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT bool_and(stored_column.fits AND snapshots.locator_type(stored_column) = stored_column.type) IS TRUE
  FROM snapshots.current_columns(content.id) stored_column
  WHERE stored_column.name = ANY (content.key_columns)
$fn$;

-- The columns that the locator has. A dropped one stays until the locator is built anew, since the digests cover it.
CREATE FUNCTION snapshots.located_columns(of_table integer) RETURNS SETOF snapshots.content_column
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.content_column WHERE table_id = of_table AND located
$fn$;

-- Their names, in the order that they have in a digest.
CREATE FUNCTION snapshots.located_names(of_table integer) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT name FROM snapshots.located_columns(of_table) ORDER BY name COLLATE "C")
$fn$;

-- The SQL for an array with the text of each column that the locator has, over the revision "alias".
CREATE FUNCTION snapshots.located_sql(content snapshots.content_table, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('ARRAY[%s]',
    string_agg(snapshots.text_sql(content, stored_column.name, alias), ', ' ORDER BY stored_column.name COLLATE "C"))
  FROM snapshots.located_columns(content.id) stored_column
$fn$;

-- The select list of a locator row, over the revision "alias". "$digest" tells the rows of one record apart.
-- A stored value that does not fit its column's type becomes null.
CREATE FUNCTION snapshots.locator_row_sql(content snapshots.content_table, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('%s.key AS "$key", md5(%s::text)::uuid AS "$digest", %s',
    alias,
    snapshots.located_sql(content, alias),
    string_agg(snapshots.render(
      CASE
        WHEN stored_column.fits THEN '{text}::{type}{collation} AS {name}'
        ELSE 'snapshots.fit({text}, NULL::{type}, NULL){collation} AS {name}' END,
      jsonb_build_object(
        'text', snapshots.text_sql(content, stored_column.name, alias),
        'type', snapshots.locator_type(stored_column),
        'collation', stored_column.collated,
        'name', quote_ident(stored_column.name))), ', ' ORDER BY stored_column.name COLLATE "C"))
  FROM snapshots.located_columns(content.id) stored_column
$fn$;

-- The statement that adds the locator rows for the revisions that a FROM clause gives as `revision`.
CREATE FUNCTION snapshots.add_locator_rows_sql(content snapshots.content_table, revisions_sql text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    INSERT INTO {locator} ("$key", "$digest", {columns})
    SELECT {locator_row}
    {revisions}
    ON CONFLICT DO NOTHING
  $sql$, jsonb_build_object(
    'locator', snapshots.locator_name(content.id),
    'columns', array_to_string(snapshots.each('%I', snapshots.located_names(content.id)), ', '),
    'locator_row', snapshots.locator_row_sql(content, 'revision'),
    'revisions', revisions_sql))
$fn$;

-- That statement for the records that have been revised since the cut $1, in the draft or on live only.
CREATE FUNCTION snapshots.locate_later_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.add_locator_rows_sql(content, snapshots.render($sql$
    FROM (
      SELECT key FROM snapshots.revised_since(ARRAY[{table_id}], $1)
      UNION
      SELECT key FROM snapshots.published_since(ARRAY[{table_id}], $1)) changed
    JOIN snapshots.revision revision ON revision.table_id = {table_id} AND revision.key = changed.key
  $sql$, jsonb_build_object('table_id', content.id)))
$fn$;

-- That statement for the revisions that some records got at a tick.
-- "keys" and "tick" are SQL, such as a variable's name or $1.
CREATE FUNCTION snapshots.locate_sql(content snapshots.content_table, keys text, tick text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.add_locator_rows_sql(content, format(
    'FROM unnest(%s) relocated(key), snapshots.revision_at(%s, relocated.key, %s) revision', keys, content.id, tick))
$fn$;

-- Adds those locator rows, if it can. After a change of type the locator may refuse a value. The next boot sees the
-- change and rebuilds it.
CREATE FUNCTION snapshots.try_locate(content snapshots.content_table, keys text[], at_tick bigint) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.locate_sql(content, '$1', '$2') USING keys, at_tick;
EXCEPTION WHEN data_exception OR undefined_table OR program_limit_exceeded THEN
  UPDATE snapshots.content_table
  SET built_from = NULL  -- Null makes the next boot rebuild.
  WHERE id = content.id
    AND built_from IS NOT NULL;
END $fn$;

-- Makes locate_<table id>, which adds the locator row for one revision. It returns the data that it was given, so
-- that the capture trigger can call it inside the statement that writes the revision.
CREATE FUNCTION snapshots.build_locate_function(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  body text := format('BEGIN %s; RETURN v_data; END',
    snapshots.add_locator_rows_sql(content, 'FROM (SELECT v_key AS key, v_data AS data) revision'));
BEGIN
  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots.locate_{table_id}(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql AS {body}
  $sql$, jsonb_build_object('table_id', content.id, 'body', quote_literal(body)));
END $fn$;
