-- The rare path of the capture trigger (path 3 in triggers.sql), which makes its statement from the catalog.
--
-- A table that was altered since boot takes it, because the trigger's own statements may name columns that are gone,
-- or miss new ones. So does a TRUNCATE, which has no transition table: the whole table is compared with the log.
-- So does a write to a table whose policies apply to the trigger: see hidden-rows.sql.

-- A table's name, the names and types of its columns, and whether policies apply to the running role. The trigger's
-- own statements hold while this stays the same.
CREATE FUNCTION snapshots.shape(relation oid) RETURNS text LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN relation::regclass::text || row_security_active(relation)::text || ARRAY(
    SELECT attribute.attname || ' ' || format_type(attribute.atttypid, -1)
    FROM pg_attribute attribute
    WHERE attribute.attrelid = relation
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
    ORDER BY attribute.attnum)::text;
END $fn$;

-- Whether a table is sure to have the expected shape and not to be rewritten (rewrites.sql), at no cost to a write.
--
-- Declared immutable so that it is worked out once, as the caller is planned. A plan that holds a regclass constant
-- is made again after any DDL on that table. With an older snapshot the catalog might be out of date, so it says no.
CREATE FUNCTION snapshots.kept_shape(of_table integer, relation regclass, expected text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  RETURN current_setting('transaction_isolation') = 'read committed'
    AND snapshots.shape(relation) = expected
    AND NOT snapshots.is_rewritten(of_table, relation);
END $fn$;

-- The piece of the trigger that sets v_catalog_table if the write must take this path.
--
-- An ordinary write stops at the first test, which reads no catalog. The second does read it. It clears a write to a
-- partition, a table that a restore gave another oid, and one that kept_shape could not vouch for.
CREATE FUNCTION snapshots.detect_changed_table_sql(of_table integer, relation oid) RETURNS text LANGUAGE sql AS $fn$
  SELECT snapshots.render($sql$
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> {oid} OR NOT snapshots.kept_shape({table_id}, '{oid}'::regclass, {shape}) THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND snapshots.shape(v_catalog_table) = {shape}
        AND NOT snapshots.is_rewritten({table_id}, v_catalog_table)
      THEN
        v_catalog_table := NULL;
      END IF;
    END IF;
  $sql$, jsonb_build_object(
    'table_id', of_table,
    'oid', relation::text,
    'shape', quote_literal(snapshots.shape(relation))))
$fn$;

-- The piece of the trigger that captures a write to v_catalog_table.
CREATE FUNCTION snapshots.catalog_path_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    DECLARE
      v_content snapshots.content_table := snapshots.content({table_id});
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass(snapshots.draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM snapshots.require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE snapshots.refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := snapshots.swap_settings(@text_setting_values@);
      -- A write by another trigger may find the row as the outer write has left it.
      IF TG_OP IN ('UPDATE', 'DELETE') AND pg_trigger_depth() = 1
        AND snapshots.is_rewritten({table_id}, v_catalog_table)
      THEN
        EXECUTE snapshots.keep_rewritten_rows_sql(v_content, v_catalog_table, TG_OP) USING v_tick;
      END IF;
      EXECUTE snapshots.catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM snapshots.try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM snapshots.note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM snapshots.swap_settings(v_earlier_settings);
    END;
  $sql$, jsonb_build_object('table_id', content.id))
$fn$;

-- The capture statement for a table as it is now. It takes the tick, the commit id, the tag, and whether to report
-- all keys. This is called inside the trigger, with the installer's rights and only pg_catalog and pg_temp on the
-- search_path, so every name of the application's must come out quoted and qualified.
CREATE FUNCTION snapshots.catalog_capture_sql(content snapshots.content_table, relation oid, operation text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.capture_sql(
    content,
    CASE operation
      WHEN 'TRUNCATE' THEN snapshots.all_rows_sql(content, relation)
      ELSE snapshots.touched_rows_sql(content, relation, operation) END,
    '$1', '$2', '$3', '$4', checks_versions => true)
$fn$;

-- The names that a table's key columns have now. Between a migration and the next boot, they may be new ones.
CREATE FUNCTION snapshots.captured_key_columns(content snapshots.content_table, relation oid) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  key_columns text[];
BEGIN
  IF ARRAY(SELECT draft_column.name FROM snapshots.columns_of(relation) draft_column) @> content.key_columns THEN
    RETURN content.key_columns;
  END IF;

  SELECT snapshots.column_names(relation, primary_key.conkey) INTO key_columns
  FROM pg_constraint primary_key
  WHERE primary_key.conrelid = relation
    AND primary_key.contype = 'p';
  IF key_columns IS NULL THEN
    PERFORM snapshots.fail('SCHEMA_DRIFT', format('%s has lost its key, so its changes cannot be recorded. '
      'Add the primary key before you write to it.', relation::regclass));
  END IF;
  RETURN key_columns;
END $fn$;

-- The columns whose values go into a revision: all that the table has now, but for the excluded ones.
CREATE FUNCTION snapshots.captured_columns(content snapshots.content_table, of_relation oid) RETURNS text[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT draft_column.name
    FROM snapshots.columns_of(of_relation) draft_column
    WHERE draft_column.name <> ALL (content.excluded)
      -- An excluded column may go by a new name too.
      AND draft_column.name NOT IN (
        SELECT renamed.new_name
        FROM snapshots.renamed_columns(content, of_relation) renamed
        WHERE content.excluded <> '{}'
          AND renamed.old_name = ANY (content.excluded))
    ORDER BY draft_column.ordinal)
$fn$;

-- Sets the settings that shape a value's text, and returns what they were.
CREATE FUNCTION snapshots.swap_settings(wanted_values text[]) RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  names constant text[] := @text_setting_names@;
  earlier_values text[] := ARRAY(SELECT current_setting(setting.name) FROM unnest(names) setting(name));
BEGIN
  PERFORM set_config(setting.name, setting.value, true)
  FROM unnest(names, wanted_values) setting(name, value);
  RETURN earlier_values;
END $fn$;
