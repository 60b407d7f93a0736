

-- One record at one revision.
CREATE TYPE snapshots.node AS (table_id integer, key text COLLATE "C", tick bigint);

-- How many records and levels a walk over a graph may have.
CREATE TYPE snapshots.limits AS (records integer, levels integer);

CREATE FUNCTION snapshots.fail(code text, message text, details jsonb DEFAULT '{}') RETURNS boolean
LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE EXCEPTION USING ERRCODE = '@error_state@', MESSAGE = message,
    DETAIL = (details || jsonb_build_object('code', code))::text;
END $fn$;

CREATE FUNCTION snapshots.content(table_id integer) RETURNS snapshots.content_table
LANGUAGE plpgsql STABLE AS $fn$
DECLARE found_table snapshots.content_table;
BEGIN
  SELECT * INTO found_table FROM snapshots.content_table t WHERE t.id = table_id;
  RETURN found_table;
END $fn$;

CREATE FUNCTION snapshots.draft_name(t snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$ SELECT format('%I.%I', t.schema_name, t.table_name) $fn$;

CREATE FUNCTION snapshots.unstaged_columns(t snapshots.content_table) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(SELECT jsonb_array_elements_text(t.config -> 'unstaged'))
$fn$;

-- Whether a table holds the links of an unversioned entity, which the live site may write.
CREATE FUNCTION snapshots.is_open_link(t snapshots.content_table) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT t.config ? 'isOpenLink'
$fn$;

CREATE FUNCTION snapshots.label(table_id integer, key text) RETURNS text
LANGUAGE sql STABLE AS $fn$ SELECT (snapshots.content(table_id)).type || ' ' || key $fn$;

-- The SQL for a record's key, given the SQL for the text of each key column.
CREATE FUNCTION snapshots.key_sql(parts text[]) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN cardinality(parts) = 1 THEN format('(%s)', parts[1])
    ELSE format('(jsonb_build_array(%s)::text)', array_to_string(parts, ', ')) END
$fn$;

-- Applies a format() pattern to each name, in order.
CREATE FUNCTION snapshots.each(pattern text, names text[]) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT format(pattern, n.name) FROM unnest(names) WITH ORDINALITY n(name, i) ORDER BY n.i)
$fn$;

CREATE FUNCTION snapshots.texts(list jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(SELECT jsonb_array_elements_text(list))
$fn$;

CREATE FUNCTION snapshots.stages_deletes(t snapshots.content_table) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT t.config -> 'stageDeletes' IS DISTINCT FROM 'false'
$fn$;

-- Fills each {hole} of a template, in one pass, so that what is put in is never taken for a hole. A null fills in
-- nothing, and braces that name no hole stay. Values go in as they are: quote them with quote_ident or quote_literal.
CREATE FUNCTION snapshots.render(template text, holes jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  pieces text[] := string_to_array(template, '{');
  piece text;
  hole text;
  result text := pieces[1];
BEGIN
  FOREACH piece IN ARRAY pieces[2:] LOOP
    hole := split_part(piece, '}', 1);
    result := result || CASE
      WHEN holes ? hole THEN concat(holes ->> hole, substr(piece, length(hole || '}') + 1))
      ELSE '{' || piece END;
  END LOOP;
  RETURN result;
END $fn$;
