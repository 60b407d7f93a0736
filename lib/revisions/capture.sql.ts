import { BY_INDEX, CANONICAL } from '../database/base.sql.js';
import { TAG_OPENING } from './write-tag.js';

/** Set to a table's id, this stops its capture for a step whose result is captured or rewritten afterwards. */
export const MUTED = `'nestjs_snapshots.@schema@_muted'`;

/**
 * Capture. A trigger takes only the keys from its transition tables, reads those rows as they are now, and
 * compares them with their last revisions. So the order in which nested triggers and cascades fire is of no
 * account, and the same statement over all keys reconciles a table. Each value is stored as its own text.
 */
export const CAPTURE_SQL = `
-- What the application said of the running statement: its author, and whether it may write.
CREATE FUNCTION snapshots.write_tag() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE WHEN starts_with(current_query(), '${TAG_OPENING}')
    THEN substr(split_part(current_query(), '*/', 1), ${TAG_OPENING.length + 1})::jsonb
    WHEN current_setting('nestjs_snapshots.author', true) <> ''
    THEN jsonb_build_object('author', current_setting('nestjs_snapshots.author', true)::jsonb) END
$fn$;

CREATE FUNCTION snapshots.shape(relation oid) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN relation::regclass::text || ARRAY(SELECT a.attname || ' ' || format_type(a.atttypid, -1)
    FROM pg_attribute a WHERE a.attrelid = relation AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum)::text;
END $fn$;

-- The SQL for (key, data, alive) of the touched rows, or of all rows if touched is null. A row that is gone has no data.
CREATE FUNCTION snapshots.rows_sql(t snapshots.content_table, relation oid, touched text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  names text[] := ARRAY(SELECT c.name FROM snapshots.columns_of(relation) c);
  keys text[] := t.key_columns;
  stored text[]; key text; current_row text;
BEGIN
  -- Between a migration and the next boot, a key or an excluded column may go by a new name.
  IF NOT names @> keys THEN
    SELECT snapshots.column_names(relation, p.conkey) INTO keys FROM pg_constraint p
    WHERE p.conrelid = relation AND p.contype = 'p';
    IF keys IS NULL THEN
      PERFORM snapshots.fail('SCHEMA_DRIFT', format('%s has lost its key, so its changes cannot be recorded. '
        'Add the primary key before you write to it.', relation::regclass));
    END IF;
  END IF;
  stored := ARRAY(SELECT c.name FROM snapshots.columns_of(relation) c
    WHERE c.name <> ALL (t.excluded) AND NOT EXISTS (
      SELECT FROM snapshots.current_columns(t.id) known
      WHERE t.relation = rows_sql.relation::bigint AND known.ordinal = c.ordinal AND known.name = ANY (t.excluded)));
  key := snapshots.key_sql(snapshots.each('d.%I::text COLLATE "C"', keys)) || ' COLLATE "C"';
  current_row := format('jsonb_object(%L::text[], ARRAY[%s]) AS data, %s AS alive FROM %s d', stored,
    array_to_string(snapshots.each('d.%I::text COLLATE "C"', stored), ', '),
    CASE WHEN t.delete_column = ANY (names) THEN format('d.%I IS NULL', t.delete_column) ELSE 'true' END,
    relation::regclass);
  IF touched IS NULL THEN
    RETURN format('SELECT * FROM (SELECT %s AS key, %s) drafted
      FULL JOIN (SELECT DISTINCT r.key FROM snapshots.revision r WHERE r.table_id = %s) logged USING (key)',
      key, current_row, t.id);
  END IF;
  RETURN format('SELECT touched."$key" AS key, drafted.* FROM (%s) touched
      LEFT JOIN LATERAL (SELECT %s WHERE %s AND %s = touched."$key" LIMIT 1) drafted ON true',
    (SELECT string_agg(format('SELECT %s %s AS "$key", %s FROM %I d',
        CASE WHEN cardinality(touched) = 1 THEN 'DISTINCT' END, key,
        array_to_string(snapshots.each('d.%I', keys), ', '), name), ' UNION ') FROM unnest(touched) name),
    current_row,
    (SELECT string_agg(format('d.%1$I %2$s touched.%1$I', c.name, c.equals), ' AND ')
      FROM snapshots.columns_of(relation) c WHERE c.name = ANY (keys)),
    key);
END $fn$;

-- The SQL that selects the rows that differ from their last revision, with that revision as r.
CREATE FUNCTION snapshots.differences_sql(t snapshots.content_table, rows_sql text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('FROM (%s) now LEFT JOIN LATERAL snapshots.head(%s, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT %s @> %s END',
    rows_sql, t.id,
    CASE WHEN t.fill = '{}' THEN 'r.data' ELSE format('(%L::jsonb || r.data)', t.fill) END,
    CASE WHEN t.ignored = '{}' THEN 'now.data' ELSE format('(now.data - %L::text[])', t.ignored) END)
$fn$;

-- The SQL that writes the revisions. It selects the keys that need a locator row, and all keys if asked.
CREATE FUNCTION snapshots.capture_sql(t snapshots.content_table, rows_sql text, tick text, commit_id text,
  author text, wants_keys text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format($sql$
    WITH changed AS (
      SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
        now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
        CASE WHEN r.version IS NULL THEN 'CREATED'
          WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
          WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
        r.version IS NULL OR now.data IS NOT NULL AND %s IS DISTINCT FROM %s AS relocated
      %s
    ), written AS (
      INSERT INTO snapshots.revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT %s, %s, %s, c.version, c.alive, c.present, c.action, c.key, %s, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE %s) FROM changed c
  $sql$, format('ARRAY[%s]::text[]', array_to_string(snapshots.each('now.data ->> %L', located), ', ')),
    format('ARRAY[%s]::text[]', (SELECT string_agg(snapshots.text_sql(t, n), ', ' ORDER BY i)
      FROM unnest(located) WITH ORDINALITY l(n, i))),
    snapshots.differences_sql(t, rows_sql), tick, commit_id, t.id, author, wants_keys)
  FROM (SELECT ARRAY(SELECT c.name FROM snapshots.current_columns(t.id) c WHERE c.located) AS located) columns
$fn$;

-- The end of a capture that is read-only or goes live at once.
CREATE FUNCTION snapshots.obey_tag(table_id integer, keys text[], tag jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF tag ->> 'mode' = 'read-only' THEN
    PERFORM snapshots.fail('READ_ONLY_STAGE', format('%s cannot be written outside the draft. '
      'Write inside StageService.run(''draft'', ...) or under @Stage(''draft'').', (snapshots.content(table_id)).type));
  END IF;
  PERFORM snapshots.publish_rows(table_id, keys, tag -> 'author');
END $fn$;

-- After a change of type the locator may refuse a value. The next boot sees the change and rebuilds it.
CREATE FUNCTION snapshots.try_locate(t snapshots.content_table, keys text[], tick bigint) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.locate_sql(t, '$1', '$2') USING keys, tick;
EXCEPTION WHEN data_exception OR undefined_table OR program_limit_exceeded THEN
  UPDATE snapshots.content_table SET built_from = NULL WHERE id = t.id AND built_from IS NOT NULL;
END $fn$;

-- Brings the log level with the table, and returns the number of revisions written.
CREATE FUNCTION snapshots.reconcile(table_id integer, as_baseline boolean) RETURNS bigint
LANGUAGE plpgsql ${CANONICAL} SET enable_seqscan = on SET enable_bitmapscan = off AS $fn$
DECLARE
  t snapshots.content_table := snapshots.content(table_id);
  tick bigint := CASE WHEN as_baseline THEN 0 ELSE nextval('snapshots.clock') END;
  relocated text[]; keys text[];
BEGIN
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(t));
  EXECUTE snapshots.capture_sql(t, snapshots.rows_sql(t, snapshots.draft_name(t)::regclass, NULL), '$1', '$2', 'NULL', 'true')
    INTO relocated, keys USING tick, CASE WHEN as_baseline THEN 0 ELSE snapshots.commit_id(tick) END;
  IF t.built_from IS NOT NULL AND relocated IS NOT NULL THEN PERFORM snapshots.try_locate(t, relocated, tick); END IF;
  RETURN coalesce(cardinality(keys), 0);
END $fn$;

-- A table's trigger function. Its statements name the columns, so that their plans are kept; when the table
-- no longer has that shape, they are made afresh from the catalog for each write.
CREATE FUNCTION snapshots.build_capture(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE relation oid := snapshots.draft_name(t)::regclass;
BEGIN
  EXECUTE format($ddl$CREATE OR REPLACE FUNCTION snapshots.%I() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
    ${CANONICAL} ${BY_INDEX} AS %L$ddl$, 'capture_' || t.id, format($body$
    DECLARE
      v_relation oid := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      v_tag jsonb := snapshots.write_tag();
      v_tick bigint := nextval('snapshots.clock');
      v_commit bigint := snapshots.commit_id(v_tick);
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table snapshots.content_table; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting(${MUTED}, true) = '%1$s' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR snapshots.shape(v_relation) <> %2$L THEN
        v_table := snapshots.content(%1$s);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass(snapshots.draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        EXECUTE snapshots.capture_sql(v_table, snapshots.rows_sql(v_table, v_relation, CASE TG_OP
            WHEN 'TRUNCATE' THEN NULL WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM snapshots.try_locate(v_table, v_relocated, v_tick); END IF;
      ELSE
        IF TG_OP = 'UPDATE' THEN %3$s INTO v_relocated, v_keys;
        ELSE %4$s INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN %5$s; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM snapshots.obey_tag(%1$s, v_keys, v_tag); END IF;
      RETURN NULL;
    END $body$, t.id, snapshots.shape(relation),
    snapshots.capture_sql(t, snapshots.rows_sql(t, relation, '{old_rows,changed_rows}'), 'v_tick', 'v_commit', 'v_author', 'v_has_mode'),
    snapshots.capture_sql(t, snapshots.rows_sql(t, relation, '{changed_rows}'), 'v_tick', 'v_commit', 'v_author', 'v_has_mode'),
    snapshots.locate_sql(t, 'v_relocated', 'v_tick')));
END $fn$;

CREATE FUNCTION snapshots.attach(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE target record;
BEGIN
  PERFORM snapshots.build_capture(t);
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
`;
