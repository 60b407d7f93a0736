-- Working on one locale of a graph. Nothing here takes a lock.

-- The locale of a record with this data. Null if it has none.
CREATE FUNCTION snapshots.own_locale(of_table integer, of_data jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT (content.fill || of_data) ->> (content.config ->> 'localeColumn')
  FROM snapshots.content_table content
  WHERE content.id = of_table
    AND content.config ? 'localeColumn'
$fn$;

-- The same, where a link has the locale of its target.
CREATE FUNCTION snapshots.locale_of(of_table integer, of_data jsonb) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT snapshots.is_link(of_table) THEN RETURN snapshots.own_locale(of_table, of_data); END IF;

  RETURN (
    SELECT snapshots.own_locale(target.table_id, target.data)
    FROM snapshots.joined_records(of_table, of_data) target
    WHERE target.place = 2);
END $fn$;

-- Whether work on one locale leaves this record or link out. With a null locale, none is.
CREATE FUNCTION snapshots.is_of_other_locale(of_table integer, of_data jsonb, locale text) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN locale IS NOT NULL THEN snapshots.locale_of(of_table, of_data) <> locale END IS TRUE
$fn$;

-- Those of the nodes that the draft has in another locale, or had when it deleted them.
CREATE FUNCTION snapshots.drafted_in_other_locales(nodes snapshots.node[], locale text) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT node
    FROM unnest(nodes) node, snapshots.head(node.table_id, node.key) head
    WHERE snapshots.is_of_other_locale(head.table_id, head.data, locale));
END $fn$;

-- The locales that the caller may see in a record's graph, in the draft or on live.
CREATE FUNCTION snapshots.locales_in(of_table integer, of_key text, limits snapshots.limits) RETURNS text[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT locale
    FROM unnest(
        snapshots.visible_graph(of_table, of_key, false, @now@, limits)
        || snapshots.visible_graph(of_table, of_key, true, @now@, limits)) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision,
      snapshots.own_locale(revision.table_id,
        revision.data - snapshots.hidden_columns(revision.table_id)) locale
    WHERE locale IS NOT NULL
    ORDER BY locale);
END $fn$;
