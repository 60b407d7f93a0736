-- The doctor's checks. Each is one statement, so it sees whole transactions only, and writers cause no false alarm.

-- Whether the history's own triggers are there and on: six give a transaction its place in commit order, and two
-- drop unused large values.
CREATE FUNCTION snapshots.own_triggers_are_on() RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT count(*) = 8
  FROM pg_trigger
  WHERE tgfoid IN (
      to_regproc('snapshots.seal'), to_regproc('snapshots.seal_feed'), to_regproc('snapshots.drop_unused_values'))
    AND tgenabled IN ('A', 'O')
$fn$;

-- Each revision whose forerunner is missing, with the cuts between which a missing one may have been the state.
-- Pruning leaves such gaps too, so one is a fault only if no pruning reached as far as its end.
CREATE FUNCTION snapshots.version_gaps(of_table integer) RETURNS TABLE (key text, since bigint, until bigint)
LANGUAGE sql STABLE AS $fn$
  SELECT step.key, coalesce(commit_before.seq, 0), commit_after.seq
  FROM (
    SELECT revision.key, revision.version, revision.commit_id,
      lag(revision.version, 1, 0) OVER in_order AS last_version,
      lag(revision.commit_id) OVER in_order AS last_commit
    FROM snapshots.revision
    WHERE revision.table_id = of_table AND revision.tick >= 0
    WINDOW in_order AS (PARTITION BY revision.key ORDER BY revision.tick)
  ) step
  JOIN snapshots.commit commit_after ON commit_after.id = step.commit_id
  LEFT JOIN snapshots.commit commit_before ON commit_before.id = step.last_commit
  WHERE step.version > step.last_version + 1
$fn$;

-- The revisions and publications whose transaction has no place in commit order.
CREATE FUNCTION snapshots.unsealed_changes(of_table integer) RETURNS TABLE (commit_id bigint, key text)
LANGUAGE sql STABLE AS $fn$
  SELECT change.commit_id, change.key
  FROM (
    SELECT revision.commit_id, revision.key FROM snapshots.revision WHERE revision.table_id = of_table
    UNION ALL
    SELECT publication.commit_id, publication.key FROM snapshots.publication WHERE publication.table_id = of_table
  ) change
  WHERE NOT EXISTS (SELECT FROM snapshots.commit WHERE commit.id = change.commit_id)
$fn$;

-- The SQL for the keys whose row on live is missing, surplus or not the published revision.
CREATE FUNCTION snapshots.live_differences_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT key
    FROM (
      SELECT live."$key" AS key, ROW({live_values})::text AS row_text
      FROM {live_table} live
    ) copied
    FULL JOIN (
      SELECT revision.key, ROW({logged_values})::text AS row_text
      FROM (SELECT DISTINCT key FROM snapshots.publication WHERE table_id = {table_id}) published,
        snapshots.state({table_id}, published.key, true, @now@) revision
      WHERE revision.present
    ) logged USING (key)
    WHERE copied.row_text IS DISTINCT FROM logged.row_text
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'live_table', format('snapshots_live.%I', content.copy_name),
    'live_values', string_agg(format('live.%I', stored_column.name), ', ' ORDER BY stored_column.ordinal),
    'logged_values',
      string_agg(snapshots.value_sql(content, stored_column, 'revision'), ', ' ORDER BY stored_column.ordinal)))
  FROM snapshots.current_columns(content.id) stored_column
  WHERE stored_column.fits
    AND stored_column.name <> ALL (snapshots.unstaged_columns(content) || snapshots.bookkeeping_columns(content))
$fn$;

-- The SQL that adds the keys whose unstaged values on live are not those of the draft.
CREATE FUNCTION snapshots.unstaged_differences_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN snapshots.unstaged_columns(content) = '{}' THEN '' ELSE snapshots.render($sql$
    UNION
    SELECT live."$key"
    FROM {live_table} live
    JOIN {table} draft ON live."$key" = {key} COLLATE "C"
    WHERE ROW({live_values})::text <> ROW({draft_values})::text
  $sql$, jsonb_build_object(
    'live_table', format('snapshots_live.%I', content.copy_name),
    'table', snapshots.draft_name(content),
    'key', snapshots.key_sql(snapshots.each('draft.%I::text COLLATE "C"', content.key_columns)),
    'live_values', array_to_string(snapshots.each('live.%I', snapshots.unstaged_columns(content)), ', '),
    'draft_values', array_to_string(snapshots.each('draft.%I', snapshots.unstaged_columns(content)), ', '))) END
$fn$;

-- The SQL for the keys of the revisions that no row of the locator describes.
CREATE FUNCTION snapshots.unlocated_revisions_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT revision.key
    FROM snapshots.revision
    WHERE revision.table_id = {table_id}
      AND revision.present
      AND NOT EXISTS (
        SELECT FROM {locator} locator
        WHERE locator."$key" = revision.key
          AND locator."$digest" = md5({located_values}::text)::uuid)
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'locator', snapshots.locator_name(content.id),
    'located_values', snapshots.located_sql(content, 'revision')))
$fn$;

-- Fails unless the caller sees all rows of a table, since a check would take hidden rows for lost ones.
CREATE FUNCTION snapshots.require_whole_table(of_table integer) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT snapshots.sees_all(ARRAY[of_table]) THEN PERFORM snapshots.fail_hidden(of_table, 'The check'); END IF;
END $fn$;

-- The keys of the records of a table that fail one of the checks above. It blocks no writer.
CREATE FUNCTION snapshots.failing_keys(of_table integer, kind text) RETURNS SETOF text
LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  IF kind = 'versions' THEN
    RETURN QUERY
      SELECT gap.key
      FROM snapshots.version_gaps(of_table) gap
      WHERE gap.until > (SELECT pruned_until FROM snapshots.installation);
  ELSIF kind = 'commits' THEN
    RETURN QUERY SELECT change.key FROM snapshots.unsealed_changes(of_table) change;
  ELSIF kind <> 'live' OR content.staged AND NOT snapshots.is_closure(of_table) THEN
    RETURN QUERY EXECUTE format('SELECT failing.key FROM (%s) failing', CASE kind
      WHEN 'log' THEN snapshots.unlogged_rows_sql(content)
      WHEN 'live' THEN snapshots.live_differences_sql(content) || snapshots.unstaged_differences_sql(content)
      WHEN 'locator' THEN snapshots.unlocated_revisions_sql(content) END);
  END IF;
END $fn$;
