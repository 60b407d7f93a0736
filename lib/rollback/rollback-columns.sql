-- Rolling single columns of one record back.
-- Requires: step.sql

-- Gives the columns of request.columns the values that they had at a point. Its parameters and its result are those of
-- `rollback`. It locks the root, and then the rows of its graph.
CREATE FUNCTION snapshots.rollback_columns(of_table integer, of_key text, live boolean, cut bigint, expected_etag text,
  request jsonb, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  columns text[] := snapshots.texts(request -> 'columns');
  latest snapshots.revision;
  earlier snapshots.revision;
  root snapshots.node;
  plan snapshots.step[];
  owners jsonb[];
BEGIN
  PERFORM snapshots.guard(of_table, of_key, expected_etag, '{}', limits);
  SELECT * INTO latest FROM snapshots.head(of_table, of_key);
  SELECT * INTO earlier FROM snapshots.state(of_table, of_key, live, cut);
  IF snapshots.is_lost(of_table, of_key, live, cut) OR snapshots.is_untraced(live, cut) THEN
    PERFORM snapshots.require_intact(of_table, of_key, '{}', '{}', live, cut);
  END IF;
  PERFORM snapshots.require_in_view(cut);

  IF earlier.alive IS NOT TRUE THEN
    PERFORM snapshots.fail('NOT_FOUND', format(
      '%s did not exist at that point. Choose another one.', snapshots.label(of_table, of_key)));
  ELSIF NOT latest.alive THEN
    PERFORM snapshots.fail('ROLLBACK_BLOCKED', format(
      '%s is deleted, so it has no fields to roll back. Restore it first.', snapshots.label(of_table, of_key)));
  ELSIF NOT snapshots.may_see(of_table, earlier.data) OR columns && snapshots.hidden_columns(of_table) THEN
    PERFORM snapshots.fail_hidden(of_table, 'Rolling back');
  END IF;

  plan := ARRAY(
    SELECT step
    FROM snapshots.step_to(latest, latest.data || (
      -- A column that was added later reads as its fill at the point.
      SELECT jsonb_object_agg(name, ((snapshots.content(of_table)).fill || earlier.data) -> name)
      FROM unnest(columns) name)) step
    WHERE step.table_id IS NOT NULL);
  PERFORM snapshots.require_visible_plan(plan, 'Rolling back');

  root := (of_table, of_key, latest.tick);
  owners := snapshots.other_owners(
    snapshots.reached_by_plan(plan, of_table, of_key), ARRAY[root], ARRAY[root], limits);
  RETURN snapshots.apply_plan(plan, (live, cut, false, '{}'),
      request -> 'dryRun' = 'true', (request ->> 'maxItems')::integer)
    || jsonb_build_object('otherOwners', owners);
END $fn$;
