-- What stands in the way of publishing choices, unless the caller forces it. Nothing here writes or locks.
-- Requires: compare-choice.sql

-- A record over which the choice at `place` is in conflict: with that at other_place or, if this is null, with live.
CREATE TYPE snapshots.choice_conflict AS (place bigint, table_id integer, key text COLLATE "C", other_place bigint);

-- Whether a record that is not live was taken off by publishing a state that is newer than a tick, such as its
-- deletion. An unpublish is no such thing.
CREATE FUNCTION snapshots.was_removed_since(of_table integer, of_key text, source_tick bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  removed_at bigint := (
    SELECT max(publication.tick)
    FROM snapshots.publication
    WHERE publication.table_id = of_table AND publication.key = of_key);
  drafted snapshots.revision;
BEGIN
  SELECT * INTO drafted FROM snapshots.revision_before(of_table, of_key, removed_at);
  IF (drafted.tick > source_tick) IS NOT TRUE THEN RETURN false; END IF;

  RETURN NOT drafted.alive OR NOT EXISTS (
    SELECT FROM snapshots.publication
    WHERE publication.tick = removed_at
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.request = 'unpublish');
END $fn$;

-- The records that live has in a newer state than a choice, and those that two choices want in different states.
CREATE FUNCTION snapshots.conflicts_of(wishes snapshots.wish[]) RETURNS snapshots.choice_conflict[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (wish.place, wish.table_id, wish.key, NULL)::snapshots.choice_conflict
    FROM unnest(wishes) wish
    WHERE CASE
      WHEN NOT wish.differs THEN false
      WHEN wish.base_tick IS NOT NULL THEN wish.base_tick > coalesce(wish.source_tick, -1)
      ELSE snapshots.was_removed_since(wish.table_id, wish.key, wish.source_tick) END

    UNION
    SELECT (one.place, one.table_id, one.key, other.place)::snapshots.choice_conflict
    FROM (
      SELECT array_agg(wish) AS wishes
      FROM unnest(wishes) wish
      WHERE snapshots.is_staged(wish.table_id)
      GROUP BY wish.table_id, wish.key
      HAVING min(coalesce(wish.source_tick, -1)) < max(wish.source_tick)
    ) shared, unnest(shared.wishes) one, unnest(shared.wishes) other
    WHERE CASE
      WHEN one.source_tick IS NOT DISTINCT FROM other.source_tick THEN false
      WHEN NOT one.in_graph AND NOT other.in_graph THEN false
      WHEN one.wanted_tick IS NULL OR other.wanted_tick IS NULL THEN true
      ELSE NOT snapshots.same_ticks(one.table_id, one.key, one.wanted_tick, other.wanted_tick) END
    ORDER BY 1);
END $fn$;

-- The record that a conflict or a change is shown as. For a link, that is its target.
CREATE FUNCTION snapshots.shown_subject(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  its_data jsonb := coalesce(
    (SELECT revision.data FROM snapshots.revision_at(of_table, of_key, at_tick) revision),
    (SELECT head.data FROM snapshots.head(of_table, of_key) head));
BEGIN
  IF snapshots.is_link(of_table) THEN RETURN snapshots.link_ends(of_table, its_data) -> 1; END IF;
  RETURN snapshots.subject(of_table, of_key, its_data);
END $fn$;

-- Fails with CONFLICT if there is any.
CREATE FUNCTION snapshots.refuse_conflicts(choices snapshots.chosen[], conflicts snapshots.choice_conflict[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  first snapshots.choice_conflict := conflicts[1];
  shown jsonb[];
BEGIN
  IF conflicts = '{}' THEN RETURN; END IF;

  shown := ARRAY(
    SELECT DISTINCT subject
    FROM unnest(conflicts[:100]) conflict, snapshots.shown_subject(conflict.table_id, conflict.key, NULL) subject
    WHERE NOT subject ? 'hidden'
      AND (conflict.place, conflict.other_place) IS NOT DISTINCT FROM (first.place, first.other_place));

  PERFORM snapshots.fail('CONFLICT', snapshots.render(
    CASE WHEN first.other_place IS NULL
      THEN 'A newer state of {records} has been published. The chosen state of {record} would take that back. '
        'Choose a later state, add the record to its batch again, or pass force: true.'
      ELSE '{record} and {other} were chosen with different states of {records}. Add both again, or remove one. '
        'With force: true, an unpublish or else the newer state prevails.' END,
    jsonb_build_object(
      'record', snapshots.label((choices[first.place]).table_id, (choices[first.place]).key),
      'other', snapshots.label((choices[first.other_place]).table_id, (choices[first.other_place]).key),
      'records', CASE WHEN shown = '{}' THEN 'a hidden record' ELSE snapshots.first_few(
        ARRAY(SELECT concat(subject ->> 'type', ' ', subject ->> 'key') FROM unnest(shown) subject), ', ') END)),
    jsonb_build_object('records', shown));
END $fn$;
