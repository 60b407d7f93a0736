-- Naming a record for people: its type, its key and its title.

CREATE FUNCTION snapshots.subject(table_id integer, key text, data jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  naming snapshots.type_and_title := snapshots.naming(table_id, data);
  subject jsonb := jsonb_build_object('table', table_id, 'key', key, 'type', naming.type, 'title', naming.title);
BEGIN
  IF data IS NULL OR snapshots.sees_all(ARRAY[table_id]) THEN RETURN subject; END IF;
  RETURN snapshots.limited_subject(subject, table_id, data);
END $fn$;

-- A record's type and title, for a caller whose rights to its table are limited.
CREATE FUNCTION snapshots.limited_subject(subject jsonb, of_table integer, of_data jsonb) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT subject || CASE
    WHEN NOT snapshots.may_see(of_table, of_data) THEN '{"title": null, "hidden": true}'
    WHEN (snapshots.content(of_table)).title_column = ANY (snapshots.hidden_columns(of_table)) THEN '{"title": null}'
    ELSE '{}' END::jsonb
$fn$;

-- The two records that a link joins: the one that it belongs to, and its target.
CREATE FUNCTION snapshots.link_ends(of_table integer, of_data jsonb) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_agg(coalesce(
      (SELECT snapshots.subject(h.table_id, h.key, h.data) FROM snapshots.head(named.table_id, named.key) h),
      jsonb_build_object('table', NULL, 'key', named.key, 'type', e.side ->> 'type')) ORDER BY e.n)
    FROM jsonb_array_elements((snapshots.content(of_table)).config -> 'ends') WITH ORDINALITY e(side, n), LATERAL (
      SELECT (SELECT max(t.id) FROM snapshots.content_table t WHERE t.active AND t.type = e.side ->> 'type'
          AND t.config -> 'name' = e.side -> 'name') AS table_id,
        CASE WHEN count(*) = 1 THEN min(of_data ->> c.name) ELSE jsonb_agg(of_data -> c.name ORDER BY c.n)::text END AS key
      FROM jsonb_array_elements_text(e.side -> 'columns') WITH ORDINALITY c(name, n)) named);
END $fn$;
