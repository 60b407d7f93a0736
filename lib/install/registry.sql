-- Recording the application's content model, so that the database can work from it alone.

-- The table that an entry of the model names. Without a schema, the caller's search_path decides, as for TypeORM.
CREATE FUNCTION snapshots.relation_of(entry jsonb) RETURNS oid LANGUAGE sql STABLE AS $fn$
  SELECT to_regclass(concat(quote_ident(entry ->> 'schema') || '.', quote_ident(entry ->> 'name')))::oid
$fn$;

CREATE FUNCTION snapshots.registered(entry jsonb) RETURNS integer LANGUAGE sql STABLE AS $fn$
  SELECT t.id FROM snapshots.content_table t
  WHERE to_regclass(snapshots.draft_name(t)) = snapshots.relation_of(entry) ORDER BY t.active DESC, t.id DESC LIMIT 1
$fn$;

-- Stops the capture of a table and drops what was derived from its log. The log stays.
CREATE FUNCTION snapshots.retire(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE format('DROP FUNCTION IF EXISTS snapshots.%I, snapshots.%I CASCADE', 'capture_' || of_table, 'follow_' || of_table);
  EXECUTE format('DROP TABLE IF EXISTS snapshots_live.%I, %s', (snapshots.content(of_table)).copy_name, snapshots.locator_name(of_table));
  EXECUTE format('DROP TYPE IF EXISTS snapshots_past.%I CASCADE', 'row_' || of_table);
  DELETE FROM snapshots.ownership WHERE of_table IN (owner_table, owned_table);
  UPDATE snapshots.content_table SET active = false, built_from = NULL, warnings = '{}' WHERE id = of_table;
END $fn$;

-- A table that this application does not know is left as it is: another application may version it.
CREATE FUNCTION snapshots.register(model jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE entry jsonb; of_table integer; place record;
BEGIN
  -- Triggers travel with a table that is renamed or moved.
  UPDATE snapshots.content_table t SET schema_name = n.nspname, table_name = c.relname
  FROM pg_trigger g JOIN pg_class c ON c.oid = g.tgrelid JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE g.tgfoid = to_regproc(format('snapshots.%I', 'capture_' || t.id)) AND NOT c.relispartition
    AND (t.schema_name, t.table_name) <> (n.nspname::text, c.relname::text)
    -- A detached partition, or a table that was swapped for a new one, has them too but is not the entity's.
    AND (to_regclass(snapshots.draft_name(t)) IS NULL
      OR c.oid IN (SELECT snapshots.relation_of(e) FROM jsonb_array_elements(model -> 'tables') e));
  PERFORM snapshots.retire(t.id) FROM snapshots.content_table t
  WHERE t.active AND (to_regclass(snapshots.draft_name(t)) IS NULL
    OR t.id IN (SELECT snapshots.registered(u) FROM jsonb_array_elements(model -> 'unversioned') u));
  FOR entry IN SELECT jsonb_array_elements(model -> 'tables') LOOP
    SELECT n.nspname, c.relname INTO place FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = snapshots.relation_of(entry) AND c.relkind IN ('r', 'p');
    IF NOT FOUND THEN
      PERFORM snapshots.fail('SCHEMA_DRIFT', format('%s is versioned, but its table %s does not exist. '
        'Run your migrations before the application starts.', entry ->> 'type', entry ->> 'name'));
    END IF;
    of_table := coalesce(snapshots.registered(entry), (SELECT coalesce(max(id), 0) + 1 FROM snapshots.content_table));
    INSERT INTO snapshots.content_table AS t (id, schema_name, table_name, copy_name, type, is_link, staged, active,
      key_columns, excluded, ignored, delete_column, title_column, kind_column, kinds, target_type, config)
    VALUES (of_table, place.nspname, place.relname, ('t' || of_table || '_' || place.relname)::name, entry ->> 'type',
      (entry -> 'isLink')::boolean, (entry -> 'staged')::boolean, true, snapshots.texts(entry -> 'keyColumns'),
      snapshots.texts(entry -> 'excluded'), snapshots.texts(entry -> 'ignored'), entry ->> 'deleteColumn',
      entry ->> 'titleColumn', entry ->> 'kindColumn', entry -> 'kinds', entry ->> 'targetType', entry)
    ON CONFLICT (id) DO UPDATE SET type = excluded.type, is_link = excluded.is_link, staged = excluded.staged, active = true,
      key_columns = excluded.key_columns, excluded = excluded.excluded, ignored = excluded.ignored,
      delete_column = excluded.delete_column, title_column = excluded.title_column, kind_column = excluded.kind_column,
      kinds = t.kinds || excluded.kinds, target_type = excluded.target_type, config = excluded.config;
    DELETE FROM snapshots.ownership WHERE owner_table = of_table;
  END LOOP;
  INSERT INTO snapshots.ownership (owner_table, owner_columns, owner_match, owned_table, owned_columns, owned_match,
    held_by_owned, property)
  SELECT snapshots.registered(t), snapshots.texts(o -> 'ownerColumns'), o -> 'ownerMatch', snapshots.registered(o),
    snapshots.texts(o -> 'ownedColumns'), o -> 'ownedMatch', (o -> 'heldByOwned')::boolean, o ->> 'property'
  FROM jsonb_array_elements(model -> 'tables') t, jsonb_array_elements(t -> 'owns') o;
END $fn$;
