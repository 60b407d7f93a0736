-- Making the live tables follow the publications in the log.

-- The rows that a tick changes on live.
CREATE FUNCTION snapshots.live_changes(at_tick bigint) RETURNS snapshots.row_change[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (publication.table_id, publication.key, earlier.revision, publication.revision)::snapshots.row_change
    FROM snapshots.publication publication
    LEFT JOIN LATERAL snapshots.last_publication(publication.table_id, publication.key, at_tick) earlier ON true
    WHERE publication.tick = at_tick
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.changed);
END $fn$;

-- Gives rows of a live table these revisions. One with no tick goes. Rows go before rows come, so unique values may
-- swap. It needs the canonical settings.
CREATE FUNCTION snapshots.replace_live_rows(content snapshots.content_table, published snapshots.node[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  live_table text := format('snapshots_live.%I', content.copy_name);
  incoming_sql text := snapshots.render($sql$
    SELECT {columns}, revision.key AS "$key"
    FROM unnest($1) published, snapshots.revision_at(published.table_id, published.key, published.tick) revision
  $sql$, jsonb_build_object('columns', snapshots.row_sql(content, 'revision')));
  -- A column that was added in place comes after "$key".
  column_list text := array_to_string(
    snapshots.each('%I', ARRAY(SELECT name FROM snapshots.current_columns(content.id)) || '$key'::text), ', ');
  index_name text;
BEGIN
  EXECUTE format('DELETE FROM %s WHERE "$key" = ANY (ARRAY(SELECT key FROM unnest($1)))', live_table) USING published;

  BEGIN
    EXECUTE format('INSERT INTO %s (%s) %s', live_table, column_list, incoming_sql) USING published;
  EXCEPTION
    WHEN unique_violation THEN
      GET STACKED DIAGNOSTICS index_name = CONSTRAINT_NAME;
      PERFORM snapshots.fail_unique(content.id, format('snapshots_live.%I', index_name)::regclass,
        format('SELECT %s FROM %s UNION ALL %s', column_list, live_table, incoming_sql), 'on live', published);
    WHEN data_exception THEN
      PERFORM snapshots.fail('SCHEMA_DRIFT', format('A value of %s does not fit the type that its column had at boot: '
        '%s. After a migration, start the application again or run "nestjs-snapshots install".',
        content.type, SQLERRM));
  END;
END $fn$;

-- Makes the live tables follow the publications of one tick, and tells the feed. It needs the lock on live.
-- In a table with unstaged columns it locks the draft's rows first, and then live's.
CREATE FUNCTION snapshots.apply_live(at_tick bigint) RETURNS void LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  content snapshots.content_table;
  published snapshots.node[];
  keys text[];
  tree snapshots.tree;
  bookkeeping jsonb;
BEGIN
  FOR content IN
    SELECT *
    FROM snapshots.content_table registered
    WHERE registered.staged
      AND registered.active
      AND registered.id IN (
        SELECT publication.table_id
        FROM snapshots.publication publication
        WHERE publication.tick = at_tick
          -- The predicate of the index on tick.
          AND publication.tick > 0
          AND publication.changed)
  LOOP
    -- "+ 0" keeps the planner from the primary key, by which it would read every publication of the table.
    SELECT array_agg((table_id, key, revision)::snapshots.node), array_agg(key) INTO published, keys
    FROM snapshots.publication
    WHERE tick = at_tick AND tick > 0 AND changed AND table_id + 0 = content.id;

    IF content.config ? 'unstaged' THEN PERFORM snapshots.hold_unstaged(content.id, keys); END IF;

    tree := snapshots.bookkept_tree(content);
    IF tree.table_id IS NOT NULL THEN bookkeeping := snapshots.live_bookkeeping(content, keys); END IF;

    PERFORM snapshots.drop_old_modifiers(content.id, at_tick);
    PERFORM snapshots.replace_live_rows(content, published);

    IF tree.table_id IS NOT NULL THEN
      PERFORM snapshots.put_back_bookkeeping(content, bookkeeping);
      PERFORM snapshots.arrange_live(content.id, snapshots.moved_nodes(tree, snapshots.live_changes(at_tick)));
    END IF;

    IF content.config ? 'unstaged' THEN
      PERFORM snapshots.copy_unstaged(content.id, keys);
    END IF;
  END LOOP;

  -- The publications say what has changed, and who did it.
  IF FOUND THEN PERFORM snapshots.open_feed_commit(NULL); END IF;
END $fn$;
