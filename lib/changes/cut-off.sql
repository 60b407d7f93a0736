-- A record may own another through its own foreign key. If that field is held back, or live has got another value
-- while the choice waited, then what the source names there is cut off, and must not go live with no owner.
-- Requires: settle-wishes.sql

-- The records that the settled wishes cut off. One that is still live keeps the changes that were chosen for it,
-- unless its field is held back.
CREATE FUNCTION snapshots.cut_off(choices snapshots.chosen[], settled snapshots.wish[])
RETURNS TABLE (place bigint, node snapshots.node, is_held boolean) LANGUAGE sql STABLE AS $fn$
  WITH edge AS (
    SELECT wish.place, wish.table_id AS owner_table, wish.key AS owner_key, child.*, EXISTS (
      SELECT FROM unnest((choices[wish.place]).held_fields) held
      WHERE (held.table_id, held.key) = (wish.table_id, wish.key)
        AND snapshots.whole_fields(held.table_id, held.columns) && ownership.owner_columns) AS is_held
    FROM (
      SELECT * FROM unnest(settled) WHERE in_graph AND wanted_tick <> source_tick AND (choices[place]).columns IS NULL
      OFFSET 0
    ) wish
    JOIN snapshots.ownership ON ownership.owner_table = wish.table_id AND NOT ownership.held_by_owned
    CROSS JOIN snapshots.revision_at(wish.table_id, wish.key, wish.source_tick) source
    CROSS JOIN snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick) wanted
    JOIN snapshots.children(wish.table_id, source.data, (choices[wish.place]).live, (choices[wish.place]).cut) child
      ON child.ownership = ownership.id
    WHERE snapshots.whole_fields(wish.table_id, snapshots.changed_columns(wish.table_id, source.data, wanted.data))
      && ownership.owner_columns
  )
  SELECT edge.place, (edge.table_id, edge.key, NULL)::snapshots.node, edge.is_held
  FROM edge
  WHERE (edge.is_held OR NOT EXISTS (SELECT FROM snapshots.state(edge.table_id, edge.key, true, @now@)))
    AND (edge.table_id, edge.key) <> ((choices[edge.place]).table_id, (choices[edge.place]).key)
    AND NOT EXISTS (
      SELECT parent.table_id, parent.key, parent.ownership
      FROM snapshots.parents(edge.table_id, edge.data, (choices[edge.place]).live, (choices[edge.place]).cut) parent
      WHERE ((edge.place, parent.table_id, parent.key)
        IN (SELECT place, table_id, key FROM unnest(settled) WHERE in_graph)) IS TRUE
      EXCEPT
      SELECT other.owner_table, other.owner_key, other.ownership FROM edge other WHERE other.place = edge.place)
$fn$;

-- settle_wishes, without what is cut off. A chosen change that later publishes have cut off is a conflict.
CREATE FUNCTION snapshots.settle_reached(
  choices snapshots.chosen[], wishes snapshots.wish[], limits snapshots.limits,
  OUT settled snapshots.wish[], OUT conflicts snapshots.conflict[]
) LANGUAGE plpgsql AS $fn$
DECLARE
  lost record;
  choice snapshots.chosen;
  overtaken bigint[] := '{}'::bigint[];
  reached snapshots.wish[];
BEGIN
  SELECT * INTO settled, conflicts FROM snapshots.settle_wishes(choices, wishes, limits);
  FOR lost IN SELECT * FROM snapshots.cut_off(choices, settled) LOOP
    choice := choices[lost.place];
    choice.held := choice.held || lost.node;
    choices[lost.place] := choice;
    IF NOT lost.is_held THEN overtaken := overtaken || lost.place; END IF;
  END LOOP;
  IF NOT FOUND THEN RETURN; END IF;

  reached := snapshots.compare_choices(choices, snapshots.over_live(limits));
  SELECT * INTO settled, conflicts FROM snapshots.settle_wishes(choices, reached, limits);
  conflicts := conflicts || ARRAY(
    SELECT (wish.place, wish.table_id, wish.key, NULL, 'cut', '{}')::snapshots.conflict
    FROM unnest(wishes) wish, snapshots.live_when_chosen(wish, choices[wish.place]) before
    WHERE wish.place = ANY (overtaken) AND wish.differs AND wish.in_graph
      AND ((wish.place, wish.table_id, wish.key) IN (SELECT place, table_id, key FROM unnest(reached))) IS NOT TRUE
      AND snapshots.same_ticks(wish.table_id, wish.key, before.tick, wish.wanted_tick) IS NOT TRUE);
END $fn$;
