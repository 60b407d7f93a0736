-- Giving the records of a list their places, so that no two come to share one. It is arithmetic on the places of
-- list-slots.sql. Each array has one item for each entry of the list.
-- Requires: list-slots.sql

-- Where a record belongs. Those of one turn share a place, and a later turn gets a later place.
CREATE TYPE snapshots.seat AS (
  -- Null for a record with no position, which keeps that.
  turn bigint,
  wanted integer,
  -- Whether others make way for it. It moves only if they cannot.
  is_firm boolean
);

-- The places for the seats, as near to the wanted ones as can be. Null if the list has no room for them.
CREATE FUNCTION snapshots.seated(list snapshots.slotted_list, seats snapshots.seat[]) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  room integer := cardinality(list.slots);
  wanted_places integer[];
  firm boolean[];
  places integer[];
  turns integer;
BEGIN
  SELECT array_agg(one.wanted ORDER BY one.turn), array_agg(one.is_firm ORDER BY one.turn), count(*)
  INTO wanted_places, firm, turns
  FROM (
    SELECT seat.turn, min(seat.wanted) AS wanted, bool_or(seat.is_firm) AS is_firm
    FROM unnest(seats) seat
    WHERE seat.turn IS NOT NULL
    GROUP BY seat.turn) one;
  IF turns > room THEN RETURN NULL; END IF;

  -- Records make way towards the start as far as there is room, then towards the end, and back if that is full too.
  places := wanted_places;
  FOR turn IN REVERSE turns - 1..1 LOOP
    IF NOT firm[turn] THEN places[turn] := least(places[turn], places[turn + 1] - 1); END IF;
  END LOOP;
  FOR turn IN 1..turns LOOP
    places[turn] := greatest(places[turn], places[turn - 1] + 1, 1);
  END LOOP;
  FOR turn IN REVERSE turns..1 LOOP
    places[turn] := least(places[turn], places[turn + 1] - 1, room);
  END LOOP;
  IF NOT list.is_movable AND places <> wanted_places THEN RETURN NULL; END IF;

  RETURN ARRAY(SELECT coalesce(places[seat.turn], seat.wanted) FROM unnest(seats) seat);
END $fn$;

-- A record in a list whose records have their places from two states. The "leaders" have theirs from the first.
CREATE TYPE snapshots.merged AS (
  wanted integer,
  is_leader boolean,
  -- Its place in the second state, if it has one there.
  guide integer,
  -- 'other' for a follower that keeps its order only with the 'common' leaders, since no reader sees it with the rest.
  audience text
);

-- Seats each follower between the leaders that it is between in its own state. If those have changed sides, its value
-- decides. is_natural says that the wanted places do all that as they are.
CREATE FUNCTION snapshots.merged_seats(records snapshots.merged[], OUT seats snapshots.seat[], OUT is_natural boolean)
LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  -- A "point" is twice a place, so an odd one lies between two places.
  WITH bounded AS (
    SELECT one.ordinality, one.wanted, one.is_leader,
      CASE WHEN one.guide IS NULL THEN NULL
        WHEN one.audience = 'other' THEN max(one.wanted) FILTER (WHERE guides AND one.audience = 'common') OVER before
        ELSE max(one.wanted) FILTER (WHERE guides) OVER before END AS low,
      CASE WHEN one.guide IS NULL THEN NULL
        WHEN one.audience = 'other' THEN min(one.wanted) FILTER (WHERE guides AND one.audience = 'common') OVER after
        ELSE min(one.wanted) FILTER (WHERE guides) OVER after END AS high,
      -- It may share a place with leaders that it shares one with in its own state.
      bool_or(one.is_leader) OVER peers AND (
        one.guide = min(one.guide) FILTER (WHERE guides) OVER peers
        AND one.guide = max(one.guide) FILTER (WHERE guides) OVER peers) IS NOT TRUE AS is_taken
    FROM unnest(records) WITH ORDINALITY one, LATERAL (SELECT one.is_leader AND one.guide IS NOT NULL) role(guides)
    WHERE one.wanted < snapshots.no_place()
    WINDOW peers AS (PARTITION BY one.wanted),
      before AS (ORDER BY one.guide RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
      after AS (ORDER BY one.guide DESC RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
  ),
  pointed AS (
    SELECT ordinality, wanted, is_leader, (low >= high) IS TRUE AS is_torn,
      CASE WHEN is_leader THEN 2 * wanted ELSE max(CASE
        WHEN low >= high THEN 2 * wanted + is_taken::integer
        ELSE least(greatest(2 * wanted + is_taken::integer, 2 * low + 1), 2 * high - 1) END
      ) FILTER (WHERE NOT is_leader) OVER (ORDER BY wanted) END AS point
    FROM bounded
  )
  SELECT array_agg((one.turn, one.wanted, one.is_leader)::snapshots.seat ORDER BY one.ordinality), bool_and(one.fits)
  INTO seats, is_natural
  FROM (
    SELECT ordinality, dense_rank() OVER (ORDER BY point, wanted), wanted, is_leader,
      is_leader OR point = 2 * wanted AND NOT is_torn
    FROM pointed
    UNION ALL
    SELECT ordinality, NULL, wanted, is_leader, true
    FROM unnest(records) WITH ORDINALITY
    WHERE wanted = snapshots.no_place()
  ) one(ordinality, turn, wanted, is_leader, fits);
END $fn$;

-- The seats for records at the given places. Those that a plan has put somewhere are firm. Such a record shares a turn
-- only with those that it shares a position with at the source, or did before the plan.
CREATE FUNCTION snapshots.claimed_seats(list snapshots.slotted_list, wanted_places integer[]) RETURNS snapshots.seat[]
LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (
      CASE WHEN wanted < snapshots.no_place() THEN dense_rank() OVER (ORDER BY wanted, apart_with NULLS LAST) END,
      wanted,
      is_put)::snapshots.seat
    FROM (
      SELECT one.ordinality, one.wanted, is_put, CASE WHEN is_put AND CASE
          -- Nothing is known of it, so it shares a position only where that is usual.
          WHEN one.chosen IS NULL THEN count(*) FILTER (WHERE NOT is_put) OVER peers < 2
          ELSE (one.chosen = ANY (array_agg(one.chosen) FILTER (WHERE NOT is_put) OVER peers)) IS NOT TRUE END
        THEN coalesce(one.chosen, -one.was, -snapshots.no_place() - one.ordinality) END AS apart_with
      FROM ROWS FROM (unnest(list.places), unnest(wanted_places)) WITH ORDINALITY
          one(was, planned, chosen, earlier, wanted),
        LATERAL (SELECT one.planned IS DISTINCT FROM one.was) change(is_put)
      WINDOW peers AS (PARTITION BY one.wanted)
    ) judged
    ORDER BY ordinality);
END $fn$;

-- A free place for each of the contested ones: one that a record has just left, or else the next after it, or else any.
-- Null if there are too few.
CREATE FUNCTION snapshots.free_places(list snapshots.slotted_list, taken integer[], contested integer[])
RETURNS integer[] LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  found_places integer[] := ARRAY(
    SELECT was FROM unnest(list.places) WHERE was < snapshots.no_place()
    EXCEPT
    SELECT unnest(taken)
    ORDER BY 1
    LIMIT cardinality(contested));
  free integer[] := ARRAY(
    SELECT generate_series(1, cardinality(list.slots)) EXCEPT SELECT unnest(taken || found_places) ORDER BY 1);
  next_free integer := 1;
  missing integer;
BEGIN
  FOR turn IN cardinality(found_places) + 1..cardinality(contested) LOOP
    missing := cardinality(contested) - turn;
    IF next_free + missing > cardinality(free) THEN RETURN NULL; END IF;
    WHILE free[next_free] < contested[turn] AND next_free + missing < cardinality(free) LOOP
      next_free := next_free + 1;
    END LOOP;
    found_places := found_places || free[next_free];
    next_free := next_free + 1;
  END LOOP;
  RETURN found_places;
END $fn$;

-- The given places, where each record that a plan has put somewhere has its own, and the others make way in their
-- order. Null if the list has no room for that.
CREATE FUNCTION snapshots.untied(list snapshots.slotted_list, wanted_places integer[]) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  seats snapshots.seat[] := snapshots.claimed_seats(list, wanted_places);
  yielding bigint[];
  places integer[];
  contested integer[];
  by_turn integer[] := array_fill(NULL::integer, ARRAY[cardinality(seats)]);
BEGIN
  SELECT array_agg(turn ORDER BY turn) FILTER (WHERE NOT is_firm OR is_second),
    array_agg(wanted) FILTER (WHERE NOT is_firm AND NOT is_second),
    array_agg(wanted ORDER BY turn) FILTER (WHERE is_second)
  INTO yielding, places, contested
  FROM (
    SELECT turn, wanted, bool_or(is_firm) AS is_firm, turn > min(turn) OVER (PARTITION BY wanted) AS is_second
    FROM unnest(seats)
    WHERE turn IS NOT NULL
    GROUP BY turn, wanted) one;
  IF contested IS NULL THEN RETURN wanted_places; END IF;
  IF NOT list.is_movable THEN RETURN NULL; END IF;

  places := ARRAY(SELECT unnest(places || snapshots.free_places(list, wanted_places, contested)) ORDER BY 1);
  IF cardinality(places) < cardinality(yielding) THEN RETURN NULL; END IF;
  FOR index IN 1..cardinality(yielding) LOOP
    by_turn[yielding[index]] := places[index];
  END LOOP;
  RETURN ARRAY(SELECT coalesce(by_turn[seat.turn], seat.wanted) FROM unnest(seats) seat);
END $fn$;

-- Fails for a list that cannot be given a right order. `problem` says why, and what to do.
CREATE FUNCTION snapshots.fail_order(code text, entries snapshots.list_entry[], problem text) RETURNS void
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  named snapshots.list_entry;
BEGIN
  SELECT * INTO named
  FROM unnest(entries) entry
  ORDER BY entry.positions -> 'was' IS NOT DISTINCT FROM entry.positions -> 'planned'
  LIMIT 1;
  PERFORM snapshots.fail(code,
    format('The list of %s cannot be kept in order by "%s": %s',
      snapshots.label(named.table_id, named.key), named.column_name, problem),
    jsonb_build_object(
      'columns', ARRAY[named.column_name],
      'records', ARRAY[snapshots.shown_subject(named.table_id, named.key, NULL)]));
END $fn$;
