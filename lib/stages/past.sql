-- Points in the past: finding their cut, and reading a table there.

-- A null cut is that of a commit. A commit that is still open is the reader's own, and reads as now.
CREATE FUNCTION snapshots.pin(live boolean, cut bigint, commit_id bigint) RETURNS jsonb LANGUAGE plpgsql AS $fn$
BEGIN
  cut := coalesce(cut, (SELECT c.seq FROM snapshots.commit c
    WHERE c.id = commit_id AND c.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.@schema@_commit', true)), @head@);
  PERFORM snapshots.settle(), snapshots.readable(live, cut);
  RETURN jsonb_build_object('live', live, 'cut', cut::text,
    'wal', CASE WHEN NOT pg_is_in_recovery() THEN pg_current_wal_insert_lsn() END);
END $fn$;

CREATE FUNCTION snapshots.pin_snapshot(snapshot_id bigint) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.fail('PRUNED', format('Snapshot %s has been pruned, if it ever existed. Read a later one. '
    'To keep a snapshot through pruning, pin it.', snapshot_id))
  FROM snapshots.installation i
  WHERE snapshot_id < upper(i.pruned_draft) AND NOT EXISTS (SELECT FROM snapshots.snapshot s WHERE s.id = snapshot_id);
  SELECT snapshots.pin(false, NULL, s.commit_id) FROM snapshots.snapshot s WHERE s.id = snapshot_id
$fn$;

-- Whoever makes a point that pruning must spare takes this lock shared; pruning takes it alone.
CREATE FUNCTION snapshots.lock_pruning(alone boolean) RETURNS void LANGUAGE sql AS $fn$
  SELECT CASE WHEN alone THEN pg_advisory_xact_lock(lock) ELSE pg_advisory_xact_lock_shared(lock) END
  FROM hashtextextended('@schema@ pruning', 0) lock
$fn$;

-- The last cut before a moment, or null. Transactions that commit together may take their seq and their time in
-- different orders, so the last few are compared.
CREATE FUNCTION snapshots.cut_before(ending timestamptz) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT max(c.seq) FROM (
    SELECT seq FROM snapshots.commit WHERE committed_at < ending ORDER BY committed_at DESC LIMIT 200) c
$fn$;

CREATE FUNCTION snapshots.pin_time(moment timestamptz, live boolean) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  -- A JavaScript date stands for a whole millisecond.
  ending timestamptz := moment + interval '1 millisecond';
  cut bigint;
BEGIN
  IF ending > clock_timestamp() + interval '2 seconds' THEN
    PERFORM snapshots.fail('INVALID_POINT', format('%s lies in the future. Give a time that has passed, '
      'or read ''draft'' or ''live''.', to_json(moment)));
  END IF;
  -- The application's clock may run a little ahead, and a point must not change once it has been read.
  PERFORM pg_sleep_until(ending), snapshots.settle();
  cut := snapshots.cut_before(ending);
  IF cut IS NULL THEN
    PERFORM snapshots.fail('INVALID_POINT', format('%s lies before history began, at %s. Give a later time.',
      to_json(moment), (SELECT to_json(min(committed_at)) FROM snapshots.commit)));
  END IF;
  RETURN snapshots.pin(live, cut, NULL);
END $fn$;

-- The two functions that stand in for a table in the past, draft_<id> and live_<id>. Filters on indexed columns
-- reach the locator's indexes; the digest then keeps the one locator row that describes the record at that point.
-- With no position in the WAL they skip the check that the point is readable, which a statement needs only once.
-- They spell out what state() does, because every read parses and plans their text again.
CREATE FUNCTION snapshots.build_past(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE outputs text; list text; live boolean;
BEGIN
  SELECT string_agg(format('%I %s%s', c.name, c.read_type, c.collated), ', ' ORDER BY c.ordinal),
    string_agg(CASE WHEN c.located AND c.fits AND c.labels IS NULL THEN format('l.%I', c.name)
      ELSE snapshots.value_sql(t, c) END, ', ' ORDER BY c.ordinal)
  INTO outputs, list FROM snapshots.current_columns(t.id) c;
  EXECUTE format('DROP TYPE IF EXISTS snapshots_past.%I CASCADE', 'row_' || t.id);
  EXECUTE format('CREATE TYPE snapshots_past.%I AS (%s)', 'row_' || t.id, outputs);
  FOREACH live IN ARRAY '{false,true}'::boolean[] LOOP
    EXECUTE format('CREATE FUNCTION snapshots_past.%I(bigint, pg_lsn) RETURNS SETOF snapshots_past.%I LANGUAGE sql STABLE AS %L',
      CASE WHEN live THEN 'live_' ELSE 'draft_' END || t.id, 'row_' || t.id,
      format('SELECT %s FROM %s l, LATERAL (SELECT r.data, r.present FROM snapshots.revision r WHERE %s LIMIT 1) r
        WHERE CASE WHEN r.present THEN md5(%s::text)::uuid = l."$digest" END
          AND ($2 IS NULL OR (SELECT snapshots.readable(%L, $1, $2)))',
        list, snapshots.locator_name(t.id), format(CASE WHEN live AND t.staged
          THEN 'r.table_id = %1$s AND r.key = l."$key" AND r.tick = (SELECT p.revision FROM snapshots.publication p WHERE p.table_id = %1$s AND p.key = l."$key" AND p.tick <= $1
  AND (SELECT c.seq FROM snapshots.commit c WHERE c.id = p.commit_id) <= $1 ORDER BY p.tick DESC LIMIT 1)'
          ELSE 'r.table_id = %1$s AND r.key = l."$key" AND r.tick <= $1
  AND (SELECT c.seq FROM snapshots.commit c WHERE c.id = r.commit_id) <= $1 ORDER BY r.tick DESC' END, t.id), snapshots.located_sql(t), live));
  END LOOP;
  EXECUTE format('CREATE FUNCTION snapshots_past.%I(jsonb) RETURNS SETOF snapshots_past.%I LANGUAGE sql STABLE AS %L',
    'typed_' || t.id, 'row_' || t.id, format('SELECT %s FROM (SELECT $1 AS data) r', snapshots.row_sql(t)));
END $fn$;
