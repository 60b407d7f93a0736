-- What follows the capture of a write that was made in a stage, or inside writeLive.

-- The capture trigger calls this with the keys that a statement has changed, if the statement's tag has a mode.
-- Outside the draft it refuses the write. Inside writeLive it publishes the write, and so takes the lock on live.
CREATE FUNCTION snapshots.obey_tag(of_table integer, keys text[], tag jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table;
BEGIN
  IF tag ->> 'mode' IS DISTINCT FROM 'read-only' THEN
    PERFORM snapshots.publish_rows(of_table, keys, tag -> 'author');
    RETURN;
  END IF;

  content := snapshots.content(of_table);
  IF tag ? 'onLive' AND snapshots.is_open_link(content) THEN RETURN; END IF;
  PERFORM snapshots.fail('READ_ONLY_STAGE', concat(
    format('%s cannot be written outside the draft. ', content.type),
    CASE WHEN tag ? 'onLive' THEN snapshots.staged_columns_hint(content, keys[1]) END,
    'Write inside StageService.run(''draft'', ...) or under @Stage(''draft'').'));
END $fn$;

-- For a table that live may write in part: names the other columns that the record's last write changed. Else null.
CREATE FUNCTION snapshots.staged_columns_hint(content snapshots.content_table, of_key text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('The write changed %s. If a trigger of yours does that, add it to unstaged or to ignore. Otherwise: ',
    nullif(array_to_string(snapshots.changed_columns(content.id, earlier.data, head.data), ', '), ''))
  FROM snapshots.head(content.id, of_key) head
  JOIN snapshots.revision earlier
    ON (earlier.table_id, earlier.key, earlier.version) = (head.table_id, head.key, head.version - 1)
  WHERE snapshots.unstaged_columns(content) <> '{}'
    AND head.action = 'MODIFIED'
$fn$;

-- Whether the records that have just come into the draft go live. A statement that also took records away has changed
-- their keys. No old key can be matched with its new one, so all must have been as they are on live, or none there.
CREATE FUNCTION snapshots.may_rekey_live(of_table integer, old_keys text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  are_published boolean;
  are_off_live boolean;
BEGIN
  SELECT bool_and(CASE WHEN earlier.alive THEN snapshots.same(of_table, on_live.data, earlier.data) IS TRUE
      ELSE on_live.tick IS NULL END),
    bool_and(on_live.tick IS NULL)
  INTO are_published, are_off_live
  FROM unnest(old_keys) old(key)
  CROSS JOIN snapshots.head(of_table, old.key) head
  CROSS JOIN snapshots.revision_before(of_table, old.key, head.tick) earlier
  LEFT JOIN LATERAL snapshots.state(of_table, old.key, true, @now@) on_live ON true;

  IF NOT (are_published OR are_off_live) THEN
    PERFORM snapshots.fail('REFUSED', format('writeLive cannot change the key of %s while it has pending changes, '
      'because they would go live under the new key. Publish or discard them first.',
      (snapshots.content(of_table)).type));
  END IF;
  RETURN NOT are_off_live;
END $fn$;

-- What live had of a soft-deleted record before that deletion took it off. No row if it never was live, or if it was
-- unpublished before it was deleted.
CREATE FUNCTION snapshots.live_until_deleted(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  removal snapshots.publication;
BEGIN
  SELECT * INTO removal
  FROM snapshots.publication
  WHERE (table_id, key) = (of_table, of_key) AND changed
  ORDER BY tick DESC
  LIMIT 1;
  IF NOT FOUND OR (SELECT alive FROM snapshots.revision_before(of_table, of_key, removal.tick)) THEN RETURN; END IF;

  IF snapshots.is_lost(of_table, of_key, true, snapshots.sealed_cut(NULL, removal.commit_id) - 1) THEN
    PERFORM snapshots.fail('PRUNED', format('What live had of %s before its deletion has been pruned. Recover it '
      'outside writeLive, and publish it.', snapshots.label(of_table, of_key)));
  END IF;
  RETURN QUERY
    SELECT was_live.*
    FROM snapshots.last_publication(of_table, of_key, removal.tick) earlier,
      snapshots.revision_at(of_table, of_key, earlier.revision) was_live;
END $fn$;

-- The tick of the revision that live gets for an update, or null if the record stays off live.
CREATE FUNCTION snapshots.tick_after_update(
  content snapshots.content_table, earlier snapshots.revision, head snapshots.revision, on_live snapshots.revision,
  by_author jsonb
) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  written text[];
  pending text[];
  held text[];
BEGIN
  IF on_live.tick IS NULL AND head.action = 'RESTORED' THEN
    SELECT * INTO on_live FROM snapshots.live_until_deleted(head.table_id, head.key);
  END IF;
  IF on_live.tick IS NULL THEN RETURN NULL; END IF;

  written := snapshots.written_columns(content.id, snapshots.changed_columns(content.id, earlier.data, head.data));
  IF NOT head.alive AND content.delete_column = ANY (written) THEN RETURN NULL; END IF;

  written := snapshots.whole_fields(content.id, written);
  pending := snapshots.written_columns(content.id, snapshots.changed_columns(content.id, on_live.data, earlier.data));
  held := ARRAY(SELECT unnest(pending) EXCEPT SELECT unnest(written));
  IF written && pending THEN
    held := held || snapshots.side_effects(content, earlier.data,
      ARRAY(SELECT unnest(written) INTERSECT SELECT unnest(pending)), has_other_pending => held <> '{}');
  END IF;
  IF head.alive AND NOT held && snapshots.changed_columns(content.id, on_live.data, head.data) THEN
    RETURN head.tick;
  END IF;

  written := ARRAY(SELECT unnest(written) EXCEPT SELECT unnest(held));
  IF (content.fill || on_live.data) @> snapshots.fields_of(content.id, head.data, written) THEN
    RETURN on_live.tick;
  END IF;
  -- Any other ignored column may quote what is pending, as a search vector does.
  written := written || ARRAY(
    SELECT name
    FROM unnest(ARRAY[content.config ->> 'versionColumn', content.config ->> 'updateDateColumn']) name
    WHERE head.data ? name);
  RETURN snapshots.mix_revision(on_live, snapshots.fields_of(content.id, head.data, written), by_author);
END $fn$;

-- Whether some changes to an ordered table only add records, at positions that no record has on live. That is the usual
-- seeding, and the test spares each of its statements the reading of a whole list.
CREATE FUNCTION snapshots.adds_at_free_positions(content snapshots.content_table, changes snapshots.node[])
RETURNS boolean LANGUAGE plpgsql STABLE @canonical@ SET enable_seqscan = on AS $fn$
DECLARE
  sorted_by snapshots.content_column[] := ARRAY(
    SELECT DISTINCT stored_column
    FROM snapshots.list_orders() own
    JOIN snapshots.list_orders() same_list
      ON (same_list.owner_table, same_list.property) = (own.owner_table, own.property) OR same_list = own
    JOIN snapshots.content_column stored_column
      ON (stored_column.table_id, stored_column.name) = (same_list.table_id, same_list.column_name)
    WHERE own.table_id = content.id);
  is_free boolean;
BEGIN
  IF cardinality(sorted_by) <> 1 OR EXISTS (
    SELECT FROM unnest(changes) change
    WHERE change.tick < 0 OR (SELECT alive FROM snapshots.state(change.table_id, change.key, true, @now@)))
  THEN
    RETURN false;
  END IF;

  EXECUTE snapshots.render($sql$
    SELECT NOT EXISTS (
      SELECT FROM {live_table}
      WHERE {column} = ANY (ARRAY(
        SELECT {position}
        FROM unnest($1) change, snapshots.revision_at(change.table_id, change.key, change.tick) added)))
  $sql$, jsonb_build_object(
    'live_table', snapshots.table_name(content, true),
    'column', quote_ident(sorted_by[1].name),
    'position', snapshots.value_sql(content, sorted_by[1], 'added')))
  INTO is_free USING changes;
  RETURN is_free;
END $fn$;

-- Gives live what a statement has changed in these rows, with no regard to their graphs. Records that only live has at
-- a written position make way. It takes the lock on live.
CREATE FUNCTION snapshots.publish_rows(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  at_tick bigint := snapshots.lock_live();
  gone_keys text[];
  is_rekeyed boolean;
  takes_new_rows boolean := true;
  plan snapshots.live_plan;
BEGIN
  IF NOT content.staged OR snapshots.is_closure(of_table) THEN RETURN; END IF;

  SELECT array_agg(head.key) FILTER (WHERE NOT head.present), bool_or(NOT head.present) AND bool_or(head.present)
  INTO gone_keys, is_rekeyed
  FROM unnest(keys) written(key), snapshots.head(of_table, written.key) head
  WHERE head.action <> 'MODIFIED';
  IF is_rekeyed THEN takes_new_rows := snapshots.may_rekey_live(of_table, gone_keys); END IF;

  plan.changes := ARRAY(
    SELECT (of_table, head.key, next.tick)::snapshots.node
    FROM unnest(keys) written(key)
    CROSS JOIN snapshots.head(of_table, written.key) head
    LEFT JOIN LATERAL snapshots.revision_before(of_table, written.key, head.tick) earlier ON true
    LEFT JOIN LATERAL snapshots.state(of_table, written.key, true, @now@) on_live ON true
    CROSS JOIN LATERAL (
      SELECT CASE
        WHEN NOT head.present THEN NULL
        WHEN earlier.present IS NOT TRUE THEN CASE WHEN head.alive AND takes_new_rows THEN head.tick END
        WHEN on_live.tick = earlier.tick THEN CASE WHEN head.alive THEN head.tick END
        ELSE snapshots.tick_after_update(content, earlier, head, on_live, by_author) END AS tick
      -- OFFSET 0 has it worked out once for a record, not once for each use.
      OFFSET 0
    ) next
    WHERE next.tick IS DISTINCT FROM on_live.tick);
  IF snapshots.is_ordered(of_table) AND EXISTS (SELECT FROM unnest(plan.changes) WHERE tick IS NOT NULL)
    AND NOT snapshots.adds_at_free_positions(content, plan.changes)
  THEN
    plan.source_live := false;
    plan.source_cut := @now@;
    plan := snapshots.finish_plan(plan, @no_limits@);
  END IF;
  IF plan.changes <> '{}' THEN PERFORM snapshots.write_live(plan, at_tick, by_author); END IF;
  IF gone_keys IS NOT NULL AND NOT is_rekeyed THEN
    PERFORM snapshots.unpublish_deleted(of_table, gone_keys, 'deleted', by_author);
  END IF;
  -- The next statement may end a cycle that this one has made in the draft too, or bring a missing target.
  PERFORM snapshots.check_live_tables(snapshots.live_changes(at_tick), false, @now@, copies_source => true);
END $fn$;
