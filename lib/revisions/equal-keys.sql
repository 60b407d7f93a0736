-- Finding the records whose key is equal to a given one, though it is spelt otherwise. See database/equality.sql.

-- The condition that a row of the table's locator has the key whose parts are in the text array $1.
-- If $2 holds, a time stands for its whole millisecond.
CREATE FUNCTION snapshots.equal_key_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(snapshots.render(
    CASE WHEN key_column.type LIKE 'timestamp%' THEN $sql$
      locator.{name} BETWEEN {given}::{type} AND {given}::{type} + CASE WHEN $2 THEN interval '999 us' ELSE '0' END
    $sql$ ELSE 'locator.{name}::{type} {equals} {given}::{type}' END,
    jsonb_build_object(
      'name', quote_ident(key_column.name),
      'type', key_column.type,
      'equals', key_column.equals,
      'given', format('($1[%s])', array_position(content.key_columns, key_column.name)))), ' AND ')
  FROM snapshots.draft_of(content) draft, snapshots.equality_of(draft.relation) key_column
  WHERE key_column.name = ANY (content.key_columns)
$fn$;

-- The keys in the log that are equal to this one. Its own spelling comes first, then that of a row which exists, then
-- the latest. A key that is no value of its type has none.
CREATE FUNCTION snapshots.equal_keys(of_table integer, of_key text, by_millisecond boolean) RETURNS text[]
LANGUAGE plpgsql STABLE @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  keys text[];
BEGIN
  IF NOT by_millisecond AND EXISTS (SELECT FROM snapshots.head(of_table, of_key)) THEN RETURN ARRAY[of_key]; END IF;

  EXECUTE snapshots.render($sql$
    SELECT ARRAY(
      SELECT head.key
      FROM (SELECT DISTINCT locator."$key" FROM {locator} locator WHERE {is_equal}) equal,
        snapshots.head({table_id}, equal."$key") head
      ORDER BY head.key = $3 DESC, head.present DESC, head.tick DESC)
  $sql$, jsonb_build_object(
    'locator', snapshots.locator_name(of_table),
    'is_equal', snapshots.equal_key_sql(content),
    'table_id', of_table))
  INTO keys
  USING CASE WHEN cardinality(content.key_columns) = 1 THEN ARRAY[of_key] ELSE snapshots.texts(of_key::jsonb) END,
    by_millisecond,
    of_key;
  RETURN keys;
EXCEPTION WHEN data_exception THEN
  RETURN '{}'::text[];
END $fn$;

-- The key as the log spells it, or as it is given if the log has none that is equal.
CREATE FUNCTION snapshots.logged_key(of_table integer, of_key text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN snapshots.has_key_spellings(of_table) THEN coalesce((snapshots.equal_keys(of_table, of_key, false))[1], of_key)
    ELSE of_key END
$fn$;
