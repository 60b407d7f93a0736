-- Turns the stored ownerships into the functions that the walks inline. `maybe_owned` and `maybe_owners`
-- list the records that have been one step from a record at some time, each with what its data must hold
-- for that to be so at a given point.

CREATE FUNCTION snapshots.step_sql(o snapshots.ownership, from_table integer, from_columns text[], from_match jsonb,
  to_table integer, to_columns text[], to_match jsonb) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  target snapshots.content_table := snapshots.content(to_table);
  applies text := format('of_table = %s', from_table)
    || CASE WHEN from_match = '{}' THEN '' ELSE format(' AND of_data @> %L', from_match) END;
  given text[] := snapshots.each('of_data ->> %L', from_columns);
BEGIN
  IF to_columns @> target.key_columns AND to_columns <@ target.key_columns THEN
    RETURN format('SELECT %s, %s COLLATE "C", %L::jsonb, %s, %L::boolean WHERE %s AND %s IS NOT NULL', to_table,
      snapshots.key_sql(ARRAY(SELECT given[array_position(to_columns, k)] FROM unnest(target.key_columns) k)),
      to_match, o.id, o.held_by_owned, applies, given[1]);
  END IF;
  -- The CASE keeps another table's value from the cast.
  RETURN (
    SELECT format('SELECT %s, l."$key", %L::jsonb || jsonb_build_object(%s), %s, %L::boolean FROM %s l WHERE %s AND %s',
      to_table, to_match, string_agg(format('%L, %s', c.name, given[n.i]), ', '), o.id, o.held_by_owned,
      snapshots.locator_name(to_table), applies,
      string_agg(format(CASE WHEN c.fits THEN 'l.%I = (CASE WHEN %s THEN %s END)::%s'
        ELSE 'l.%I = snapshots.fit(CASE WHEN %s THEN %s END, NULL::%s, NULL)' END,
        c.name, applies, given[n.i], snapshots.locator_type(c)), ' AND '))
    FROM unnest(to_columns) WITH ORDINALITY n(name, i)
    JOIN snapshots.content_column c ON c.table_id = to_table AND c.name = n.name);
END $fn$;

-- Defines: snapshots.maybe_owned
-- Defines: snapshots.maybe_owners
CREATE FUNCTION snapshots.build_steps() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE f record;
BEGIN
  FOR f IN
    SELECT 'maybe_owned' AS name, string_agg(snapshots.step_sql(o, o.owner_table, o.owner_columns, o.owner_match,
      o.owned_table, o.owned_columns, o.owned_match), ' UNION ALL ' ORDER BY o.id) AS body FROM snapshots.ownership o
    UNION ALL
    SELECT 'maybe_owners', string_agg(snapshots.step_sql(o, o.owned_table, o.owned_columns, o.owned_match,
      o.owner_table, o.owner_columns, o.owner_match), ' UNION ALL ' ORDER BY o.id) FROM snapshots.ownership o
  LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION snapshots.%I(of_table integer, of_data jsonb)
      RETURNS TABLE (table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
      LANGUAGE sql STABLE AS %L', f.name, coalesce(f.body, 'SELECT 0, NULL::text, NULL::jsonb, 0, false WHERE false'));
  END LOOP;
END $fn$;
