-- Facts about each table that are asked for so often that they are compiled into functions.
-- Requires: content.sql

CREATE TYPE snapshots.type_and_title AS (type text, title text);

-- Makes a function that tests a table's id against a list. The planner inlines it, and works it out for a constant.
CREATE FUNCTION snapshots.define_flag(name text, comparison text, table_ids integer[]) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots.{name}(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE AS {body}
  $sql$, jsonb_build_object(
    'name', quote_ident(name),
    'body', quote_literal(format('SELECT table_id %s (%L::integer[])', comparison, table_ids))));
END $fn$;

-- Makes naming(), which gives a record's type and title with no lookup in the registry. Where several entities share
-- a table, the kind column says which type a record has.
CREATE FUNCTION snapshots.define_naming() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  branches text;
BEGIN
  SELECT string_agg(snapshots.render($sql$
    IF table_id = {table_id} THEN
      RETURN ROW(
        coalesce({kinds}::jsonb ->> (data ->> {kind_column}::text), {type}),
        -- A title that is unknown since a migration still names its record.
        left(coalesce(data -> {title_column}::text ->> 'was', data ->> {title_column}::text), @title_length@)
      )::snapshots.type_and_title;
    END IF;
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'kinds', quote_literal(content.kinds::text),
    'kind_column', quote_nullable(content.kind_column),
    'type', quote_literal(content.type),
    'title_column', quote_nullable(content.title_column))), '')
  INTO branches
  FROM snapshots.content_table content;

  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots.naming(table_id integer, data jsonb) RETURNS snapshots.type_and_title
    LANGUAGE plpgsql IMMUTABLE AS {body}
  $sql$, jsonb_build_object('body', quote_literal(format('BEGIN %s RETURN NULL; END', branches))));
END $fn$;

-- Makes all these functions from the registry as it is now.
-- Defines: snapshots.is_staged
-- Defines: snapshots.is_link
-- Defines: snapshots.is_closure
-- Defines: snapshots.is_owner
-- Defines: snapshots.is_ordered
-- Defines: snapshots.has_key_spellings
-- Defines: snapshots.has_owned_title
CREATE FUNCTION snapshots.build_flags() RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM
    snapshots.define_flag('is_staged', '<> ALL', ARRAY(SELECT id FROM snapshots.content_table WHERE NOT staged)),
    snapshots.define_flag('is_link', '= ANY', ARRAY(SELECT id FROM snapshots.content_table WHERE is_link)),
    snapshots.define_flag('is_closure', '= ANY',
      ARRAY(SELECT id FROM snapshots.content_table WHERE config ? 'isClosure')),
    snapshots.define_flag('has_key_spellings', '= ANY',
      ARRAY(SELECT content.id FROM snapshots.content_table content WHERE snapshots.key_has_spellings(content))),
    snapshots.define_flag('is_owner', '= ANY', ARRAY(SELECT DISTINCT owner_table FROM snapshots.ownership)),
    snapshots.define_flag('is_ordered', '= ANY', ARRAY(SELECT DISTINCT table_id FROM snapshots.list_orders())),
    snapshots.define_flag('has_owned_title', '= ANY',
      ARRAY(SELECT id FROM snapshots.content_table WHERE config ? 'titleFrom'));
  PERFORM snapshots.define_naming();
END $fn$;
