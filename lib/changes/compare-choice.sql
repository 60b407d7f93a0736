-- Comparing one choice with the point that it is laid over. Nothing here writes or locks. The functions keep their
-- plans under the settings of compare_choices.
-- Requires: chosen-fields.sql
-- Requires: compare-with-live.sql
-- Requires: status.sql

-- Those of the nodes that are held, that link to a held record, or that are of another locale.
CREATE FUNCTION snapshots.left_out(nodes snapshots.node[], choice snapshots.chosen) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF choice.held IS NULL AND choice.locale IS NULL THEN RETURN '{}'::snapshots.node[]; END IF;

  RETURN ARRAY(
    SELECT node
    FROM unnest(nodes) node, snapshots.revision_at(node.table_id, node.key, node.tick) revision
    WHERE CASE
      WHEN ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(choice.held))) IS TRUE THEN true
      WHEN snapshots.is_of_other_locale(node.table_id, revision.data, choice.locale) THEN true
      WHEN snapshots.is_link(node.table_id) AND choice.held IS NOT NULL THEN EXISTS (
        SELECT FROM snapshots.joined_records(node.table_id, revision.data) joined
        WHERE ((joined.table_id, joined.key) IN (SELECT table_id, key FROM unnest(choice.held))) IS TRUE)
      END);
END $fn$;

-- The chosen record's graph at a point, without what is left out and what only that leads to.
CREATE FUNCTION snapshots.chosen_graph(choice snapshots.chosen, live boolean, cut bigint, limits snapshots.limits)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  whole snapshots.node[] := snapshots.graph(choice.table_id, choice.key, live, cut, limits);
  skipped snapshots.node[] := snapshots.left_out(whole, choice);
BEGIN
  IF skipped = '{}' THEN RETURN whole; END IF;
  IF EXISTS (SELECT FROM unnest(skipped) node WHERE (node.table_id, node.key) = (choice.table_id, choice.key)) THEN
    RETURN '{}'::snapshots.node[];
  END IF;
  RETURN snapshots.graph(choice.table_id, choice.key, live, cut, limits, skipped);
END $fn$;

-- The wishes for the records of the graph: each gets the revision that it has at the source.
CREATE FUNCTION snapshots.wishes_for_members(graph snapshots.node[], laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (0, node.table_id, node.key, node.tick, node.tick, below.tick, true, CASE
      WHEN below.tick IS NULL THEN true
      WHEN below.tick = node.tick THEN false
      ELSE NOT snapshots.same_ticks(node.table_id, node.key, node.tick, below.tick) END)::snapshots.wish
    FROM unnest(graph) node
    LEFT JOIN LATERAL snapshots.state(node.table_id, node.key, laying.base_live, laying.base_cut) below
      ON below.alive);
END $fn$;

-- The wishes for what hangs from the graph in the base by its own foreign key, and does not at the source.
--
-- One that has moved on to another owner stays until that is published. One that came from another owner only after the
-- source goes, since its state at the source is that owner's to publish.
CREATE FUNCTION snapshots.wishes_for_leavers(graph snapshots.node[], choice snapshots.chosen, laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT (0, leaver.table_id, leaver.key, at_source.tick,
      CASE WHEN at_source.alive AND NOT has_moved THEN at_source.tick END, leaver.tick, false, true)::snapshots.wish
    FROM (
      SELECT child.table_id, child.key, child.tick, child.data
      FROM unnest(graph) node,
        snapshots.revision_at(node.table_id, node.key, node.tick) member,
        snapshots.children(member.table_id, member.data, laying.base_live, laying.base_cut) child
      WHERE child.held_by_owned
        AND ((child.table_id, child.key) IN (SELECT table_id, key FROM unnest(graph))) IS NOT TRUE
      -- OFFSET 0 keeps the lookups below for those that have left.
      OFFSET 0
    ) leaver
    LEFT JOIN LATERAL snapshots.state(leaver.table_id, leaver.key, choice.live, choice.cut) at_source ON true
    CROSS JOIN snapshots.has_moved(leaver.table_id, leaver.key, leaver.data, choice.live, choice.cut) has_moved
    WHERE NOT (has_moved AND at_source.tick > leaver.tick));
END $fn$;

-- The wishes of a publish. It fails if pruning has taken anything that it needs from the source.
CREATE FUNCTION snapshots.wishes_to_publish(choice snapshots.chosen, laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  graph snapshots.node[] := snapshots.chosen_graph(choice, choice.live, choice.cut, laying.limits);
  root snapshots.revision;
  leavers snapshots.wish[];
  leaving snapshots.node[];
  skipped snapshots.node[];
BEGIN
  SELECT * INTO root FROM snapshots.state(choice.table_id, choice.key, choice.live, choice.cut);
  IF root.alive THEN
    leavers := snapshots.wishes_for_leavers(graph, choice, laying);
  ELSE
    leavers := ARRAY(
      SELECT (0, below.table_id, below.key, root.tick, NULL, below.tick, false, true)::snapshots.wish
      FROM snapshots.state(choice.table_id, choice.key, laying.base_live, laying.base_cut) below
      WHERE below.alive);
  END IF;

  leaving := ARRAY(
    SELECT (wish.table_id, wish.key, coalesce(wish.source_tick, wish.base_tick))::snapshots.node
    FROM unnest(leavers) wish);
  PERFORM snapshots.require_intact(choice.table_id, choice.key, graph, leaving, choice.live, choice.cut);

  skipped := snapshots.left_out(leaving, choice);
  RETURN snapshots.compared_by_fields(choice, snapshots.wishes_for_members(graph, laying) || ARRAY(
    SELECT wish
    FROM unnest(leavers) wish
    WHERE ((wish.table_id, wish.key) IN (SELECT table_id, key FROM unnest(skipped))) IS NOT TRUE));
END $fn$;

-- The wish of a choice of columns, which leaves alone what its record owns.
CREATE FUNCTION snapshots.wish_for_columns(choice snapshots.chosen, laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.require_intact(choice.table_id, choice.key, '{}', '{}', choice.live, choice.cut);
  RETURN snapshots.compared_by_fields(choice, snapshots.wishes_for_members(
    ARRAY(
      SELECT (source.table_id, source.key, source.tick)::snapshots.node
      FROM snapshots.state(choice.table_id, choice.key, choice.live, choice.cut) source
      WHERE source.alive),
    laying));
END $fn$;

-- The same wishes for a whole draft over live, by the comparison of a status, which is quicker at that one job.
CREATE FUNCTION snapshots.wishes_of_draft(choice snapshots.chosen, limits snapshots.limits)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (0, member.table_id, member.key, member.draft_tick, CASE WHEN member.alive THEN member.draft_tick END,
      member.live_tick, member.alive AND NOT member.left_graph, member.differs)::snapshots.wish
    FROM snapshots.head(choice.table_id, choice.key) root, snapshots.compare_with_live(root, limits) member);
END $fn$;

-- The wishes of an unpublish: the record goes. With a locale, only what has that locale in its graph does.
CREATE FUNCTION snapshots.wishes_to_unpublish(choice snapshots.chosen, laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  going snapshots.node[];
BEGIN
  IF choice.locale IS NULL THEN
    going := ARRAY[(choice.table_id, choice.key, NULL)::snapshots.node];
  ELSE
    going := ARRAY(
      SELECT node
      FROM unnest(snapshots.chosen_graph(choice, laying.base_live, laying.base_cut, laying.limits)) node,
        snapshots.revision_at(node.table_id, node.key, node.tick) revision
      WHERE snapshots.locale_of(revision.table_id, revision.data) = choice.locale);
  END IF;

  -- The highest tick lets an unpublish prevail over any publish.
  RETURN ARRAY(
    SELECT (0, node.table_id, node.key, @now@, NULL, below.tick, false, below.tick IS NOT NULL)::snapshots.wish
    FROM unnest(going) node
    LEFT JOIN LATERAL snapshots.state(node.table_id, node.key, laying.base_live, laying.base_cut) below
      ON below.alive);
END $fn$;

-- The wishes of all choices. It is STABLE, so it sees the draft and live as of one moment.
CREATE FUNCTION snapshots.compare_choices(choices snapshots.chosen[], laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (given.place, wish.table_id, wish.key, wish.source_tick, wish.wanted_tick, wish.base_tick, wish.in_graph,
      wish.differs AND (laying.changes_unstaged OR snapshots.is_staged(wish.table_id)))::snapshots.wish
    FROM generate_subscripts(choices, 1) given(place),
      unnest(CASE
        WHEN (choices[given.place]).action = 'unpublish'
          THEN snapshots.wishes_to_unpublish(choices[given.place], laying)
        WHEN (choices[given.place]).columns IS NOT NULL THEN snapshots.wish_for_columns(choices[given.place], laying)
        WHEN snapshots.is_whole_draft(choices[given.place]) AND laying = snapshots.over_live(laying.limits)
          THEN snapshots.wishes_of_draft(choices[given.place], laying.limits)
        ELSE snapshots.wishes_to_publish(choices[given.place], laying) END) wish);
END $fn$;

-- Whether a choice would change a point.
CREATE FUNCTION snapshots.differs_from(choice snapshots.chosen, live boolean, cut bigint, limits snapshots.limits)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(bool_or(wish.differs), false)
  FROM unnest(snapshots.compare_choices(ARRAY[choice], ROW(live, cut, false, limits)::snapshots.laying)) wish
$fn$;

-- Whether publishing a record's draft would change a point, in one locale or with null in any.
CREATE FUNCTION snapshots.draft_differs_from(
  of_table integer, of_key text, live boolean, cut bigint, locale text, limits snapshots.limits
) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.differs_from(snapshots.plain_choice('publish', of_table, of_key, locale), live, cut, limits)
$fn$;

-- A record's status in one locale. The etag is that of the whole graph.
CREATE FUNCTION snapshots.status_in_locale(of_table integer, of_key text, limits snapshots.limits, locale text)
RETURNS snapshots.record_status LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  status snapshots.record_status := snapshots.status(of_table, of_key, limits);
BEGIN
  IF status.state = 'modified' AND NOT snapshots.draft_differs_from(of_table, of_key, true, @now@, locale, limits) THEN
    status.state := 'published';
  END IF;
  RETURN status;
END $fn$;
