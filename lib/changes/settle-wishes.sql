-- A wish names a whole revision. Here it becomes the change that was chosen, applied to live as it is now. A choice
-- that has waited is of the changes that were pending when it was made, so it keeps what was published meanwhile.
-- Requires: choice-conflicts.sql

-- What has become of a wish. `cause` and `columns` are those of its conflict, and `cause` is null if it has none.
CREATE TYPE snapshots.settled_wish AS (wish snapshots.wish, cause text, columns text[]);

-- The revision that a wish's change starts from: live's when it was chosen. It is live's of now if that is pruned, or
-- was newer than the source, for then the whole state was meant. All null if the record was not live.
CREATE FUNCTION snapshots.live_when_chosen(wish snapshots.wish, choice snapshots.chosen) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  then_tick bigint := wish.base_tick;
BEGIN
  IF choice.chosen_at IS NOT NULL THEN
    then_tick := (SELECT revision FROM snapshots.last_publication(wish.table_id, wish.key, choice.chosen_at));
  END IF;

  IF then_tick IS DISTINCT FROM wish.base_tick AND (
    snapshots.stem_tick(wish.table_id, wish.key, then_tick)
      > coalesce(snapshots.stem_tick(wish.table_id, wish.key, wish.source_tick), -1)
    OR snapshots.is_lost(wish.table_id, wish.key, true, choice.chosen_at)
    OR snapshots.is_untraced(true, choice.chosen_at))
  THEN
    then_tick := wish.base_tick;
  END IF;
  RETURN (SELECT revision FROM snapshots.revision_at(wish.table_id, wish.key, then_tick) revision);
END $fn$;

-- The state before a change, with those values of live that the draft went through on its way to the source. They are
-- earlier steps of the same work, such as a schedule for the day before, and are in nobody's way.
CREATE FUNCTION snapshots.caught_up(before snapshots.revision, on_live snapshots.revision, source_tick bigint)
RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  first_tick bigint := coalesce(snapshots.stem_tick(before.table_id, before.key, before.tick) + 1, 0);
  last_tick bigint := snapshots.stem_tick(on_live.table_id, on_live.key, source_tick);
  stem_tick bigint := snapshots.stem_tick(on_live.table_id, on_live.key, on_live.tick);
  state jsonb := before.data;
BEGIN
  IF stem_tick BETWEEN first_tick AND last_tick THEN
    state := (SELECT stem.data FROM snapshots.revision_at(on_live.table_id, on_live.key, stem_tick) stem);
  END IF;
  IF on_live.tick >= 0 THEN RETURN state; END IF;

  RETURN state || snapshots.fields_of(on_live.table_id, on_live.data, ARRAY(
    SELECT name
    FROM unnest(snapshots.changed_columns(on_live.table_id, state, on_live.data)) name
    WHERE snapshots.draft_had(on_live, name, first_tick, last_tick)
      AND NOT snapshots.draft_had(on_live, name, last_tick + 1, @now@)));
END $fn$;

-- Settles one wish of a publish that differs from live. It becomes what force would write, or null for a record that
-- has joined the graph on live since.
CREATE FUNCTION snapshots.settle_wish(wish snapshots.wish, choice snapshots.chosen, OUT settled snapshots.settled_wish)
LANGUAGE plpgsql AS $fn$
DECLARE
  before snapshots.revision := snapshots.live_when_chosen(wish, choice);
  is_as_chosen boolean := before.tick IS NOT DISTINCT FROM wish.base_tick;
  is_partial boolean := wish.wanted_tick IS NOT NULL AND snapshots.takes_some_fields(choice, wish.table_id, wish.key);
  source snapshots.revision;
  on_live snapshots.revision;
  after jsonb;
  applied record;
BEGIN
  settled := ROW(wish, NULL, '{}')::snapshots.settled_wish;
  IF wish.base_tick IS NULL THEN
    IF snapshots.puts_back(wish, choice) THEN settled.cause := 'removed'; END IF;
  ELSIF is_as_chosen AND snapshots.stem_tick(wish.table_id, wish.key, wish.base_tick)
    > coalesce(snapshots.stem_tick(wish.table_id, wish.key, wish.source_tick), -1)
  THEN
    settled.cause := 'newer';
  END IF;
  IF NOT is_partial AND (is_as_chosen OR wish.base_tick IS NULL) THEN RETURN; END IF;

  SELECT * INTO source FROM snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick);
  SELECT * INTO on_live FROM snapshots.revision_at(wish.table_id, wish.key, coalesce(wish.base_tick, before.tick));
  after := source.data;
  IF is_partial THEN
    IF before.tick IS NULL THEN
      PERFORM snapshots.fail('NOT_PUBLISHED', format('%s is not live, so some of its fields cannot go live without the '
        'others. Publish all of it, or none.', snapshots.label(wish.table_id, wish.key)));
    END IF;
    after := snapshots.chosen_state(choice, source, before.data);
  END IF;

  IF on_live.tick IS DISTINCT FROM before.tick THEN
    applied := snapshots.apply_change(
      wish.table_id, snapshots.caught_up(before, on_live, wish.source_tick), after, on_live.data);
    -- What came from another owner since was not this graph's to remove.
    IF NOT wish.in_graph AND (applied.data = on_live.data AND NOT applied.is_conflict
      OR applied.is_conflict AND snapshots.has_moved(wish.table_id, wish.key, before.data, true, @now@))
    THEN
      settled := NULL;
      RETURN;
    END IF;

    IF applied.is_conflict THEN settled := ROW(wish, 'newer', applied.columns)::snapshots.settled_wish; END IF;
    IF after IS NULL THEN RETURN; END IF;
    after := applied.data || snapshots.fields_of(wish.table_id, after, applied.columns);
    IF is_partial THEN after := snapshots.chosen_state(choice, source, after); END IF;
  END IF;

  wish.wanted_tick := snapshots.revision_with(after, on_live, source);
  wish.differs := wish.wanted_tick IS DISTINCT FROM wish.base_tick;
  settled.wish := wish;
END $fn$;

-- The wishes of one choice that has waited, without those for what has left live since and has no chosen change. If
-- that is the chosen record, or a chosen change needs any of it, they all stay, and so conflict.
CREATE FUNCTION snapshots.without_gone(wishes snapshots.wish[], choice snapshots.chosen, limits snapshots.limits)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  unchanged snapshots.node[];
  gone snapshots.node[];
  rest snapshots.node[];
  unreached snapshots.node[];
BEGIN
  IF NOT EXISTS (SELECT FROM snapshots.state(choice.table_id, choice.key, true, @now@)) THEN RETURN wishes; END IF;

  SELECT array_agg((wish.table_id, wish.key, NULL)::snapshots.node),
    array_agg((wish.table_id, wish.key, NULL)::snapshots.node) FILTER (WHERE snapshots.puts_back(wish, choice)
      OR snapshots.is_link(wish.table_id)
        AND EXISTS (SELECT FROM snapshots.parents(wish.table_id, before.data, true, @now@)))
  INTO unchanged, gone
  FROM unnest(wishes) wish, snapshots.live_when_chosen(wish, choice) before
  WHERE wish.differs
    AND wish.base_tick IS NULL
    AND snapshots.same_ticks(wish.table_id, wish.key, before.tick, wish.wanted_tick);
  IF gone IS NULL THEN RETURN wishes; END IF;

  choice.held := choice.held || gone;
  rest := snapshots.chosen_graph(choice, choice.live, choice.cut, limits);
  unreached := ARRAY(
    SELECT (table_id, key, NULL)::snapshots.node FROM unnest(wishes) WHERE differs AND base_tick IS NULL
    EXCEPT
    SELECT (table_id, key, NULL)::snapshots.node FROM unnest(rest));
  IF EXISTS (SELECT * FROM unnest(unreached) EXCEPT SELECT * FROM unnest(unchanged)) THEN RETURN wishes; END IF;

  RETURN ARRAY(
    SELECT wish
    FROM unnest(wishes) wish
    WHERE ((wish.table_id, wish.key) IN (SELECT table_id, key FROM unnest(unreached))) IS NOT TRUE);
END $fn$;

-- Settles the wishes of all choices, and finds their conflicts with live and with each other.
CREATE FUNCTION snapshots.settle_wishes(
  choices snapshots.chosen[], wishes snapshots.wish[], limits snapshots.limits,
  OUT settled snapshots.wish[], OUT conflicts snapshots.conflict[]
) LANGUAGE plpgsql AS $fn$
BEGIN
  wishes := ARRAY(
    SELECT wish
    FROM (SELECT one.place, array_agg(one) AS wishes FROM unnest(wishes) one GROUP BY one.place) own,
      unnest(CASE
        WHEN (choices[own.place]).chosen_at IS NULL THEN own.wishes
        ELSE snapshots.without_gone(own.wishes, choices[own.place], limits) END) wish);

  SELECT array_agg(outcome.wish) FILTER (WHERE (outcome.wish).place IS NOT NULL),
    array_agg((wish.place, wish.table_id, wish.key, NULL, outcome.cause, outcome.columns)::snapshots.conflict)
      FILTER (WHERE outcome.cause IS NOT NULL)
  INTO settled, conflicts
  FROM (SELECT * FROM unnest(wishes) WHERE differs AND (choices[place]).action = 'publish' OFFSET 0) wish,
    snapshots.settle_wish(ROW(wish.*)::snapshots.wish, choices[wish.place]) outcome;

  settled := settled || ARRAY(
    SELECT (wish.place, wish.table_id, wish.key, wish.source_tick,
      CASE WHEN wish.in_graph THEN wish.base_tick END, wish.base_tick, wish.in_graph, wish.differs)::snapshots.wish
    FROM unnest(wishes) wish
    WHERE NOT wish.differs OR (choices[wish.place]).action = 'unpublish');
  conflicts := conflicts || ARRAY(
    SELECT (place, table_id, key, NULL, 'refers', '{}')::snapshots.conflict FROM snapshots.wishes_for_deleted(settled)
    UNION ALL
    SELECT one FROM snapshots.conflicts_between(settled, by_changes => true) one WHERE cardinality(choices) > 1);
END $fn$;

-- The conflicts that only the whole plan shows. A removal that has waited takes along what was published under it
-- since. Or a chosen field names an owned record that stays off live.
CREATE FUNCTION snapshots.conflicts_of_changes(
  choices snapshots.chosen[], wishes snapshots.wish[], changes snapshots.node[], limits snapshots.limits
) RETURNS SETOF snapshots.conflict LANGUAGE sql STABLE AS $fn$
  SELECT removal.place, part.table_id, part.key, NULL::bigint, 'newer', '{}'::text[]
  FROM (
    SELECT wish.place, array_agg((wish.table_id, wish.key, wish.base_tick)::snapshots.node) AS nodes
    FROM unnest(wishes) wish
    WHERE wish.differs AND wish.wanted_tick IS NULL
      AND (choices[wish.place]).chosen_at IS NOT NULL AND (choices[wish.place]).action = 'publish'
    GROUP BY wish.place
  ) removal,
    unnest(snapshots.walk_down(removal.nodes, true, @now@, limits)) part,
    snapshots.last_publication(part.table_id, part.key) latest
  WHERE latest.tick > (choices[removal.place]).chosen_at
    AND snapshots.stem_tick(part.table_id, part.key, part.tick) > (choices[removal.place]).chosen_at
    AND ((part.table_id, part.key) IN (SELECT table_id, key FROM unnest(changes) WHERE tick IS NULL)) IS TRUE
    AND ((part.table_id, part.key) IN (SELECT table_id, key FROM unnest(wishes))) IS NOT TRUE

  UNION ALL
  SELECT wish.place, child.table_id, child.key, NULL, 'needs', '{}'
  FROM (SELECT * FROM unnest(wishes) WHERE differs AND (choices[place]).columns IS NOT NULL OFFSET 0) wish,
    snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick) wanted,
    snapshots.children(wish.table_id, wanted.data, false, @now@) child
  JOIN snapshots.ownership ON ownership.id = child.ownership
  WHERE NOT child.held_by_owned
    AND ownership.owner_columns && (choices[wish.place]).columns
    AND NOT EXISTS (SELECT FROM snapshots.state(child.table_id, child.key, true, @now@))
    AND ((child.table_id, child.key) IN (SELECT table_id, key FROM unnest(changes))) IS NOT TRUE
$fn$;
