-- Erasing a record, and its links, from the history, live and the releases.

-- Takes the records out of every snapshot that has them.
CREATE FUNCTION snapshots.forget_in_snapshots(content snapshots.content_table, keys text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  WITH removed AS (
    DELETE FROM snapshots.snapshot_item item
    WHERE item.table_id = content.id AND item.key = ANY (keys)
    RETURNING item.snapshot_id, item.action
  ), touched AS (
    SELECT removed.snapshot_id,
      count(*) FILTER (WHERE NOT content.is_link) AS items,
      bool_or(removed.action IS NOT NULL) AS was_changed
    FROM removed
    GROUP BY removed.snapshot_id
  )
  UPDATE snapshots.snapshot
  SET item_count = item_count - touched.items,
    -- The message of an action on the record may quote it.
    message = CASE
      WHEN touched.was_changed OR origin_table = content.id AND origin_key = ANY (keys) THEN ''
      ELSE message END,
    origin_table = CASE WHEN origin_table <> content.id OR origin_key <> ALL (keys) THEN origin_table END,
    origin_key = CASE WHEN origin_table <> content.id OR origin_key <> ALL (keys) THEN origin_key END
  FROM touched
  WHERE snapshot.id = touched.snapshot_id;
END $fn$;

-- Removes the records from all of the module's tables, and returns the number of revisions removed.
-- The caller has called begin_erasing.
CREATE FUNCTION snapshots.forget(content snapshots.content_table, keys text[]) RETURNS bigint
LANGUAGE plpgsql AS $fn$
DECLARE
  table_copy record;
  removed bigint;
  context_commits bigint[];
BEGIN
  FOR table_copy IN SELECT * FROM snapshots.copies_of(content, 'copied') LOOP
    EXECUTE format('DELETE FROM %s copied WHERE %s = ANY ($1)', table_copy.relation, table_copy.key_sql) USING keys;
  END LOOP;
  IF content.active THEN
    EXECUTE format('DELETE FROM %s WHERE "$key" = ANY ($1)', snapshots.locator_name(content.id)) USING keys;
  END IF;

  PERFORM snapshots.forget_in_snapshots(content, keys);
  PERFORM snapshots.forget_in_feed(content, keys);
  DELETE FROM snapshots.schedule WHERE table_id = content.id AND key = ANY (keys);
  -- A reviewer may have quoted it.
  UPDATE snapshots.verdict
  SET message = NULL
  WHERE id IN (SELECT verdict_id FROM snapshots.seen_change WHERE table_id = content.id AND key = ANY (keys))
    OR batch_id IN (SELECT holder FROM snapshots.choice WHERE table_id = content.id AND key = ANY (keys));
  DELETE FROM snapshots.choice WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM snapshots.held_record WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM snapshots.seen_change WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM snapshots.overlay_record WHERE table_id = content.id AND key = ANY (keys);
  PERFORM pg_advisory_xact_lock(snapshots.tally_lock());
  DELETE FROM snapshots.unmatched WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM snapshots.rewritten_row WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM snapshots.loss WHERE table_id = content.id AND key = ANY (keys);
  WITH deleted AS (
    DELETE FROM snapshots.publication WHERE table_id = content.id AND key = ANY (keys)
    RETURNING commit_id
  )
  SELECT array_agg(DISTINCT deleted.commit_id) INTO context_commits FROM deleted;
  WITH deleted AS (
    DELETE FROM snapshots.revision WHERE table_id = content.id AND key = ANY (keys)
    RETURNING commit_id
  )
  SELECT count(*), context_commits || array_agg(DISTINCT deleted.commit_id)
  INTO removed, context_commits
  FROM deleted;
  PERFORM snapshots.drop_unused_contexts(context_commits);
  RETURN removed;
END $fn$;

-- Forgets the links that have the record at either end, but for those that are still in the draft.
CREATE FUNCTION snapshots.forget_links(content snapshots.content_table, of_key text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  side record;
  link_keys text[];
BEGIN
  FOR side IN
    SELECT link AS link_table, snapshots.texts(link_end -> 'columns') AS end_columns
    FROM snapshots.content_table link, jsonb_array_elements(link.config -> 'ends') link_end
    WHERE link.is_link
      AND snapshots.name_same_table(link_end, content.config)
  LOOP
    EXECUTE snapshots.render($sql$
      SELECT ARRAY(
        SELECT DISTINCT revision.key
        FROM snapshots.revision
        WHERE revision.table_id = ($1).id
          AND {key_at_end} = $2
          AND NOT (($1).active AND (SELECT head.present FROM snapshots.head(revision.table_id, revision.key) head)))
    $sql$, jsonb_build_object(
      'key_at_end', snapshots.key_sql(snapshots.each('revision.data ->> %L', side.end_columns))))
    INTO link_keys USING side.link_table, of_key;
    PERFORM snapshots.feed_erasure(side.link_table, link_keys);
    PERFORM snapshots.forget(side.link_table, link_keys);
  END LOOP;
END $fn$;

-- Erases a record that is gone from the draft, and returns the number of its revisions.
-- It takes the locks of begin_erasing.
CREATE FUNCTION snapshots.erase_record(of_table integer, of_key text) RETURNS bigint
LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  removed bigint;
BEGIN
  -- A schedule that is running has its row, and will want the lock on live.
  PERFORM FROM snapshots.schedule WHERE table_id = of_table AND key = of_key FOR UPDATE;
  PERFORM snapshots.begin_erasing(content, of_key);
  IF (snapshots.require(of_table, of_key)).present AND content.active THEN
    PERFORM snapshots.fail('REFUSED', format('%s is still in the draft, where its history would begin again. '
      'Delete the row first; a soft delete keeps it.', snapshots.label(of_table, of_key)));
  END IF;

  -- Before the links go, since they lead to owners.
  PERFORM snapshots.feed_erasure(content, ARRAY[of_key]);
  PERFORM snapshots.forget_links(content, of_key);
  removed := snapshots.forget(content, ARRAY[of_key]);
  PERFORM snapshots.erase_schedule_errors();
  IF content.active THEN PERFORM snapshots.arrange_live(of_table, NULL); END IF;
  RETURN removed;
END $fn$;
