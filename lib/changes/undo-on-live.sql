-- The plan that takes back one change to live, and keeps all that has been published since.
-- Requires: plan.sql

-- The snapshot, which must be of a change to live, with the cut just before it. It fails if pruning has taken a state
-- from before or after it.
CREATE FUNCTION snapshots.require_publication(of_snapshot bigint, OUT at_tick bigint, OUT cut_before bigint)
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  own_cut bigint;
BEGIN
  SELECT snapshot.publication, snapshots.sealed_cut(NULL, snapshot.commit_id) INTO at_tick, own_cut
  FROM snapshots.snapshot
  WHERE snapshot.id = of_snapshot;
  IF NOT FOUND THEN
    PERFORM snapshots.fail('PRUNED', format('Snapshot %s has been pruned, so it cannot be undone. Correct the draft '
      'and publish it.', of_snapshot));
  ELSIF at_tick IS NULL THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('Snapshot %s is of no change to live. To undo a change to the '
      'draft, call HistoryService.undo.', of_snapshot));
  END IF;
  cut_before := CASE WHEN own_cut = @now@ THEN at_tick ELSE own_cut - 1 END;

  IF EXISTS (
    SELECT
    FROM unnest(ARRAY[cut_before, own_cut]) cut
    WHERE snapshots.is_untraced(true, cut) OR EXISTS (
      SELECT
      FROM (
        SELECT table_id, key FROM unnest(snapshots.live_changes(at_tick))
        UNION ALL
        SELECT table_id, key FROM snapshots.snapshot_item WHERE snapshot_id = of_snapshot AND action IS NOT NULL
      ) changed
      WHERE (SELECT pruned_live @> cut FROM snapshots.installation)
        AND snapshots.is_lost(changed.table_id, changed.key, true, cut)))
  THEN
    PERFORM snapshots.fail('PRUNED', format('What was live before or after snapshot %s has been pruned, so it cannot '
      'be undone. Correct the draft and publish it.', of_snapshot));
  END IF;
END $fn$;

-- The wish that undoes the change of one record, as far as that is no conflict.
CREATE FUNCTION snapshots.undo_wish(change snapshots.row_change) RETURNS snapshots.settled_wish
LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(change.table_id);
  earlier snapshots.revision;
  on_live snapshots.revision;
  wanted jsonb;
  wanted_tick bigint;
  is_conflict boolean;
  columns text[];
BEGIN
  SELECT * INTO earlier FROM snapshots.revision_at(change.table_id, change.key, change.earlier_tick);
  SELECT * INTO on_live FROM snapshots.state(change.table_id, change.key, true, @now@);
  SELECT * INTO wanted, is_conflict, columns FROM snapshots.apply_change(change.table_id,
    (SELECT later.data FROM snapshots.revision_at(change.table_id, change.key, change.later_tick) later),
    earlier.data, on_live.data);

  IF wanted IS NULL THEN
    wanted_tick := NULL;
  ELSIF on_live.tick IS NOT NULL THEN
    wanted_tick := snapshots.revision_with(wanted, on_live, earlier);
  ELSIF snapshots.stages_deletes(content) OR (SELECT present FROM snapshots.head(change.table_id, change.key)) THEN
    wanted_tick := earlier.tick;
  ELSE
    is_conflict := true;
  END IF;
  RETURN ROW(
    (1, change.table_id, change.key, earlier.tick, wanted_tick, on_live.tick, wanted_tick IS NOT NULL,
      wanted_tick IS DISTINCT FROM on_live.tick)::snapshots.wish,
    CASE WHEN is_conflict THEN 'undo' END,
    columns)::snapshots.settled_wish;
END $fn$;

-- The changes that some wishes make, without those for the given records.
CREATE FUNCTION snapshots.changes_without(wishes snapshots.wish[], skipped snapshots.node[]) RETURNS snapshots.node[]
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT (wish.table_id, wish.key, wish.wanted_tick)::snapshots.node
    FROM unnest(wishes) wish
    WHERE wish.differs
      AND ((wish.table_id, wish.key) IN (SELECT table_id, key FROM unnest(skipped))) IS NOT TRUE)
$fn$;

-- The records that would go, and that later publishes have built on. `is_shared` is for one that another owner has
-- taken up, which simply stays for it. Any other has got a record of its own.
CREATE FUNCTION snapshots.built_on(wishes snapshots.wish[], at_tick bigint)
RETURNS TABLE (node snapshots.node, is_shared boolean) LANGUAGE sql STABLE AS $fn$
  SELECT (wish.table_id, wish.key, wish.base_tick)::snapshots.node, bool_and(relative.is_owner)
  FROM unnest(wishes) wish,
    snapshots.revision_at(wish.table_id, wish.key, wish.base_tick) on_live,
    LATERAL (
      SELECT table_id, key, true
      FROM snapshots.parents(wish.table_id, on_live.data, true, @now@)
      WHERE NOT held_by_owned
      UNION ALL
      SELECT table_id, key, false
      FROM snapshots.children(wish.table_id, on_live.data, true, @now@)
      WHERE held_by_owned
    ) relative(table_id, key, is_owner),
    snapshots.last_publication(relative.table_id, relative.key) latest
  WHERE wish.differs AND wish.wanted_tick IS NULL
    AND latest.tick > at_tick
    AND ((relative.table_id, relative.key) IN (SELECT table_id, key FROM unnest(wishes) WHERE differs)) IS NOT TRUE
  GROUP BY 1
$fn$;

-- The records that would come back, but whose owners are not live any more.
CREATE FUNCTION snapshots.without_owner(changes snapshots.node[], cut_before bigint, limits snapshots.limits)
RETURNS snapshots.node[] LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.unowned_after(
    ARRAY(
      SELECT change
      FROM unnest(changes) change, snapshots.revision_at(change.table_id, change.key, change.tick) earlier
      WHERE NOT EXISTS (SELECT FROM snapshots.state(change.table_id, change.key, true, @now@))
        AND EXISTS (SELECT FROM snapshots.parents(change.table_id, earlier.data, true, cut_before))),
    changes, snapshots.over_live(limits))
$fn$;

-- The owners and owned records that a wish's foreign keys would name again, and that have left live for good since.
-- `columns` are those of the key.
CREATE FUNCTION snapshots.gone_relatives(wishes snapshots.wish[], cut_before bigint)
RETURNS TABLE (wish snapshots.wish, columns text[], relative snapshots.node, is_owner boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT wish, relation.columns, (relative.table_id, relative.key, NULL)::snapshots.node, ownership.held_by_owned
  FROM unnest(wishes) wish
  JOIN snapshots.ownership
    ON wish.table_id = CASE WHEN ownership.held_by_owned THEN ownership.owned_table ELSE ownership.owner_table END
  CROSS JOIN LATERAL (SELECT CASE WHEN ownership.held_by_owned THEN owned_columns ELSE owner_columns END)
    relation(columns)
  CROSS JOIN snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick) wanted
  LEFT JOIN LATERAL snapshots.revision_at(wish.table_id, wish.key, wish.base_tick) on_live ON true
  CROSS JOIN LATERAL (
    SELECT * FROM snapshots.parents(wish.table_id, wanted.data, true, cut_before) WHERE ownership.held_by_owned
    UNION ALL
    SELECT * FROM snapshots.children(wish.table_id, wanted.data, true, cut_before) WHERE NOT ownership.held_by_owned
  ) relative
  WHERE wish.differs AND relative.ownership = ownership.id
    AND (on_live.tick IS NULL
      OR snapshots.changed_columns(wish.table_id, on_live.data, wanted.data) && relation.columns)
    AND NOT EXISTS (SELECT FROM snapshots.state(relative.table_id, relative.key, true, @now@))
    AND ((relative.table_id, relative.key)
      IN (SELECT table_id, key FROM unnest(wishes) WHERE wanted_tick IS NOT NULL)) IS NOT TRUE
$fn$;

-- The owners and owned records that these fields name on live.
CREATE FUNCTION snapshots.named_on_live(parts snapshots.record_columns[]) RETURNS snapshots.node[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT (relative.table_id, relative.key, relative.tick)::snapshots.node
    FROM unnest(parts) part,
      snapshots.state(part.table_id, part.key, true, @now@) on_live,
      LATERAL (
        SELECT * FROM snapshots.parents(part.table_id, on_live.data, true, @now@) WHERE held_by_owned
        UNION ALL
        SELECT * FROM snapshots.children(part.table_id, on_live.data, true, @now@) WHERE NOT held_by_owned
      ) relative
    JOIN snapshots.ownership ON ownership.id = relative.ownership
    WHERE part.columns && CASE WHEN relative.held_by_owned THEN owned_columns ELSE owner_columns END)
$fn$;

-- The wishes, with some fields left as they are on live. Each field that a wish would have changed is a conflict.
CREATE FUNCTION snapshots.leave_fields(INOUT wishes snapshots.wish[], INOUT conflicts snapshots.conflict[],
  parts snapshots.record_columns[])
LANGUAGE plpgsql AS $fn$
DECLARE
  found_part record;
  wish snapshots.wish;
  on_live snapshots.revision;
  wanted snapshots.revision;
  columns text[];
BEGIN
  FOR found_part IN
    SELECT listed.ordinality AS place, array_agg(name) AS names
    FROM unnest(wishes) WITH ORDINALITY listed
    JOIN unnest(parts) part ON (part.table_id, part.key) = (listed.table_id, listed.key)
    CROSS JOIN unnest(part.columns) name
    WHERE listed.wanted_tick <> listed.base_tick
    GROUP BY listed.ordinality
  LOOP
    wish := wishes[found_part.place];
    SELECT * INTO on_live FROM snapshots.revision_at(wish.table_id, wish.key, wish.base_tick);
    SELECT * INTO wanted FROM snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick);
    columns := ARRAY(
      SELECT unnest(snapshots.whole_fields(wish.table_id, found_part.names))
      INTERSECT
      SELECT unnest(snapshots.changed_columns(wish.table_id, on_live.data, wanted.data)));
    CONTINUE WHEN columns = '{}';

    wish.wanted_tick := snapshots.revision_with(
      wanted.data || snapshots.fields_of(wish.table_id, on_live.data, columns), on_live, wanted);
    wish.differs := wish.wanted_tick <> wish.base_tick;
    wishes[found_part.place] := wish;
    conflicts := conflicts || (1, wish.table_id, wish.key, NULL, 'undo', columns)::snapshots.conflict;
  END LOOP;
END $fn$;

-- What an undo's wishes change. A record that they leave unowned goes, unless it was live with no owner before, too.
CREATE FUNCTION snapshots.lay_undo(wishes snapshots.wish[], cut_before bigint, limits snapshots.limits)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  changes snapshots.node[] := snapshots.lay('{}', wishes, snapshots.over_live(limits));
  as_before snapshots.laying := snapshots.over_live(limits);
  standing snapshots.wish[];
BEGIN
  as_before.base_cut := cut_before;
  standing := ARRAY(
    SELECT (1, alone.table_id, alone.key, NULL, NULL, NULL, true, false)::snapshots.wish
    FROM unnest(snapshots.unowned_after(ARRAY(
      SELECT change
      FROM unnest(changes) change
      WHERE change.tick IS NULL
        AND EXISTS (SELECT FROM snapshots.state(change.table_id, change.key, true, cut_before) WHERE alive)
    ), '{}', as_before)) alone);
  IF standing = '{}' THEN RETURN changes; END IF;
  RETURN snapshots.lay('{}', wishes || standing, snapshots.over_live(limits));
END $fn$;

-- The plan that undoes a snapshot's change to live. It leaves out what conflicts, and what that cannot do without.
-- It also leaves out the changes to `obstacles`: those columns of a record, and its coming or going.
CREATE FUNCTION snapshots.plan_live_undo(
  of_snapshot bigint, obstacles snapshots.record_columns[], limits snapshots.limits
) RETURNS snapshots.live_plan LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  undone record := snapshots.require_publication(of_snapshot);
  wishes snapshots.wish[];
  edited snapshots.node[];
  extended snapshots.node[];
  shared snapshots.node[];
  blocked snapshots.node[];
  left_fields snapshots.record_columns[];
  missing snapshots.node[];
  staying snapshots.node[];
  plan snapshots.live_plan;
BEGIN
  -- 1. Each record by itself.
  SELECT coalesce(array_agg(outcome.wish), '{}'),
    array_agg((1, change.table_id, change.key, NULL, outcome.cause, outcome.columns)::snapshots.conflict)
      FILTER (WHERE outcome.cause IS NOT NULL),
    array_agg((change.table_id, change.key, (outcome.wish).base_tick)::snapshots.node)
      FILTER (WHERE outcome.cause IS NOT NULL AND change.earlier_tick IS NULL)
  INTO wishes, plan.conflicts, edited
  FROM unnest(snapshots.live_changes(undone.at_tick)) change, snapshots.undo_wish(change) outcome
  WHERE (snapshots.content(change.table_id)).active AND snapshots.is_staged(change.table_id);

  -- 2. A foreign key cannot go back to a row that is deleted, or to an owner or an owned record that has left.
  SELECT array_agg(((wish).table_id, (wish).key, columns)::snapshots.record_columns),
    array_agg(relative) FILTER (WHERE NOT is_owner AND (wish).base_tick IS NULL)
  INTO left_fields, missing
  FROM snapshots.gone_relatives(wishes, undone.cut_before);
  left_fields := left_fields || obstacles || ARRAY(
    SELECT (wish.table_id, wish.key, (rule.reference).columns)::snapshots.record_columns
    FROM snapshots.wishes_for_deleted(wishes) wish
    JOIN snapshots.action_rules(NULL) rule ON (rule.reference).table_id = wish.table_id);

  -- 3. A record that must stay keeps its new owners, all that those own, and the fields by which others own it.
  SELECT array_agg(node) FILTER (WHERE NOT is_shared), array_agg(node) FILTER (WHERE is_shared)
  INTO extended, shared
  FROM snapshots.built_on(wishes, undone.at_tick);
  extended := extended || ARRAY(
    SELECT (table_id, key, base_tick)::snapshots.node
    FROM unnest(wishes) JOIN unnest(obstacles) obstacle USING (table_id, key)
    WHERE differs AND wanted_tick IS NULL);
  staying := ARRAY(
    SELECT node
    FROM unnest(snapshots.walk_up(edited || extended || snapshots.named_on_live(left_fields),
      true, @now@, limits)) node
    WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(wishes) WHERE source_tick IS NULL)) IS TRUE);
  left_fields := left_fields || ARRAY(
    SELECT (parent.table_id, parent.key, ownership.owner_columns)::snapshots.record_columns
    FROM unnest(staying) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) on_live,
      snapshots.parents(node.table_id, on_live.data, true, @now@) parent
    JOIN snapshots.ownership ON ownership.id = parent.ownership
    WHERE NOT parent.held_by_owned);
  SELECT * INTO wishes, plan.conflicts FROM snapshots.leave_fields(wishes, plan.conflicts, left_fields);
  staying := ARRAY(
    SELECT node
    FROM unnest(snapshots.walk_down(staying || shared, true, @now@, limits)) node
    WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(wishes) WHERE source_tick IS NULL)) IS TRUE);

  -- 4. A record cannot come back to a row that is deleted, or to an owner that has left.
  blocked := ARRAY(
    SELECT (table_id, key, NULL)::snapshots.node FROM snapshots.wishes_for_deleted(wishes)
    UNION
    SELECT (table_id, key, NULL)::snapshots.node
    FROM unnest(wishes) JOIN unnest(obstacles) obstacle USING (table_id, key)
    WHERE differs AND base_tick IS NULL);
  blocked := blocked
    || snapshots.without_owner(snapshots.changes_without(wishes, staying || blocked), undone.cut_before, limits);

  plan.conflicts := plan.conflicts || ARRAY(
    SELECT (1, table_id, key, NULL, 'undo', '{}')::snapshots.conflict FROM unnest(extended || blocked || missing));
  wishes := ARRAY(
    SELECT wish
    FROM unnest(wishes) wish
    WHERE ((wish.table_id, wish.key) IN (SELECT table_id, key FROM unnest(staying || blocked))) IS NOT TRUE);

  plan.changes := snapshots.lay_undo(wishes, undone.cut_before, limits);
  plan.members := ARRAY(
    SELECT (table_id, key, NULL)::snapshots.node FROM snapshots.publication WHERE tick = undone.at_tick AND tick > 0);
  plan.is_whole_point := false;
  plan.source_live := true;
  plan.source_cut := undone.cut_before;
  RETURN snapshots.finish_plan(plan, limits);
END $fn$;

-- What a refusal of check_live blames, given the details of its error. Where that names no columns, it is about a
-- relation.
CREATE FUNCTION snapshots.blamed_on_live(details jsonb) RETURNS snapshots.record_columns[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT (content.id, subject ->> 'key', snapshots.texts(coalesce(details -> 'columns',
      jsonb_path_query_array(content.config, '$.references[*].columns[*]'))))::snapshots.record_columns
    FROM jsonb_path_query(details, '$.records[*]') subject, snapshots.content((subject ->> 'table')::integer) content
    WHERE details ->> 'code' IN ('PUBLISH_BLOCKED', 'UNIQUE_CONFLICT'))
$fn$;

-- The plan of an undo that also skips what live cannot take, such as a unique value that another record has by now.
-- Only the whole plan shows such an obstacle. Each costs another try, so the tries have a bound.
CREATE FUNCTION snapshots.plan_possible_undo(of_snapshot bigint, limits snapshots.limits) RETURNS snapshots.live_plan
LANGUAGE plpgsql AS $fn$
DECLARE
  tries_left integer := 50;
  obstacles snapshots.record_columns[] := '{}'::snapshots.record_columns[];
  blamed snapshots.record_columns[];
  plan snapshots.live_plan;
  details jsonb;
BEGIN
  LOOP
    BEGIN
      plan := snapshots.plan_live_undo(of_snapshot, obstacles, limits);
      PERFORM snapshots.hold_checked_plan(plan);
      EXIT;
    EXCEPTION WHEN SQLSTATE '@error_state@' THEN
      GET STACKED DIAGNOSTICS details = PG_EXCEPTION_DETAIL;
      blamed := snapshots.blamed_on_live(details);
      tries_left := tries_left - 1;
      IF blamed <@ obstacles OR tries_left < 0 THEN RAISE; END IF;
    END;
    obstacles := obstacles || blamed;
  END LOOP;
  RETURN plan;
END $fn$;
