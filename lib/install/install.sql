-- Noticing what has changed since the last boot, and rebuilding what is derived from the log.
--
-- (ALL_ROWS) Rows that a policy hides would be logged as deleted. With this, PostgreSQL refuses the read instead.

-- All that a table's triggers and derived tables are made from. It survives a dump and restore.
CREATE FUNCTION snapshots.fingerprint(t snapshots.content_table) RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT md5(concat_ws(' ', snapshots.draft_name(t), t.staged, t.key_columns, t.excluded, t.ignored, t.delete_column,
    snapshots.unstaged_columns(t), snapshots.stages_deletes(t),
    ARRAY(SELECT (m.name, m.modified_type) FROM snapshots.modifiers_of(to_regclass(snapshots.draft_name(t))) m),
    ARRAY(SELECT (c.name, c.type, c.plain_type, c.labels, c.collated)
      FROM snapshots.columns_of(to_regclass(snapshots.draft_name(t))) c),
    ARRAY(SELECT (i.is_unique, i.definition) FROM snapshots.indexes_of(t) i),
    ARRAY(SELECT l.names::text FROM snapshots.lookups(t) l)))
$fn$;

-- Null unless every trigger is there and on. It changes when one is switched off and on again, when the table
-- is rewritten, and when a column is dropped: in each case rows may have changed with no trigger firing.
CREATE FUNCTION snapshots.trigger_mark(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN count(*) = CASE WHEN snapshots.follows_draft(t) THEN 8 ELSE 4 END
      * (SELECT count(*) FROM snapshots.partitions_of(to_regclass(snapshots.draft_name(t))))
    THEN md5(string_agg(concat_ws(' ', g.xmin, c.relfilenode, c.relnatts), ',' ORDER BY g.oid)) END
  FROM pg_trigger g JOIN pg_class c ON c.oid = g.tgrelid
  WHERE g.tgrelid IN (SELECT snapshots.partitions_of(to_regclass(snapshots.draft_name(t))))
    AND g.tgfoid IN (to_regproc(format('snapshots.%I', 'capture_' || t.id)), to_regproc(format('snapshots.%I', 'follow_' || t.id)))
    AND g.tgenabled IN ('A', 'O')
$fn$;

CREATE FUNCTION snapshots.is_stale(t snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT t.built_from IS DISTINCT FROM snapshots.fingerprint(t) OR to_regclass(snapshots.locator_name(t.id)) IS NULL
    OR t.staged AND to_regclass(format('snapshots_live.%I', t.copy_name)) IS NULL
$fn$;

-- What only DDL can mend, in words.
CREATE FUNCTION snapshots.drift(model jsonb) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT problem FROM (
      SELECT CASE WHEN snapshots.relation_of(entry) IS NULL THEN format('The table of %s does not exist.', entry ->> 'type')
        WHEN t.active IS NOT TRUE THEN format('%s is not installed.', entry ->> 'type')
        WHEN t.config <> entry THEN format('The options or relations of %s have changed.', entry ->> 'type')
        WHEN snapshots.trigger_mark(t) IS NULL THEN format('Triggers on the table of %s are missing or disabled.', t.type)
        WHEN snapshots.is_stale(t) THEN format('The table of %s has changed.', t.type) END AS problem
      FROM jsonb_array_elements(model -> 'tables') entry
      LEFT JOIN snapshots.content_table t ON t.id = snapshots.registered(entry)
      UNION ALL
      SELECT format('%s is no longer versioned.', t.type) FROM snapshots.content_table t
      WHERE t.active AND (to_regclass(snapshots.draft_name(t)) IS NULL
        OR t.id IN (SELECT snapshots.registered(u) FROM jsonb_array_elements(model -> 'unversioned') u))
    ) found WHERE problem IS NOT NULL)
$fn$;

-- Reconciles the tables that may have been written unseen. It runs no DDL, so any role may call it.
CREATE FUNCTION snapshots.catch_up() RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER @canonical@ SET row_security = off AS $fn$
DECLARE t snapshots.content_table; written bigint := 0;
BEGIN
  FOR t IN SELECT * FROM snapshots.content_table c WHERE c.active AND c.trigger_mark <> snapshots.trigger_mark(c) ORDER BY c.id LOOP
    written := written + snapshots.reconcile(t.id, false);
    PERFORM snapshots.follow_table(t);
    UPDATE snapshots.content_table c SET trigger_mark = snapshots.trigger_mark(c), relation = snapshots.draft_name(c)::regclass::oid::bigint
    WHERE c.id = t.id;
    UPDATE snapshots.content_column k SET ordinal = a.attnum FROM pg_attribute a
    WHERE k.table_id = t.id AND a.attrelid = snapshots.draft_name(t)::regclass AND a.attname = k.name;
  END LOOP;
  RETURN written;
END $fn$;

CREATE FUNCTION snapshots.rebuild(of_table integer, publish_baseline boolean) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  t snapshots.content_table := snapshots.content(of_table);
  is_new boolean := t.baseline_at IS NULL;
  notes text[];
BEGIN
  UPDATE snapshots.content_table SET built_from = NULL WHERE id = of_table;
  PERFORM snapshots.sync_columns(of_table);
  PERFORM snapshots.reconcile(of_table, is_new);
  t := snapshots.content(of_table);
  IF is_new AND t.staged AND publish_baseline THEN
    INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key)
    SELECT 0, 0, 0, of_table, true, r.key FROM snapshots.revision r WHERE r.table_id = of_table AND r.alive;
  END IF;
  IF is_new THEN ANALYZE snapshots.revision (table_id, key, tick), snapshots.publication (table_id, key, tick); END IF;
  PERFORM snapshots.build_locator(t), snapshots.build_past(t), snapshots.build_released(t), snapshots.attach(t, 'snapshots.obey_tag'), snapshots.attach_follow(t);
  notes := ARRAY(SELECT snapshots.misfit(t, c) FROM snapshots.current_columns(t.id) c WHERE NOT c.fits);
  IF t.staged THEN
    notes := notes || snapshots.build_copy(t, '@schema@_live', true, @head@);
  ELSE
    EXECUTE format('DROP TABLE IF EXISTS snapshots_live.%I', t.copy_name);
  END IF;
  PERFORM snapshots.build_copy(t, snapshots.release_schema(r.id), r.live, snapshots.release_cut(r))
  FROM snapshots.release r WHERE r.copied AND to_regnamespace(quote_ident(snapshots.release_schema(r.id))) IS NOT NULL;
  UPDATE snapshots.content_table c SET built_from = snapshots.fingerprint(c), trigger_mark = snapshots.trigger_mark(c),
    warnings = notes, baseline_at = coalesce(c.baseline_at, clock_timestamp()) WHERE c.id = of_table;
END $fn$;

-- Brings every registered table's triggers, log and derived tables in step with the table.
CREATE FUNCTION snapshots.refresh(publish_baseline boolean DEFAULT true) RETURNS void
LANGUAGE plpgsql @canonical@ SET row_security = off AS $fn$
DECLARE t snapshots.content_table; stale integer[];
BEGIN
  stale := ARRAY(SELECT c.id FROM snapshots.content_table c WHERE c.active AND snapshots.is_stale(c) ORDER BY c.id);
  FOR t IN SELECT * FROM snapshots.content_table c
    WHERE c.active AND (c.id = ANY (stale) OR snapshots.trigger_mark(c) IS NULL) ORDER BY c.id
  LOOP
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(t));
    IF t.id <> ALL (stale) THEN PERFORM snapshots.attach(t, 'snapshots.obey_tag'), snapshots.attach_follow(t); END IF;
  END LOOP;
  PERFORM snapshots.lock_live(), snapshots.build_flags();
  -- Before the baselines, so that the time of each is a point that can be read.
  INSERT INTO snapshots.commit VALUES (0, 0, clock_timestamp()) ON CONFLICT DO NOTHING;
  PERFORM snapshots.rebuild(id, publish_baseline) FROM unnest(stale) id;
  PERFORM snapshots.build_steps(), snapshots.catch_up();
  -- Last, because taking a record off live walks its graph.
  PERFORM snapshots.follow_table(snapshots.content(id)) FROM unnest(stale) id;
END $fn$;

CREATE FUNCTION snapshots.install(model jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  always_live integer[] := ARRAY(SELECT id FROM snapshots.content_table WHERE NOT staged);
  newly_staged integer;
BEGIN
  PERFORM snapshots.register(model), snapshots.build_flags();
  -- What was always live stays live when its entity gains a draft.
  FOR newly_staged IN SELECT id FROM snapshots.content_table WHERE staged AND id = ANY (always_live) LOOP
    INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, author)
    SELECT r.tick, r.commit_id, CASE WHEN r.alive THEN r.tick END, r.table_id, true, r.key, r.author
    FROM snapshots.revision r WHERE r.table_id = newly_staged ON CONFLICT DO NOTHING;
  END LOOP;
  PERFORM snapshots.refresh(model ->> 'baseline' = 'published');
END $fn$;
