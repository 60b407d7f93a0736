-- Type modifiers, such as the 3 in `bit(3)`. A copy keeps them, so that it can have the draft's indexes. The log
-- does not use them, because a cast to a shorter type cuts or rounds a value without a word.

-- The columns of a table that have a modifier, with their types with and without it.
CREATE FUNCTION snapshots.modifiers_of(relation oid) RETURNS TABLE (name text, modified_type text, plain_type text)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  RETURN QUERY
    SELECT attribute.attname::text, format_type(base.type, base.modifier), format_type(base.type, -1)
    FROM pg_attribute attribute
    JOIN pg_type declared ON declared.oid = attribute.atttypid
    CROSS JOIN LATERAL (SELECT
      CASE WHEN declared.typtype = 'd' THEN declared.typbasetype ELSE declared.oid END AS type,
      CASE WHEN declared.typtype = 'd' THEN declared.typtypmod ELSE attribute.atttypmod END AS modifier) base
    WHERE attribute.attrelid = relation AND attribute.attnum > 0 AND NOT attribute.attisdropped AND base.modifier <> -1
    ORDER BY attribute.attnum;
END $fn$;

-- The select list of a copy, over the revision r. A column keeps its modifier unless that would change a value
-- in "rows_sql", a FROM clause that gives every revision which the copy may come to hold.
CREATE FUNCTION snapshots.copy_row_sql(t snapshots.content_table, rows_sql text) RETURNS text LANGUAGE plpgsql AS $fn$
DECLARE
  item record;
  would_change boolean;
  list text[] := '{}';
BEGIN
  FOR item IN
    SELECT c.name, c.collated, snapshots.value_sql(t, c) AS value, modifier.modified_type
    FROM snapshots.current_columns(t.id) c
    LEFT JOIN snapshots.modifiers_of(snapshots.draft_name(t)::regclass) modifier
      ON modifier.name = c.name AND modifier.plain_type = c.read_type AND c.fits
        -- These are written by a trigger, which cannot follow a change of the modifier.
        AND c.name <> ALL (snapshots.unstaged_columns(t))
    ORDER BY c.ordinal
  LOOP
    would_change := true;
    IF item.modified_type IS NOT NULL THEN
      BEGIN
        EXECUTE snapshots.render('SELECT bool_or(({value})::{type}::text COLLATE "C" <> ({value})::text COLLATE "C") {rows}',
          jsonb_build_object('value', item.value, 'type', item.modified_type, 'rows', rows_sql)) INTO would_change;
      EXCEPTION WHEN data_exception THEN NULL;
      END;
    END IF;
    list := list || CASE WHEN would_change THEN format('%s AS %I', item.value, item.name)
      ELSE format('(%s)::%s%s AS %I', item.value, item.modified_type, item.collated, item.name) END;
  END LOOP;
  RETURN array_to_string(list, ', ');
END $fn$;

-- Between a migration that changes a modifier and the next boot, live goes without it, so that a publish cuts no value.
CREATE FUNCTION snapshots.drop_old_modifiers(of_table integer) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  t snapshots.content_table := snapshots.content(of_table);
  live regclass := format('snapshots_live.%I', t.copy_name);
  outdated record;
BEGIN
  FOR outdated IN
    SELECT c.name, c.read_type, c.collated
    FROM snapshots.modifiers_of(live) kept
    JOIN snapshots.content_column c ON c.table_id = t.id AND c.name = kept.name AND c.read_type = kept.plain_type
    WHERE NOT EXISTS (
      SELECT FROM snapshots.modifiers_of(to_regclass(snapshots.draft_name(t))) drafted
      WHERE drafted.name = kept.name AND drafted.modified_type = kept.modified_type)
  LOOP
    EXECUTE format('ALTER TABLE %s ALTER COLUMN %I TYPE %s%s', live, outdated.name, outdated.read_type, outdated.collated);
  END LOOP;
END $fn$;
