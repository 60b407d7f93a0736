-- The SQL that joins rows of the draft, of live and of the log by columns that the model names.

-- Whether the application's table has these columns. Between a migration and the next boot it may not.
CREATE FUNCTION snapshots.has_columns(content snapshots.content_table, names text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN names <@ ARRAY(
    SELECT attribute.attname::text
    FROM snapshots.draft_of(content) draft
    JOIN pg_attribute attribute ON attribute.attrelid = draft.relation);
END $fn$;

-- The condition that some columns of the row "alias" equal those of the row "other_alias", by their type's own
-- operator. The first row is one of the table of_table. Types that the module does not share are compared as text.
CREATE FUNCTION snapshots.match_sql(of_table integer, alias text, names text[], other_alias text, other_names text[])
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT string_agg(
      snapshots.render('{one}{cast} {equals} {other}{cast}', jsonb_build_object(
        'one', format('%s.%I', alias, pair.name),
        'other', format('%s.%I', other_alias, pair.other_name),
        'cast', CASE WHEN stored_column.labels IS NOT NULL OR stored_column.read_type = 'text' THEN '::text' END,
        'equals', snapshots.equals_sql(to_regtype(stored_column.read_type)))),
      ' AND ')
    FROM unnest(names, other_names) pair(name, other_name)
    JOIN snapshots.content_column stored_column
      ON stored_column.table_id = of_table AND stored_column.name = pair.name);
END $fn$;

-- A "sample" is a few values of a revision as a JSON object, with the record's key in "$key".
CREATE FUNCTION snapshots.sample_of(revision snapshots.revision, names text[]) RETURNS jsonb
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT jsonb_object_agg(name, revision.data -> name) || jsonb_build_object('$key', revision.key)
  FROM unnest(names) name
  WHERE revision.data ? name
$fn$;

-- A FROM item with a typed row for each sample in the array $1.
CREATE FUNCTION snapshots.samples_sql(of_table integer, names text[]) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  RETURN (
    SELECT format('(SELECT %s, (sample.data ->> ''$key'') COLLATE "C" AS "$key" FROM unnest($1) sample(data))',
      string_agg(format('%s AS %I', snapshots.value_sql(content, stored_column, 'sample'), stored_column.name), ', '))
    FROM snapshots.current_columns(of_table) stored_column
    WHERE stored_column.name = ANY (names));
END $fn$;

-- A FROM item with some columns of a table's rows on live, or else in the draft, and their keys in "$key".
-- A stand-in is a function of the past or of a preview, to read in place of the table.
CREATE FUNCTION snapshots.keyed_rows_sql(
  content snapshots.content_table, names text[], on_live boolean, stand_in text
) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('(SELECT %s, %s AS "$key" FROM %s draft)',
    (SELECT string_agg(DISTINCT quote_ident(name), ', ') FROM unnest(names) name),
    CASE
      WHEN on_live AND content.staged AND stand_in IS NULL THEN '"$key"'
      ELSE snapshots.captured_key_sql(content.key_columns) END,
    coalesce(stand_in, snapshots.table_name(content, on_live)))
$fn$;
