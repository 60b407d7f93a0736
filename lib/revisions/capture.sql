-- Capture. A trigger takes only the keys from its transition tables, reads those rows as they are now, and
-- compares them with their last revisions. So the order in which nested triggers and cascades fire is of no
-- account, and the same statement over all keys reconciles a table. Each value is stored as its own text.

-- What the application said of the running statement: its author, and whether it may write.
CREATE FUNCTION snapshots.write_tag() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT CASE WHEN starts_with(current_query(), '@tag_opening@')
    THEN substr(split_part(current_query(), '*/', 1), length('@tag_opening@') + 1)::jsonb
    WHEN current_setting('nestjs_snapshots.author', true) <> ''
    THEN jsonb_build_object('author', current_setting('nestjs_snapshots.author', true)::jsonb) END
$fn$;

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

-- The SQL that selects (key, drafted, logged, present) for every row of a table that differs from its last revision:
-- the row's data, the revision's data, and whether the revision says that the row exists.
CREATE FUNCTION snapshots.unlogged_rows_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT 'SELECT now.key, now.data AS drafted, r.data AS logged, r.present '
    || snapshots.differences_sql(t, snapshots.rows_sql(t, snapshots.draft_name(t)::regclass, NULL))
$fn$;

-- The SQL that selects a revision for each row that differs, and whether it needs a locator row.
CREATE FUNCTION snapshots.changes_sql(t snapshots.content_table, rows_sql text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format($sql$
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL %s AS relocated
    %s$sql$,
    (SELECT 'OR now.data IS NOT NULL AND (' || string_agg(format('now.data ->> %L IS DISTINCT FROM %s', c.name,
        snapshots.text_sql(t, c.name)), ' OR ') || ')'
      FROM snapshots.current_columns(t.id) c WHERE c.located AND c.name <> ALL (t.key_columns)),
    snapshots.differences_sql(t, rows_sql))
$fn$;

-- The SQL that writes the revisions. It selects the keys that need a locator row, and all keys if asked.
CREATE FUNCTION snapshots.capture_sql(t snapshots.content_table, rows_sql text, tick text, commit_id text,
  author text, wants_keys text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format($sql$
    WITH changed AS (%s), written AS (
      INSERT INTO snapshots.revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT %s, %s, %s, c.version, c.alive, c.present, c.action, c.key, %s, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE %s) FROM changed c
  $sql$, snapshots.changes_sql(t, rows_sql), tick, commit_id, t.id, author, wants_keys)
$fn$;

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
LANGUAGE plpgsql @canonical@ SET enable_seqscan = on SET enable_bitmapscan = off AS $fn$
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
