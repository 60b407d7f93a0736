-- Embargoes: a call does not publish what waits for a schedule. The schedules above a plan's changes are planned as if
-- they ran now, and the plans are compared. So the work grows with what the call touches.

-- A change that a schedule is to make later. `columns` is empty if it creates or removes its record or link.
CREATE TYPE snapshots.early_change AS (
  schedule_id bigint,
  run_at timestamptz,
  table_id integer,
  key text COLLATE "C",
  columns text[]
);

-- A record's states on live, at a tick, and in the draft since it was published: one for each set of owners they name.
CREATE FUNCTION snapshots.recent_states(of_table integer, of_key text, at_tick bigint) RETURNS SETOF jsonb
LANGUAGE plpgsql STABLE ROWS 1 AS $fn$
DECLARE
  live_tick bigint := (SELECT latest.revision FROM snapshots.last_publication(of_table, of_key) latest);
  first_tick bigint := coalesce(snapshots.stem_tick(of_table, of_key, live_tick), 0);
  names text[] := ARRAY(
    SELECT unnest(owned_columns || ARRAY(SELECT jsonb_object_keys(owned_match)))
    FROM snapshots.ownership
    WHERE owned_table = of_table);
BEGIN
  IF names = '{}' THEN RETURN; END IF;
  RETURN QUERY
    SELECT DISTINCT ON (ARRAY(SELECT recent.data -> name FROM unnest(names) name)) recent.data
    FROM (
      SELECT drafted.data
      FROM snapshots.revision drafted
      WHERE (drafted.table_id, drafted.key) = (of_table, of_key) AND drafted.tick >= first_tick
      UNION ALL
      SELECT other.data
      FROM unnest(ARRAY[live_tick, at_tick]) given(tick), snapshots.revision_at(of_table, of_key, given.tick) other
    ) recent;
END $fn$;

-- The changed records, and all that may have them in a scheduled state. A pinned state may hold a record that has
-- moved since, so former owners count too.
CREATE FUNCTION snapshots.recent_owners(changes snapshots.node[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    WITH RECURSIVE above(table_id, key, tick) AS (
      SELECT change.table_id, change.key, change.tick FROM unnest(changes) change
      UNION
      SELECT owner.table_id, owner.key COLLATE "C", NULL::bigint
      FROM above,
        snapshots.recent_states(above.table_id, above.key, above.tick) recent(data),
        snapshots.maybe_owners(above.table_id, recent.data) owner
    )
    SELECT DISTINCT (table_id, key, NULL)::snapshots.node FROM above);
END $fn$;

-- The choices for these records that publishes are to make later. An overdue schedule holds nothing back.
CREATE FUNCTION snapshots.scheduled_choices(records snapshots.node[])
RETURNS TABLE (schedule_id bigint, run_at timestamptz, choice snapshots.chosen) LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN QUERY
    SELECT later.id, later.at, ROW(kept.*)::snapshots.chosen
    FROM (
      SELECT due.id, due.at, due.batch_id, array_agg(node) AS nodes
      FROM unnest(records) node, snapshots.schedules_of(node.table_id, node.key) due
      WHERE due.at > statement_timestamp() AND (due.action = 'publish' OR due.batch_id IS NOT NULL)
      GROUP BY due.id, due.at, due.batch_id
    ) later,
      unnest(coalesce(
        nullif(snapshots.choices_of(coalesce(later.batch_id, later.id)), '{}'),
        ARRAY[snapshots.plain_choice('publish', (later.nodes[1]).table_id, (later.nodes[1]).key)])) kept
    WHERE ((kept.table_id, kept.key) IN (SELECT table_id, key FROM unnest(later.nodes))) IS TRUE;
END $fn$;

-- What a scheduled choice would change now. One that could not run now still holds back the records that it is for.
CREATE FUNCTION snapshots.scheduled_changes(choice snapshots.chosen) RETURNS snapshots.node[] LANGUAGE plpgsql AS $fn$
DECLARE
  laying snapshots.laying := snapshots.over_live(@no_limits@);
BEGIN
  RETURN (snapshots.plan_choices(ARRAY[choice], laying.limits)).changes;
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  RETURN snapshots.lay(ARRAY[choice], snapshots.compare_choices(ARRAY[choice], laying), laying);
END $fn$;

-- Null unless a change does some of what a scheduled one is to do. Both create or remove the record, or both change a
-- column, and ours has the scheduled value or a later one of the draft's, which is taken to build on it.
-- It is not STABLE, because it must see a revision that its caller's statement has just mixed.
CREATE FUNCTION snapshots.early_columns(
  ours snapshots.node, scheduled_tick bigint, choice snapshots.chosen, renumbered jsonb
) RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  on_live jsonb := (SELECT data FROM snapshots.state(ours.table_id, ours.key, true, @now@) WHERE alive);
BEGIN
  IF (ours.tick IS NULL) <> (scheduled_tick IS NULL) THEN RETURN NULL; END IF;
  IF ours.tick IS NULL OR on_live IS NULL THEN RETURN '{}'::text[]; END IF;

  RETURN nullif(snapshots.written_columns(ours.table_id, ARRAY(
    SELECT name
    FROM snapshots.revision_at(ours.table_id, ours.key, ours.tick) wanted,
      snapshots.revision_at(ours.table_id, ours.key, scheduled_tick) scheduled,
      unnest(snapshots.changed_columns(ours.table_id, on_live, wanted.data)) name
    WHERE name = ANY (snapshots.changed_columns(ours.table_id, on_live, scheduled.data))
      AND NOT renumbered ? name
      AND (name <> ALL (snapshots.changed_columns(ours.table_id, wanted.data, scheduled.data))
        OR EXISTS (
          SELECT FROM snapshots.state(ours.table_id, ours.key, choice.live, choice.cut) source
          WHERE snapshots.draft_had(wanted, name, snapshots.stem_tick(ours.table_id, ours.key, source.tick), @now@)))
  )), '{}');
END $fn$;

-- What a plan does of one scheduled choice, each record with its early columns. `ours` has the plan's ticks by
-- "<table> <key>". A position counts only if both change the order of its list.
CREATE FUNCTION snapshots.early_for(choice snapshots.chosen, ours jsonb, our_renumbered jsonb)
RETURNS SETOF snapshots.record_columns LANGUAGE plpgsql AS $fn$
DECLARE
  scheduled snapshots.node[] := snapshots.scheduled_changes(choice);
  their_renumbered jsonb := snapshots.renumbered_columns(scheduled);
BEGIN
  RETURN QUERY
    SELECT theirs.table_id, theirs.key, names
    FROM unnest(scheduled) theirs,
      concat(theirs.table_id, ' ', theirs.key) place,
      snapshots.early_columns((theirs.table_id, theirs.key, (ours ->> place)::bigint), theirs.tick, choice,
        coalesce(our_renumbered -> place, '[]') || coalesce(their_renumbered -> place, '[]')) names
    WHERE ours ? place AND names IS NOT NULL;
END $fn$;

-- Whether a request can be early. Taking a publish back never is. Undoing an unpublish or an undo publishes again.
CREATE FUNCTION snapshots.heeds_embargoes(request jsonb) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT request ? 'undo' THEN RETURN request ->> 'via' IN ('publish', 'batch', 'release'); END IF;

  RETURN EXISTS (
    SELECT FROM snapshots.snapshot undone
    WHERE undone.id = (request ->> 'undo')::bigint
      AND (undone.restored ->> 'action' = 'undo' OR EXISTS (
        SELECT FROM snapshots.publication made
        WHERE made.tick = undone.publication AND made.tick > 0 AND made.request = 'unpublish')));
END $fn$;

-- The changes of a plan that are early, those of the first schedule first.
CREATE FUNCTION snapshots.early_changes(plan snapshots.live_plan, request jsonb) RETURNS snapshots.early_change[]
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  nothing_early snapshots.early_change[] := '{}'::snapshots.early_change[];
  owners snapshots.node[];
  taken_off snapshots.node[];
  ours jsonb;
  our_renumbered jsonb;
BEGIN
  IF plan.changes = '{}' OR NOT snapshots.heeds_embargoes(request) THEN RETURN nothing_early; END IF;
  PERFORM FROM snapshots.schedule WHERE state = 'pending' AND run_at > statement_timestamp() ORDER BY run_at LIMIT 1;
  IF NOT FOUND THEN RETURN nothing_early; END IF;
  owners := snapshots.recent_owners(plan.changes);
  IF NOT EXISTS (SELECT FROM unnest(owners) owner, snapshots.schedules_of(owner.table_id, owner.key)) THEN
    RETURN nothing_early;
  END IF;

  -- An unpublish waits only for the schedules of its own batch.
  taken_off := ARRAY(
    SELECT node
    FROM unnest(plan.choices) choice,
      unnest(snapshots.graph(choice.table_id, choice.key, true, @now@, @no_limits@)) node
    WHERE choice.action = 'unpublish'
      AND NOT EXISTS (
        SELECT FROM snapshots.schedule
        WHERE batch_id = (request ->> 'batch')::bigint AND state = 'pending' AND run_at > statement_timestamp()));
  ours := (
    SELECT jsonb_object_agg(change.table_id || ' ' || change.key, change.tick)
    FROM unnest(plan.changes) change
    WHERE change.tick IS NOT NULL
      OR ((change.table_id, change.key) IN (SELECT table_id, key FROM unnest(taken_off))) IS NOT TRUE);
  our_renumbered := snapshots.renumbered_columns(plan.changes);

  RETURN ARRAY(
    SELECT DISTINCT ON (later.run_at, later.schedule_id, early.table_id, early.key)
      (later.schedule_id, later.run_at, early.table_id, early.key, early.columns)::snapshots.early_change
    FROM snapshots.scheduled_choices(owners) later, snapshots.early_for(later.choice, ours, our_renumbered) early
    ORDER BY later.run_at, later.schedule_id, early.table_id, early.key);
END $fn$;

-- Whether the caller may see a schedule's record, or all the members of its batch.
CREATE FUNCTION snapshots.may_see_schedule(due snapshots.schedule) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN due.key IS NOT NULL THEN snapshots.may_see_record(due.table_id, due.key)
    ELSE snapshots.may_see_choices(due.batch_id) END
$fn$;

-- The first early changes that the caller may see, as conflicts: { subject, member, columns, schedule }. A link is told
-- as its target.
CREATE FUNCTION snapshots.describe_early(changes snapshots.early_change[], max_items integer) RETURNS jsonb[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT jsonb_build_object('subject', subject, 'member', NULL, 'columns', array_remove(array_agg(name), NULL))
      || CASE WHEN (SELECT snapshots.may_see_schedule(due) FROM snapshots.schedule due WHERE id = change.schedule_id)
        THEN jsonb_build_object('schedule', change.schedule_id::text) ELSE '{"schedule": null}' END
    FROM unnest(changes) WITH ORDINALITY change
    CROSS JOIN snapshots.shown_subject(change.table_id, change.key, NULL) subject
    LEFT JOIN unnest(change.columns) name ON name <> ALL (coalesce(snapshots.hidden_columns(change.table_id), '{}'))
    WHERE NOT subject ? 'hidden'
    GROUP BY change.schedule_id, subject
    ORDER BY min(change.ordinality)
    LIMIT max_items);
END $fn$;

-- Fails with CONFLICT, for early changes of one schedule.
CREATE FUNCTION snapshots.fail_early(changes snapshots.early_change[], is_undo boolean) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  due snapshots.schedule := (SELECT schedule FROM snapshots.schedule WHERE id = (changes[1]).schedule_id);
  is_visible boolean := snapshots.may_see_schedule(due);
  subjects jsonb[];
  names text[];
BEGIN
  SELECT coalesce(array_agg(conflict -> 'subject'), '{}'), array_agg(concat_ws(' ',
    conflict #>> '{subject,type}',
    conflict #>> '{subject,key}',
    '(' || nullif(array_to_string(snapshots.texts(conflict -> 'columns'), ', '), '') || ')'))
  INTO subjects, names
  FROM unnest(snapshots.describe_early(changes, 100)) conflict;

  PERFORM snapshots.fail('CONFLICT',
    format('Changes to %s wait for %s. %s',
      CASE WHEN names IS NULL THEN 'a hidden record' ELSE snapshots.first_few(names, ', ') END,
      CASE WHEN NOT is_visible THEN 'a schedule that is hidden from you' ELSE format(
        'schedule %s, which publishes %s at %s', due.id,
        CASE WHEN due.key IS NULL THEN 'batch ' || due.batch_id ELSE snapshots.label(due.table_id, due.key) END,
        to_char(due.run_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')) END,
      CASE WHEN is_undo THEN 'Cancel the schedule to publish them now.'
        ELSE 'Leave them out, cancel the schedule, or pass force: true to publish them now.' END),
    jsonb_build_object('records', subjects, 'schedule', CASE WHEN is_visible THEN due.id::text END));
END $fn$;

-- Fails if a plan has early changes. With force, it returns them as conflicts.
CREATE FUNCTION snapshots.check_embargoes(plan snapshots.live_plan, request jsonb) RETURNS jsonb[]
LANGUAGE plpgsql AS $fn$
DECLARE
  early snapshots.early_change[] := snapshots.early_changes(plan, request);
BEGIN
  IF early = '{}' THEN RETURN '{}'::jsonb[]; END IF;
  -- For an undo, `force` stands for skipConflicts, which does not ask to publish early.
  IF request ? 'undo' OR (request -> 'force' = 'true') IS NOT TRUE THEN
    PERFORM snapshots.fail_early(ARRAY(
      SELECT change FROM unnest(early) change WHERE change.schedule_id = (early[1]).schedule_id), request ? 'undo');
  END IF;
  RETURN snapshots.describe_early(early, (request ->> 'maxItems')::integer);
END $fn$;
