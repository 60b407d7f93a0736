-- Choosing the changes that an undo takes back. rollback/undo-changes.sql does the rest. Only `undo` takes locks.
--
-- `selection` has one of these:
--   snapshot  the id of a snapshot
--   filter    a filter of the log: see log-filter.sql
--   graph     { table, key, from, to }: a record, and two cuts of the draft

-- The snapshot of a change to the draft. It fails for any other id.
CREATE FUNCTION snapshots.snapshot_to_undo(of_snapshot bigint) RETURNS snapshots.snapshot
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  snapshot snapshots.snapshot;
BEGIN
  SELECT * INTO snapshot FROM snapshots.snapshot stored WHERE stored.id = of_snapshot;
  IF NOT FOUND AND EXISTS (SELECT FROM snapshots.pruned_snapshot WHERE id = of_snapshot) THEN
    PERFORM snapshots.fail('PRUNED', format('Snapshot %s has been pruned, so it cannot be undone.', of_snapshot));
  ELSIF NOT FOUND OR NOT (snapshots.sees_all() OR snapshots.may_see_snapshot(snapshot)) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('There is no snapshot %s. Check the id.', of_snapshot));
  ELSIF snapshot.publication IS NOT NULL THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format(
      'Snapshot %s changed live, and not the draft. Undo it with PublishingService.undo.', of_snapshot));
  END IF;
  RETURN snapshot;
END $fn$;

-- The changes that a snapshot has recorded as its own work. Those of other authors, which it only lists, are entries of
-- their own on the timeline. Work on many records, such as an import, may take any time before its event, and its
-- author may come only with the event.
CREATE FUNCTION snapshots.changes_of_snapshot(snapshot snapshots.snapshot) RETURNS snapshots.logged_change[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  first_tick bigint := coalesce(
    (snapshot.restored ->> 'since')::bigint, (SELECT min(tick) FROM unnest(snapshot.request_ticks) tick));
  is_unsigned boolean := snapshot.origin_key IS NULL AND snapshot.restored IS NULL AND NOT EXISTS (
    SELECT FROM snapshots.snapshot_item item, snapshots.revision_at(item.table_id, item.key, item.tick) revision
    WHERE item.snapshot_id = snapshot.id
      AND item.covers
      AND snapshots.is_work_of(revision, snapshot.created_at, snapshot));
BEGIN
  RETURN ARRAY(
    SELECT (item.table_id, item.key, own.tick, NULL)::snapshots.logged_change
    FROM snapshots.snapshot_item item, LATERAL (
      SELECT revision.tick
      FROM snapshots.revision
      WHERE (revision.table_id, revision.key) = (item.table_id, item.key)
        AND revision.tick <= item.tick
        AND revision.tick >= coalesce(first_tick, 1 + (
          SELECT coalesce(max(earlier.tick), 0)
          FROM snapshots.snapshot_item earlier
          WHERE (earlier.table_id, earlier.key) = (item.table_id, item.key)
            AND earlier.covers
            AND earlier.tick < item.tick))
        AND CASE
          WHEN snapshot.request_ticks IS NOT NULL THEN revision.tick = ANY (snapshot.request_ticks)
            AND snapshots.snapshot_of(item.table_id, item.key, revision.tick) ->> 'id' = snapshot.id::text
          WHEN snapshot.origin_key IS NOT NULL
            THEN snapshots.is_work_of(revision, snapshots.time_of(item.table_id, revision.commit_id), snapshot)
          WHEN is_unsigned THEN revision.author IS NULL
          ELSE snapshots.is_work_of(revision, snapshot.created_at, snapshot) END
      UNION ALL
      -- A revision that is gone is refused later, as any other pruned change is.
      SELECT item.tick WHERE NOT EXISTS (SELECT FROM snapshots.revision_at(item.table_id, item.key, item.tick))) own
    WHERE item.snapshot_id = snapshot.id
      AND item.covers
      AND NOT snapshots.is_closure(item.table_id));
END $fn$;

-- Fails if pruning has removed a change that a filter may have selected. Who made it, and why, went with it, so only
-- its record and its time can rule it out.
CREATE FUNCTION snapshots.require_whole_log(filter jsonb) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  selected int8range := snapshots.cuts_between((filter ->> 'from')::timestamptz, (filter ->> 'to')::timestamptz);
  tables integer[] := snapshots.log_tables(filter);
  last_loss timestamptz;
BEGIN
  IF NOT (SELECT pruned_draft && selected FROM snapshots.installation) THEN RETURN; END IF;

  SELECT max(snapshots.time_of(loss.table_id, later.commit_id))
  INTO last_loss
  FROM snapshots.loss
  CROSS JOIN unnest(loss.cuts) lost
  CROSS JOIN snapshots.state(loss.table_id, loss.key, false, upper(lost)) later
  LEFT JOIN LATERAL snapshots.revision_before(loss.table_id, loss.key, later.tick) earlier ON true
  WHERE loss.table_id = ANY (tables)
    AND NOT loss.live
    AND lost && selected
    -- A single revision was written where its stretch begins. For the baseline, that is before all changes.
    AND (later.version - coalesce(earlier.version, 0) <> 2 OR selected @> lower(lost))
    AND (NOT filter ? 'key' OR (snapshots.log_subject(later)).key = filter ->> 'key');

  IF last_loss IS NOT NULL OR (SELECT untraced_draft && selected FROM snapshots.installation) THEN
    PERFORM snapshots.fail('PRUNED', format(
      'Pruning has removed changes that this filter may select, so it cannot be undone as a whole. Set "from" to %s, '
      'or undo a snapshot.', coalesce(
        to_char((last_loss + '1 millisecond') AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z or later"'),
        'a time after what was pruned')));
  END IF;
END $fn$;

-- The seqs of the commits between two times, each of which may be null.
CREATE FUNCTION snapshots.cuts_between(first_time timestamptz, last_time timestamptz) RETURNS int8range
LANGUAGE sql AS $fn$
  SELECT int8range(least(first_cut, last_cut), last_cut, '(]')
  FROM coalesce(snapshots.cut_before(first_time), 0) first_cut,
    coalesce(snapshots.cut_before(coalesce(last_time + '1 microsecond', 'infinity')), 0) last_cut
$fn$;

-- The changes that a filter of the log selects. The log cannot tell whether a change is to a property if the state
-- before it is pruned. So this takes all changes of the property's tables, each limited to its columns.
CREATE FUNCTION snapshots.changes_of_filter(filter jsonb) RETURNS snapshots.logged_change[]
LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $fn$
DECLARE
  source text := snapshots.log_source_sql(filter);
  bounds record := snapshots.log_bounds(filter);
  changes snapshots.logged_change[];
BEGIN
  IF source IS NULL THEN RETURN '{}'::snapshots.logged_change[]; END IF;

  EXECUTE snapshots.render($sql$
    SELECT ARRAY(
      SELECT (logged.table_id, logged.key, logged.tick, property.columns)::snapshots.logged_change
      FROM (SELECT * FROM ({source}) source OFFSET 0) logged
      LEFT JOIN LATERAL (SELECT * FROM snapshots.commit WHERE commit.id = logged.commit_id LIMIT 1) sealed ON true
      LEFT JOIN LATERAL (
        SELECT snapshots.texts(listed) AS columns
        FROM jsonb_extract_path($1, 'properties', 'columns', logged.table_id::text) listed
        WHERE listed IS NOT NULL) property ON true
      WHERE {condition})
  $sql$, jsonb_build_object('source', source, 'condition', snapshots.log_condition_sql(filter - 'properties')))
  INTO changes USING filter, bounds.first_tick, coalesce(bounds.below_seq, @now@), '';

  -- Afterwards, so that it vouches for what was read.
  PERFORM snapshots.require_whole_log(filter);
  RETURN changes;
END $fn$;

-- The changes between two cuts to the records that are in a graph at either of them.
CREATE FUNCTION snapshots.changes_of_graph(root snapshots.node, from_cut bigint, to_cut bigint, limits snapshots.limits)
RETURNS snapshots.logged_change[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  earlier snapshots.node[] := snapshots.graph(root.table_id, root.key, false, from_cut, limits);
  later snapshots.node[] := snapshots.graph(root.table_id, root.key, false, to_cut, limits);
BEGIN
  PERFORM snapshots.require(root.table_id, root.key),
    snapshots.require_intact(root.table_id, root.key, earlier, later, false, from_cut),
    snapshots.require_intact(root.table_id, root.key, later, earlier, false, to_cut);

  RETURN ARRAY(
    SELECT (member.table_id, member.key, own.tick, NULL)::snapshots.logged_change
    FROM (SELECT DISTINCT node.table_id, node.key FROM unnest(earlier || later || root) node) member,
      snapshots.state(member.table_id, member.key, false, to_cut) last,
      LATERAL (
        SELECT revision.tick
        FROM snapshots.revision
        WHERE (revision.table_id, revision.key) = (member.table_id, member.key)
          AND revision.tick <= last.tick
          AND revision.tick > coalesce(
            (SELECT tick FROM snapshots.state(member.table_id, member.key, false, from_cut)), 0)
        OFFSET 0) own
    WHERE NOT snapshots.is_closure(member.table_id));
END $fn$;

-- Undoes what request.selection selects. For the rest of the request, the result and the locks, see undo_changes.
CREATE FUNCTION snapshots.undo(request jsonb, limits snapshots.limits) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  selection jsonb := request -> 'selection';
  pointers snapshots.pointer[] := snapshots.pointers(request -> 'relations');
  snapshot snapshots.snapshot;
  root snapshots.node;
  changes snapshots.logged_change[];
BEGIN
  IF selection ? 'snapshot' THEN
    snapshot := snapshots.snapshot_to_undo((selection ->> 'snapshot')::bigint);
    root := (snapshot.origin_table, snapshot.origin_key, 0);
    changes := snapshots.changes_of_snapshot(snapshot);
  ELSIF selection ? 'filter' THEN
    root := ((selection #>> '{filter,tables,0}')::integer, selection #>> '{filter,key}', 0);
    changes := snapshots.changes_of_filter(selection -> 'filter');
  ELSE
    root := ((selection #>> '{graph,table}')::integer, selection #>> '{graph,key}', 0);
    changes := snapshots.changes_of_graph(root,
      (selection #>> '{graph,from}')::bigint, (selection #>> '{graph,to}')::bigint, limits);
  END IF;

  changes := changes || snapshots.consequences(changes, pointers);
  RETURN snapshots.undo_changes(changes, pointers, root, NULL, request, limits);
END $fn$;

-- Where the application's call enters. The whole of it gives way, as a rollback does.
CREATE FUNCTION snapshots.run_undo(request jsonb, limits snapshots.limits) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.giving_way(format('SELECT snapshots.undo($1, %L)', limits), request)
$fn$;
