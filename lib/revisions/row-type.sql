-- The type of a table's rows as they are read from the log.

-- Makes the type row_<id>, and typed_<id>, which turns the data of one revision into such a row.
-- A type with other columns is dropped, and with it every function that returns it. Its comment says which it has.
CREATE FUNCTION snapshots.build_row_type(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  row_type text := format('snapshots_past.%I', 'row_' || content.id);
  columns_sql text := (
    SELECT string_agg(
      format('%I %s%s', stored_column.name, stored_column.read_type, stored_column.collated),
      ', ' ORDER BY stored_column.ordinal)
    FROM snapshots.current_columns(content.id) stored_column);
BEGIN
  IF content.built_from IS NULL
    OR obj_description(to_regtype(row_type), 'pg_type') IS DISTINCT FROM md5(columns_sql)
  THEN
    EXECUTE format('DROP TYPE IF EXISTS %s CASCADE', row_type);
    EXECUTE format('CREATE TYPE %s AS (%s)', row_type, columns_sql);
    EXECUTE format('COMMENT ON TYPE %s IS %L', row_type, md5(columns_sql));
  END IF;

  EXECUTE format(
    'CREATE OR REPLACE FUNCTION snapshots_past.typed_%s(jsonb) RETURNS SETOF %s LANGUAGE sql STABLE AS %L',
    content.id, row_type,
    format('SELECT %s FROM (SELECT $1 AS data) revision', snapshots.row_sql(content, 'revision')));
END $fn$;
