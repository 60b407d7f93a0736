-- Deciding the order that one list has on live after a plan. Its changes of position go live together, or they all
-- stay pending. Nothing here writes or locks.
-- Requires: list-seating.sql

-- What a plan means to do with a list.
CREATE TYPE snapshots.list_intent AS (
  -- Whether the list's order is what was asked for, so that it cannot stay pending.
  is_asked_for boolean,
  -- False if live has got other positions since the source, which the source's would take back.
  is_current boolean,
  has_leavers boolean,
  -- The locale that is being published, if it is only one.
  locale text,
  -- For each entry, whether the caller holds it back.
  held boolean[]
);

-- The seats for live's order. A new record goes where the source has it.
CREATE FUNCTION snapshots.staying_seats(list snapshots.slotted_list, OUT seats snapshots.seat[], OUT is_natural boolean)
LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  SELECT * INTO seats, is_natural FROM snapshots.merged_seats(ARRAY(
    SELECT (coalesce(was, chosen, planned), was IS NOT NULL, chosen, NULL)::snapshots.merged FROM unnest(list.places)));
END $fn$;

-- The seats for the source's order. A record that the source does not have there keeps its place among the others.
-- So does one for which `kept` has a place, and it tries for that place.
CREATE FUNCTION snapshots.going_seats(
  list snapshots.slotted_list, kept integer[], locale text, OUT seats snapshots.seat[], OUT is_natural boolean
) LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  SELECT * INTO seats, is_natural FROM snapshots.merged_seats(ARRAY(
    SELECT (coalesce(one.kept, one.chosen, one.was, one.planned), is_leader, one.was, CASE
      WHEN one.locale IS NULL THEN 'common'
      WHEN one.locale <> going_seats.locale THEN CASE WHEN is_leader THEN 'common' ELSE 'other' END
    END)::snapshots.merged
    FROM ROWS FROM (unnest(list.entries), unnest(list.places), unnest(kept))
      one(table_id, key, column_name, locale, positions, was, planned, chosen, earlier, kept),
      LATERAL (SELECT one.kept IS NULL AND one.chosen IS NOT NULL) role(is_leader)));
END $fn$;

-- For the records of other locales: the places that the source has for them, dealt out in the order that live has.
CREATE FUNCTION snapshots.dealt_places(list snapshots.slotted_list, is_other boolean[]) RETURNS integer[]
LANGUAGE sql IMMUTABLE AS $fn$
  WITH one AS (
    SELECT *
    FROM ROWS FROM (unnest(list.places), unnest(is_other)) WITH ORDINALITY one(was, planned, chosen, earlier, is_other)
  ),
  free AS (
    SELECT array_agg(DISTINCT chosen ORDER BY chosen) AS places
    FROM one
    WHERE is_other AND chosen < snapshots.no_place()
  ),
  ranked AS (
    SELECT one.*, dense_rank() OVER (PARTITION BY is_other ORDER BY was)::integer AS turn FROM one
  )
  SELECT array_agg(CASE
    WHEN NOT is_other THEN NULL
    WHEN was = snapshots.no_place() THEN was
    -- The source may have fewer of them than live.
    ELSE coalesce(free.places[turn], cardinality(list.slots) + turn) END ORDER BY ordinality)
  FROM ranked, free
$fn$;

-- The seats for the source's order, in which held records and those of other locales stay as they are if they can.
-- A reader of another locale sees its records with those that have no locale, and that order holds.
CREATE FUNCTION snapshots.seats_together(list snapshots.slotted_list, intent snapshots.list_intent)
RETURNS snapshots.seat[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  chosen_places integer[];
  untouched integer[];
  others integer[];
  common integer[];
  seen_by_others integer[];
  is_other boolean[];
  attempt record;
BEGIN
  SELECT array_agg(one.chosen),
    array_agg(CASE WHEN one.is_held OR one.locale <> intent.locale THEN one.was END),
    array_agg(CASE WHEN one.locale <> intent.locale THEN one.was END),
    array_agg(CASE WHEN one.locale IS NULL THEN one.was END),
    array_agg(CASE WHEN one.locale IS DISTINCT FROM intent.locale THEN one.was END),
    array_agg((one.locale <> intent.locale AND one.was IS NOT NULL) IS TRUE)
  INTO chosen_places, untouched, others, common, seen_by_others, is_other
  FROM ROWS FROM (unnest(list.entries), unnest(list.places), unnest(intent.held))
    one(table_id, key, column_name, locale, positions, was, planned, chosen, earlier, is_held);

  -- New numbers in the same order show nothing. Left behind, they would stay pending after every locale is published.
  IF true <> ALL (array_remove(intent.held, NULL)) AND NOT snapshots.is_reordered(seen_by_others, chosen_places) THEN
    untouched := NULL;
  END IF;
  attempt := snapshots.going_seats(list, untouched, intent.locale);
  IF attempt.is_natural THEN RETURN attempt.seats; END IF;

  IF true = ANY (is_other) AND snapshots.is_reordered(seen_by_others, chosen_places) THEN
    IF NOT snapshots.is_reordered(common, chosen_places) THEN
      RETURN (snapshots.going_seats(list, snapshots.dealt_places(list, is_other), intent.locale)).seats;
    ELSIF snapshots.is_reordered(others, chosen_places) THEN
      PERFORM snapshots.fail_order('PUBLISH_BLOCKED', list.entries, 'records with no locale have changed places, and '
        'so have those of another locale. Publish all locales together, or hold the moved records back with except.');
    END IF;
  END IF;
  RETURN (snapshots.going_seats(list, NULL, intent.locale)).seats;
END $fn$;

-- The seats of a list after a publish.
CREATE FUNCTION snapshots.published_seats(list snapshots.slotted_list, intent snapshots.list_intent)
RETURNS snapshots.seat[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  is_reordered boolean;
  holds_a_move boolean;
  has_movers boolean;
  has_all_movers boolean;
  staying record;
BEGIN
  SELECT bool_or(one.has_moved), bool_or(one.has_moved AND one.is_held AND one.was <> one.chosen),
    bool_or(one.was <> one.planned), bool_and(one.planned = one.chosen)
  INTO is_reordered, holds_a_move, has_movers, has_all_movers
  FROM (
    SELECT *, rank() OVER (ORDER BY was) <> rank() OVER (ORDER BY chosen) AS has_moved
    FROM ROWS FROM (unnest(list.places), unnest(intent.held)) one(was, planned, chosen, earlier, is_held)
    WHERE was IS NOT NULL AND chosen IS NOT NULL) one;

  -- New numbers in the same order show nothing, so they go with any change of the list.
  IF NOT holds_a_move AND (CASE
    WHEN is_reordered THEN has_movers AND (has_all_movers OR intent.is_asked_for)
    ELSE has_movers OR intent.has_leavers AND intent.is_current END)
  THEN
    RETURN snapshots.seats_together(list, intent);
  END IF;

  -- A new record that has no place in live's order brings the source's along.
  staying := snapshots.staying_seats(list);
  IF staying.is_natural OR holds_a_move OR is_reordered AND NOT intent.is_current THEN RETURN staying.seats; END IF;
  RETURN snapshots.seats_together(list, intent);
END $fn$;

-- The places after a call that says itself where its records go, as an undo does. A record that the source does not
-- have keeps its place among the others.
CREATE FUNCTION snapshots.put_places(list snapshots.slotted_list) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  places integer[] := snapshots.seated(list, (snapshots.merged_seats(ARRAY(
    SELECT (planned, chosen IS NOT NULL OR planned IS DISTINCT FROM was, was, NULL)::snapshots.merged
    FROM unnest(list.places)))).seats);
BEGIN
  RETURN snapshots.untied(list, coalesce(places, ARRAY(SELECT planned FROM unnest(list.places))));
END $fn$;

-- For a choice that has waited, the order is one field. 'kept' if live's order stays, since the choice does not change
-- it. 'chosen' if only the choice does. 'both' if each has another order than live had when it was made.
CREATE FUNCTION snapshots.who_reordered(list snapshots.slotted_list) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE
    WHEN NOT snapshots.is_reordered(array_agg(was), array_agg(chosen)) THEN 'kept'
    WHEN NOT snapshots.is_reordered(array_agg(earlier), array_agg(chosen)) THEN 'kept'
    WHEN NOT snapshots.is_reordered(array_agg(earlier), array_agg(was)) THEN 'chosen'
    ELSE 'both' END
  FROM unnest(list.places)
$fn$;

-- Whether some places give a list an order that is neither live's nor the source's.
CREATE FUNCTION snapshots.is_third_order(list snapshots.slotted_list, places integer[]) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT snapshots.is_reordered(array_agg(was), places) AND snapshots.is_reordered(array_agg(chosen), places)
  FROM unnest(list.places)
$fn$;
