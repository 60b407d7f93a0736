-- Naming a record for people: its type, its key and its title.

-- A record as JSON with its table, key, type and title, as far as the caller may see them.
CREATE FUNCTION snapshots.subject(table_id integer, key text, data jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  naming snapshots.type_and_title := snapshots.naming(table_id, data);
  subject jsonb := jsonb_build_object('table', table_id, 'key', key, 'type', naming.type, 'title', naming.title);
BEGIN
  IF data IS NOT NULL AND snapshots.has_owned_title(table_id) THEN
    subject := subject || jsonb_build_object('title', snapshots.owned_title(table_id, key, false, @now@));
  END IF;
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

-- The subjects of the two records that a link joins: the one that it belongs to, and its target.
-- An end that is not in the log has only a key and a type.
CREATE FUNCTION snapshots.link_ends(of_table integer, of_data jsonb) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_agg(
      CASE
        WHEN joined.table_id IS NULL THEN jsonb_build_object('table', NULL, 'key', joined.key, 'type', joined.type)
        ELSE snapshots.subject(joined.table_id, joined.key, joined.data) END
      ORDER BY joined.place)
    FROM snapshots.joined_records(of_table, of_data) joined);
END $fn$;

-- The record that a conflict or a change is shown as. For a link, that is its target.
CREATE FUNCTION snapshots.shown_subject(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  its_data jsonb := coalesce(
    (SELECT revision.data FROM snapshots.revision_at(of_table, of_key, at_tick) revision),
    (SELECT head.data FROM snapshots.head(of_table, of_key) head));
BEGIN
  IF snapshots.is_link(of_table) THEN RETURN snapshots.link_ends(of_table, its_data) -> 1; END IF;
  RETURN snapshots.subject(of_table, of_key, its_data);
END $fn$;

-- What a revision did, as people are told it: a link is ADDED or REMOVED.
CREATE FUNCTION snapshots.action_of(revision snapshots.revision) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN NOT snapshots.is_link(revision.table_id) THEN revision.action
    WHEN revision.alive THEN 'ADDED'
    ELSE 'REMOVED'
  END
$fn$;
