-- Typed, indexed copies of a table at a point: the live tables, and those of a copied release.

-- The FROM clause for a table's revisions at a point, as "alias". Soft-deleted rows are among them, as in the table
-- itself.
CREATE FUNCTION snapshots.rows_at_sql(table_id integer, live boolean, cut bigint, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(snapshots.tree_rows_at_sql(snapshots.content(table_id), live, cut, alias), snapshots.render($sql$
    FROM (SELECT DISTINCT "$key" FROM {locator}) locator,
      snapshots.state({table_id}, locator."$key", {live}, {cut}) {alias}
    WHERE {alias}.present
  $sql$, jsonb_build_object(
    'locator', snapshots.locator_name(table_id),
    'table_id', table_id,
    'live', quote_nullable(live::text),
    'cut', cut,
    'alias', alias)))
$fn$;

-- The select list of a copy, over the row `revision`, in which each value that is unknown or does not fit is null.
CREATE FUNCTION snapshots.misfit_row_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(
    format('%s AS %I',
      CASE WHEN stored_column.fits
        THEN snapshots.value_sql(content, stored_column, 'revision')
        ELSE snapshots.unfit_value_sql(content, stored_column, 'revision', NULL) END,
      stored_column.name),
    ', ' ORDER BY stored_column.ordinal)
  FROM snapshots.current_columns(content.id) stored_column
$fn$;

-- Creates the table "copy_table" with a table's rows at a point, and their keys in the column "$key".
-- It needs the canonical settings.
CREATE FUNCTION snapshots.create_copy_table(content snapshots.content_table, copy_table text, live boolean, cut bigint)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  -- In key order, so that rows which were made together lie together, as in the draft.
  template constant text := $sql$
    CREATE TABLE {copy_table} AS
    SELECT {columns}, revision.key AS "$key"
    {rows}
    ORDER BY {key_columns}
  $sql$;
  rows_sql text := snapshots.rows_at_sql(content.id, live, cut, 'revision');
  holes jsonb := jsonb_build_object(
    'copy_table', copy_table,
    'rows', rows_sql,
    'key_columns', array_to_string(snapshots.each('%I', content.key_columns), ', '));
  -- Restoring a release can put any revision on live.
  possible_rows_sql text := CASE WHEN cut = @now@
    THEN format('FROM snapshots.revision revision WHERE revision.table_id = %s', content.id)
    ELSE rows_sql END;
BEGIN
  EXECUTE snapshots.render(template,
    holes || jsonb_build_object('columns', snapshots.copy_row_sql(content, possible_rows_sql)));
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  -- Nobody reads such a copy. A release is read from the log instead, and for live the install fails.
  EXECUTE snapshots.render(template, holes || jsonb_build_object('columns', snapshots.misfit_row_sql(content)));
END $fn$;

-- Makes a table's copy anew, under a quoted and qualified name.
-- Returns a warning for each index that the copy could not be given.
-- Dropping an earlier copy locks out its readers until the transaction ends.
CREATE FUNCTION snapshots.build_copy(content snapshots.content_table, copy_table text, live boolean, cut bigint)
RETURNS text[] LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  warnings text[];
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s', copy_table);
  PERFORM snapshots.create_copy_table(content, copy_table, live, cut);

  IF cut = @now@ THEN
    -- Before the indexes: the log's unstaged values are out of date, and need not be unique.
    PERFORM snapshots.copy_unstaged_to(content, NULL, copy_table);
    -- Only live changes afterwards, and a publish finds its rows by this column.
    EXECUTE format('CREATE UNIQUE INDEX ON %s ("$key")', copy_table);
    PERFORM snapshots.index_parents(content, copy_table);
  END IF;
  warnings := snapshots.copy_indexes(content, copy_table);
  PERFORM snapshots.ensure_replica_identity(copy_table::regclass);

  EXECUTE format('ANALYZE %s', copy_table);
  RETURN warnings;
END $fn$;
