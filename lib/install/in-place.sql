-- Following added and dropped columns without reading a row. choose-work.sql says when that is enough.

-- Gives a copy a new column. PostgreSQL keeps a constant default in the catalog, and rewrites no row for it.
CREATE FUNCTION snapshots.add_to_copy(content snapshots.content_table, copy_table text,
  added snapshots.content_column)
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    ALTER TABLE {copy_table} ADD {column} {type}{collation} DEFAULT {fill};
    ALTER TABLE {copy_table} ALTER {column} DROP DEFAULT
  $sql$, jsonb_build_object(
    'copy_table', copy_table,
    'column', quote_ident(added.name),
    'type', coalesce(
      (SELECT modifier.modified_type
        FROM snapshots.modifiers_of(content.relation::oid) modifier
        WHERE (modifier.name, modifier.plain_type) = (added.name, added.read_type)),
      added.read_type),
    'collation', added.collated,
    'fill', quote_nullable(CASE WHEN added.name <> ALL (content.excluded) THEN content.fill ->> added.name END)));
END $fn$;

-- Records the table's columns, and alters its copies to match.
-- The caller holds off the table's writers and all use of the copies, and has the lock on live.
CREATE FUNCTION snapshots.alter_in_place(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  earlier text[] := ARRAY(SELECT name FROM snapshots.current_columns(of_table));
  copy_table text;
  dropped_name text;
BEGIN
  PERFORM snapshots.sync_columns(of_table, are_values_filled => true);

  FOREACH copy_table IN ARRAY snapshots.copy_tables(snapshots.content(of_table)) LOOP
    FOR dropped_name IN SELECT unnest(earlier) EXCEPT SELECT name FROM snapshots.current_columns(of_table) LOOP
      EXECUTE format('ALTER TABLE %s DROP COLUMN %I', copy_table, dropped_name);
    END LOOP;

    PERFORM snapshots.add_to_copy(snapshots.content(of_table), copy_table, stored_column)
    FROM snapshots.current_columns(of_table) stored_column
    WHERE stored_column.name <> ALL (earlier);
  END LOOP;
END $fn$;
