-- Giving a copy the indexes that the table has in the draft.

-- Whether a copy can have this index without blocking a migration of the application: it uses no function or type
-- but those of PostgreSQL and its extensions, and enums, which a copy replaces.
CREATE FUNCTION snapshots.is_independent_index(index_id oid) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT NOT EXISTS (
    SELECT FROM pg_depend used
    WHERE used.classid = 'pg_class'::regclass
      AND used.objid = index_id
      AND (
        used.refclassid = 'pg_proc'::regclass
        OR used.refclassid = 'pg_type'::regclass AND NOT EXISTS (
          SELECT FROM pg_enum label
          JOIN pg_type enum ON enum.oid = label.enumtypid
          WHERE used.refobjid IN (enum.oid, enum.typarray)))
      AND NOT EXISTS (
        SELECT FROM pg_depend in_extension
        WHERE in_extension.classid = used.refclassid
          AND in_extension.objid = used.refobjid
          AND in_extension.deptype = 'e'))
$fn$;

-- The draft's indexes, each from USING on, with the application's enums replaced by the module's own.
-- The search_path makes names come out qualified.
CREATE FUNCTION snapshots.indexes_of(content snapshots.content_table)
RETURNS TABLE (name text, is_unique boolean, is_primary boolean, definition text, is_independent boolean)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  relation regclass := to_regclass(snapshots.draft_name(content));
  enum_column snapshots.content_column;
BEGIN
  FOR name, is_unique, is_primary, definition, is_independent IN
    SELECT draft_index.indexrelid::regclass::text,
      -- No unique index can be made for WITHOUT OVERLAPS, so a publish checks that as an exclusion constraint.
      -- The numbers of a nested set are out of order while a publish is under way.
      draft_index.indisunique AND NOT draft_index.indisexclusion AND NOT snapshots.bookkeeping_columns(content)
        && snapshots.column_names(relation, draft_index.indkey::smallint[]),
      draft_index.indisprimary,
      substr(written.sql, strpos(written.sql, relation || ' USING ') + length(relation::text)) AS from_using,
      snapshots.is_independent_index(draft_index.indexrelid)
    FROM pg_index draft_index, pg_get_indexdef(draft_index.indexrelid) written(sql)
    WHERE draft_index.indrelid = relation
      AND draft_index.indisvalid
    ORDER BY from_using
  LOOP
    FOR enum_column IN
      SELECT *
      FROM snapshots.current_columns(content.id) stored_column
      WHERE stored_column.labels IS NOT NULL
      -- Longest first, because one type's name may begin with another's.
      ORDER BY length(stored_column.type) DESC
    LOOP
      definition := replace(definition,
        '::' || rtrim(enum_column.type, '[]'),
        '::' || rtrim(enum_column.read_type, '[]'));
    END LOOP;

    -- A primary key WITHOUT OVERLAPS becomes its index, and a plain key on the same columns.
    IF is_primary AND definition LIKE ' USING gist %' THEN
      is_primary := false;
      RETURN NEXT;
      is_primary := true;
      definition := ' USING btree ' || substr(definition, length(' USING gist ') + 1);
    END IF;
    RETURN NEXT;
  END LOOP;
END $fn$;

-- Creates those of the draft's indexes that "copy_table" lacks. Returns a warning for each that it could not create.
-- It needs the canonical settings.
CREATE FUNCTION snapshots.copy_indexes(content snapshots.content_table, copy_table text) RETURNS text[]
LANGUAGE plpgsql AS $fn$
DECLARE
  warnings text[] := '{}'::text[];
  draft_index record;
  prefix text;
BEGIN
  FOR draft_index IN SELECT * FROM snapshots.indexes_of(content) LOOP
    prefix := snapshots.index_prefix(draft_index.is_unique || draft_index.definition);
    CONTINUE WHEN CASE
      WHEN draft_index.is_primary
        THEN EXISTS (SELECT FROM pg_index WHERE indrelid = copy_table::regclass AND indisprimary)
      ELSE snapshots.has_index(copy_table::regclass, prefix) END;

    IF NOT draft_index.is_independent THEN
      warnings := warnings || format('Live has no copy of the index %s, because it uses a function or type '
        'that a migration of yours could then not drop.', draft_index.name);
      CONTINUE;
    END IF;

    BEGIN
      IF draft_index.is_primary THEN
        EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY %s',
          copy_table, substr(draft_index.definition, length(' USING btree ')));
      ELSE
        EXECUTE format('CREATE %s INDEX %I ON %s %s', CASE WHEN draft_index.is_unique THEN 'UNIQUE' END,
          snapshots.index_name(prefix), copy_table, draft_index.definition);
      END IF;
    EXCEPTION WHEN integrity_constraint_violation OR syntax_error_or_access_rule_violation OR data_exception THEN
      warnings := warnings || format('Live has no copy of the index %s: %s. Publish the records that it '
        'concerns, then run "nestjs-snapshots doctor --repair".', draft_index.name, SQLERRM);
    END;
  END LOOP;
  RETURN warnings;
END $fn$;
