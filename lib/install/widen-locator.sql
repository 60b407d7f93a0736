-- Giving a locator the columns of a new index, while its readers and writers go on.
--
-- A row's digest covers all located columns, so each record gets new rows beside its old ones. The functions that read
-- the past use the old rows until the commit, and the new ones after it. A walk may use either. So a statement that
-- spans the commit misses nothing. A column stays located when its index is dropped, until the locator is built anew.

-- The columns that a table is looked up by, and that its locator does not serve yet.
CREATE FUNCTION snapshots.names_to_locate(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT unnest(lookup.names) FROM snapshots.lookups(content) lookup
    EXCEPT
    SELECT unnest(snapshots.located_names(content.id)))
$fn$;

-- Step 1, a moment: adds those columns, empty.
CREATE FUNCTION snapshots.add_locator_columns(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  locator text := snapshots.locator_name(content.id);
  added snapshots.content_column;
BEGIN
  IF snapshots.names_to_locate(content) = '{}' THEN RETURN; END IF;
  PERFORM snapshots.lock_patiently('{}', false, ARRAY[locator]);

  FOR added IN
    SELECT * FROM snapshots.current_columns(content.id) WHERE name = ANY (snapshots.names_to_locate(content))
  LOOP
    -- An install that was killed may have left the column, and its type may have changed since.
    EXECUTE format('ALTER TABLE %s DROP COLUMN IF EXISTS %I', locator, added.name);
    EXECUTE format('ALTER TABLE %s ADD %I %s%s', locator, added.name, snapshots.locator_type(added), added.collated);
  END LOOP;
END $fn$;

-- Step 2, long: adds the new rows, and switches to them. The table's writers wait only for those rows that they have
-- caused meanwhile. Returns the SQL for the old rows' digest, or null if there was nothing to do.
CREATE FUNCTION snapshots.widen_locator(content snapshots.content_table) RETURNS text LANGUAGE plpgsql AS $fn$
DECLARE
  names text[] := snapshots.names_to_locate(content);
  old_digest text := format('md5(%s::text)::uuid', snapshots.located_sql(content, 'revision'));
  all_revisions text := format('FROM snapshots.revision revision WHERE revision.table_id = %s', content.id);
  cut bigint;
  later_cut bigint;
BEGIN
  IF names = '{}' THEN RETURN NULL; END IF;
  PERFORM snapshots.report_progress(
    format('Indexing the history of %s by %s.', content.type, array_to_string(names, ', ')));
  PERFORM snapshots.lock_pruning(false), snapshots.hold_off_ddl(ARRAY[snapshots.draft_name(content)]);
  UPDATE snapshots.content_column SET located = true WHERE table_id = content.id AND name = ANY (names);

  cut := snapshots.settled_cut();
  EXECUTE snapshots.add_locator_rows_sql(content, all_revisions);

  -- Most of the catching up needs no lock either.
  later_cut := snapshots.settled_cut();
  EXECUTE snapshots.locate_later_sql(content) USING cut;

  PERFORM snapshots.lock_patiently(ARRAY[snapshots.draft_name(content)], true, '{}');
  EXECUTE snapshots.locate_later_sql(content) USING later_cut;
  PERFORM snapshots.build_functions(content), snapshots.define_locator_marks();
  RETURN old_digest;
END $fn$;

-- Step 3, long: removes the old rows. If it is left out they do no harm, and pruning removes them.
CREATE FUNCTION snapshots.remove_narrow_rows(content snapshots.content_table, old_digest text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF old_digest IS NULL THEN RETURN; END IF;
  EXECUTE snapshots.render($sql$
    DELETE FROM {locator} locator
    USING snapshots.revision revision
    WHERE revision.table_id = {table_id}
      AND (locator."$key", locator."$digest") = (revision.key, {old_digest})
      -- The locator may have been built anew since.
      AND locator."$digest" <> md5({located_values}::text)::uuid;

    ANALYZE {locator}
  $sql$, jsonb_build_object(
    'locator', snapshots.locator_name(content.id),
    'table_id', content.id,
    'old_digest', old_digest,
    'located_values', snapshots.located_sql(content, 'revision')));
END $fn$;
