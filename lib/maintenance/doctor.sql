-- Each check is one statement, so it sees whole transactions only, and writers cause no false alarm.
--
-- (gaps) Each revision whose forerunner is missing, although no pruning reached that far.

CREATE FUNCTION snapshots.seals_are_on() RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT count(*) = 4 FROM pg_trigger g WHERE g.tgfoid = to_regproc('snapshots.seal') AND g.tgenabled IN ('A', 'O')
$fn$;

-- The SQL for the keys whose row on live is missing, surplus or not the published revision.
CREATE FUNCTION snapshots.live_differences_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('SELECT key FROM (SELECT "$key" AS key, ROW(%s)::text AS content FROM snapshots_live.%I l) copied
    FULL JOIN (SELECT r.key, ROW(%s)::text AS content
      FROM (SELECT DISTINCT p.key FROM snapshots.publication p WHERE p.table_id = %4$s) p,
        snapshots.state(%4$s, p.key, true, @head@) r WHERE r.present) logged USING (key)
    WHERE copied.content IS DISTINCT FROM logged.content',
    string_agg(format('l.%I', c.name), ', ' ORDER BY c.ordinal), t.copy_name,
    string_agg(snapshots.value_sql(t, c), ', ' ORDER BY c.ordinal), t.id)
  FROM snapshots.current_columns(t.id) c WHERE c.fits AND c.name <> ALL (snapshots.unstaged_columns(t))
$fn$;

-- The SQL that adds the keys whose unstaged values on live are not those of the draft.
CREATE FUNCTION snapshots.unstaged_differences_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN snapshots.unstaged_columns(t) = '{}' THEN '' ELSE snapshots.render($sql$
    UNION
    SELECT live."$key"
    FROM {live_table} live
    JOIN {table} draft ON live."$key" = {key} COLLATE "C"
    WHERE ROW({live_values})::text <> ROW({draft_values})::text
  $sql$, jsonb_build_object(
    'live_table', format('snapshots_live.%I', t.copy_name),
    'table', snapshots.draft_name(t),
    'key', snapshots.key_sql(snapshots.each('draft.%I::text COLLATE "C"', t.key_columns)),
    'live_values', array_to_string(snapshots.each('live.%I', snapshots.unstaged_columns(t)), ', '),
    'draft_values', array_to_string(snapshots.each('draft.%I', snapshots.unstaged_columns(t)), ', '))) END
$fn$;

-- The records of a table that fail a check: how many, and the first few.
CREATE FUNCTION snapshots.examine(of_table integer, kind text, OUT count integer, OUT keys text[])
LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE t snapshots.content_table := snapshots.content(of_table);
BEGIN
  IF NOT snapshots.sees_all(ARRAY[of_table]) THEN PERFORM snapshots.fail_hidden(of_table, 'The check'); END IF;
  IF kind = 'versions' THEN
    keys := ARRAY(SELECT DISTINCT hit.key FROM (
  SELECT g.key, coalesce(before.seq, 0) AS since, c.seq AS until FROM (
    SELECT r.key, r.version, r.commit_id, lag(r.version, 1, 0) OVER in_order AS last_version,
      lag(r.commit_id) OVER in_order AS last_commit
    FROM snapshots.revision r WHERE r.table_id = of_table WINDOW in_order AS (PARTITION BY r.key ORDER BY r.tick)
  ) g JOIN snapshots.commit c ON c.id = g.commit_id LEFT JOIN snapshots.commit before ON before.id = g.last_commit
  WHERE g.version > g.last_version + 1 AND c.seq > (SELECT i.pruned_until FROM snapshots.installation i)) hit ORDER BY 1);
  ELSIF kind = 'commits' THEN keys := ARRAY(SELECT DISTINCT hit.key FROM (
  SELECT x.commit_id, x.key FROM (
    SELECT r.commit_id, r.key FROM snapshots.revision r WHERE r.table_id = of_table
    UNION ALL
    SELECT p.commit_id, p.key FROM snapshots.publication p WHERE p.table_id = of_table
  ) x WHERE NOT EXISTS (SELECT FROM snapshots.commit c WHERE c.id = x.commit_id)) hit ORDER BY 1);
  ELSE
    EXECUTE format('SELECT ARRAY(SELECT DISTINCT hit.key FROM (%s) hit ORDER BY 1)', CASE kind
      WHEN 'log' THEN snapshots.unlogged_rows_sql(t)
      WHEN 'live' THEN snapshots.live_differences_sql(t) || snapshots.unstaged_differences_sql(t)
      WHEN 'locator' THEN format('SELECT r.key FROM snapshots.revision r WHERE r.table_id = %s AND r.present AND NOT EXISTS (
        SELECT FROM %s l WHERE l."$key" = r.key AND l."$digest" = md5(%s::text)::uuid)',
        t.id, snapshots.locator_name(t.id), snapshots.located_sql(t))
    END) INTO keys;
  END IF;
  count := cardinality(keys);
  keys := keys[1:5];
END $fn$;

-- Lost revisions cannot be made again. The points that may have shown them become pruned points.
CREATE FUNCTION snapshots.write_off(of_table integer, pruned_before bigint) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.installation i SET pruned_until = greatest(i.pruned_until, gap.until), pruned_draft = i.pruned_draft + gap.cuts,
    pruned_live = i.pruned_live + CASE WHEN NOT snapshots.is_staged(of_table) THEN gap.cuts ELSE (
      SELECT coalesce(range_agg(snapshots.cuts(p.seq, coalesce(p.until, nextval('snapshots.clock')))), '{}') FROM (
        SELECT p.key, p.revision, c.seq, lead(c.seq) OVER (PARTITION BY p.key ORDER BY p.tick) AS until
        FROM snapshots.publication p JOIN snapshots.commit c ON c.id = p.commit_id WHERE p.table_id = of_table) p
      WHERE p.revision IS NOT NULL AND NOT EXISTS (SELECT FROM snapshots.revision_at(of_table, p.key, p.revision))) END
  FROM (SELECT range_agg(snapshots.cuts(g.since, g.until)) AS cuts, max(g.until) AS until
    FROM (
  SELECT g.key, coalesce(before.seq, 0) AS since, c.seq AS until FROM (
    SELECT r.key, r.version, r.commit_id, lag(r.version, 1, 0) OVER in_order AS last_version,
      lag(r.commit_id) OVER in_order AS last_commit
    FROM snapshots.revision r WHERE r.table_id = of_table WINDOW in_order AS (PARTITION BY r.key ORDER BY r.tick)
  ) g JOIN snapshots.commit c ON c.id = g.commit_id LEFT JOIN snapshots.commit before ON before.id = g.last_commit
  WHERE g.version > g.last_version + 1 AND c.seq > pruned_before) g) gap
  WHERE gap.until IS NOT NULL
$fn$;

-- Tables with a warning are rebuilt too: what kept an index from live may have been put right.
CREATE FUNCTION snapshots.repair(rebuilt integer[], unsealed integer[], with_gaps integer[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE of_table integer; pruned_before bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
  FOREACH of_table IN ARRAY unsealed LOOP
    INSERT INTO snapshots.commit
    SELECT lost.commit_id, nextval('snapshots.clock'), clock_timestamp()
    FROM (SELECT DISTINCT hit.commit_id FROM (
  SELECT x.commit_id, x.key FROM (
    SELECT r.commit_id, r.key FROM snapshots.revision r WHERE r.table_id = of_table
    UNION ALL
    SELECT p.commit_id, p.key FROM snapshots.publication p WHERE p.table_id = of_table
  ) x WHERE NOT EXISTS (SELECT FROM snapshots.commit c WHERE c.id = x.commit_id)) hit ORDER BY 1) lost;
  END LOOP;
  UPDATE snapshots.content_table SET built_from = NULL WHERE active AND (id = ANY (rebuilt) OR warnings <> '{}');
  PERFORM snapshots.refresh();
  SELECT i.pruned_until INTO pruned_before FROM snapshots.installation i;
  PERFORM snapshots.write_off(id, pruned_before) FROM unnest(with_gaps) id;
END $fn$;
