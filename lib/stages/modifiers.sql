-- Type modifiers, such as the 3 in `bit(3)`. A copy keeps them, so that it can have the draft's indexes. The log
-- does not use them, because a cast to a shorter type cuts or rounds a value without a word.

-- The columns of a table that have a modifier, with their types with and without it. A domain counts as its base type.
-- The search_path makes type names come out qualified.
CREATE FUNCTION snapshots.modifiers_of(relation oid) RETURNS TABLE (name text, modified_type text, plain_type text)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  RETURN QUERY
    SELECT attribute.attname::text, format_type(base.type, base.modifier), format_type(base.type, -1)
    FROM pg_attribute attribute
    JOIN pg_type declared ON declared.oid = attribute.atttypid
    CROSS JOIN LATERAL (
      SELECT CASE WHEN declared.typtype = 'd' THEN declared.typbasetype ELSE declared.oid END AS type,
        CASE WHEN declared.typtype = 'd' THEN declared.typtypmod ELSE attribute.atttypmod END AS modifier
    ) base
    WHERE attribute.attrelid = relation
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
      AND base.modifier <> -1
    ORDER BY attribute.attnum;
END $fn$;

-- Whether a cast to the type would change or refuse the value in any row of "rows_sql", a FROM clause.
CREATE FUNCTION snapshots.cast_changes_value(value_sql text, modified_type text, rows_sql text) RETURNS boolean
LANGUAGE plpgsql AS $fn$
DECLARE would_change boolean;
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT bool_or(({value})::{type}::text COLLATE "C" <> ({value})::text COLLATE "C")
    {rows}
  $sql$, jsonb_build_object('value', value_sql, 'type', modified_type, 'rows', rows_sql)) INTO would_change;
  RETURN would_change IS TRUE;
EXCEPTION WHEN data_exception THEN
  RETURN true;
END $fn$;

-- The select list of a copy, over the row `revision`. A column keeps its modifier unless that would change a value
-- in "rows_sql", a FROM clause that gives every revision which the copy may come to hold.
CREATE FUNCTION snapshots.copy_row_sql(content snapshots.content_table, rows_sql text) RETURNS text
LANGUAGE plpgsql AS $fn$
DECLARE
  item record;
  list text[] := '{}'::text[];
BEGIN
  FOR item IN
    SELECT stored_column.name,
      stored_column.collated,
      snapshots.value_sql(content, stored_column, 'revision') AS value,
      modifier.modified_type
    FROM snapshots.current_columns(content.id) stored_column
    LEFT JOIN snapshots.modifiers_of(snapshots.draft_name(content)::regclass) modifier
      ON modifier.name = stored_column.name
        AND modifier.plain_type = stored_column.read_type
        AND stored_column.fits
        -- These are written by a trigger, which cannot follow a change of the modifier.
        AND stored_column.name <> ALL (snapshots.unstaged_columns(content))
    ORDER BY stored_column.ordinal
  LOOP
    list := list || CASE
      WHEN item.modified_type IS NULL OR snapshots.cast_changes_value(item.value, item.modified_type, rows_sql)
        THEN format('%s AS %I', item.value, item.name)
      ELSE format('(%s)::%s%s AS %I', item.value, item.modified_type, item.collated, item.name) END;
  END LOOP;
  RETURN array_to_string(list, ', ');
END $fn$;

-- Between a migration that changes a modifier and the next boot, live has the old one. If that would cut a value that
-- is published at this tick, live goes without it. Altering the table locks out readers until the transaction ends.
CREATE FUNCTION snapshots.drop_old_modifiers(of_table integer, at_tick bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  live_table regclass := format('snapshots_live.%I', content.copy_name)::regclass;
  outdated record;
BEGIN
  FOR outdated IN
    SELECT stored_column.name, stored_column.read_type, stored_column.collated, kept.modified_type,
      snapshots.value_sql(content, stored_column, 'revision') AS value
    FROM snapshots.modifiers_of(live_table) kept
    JOIN snapshots.content_column stored_column
      ON stored_column.table_id = content.id
        AND stored_column.name = kept.name
        AND stored_column.read_type = kept.plain_type
    WHERE NOT EXISTS (
      SELECT FROM snapshots.modifiers_of(to_regclass(snapshots.draft_name(content))) drafted
      WHERE drafted.name = kept.name
        AND drafted.modified_type = kept.modified_type)
  LOOP
    CONTINUE WHEN NOT snapshots.cast_changes_value(outdated.value, outdated.modified_type, snapshots.render($sql$
      FROM unnest(snapshots.live_changes({tick})) change,
        snapshots.revision_at({table_id}, change.key, change.later_tick) revision
      WHERE change.table_id = {table_id}
    $sql$, jsonb_build_object('tick', at_tick, 'table_id', of_table)));

    EXECUTE format('ALTER TABLE %s ALTER COLUMN %I TYPE %s%s',
      live_table, outdated.name, outdated.read_type, outdated.collated);
  END LOOP;
END $fn$;
