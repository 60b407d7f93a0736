-- Telling what a statement inside writeLive has set from what the database has set for it. A foreign key or a trigger
-- works from the draft's values. Where those are pending, its result is pending too. Nothing here writes or locks.

-- The columns of those foreign keys with an action whose target, as a state names it, is no longer in the draft. Only
-- the key's own action can have changed them since.
CREATE FUNCTION snapshots.columns_of_lost_targets(relation oid, data jsonb, names text[]) RETURNS SETOF text
LANGUAGE plpgsql STABLE @canonical@ AS $fn$
DECLARE
  foreign_key record;
  is_lost boolean;
BEGIN
  FOR foreign_key IN
    SELECT declared.confrelid::regclass AS target, array_agg(pair.name) AS columns,
      string_agg(format('%I %s ($1 ->> %L)::%s', target_column.name, target_column.equals, pair.name,
        target_column.type), ' AND ') AS same_key
    FROM pg_constraint declared
    CROSS JOIN unnest(snapshots.column_names(relation, declared.conkey),
      snapshots.column_names(declared.confrelid, declared.confkey)) pair(name, target_name)
    JOIN LATERAL snapshots.columns_of(declared.confrelid) target_column ON target_column.name = pair.target_name
    WHERE declared.conrelid = relation AND declared.contype = 'f' AND declared.conparentid = 0
      AND (declared.confdeltype IN ('n', 'd') OR declared.confupdtype IN ('c', 'n', 'd'))
      AND has_table_privilege(declared.confrelid, 'SELECT')
    GROUP BY declared.oid, declared.confrelid
    HAVING array_agg(pair.name) && names AND bool_and(data ->> pair.name IS NOT NULL)
  LOOP
    EXECUTE format('SELECT NOT EXISTS (SELECT FROM %s WHERE %s)', foreign_key.target, foreign_key.same_key)
    INTO is_lost USING data;
    IF is_lost THEN RETURN QUERY SELECT unnest(foreign_key.columns); END IF;
  END LOOP;
END $fn$;

-- A pattern for a name as SQL spells it, with or without its quotes.
CREATE FUNCTION snapshots.name_pattern(name text) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT '"?(?<!\w)' || regexp_replace(name, '\W', '\\\&', 'g') || '(?!\w)"?'
$fn$;

-- Whether the source of a table's triggers gives a column a value that is made of more than its own, as trim() is not.
CREATE FUNCTION snapshots.computes_column(source text, name text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT source ~* ('\m(INTO\s+(STRICT\s+)?([^;\s]+\s*,\s*)*NEW\.' || spelt || '|SET\s([^;]*,)?\s*' || spelt || '\s*=)')
    OR EXISTS (
      SELECT
      FROM regexp_matches(source, '(?:;|\m(?:BEGIN|THEN|ELSE|LOOP)\s)(?:\s|--[^\n]*\n)*NEW\.' || spelt
        || '\s*:?=([^;]*)', 'gi') assignment
      WHERE assignment[1] !~* ('NEW\.' || spelt)
        OR regexp_replace(assignment[1], 'NEW\.' || spelt, '', 'gi') ~* '\m(NEW|OLD|SELECT)\M')
  FROM snapshots.name_pattern(name) spelt
$fn$;

-- Of the columns that a write has changed and that had a pending value, those whose new value stays pending.
-- `earlier` is the state before the write.
CREATE FUNCTION snapshots.side_effects(
  content snapshots.content_table, earlier jsonb, names text[], has_other_pending boolean
) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  relation oid := (SELECT draft.relation FROM snapshots.draft_of(content) draft);
  source text := coalesce(snapshots.own_trigger_source(relation), '');
  held text[];
BEGIN
  -- The statement is a trigger's. If that updates its own table, the outer statement's write is captured here too.
  IF pg_trigger_depth() > 1
    AND source !~* ('\mUPDATE\s+(ONLY\s+)?(\S+\.)?' || snapshots.name_pattern(content.table_name))
  THEN
    RETURN names;
  END IF;

  held := ARRAY(SELECT snapshots.columns_of_lost_targets(relation, content.fill || earlier, names));
  -- With nothing else pending in the row, and no other table read, a computed value has nothing pending to quote.
  IF NOT has_other_pending AND held = '{}' AND source !~* '(?<!DISTINCT )\mFROM\M' THEN RETURN held; END IF;

  RETURN held || ARRAY(
    SELECT name
    FROM snapshots.current_columns(content.id)
    WHERE name = ANY (names) AND (type = 'tsvector' OR snapshots.computes_column(source, name)));
END $fn$;
