-- What a rollback must write to the draft. These functions only read the log, and take no locks.
-- Requires: step.sql
--
-- They speak of three sets of nodes:
--   past    the graph to restore
--   later   what hangs from its records in the draft and is not part of it
--   inside  both together

-- The data that a record gets when it goes back to a revision. Live shows the fill of a column that was added later,
-- so going back to live sets it. Other points leave it alone.
CREATE FUNCTION snapshots.wanted(revision snapshots.revision, live boolean, cut bigint) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN live AND cut = @now@ THEN (snapshots.content(revision.table_id)).fill || revision.data
    ELSE revision.data
  END
$fn$;

-- For a record that was moved into the graph: its data with the owner that it had before. Null if it had none.
CREATE FUNCTION snapshots.home_of(latest snapshots.revision, live boolean, cut bigint, inside snapshots.node[])
RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  earlier jsonb;
BEGIN
  SELECT at_point.data INTO earlier
  FROM snapshots.state(latest.table_id, latest.key, live, cut) at_point
  WHERE at_point.alive;

  -- It was not there at the point, so look for the last time that it had an owner outside the graph.
  IF earlier IS NULL AND latest.version > 1 THEN
    SELECT revision.data INTO earlier
    FROM snapshots.revision
    WHERE revision.table_id = latest.table_id
      AND revision.key = latest.key
      AND revision.alive
      AND revision.tick < latest.tick
      AND snapshots.has_moved(latest.table_id, latest.key, revision.data)
      AND EXISTS (
        SELECT FROM snapshots.parents(revision.table_id, revision.data, false, @now@) parent
        WHERE parent.held_by_owned
          AND ((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE)
    ORDER BY revision.tick DESC
    LIMIT 1;
  END IF;
  IF earlier IS NULL THEN RETURN NULL; END IF;

  RETURN latest.data || (
    SELECT jsonb_object_agg(column_name, earlier -> column_name)
    FROM snapshots.ownership,
      unnest(ownership.owned_columns || ARRAY(SELECT jsonb_object_keys(ownership.owned_match))) column_name
    WHERE ownership.owned_table = latest.table_id
      AND ownership.held_by_owned);
END $fn$;

-- A record's data with the foreign keys of the given ownerships cleared. Null if one of them is required.
CREATE FUNCTION snapshots.detached(latest snapshots.revision, ownerships integer[]) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT latest.data || jsonb_object_agg(attribute.attname, NULL::text)
  FROM snapshots.ownership
  JOIN pg_attribute attribute
    ON attribute.attname = ANY (ownership.owned_columns)
    AND attribute.attrelid = snapshots.draft_name(snapshots.content(latest.table_id))::regclass
  WHERE ownership.id = ANY (ownerships)
  HAVING NOT bool_or(attribute.attnotnull)
$fn$;

-- The direct owners of a record in the draft. One that is soft-deleted counts if it is inside, since it comes back.
CREATE FUNCTION snapshots.draft_owners(latest snapshots.revision, inside snapshots.node[])
RETURNS TABLE (table_id integer, key text, ownership integer, held_by_owned boolean) LANGUAGE sql STABLE AS $fn$
  SELECT owner.table_id, owner.key, candidate.ownership, candidate.held_by_owned
  FROM snapshots.maybe_owners(latest.table_id, latest.data) candidate,
    snapshots.head(candidate.table_id, candidate.key) owner
  WHERE owner.data @> candidate.must
    AND (owner.alive
      OR owner.present AND ((owner.table_id, owner.key) IN (SELECT table_id, key FROM unnest(inside))) IS TRUE)
$fn$;

-- The later records that have a life of their own: another owner, or an existence from before they joined.
CREATE FUNCTION snapshots.independent_records(root snapshots.node, later snapshots.node[], inside snapshots.node[],
  live boolean, cut bigint) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  published_at bigint := (
    SELECT max(publication.tick)
    FROM snapshots.publication
    WHERE publication.table_id = root.table_id
      AND publication.key = root.key
      AND publication.tick <= snapshots.base_cut(cut));
BEGIN
  RETURN ARRAY(
    SELECT node
    FROM unnest(later) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) latest,
      LATERAL (
        SELECT
          bool_or(((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE)
            AS is_shared,
          bool_or(parent.held_by_owned) AS holds_key
        FROM snapshots.draft_owners(latest, inside) parent) owners
    WHERE CASE
      WHEN (node.table_id, node.key) = (root.table_id, root.key) OR snapshots.is_link(node.table_id) THEN false
      WHEN owners.is_shared THEN true
      WHEN owners.holds_key THEN snapshots.home_of(latest, live, cut, inside) IS NOT NULL
      -- It existed at the point or, for a point on live, in the draft when the root was published.
      ELSE EXISTS (SELECT FROM snapshots.state(node.table_id, node.key, live, cut) at_point WHERE at_point.alive)
        OR live AND EXISTS (
          SELECT FROM snapshots.state(node.table_id, node.key, false, published_at) drafted
          WHERE drafted.alive)
        OR live AND snapshots.is_lost(node.table_id, node.key, false, published_at)
    END);
END $fn$;

-- The later records that hang from the graph only through one that is deleted softly, and cannot be deleted softly
-- themselves. They stay with it, as after the application's own soft delete: an order may still show it.
CREATE FUNCTION snapshots.left_with_soft_deleted(root snapshots.node, past snapshots.node[], later snapshots.node[],
  limits snapshots.limits) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  soft snapshots.node[] := ARRAY(
    SELECT node
    FROM unnest(later) node
    WHERE (snapshots.content(node.table_id)).delete_column IS NOT NULL);
  reached_otherwise snapshots.node[];
BEGIN
  IF soft = '{}' THEN RETURN soft; END IF;

  reached_otherwise := snapshots.walk_down(ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM unnest(past || root) node,
      snapshots.head(node.table_id, node.key) head
    WHERE head.present
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(soft))) IS NOT TRUE),
    false, @now@, limits, past || soft);
  RETURN ARRAY(
    SELECT node
    FROM unnest(later) node
    WHERE NOT snapshots.is_link(node.table_id)
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(reached_otherwise || soft))) IS NOT TRUE);
END $fn$;

-- The steps that make the draft as the past graph was. Independent records survive, with all that they own.
CREATE FUNCTION snapshots.plan_rollback(root snapshots.node, past snapshots.node[], later snapshots.node[],
  live boolean, cut bigint, limits snapshots.limits) RETURNS snapshots.step[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  inside snapshots.node[] := past || later;
  independent snapshots.node[] := snapshots.independent_records(root, later, inside, live, cut);
  kept snapshots.node[] := snapshots.walk_down(independent, false, @now@, limits, past || root);
  staying snapshots.node[] := kept || snapshots.left_with_soft_deleted(root, past, later, limits);
BEGIN
  RETURN ARRAY(
    SELECT planned.step
    FROM (
      -- A record of the past graph gets the data that it had.
      SELECT snapshots.step_to(latest, snapshots.wanted(at_point, live, cut)) AS step
      FROM unnest(past) node,
        snapshots.head(node.table_id, node.key) latest,
        snapshots.revision_at(node.table_id, node.key, node.tick) at_point
      WHERE latest.tick <> node.tick

      UNION ALL
      -- A later record goes, unless it survives.
      SELECT snapshots.step_to(latest, NULL)
      FROM unnest(later) node,
        snapshots.revision_at(node.table_id, node.key, node.tick) latest
      WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(staying))) IS NOT TRUE

      UNION ALL
      -- A survivor that points at the graph, or at a record that goes, must let go of it.
      SELECT snapshots.step_to(latest, CASE WHEN NOT snapshots.is_link(latest.table_id)
        THEN coalesce(snapshots.home_of(latest, live, cut, inside), snapshots.detached(latest, held.ownerships)) END)
      FROM unnest(kept) node,
        snapshots.revision_at(node.table_id, node.key, node.tick) latest,
        LATERAL (
          SELECT array_agg(parent.ownership) AS ownerships
          FROM snapshots.draft_owners(latest, inside) parent
          WHERE parent.held_by_owned
            AND ((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(inside))) IS TRUE
            AND ((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(kept))) IS NOT TRUE) held
      WHERE held.ownerships IS NOT NULL

      -- Keeps the filter below out of the branches, where it would call step_to a second time.
      OFFSET 0
    ) planned
    WHERE (planned.step).table_id IS NOT NULL);
END $fn$;
