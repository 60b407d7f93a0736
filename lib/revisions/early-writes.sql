-- Noting what an UPDATE may have read, while its table has columns that no boot has seen yet.
--
-- Such an UPDATE is often the backfill of a migration. The next boot gives its values to live too, unless they may
-- come from a pending edit (install/backfill.sql). Only the trigger sees the statement, so it leaves a row in
-- early_write. Every test here errs towards "it may have read that".

-- The columns that the table has now and the registry has never had.
CREATE FUNCTION snapshots.unknown_columns(content snapshots.content_table, relation oid) RETURNS text[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT name
    FROM unnest(snapshots.captured_columns(content, relation)) name
    EXCEPT
    SELECT stored_column.name
    FROM snapshots.content_column stored_column
    WHERE stored_column.table_id = content.id)
$fn$;

-- How often a name stands in a text as a whole word, in any case.
CREATE FUNCTION snapshots.mentions(sql_text text, name text) RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT regexp_count(sql_text, '(?<!\w)' || regexp_replace(replace(name, '"', '""'), '\W', '\\\&', 'g') || '(?!\w)',
    1, 'i')
$fn$;

-- The statements of a query, without comments and string literals, and without those that only define something.
CREATE FUNCTION snapshots.working_statements(query text) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT statement
    FROM regexp_replace(query, $re$'[^']*'|--[^\n]*|/\*(?:[^*]|\*+[^*/])*\*+/$re$, ' ', 'g') bare,
      string_to_table(bare, ';') statement
    WHERE statement !~* '^\s*($|(ALTER|COMMENT|BEGIN|COMMIT|CREATE\s+(UNIQUE\s+)?INDEX)\M)')
$fn$;

-- Whether a query calls a function of the application's, or names a view. Either may read anything.
CREATE FUNCTION snapshots.names_indirect_reader(query text) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  WITH word AS (SELECT DISTINCT regexp_split_to_table(lower(query), '\W+') AS text)
  SELECT EXISTS (
      SELECT FROM pg_proc routine
      WHERE routine.pronamespace <> 'pg_catalog'::regnamespace
        AND routine.provolatile <> 'i'
        AND routine.prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))
        AND lower(routine.proname) IN (SELECT word.text FROM word)
        AND query ~* ('(?<!\w)' || regexp_replace(routine.proname, '\W', '\\\&', 'g') || '"?\s*\('))
    OR EXISTS (
      SELECT FROM pg_class class
      WHERE class.relkind IN ('v', 'm')
        AND class.relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
        AND lower(class.relname) IN (SELECT word.text FROM word))
$fn$;

-- Whether a statement may look its values up by the row's key, as in CASE id WHEN 1 THEN ...
CREATE FUNCTION snapshots.looks_up_by_key(content snapshots.content_table, statement text) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT statement ~* '\mCASE\M|->|#>|\[|_extract_path'
    AND EXISTS (SELECT FROM unnest(content.key_columns) name WHERE snapshots.mentions(statement, name) > 0)
$fn$;

-- Whether a statement's WHERE clause may pick out the rows for which a program has worked out values. A test for null,
-- a range, a flag and an enum choose whole groups of rows.
CREATE FUNCTION snapshots.picks_rows(content snapshots.content_table, relation oid, statement text) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM substring(statement FROM '(?i)\mWHERE\M.*') clause,
      regexp_replace(clause, '[\w".]+\s*(\mIS\s+(NOT\s+)?NULL\M|[<>])', '', 'gi') other_tests,
      snapshots.columns_of(relation) draft_column
    WHERE clause ~* '\mctid\M' OR CASE
      WHEN draft_column.name = ANY (content.key_columns) THEN snapshots.mentions(clause, draft_column.name) > 0
      WHEN draft_column.type = 'boolean' OR draft_column.labels IS NOT NULL THEN false
      ELSE snapshots.mentions(other_tests, draft_column.name) > 0 END)
$fn$;

-- Whether a statement is an UPDATE that names its table, and any alias, only once and before columns.
-- Another mention may stand for the whole row.
CREATE FUNCTION snapshots.names_only_columns(content snapshots.content_table, statement text) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT head IS NOT NULL
    AND snapshots.mentions(unqualified, content.table_name) = 1
    AND (head[1] IS NULL OR snapshots.mentions(unqualified, head[1]) = 1)
  FROM regexp_match(statement, '^\s*UPDATE\s+(?!ONLY\M)\S+\s+(?:(?:AS\s+)?"?(\w+)"?\s+)?SET\M', 'i') head,
    regexp_replace(statement, '[\w"]+\.(?!\*)', '', 'g') unqualified
$fn$;

-- Whether a query gives all rows the same literals, or all that have null in the first of those columns.
CREATE FUNCTION snapshots.sets_constants(query text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT bool_and(statement ~* snapshots.render(
    '^\s*UPDATE\s+\S+\s+SET\s+([\w"]+){value}(,\s*[\w"]+{value})*(WHERE\s+\1\s+IS\s+NULL\s*)?$',
    jsonb_build_object('value', '\s*=\s*(-?[\d.]+|true|false|now\(\))?\s*(::[\w".\[\]]+)?\s*')))
  FROM unnest(snapshots.working_statements(query)) statement
$fn$;

-- Whether the values that a query writes can come only from the columns that it names, each row's from that row.
-- A WHERE clause that picks out rows fails the test, and so do a lookup by key and a parameter: a program may have
-- worked out the values.
CREATE FUNCTION snapshots.reads_own_row_only(content snapshots.content_table, relation oid, query text)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT bool_and(
      regexp_replace(statement, '(\m(extract|substring|trim)\s*\([^()]*|\mDISTINCT\s+)\mFROM\M', '\1', 'gi')
        !~* '\m(SELECT|FROM|TABLE)\M|\$\d'
      AND NOT snapshots.picks_rows(content, relation, statement)
      AND NOT snapshots.looks_up_by_key(content, statement)
      AND snapshots.names_only_columns(content, statement))
    -- A trigger may have worked an ignored column out from any other.
    AND NOT EXISTS (
      SELECT FROM unnest(content.ignored) name
      WHERE snapshots.mentions(query, name) > 0
        AND name IS DISTINCT FROM content.config ->> 'versionColumn'
        AND name IS DISTINCT FROM content.config ->> 'updateDateColumn')
    AND NOT EXISTS (
      SELECT FROM pg_trigger
      WHERE tgrelid = relation
        -- The bits for FOR EACH ROW, BEFORE and UPDATE. Such a trigger may change the values.
        AND tgtype & 19 = 19)
  FROM unnest(snapshots.working_statements(query)) statement
$fn$;

-- Notes the running INSERT or UPDATE, if its table has a column under a name that it had not at boot, or has been
-- rewritten (rewrites.sql). It waits for no lock.
CREATE FUNCTION snapshots.note_early_write(content snapshots.content_table, relation oid, at_tick bigint)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  unknown text[] := snapshots.unknown_columns(content, relation);
  query text := snapshots.query_without_tag();
  is_indirect boolean;
  all_sql text;
  new_columns jsonb := (
    SELECT jsonb_object_agg(attribute.attname, attribute.attnum)
    FROM pg_attribute attribute
    LEFT JOIN snapshots.current_columns(content.id) known ON known.name = attribute.attname
    WHERE attribute.attrelid = relation
      AND (attribute.attname = ANY (unknown)
        OR content.relation = relation::bigint AND known.ordinal <> attribute.attnum));
BEGIN
  IF new_columns IS NULL AND NOT snapshots.is_rewritten(content.id, relation) THEN RETURN; END IF;
  is_indirect := snapshots.names_indirect_reader(query);
  -- To name a generated column is to name those that it reads.
  SELECT concat_ws(' ', query, string_agg(generated.expression, ' ')) INTO all_sql
  FROM snapshots.generated_columns(relation) generated
  WHERE snapshots.mentions(query, generated.name) > 0;

  INSERT INTO snapshots.early_write
    (table_id, tick, new_columns, unnamed_columns, reads_own_row_only, is_constant, file_mark)
  VALUES (
    content.id,
    at_tick,
    coalesce(new_columns, '{}'),
    ARRAY(
      SELECT name
      FROM unnest(snapshots.captured_columns(content, relation)) name
      WHERE NOT is_indirect AND snapshots.mentions(all_sql, name) = 0),
    NOT is_indirect AND snapshots.reads_own_row_only(content, relation, query) IS TRUE,
    snapshots.sets_constants(query) IS TRUE,
    snapshots.file_mark(relation));

  -- To the instances that are still running, a column that they do not know is no pending change.
  UPDATE snapshots.content_table
  SET uncompared = uncompared || unknown
  WHERE id IN (
    SELECT registered.id
    FROM snapshots.content_table registered
    WHERE registered.id = content.id
      AND NOT registered.uncompared @> unknown
    FOR NO KEY UPDATE SKIP LOCKED);
END $fn$;
