-- In storage format 1 a node owned its closure rows, so they are part of the mark with which a schedule was stored.
-- They belong to no graph now, and the schedule would take that for an edit.

-- The closure rows in the draft whose descendant is in a graph. TypeORM's closure tables have keys of one column.
CREATE FUNCTION snapshots.closure_rows_of(graph snapshots.node[], ownerships snapshots.ownership[])
RETURNS snapshots.node[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM unnest(ownerships) ownership,
      LATERAL (SELECT DISTINCT key FROM snapshots.revision WHERE table_id = ownership.owned_table) logged,
      snapshots.head(ownership.owned_table, logged.key) head
    WHERE head.alive
      AND (ownership.owner_table, head.data ->> ownership.owned_columns[1])
        IN (SELECT node.table_id, node.key FROM unnest(graph) node))
$fn$;

-- Gives each pending schedule whose graph is unedited the mark that this graph has without closure rows.
CREATE FUNCTION snapshots.renew_schedule_marks(earlier_ownerships snapshots.ownership[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  no_limits constant snapshots.limits := ROW(2147483646, 2147483646);
  of_closures snapshots.ownership[] := ARRAY(
    SELECT ownership FROM unnest(earlier_ownerships) ownership WHERE snapshots.is_closure(ownership.owned_table));
BEGIN
  IF of_closures = '{}' THEN RETURN; END IF;

  UPDATE snapshots.schedule
  SET draft_mark = snapshots.draft_mark(graph)
  FROM snapshots.schedule pending,
    snapshots.walk_down(snapshots.heads(ARRAY[pending.table_id], ARRAY[pending.key]), false, @now@, no_limits) graph
  WHERE schedule.id = pending.id
    AND pending.state = 'pending'
    AND pending.draft_mark IS NOT NULL
    AND pending.draft_mark = snapshots.draft_mark(graph || snapshots.closure_rows_of(graph, of_closures));
END $fn$;
