-- The type of a table's rows as they are read from the log.

-- Makes the type row_<id> anew, and typed_<id>, which turns the data of one revision into such a row.
-- Dropping the type drops every function that returns it.
CREATE FUNCTION snapshots.build_row_type(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    DROP TYPE IF EXISTS snapshots_past.row_{id} CASCADE;
    CREATE TYPE snapshots_past.row_{id} AS ({columns});

    CREATE FUNCTION snapshots_past.typed_{id}(jsonb) RETURNS SETOF snapshots_past.row_{id}
    LANGUAGE sql STABLE AS {typed_body};
  $sql$, jsonb_build_object(
    'id', content.id,
    'columns', (
      SELECT string_agg(
        format('%I %s%s', stored_column.name, stored_column.read_type, stored_column.collated),
        ', ' ORDER BY stored_column.ordinal)
      FROM snapshots.current_columns(content.id) stored_column),
    'typed_body', quote_literal(
      format('SELECT %s FROM (SELECT $1 AS data) revision', snapshots.row_sql(content, 'revision')))));
END $fn$;
