-- Typed, indexed copies of a table at a point: the live tables, and those of a copied release.

-- The FROM clause for a table's revisions at a point, as "alias". Soft-deleted rows are among them, as in the table itself.
CREATE FUNCTION snapshots.rows_at_sql(table_id integer, live boolean, cut bigint, alias text DEFAULT 'r') RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('FROM (SELECT DISTINCT "$key" FROM %s) l, snapshots.state(%s, l."$key", %L, %s) %s WHERE %s.present',
    snapshots.locator_name(table_id), table_id, live, cut, alias, alias)
$fn$;

-- The draft's indexes, each from USING on, with the application's enums replaced by the module's own.
CREATE FUNCTION snapshots.indexes_of(t snapshots.content_table)
RETURNS TABLE (name text, is_unique boolean, is_primary boolean, definition text, is_independent boolean)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  relation regclass := to_regclass(snapshots.draft_name(t));
  c snapshots.content_column;
BEGIN
  FOR name, is_unique, is_primary, definition, is_independent IN
    SELECT i.indexrelid::regclass::text, i.indisunique, i.indisprimary,
      substr(d.sql, strpos(d.sql, relation || ' USING ') + length(relation::text)),
      NOT EXISTS (
        SELECT FROM pg_depend used
        WHERE used.classid = 'pg_class'::regclass AND used.objid = i.indexrelid
          AND (used.refclassid = 'pg_proc'::regclass OR used.refclassid = 'pg_type'::regclass
            AND NOT EXISTS (SELECT FROM pg_enum e JOIN pg_type enum ON enum.oid = e.enumtypid
              WHERE used.refobjid IN (enum.oid, enum.typarray)))
          AND NOT EXISTS (SELECT FROM pg_depend e
            WHERE e.classid = used.refclassid AND e.objid = used.refobjid AND e.deptype = 'e'))
    FROM pg_index i, pg_get_indexdef(i.indexrelid) d(sql) WHERE i.indrelid = relation AND i.indisvalid ORDER BY 4
  LOOP
    FOR c IN SELECT * FROM snapshots.current_columns(t.id) e WHERE e.labels IS NOT NULL ORDER BY length(e.type) DESC LOOP
      definition := replace(definition, '::' || rtrim(c.type, '[]'), '::' || rtrim(c.read_type, '[]'));
    END LOOP;
    RETURN NEXT;
  END LOOP;
END $fn$;

-- Returns a warning for each index that the copy could not be given.
CREATE FUNCTION snapshots.build_copy(t snapshots.content_table, schema_name text, live boolean, cut bigint)
RETURNS text[] LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  copy text := format('%I.%I', schema_name, t.copy_name);
  -- In key order, so that rows which were made together lie together, as in the draft.
  source text := snapshots.rows_at_sql(t.id, live, cut) || ' ORDER BY ' || array_to_string(snapshots.each('%I', t.key_columns), ', ');
  -- Restoring a release can put any revision on live.
  possible_rows text := CASE WHEN cut = @head@ THEN format('FROM snapshots.revision r WHERE r.table_id = %s', t.id)
    ELSE snapshots.rows_at_sql(t.id, live, cut) END;
  warnings text[] := '{}';
  i record;
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s', copy);
  BEGIN
    EXECUTE format('CREATE TABLE %s AS SELECT %s, r.key AS "$key" %s', copy, snapshots.copy_row_sql(t, possible_rows), source);
  EXCEPTION WHEN SQLSTATE 'SN000' THEN
    -- Published values that do not fit a column's new type stay readable, as text.
    EXECUTE format('CREATE TABLE %s AS SELECT %s, r.key AS "$key" %s', copy, (
      SELECT string_agg(format('%s AS %I', CASE WHEN c.fits THEN snapshots.value_sql(t, c)
        ELSE snapshots.text_sql(t, c.name) END, c.name), ', ' ORDER BY c.ordinal)
      FROM snapshots.current_columns(t.id) c), source);
  END;
  IF cut = @head@ THEN EXECUTE format('CREATE UNIQUE INDEX ON %s ("$key")', copy); END IF;
  FOR i IN SELECT * FROM snapshots.indexes_of(t) LOOP
    IF NOT i.is_independent THEN
      warnings := warnings || format('Live has no copy of the index %s, because it uses a function or type '
        'that a migration of yours could then not drop.', i.name);
      CONTINUE;
    END IF;
    BEGIN
      EXECUTE CASE WHEN i.is_primary
        THEN format('ALTER TABLE %s ADD PRIMARY KEY %s', copy, substr(i.definition, length(' USING btree ')))
        ELSE format('CREATE %s INDEX ON %s %s', CASE WHEN i.is_unique THEN 'UNIQUE' END, copy, i.definition) END;
    EXCEPTION WHEN integrity_constraint_violation OR syntax_error_or_access_rule_violation OR data_exception THEN
      warnings := warnings || format('Live has no copy of the index %s: %s. Publish the records that it '
        'concerns, then run "nestjs-snapshots doctor --repair".', i.name, SQLERRM);
    END;
  END LOOP;
  EXECUTE format('ANALYZE %s', copy);
  RETURN warnings;
END $fn$;

-- Makes the live tables follow the publications of one tick. Rows go before rows come, so unique values may swap.
CREATE FUNCTION snapshots.apply_live(at_tick bigint) RETURNS void LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  t snapshots.content_table;
  published text; incoming text; index_name text; keys text[];
BEGIN
  FOR t IN
    SELECT * FROM snapshots.content_table c WHERE c.staged AND c.active AND c.id IN (
      SELECT p.table_id FROM snapshots.publication p WHERE p.tick = at_tick AND p.tick > 0 AND p.changed)
  LOOP
    published := format('(SELECT p.key, p.revision FROM snapshots.publication p
      WHERE p.tick = $1 AND p.tick > 0 AND p.changed AND p.table_id + 0 = %s) p', t.id);
    incoming := format('SELECT %s, r.key AS "$key" FROM %s, snapshots.revision_at(%s, p.key, p.revision) r',
      snapshots.row_sql(t), published, t.id);
    IF t.config ? 'unstaged' THEN
      EXECUTE format('SELECT ARRAY(SELECT p.key FROM %s)', published) INTO keys USING at_tick;
      PERFORM snapshots.hold_unstaged(t.id, keys);
    END IF;
    PERFORM snapshots.drop_old_modifiers(t.id);
    EXECUTE format('DELETE FROM snapshots_live.%I WHERE "$key" = ANY (ARRAY(SELECT p.key FROM %s))', t.copy_name, published)
      USING at_tick;
    BEGIN
      EXECUTE format('INSERT INTO snapshots_live.%I %s', t.copy_name, incoming) USING at_tick;
    EXCEPTION WHEN unique_violation THEN
      GET STACKED DIAGNOSTICS index_name = CONSTRAINT_NAME;
      PERFORM snapshots.fail_unique(t.id, format('snapshots_live.%I', index_name)::regclass,
        format('SELECT * FROM snapshots_live.%I UNION ALL %s', t.copy_name, incoming), 'on live', at_tick);
    END;
    IF t.config ? 'unstaged' THEN PERFORM snapshots.copy_unstaged(t.id, keys); END IF;
  END LOOP;
END $fn$;
