-- What the caller's grants and policies let it read of the application's tables.

-- The application's table, or null if it is gone. Unlike to_regclass, this needs no right to its schema.
CREATE FUNCTION snapshots.draft_of(content snapshots.content_table) RETURNS TABLE (relation oid)
LANGUAGE sql STABLE AS $fn$
  SELECT class.oid
  FROM pg_class class
  WHERE class.relname = content.table_name::name
    AND class.relnamespace = to_regnamespace(quote_ident(content.schema_name))
$fn$;

-- The role that sent the statement, also inside a function that runs with the installer's rights.
CREATE FUNCTION snapshots.caller() RETURNS name LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(nullif(current_setting('role'), 'none')::name, session_user)
$fn$;

-- For a function that runs with the installer's rights: refuses the role of a public site, which may call it too.
CREATE FUNCTION snapshots.require_application() RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT has_table_privilege(snapshots.caller(), 'snapshots.revision', 'SELECT') THEN
    PERFORM snapshots.fail('FORBIDDEN', format('The role %I has no right to the history. '
      'Give it one with "nestjs-snapshots install --grant".', snapshots.caller()));
  END IF;
END $fn$;

-- Whether the caller may read every row and column of these tables. With no list, of all tables.
--
-- One statement asks this for each record that it names, so the answer for all tables is kept in a setting, together
-- with the statement's time and the role that it holds for.
CREATE FUNCTION snapshots.sees_all(table_ids integer[] DEFAULT NULL) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  setting constant text := 'nestjs_snapshots.@schema@_sees_all';
  occasion constant text := concat(extract(epoch FROM statement_timestamp()), ' ', current_user, ' ');
  kept text := coalesce(current_setting(setting, true), '');
BEGIN
  IF NOT starts_with(kept, occasion) THEN
    kept := set_config(setting, occasion || snapshots.has_full_rights(NULL)::text, true);
  END IF;
  IF kept = occasion || 'true' THEN RETURN true; END IF;

  -- Work that was allowed earlier, such as a scheduled publish, sees everything.
  IF current_setting(@already_allowed@, true) = 'on' THEN RETURN true; END IF;
  RETURN table_ids IS NOT NULL AND snapshots.has_full_rights(table_ids);
END $fn$;

-- Asks the catalog whether no policy and no missing grant limits the caller in these tables, or with no list in any.
--
-- The registry is small, so it may be scanned even where the caller has switched scans off. One plan serves every
-- list, so that no call pays for planning.
CREATE FUNCTION snapshots.has_full_rights(table_ids integer[]) RETURNS boolean
LANGUAGE plpgsql STABLE SET enable_seqscan = on SET plan_cache_mode = force_generic_plan AS $fn$
BEGIN
  RETURN NOT EXISTS (
    SELECT FROM snapshots.content_table content
    -- LIMIT 1 keeps it one lookup for each table, where a join could test the rights to all of pg_class.
    CROSS JOIN LATERAL (SELECT relation FROM snapshots.draft_of(content) LIMIT 1) draft
    WHERE (table_ids IS NULL OR content.id = ANY (table_ids))
      AND (row_security_active(draft.relation) OR NOT has_table_privilege(draft.relation, 'SELECT'))
  );
END $fn$;

-- The columns that the caller may not read. Without the right to the whole table, that includes dropped ones.
CREATE FUNCTION snapshots.hidden_columns(of_table integer) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.sees_all(ARRAY[of_table]) THEN RETURN '{}'::text[]; END IF;

  RETURN ARRAY(
    SELECT stored_column.name
    FROM snapshots.draft_of(snapshots.content(of_table)) draft
    JOIN snapshots.content_column stored_column ON stored_column.table_id = of_table
    LEFT JOIN pg_attribute attribute ON attribute.attrelid = draft.relation AND attribute.attname = stored_column.name
    WHERE NOT coalesce(
      has_column_privilege(draft.relation, attribute.attnum, 'SELECT'),
      has_table_privilege(draft.relation, 'SELECT')));
END $fn$;
