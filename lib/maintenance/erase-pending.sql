-- Erasing never publishes a pending change. `keepCurrent` gives every revision the draft's value, so somebody must
-- have chosen that value. Nothing here writes or locks.

-- The revisions of a record that somebody has chosen to show: the last one published or, if there is none, those that
-- releases, batches, previews and schedules hold.
CREATE FUNCTION snapshots.chosen_revisions(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY SELECT * FROM snapshots.last_published(of_table, of_key);
  IF FOUND THEN RETURN; END IF;

  RETURN QUERY
    SELECT shown.*
    FROM snapshots.release release,
      snapshots.state(of_table, of_key, release.live, snapshots.sealed_cut(release.cut, release.commit_id)) shown
    WHERE shown.alive
    UNION ALL
    SELECT shown.*
    FROM snapshots.choice choice,
      snapshots.sealed_cut(choice.cut, choice.commit_id) chosen(cut),
      snapshots.state(of_table, of_key, choice.live, chosen.cut) shown
    -- The CASE walks only from a record that the point has.
    WHERE CASE WHEN choice.action = 'publish' AND shown.alive THEN (choice.table_id, choice.key) IN (
      SELECT owner.table_id, owner.key
      FROM unnest(snapshots.walk_up(
        ARRAY[(of_table, of_key, shown.tick)::snapshots.node], choice.live, chosen.cut, @no_limits@)) owner) END;
END $fn$;

-- Fails if a chosen revision would get a value from the draft that it does not have. Erasing may always leave null.
-- A null of_key means all records. It needs the canonical settings.
CREATE FUNCTION snapshots.refuse_pending_value(
  content snapshots.content_table, stored_column snapshots.content_column, of_key text
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  holder text;
BEGIN
  IF NOT content.staged OR stored_column.name = ANY (snapshots.unstaged_columns(content)) THEN RETURN; END IF;

  -- A column that the log lacks can still reach live through those that are generated from it.
  IF NOT snapshots.is_still_logged(content, stored_column) THEN
    PERFORM snapshots.refuse_pending_value(content, generated, of_key)
    FROM snapshots.generated_from(content, stored_column.name) generated;
    RETURN;
  END IF;

  EXECUTE snapshots.render($sql$
    SELECT chosen.key
    FROM (
      SELECT DISTINCT revision.key
      FROM snapshots.revision
      WHERE revision.table_id = $1
        AND ($2 IS NULL OR revision.key = $2)
    ) logged, snapshots.chosen_revisions($1, logged.key) chosen
    WHERE CASE
      WHEN {drafted_text} IS NULL OR {drafted_text} COLLATE "C" = {chosen_text} THEN false
      -- A change to an ignored column cannot be published, but a trigger may have made it from a pending one.
      WHEN $3 THEN snapshots.has_pending_graph($1, chosen.key)
      ELSE true END
    LIMIT 1
  $sql$, jsonb_build_object(
    'drafted_text', snapshots.drafted_text_sql(content, stored_column, 'chosen'),
    'chosen_text', snapshots.text_sql(content, stored_column.name, 'chosen')))
  INTO holder USING content.id, of_key, stored_column.name = ANY (content.ignored);

  IF holder IS NOT NULL THEN
    PERFORM snapshots.fail('REFUSED', format('%s has a value for %s in the draft that is not published, and '
      'keepCurrent would show it on live, or in a release, a batch or a preview. Publish the value that may stay, '
      'and then erase.', snapshots.label(content.id, holder), stored_column.name));
  END IF;
END $fn$;
