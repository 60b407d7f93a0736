-- The step of a plan that keeps each list on live in an order that somebody chose. It gives records other positions,
-- and changes no other field. It may store rows that mix two states: see revisions/live-only.sql.
-- Requires: list-order.sql
-- Requires: plan.sql

-- A list that a plan changes, with the choice whose source it follows, and the index of that.
CREATE TYPE snapshots.unsettled_list AS (
  id snapshots.list_id,
  entries snapshots.list_entry[],
  has_leavers boolean,
  choice snapshots.chosen,
  place integer
);

-- A list's entry, with the source of that choice.
CREATE TYPE snapshots.placed_entry AS (entry snapshots.list_entry, live boolean, cut bigint);

-- The index of the latest publish that has each ordered record in its graph, by "<table> <key>". JSON's null if all
-- choices are alike, so that any stands for the rest.
CREATE FUNCTION snapshots.choosers(choices snapshots.chosen[], limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF (SELECT count(DISTINCT (action, live, cut, locale, chosen_at)) FROM unnest(choices)) < 2 THEN
    RETURN 'null'::jsonb;
  END IF;
  RETURN (
    SELECT coalesce(jsonb_object_agg(node.table_id || ' ' || node.key, choice.ordinality ORDER BY choice.cut), '{}')
    FROM unnest(choices) WITH ORDINALITY choice,
      unnest((choice.table_id, choice.key, NULL)::snapshots.node || CASE WHEN choice.columns IS NULL
        THEN snapshots.graph(choice.table_id, choice.key, choice.live, choice.cut, limits) END) node
    WHERE choice.action = 'publish' AND snapshots.is_ordered(node.table_id));
END $fn$;

-- The index of the choice whose source a list follows: the latest that changes it.
CREATE FUNCTION snapshots.chooser_of(
  choices snapshots.chosen[], choosers jsonb, entries snapshots.list_entry[], leavers snapshots.node[]
) RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN choosers = 'null' THEN 1 ELSE (
    SELECT place
    FROM (
      SELECT table_id, key FROM unnest(entries) WHERE positions -> 'was' IS DISTINCT FROM positions -> 'planned'
      UNION ALL
      SELECT table_id, key FROM unnest(leavers)
    ) changed, CAST(choosers -> (changed.table_id || ' ' || changed.key) AS integer) place
    WHERE place IS NOT NULL
    ORDER BY (choices[place]).cut DESC
    LIMIT 1) END
$fn$;

-- Whether a change is of nothing but a record's position.
CREATE FUNCTION snapshots.is_only_moved(orders jsonb, change snapshots.node, laying snapshots.laying) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(bool_and(
    snapshots.written_columns(change.table_id, snapshots.changed_columns(change.table_id, below.data, planned.data))
      <@ ARRAY(SELECT value ->> 'column' FROM jsonb_each(orders) WHERE (value -> 'table')::integer = change.table_id)
  ), false)
  FROM snapshots.state(change.table_id, change.key, laying.base_live, laying.base_cut) below,
    snapshots.revision_at(change.table_id, change.key, change.tick) planned
  WHERE below.alive
$fn$;

-- Whether a move is all that a plan does to a record and to what it owns. Then nothing else could be meant.
CREATE FUNCTION snapshots.is_all_about_moving(
  orders jsonb, entry snapshots.list_entry, plan snapshots.live_plan, choice snapshots.chosen, laying snapshots.laying
) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  graph snapshots.node[] := snapshots.graph(entry.table_id, entry.key, choice.live, choice.cut, laying.limits)
    || snapshots.graph(entry.table_id, entry.key, laying.base_live, laying.base_cut, laying.limits);
BEGIN
  RETURN NOT EXISTS (
    SELECT FROM unnest(plan.changes) change
    WHERE CASE WHEN ((change.table_id, change.key) IN (SELECT table_id, key FROM unnest(graph))) IS TRUE
      THEN NOT snapshots.is_only_moved(orders, change, laying) END);
END $fn$;

-- What a plan means to do with a list. Its order is asked for by a publish of its owner, of a position by name, or of
-- a record that has only moved.
CREATE FUNCTION snapshots.intent_for(
  orders jsonb, unsettled snapshots.unsettled_list, plan snapshots.live_plan, laying snapshots.laying
) RETURNS snapshots.list_intent LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  list snapshots.list_id := unsettled.id;
  entries snapshots.list_entry[] := unsettled.entries;
  choice snapshots.chosen := unsettled.choice;
  intent snapshots.list_intent;
  mover snapshots.list_entry;
BEGIN
  intent.is_current := NOT EXISTS (SELECT FROM unnest(entries) WHERE positions -> 'was' <> positions -> 'earlier');
  intent.has_leavers := unsettled.has_leavers;
  intent.locale := choice.locale;
  intent.held := ARRAY(
    SELECT ((entry.table_id, entry.key) IN (
        SELECT held.table_id, held.key FROM unnest(plan.choices) one, unnest(one.held) held)) IS TRUE
      OR ((entry.table_id, entry.key, entry.column_name) IN (
        SELECT held.table_id, held.key, unnest(held.columns)
        FROM unnest(plan.choices) one, unnest(one.held_fields) held)) IS TRUE
    FROM unnest(entries) entry);

  intent.is_asked_for := list.property <> '' AND (list.table_id, list.key, NULL)::snapshots.node = ANY (plan.members)
    OR EXISTS (
      SELECT table_id, key, column_name FROM unnest(entries)
      INTERSECT
      SELECT table_id, key, unnest(columns) FROM unnest(plan.choices));
  FOR mover IN SELECT * FROM unnest(entries) WHERE positions -> 'was' <> positions -> 'planned' LOOP
    EXIT WHEN intent.is_asked_for;
    intent.is_asked_for := snapshots.is_all_about_moving(orders, mover, plan, choice, laying);
  END LOOP;
  RETURN intent;
END $fn$;

-- The conflicts without those over the positions of a list, and with those of their other columns.
CREATE FUNCTION snapshots.without_positions(conflicts snapshots.conflict[], entries snapshots.list_entry[])
RETURNS snapshots.conflict[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT (one.place, one.table_id, one.key, one.other_place, one.cause, other_columns)::snapshots.conflict
    FROM unnest(conflicts) one, LATERAL (
      SELECT ARRAY(
        SELECT name
        FROM unnest(one.columns) name
        WHERE ((one.table_id, one.key, name) IN (SELECT table_id, key, column_name FROM unnest(entries))) IS NOT TRUE)
    ) rest(other_columns)
    WHERE one.columns = '{}' OR other_columns <> '{}')
$fn$;

-- A conflict over the position of each record that a plan moves in a list.
CREATE FUNCTION snapshots.conflicts_of_movers(list snapshots.slotted_list, place integer, cause text)
RETURNS snapshots.conflict[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT (place, entry.table_id, entry.key, NULL, cause, ARRAY[entry.column_name])::snapshots.conflict
    FROM unnest(list.entries) entry
    WHERE entry.positions -> 'was' <> entry.positions -> 'planned')
$fn$;

-- The places of a list after a plan, or null if it has no room, and the conflicts that remain.
-- `place` is the index of the list's choice.
CREATE FUNCTION snapshots.places_after(
  list snapshots.slotted_list, intent snapshots.list_intent, choice snapshots.chosen, place integer,
  INOUT conflicts snapshots.conflict[], OUT places integer[]
) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  other_conflicts snapshots.conflict[] := snapshots.without_positions(conflicts, list.entries);
  is_contested boolean := other_conflicts <> conflicts;
  reorderer text;
BEGIN
  -- An undo, writeLive and a hotfix put their records somewhere. An undo that skips some positions must skip all.
  IF choice.action = 'put' OR choice.fixed_values IS NOT NULL THEN
    IF is_contested IS NOT TRUE THEN
      places := snapshots.put_places(list);
      -- Only an undo has live as its source. After a later move of others, it may give an order that nobody chose.
      IF NOT (choice.action = 'put' AND choice.live AND snapshots.is_third_order(list, places)) THEN RETURN; END IF;
      conflicts := conflicts || snapshots.conflicts_of_movers(list, 1, 'undo');
    END IF;
    places := snapshots.seated(list, (snapshots.staying_seats(list)).seats);
    RETURN;
  END IF;

  -- Live has other positions than when the choice was made.
  IF choice.chosen_at IS NOT NULL AND (is_contested
    OR EXISTS (SELECT FROM unnest(list.places) WHERE was <> earlier AND planned <> chosen))
  THEN
    reorderer := snapshots.who_reordered(list);
  END IF;

  IF reorderer = 'kept' OR reorderer = 'both' AND NOT EXISTS (SELECT FROM unnest(list.places) WHERE was <> planned) THEN
    places := snapshots.seated(list, (snapshots.staying_seats(list)).seats);
  ELSE
    places := snapshots.seated(list, snapshots.published_seats(list, intent));
  END IF;

  IF reorderer IN ('kept', 'chosen') THEN
    conflicts := other_conflicts;
  ELSIF reorderer = 'both' AND NOT is_contested THEN
    conflicts := conflicts || snapshots.conflicts_of_movers(list, place, 'newer');
  END IF;
END $fn$;

-- The plan in which records have the positions of their entries. The rest of each row is as planned.
CREATE FUNCTION snapshots.repositioned(
  plan snapshots.live_plan, moved snapshots.placed_entry[], laying snapshots.laying
) RETURNS snapshots.live_plan LANGUAGE plpgsql AS $fn$
DECLARE
  placed snapshots.row_change[];
BEGIN
  placed := ARRAY(
    SELECT (own.table_id, own.key, below.tick, snapshots.revision_with(
      coalesce(planned.data, below.data) || own.fields,
      CASE WHEN below.alive THEN below ELSE planned END,
      CASE WHEN planned.alive THEN planned WHEN source.alive THEN source ELSE below END))::snapshots.row_change
    FROM (
      SELECT table_id, key, max(tick) AS tick, bool_or(live) AS live, max(cut) AS cut,
        jsonb_object_agg(name, value) FILTER (WHERE name IS NOT NULL) AS fields
      FROM (
        SELECT (entry).table_id, (entry).key, NULL, live, cut, (entry).column_name, (entry).positions -> 'planned'
        FROM unnest(moved)
        UNION ALL
        SELECT table_id, key, tick, NULL, NULL, NULL, NULL FROM unnest(plan.changes)
      ) one(table_id, key, tick, live, cut, name, value)
      GROUP BY table_id, key
      HAVING count(name) > 0
    ) own
    LEFT JOIN LATERAL snapshots.state(own.table_id, own.key, laying.base_live, laying.base_cut) below ON below.alive
    LEFT JOIN LATERAL snapshots.revision_at(own.table_id, own.key, own.tick) planned ON true
    LEFT JOIN LATERAL snapshots.state(own.table_id, own.key, own.live, own.cut) source ON true);

  plan.changes := ARRAY(
    SELECT change
    FROM unnest(plan.changes) change
    WHERE ((change.table_id, change.key) IN (SELECT table_id, key FROM unnest(placed))) IS NOT TRUE
    UNION ALL
    SELECT (table_id, key, later_tick)::snapshots.node
    FROM unnest(placed)
    WHERE later_tick IS DISTINCT FROM earlier_tick);
  plan.members := plan.members || ARRAY(SELECT (table_id, key, NULL)::snapshots.node FROM unnest(placed));
  plan.next_etags := NULL;
  RETURN plan;
END $fn$;

-- Whether a plan of whole drafts has the owner of each list that it changes, and all that live has in those lists.
-- This is the usual publish, and the test spares it the work on lists.
CREATE FUNCTION snapshots.has_whole_lists(orders jsonb, plan snapshots.live_plan) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN NOT EXISTS (SELECT FROM unnest(plan.changes) WHERE orders ? ('table ' || table_id)) AND NOT EXISTS (
    SELECT
    FROM (
      SELECT DISTINCT owner.table_id, owner.key
      FROM unnest(plan.changes) change,
        LATERAL (
          SELECT data FROM snapshots.revision_at(change.table_id, change.key, change.tick)
          UNION ALL
          SELECT data FROM snapshots.state(change.table_id, change.key, true, @now@)) side,
        snapshots.maybe_owners(change.table_id, side.data) owner
      WHERE snapshots.is_ordered(change.table_id)
        AND orders ? owner.ownership::text
    ) owner
    WHERE CASE WHEN ((owner.table_id, owner.key) IN (SELECT table_id, key FROM unnest(plan.members))) IS NOT TRUE
      THEN true
      ELSE EXISTS (
        SELECT
        FROM snapshots.head(owner.table_id, owner.key) head, snapshots.maybe_owned(head.table_id, head.data) owned
        WHERE CASE WHEN ((owned.table_id, owned.key) IN (SELECT table_id, key FROM unnest(plan.members))) IS NOT TRUE
          THEN (SELECT data @> owned.must FROM snapshots.state(owned.table_id, owned.key, true, @now@)) END) END);
END $fn$;

-- The lists that a plan may put out of order, in the parts that are numbered together.
CREATE FUNCTION snapshots.unsettled_lists(orders jsonb, plan snapshots.live_plan, laying snapshots.laying)
RETURNS SETOF snapshots.unsettled_list LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  planned snapshots.planned_row[] := ARRAY(
    SELECT (change.table_id, change.key, revision.data)::snapshots.planned_row
    FROM unnest(plan.changes) change
    LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.tick) revision ON true
    WHERE snapshots.is_ordered(change.table_id));
  -- Only a plan of whole drafts, with no position changed yet, knows its next etags.
  as_chosen snapshots.node[] := CASE WHEN plan.next_etags IS NULL THEN '{}' ELSE plan.members END;
  may_be_contested boolean := EXISTS (SELECT FROM unnest(plan.conflicts) WHERE columns <> '{}');
  earlier_cut bigint;
  changed record;
  choosers jsonb;
  place integer;
  choice snapshots.chosen;
  entries snapshots.list_entry[];
BEGIN
  FOR changed IN
    SELECT * FROM snapshots.changed_lists(orders, planned, as_chosen, laying.base_live, laying.base_cut)
  LOOP
    choosers := coalesce(choosers, snapshots.choosers(plan.choices, laying.limits));
    place := snapshots.chooser_of(plan.choices, choosers, changed.entries, changed.leavers);
    choice := plan.choices[place];
    IF plan.choices IS NULL THEN
      SELECT 'put', plan.source_live, plan.source_cut INTO choice.action, choice.live, choice.cut;
    END IF;
    CONTINUE WHEN (choice.action <> 'unpublish') IS NOT TRUE;

    entries := ARRAY(
      SELECT entry
      FROM unnest(changed.entries) entry
      WHERE laying.changes_unstaged OR snapshots.is_staged(entry.table_id));
    entries := snapshots.with_positions(orders, changed.list, entries, 'chosen', choice.live, choice.cut);
    CONTINUE WHEN NOT may_be_contested
      AND NOT EXISTS (SELECT FROM unnest(entries) WHERE positions -> 'planned' IS DISTINCT FROM positions -> 'chosen');

    earlier_cut := coalesce(choice.chosen_at, snapshots.base_cut(choice.cut));
    IF earlier_cut <> @now@ AND laying = snapshots.over_live(laying.limits) THEN
      entries := snapshots.with_positions(orders, changed.list, entries, 'earlier', true, earlier_cut);
    END IF;
    RETURN QUERY
      SELECT changed.list, part, changed.leavers IS NOT NULL, choice, place FROM snapshots.numbered_together(entries);
  END LOOP;
END $fn$;

-- Whether one column gives any of the records its position in two lists.
CREATE FUNCTION snapshots.moves_other_lists(orders jsonb, moved snapshots.placed_entry[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN EXISTS (
    SELECT
    FROM unnest(moved) one,
      snapshots.head((one.entry).table_id, (one.entry).key) head,
      snapshots.lists_of(orders, head.table_id, head.data) listed
    WHERE listed.column_name = (one.entry).column_name
    GROUP BY head.table_id, head.key, listed.column_name
    HAVING count(DISTINCT listed.list) > 1);
END $fn$;

-- The plan with each list that it changes in a right order. It fails with PUBLISH_BLOCKED if a list has none.
-- A new position may change another list too. That takes a further round, in which the lists get the source's order.
CREATE FUNCTION snapshots.keep_order(plan snapshots.live_plan, laying snapshots.laying, round integer DEFAULT 1)
RETURNS snapshots.live_plan LANGUAGE plpgsql AS $fn$
DECLARE
  max_rounds constant integer := 10;
  intent snapshots.list_intent;
  orders jsonb;
  unsettled snapshots.unsettled_list;
  list snapshots.slotted_list;
  outcome record;
  places integer[];
  moved snapshots.placed_entry[] := '{}'::snapshots.placed_entry[];
BEGIN
  IF NOT EXISTS (SELECT FROM unnest(plan.changes) WHERE snapshots.is_ordered(table_id)) THEN RETURN plan; END IF;
  orders := snapshots.order_settings();
  IF plan.next_etags IS NOT NULL AND snapshots.has_whole_lists(orders, plan) THEN RETURN plan; END IF;

  FOR unsettled IN SELECT * FROM snapshots.unsettled_lists(orders, plan, laying) LOOP
    list := snapshots.slotted(unsettled.entries);
    intent := snapshots.intent_for(orders, unsettled, plan, laying);
    intent.is_asked_for := intent.is_asked_for OR round > 1;
    outcome := snapshots.places_after(list, intent, unsettled.choice, unsettled.place, plan.conflicts);
    plan.conflicts := outcome.conflicts;

    places := outcome.places;
    IF places IS NULL THEN
      PERFORM snapshots.fail_order('PUBLISH_BLOCKED', list.entries, 'two records would have the same position on '
        'live, and there is no free value for one of them. Publish the other changes of the list too.');
    END IF;
    moved := moved || ARRAY(
      SELECT ((after.table_id, after.key, after.column_name, NULL, after.positions)::snapshots.list_entry,
        (unsettled.choice).live, (unsettled.choice).cut)::snapshots.placed_entry
      FROM ROWS FROM (unnest(snapshots.at_places(list, places)), unnest(list.places), unnest(places))
        after(table_id, key, column_name, locale, positions, was, planned, chosen, earlier, place)
      WHERE after.place <> after.planned);
  END LOOP;

  IF moved = '{}' THEN RETURN plan; END IF;
  plan := snapshots.repositioned(plan, moved, laying);
  IF NOT snapshots.moves_other_lists(orders, moved) THEN RETURN plan; END IF;

  IF round = max_rounds THEN
    PERFORM snapshots.fail_order('PUBLISH_BLOCKED', ARRAY[moved[1].entry],
      'that column also sorts another list, and no position suits both. Publish the other changes of both lists too.');
  END IF;
  RETURN snapshots.keep_order(plan, laying, round + 1);
END $fn$;

-- Stores the rows that keeping the order would mix for a choice, so that a preview on a connection that may not write
-- finds them. A list that has no right order says so when the choice is read or published.
CREATE FUNCTION snapshots.prepare_order(choice snapshots.chosen, limits snapshots.limits) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF EXISTS (SELECT FROM snapshots.list_orders()) THEN PERFORM snapshots.plan_choices(ARRAY[choice], limits); END IF;
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  RETURN;
END $fn$;
