-- The constraints of the draft that the live tables do not have, because they could block the application's
-- migrations or use its types. They are read from the catalog, and tested on the rows that were just put on live.
-- This file has what pair-rules.sql and row-rules.sql share.

-- A FROM item with the rows of another, in the types that the draft has. Only the columns that a query uses are cast.
-- With null for the names, it has all columns.
CREATE FUNCTION snapshots.draft_typed_sql(content snapshots.content_table, stored_rows text, names text[]) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('(SELECT %s, "$key" FROM %s stored)',
    string_agg(
      CASE
        WHEN stored_column.type = stored_column.read_type THEN quote_ident(stored_column.name)
        ELSE format('%I::text::%s AS %I',
          stored_column.name, stored_column.type || stored_column.collated, stored_column.name) END,
      ', '),
    stored_rows)
  FROM snapshots.current_columns(content.id) stored_column
  -- A migration may have dropped a type since boot.
  WHERE to_regtype(stored_column.type) IS NOT NULL
    AND (names IS NULL OR stored_column.name = ANY (names))
$fn$;

CREATE FUNCTION snapshots.draft_typed_live_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.draft_typed_sql(content, snapshots.table_name(content, true), NULL)
$fn$;

-- The columns whose values on live can be judged: they are those of the published revision, or of the draft.
CREATE FUNCTION snapshots.judged_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.fits
      AND stored_column.name = ANY (snapshots.policy_columns(content))
      AND to_regtype(stored_column.type) IS NOT NULL)
$fn$;
