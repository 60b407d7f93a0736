-- Noticing what has changed since the last boot.

-- Hashes of all that a table's triggers and derived tables are made from, as the text of a JSON object: of each column,
-- of the indexes, and of the rest, its "frame". It survives a dump and restore.
CREATE FUNCTION snapshots.fingerprint(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp @one_plan@ AS $fn$
  WITH draft_index AS MATERIALIZED (SELECT * FROM snapshots.indexes_of(content))
  SELECT jsonb_build_object(
    'frame', md5(concat_ws(' ',
      snapshots.draft_name(content),
      content.staged,
      content.key_columns,
      content.excluded,
      content.ignored,
      content.delete_column,
      snapshots.unstaged_columns(content),
      snapshots.stages_deletes(content),
      snapshots.bookkept_tree(content),
      (SELECT definition FROM draft_index WHERE is_primary))),
    'columns', (
      SELECT jsonb_object_agg(name, md5(
        ROW(draft_column.type, draft_column.plain_type, labels, collated, modifier.modified_type)::text))
      FROM snapshots.columns_of(to_regclass(snapshots.draft_name(content))) draft_column
      LEFT JOIN snapshots.modifiers_of(to_regclass(snapshots.draft_name(content))) modifier USING (name)),
    'indexes', md5(concat_ws(' ',
      ARRAY(SELECT (is_unique, definition) FROM draft_index),
      ARRAY(SELECT lookup.names::text FROM snapshots.lookups(content) lookup))))::text
$fn$;

-- Whether the table's locator or its copy on live is missing.
CREATE FUNCTION snapshots.lacks_derived_table(content snapshots.content_table) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT to_regclass(snapshots.locator_name(content.id)) IS NULL
    OR content.staged AND to_regclass(format('snapshots_live.%I', content.copy_name)) IS NULL
$fn$;

-- Whether a table's triggers and derived tables must be brought in step with it. Without by_rows, it leaves out what
-- only the table's rows or its log can tell.
CREATE FUNCTION snapshots.is_stale(content snapshots.content_table, by_rows boolean DEFAULT true) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT content.built_from IS DISTINCT FROM snapshots.fingerprint(content)
    -- The rows of a closure table are worked out from its tree.
    OR CASE
      WHEN content.config ? 'isClosure' AND (snapshots.bookkept_tree(content)).table_id IS NOT NULL
        THEN snapshots.is_stale(snapshots.content((snapshots.bookkept_tree(content)).table_id), by_rows)
      ELSE false END
    OR snapshots.lacks_derived_table(content)
    OR by_rows AND snapshots.newly_violated_columns(content.id) <> '{}'
    OR by_rows AND snapshots.converted_columns(content.id) <> '{}'
    OR snapshots.has_replaced_column(content.id)
    OR snapshots.regenerated_columns(content.id) <> '{}'
    OR snapshots.tangled_renames(content) IS NOT NULL
$fn$;

-- What only DDL can mend, in words.
CREATE FUNCTION snapshots.drift(model jsonb, by_rows boolean DEFAULT true) RETURNS text[]
LANGUAGE sql STABLE @one_plan@ AS $fn$
  SELECT ARRAY(
    SELECT finding.problem
    FROM (
      SELECT CASE
        WHEN snapshots.relation_of(entry) IS NULL
          THEN format('The table of %s does not exist.', entry ->> 'type')
        WHEN content.active IS NOT TRUE
          THEN format('%s is not installed.', entry ->> 'type')
        WHEN content.config <> entry
          THEN format('The options or relations of %s have changed.', entry ->> 'type')
        WHEN snapshots.trigger_mark(content) IS NULL
          THEN format('Triggers on the table of %s are missing or disabled.', content.type)
        WHEN snapshots.is_stale(content, by_rows)
          THEN format('The table of %s has changed.', content.type) END
      FROM jsonb_array_elements(model -> 'tables') entry
      LEFT JOIN snapshots.content_table content ON content.id = snapshots.registered(entry)
      UNION ALL
      SELECT format('%s is no longer versioned.', content.type)
      FROM snapshots.tables_to_retire(model) content
      UNION ALL
      SELECT format('Triggers on the table %s, whose deletes must reach live, are missing or disabled.', target)
      FROM snapshots.unfollowed_targets() target
    ) finding(problem)
    WHERE finding.problem IS NOT NULL) || snapshots.capture_problems(model)
$fn$;

-- As much of that as the catalog tells at once. Describing a table locks it, so one that a migration holds is left out.
CREATE FUNCTION snapshots.quick_drift(model jsonb) RETURNS text[] LANGUAGE plpgsql STABLE SET lock_timeout = 1 AS $fn$
DECLARE
  problems text[] := snapshots.drift(model || '{"tables": []}', false);
  entry jsonb;
BEGIN
  FOR entry IN SELECT jsonb_array_elements(model -> 'tables') LOOP
    BEGIN
      problems := problems || ARRAY(
        SELECT problem
        FROM unnest(snapshots.drift(jsonb_build_object('tables', jsonb_build_array(entry)), false)) problem
        WHERE problem <> ALL (problems));
    EXCEPTION WHEN lock_not_available THEN
      NULL;
    END;
  END LOOP;
  RETURN problems;
END $fn$;
