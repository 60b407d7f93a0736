-- Finding the ordered lists that a plan changes, on live or in the draft. Nothing here writes or locks. The functions
-- keep their plans under the settings of their callers.

-- An owner and its property. For records that nothing owns: their table, no property, and their parent columns as JSON.
CREATE TYPE snapshots.list_id AS (table_id integer, property text, key text COLLATE "C");

-- A record with the data that a plan gives it, or with none if it goes.
CREATE TYPE snapshots.planned_row AS (table_id integer, key text COLLATE "C", data jsonb);

-- A record that is in a list after the plan. `positions` has the stored value of its order column, for each state in
-- which it is in that list: "was" before the plan, "planned" after it, "chosen" at the plan's source, and "earlier" on
-- live when the choice was made, or else at the time of its source.
CREATE TYPE snapshots.list_entry AS (
  table_id integer,
  key text COLLATE "C",
  column_name text,
  locale text,
  positions jsonb
);

-- The model's orders, as the functions below take them: by the id of an ownership, or by "table <id>".
CREATE FUNCTION snapshots.order_settings() RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_object_agg(coalesce(sorted.ownership::text, 'table ' || sorted.table_id), jsonb_build_object(
      'table', sorted.table_id,
      'property', sorted.property,
      'column', sorted.column_name,
      'locale', content.config -> 'localeColumn',
      'fill', content.fill,
      'parent', (
        SELECT reference -> 'columns'
        FROM jsonb_array_elements(content.config -> 'references') reference
        WHERE reference -> 'property' = content.config -> 'orderParent')))
    FROM snapshots.list_orders() sorted
    JOIN snapshots.content_table content ON content.id = sorted.table_id);
END $fn$;

-- The lists that a record with this data is in. It is inlined into its callers.
CREATE FUNCTION snapshots.lists_of(orders jsonb, of_table integer, of_data jsonb)
RETURNS TABLE (list snapshots.list_id, column_name text, locale text, value jsonb) LANGUAGE sql STABLE AS $fn$
  -- A node that its parent owns in order is in that list alone.
  SELECT DISTINCT ON (found.setting ->> 'column', CASE WHEN NOT found.is_tree THEN found.list END)
    found.list,
    found.setting ->> 'column',
    of_data ->> (found.setting ->> 'locale'),
    coalesce(of_data -> (found.setting ->> 'column'), found.setting -> 'fill' -> (found.setting ->> 'column'), 'null')
  FROM (
    SELECT (owner.table_id, orders -> owner.ownership::text ->> 'property', owner.key)::snapshots.list_id,
      orders -> owner.ownership::text,
      orders ? ('table ' || of_table)
    FROM snapshots.maybe_owners(of_table, of_data) owner
    WHERE orders ? owner.ownership::text
      AND (owner.must = '{}' OR (SELECT data @> owner.must FROM snapshots.head(owner.table_id, owner.key)))
    UNION ALL
    SELECT (of_table, '', (
        SELECT coalesce(jsonb_object_agg(name, of_data -> name), '{}')::text
        FROM jsonb_array_elements_text(nullif(orders -> ('table ' || of_table) -> 'parent', 'null')) name)
      )::snapshots.list_id,
      orders -> ('table ' || of_table),
      true
    WHERE of_data IS NOT NULL AND orders ? ('table ' || of_table)
  ) found(list, setting, is_tree)
  ORDER BY found.setting ->> 'column', CASE WHEN NOT found.is_tree THEN found.list END, (found.list).property DESC
$fn$;

-- The keys of the records that have ever had these values in their parent columns, and maybe of others.
CREATE FUNCTION snapshots.maybe_siblings(of_table integer, parent jsonb) RETURNS SETOF text
LANGUAGE plpgsql STABLE @canonical@ AS $fn$
DECLARE
  same_parent text := (
    SELECT string_agg(format('%I %s', stored_column.name, CASE
      WHEN parent ->> stored_column.name IS NULL THEN 'IS NULL'
      ELSE format('= %L::%s', parent ->> stored_column.name, snapshots.locator_type(stored_column)) END), ' AND ')
    FROM snapshots.located_columns(of_table) stored_column
    WHERE parent ? stored_column.name AND stored_column.fits);
BEGIN
  RETURN QUERY EXECUTE format('SELECT DISTINCT "$key"::text FROM %s WHERE %s',
    snapshots.locator_name(of_table), coalesce(same_parent, 'true'));
END $fn$;

-- The records that have been in a list at some time, and maybe others. It is inlined into its callers.
CREATE FUNCTION snapshots.maybe_listed(orders jsonb, list snapshots.list_id)
RETURNS TABLE (table_id integer, key text) LANGUAGE sql STABLE AS $fn$
  SELECT owned.table_id, owned.key
  FROM snapshots.head(list.table_id, list.key) owner, snapshots.maybe_owned(owner.table_id, owner.data) owned
  WHERE list.property <> ''
    AND orders -> owned.ownership::text ->> 'property' = list.property
  UNION
  SELECT list.table_id, sibling COLLATE "C"
  FROM snapshots.maybe_siblings(list.table_id, CASE WHEN list.property = '' THEN list.key END::jsonb) sibling
  WHERE list.property = ''
$fn$;

-- The lists that a record joins, leaves or moves in, when rows are laid over a point. A list is left out if all its
-- records are among `as_chosen`: those that are known to end up as they were together at one point.
CREATE FUNCTION snapshots.changed_lists(
  orders jsonb, planned snapshots.planned_row[], as_chosen snapshots.node[], live boolean, cut bigint
) RETURNS TABLE (list snapshots.list_id, entries snapshots.list_entry[], leavers snapshots.node[])
LANGUAGE plpgsql STABLE AS $fn$
#variable_conflict use_column
BEGIN
  RETURN QUERY
    WITH own AS MATERIALIZED (
      SELECT listed.list, one.table_id, one.key, listed.column_name,
        (array_agg(listed.locale ORDER BY side.name))[1] AS locale,
        jsonb_object_agg(side.name, listed.value) AS positions
      FROM unnest(planned) one
      LEFT JOIN LATERAL snapshots.state(one.table_id, one.key, live, cut) below ON below.alive
      CROSS JOIN LATERAL (VALUES ('was', below.data), ('planned', one.data)) side(name, data)
      CROSS JOIN snapshots.lists_of(orders, one.table_id, side.data) listed
      WHERE side.data IS NOT NULL
      GROUP BY 1, 2, 3, 4
    ),
    mixed AS MATERIALIZED (
      SELECT changed.list
      FROM (SELECT DISTINCT list FROM own WHERE positions -> 'was' IS DISTINCT FROM positions -> 'planned') changed
      WHERE as_chosen = '{}' OR EXISTS (
        SELECT FROM snapshots.maybe_listed(orders, changed.list) other
        WHERE CASE WHEN ((other.table_id, other.key) IN (SELECT table_id, key FROM unnest(as_chosen))) IS NOT TRUE
          THEN (SELECT alive FROM snapshots.state(other.table_id, other.key, live, cut))
            OR ((other.table_id, other.key) IN (SELECT table_id, key FROM unnest(planned))) IS TRUE END)
    ),
    entry AS (
      SELECT * FROM own WHERE (list IN (SELECT list FROM mixed)) IS TRUE
      UNION ALL
      SELECT mixed.list, other.table_id, other.key, listed.column_name, listed.locale,
        jsonb_build_object('was', listed.value, 'planned', listed.value)
      FROM mixed,
        snapshots.maybe_listed(orders, mixed.list) other,
        snapshots.state(other.table_id, other.key, live, cut) below,
        snapshots.lists_of(orders, other.table_id, below.data) listed
      WHERE below.alive
        AND listed.list = mixed.list
        AND ((other.table_id, other.key) IN (SELECT table_id, key FROM unnest(planned))) IS NOT TRUE
    )
    SELECT list,
      array_agg((table_id, key, column_name, locale, positions)::snapshots.list_entry ORDER BY table_id, key)
        FILTER (WHERE positions ? 'planned'),
      array_agg((table_id, key, NULL)::snapshots.node) FILTER (WHERE NOT positions ? 'planned')
    FROM entry
    GROUP BY list
    HAVING bool_or(positions ? 'planned');
END $fn$;

-- The entries, each with the position that it has in the list at a point, under the name of a state.
CREATE FUNCTION snapshots.with_positions(
  orders jsonb, of_list snapshots.list_id, entries snapshots.list_entry[], state text, live boolean, cut bigint
) RETURNS snapshots.list_entry[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (entry.table_id, entry.key, entry.column_name, entry.locale, entry.positions || coalesce((
      SELECT jsonb_build_object(state, listed.value)
      FROM snapshots.state(entry.table_id, entry.key, live, cut) there,
        snapshots.lists_of(orders, there.table_id, there.data) listed
      WHERE there.alive AND listed.list = of_list
      LIMIT 1), '{}'))::snapshots.list_entry
    FROM unnest(entries) entry);
END $fn$;

-- The entries of a list as they are numbered: all together, or else each locale by itself. That is so if each has a
-- locale, and records of two locales share a position.
CREATE FUNCTION snapshots.numbered_together(entries snapshots.list_entry[])
RETURNS TABLE (part snapshots.list_entry[]) LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  is_by_locale boolean := true = ALL (SELECT locale IS NOT NULL FROM unnest(entries)) AND EXISTS (
    SELECT
    FROM unnest(entries) entry, jsonb_each_text(entry.positions - 'planned') shown(state, value)
    WHERE shown.value IS NOT NULL
    GROUP BY shown.state, shown.value
    HAVING min(entry.locale) <> max(entry.locale));
BEGIN
  RETURN QUERY
    SELECT array_agg(entry) FROM unnest(entries) entry GROUP BY CASE WHEN is_by_locale THEN entry.locale END;
END $fn$;
