-- What one choice would do to live, for a person to confirm. It writes nothing and takes no lock.

-- What describe_choice says, with the `conflicts`, and the `otherOwners` on live or in the draft of what changes.
-- The request is that of publish_chosen, with one choice.
CREATE FUNCTION snapshots.plan_choice(request jsonb, max_items integer, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  choices snapshots.chosen[] := snapshots.choices_from(request -> 'choices');
  laying snapshots.laying := snapshots.laying_of(request, limits);
  wishes snapshots.wish[] := snapshots.checked_wishes(choices, '{}', laying);
  changed snapshots.node[] := ARRAY(
    SELECT DISTINCT (wish.table_id, wish.key, tick)::snapshots.node
    FROM unnest(wishes) wish, unnest(ARRAY[wish.wanted_tick, wish.base_tick]) tick
    WHERE wish.differs AND tick IS NOT NULL);
  inside snapshots.node[] := changed
    || snapshots.graph((choices[1]).table_id, (choices[1]).key, false, @now@, limits);
BEGIN
  RETURN snapshots.describe_choice(choices[1], snapshots.lay(wishes, laying), max_items) || jsonb_build_object(
    'otherOwners', snapshots.other_owners(changed, (0, '', 0), inside, limits),
    'conflicts', ARRAY(
      SELECT DISTINCT snapshots.shown_subject(conflict.table_id, conflict.key, NULL)
      FROM unnest(snapshots.conflicts_of(wishes)) conflict
      LIMIT max_items));
END $fn$;
