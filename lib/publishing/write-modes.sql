-- What follows the capture of a write that was made in a stage, or inside writeLive.

-- The capture trigger calls this with the keys that a statement has changed, if the statement's tag has a mode.
-- Outside the draft it refuses the write. Inside writeLive it publishes the rows, and so takes the lock on live.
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

-- The values that a revision has changed, of those that live has as they were before it.
CREATE FUNCTION snapshots.changes_for_live(revision snapshots.revision) RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(jsonb_object_agg(field.key, field.value), '{}')
  FROM snapshots.revision_before(revision.table_id, revision.key, revision.tick) earlier,
    snapshots.state(revision.table_id, revision.key, true, @now@) on_live,
    jsonb_each(revision.data) field
  WHERE on_live.data -> field.key IS NOT DISTINCT FROM earlier.data -> field.key
$fn$;

-- Puts each row live as it is now, with no regard to its graph. It takes the lock on live.
-- Nobody chose a row that a DELETE has updated, by a foreign key or a trigger. So live gets only what that has changed.
CREATE FUNCTION snapshots.publish_rows(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  at_tick bigint := snapshots.lock_live();
  -- Comments may come first, and the DELETE may be in a WITH.
  is_delete boolean := snapshots.is_staged(of_table)
    AND current_query() ~* '^(\s|/\*.*\*/|--[^\n]*\n)*(DELETE|WITH\M.*\mDELETE\s+FROM)\M';
  plan snapshots.live_plan;
BEGIN
  plan.changes := ARRAY(
    SELECT (of_table, head.key, CASE
      WHEN is_delete AND head.alive AND head.action = 'MODIFIED'
        THEN snapshots.revise_live(of_table, head.key, snapshots.changes_for_live(head), by_author)
      WHEN head.alive THEN head.tick END)::snapshots.node
    FROM unnest(keys) written(key), snapshots.head(of_table, written.key) head
    EXCEPT
    SELECT (of_table, written.key, on_live.tick)::snapshots.node
    FROM unnest(keys) written(key)
    LEFT JOIN LATERAL snapshots.state(of_table, written.key, true, @now@) on_live ON true
    WHERE is_delete);
  PERFORM snapshots.write_live(plan, at_tick, by_author);
  IF is_delete THEN PERFORM snapshots.unpublish_deleted(of_table, keys, 'deleted', by_author); END IF;
  -- The next statement may end a cycle that this one has made in the draft too, or bring a missing target.
  PERFORM snapshots.check_live_tables(snapshots.live_changes(at_tick), false, @now@, copies_source => true);
END $fn$;
