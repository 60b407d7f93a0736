-- A plan: all that one call changes on live. Every door makes one, and so does a preview. Making it changes no
-- content, though it may store rows that mix two states: see revisions/live-only.sql. It takes no notice of rights.
-- publishing/door.sql checks it and carries it out.
-- Requires: cut-off.sql

-- A record that the caller has named, and what for: 'publish', 'unpublish' or 'hotfix'. Its publication notes that.
CREATE TYPE snapshots.named_record AS (action text, table_id integer, key text COLLATE "C");

CREATE TYPE snapshots.live_plan AS (
  -- Each record or link once, with the revision that it gets. With no tick, it goes off live. The revision need not be
  -- one that the draft has had, so a change can be of single fields.
  changes snapshots.node[],
  -- What was chosen. Null for an undo, and for a whole point.
  choices snapshots.chosen[],
  -- Whether all of live is to be as the source is.
  is_whole_point boolean,
  -- The records of the chosen graphs, changed or not.
  members snapshots.node[],
  -- The places of the choices that change something.
  changed_places bigint[],
  named snapshots.named_record[],
  conflicts snapshots.conflict[],
  -- The conflicts with schedules that force has overruled, described. See publishing/embargo.sql.
  embargoes jsonb[],
  -- The point that the revisions come from. Of several, the latest.
  source_live boolean,
  source_cut bigint,
  -- Only if each choice is a whole draft: their etags as they were compared, and as they will be afterwards.
  etags text[],
  next_etags text[]
);

-- The etags of whole drafts, from their wishes. They need no second walk, and take in no edit that slips in later.
CREATE FUNCTION snapshots.etags_of(choices snapshots.chosen[], wishes snapshots.wish[], OUT now text[], OUT next text[])
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  SELECT array_agg(snapshots.etag(graph.latest_tick, graph.draft_sum, graph.sum_now) ORDER BY graph.place),
    array_agg(snapshots.etag(graph.latest_tick, graph.draft_sum, graph.sum_next) ORDER BY graph.place)
  INTO now, next
  FROM (
    SELECT wish.place,
      max(wish.source_tick) FILTER (WHERE wish.counts) AS latest_tick,
      sum(snapshots.etag_term(wish.table_id, wish.key, wish.source_tick)) FILTER (WHERE wish.counts) AS draft_sum,
      sum(snapshots.etag_term(wish.table_id, wish.key, wish.source_tick, wish.base_tick)) AS sum_now,
      sum(snapshots.etag_term(wish.table_id, wish.key, wish.source_tick,
        CASE WHEN wish.differs THEN wish.wanted_tick ELSE wish.base_tick END)) FILTER (WHERE wish.counts) AS sum_next
    FROM (
      -- A deleted record is all of its own graph.
      SELECT wish.*,
        wish.in_graph OR wish.table_id = (choices[wish.place]).table_id AND wish.key = (choices[wish.place]).key
          AS counts
      FROM unnest(wishes) wish
    ) wish
    GROUP BY wish.place
  ) graph;
END $fn$;

-- The last step of every plan but that of a whole point.
CREATE FUNCTION snapshots.finish_plan(plan snapshots.live_plan, limits snapshots.limits)
RETURNS snapshots.live_plan LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN snapshots.keep_order(plan, snapshots.over_live(limits));
END $fn$;

-- The plan for publishes and unpublishes. Its wishes see the draft and live as of one moment.
CREATE FUNCTION snapshots.plan_choices(choices snapshots.chosen[], limits snapshots.limits)
RETURNS snapshots.live_plan LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  wishes snapshots.wish[] := snapshots.compare_choices(choices, snapshots.over_live(limits));
  -- Nothing that was published is newer than the draft of now.
  is_plain boolean := true = ALL (
    SELECT snapshots.is_whole_draft(choice) AND choice.chosen_at IS NULL FROM unnest(choices) choice);
  plan snapshots.live_plan;
BEGIN
  IF NOT is_plain THEN
    SELECT * INTO wishes, plan.conflicts FROM snapshots.settle_reached(choices, wishes, limits);
  END IF;
  plan.choices := choices;
  plan.is_whole_point := false;
  plan.changes := snapshots.lay(choices, wishes, snapshots.over_live(limits));
  plan.members := ARRAY(SELECT (wish.table_id, wish.key, NULL)::snapshots.node FROM unnest(wishes) wish);

  -- An unpublish of one locale is noted on the records that it takes off.
  SELECT array_agg(DISTINCT wish.place), array_agg(DISTINCT CASE (choices[wish.place]).action
    WHEN 'publish' THEN (CASE WHEN (choices[wish.place]).fixed_values IS NULL THEN 'publish' ELSE 'hotfix' END,
      (choices[wish.place]).table_id, (choices[wish.place]).key)::snapshots.named_record
    ELSE ('unpublish', wish.table_id, wish.key)::snapshots.named_record END)
  INTO plan.changed_places, plan.named
  FROM unnest(wishes) wish
  WHERE wish.differs;

  plan.conflicts := plan.conflicts || ARRAY(SELECT one FROM snapshots.conflicts_with_fixes(choices, wishes) one);
  IF is_plain THEN
    SELECT false, @now@, etags.now, etags.next
    INTO plan.source_live, plan.source_cut, plan.etags, plan.next_etags
    FROM snapshots.etags_of(choices, wishes) etags;
  ELSE
    plan.conflicts := ARRAY(
      SELECT one
      FROM unnest(plan.conflicts
        || ARRAY(SELECT late FROM snapshots.conflicts_of_changes(choices, wishes, plan.changes, limits) late)) one
      ORDER BY one.place, one.other_place NULLS FIRST, one.table_id, one.key, one.cause);
    SELECT choice.live, choice.cut INTO plan.source_live, plan.source_cut
    FROM unnest(choices) choice
    ORDER BY choice.action, choice.cut DESC
    LIMIT 1;
  END IF;
  RETURN snapshots.finish_plan(plan, limits);
END $fn$;

-- The plan that makes all of live as a point was.
CREATE FUNCTION snapshots.plan_point(live boolean, cut bigint)
RETURNS snapshots.live_plan LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  plan snapshots.live_plan;
BEGIN
  plan.source_live := live;
  plan.source_cut := cut;
  plan.is_whole_point := true;
  plan.conflicts := '{}'::snapshots.conflict[];
  plan.changes := ARRAY(
    SELECT (logged.table_id, logged.key, CASE WHEN wanted.alive THEN wanted.tick END)::snapshots.node
    FROM (SELECT DISTINCT * FROM snapshots.maybe_different(true, @now@, live, cut) ORDER BY 1, 2) logged
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, true, @now@) published ON true
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, live, cut) wanted ON true
    WHERE logged.table_id = ANY (ARRAY(
        SELECT content.id FROM snapshots.content_table content WHERE content.active AND content.staged))
      AND NOT snapshots.is_closure(logged.table_id)
      AND CASE
        WHEN published.tick = wanted.tick THEN false
        WHEN published.alive AND wanted.alive THEN NOT snapshots.same(logged.table_id, published.data, wanted.data)
        ELSE published.alive OR wanted.alive END);
  RETURN plan;
END $fn$;

-- The changes to a point, each with the revision that it replaces.
CREATE FUNCTION snapshots.row_changes(changes snapshots.node[], live boolean, cut bigint)
RETURNS snapshots.row_change[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (change.table_id, change.key, below.tick, change.tick)::snapshots.row_change
    FROM unnest(changes) change
    LEFT JOIN LATERAL snapshots.state(change.table_id, change.key, live, cut) below ON true);
END $fn$;
