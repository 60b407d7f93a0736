-- The capture trigger, which records each write to a versioned table as revisions.
--
-- Each table gets a function of its own, capture_<table id>. It runs once after each INSERT, UPDATE, DELETE and
-- TRUNCATE, however many rows that touched. One statement, built in capture.sql, writes the revisions. It
-- runs on one of three paths:
--
--   1. Plain update. An UPDATE that is neither forbidden nor going live at once. It is the commonest write, so it
--      gets the plainest statement.
--   2. General. Any other INSERT, UPDATE or DELETE. Its statement also reports keys, for the steps that follow it.
--   3. From the catalog. A TRUNCATE, or a write to a table that was altered since boot. See changed-table.sql.
--
-- Paths 1 and 2 name the table's columns in the function's text, so PostgreSQL keeps their plans. Path 3 makes its
-- statement afresh each time, so writes still work after a migration, unless that has removed the primary key.
--
-- A tick numbers a statement. At commit, a second trigger records the order of transactions: see commit.sql.
--
-- Only the statements of the trigger function itself can read the transition tables, changed_rows and old_rows. So
-- the paths are pieces of one template, not functions that it calls. They share the variables that it declares.

-- The body of a table's trigger function. Here as everywhere, `content` is the table's row in the registry.
--
-- A write's tag (see write-tag.sql) may have a mode: the write is forbidden, or it goes live at once. Then the trigger
-- ends by calling the function mode_handler with (table id, keys that got a revision, tag). The install gives it
-- obey_tag, of publishing/write-modes.sql.
CREATE FUNCTION snapshots.capture_body_sql(content snapshots.content_table, relation oid, mode_handler text)
RETURNS text LANGUAGE sql AS $fn$
  SELECT snapshots.render($sql$
    DECLARE
      v_tag jsonb := snapshots.write_tag();
      v_tick bigint := nextval('snapshots.clock');
      v_commit bigint := snapshots.commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting(@muted@, true) IN ('{table_id}', 'all') THEN RETURN NULL; END IF;

      {detect_changed_table}

      IF v_catalog_table IS NOT NULL THEN
        {catalog_path}
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        {plain_update_path}
        v_has_written := FOUND;
      ELSE
        {refuse_unseen_delete}
        {general_path}
      END IF;

      IF {is_always_live} OR v_tag ?| '{context,report}' THEN
        {follow_write}
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM {mode_handler}({table_id}, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'detect_changed_table', snapshots.detect_changed_table_sql(content.id, relation),
    'catalog_path', snapshots.catalog_path_sql(content),
    'plain_update_path', snapshots.plain_update_path_sql(content, relation),
    'refuse_unseen_delete', snapshots.refuse_unseen_delete_sql(content, relation),
    'general_path', snapshots.general_path_sql(content, relation),
    'is_always_live', snapshots.is_always_live(content),
    'follow_write', snapshots.follow_write_sql(content),
    'mode_handler', mode_handler))
$fn$;

-- What follows a statement that has written revisions: its context, its report, and the feed if it has changed live.
CREATE FUNCTION snapshots.follow_write_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM snapshots.written_at({table_id}, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO snapshots.context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = '@write_report@', DETAIL = concat_ws(' ', v_tag -> 'report', {table_id}, v_tick);
      END IF;
      {feed}
    END IF;
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'feed', CASE WHEN snapshots.is_always_live(content)
      THEN format($$PERFORM snapshots.feed_revisions(%s, v_tick, v_tag -> 'author');$$, content.id) END))
$fn$;

-- Path 1: one INSERT that reports nothing. An update seldom needs a locator row, so a call for that row adds it.
CREATE FUNCTION snapshots.plain_update_path_sql(content snapshots.content_table, relation oid) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    INSERT INTO snapshots.stored_revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, stored_data)
    SELECT v_tick, v_commit, {table_id}, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated
        THEN snapshots.without_large_values(
          {table_id}, change.key, snapshots.locate_{table_id}(change.key, change.data))
        ELSE {data_to_store} END
    FROM ({changes}) change;
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'data_to_store', snapshots.data_to_store_sql(content.id, 'change.key', 'change.data'),
    'changes', snapshots.changes_sql(content, snapshots.touched_rows_sql(content, relation, 'UPDATE'))))
$fn$;

-- Path 2: one statement writes the revisions, and a second adds the locator rows that they need.
CREATE FUNCTION snapshots.general_path_sql(content snapshots.content_table, relation oid) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    IF TG_OP = 'UPDATE' THEN
      {capture_update} INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      {capture_insert_or_delete} INTO v_relocated_keys, v_written_keys;
    ELSE
      {capture_from_older_view} INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      {add_locator_rows};
    END IF;
  $sql$, jsonb_build_object(
    'capture_update', snapshots.capture_sql(content, snapshots.touched_rows_sql(content, relation, 'UPDATE'),
      'v_tick', 'v_commit', 'v_tag', 'v_has_mode'),
    -- Both have their rows in changed_rows, so one statement serves them.
    'capture_insert_or_delete', snapshots.capture_sql(content, snapshots.touched_rows_sql(content, relation, 'INSERT'),
      'v_tick', 'v_commit', 'v_tag', 'v_has_mode'),
    -- Other transactions may have inserted and deleted the same key, all out of view.
    'capture_from_older_view', snapshots.capture_sql(content, snapshots.touched_rows_sql(content, relation, 'INSERT'),
      'v_tick', 'v_commit', 'v_tag', 'v_has_mode', checks_versions => true),
    'add_locator_rows', snapshots.locate_sql(content, 'v_relocated_keys', 'v_tick')))
$fn$;

-- The check before path 2. Under REPEATABLE READ or SERIALIZABLE, an INSERT may reuse a key that another transaction
-- has deleted since. The old row then still shows, and the revision of its deletion does not. So the next revision
-- cannot be written, and the caller must try again.
CREATE FUNCTION snapshots.refuse_unseen_delete_sql(content snapshots.content_table, relation oid) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM {table} draft WHERE {same_key}) > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  $sql$, jsonb_build_object(
    'table', snapshots.draft_name(content),
    'same_key', snapshots.touched_key_match_sql(relation, content.key_columns)))
$fn$;

-- The SET clauses that keep the text of a table's values the same in every session. Each one costs time on every
-- write, so a table does without the text settings if none of its types depends on them.
CREATE FUNCTION snapshots.settings_sql(relation oid) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN bool_and(draft_column.labels IS NOT NULL OR rtrim(draft_column.type, '[]') IN (
      'smallint', 'integer', 'bigint', 'numeric', 'boolean', 'text', 'character varying', 'bpchar', 'uuid',
      'json', 'jsonb'))
    THEN 'SET search_path = pg_catalog, pg_temp SET jit = off'
    ELSE $settings$@canonical@$settings$ END
  FROM snapshots.columns_of(relation) draft_column
$fn$;

-- Makes capture_<table id> for the table as it is now. It runs with the installer's rights, so a writer needs none
-- to the log.
CREATE FUNCTION snapshots.build_capture(content snapshots.content_table, mode_handler text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  relation oid := snapshots.draft_name(content)::regclass;
BEGIN
  PERFORM snapshots.build_locate_function(content);

  -- Each statement is planned once, perhaps while the tables are empty, and that plan must still suit full ones. So
  -- rows are found by index. With no hash aggregate, the touched keys are made distinct by a sort.
  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots.capture_{table_id}() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    {settings}
    SET enable_seqscan = off
    SET enable_hashagg = off
    SET plan_cache_mode = force_generic_plan
    AS {body}
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'settings', snapshots.settings_sql(relation),
    'body', quote_literal(snapshots.capture_body_sql(content, relation, mode_handler))));
END $fn$;

-- Makes a statement trigger and returns its name. That locks the table in SHARE ROW EXCLUSIVE mode. The function
-- finds the new or deleted rows in changed_rows, and those that an UPDATE has replaced in old_rows.
CREATE FUNCTION snapshots.create_trigger(relation regclass, purpose text, event text, function_name text) RETURNS text
LANGUAGE plpgsql AS $fn$
DECLARE
  name text := concat_ws('_', '@schema@', purpose, event);
BEGIN
  EXECUTE format('CREATE OR REPLACE TRIGGER %I AFTER %s ON %s %s FOR EACH STATEMENT EXECUTE FUNCTION %s()',
    name, event, relation,
    CASE event
      WHEN 'insert' THEN 'REFERENCING NEW TABLE AS changed_rows'
      WHEN 'update' THEN 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows'
      WHEN 'delete' THEN 'REFERENCING OLD TABLE AS changed_rows' END,
    function_name);
  RETURN name;
END $fn$;

-- Has <purpose>_<table id> run after every write to a table or to one of its partitions.
CREATE FUNCTION snapshots.watch_writes(content snapshots.content_table, purpose text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  part regclass;
  event text;
BEGIN
  FOR part, event IN
    SELECT * FROM snapshots.partitions_of(snapshots.draft_name(content)::regclass),
      unnest('{insert,update,delete,truncate}'::text[])
  LOOP
    -- ALWAYS: bulk loads often run with session_replication_role = replica.
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', part,
      snapshots.create_trigger(part, purpose, event, format('snapshots.%I', purpose || '_' || content.id)));
  END LOOP;
END $fn$;
