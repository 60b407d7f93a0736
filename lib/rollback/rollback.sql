-- Rolls one record's graph in the draft back to a point: lock, plan, describe, write.
-- Discarding a draft is a rollback to live.

-- The graph that discarding a draft restores: the live one, without what the draft has moved to another owner, which
-- is not this record's to discard. It fails if the record is not live. It takes the lock on live, shared.
CREATE FUNCTION snapshots.graph_for_discard(
  of_table integer, of_key text, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'
) RETURNS snapshots.node[] LANGUAGE plpgsql AS $fn$
DECLARE
  drafted snapshots.node[];
  published snapshots.node[];
BEGIN
  -- Live is read in several statements, and a publish between two of them would leave a mix of both in the draft.
  PERFORM FROM snapshots.installation FOR SHARE;

  drafted := snapshots.graph(of_table, of_key, false, @now@, limits, skipped);
  published := snapshots.graph(of_table, of_key, true, @now@, limits, skipped || ARRAY(
    SELECT node
    FROM unnest(snapshots.graph(of_table, of_key, true, @now@, limits)) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision
    -- CASE asks has_moved only about the records that have left the draft's graph.
    WHERE CASE
      WHEN ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(drafted))) IS NOT TRUE
      THEN snapshots.has_moved(node.table_id, node.key, revision.data)
    END));

  IF published = '{}' THEN
    PERFORM snapshots.fail('NOT_PUBLISHED', format(
      '%s is not live, so there is nothing to go back to. Roll it back to a snapshot, or delete it.',
      snapshots.label(of_table, of_key)));
  END IF;
  RETURN published;
END $fn$;

-- What hangs in the draft from the root or from a record of the past graph, and is not part of that graph.
-- The skipped records are not entered.
CREATE FUNCTION snapshots.later_records(
  root snapshots.node, past snapshots.node[], limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'
) RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  -- A soft-deleted record counts if the rollback brings it back.
  starts snapshots.node[] := ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM unnest(past || root) node,
      snapshots.head(node.table_id, node.key) head
    WHERE head.alive
      OR head.present AND past <> '{}');
BEGIN
  RETURN ARRAY(
    SELECT node
    FROM unnest(snapshots.walk_down(starts, false, @now@, limits, past || skipped)) node
    WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(past))) IS NOT TRUE);
END $fn$;

-- Holds off erasing from a past graph whose rows are locked. A record with no row is held by its revision.
-- Returns false if an eraser has come first, and has removed a part of the graph.
CREATE FUNCTION snapshots.keep_graph(past snapshots.node[]) RETURNS boolean LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN (
    SELECT count(*) = 0
    FROM unnest(past) node
    LEFT JOIN LATERAL snapshots.head(node.table_id, node.key) head ON true
    WHERE CASE WHEN head.present THEN false ELSE NOT snapshots.keep_history(node.table_id, node.key, node.tick) END);
END $fn$;

-- Makes a record's graph in the draft as it was at a point, and returns {changes, changeCount, otherOwners,
-- warnings}. The request is {dryRun, maxItems}, and for a discard also {locale}.
-- It locks the root, then the rows of the past graph and of the draft's, and for a discard then live.
CREATE FUNCTION snapshots.rollback(of_table integer, of_key text, live boolean, cut bigint, expected_etag text,
  request jsonb, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  root snapshots.node;
  past snapshots.node[];
  later snapshots.node[];
  skipped snapshots.node[];
  plan snapshots.step[];
  owners jsonb[];
BEGIN
  past := snapshots.graph(of_table, of_key, live, cut, limits);
  PERFORM snapshots.require_intact(of_table, of_key, past, '{}', live, cut);
  PERFORM snapshots.guard(of_table, of_key, expected_etag, past, limits);
  IF NOT snapshots.keep_graph(past) THEN past := snapshots.graph(of_table, of_key, live, cut, limits); END IF;
  root := (snapshots.heads(ARRAY[of_table], ARRAY[of_key]))[1];

  IF live AND cut = @now@ THEN
    past := snapshots.graph_for_discard(of_table, of_key, limits);
  ELSIF past = '{}' AND NOT EXISTS (SELECT FROM snapshots.state(of_table, of_key, live, cut)) THEN
    PERFORM snapshots.fail('NOT_FOUND', format(
      '%s did not exist at that point. Choose a later one, or delete it.', snapshots.label(of_table, of_key)));
  END IF;

  later := snapshots.later_records(root, past, limits);
  IF request ? 'locale' THEN
    IF snapshots.drafted_in_other_locales(ARRAY[root], request ->> 'locale') <> '{}' THEN
      RETURN snapshots.describe_plan('{}', 0) || '{"otherOwners": []}';
    END IF;
    skipped := snapshots.drafted_in_other_locales(past || later, request ->> 'locale');
    past := snapshots.graph_for_discard(of_table, of_key, limits, skipped);
    later := snapshots.later_records(root, past, limits, skipped);
  END IF;

  plan := snapshots.plan_rollback(root, past, later, live, cut, limits);
  -- Again, because the plan has read more of the point, and pruning may have gone on meanwhile.
  PERFORM snapshots.require_intact(of_table, of_key, past, past || later, live, cut);
  PERFORM snapshots.require_visible_plan(plan, 'Rolling back');

  -- The owners are those from before the writes.
  owners := snapshots.other_owners(
    snapshots.reached_by_plan(plan, of_table, of_key), ARRAY[root], past || later, limits);
  RETURN snapshots.apply_plan(plan, (live, cut, false, past),
      request -> 'dryRun' = 'true', (request ->> 'maxItems')::integer)
    || jsonb_build_object('otherOwners', owners);
END $fn$;
