-- Telling a new order from new numbers for the same order. A plan renumbers a list to make room, and that shows
-- nothing. Nothing here writes or locks.
-- Requires: list-slots.sql

-- The lists in which changes to live at a cut give a record a position, and whether those that stay change places.
CREATE FUNCTION snapshots.touched_lists(changes snapshots.node[], cut bigint)
RETURNS TABLE (list snapshots.list_id, entries snapshots.list_entry[], is_reordered boolean)
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  planned snapshots.planned_row[] := ARRAY(
    SELECT (change.table_id, change.key, revision.data)::snapshots.planned_row
    FROM unnest(changes) change
    LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.tick) revision ON true
    WHERE snapshots.is_ordered(change.table_id));
BEGIN
  IF planned = '{}' THEN RETURN; END IF;
  RETURN QUERY
    SELECT changed.list, part, (
      SELECT snapshots.is_reordered(array_agg(place.was), array_agg(place.planned))
      FROM unnest((snapshots.slotted(part)).places) place)
    FROM snapshots.changed_lists(snapshots.order_settings(), planned, '{}', true, cut) changed,
      snapshots.numbered_together(changed.entries) part;
END $fn$;

-- The order columns that changes to live may only renumber, by "<table> <key>".
CREATE FUNCTION snapshots.renumbered_columns(changes snapshots.node[]) RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(jsonb_object_agg(place, names), '{}')
  FROM (
    SELECT place, array_agg(column_name) AS names
    FROM (
      SELECT entry.table_id || ' ' || entry.key AS place, entry.column_name
      FROM snapshots.touched_lists(changes, @now@) touched, unnest(touched.entries) entry
      GROUP BY 1, 2
      HAVING NOT bool_or(touched.is_reordered)) renumbered
    GROUP BY place) by_record
$fn$;
