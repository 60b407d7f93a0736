-- Reading what the registry says of a versioned table.

-- A table's row in the registry. All its fields are null if there is none.
-- Its callers differ in their search_path, and each change of that would have the query planned again.
CREATE FUNCTION snapshots.content(table_id integer) RETURNS snapshots.content_table
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  found_table snapshots.content_table;
BEGIN
  SELECT * INTO found_table
  FROM snapshots.content_table registered
  WHERE registered.id = table_id;
  RETURN found_table;
END $fn$;

-- The quoted and qualified name of the application's table.
CREATE FUNCTION snapshots.draft_name(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('%I.%I', content.schema_name, content.table_name)
$fn$;

-- The quoted and qualified name of the table that has the rows on live, or else in the draft.
CREATE FUNCTION snapshots.table_name(content snapshots.content_table, on_live boolean) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN on_live AND content.staged THEN format('snapshots_live.%I', content.copy_name)
    ELSE snapshots.draft_name(content) END
$fn$;

-- Whether two parts of the model, such as a table's config and the end of a link, name the same table.
CREATE FUNCTION snapshots.name_same_table(one jsonb, other jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT one -> 'name' = other -> 'name' AND one -> 'schema' = other -> 'schema'
$fn$;

-- A record's type and key, for a message.
CREATE FUNCTION snapshots.label(table_id integer, key text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT (snapshots.content(table_id)).type || ' ' || key
$fn$;

-- A JSON array of strings, such as a list in a table's config, as an array.
CREATE FUNCTION snapshots.texts(list jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(SELECT jsonb_array_elements_text(list))
$fn$;

-- The columns whose values live takes from the draft with no publish.
CREATE FUNCTION snapshots.unstaged_columns(content snapshots.content_table) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(SELECT jsonb_array_elements_text(content.config -> 'unstaged'))
$fn$;

-- Whether a hard delete reaches live only when it is published.
CREATE FUNCTION snapshots.stages_deletes(content snapshots.content_table) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT content.config -> 'stageDeletes' IS DISTINCT FROM 'false'
$fn$;

-- Whether a table holds the links of an unversioned entity, which the live site may write.
CREATE FUNCTION snapshots.is_open_link(content snapshots.content_table) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT content.config ? 'isOpenLink'
$fn$;

-- Whether each revision of a table is a change to versioned content on live.
CREATE FUNCTION snapshots.is_always_live(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT NOT content.staged AND NOT snapshots.is_open_link(content) AND NOT content.config ? 'isClosure'
$fn$;

-- Whether a table has unstaged columns or deletes, so that triggers make live follow it.
CREATE FUNCTION snapshots.follows_draft(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT content.staged AND (snapshots.unstaged_columns(content) <> '{}' OR NOT snapshots.stages_deletes(content))
$fn$;

-- The orders of the model: that of each ownership which has one, and with no ownership that of a table's own records.
CREATE FUNCTION snapshots.list_orders()
RETURNS TABLE (ownership integer, owner_table integer, property text, table_id integer, column_name text)
LANGUAGE sql STABLE AS $fn$
  SELECT DISTINCT ownership.id, owner.id, ownership.property, owned.id, entry ->> 'orderColumn'
  FROM snapshots.content_table owner
  CROSS JOIN jsonb_array_elements(owner.config -> 'owns') entry
  JOIN snapshots.ownership ON ownership.owner_table = owner.id AND ownership.property = entry ->> 'property'
  JOIN snapshots.content_table owned ON owned.id = ownership.owned_table
  WHERE entry ? 'orderColumn'
    AND snapshots.name_same_table(entry, owned.config)
  UNION ALL
  SELECT NULL, content.id, '', content.id, content.config ->> 'orderColumn'
  FROM snapshots.content_table content
  WHERE content.active AND content.config ? 'orderColumn'
$fn$;
