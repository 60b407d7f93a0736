-- Noticing what has changed since the last boot.

-- A hash of all that a table's triggers and derived tables are made from. It survives a dump and restore.
CREATE FUNCTION snapshots.fingerprint(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT md5(concat_ws(' ',
    snapshots.draft_name(content),
    content.staged,
    content.key_columns,
    content.excluded,
    content.ignored,
    content.delete_column,
    snapshots.unstaged_columns(content),
    snapshots.stages_deletes(content),
    snapshots.bookkept_tree(content),
    ARRAY(
      SELECT (modifier.name, modifier.modified_type)
      FROM snapshots.modifiers_of(to_regclass(snapshots.draft_name(content))) modifier),
    ARRAY(
      SELECT (draft_column.name, draft_column.type, draft_column.plain_type, draft_column.labels, draft_column.collated)
      FROM snapshots.columns_of(to_regclass(snapshots.draft_name(content))) draft_column),
    ARRAY(
      SELECT (draft_index.is_unique, draft_index.definition)
      FROM snapshots.indexes_of(content) draft_index),
    ARRAY(
      SELECT lookup.names::text
      FROM snapshots.lookups(content) lookup)))
$fn$;

-- Null unless every trigger is there and on. It changes when one is switched off and on again, when the table
-- is rewritten, and when a column is dropped: in each case rows may have changed with no trigger firing.
CREATE FUNCTION snapshots.trigger_mark(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT md5(string_agg(concat_ws(' ', attached.xmin, class.relfilenode, class.relnatts), ',' ORDER BY attached.oid))
  FROM pg_trigger attached
  JOIN pg_class class ON class.oid = attached.tgrelid
  WHERE attached.tgrelid IN (SELECT snapshots.partitions_of(to_regclass(snapshots.draft_name(content))))
    AND attached.tgfoid IN (
      to_regproc(format('snapshots.%I', 'capture_' || content.id)),
      to_regproc(format('snapshots.%I', 'follow_' || content.id)))
    AND attached.tgenabled IN ('A', 'O')
  -- The table and each partition have four triggers that capture, and may have four more that keep live in step.
  HAVING count(*) = CASE WHEN snapshots.follows_draft(content) THEN 8 ELSE 4 END
    * (SELECT count(*) FROM snapshots.partitions_of(to_regclass(snapshots.draft_name(content))))
$fn$;

-- Whether a table's triggers and derived tables must be built again.
CREATE FUNCTION snapshots.is_stale(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT content.built_from IS DISTINCT FROM snapshots.fingerprint(content)
    -- The rows of a closure table are worked out from its tree.
    OR CASE
      WHEN content.config ? 'isClosure' AND (snapshots.bookkept_tree(content)).table_id IS NOT NULL
        THEN snapshots.is_stale(snapshots.content((snapshots.bookkept_tree(content)).table_id))
      ELSE false END
    OR to_regclass(snapshots.locator_name(content.id)) IS NULL
    OR content.staged AND to_regclass(format('snapshots_live.%I', content.copy_name)) IS NULL
    OR snapshots.newly_violated_columns(content.id) <> '{}'
    OR snapshots.has_replaced_column(content.id)
$fn$;

-- What only DDL can mend, in words.
CREATE FUNCTION snapshots.drift(model jsonb) RETURNS text[] LANGUAGE sql STABLE AS $fn$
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
        WHEN snapshots.is_stale(content)
          THEN format('The table of %s has changed.', content.type) END
      FROM jsonb_array_elements(model -> 'tables') entry
      LEFT JOIN snapshots.content_table content ON content.id = snapshots.registered(entry)
      UNION ALL
      SELECT format('%s is no longer versioned.', content.type)
      FROM snapshots.tables_to_retire(model) content
    ) finding(problem)
    WHERE finding.problem IS NOT NULL) || snapshots.capture_problems(model)
$fn$;
