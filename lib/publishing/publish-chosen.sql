-- Publishing a chosen state: of a point, without some records, in one locale, or of a batch. It takes the steps of
-- publish.sql, with the plan of lay-choices.sql.

-- Fails unless the caller may see a choice's record, and its source has a state of it.
CREATE FUNCTION snapshots.require_choice(choice snapshots.chosen) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.require(choice.table_id, choice.key);
  PERFORM snapshots.require_intact(choice.table_id, choice.key, '{}', '{}', choice.live, choice.cut);

  IF NOT EXISTS (SELECT FROM snapshots.state(choice.table_id, choice.key, choice.live, choice.cut)) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('%s %s at that point. Choose another point.',
      snapshots.label(choice.table_id, choice.key),
      CASE WHEN choice.live THEN 'was not live' ELSE 'did not exist' END));
  END IF;
END $fn$;

-- The wishes of the choices, once each etag has been checked against the same moment.
CREATE FUNCTION snapshots.checked_wishes(choices snapshots.chosen[], etags text[], laying snapshots.laying)
RETURNS snapshots.wish[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.require_choice(choice) FROM unnest(choices) choice;
  PERFORM snapshots.require(node.table_id, node.key) FROM unnest(laying.held) node;

  PERFORM snapshots.check_etag(choice.table_id, choice.key, etags[choice.ordinality],
    (snapshots.status(choice.table_id, choice.key, laying.limits)).etag)
  FROM unnest(choices) WITH ORDINALITY choice
  WHERE etags[choice.ordinality] IS NOT NULL;

  RETURN snapshots.compare_choices(choices, laying);
END $fn$;

-- Marks the publications of what the caller asked for: each changed root of a publish, and what an unpublish took off.
CREATE FUNCTION snapshots.mark_choices(
  choices snapshots.chosen[], wishes snapshots.wish[], at_tick bigint, by_author jsonb
) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.mark_roots(marked.action, array_agg(marked.table_id), array_agg(marked.key),
    array_agg(marked.place), at_tick, by_author)
  FROM (
    SELECT asked.*, row_number() OVER (PARTITION BY asked.action) AS place
    FROM (
      SELECT DISTINCT choice.action,
        CASE choice.action WHEN 'publish' THEN choice.table_id ELSE wish.table_id END AS table_id,
        CASE choice.action WHEN 'publish' THEN choice.key ELSE wish.key END AS key
      FROM unnest(wishes) wish, unnest(ARRAY[choices[wish.place]]) choice
      WHERE wish.differs
    ) asked
  ) marked
  GROUP BY marked.action
  ORDER BY marked.action;
END $fn$;

-- The laying over live that a request of publish_chosen asks for.
CREATE FUNCTION snapshots.laying_of(request jsonb, limits snapshots.limits) RETURNS snapshots.laying
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.over_live(limits, request ->> 'locale',
    ARRAY(SELECT node FROM jsonb_populate_recordset(NULL::snapshots.node, request -> 'held') node))
$fn$;

-- As `publish`, with the same locks and the same result, but for `statuses`.
-- The request is { choices, held, locale, force }. Each choice has the fields of `chosen`, and an `etag` or none.
CREATE FUNCTION snapshots.publish_chosen(request jsonb, by_author jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  choices snapshots.chosen[] := snapshots.choices_from(request -> 'choices');
  etags text[] := ARRAY(SELECT choice ->> 'etag' FROM jsonb_array_elements(request -> 'choices') choice);
  laying snapshots.laying := snapshots.laying_of(request, limits);
  at_tick bigint;
  wishes snapshots.wish[];
  changes snapshots.node[];
  written snapshots.row_change[];
  latest snapshots.chosen;
BEGIN
  -- A choice that was pinned in a transaction has its cut only since that committed.
  PERFORM snapshots.settle();
  PERFORM snapshots.lock_roots_with_etag(
    ARRAY(SELECT table_id FROM unnest(choices)), ARRAY(SELECT key FROM unnest(choices)), etags);
  at_tick := snapshots.lock_live();

  SELECT snapshots.checked_wishes(choices, etags, laying) INTO wishes FROM snapshots.installation;
  IF NOT snapshots.sees_all() THEN
    PERFORM snapshots.refuse_hidden_changes(ARRAY(
      SELECT (wish.table_id, wish.key, wish.wanted_tick)::snapshots.node FROM unnest(wishes) wish WHERE wish.differs));
  END IF;
  IF (request -> 'force' = 'true') IS NOT TRUE THEN
    PERFORM snapshots.refuse_conflicts(choices, snapshots.conflicts_of(wishes));
  END IF;

  changes := snapshots.lay(wishes, laying);
  IF changes = '{}' THEN RETURN jsonb_build_object('changeCount', 0, 'roots', '[]'::jsonb); END IF;

  wishes := snapshots.prevailing_wishes(wishes) || ARRAY(
    -- A shared record is a change of every graph that has it.
    SELECT wish FROM unnest(wishes) wish WHERE wish.differs AND wish.in_graph);
  PERFORM snapshots.set_live(changes, at_tick, by_author);
  PERFORM snapshots.mark_choices(choices, wishes, at_tick, by_author);
  PERFORM snapshots.apply_live(at_tick);

  written := snapshots.live_changes(at_tick);
  SELECT * INTO latest FROM unnest(choices) choice ORDER BY choice.action, choice.cut DESC LIMIT 1;
  PERFORM snapshots.check_live_tables(written, latest.live, latest.cut);
  PERFORM snapshots.check_live_references(written, is_whole_point => false);

  RETURN jsonb_build_object(
    'changeCount', cardinality(written),
    'roots', ARRAY(SELECT DISTINCT wish.place FROM unnest(wishes) wish WHERE wish.differs ORDER BY 1),
    'tick', at_tick::text);
END $fn$;
