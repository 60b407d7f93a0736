-- Writing a snapshot. An item "covers" a revision when its snapshot recorded that change; what an action
-- changed is the revisions in the origin's graph that no item covers yet.

CREATE FUNCTION snapshots.covered(of_table integer, of_key text) RETURNS TABLE (tick bigint)
LANGUAGE sql STABLE AS $fn$
  SELECT coalesce((SELECT i.tick FROM snapshots.snapshot_item i
    WHERE i.table_id = of_table AND i.key = of_key AND i.covers ORDER BY i.tick DESC LIMIT 1), 0)
$fn$;

-- Whether a change that no snapshot has recorded took the record out of a relation.
CREATE FUNCTION snapshots.was_attached(of_table integer, of_key text, head_tick bigint, must jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE COST 1000 AS $fn$
DECLARE since bigint := (SELECT tick FROM snapshots.covered(of_table, of_key));
BEGIN
  RETURN head_tick > since AND EXISTS (SELECT FROM snapshots.revision r
    WHERE r.table_id = of_table AND r.key = of_key AND r.tick >= since AND r.alive AND r.data @> must);
END $fn$;
-- Defines: snapshots.walk_touched
SELECT snapshots.define_walk('walk_touched', $sql$
  SELECT s.* FROM snapshots.maybe_owned(revision.table_id, revision.data) c, snapshots.head(c.table_id, c.key) s WHERE (s.alive AND s.data @> c.must OR snapshots.was_attached(s.table_id, s.key, s.tick, c.must))
$sql$);

-- A record, what the snapshot says happened to it, and whether the snapshot covers its revision.
CREATE TYPE snapshots.mention AS (table_id integer, key text COLLATE "C", tick bigint, action text, covers boolean);

CREATE FUNCTION snapshots.action_of(r snapshots.revision) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN NOT snapshots.is_link(r.table_id) THEN r.action WHEN r.alive THEN 'ADDED' ELSE 'REMOVED' END
$fn$;

-- Writes the snapshot with the given and changed records, their owners, and the targets of changed links.
-- It and heads() keep their plans under the settings of their callers.
CREATE FUNCTION snapshots.write_snapshot(request jsonb, given snapshots.node[], changed snapshots.mention[],
  former_owners snapshots.node[], publication bigint, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql AS $fn$
DECLARE
  new_id bigint := nextval('snapshots.clock');
  origin snapshots.node := CASE WHEN request -> 'hasOrigin' = 'true' THEN given[1] END;
  created timestamptz := clock_timestamp();
  everyone snapshots.node[]; written jsonb;
BEGIN
  everyone := snapshots.walk_up(given || former_owners
    || ARRAY(SELECT (m.table_id, m.key, m.tick)::snapshots.node FROM unnest(changed) m), false, @head@, limits);
  IF EXISTS (SELECT FROM unnest(changed) m WHERE m.action IN ('ADDED', 'REMOVED')) THEN
    changed := changed || ARRAY(
      SELECT (s.table_id, s.key, s.tick, m.action, false)::snapshots.mention
      FROM unnest(changed) m, snapshots.revision_at(m.table_id, m.key, m.tick) r,
        snapshots.maybe_owned(r.table_id, r.data) c, snapshots.head(c.table_id, c.key) s
      WHERE m.action IN ('ADDED', 'REMOVED') AND s.data @> c.must);
  END IF;
  -- A record is mentioned once: by its own change, or else by its link, or else as an owner.
  WITH mentioned AS (
    SELECT m.*, r.version, NOT snapshots.is_link(m.table_id) AS shown, snapshots.naming(m.table_id, r.data) AS naming
    FROM (
      SELECT DISTINCT ON (table_id, key) * FROM (
        SELECT * FROM unnest(changed) WITH ORDINALITY
        UNION ALL
        SELECT n.*, NULL, false, NULL FROM unnest(everyone) n WHERE NOT snapshots.is_link(n.table_id)
      ) m ORDER BY table_id, key, ordinality) m, snapshots.revision_at(m.table_id, m.key, m.tick) r
  ), item AS (
    INSERT INTO snapshots.snapshot_item (snapshot_id, tick, table_id, version, covers, key, action)
    SELECT new_id, m.tick, m.table_id, m.version, m.covers, m.key, m.action FROM mentioned m
  )
  SELECT jsonb_build_object('itemCount', count(*),
    'origin', jsonb_agg(jsonb_build_object('table', m.table_id, 'key', m.key, 'type', (m.naming).type, 'title', (m.naming).title))
      FILTER (WHERE m.table_id = origin.table_id AND m.key = origin.key) -> 0,
    'items', jsonb_agg(jsonb_build_array(m.table_id, m.key, (m.naming).type, (m.naming).title, m.version, m.action))
      FILTER (WHERE m.place <= (request ->> 'maxItems')::integer))
  INTO written FROM (SELECT *, row_number() OVER () AS place FROM mentioned WHERE shown) m;
  INSERT INTO snapshots.snapshot (id, commit_id, created_at, publication, item_count, origin_table, origin_key,
    event, message, author)
  VALUES (new_id, snapshots.commit_id(new_id), created, publication, (written -> 'itemCount')::integer, origin.table_id,
    origin.key, request ->> 'event', request ->> 'message', request -> 'author');

  IF NOT snapshots.sees_all(ARRAY(SELECT n.table_id FROM unnest(everyone) n UNION SELECT m.table_id FROM unnest(changed) m)) THEN
    written := coalesce(snapshots.snapshot_json(new_id, (request ->> 'maxItems')::integer),
      '{"itemCount": 0, "origin": null, "items": null}');
  END IF;
  RETURN written || jsonb_build_object('id', new_id::text, 'event', request -> 'event', 'message', request -> 'message',
    'author', request -> 'author', 'createdAt', created, 'pinned', false);
END $fn$;

CREATE FUNCTION snapshots.heads(tables integer[], keys text[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(SELECT (g.table_id, g.key, coalesce(h.tick, (snapshots.require(g.table_id, g.key)).tick))::snapshots.node
    FROM unnest(tables, keys) g(table_id, key) LEFT JOIN LATERAL snapshots.head(g.table_id, g.key) h ON true);
END $fn$;

-- Returns the snapshot, or null if there is nothing new, or { links } if the caller should word the message first.
CREATE FUNCTION snapshots.snapshot_changes(tables integer[], keys text[], request jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  given snapshots.node[]; below snapshots.node[]; former_owners snapshots.node[];
  changed snapshots.mention[]; links snapshots.mention[];
  summary jsonb;
BEGIN
  IF request -> 'alone' = 'true' THEN
    -- Two events for one change must not both find it new. One lock, held for one statement, cannot deadlock.
    PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ snapshot ' || tables[1] || ' ' || keys[1], 0));
  END IF;
  given := snapshots.heads(tables, keys);
  below := CASE WHEN request -> 'wholeTransaction' = 'true' THEN snapshots.written_here()
    WHEN cardinality(given) = 1 AND NOT snapshots.is_owner(tables[1]) THEN given
    ELSE snapshots.walk_touched(given, false, @head@, limits) END;
  changed := ARRAY(
    SELECT (r.table_id, r.key, r.tick, snapshots.action_of(r), true)::snapshots.mention
    FROM unnest(below) n, snapshots.covered(n.table_id, n.key) since, snapshots.revision_at(n.table_id, n.key, n.tick) r
    WHERE n.tick > since.tick);
  -- The owners that a record has had since its last snapshot, and the links to it that changed with it.
  SELECT array_agg((s.table_id, s.key, s.tick)::snapshots.node) FILTER (
      WHERE NOT (c.is_current AND s.alive AND s.data @> c.must)),
    array_agg((s.table_id, s.key, s.tick, snapshots.action_of(s), true)::snapshots.mention) FILTER (
      WHERE snapshots.is_link(s.table_id) AND s.commit_id >= n.commit_id AND n.is_subject
        AND s.tick > (SELECT tick FROM snapshots.covered(s.table_id, s.key)) AND NOT ((s.table_id, s.key) IN (SELECT a.table_id, a.key FROM unnest(below) a)) IS TRUE)
  INTO former_owners, links
  FROM (
    SELECT r.table_id, r.key, r.tick, r.commit_id, NOT r.alive OR ((r.table_id, r.key) IN (SELECT a.table_id, a.key FROM unnest(given) a)) IS TRUE AS is_subject
    FROM (SELECT table_id, key, tick FROM unnest(changed) UNION SELECT * FROM unnest(given)) m,
      snapshots.revision_at(m.table_id, m.key, m.tick) r
  ) n, LATERAL (
    SELECT DISTINCT c.table_id, c.key, c.must, r.tick = n.tick AS is_current
    FROM snapshots.revision r, snapshots.maybe_owners(r.table_id, r.data) c
    WHERE r.table_id = n.table_id AND r.key = n.key AND r.tick >= (SELECT tick FROM snapshots.covered(n.table_id, n.key))
  ) c, snapshots.head(c.table_id, c.key) s
  WHERE (s.alive AND s.data @> c.must OR snapshots.was_attached(s.table_id, s.key, s.tick, c.must));
  changed := changed || links;
  IF changed = '{}' AND request -> 'always' IS DISTINCT FROM 'true' THEN RETURN NULL; END IF;
  IF request -> 'summarise' = 'true' AND (cardinality(changed) > 1 OR snapshots.is_owner(tables[1])) THEN
    summary := snapshots.link_summary(changed, given[1]);
    IF summary IS NOT NULL THEN RETURN jsonb_build_object('links', summary); END IF;
  END IF;
  RETURN snapshots.write_snapshot(request, given, changed, former_owners, NULL, limits);
END $fn$;

-- The records that this transaction has changed. It reads the whole log, so it is for work on the whole site.
CREATE FUNCTION snapshots.written_here() RETURNS snapshots.node[] LANGUAGE plpgsql SET enable_seqscan = on AS $fn$
DECLARE own_id bigint := snapshots.commit_id(nextval('snapshots.clock'));
BEGIN
  RETURN ARRAY(SELECT (r.table_id, r.key, max(r.tick))::snapshots.node FROM snapshots.revision r
    WHERE r.commit_id = own_id GROUP BY r.table_id, r.key);
END $fn$;

-- Records the last publish or unpublish of the given records, unless a snapshot already does.
CREATE FUNCTION snapshots.snapshot_publication(tables integer[], keys text[], request jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  given snapshots.node[] := snapshots.heads(tables, keys);
  at_tick bigint := request ->> 'publication';
BEGIN
  IF at_tick IS NULL THEN
    SELECT max(p.tick) INTO at_tick FROM unnest(given) n, LATERAL (
      SELECT * FROM snapshots.publication p WHERE p.table_id = n.table_id AND p.key = n.key ORDER BY p.tick DESC LIMIT 1) p
    WHERE p.request = snapshot_publication.request ->> 'kind';
  END IF;
  IF at_tick IS NULL THEN RETURN NULL; END IF;
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ publication ' || at_tick, 0));
  IF EXISTS (SELECT FROM snapshots.snapshot s WHERE s.publication = at_tick) THEN RETURN NULL; END IF;
  RETURN snapshots.write_snapshot(request, given, ARRAY(
    SELECT (p.table_id, p.key, coalesce(p.revision, h.tick),
      CASE WHEN snapshots.is_link(p.table_id) THEN CASE WHEN p.revision IS NULL THEN 'REMOVED' ELSE 'ADDED' END
        WHEN p.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END,
      p.revision IS NOT NULL OR NOT h.alive)::snapshots.mention
    FROM snapshots.publication p, snapshots.head(p.table_id, p.key) h WHERE p.tick = at_tick AND p.tick > 0
  ), NULL, at_tick, limits);
END $fn$;
