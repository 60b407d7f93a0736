-- Recording the application's content model, so that the database can work from it alone.

-- The table that an entry of the model names. Without a schema, the caller's search_path decides, as for TypeORM.
CREATE FUNCTION snapshots.relation_of(entry jsonb) RETURNS oid LANGUAGE sql STABLE AS $fn$
  SELECT to_regclass(concat(quote_ident(entry ->> 'schema') || '.', quote_ident(entry ->> 'name')))::oid
$fn$;

-- The id that the registry has for the table of an entry: the active one, or else the latest. Null if it has none.
CREATE FUNCTION snapshots.registered(entry jsonb) RETURNS integer LANGUAGE sql STABLE AS $fn$
  SELECT content.id
  FROM snapshots.content_table content
  WHERE to_regclass(snapshots.draft_name(content)) = snapshots.relation_of(entry)
  ORDER BY content.active DESC, content.id DESC
  LIMIT 1
$fn$;

-- The active tables that have been dropped, or that the model names as unversioned.
-- A table that this application does not know is left as it is: another application may version it.
CREATE FUNCTION snapshots.tables_to_retire(model jsonb) RETURNS SETOF snapshots.content_table
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.content_table content
  WHERE content.active
    AND (
      to_regclass(snapshots.draft_name(content)) IS NULL
      OR content.id IN (SELECT snapshots.registered(entry) FROM jsonb_array_elements(model -> 'unversioned') entry))
$fn$;

-- Stops the capture of a table and drops what was derived from its log. The log stays.
CREATE FUNCTION snapshots.retire(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  -- The triggers go with their functions.
  EXECUTE format('DROP FUNCTION IF EXISTS snapshots.%I, snapshots.%I, snapshots.%I CASCADE',
    'capture_' || of_table, 'follow_' || of_table, 'locate_' || of_table);
  EXECUTE format('DROP TABLE IF EXISTS snapshots_live.%I, %s',
    (snapshots.content(of_table)).copy_name, snapshots.locator_name(of_table));
  -- The functions that read the table at a point go with their row type.
  EXECUTE format('DROP TYPE IF EXISTS snapshots_past.%I CASCADE', 'row_' || of_table);

  DELETE FROM snapshots.ownership
  WHERE of_table IN (owner_table, owned_table);

  UPDATE snapshots.content_table
  SET active = false, built_from = NULL, warnings = '{}'
  WHERE id = of_table;
END $fn$;

-- Records the new name of each table that was renamed or moved. It is found by its triggers, which travel with it.
CREATE FUNCTION snapshots.follow_moved_tables(model jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  UPDATE snapshots.content_table content
  SET schema_name = namespace.nspname, table_name = class.relname
  FROM pg_trigger capture
  JOIN pg_class class ON class.oid = capture.tgrelid
  JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
  WHERE capture.tgfoid = to_regproc(format('snapshots.%I', 'capture_' || content.id))
    AND NOT class.relispartition
    AND (content.schema_name, content.table_name) <> (namespace.nspname::text, class.relname::text)
    -- A detached partition, or a table that was swapped for a new one, has them too but is not the entity's.
    AND (
      to_regclass(snapshots.draft_name(content)) IS NULL
      OR class.oid IN (SELECT snapshots.relation_of(entry) FROM jsonb_array_elements(model -> 'tables') entry));
END $fn$;

-- The schema and the name of an entry's table. It fails if there is no such table.
CREATE FUNCTION snapshots.require_table(entry jsonb, OUT schema_name text, OUT table_name text)
LANGUAGE plpgsql AS $fn$
BEGIN
  SELECT namespace.nspname, class.relname INTO schema_name, table_name
  FROM pg_class class
  JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
  WHERE class.oid = snapshots.relation_of(entry)
    AND class.relkind IN ('r', 'p');

  IF NOT FOUND THEN
    PERFORM snapshots.fail('SCHEMA_DRIFT', format('%s is versioned, but its table %s does not exist. '
      'Run your migrations before the application starts.', entry ->> 'type', entry ->> 'name'));
  END IF;
END $fn$;

-- The ignored columns of a table, given its entry of the model. TypeORM knows only the keys of a join table. Any other
-- column that the database stamps or numbers by itself says nothing about the link, so it is ignored too.
CREATE FUNCTION snapshots.ignored_columns(entry jsonb, relation oid) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.texts(entry -> 'ignored') || ARRAY(
    SELECT link_column.name
    FROM snapshots.columns_of(relation) link_column
    WHERE entry -> 'isLink' = 'true'
      AND NOT (entry -> 'keyColumns') ? link_column.name
      -- The present time with nothing added to it, a serial number, or a random id.
      AND link_column.default_sql ~* '^[^+]*(now\(|current_date|timestamp\M(?! with)|nextval\(|uuid\w*\()[^+]*$')
$fn$;

-- Writes an entry of the model into the registry, and returns the table's id. A retired table gets its old id back.
CREATE FUNCTION snapshots.register_table(entry jsonb) RETURNS integer LANGUAGE plpgsql AS $fn$
DECLARE
  place record;
  of_table integer;
BEGIN
  SELECT * INTO place FROM snapshots.require_table(entry);
  of_table := coalesce(snapshots.registered(entry), (SELECT coalesce(max(id), 0) + 1 FROM snapshots.content_table));

  INSERT INTO snapshots.content_table AS content (
    id, schema_name, table_name, copy_name,
    type, is_link, staged, active,
    key_columns, excluded, ignored,
    delete_column, title_column, kind_column,
    kinds, target_type, config)
  VALUES (
    -- The cast cuts the name to the length that PostgreSQL allows.
    of_table, place.schema_name, place.table_name, ('t' || of_table || '_' || place.table_name)::name,
    entry ->> 'type', (entry -> 'isLink')::boolean, (entry -> 'staged')::boolean, true,
    snapshots.texts(entry -> 'keyColumns'), snapshots.texts(entry -> 'excluded'),
    snapshots.ignored_columns(entry, snapshots.relation_of(entry)),
    entry ->> 'deleteColumn', entry ->> 'titleColumn', entry ->> 'kindColumn',
    entry -> 'kinds', entry ->> 'targetType', entry)
  ON CONFLICT (id) DO UPDATE
  SET type = excluded.type,
    is_link = excluded.is_link,
    staged = excluded.staged,
    active = true,
    key_columns = excluded.key_columns,
    excluded = excluded.excluded,
    ignored = excluded.ignored,
    delete_column = excluded.delete_column,
    title_column = excluded.title_column,
    kind_column = excluded.kind_column,
    kinds = content.kinds || excluded.kinds,
    target_type = excluded.target_type,
    config = excluded.config;
  RETURN of_table;
END $fn$;

-- Adds the owned relations of the model. The tables at both ends must be registered.
CREATE FUNCTION snapshots.register_ownerships(model jsonb) RETURNS void LANGUAGE sql AS $fn$
  INSERT INTO snapshots.ownership (
    owner_table, owner_columns, owner_match,
    owned_table, owned_columns, owned_match,
    held_by_owned, property)
  SELECT
    snapshots.registered(entry), snapshots.texts(owned -> 'ownerColumns'), owned -> 'ownerMatch',
    snapshots.registered(owned), snapshots.texts(owned -> 'ownedColumns'), owned -> 'ownedMatch',
    (owned -> 'heldByOwned')::boolean, owned ->> 'property'
  FROM jsonb_array_elements(model -> 'tables') entry, jsonb_array_elements(entry -> 'owns') owned
$fn$;

-- The tables whose rows are owned in a way that is not among the earlier ones.
CREATE FUNCTION snapshots.newly_owned_tables(earlier snapshots.ownership[]) RETURNS integer[]
LANGUAGE sql STABLE AS $fn$
  SELECT array_agg(added.owned_table)
  FROM (
    SELECT owner_table, owner_columns, owner_match, owned_table, owned_columns, owned_match FROM snapshots.ownership
    EXCEPT
    SELECT owner_table, owner_columns, owner_match, owned_table, owned_columns, owned_match FROM unnest(earlier)
  ) added
$fn$;

-- Makes the registry say what the model says. The caller holds the install's lock.
CREATE FUNCTION snapshots.register(model jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  entry jsonb;
  of_table integer;
BEGIN
  -- First, so that a table which has moved is not taken for dropped.
  PERFORM snapshots.follow_moved_tables(model);
  PERFORM snapshots.retire(content.id) FROM snapshots.tables_to_retire(model) content;

  FOR entry IN SELECT jsonb_array_elements(model -> 'tables') LOOP
    of_table := snapshots.register_table(entry);
    DELETE FROM snapshots.ownership WHERE owner_table = of_table;
  END LOOP;

  PERFORM snapshots.register_ownerships(model);
END $fn$;
