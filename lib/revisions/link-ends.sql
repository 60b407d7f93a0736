-- The two records that a link joins.

-- The record that a link belongs to, at place 1, and its target, at place 2, each with its latest data.
-- An end that is not in the log has only a key and a type.
CREATE FUNCTION snapshots.joined_records(of_table integer, of_data jsonb)
RETURNS TABLE (place bigint, table_id integer, key text, type text, data jsonb) LANGUAGE sql STABLE AS $fn$
  SELECT link_end.place, head.table_id, coalesce(head.key, joined.key), link_end.definition ->> 'type', head.data
  FROM jsonb_array_elements((snapshots.content(of_table)).config -> 'ends')
    WITH ORDINALITY link_end(definition, place)
  CROSS JOIN LATERAL (
    SELECT
      (SELECT max(content.id)
        FROM snapshots.content_table content
        WHERE content.active
          AND content.type = link_end.definition ->> 'type'
          AND content.config -> 'name' = link_end.definition -> 'name') AS table_id,
      -- The key, spelt as key_sql spells it.
      CASE
        WHEN count(*) = 1 THEN min(of_data ->> link_column.name)
        ELSE jsonb_agg(of_data -> link_column.name ORDER BY link_column.place)::text END AS key
    FROM jsonb_array_elements_text(link_end.definition -> 'columns') WITH ORDINALITY link_column(name, place)
  ) joined
  LEFT JOIN LATERAL snapshots.head(joined.table_id, snapshots.logged_key(joined.table_id, joined.key)) head ON true
$fn$;
