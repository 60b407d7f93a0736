-- Laying choices over a point: which records get another revision, and which go. A publish, an unpublish, a preview
-- and a patched release all take this one answer. Nothing here writes or locks.
-- Requires: compare-choice.sql

-- A record, and one that directly owns it.
CREATE TYPE snapshots.owned_by AS (
  table_id integer,
  key text COLLATE "C",
  owner_table integer,
  owner_key text COLLATE "C"
);

-- One wish for each record. Where choices disagree, the newest state prevails, and all of it over some fields.
CREATE FUNCTION snapshots.prevailing_wishes(wishes snapshots.wish[]) RETURNS snapshots.wish[]
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT DISTINCT ON (wish.table_id, wish.key) wish
    FROM unnest(wishes) wish
    ORDER BY wish.table_id, wish.key, wish.source_tick DESC NULLS LAST, wish.in_graph DESC,
      wish.wanted_tick IS DISTINCT FROM wish.source_tick, wish.differs DESC, wish.place)
$fn$;

-- A record's revision once changes are laid over a point. `changed` has their ticks by "<table> <key>". It is inlined.
CREATE FUNCTION snapshots.state_after(changed jsonb, of_table integer, of_key text, live boolean, cut bigint)
RETURNS SETOF snapshots.revision LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick = CASE
      WHEN changed ? (of_table || ' ' || of_key) THEN (changed ->> (of_table || ' ' || of_key))::bigint
      ELSE (SELECT below.tick FROM snapshots.state(of_table, of_key, live, cut) below) END
  LIMIT 1
$fn$;

-- The records and links that directly own a record once those changes are laid. It is inlined.
CREATE FUNCTION snapshots.owners_after(changed jsonb, node snapshots.node, laying snapshots.laying)
RETURNS SETOF snapshots.logged_key LANGUAGE sql STABLE AS $fn$
  SELECT owner.table_id, owner.key
  FROM snapshots.state_after(changed, node.table_id, node.key, laying.base_live, laying.base_cut) owned,
    snapshots.maybe_owners(owned.table_id, owned.data) named,
    snapshots.state_after(changed, named.table_id, named.key, laying.base_live, laying.base_cut) owner
  WHERE owner.alive
    AND owner.data @> named.must
$fn$;

-- Those of the candidates that nothing outside them owns after the changes, directly or through others.
-- It keeps its plans under the settings of its caller.
CREATE FUNCTION snapshots.unowned_after(candidates snapshots.node[], changes snapshots.node[], laying snapshots.laying)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  changed jsonb;
  edges snapshots.owned_by[];
  still_owned snapshots.node[];
  unowned snapshots.node[];
BEGIN
  IF candidates = '{}' THEN RETURN candidates; END IF;
  changed := (SELECT jsonb_object_agg(change.table_id || ' ' || change.key, change.tick) FROM unnest(changes) change);

  -- One owner outside the candidates saves a record, so a shared one's other owners are not read.
  WITH inside AS MATERIALIZED (
    SELECT candidate
    FROM unnest(candidates) candidate
    WHERE NOT EXISTS (
      SELECT FROM snapshots.owners_after(changed, candidate, laying) owner
      WHERE ((owner.table_id, owner.key) IN (SELECT table_id, key FROM unnest(candidates))) IS NOT TRUE
      OFFSET 0)
  )
  SELECT ARRAY(SELECT candidate FROM inside), ARRAY(
    SELECT ((candidate).table_id, (candidate).key, owner.table_id, owner.key)::snapshots.owned_by
    FROM inside, snapshots.owners_after(changed, candidate, laying) owner)
  INTO unowned, edges;

  -- Each round saves one more level.
  LOOP
    still_owned := ARRAY(
      SELECT (edge.table_id, edge.key, NULL)::snapshots.node
      FROM unnest(edges) edge
      WHERE ((edge.table_id, edge.key) IN (SELECT table_id, key FROM unnest(unowned))) IS TRUE
        AND ((edge.owner_table, edge.owner_key) IN (SELECT table_id, key FROM unnest(unowned))) IS NOT TRUE);
    EXIT WHEN still_owned = '{}';

    unowned := ARRAY(
      SELECT node
      FROM unnest(unowned) node
      WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(still_owned))) IS NOT TRUE);
  END LOOP;
  RETURN unowned;
END $fn$;

-- The records that may lose their last owner: the replaced ones and what they own in the base, without those that stay.
CREATE FUNCTION snapshots.possible_orphans(
  replaced snapshots.node[], staying snapshots.node[], laying snapshots.laying
) RETURNS snapshots.node[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  -- A record that stays and can own nothing leads to no orphan, so editing such records costs no walk.
  starts snapshots.node[] := ARRAY(
    SELECT node
    FROM unnest(replaced) node
    WHERE snapshots.is_owner(node.table_id)
      OR ((node.table_id, node.key) IN (SELECT kept.table_id, kept.key FROM unnest(staying) kept)) IS NOT TRUE);
BEGIN
  IF starts = '{}' THEN RETURN starts; END IF;

  RETURN ARRAY(
    SELECT node
    FROM unnest(snapshots.walk_down(starts, laying.base_live, laying.base_cut, laying.limits, staying)) node
    WHERE ((node.table_id, node.key) IN (SELECT kept.table_id, kept.key FROM unnest(staying) kept)) IS NOT TRUE);
END $fn$;

-- What the wishes of the choices change in the base: each record once, with its new revision, or with no tick if it
-- goes. This is the one place that decides what a removal leaves unowned.
CREATE FUNCTION snapshots.lay(choices snapshots.chosen[], wishes snapshots.wish[], laying snapshots.laying)
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  changes snapshots.node[];
  replaced snapshots.node[];
  staying snapshots.node[];
  unowned snapshots.node[];
BEGIN
  IF cardinality(choices) > 1 THEN wishes := snapshots.prevailing_wishes(wishes); END IF;
  SELECT
    array_agg((wish.table_id, wish.key, wish.wanted_tick)::snapshots.node) FILTER (WHERE wish.differs),
    array_agg((wish.table_id, wish.key, wish.base_tick)::snapshots.node)
      FILTER (WHERE wish.differs AND wish.base_tick IS NOT NULL),
    array_agg((wish.table_id, wish.key, NULL)::snapshots.node) FILTER (WHERE wish.in_graph)
  INTO changes, replaced, staying
  FROM unnest(wishes) wish;
  IF replaced IS NULL THEN RETURN coalesce(changes, '{}'); END IF;

  -- What is held stays, unless the chosen record itself goes.
  staying := staying || ARRAY(
    SELECT node
    FROM unnest(choices) choice, unnest(choice.held) node
    WHERE EXISTS (SELECT FROM snapshots.state(choice.table_id, choice.key, choice.live, choice.cut) WHERE alive));
  unowned := snapshots.unowned_after(snapshots.possible_orphans(replaced, staying, laying), changes, laying);
  IF unowned = '{}' THEN RETURN changes; END IF;

  RETURN ARRAY(
    SELECT (node.table_id, node.key, NULL)::snapshots.node
    FROM unnest(unowned) node
    WHERE snapshots.is_staged(node.table_id)
    UNION
    SELECT change
    FROM unnest(changes) change
    WHERE NOT snapshots.is_staged(change.table_id)
      OR ((change.table_id, change.key) IN (SELECT table_id, key FROM unnest(unowned))) IS NOT TRUE);
END $fn$;
