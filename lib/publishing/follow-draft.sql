-- What live takes from the draft with no publish: the values of `unstaged` columns, and hard deletes under
-- `stageDeletes: false`. Tables with either option get a second set of triggers, which fire after the capture.

-- The statement that puts the last unstaged values of the deleted rows into the revisions of their deletion.
CREATE FUNCTION snapshots.keep_unstaged_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    UPDATE snapshots.rewritable_revision deletion
    SET stored_data = deletion.data || jsonb_object({names}::text[], ARRAY[{values}])
    FROM changed_rows gone, snapshots.head({table_id}, {key} COLLATE "C") head
    WHERE NOT head.present
      AND (deletion.table_id, deletion.key, deletion.tick) = (head.table_id, head.key, head.tick)
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'key', snapshots.key_sql(snapshots.each('gone.%I::text COLLATE "C"', content.key_columns)),
    'names', quote_literal(array_agg(unstaged.name)),
    'values', string_agg(format('gone.%I::text COLLATE "C"', unstaged.draft_name), ', ')))
  FROM snapshots.unstaged_sources(content) unstaged
  HAVING count(*) > 0
$fn$;

-- For a table that a migration has changed since boot: the statement for each unstaged column that it still has.
-- They are apart so that a value which live cannot hold keeps no other column back.
CREATE FUNCTION snapshots.changed_table_statements(of_table integer, relation oid, operation text) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  column_name text;
BEGIN
  IF to_regclass(snapshots.draft_name(content)) IS NULL THEN
    SELECT namespace.nspname, class.relname INTO content.schema_name, content.table_name
    FROM pg_class class
    JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
    WHERE class.oid = relation;
  END IF;
  content.key_columns := snapshots.captured_key_columns(content, relation);

  FOR column_name IN SELECT unstaged.name FROM snapshots.unstaged_sources(content) unstaged LOOP
    content.config := content.config || jsonb_build_object('unstaged', ARRAY[column_name]);
    RETURN NEXT CASE operation
      WHEN 'DELETE' THEN snapshots.keep_unstaged_sql(content)
      ELSE snapshots.copy_unstaged_sql(content, 'changed_rows', snapshots.table_name(content, true)) END;
  END LOOP;
END $fn$;

-- The piece of the trigger that runs those. A value may not fit the type that live still has. A write from the live
-- site is then refused, because the next one would go by the stale value. Any other may be the migration's own.
CREATE FUNCTION snapshots.follow_changed_table_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    FOR statement IN
      SELECT snapshots.changed_table_statements({table_id}, coalesce(pg_partition_root(TG_RELID), TG_RELID), TG_OP)
    LOOP
      BEGIN
        IF TG_OP = 'DELETE' THEN EXECUTE statement; CONTINUE; END IF;
        EXECUTE statement INTO copied_keys;
        IF copied_keys IS NOT NULL THEN
          PERFORM snapshots.feed_unstaged({table_id}, copied_keys, snapshots.write_tag() -> 'author');
        END IF;
      EXCEPTION WHEN undefined_column OR undefined_table OR undefined_function OR data_exception THEN
        IF snapshots.write_tag() ? 'onLive' THEN
          PERFORM snapshots.fail('SCHEMA_DRIFT', format('A migration has changed %s, and live cannot hold this value '
            'yet: %s. Start the application again or run "nestjs-snapshots install".', TG_TABLE_NAME, SQLERRM));
        END IF;
        RAISE WARNING 'Live cannot follow % until the application has booted again: %', TG_TABLE_NAME, SQLERRM;
      END;
    END LOOP
  $sql$, jsonb_build_object('table_id', content.id))
$fn$;

-- Does for a whole table what its triggers do for each statement.
CREATE FUNCTION snapshots.follow_table(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT snapshots.follows_draft(content) THEN RETURN; END IF;
  PERFORM snapshots.feed_unstaged(content.id, snapshots.copy_unstaged(content.id, NULL), NULL);
  IF snapshots.stages_deletes(content) THEN RETURN; END IF;
  PERFORM snapshots.unpublish_deleted(content.id, NULL, 'deleted', NULL);
END $fn$;

-- The body of a table's trigger function, follow_<id>.
CREATE FUNCTION snapshots.follow_body_sql(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    DECLARE
      copied_keys text[];
      old_keys text[];
      statement text;
    BEGIN
      IF current_setting(@muted@, true) IN ('{table_id}', 'all') THEN RETURN NULL; END IF;
      BEGIN
        IF TG_OP IN ('INSERT', 'UPDATE') THEN {copy_unstaged}; END IF;
        IF copied_keys IS NOT NULL THEN
          PERFORM snapshots.feed_unstaged({table_id}, copied_keys, snapshots.write_tag() -> 'author');
        END IF;
        IF TG_OP = 'DELETE' THEN {keep_unstaged}; END IF;
        IF {stages_deletes} OR TG_OP = 'INSERT' THEN RETURN NULL; END IF;
        IF TG_OP = 'DELETE' THEN old_keys := ARRAY(SELECT {key} FROM changed_rows written); END IF;
        IF TG_OP = 'UPDATE' THEN
          old_keys := ARRAY(SELECT {key} FROM old_rows written EXCEPT SELECT {key} FROM changed_rows written);
        END IF;
      -- A migration has changed the table. The next boot builds live again.
      EXCEPTION WHEN undefined_column OR undefined_table OR undefined_function OR data_exception THEN
        UPDATE snapshots.content_table SET built_from = NULL WHERE id = {table_id} AND built_from IS NOT NULL;
        {follow_changed_table};
      END;
      IF NOT {stages_deletes} THEN
        PERFORM snapshots.unpublish_deleted({table_id}, old_keys,
          CASE TG_OP WHEN 'UPDATE' THEN 'rekeyed' ELSE 'deleted' END, snapshots.write_tag() -> 'author');
      END IF;
      RETURN NULL;
    END
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'key', snapshots.key_sql(snapshots.each('written.%I::text COLLATE "C"', content.key_columns)),
    'stages_deletes', snapshots.stages_deletes(content),
    'copy_unstaged', coalesce(
      snapshots.copy_unstaged_sql(content, 'changed_rows', snapshots.table_name(content, true)) || ' INTO copied_keys',
      'NULL'),
    'follow_changed_table', snapshots.follow_changed_table_sql(content),
    'keep_unstaged', coalesce(snapshots.keep_unstaged_sql(content), 'NULL')))
$fn$;

-- Makes follow_<id>, if the table needs it.
CREATE FUNCTION snapshots.build_follow(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT snapshots.follows_draft(content) THEN RETURN; END IF;

  -- The plans are kept, so one that is made for an empty table must still suit a full one.
  EXECUTE format($sql$
    CREATE OR REPLACE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
    @canonical@ SET enable_seqscan = off SET enable_mergejoin = off SET enable_hashjoin = off AS %L
  $sql$, format('snapshots.%I', 'follow_' || content.id), snapshots.follow_body_sql(content));
END $fn$;

-- Gives a table the triggers that its options need, and no others. They fire in the order of their names, and "follow"
-- comes after "capture".
CREATE FUNCTION snapshots.attach(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.build_capture(content, 'snapshots.obey_tag'), snapshots.build_follow(content);
  PERFORM snapshots.watch_writes(content, 'capture');
  IF snapshots.follows_draft(content) THEN
    PERFORM snapshots.watch_writes(content, 'follow');
  ELSE
    EXECUTE format('DROP FUNCTION IF EXISTS snapshots.%I CASCADE', 'follow_' || content.id);
  END IF;
END $fn$;
