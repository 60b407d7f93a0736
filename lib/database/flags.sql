-- Facts about each table that are asked for so often that they are compiled into functions.

CREATE TYPE snapshots.type_and_title AS (type text, title text);

-- Defines: snapshots.is_staged
-- Defines: snapshots.is_link
-- Defines: snapshots.is_owner
CREATE FUNCTION snapshots.build_flags() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE f record;
BEGIN
  FOR f IN
    SELECT 'is_staged' AS name, format('SELECT table_id <> ALL (%L::integer[])',
      ARRAY(SELECT id FROM snapshots.content_table WHERE NOT staged)) AS body
    UNION ALL
    SELECT 'is_link', format('SELECT table_id = ANY (%L::integer[])',
      ARRAY(SELECT id FROM snapshots.content_table WHERE is_link))
    UNION ALL
    SELECT 'is_owner', format('SELECT table_id = ANY (%L::integer[])', ARRAY(SELECT DISTINCT owner_table FROM snapshots.ownership))
  LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION snapshots.%I(table_id integer) RETURNS boolean
      LANGUAGE sql IMMUTABLE AS %L', f.name, f.body);
  END LOOP;
  -- A record's type and title, with no lookup in the registry.
  EXECUTE format('CREATE OR REPLACE FUNCTION snapshots.naming(table_id integer, data jsonb) RETURNS snapshots.type_and_title
    LANGUAGE plpgsql IMMUTABLE AS %L', format('BEGIN %s RETURN NULL; END', (
      SELECT string_agg(format('IF table_id = %s THEN RETURN ROW(coalesce(%L::jsonb ->> (data ->> %L::text), %L), data ->> %L::text)::snapshots.type_and_title; END IF;',
        t.id, t.kinds, t.kind_column, t.type, t.title_column), ' ') FROM snapshots.content_table t)));
END $fn$;
