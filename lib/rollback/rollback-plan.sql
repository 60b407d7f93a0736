-- What a rollback must write to the draft.

-- One write: insert, update or delete. The data holds the key and the columns to set.
CREATE TYPE snapshots.step AS (table_id integer, key text COLLATE "C", operation text, action text, data jsonb);

-- The write that gives a record the wanted state, or removes it if there is none. Null if it needs none.
CREATE FUNCTION snapshots.step_to(now snapshots.revision, wanted jsonb) RETURNS snapshots.step
LANGUAGE plpgsql STABLE AS $fn$
DECLARE t snapshots.content_table := snapshots.content(now.table_id);
BEGIN
  IF wanted IS NULL THEN
    IF NOT now.alive THEN RETURN NULL; END IF;
    IF t.delete_column IS NULL THEN RETURN (t.id, now.key, 'delete'::text, 'DELETED'::text, now.data)::snapshots.step; END IF;
    RETURN (t.id, now.key, 'update'::text, 'DELETED'::text, (SELECT jsonb_object_agg(k, now.data -> k) FROM unnest(t.key_columns) k)
      || jsonb_build_object(t.delete_column, 'now'))::snapshots.step;
  END IF;
  -- A row that comes back has the unstaged values that it had last.
  wanted := (wanted - t.excluded) || coalesce(
    (SELECT jsonb_object_agg(name, now.data -> name) FROM unnest(snapshots.unstaged_columns(t)) name
      WHERE t.config ? 'unstaged' AND now.data ? name), '{}');
  IF t.delete_column IS NOT NULL THEN wanted := wanted || jsonb_build_object(t.delete_column, NULL); END IF;
  IF NOT now.present THEN RETURN (t.id, now.key, 'insert'::text, 'RESTORED'::text, wanted)::snapshots.step; END IF;
  IF (t.fill || now.data) @> (wanted - t.uncompared) THEN RETURN NULL; END IF;
  RETURN (t.id, now.key, 'update'::text, CASE WHEN now.alive THEN 'MODIFIED' ELSE 'RESTORED' END, wanted - t.ignored)::snapshots.step;
END $fn$;

-- Live shows the fill of a column that was added later, so going back to live sets it. Other points leave it alone.
CREATE FUNCTION snapshots.wanted(r snapshots.revision, live boolean, cut bigint) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN live AND cut = @head@ THEN (snapshots.content(r.table_id)).fill || r.data ELSE r.data END
$fn$;

-- For a record that was moved into the graph: its data with the owner that it had before. Null if it had none.
CREATE FUNCTION snapshots.home_of(now snapshots.revision, live boolean, cut bigint, inside snapshots.node[]) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE earlier jsonb;
BEGIN
  SELECT s.data INTO earlier FROM snapshots.state(now.table_id, now.key, live, cut) s WHERE s.alive;
  IF earlier IS NULL AND now.version > 1 THEN
    SELECT r.data INTO earlier FROM snapshots.revision r
    WHERE r.table_id = now.table_id AND r.key = now.key AND r.alive AND r.tick < now.tick
      AND snapshots.has_moved(now.table_id, now.key, r.data)
      AND EXISTS (SELECT FROM snapshots.parents(r.table_id, r.data, false, @head@) p
        WHERE p.held_by_owned AND NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE)
    ORDER BY r.tick DESC LIMIT 1;
  END IF;
  RETURN CASE WHEN earlier IS NOT NULL THEN now.data || (
    SELECT jsonb_object_agg(name, earlier -> name) FROM snapshots.ownership o,
      unnest(o.owned_columns || ARRAY(SELECT jsonb_object_keys(o.owned_match))) name
    WHERE o.owned_table = now.table_id AND o.held_by_owned) END;
END $fn$;

-- A record's data with the given foreign keys cleared. Null if one of them is required.
CREATE FUNCTION snapshots.detached(now snapshots.revision, ownerships integer[]) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT now.data || jsonb_object_agg(a.attname, NULL::text)
  FROM snapshots.ownership o JOIN pg_attribute a ON a.attname = ANY (o.owned_columns)
    AND a.attrelid = snapshots.draft_name(snapshots.content(now.table_id))::regclass
  WHERE o.id = ANY (ownerships) HAVING NOT bool_or(a.attnotnull)
$fn$;

-- past: the graph to restore. later: what hangs from its records in the draft and is not part of it.
CREATE FUNCTION snapshots.plan_rollback(root snapshots.node, past snapshots.node[], later snapshots.node[],
  live boolean, cut bigint, limits snapshots.limits) RETURNS snapshots.step[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  inside snapshots.node[] := past || later;
  published_at bigint := (SELECT max(p.tick) FROM snapshots.publication p
    WHERE p.table_id = root.table_id AND p.key = root.key AND p.tick <= cut);
  kept snapshots.node[];
BEGIN
  -- A later record survives if it has a life of its own: another owner, or an existence from before it joined.
  kept := snapshots.walk_down(ARRAY(
    SELECT n FROM unnest(later) n, snapshots.revision_at(n.table_id, n.key, n.tick) r, LATERAL (
      SELECT bool_or(NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE) AS is_shared, bool_or(p.held_by_owned) AS holds_key
      FROM snapshots.parents(r.table_id, r.data, false, @head@) p) owners
    WHERE CASE WHEN (n.table_id, n.key) = (root.table_id, root.key) OR snapshots.is_link(n.table_id) THEN false
      WHEN owners.is_shared THEN true
      WHEN owners.holds_key THEN snapshots.home_of(r, live, cut, inside) IS NOT NULL
      ELSE EXISTS (SELECT FROM snapshots.state(n.table_id, n.key, live, cut) s WHERE s.alive)
        OR live AND EXISTS (SELECT FROM snapshots.state(n.table_id, n.key, false, published_at) s WHERE s.alive) END
  ), false, @head@, limits, past || root);
  RETURN ARRAY(
    SELECT s FROM (
      SELECT snapshots.step_to(now, snapshots.wanted(r, live, cut)) AS s
      FROM unnest(past) n, snapshots.head(n.table_id, n.key) now, snapshots.revision_at(n.table_id, n.key, n.tick) r
      WHERE now.tick <> n.tick
      UNION ALL
      SELECT snapshots.step_to(now, NULL)
      FROM unnest(later) n, snapshots.revision_at(n.table_id, n.key, n.tick) now WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(kept) a)) IS TRUE
      UNION ALL
      -- A survivor that points at the graph, or at a record that goes, must let go of it.
      SELECT snapshots.step_to(now, CASE WHEN NOT snapshots.is_link(now.table_id)
        THEN coalesce(snapshots.home_of(now, live, cut, inside), snapshots.detached(now, held.ownerships)) END)
      FROM unnest(kept) n, snapshots.revision_at(n.table_id, n.key, n.tick) now, LATERAL (
        SELECT array_agg(p.ownership) AS ownerships FROM snapshots.parents(now.table_id, now.data, false, @head@) p
        WHERE p.held_by_owned AND ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE AND NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(kept) a)) IS TRUE) held
      WHERE held.ownerships IS NOT NULL
      OFFSET 0
    ) planned WHERE (s).table_id IS NOT NULL);
END $fn$;

-- Refuses a plan that changes a row which the caller may not see, before or after.
CREATE FUNCTION snapshots.require_visible_plan(plan snapshots.step[], work text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF snapshots.sees_all() THEN RETURN; END IF;
  PERFORM snapshots.fail_hidden(step.table_id, work)
  FROM unnest(plan) step, snapshots.head(step.table_id, step.key) head
  WHERE NOT snapshots.may_see_record(step.table_id, step.key)
    OR step.action <> 'DELETED' AND NOT snapshots.may_see(step.table_id, head.data || step.data);
END $fn$;

-- The first changes of a plan, for people to read. A link is told as its target.
CREATE FUNCTION snapshots.describe_plan(plan snapshots.step[], max_items integer) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT jsonb_build_object('changeCount', cardinality(plan), 'changes', coalesce(jsonb_agg(
    CASE WHEN snapshots.is_link(p.table_id)
      THEN (snapshots.link_ends(p.table_id, p.data) -> 1)
        || jsonb_build_object('action', CASE WHEN p.action = 'DELETED' THEN 'REMOVED' ELSE 'ADDED' END)
      ELSE snapshots.subject(p.table_id, p.key, h.data || p.data) || jsonb_build_object('action', p.action) END), '[]'))
  FROM unnest(plan[1:max_items]) p, snapshots.head(p.table_id, p.key) h
  WHERE NOT snapshots.is_link(p.table_id) OR (snapshots.content(p.table_id)).target_type IS NOT NULL
$fn$;

-- The owners above some nodes, reached without passing the root, that are not among those inside.
CREATE FUNCTION snapshots.other_owners(nodes snapshots.node[], root snapshots.node, inside snapshots.node[], limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (SELECT coalesce(jsonb_agg(snapshots.subject(r.table_id, r.key, r.data) ORDER BY r.table_id, r.key), '[]')
    FROM unnest(snapshots.walk_up(ARRAY(SELECT n FROM unnest(nodes) n WHERE (n.table_id, n.key) <> (root.table_id, root.key)),
      false, @head@, limits, ARRAY[root])) n, snapshots.revision_at(n.table_id, n.key, n.tick) r
    WHERE NOT snapshots.is_link(n.table_id) AND NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE AND snapshots.may_see(r.table_id, r.data));
END $fn$;

-- The steps that bring back the links to restored records which went with them, where the link's owner lives on.
CREATE FUNCTION snapshots.lost_links(plan snapshots.step[]) RETURNS snapshots.step[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT DISTINCT snapshots.step_to(link, link.data)
    FROM unnest(plan) p, snapshots.head(p.table_id, p.key) deleted, snapshots.maybe_owners(p.table_id, p.data) c,
      snapshots.head(c.table_id, c.key) link
    WHERE p.action = 'RESTORED' AND snapshots.is_link(c.table_id) AND NOT link.alive AND link.commit_id = deleted.commit_id
      AND NOT ((link.table_id, link.key) IN (SELECT a.table_id, a.key FROM unnest(plan) a)) IS TRUE
      AND EXISTS (SELECT FROM snapshots.parents(link.table_id, link.data, false, @head@)))
$fn$;

CREATE FUNCTION snapshots.rollback(of_table integer, of_key text, live boolean, cut bigint, expected text,
  request jsonb, limits snapshots.limits) RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  past snapshots.node[]; later snapshots.node[]; draft snapshots.node[]; root snapshots.node; plan snapshots.step[];
  result jsonb;
BEGIN
  past := snapshots.graph(of_table, of_key, live, cut, limits);
  PERFORM snapshots.readable(live, cut), snapshots.guard(of_table, of_key, expected, past, limits);
  root := (snapshots.heads(ARRAY[of_table], ARRAY[of_key]))[1];
  IF request -> 'undelete' = 'true' AND (snapshots.require(of_table, of_key)).alive THEN
    RETURN snapshots.describe_plan('{}', 0) || '{"otherOwners": []}';
  END IF;
  IF live AND cut = @head@ THEN
    -- Live is read in several statements, and a publish between two of them would leave a mix of both in the draft.
    PERFORM FROM snapshots.installation FOR SHARE;
    -- What has moved to another owner is not this record's to discard.
    draft := snapshots.graph(of_table, of_key, false, cut, limits);
    past := snapshots.graph(of_table, of_key, live, cut, limits, ARRAY(
      SELECT n FROM unnest(snapshots.graph(of_table, of_key, live, cut, limits)) n, snapshots.revision_at(n.table_id, n.key, n.tick) r
      WHERE CASE WHEN NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(draft) a)) IS TRUE THEN snapshots.has_moved(n.table_id, n.key, r.data) END));
    IF past = '{}' THEN
      PERFORM snapshots.fail('NOT_PUBLISHED', format('%s is not live, so there is nothing to go back to. '
        'Roll it back to a snapshot, or delete it.', snapshots.label(of_table, of_key)));
    END IF;
  ELSIF past = '{}' AND NOT EXISTS (SELECT FROM snapshots.state(of_table, of_key, live, cut)) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('%s did not exist at that point. Choose a later one, or delete it.',
      snapshots.label(of_table, of_key)));
  END IF;
  later := ARRAY(SELECT n FROM unnest(snapshots.walk_down(ARRAY(
      SELECT (h.table_id, h.key, h.tick)::snapshots.node FROM unnest(past || root) n, snapshots.head(n.table_id, n.key) h
      WHERE h.alive OR h.present AND past <> '{}'
    ), false, @head@, limits, past)) n WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(past) a)) IS TRUE);
  plan := snapshots.plan_rollback(root, past, later, live, cut, limits);
  IF request -> 'undelete' = 'true' THEN
    -- Only the deletion is undone: records that lived on keep their later changes.
    plan := ARRAY(SELECT p FROM unnest(plan) p, snapshots.head(p.table_id, p.key) h
      WHERE p.action = 'RESTORED' OR h.commit_id = (snapshots.require(of_table, of_key)).commit_id);
    plan := plan || snapshots.lost_links(plan);
  END IF;
  PERFORM snapshots.require_visible_plan(plan, 'Rolling back');
  result := snapshots.describe_plan(plan, (request ->> 'maxItems')::integer) || jsonb_build_object('otherOwners',
    snapshots.other_owners(ARRAY(
      SELECT (h.table_id, h.key, h.tick)::snapshots.node FROM unnest(plan) p, snapshots.head(p.table_id, p.key) h WHERE h.alive
      UNION
      SELECT (o.table_id, o.key, o.tick)::snapshots.node FROM unnest(plan) p, snapshots.parents(p.table_id, p.data, false, @head@) o
      WHERE p.action <> 'DELETED' AND (p.table_id, p.key) <> (of_table, of_key)
    ), root, past || later, limits));
  PERFORM snapshots.apply_plan(plan, request -> 'dryRun' = 'true');
  RETURN result;
END $fn$;
