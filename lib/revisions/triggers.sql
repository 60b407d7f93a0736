-- Each table's trigger functions. The first names the columns, so that its plans are kept. When the table no
-- longer has that shape, the statement is made afresh from the catalog, so a migration never fails a write.

CREATE FUNCTION snapshots.shape(relation oid) RETURNS text LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN relation::regclass::text || ARRAY(SELECT a.attname || ' ' || format_type(a.atttypid, -1)
    FROM pg_attribute a WHERE a.attrelid = relation AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum)::text;
END $fn$;

-- Declared immutable so that it is worked out once, as the caller is planned. A plan that holds a regclass constant
-- is made again after any DDL on that table. With an older snapshot the catalog might be out of date, so it says no.
CREATE FUNCTION snapshots.kept_shape(relation regclass, expected text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  RETURN current_setting('transaction_isolation') = 'read committed' AND snapshots.shape(relation) = expected;
END $fn$;

-- The settings that the text of a table's values depends on. Each one costs time on every write.
CREATE FUNCTION snapshots.settings_sql(relation oid) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN bool_and(c.labels IS NOT NULL OR rtrim(c.type, '[]') IN
      ('smallint', 'integer', 'bigint', 'numeric', 'boolean', 'text', 'character varying', 'bpchar', 'uuid', 'json', 'jsonb'))
    THEN 'SET search_path = pg_catalog, pg_temp SET jit = off' ELSE $settings$@canonical@$settings$ END
  FROM snapshots.columns_of(relation) c
$fn$;

CREATE FUNCTION snapshots.build_capture(t snapshots.content_table, mode_handler text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  relation oid := snapshots.draft_name(t)::regclass;
  updated text := snapshots.rows_sql(t, relation, '{old_rows,changed_rows}');
BEGIN
  EXECUTE format('CREATE OR REPLACE FUNCTION snapshots.%I(v_key text, v_data jsonb) RETURNS jsonb LANGUAGE plpgsql AS %L',
    'locate_' || t.id, format('BEGIN
      INSERT INTO %s SELECT %s FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END', snapshots.locator_name(t.id), snapshots.locator_row_sql(t)));
  EXECUTE format('CREATE OR REPLACE FUNCTION snapshots.%I() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER %s
    SET enable_seqscan = off SET enable_hashagg = off SET plan_cache_mode = force_generic_plan AS %L', 'capture_' || t.id, snapshots.settings_sql(relation),
    format($body$
    DECLARE
      v_tag jsonb := snapshots.write_tag();
      v_tick bigint := nextval('snapshots.clock');
      v_commit bigint := snapshots.commit_id(v_tick);
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table snapshots.content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting(@muted@, true) = '%1$s' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> %7$s OR NOT snapshots.kept_shape('%7$s'::regclass, %2$L) THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND snapshots.shape(v_relation) = %2$L THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := snapshots.content(%1$s);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass(snapshots.draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := snapshots.swap_settings(@text_setting_values@);
        EXECUTE snapshots.capture_sql(v_table, snapshots.rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM snapshots.try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM snapshots.swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO snapshots.revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, %1$s, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN snapshots.locate_%1$s(c.key, c.data) ELSE c.data END FROM (%6$s) c;
        RETURN NULL;
      ELSE
        -- An older snapshot can still see a row that another transaction deleted, beside the one inserted in its place.
        -- It cannot see that deletion's revision, so it cannot write the next.
        IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
          IF EXISTS (SELECT FROM changed_rows n WHERE (SELECT count(*) FROM %8$s d WHERE %9$s) > 1) THEN
            RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
          END IF;
        END IF;
        IF TG_OP = 'UPDATE' THEN %3$s INTO v_relocated, v_keys;
        ELSE %4$s INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN %5$s; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM %10$s(%1$s, v_keys, v_tag); END IF;
      RETURN NULL;
    END $body$, t.id, snapshots.shape(relation), snapshots.capture_sql(t, updated, 'v_tick', 'v_commit', 'v_author', 'v_has_mode'),
    snapshots.capture_sql(t, snapshots.rows_sql(t, relation, '{changed_rows}'), 'v_tick', 'v_commit', 'v_author', 'v_has_mode'),
    snapshots.locate_sql(t, 'v_relocated', 'v_tick'), snapshots.changes_sql(t, updated), relation, snapshots.draft_name(t),
    (SELECT string_agg(format('d.%1$I %2$s n.%1$I', c.name, c.equals), ' AND ')
      FROM snapshots.columns_of(relation) c WHERE c.name = ANY (t.key_columns)), mode_handler));
END $fn$;

-- Sets the settings that shape a value's text, and returns what they were.
CREATE FUNCTION snapshots.swap_settings(wanted text[]) RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  names constant text[] := @text_setting_names@;
  before text[] := ARRAY(SELECT current_setting(name) FROM unnest(names) name);
BEGIN
  PERFORM set_config(name, value, true) FROM unnest(names, wanted) s(name, value);
  RETURN before;
END $fn$;

-- mode_handler: the function that the trigger calls with (table id, keys, tag) after a write whose tag has a mode.
CREATE FUNCTION snapshots.attach(t snapshots.content_table, mode_handler text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE target record;
BEGIN
  PERFORM snapshots.build_capture(t, mode_handler);
  FOR target IN
    SELECT p::regclass AS relation, '@schema@_capture_' || lower(e.event) AS name, e.*
    FROM snapshots.partitions_of(snapshots.draft_name(t)::regclass) p, (VALUES
      ('INSERT', 'REFERENCING NEW TABLE AS changed_rows'), ('UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows'),
      ('DELETE', 'REFERENCING OLD TABLE AS changed_rows'), ('TRUNCATE', '')) e(event, transition)
  LOOP
    EXECUTE format('CREATE OR REPLACE TRIGGER %I AFTER %s ON %s %s FOR EACH STATEMENT EXECUTE FUNCTION snapshots.%I()',
      target.name, target.event, target.relation, target.transition, 'capture_' || t.id);
    -- ALWAYS: bulk loads often run with session_replication_role = replica.
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', target.relation, target.name);
  END LOOP;
END $fn$;
