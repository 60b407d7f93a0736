import { among, BY_INDEX, HEAD } from '../database/base.sql.js';
import { walk } from '../ownership/walk.sql.js';

const attached = `(s.alive AND s.data @> c.must OR snapshots.was_attached(s.table_id, s.key, s.tick, c.must))`;

/**
 * Writing a snapshot. An item "covers" a revision when its snapshot recorded that change; what an action
 * changed is the revisions in the origin's graph that no item covers yet.
 */
export const SNAPSHOT_SQL = `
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
${walk(
  'walk_touched',
  `SELECT s.* FROM snapshots.maybe_owned(r.table_id, r.data) c, snapshots.head(c.table_id, c.key) s WHERE ${attached}`,
)}

-- A record, what the snapshot says happened to it, and whether the snapshot covers its revision.
CREATE TYPE snapshots.mention AS (table_id integer, key text COLLATE "C", tick bigint, action text, covers boolean);

CREATE FUNCTION snapshots.action_of(r snapshots.revision) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN NOT snapshots.is_link(r.table_id) THEN r.action WHEN r.alive THEN 'ADDED' ELSE 'REMOVED' END
$fn$;

-- Counts of the links added and removed, if that is all that the action did; else null.
CREATE FUNCTION snapshots.link_summary(changed snapshots.mention[], origin snapshots.node) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  WITH change AS (
    SELECT m.*, r.commit_id = max(r.commit_id) OVER () AS is_latest,
      bool_and(m.action IN ('ADDED', 'REMOVED')) OVER () AS only_links
    FROM unnest(changed) m, snapshots.revision_at(m.table_id, m.key, m.tick) r
  )
  SELECT jsonb_agg(counted ORDER BY action, type) FROM (
    SELECT c.action, (snapshots.content(c.table_id)).target_type AS type, count(*) FROM change c
    WHERE c.action IN ('ADDED', 'REMOVED') AND (c.is_latest OR c.only_links) GROUP BY 1, 2
  ) counted
  WHERE type IS NOT NULL AND NOT EXISTS (SELECT FROM change c WHERE c.action IN ('MODIFIED', 'DELETED', 'RESTORED')
    OR c.is_latest AND (c.table_id, c.key) = (origin.table_id, origin.key))
$fn$;

-- Writes the snapshot with the given and changed records, their owners, and the targets of changed links.
CREATE FUNCTION snapshots.write_snapshot(request jsonb, given snapshots.node[], changed snapshots.mention[],
  former_owners snapshots.node[], publication bigint, limits integer[]) RETURNS jsonb
LANGUAGE plpgsql ${BY_INDEX} AS $fn$
DECLARE
  new_id bigint := nextval('snapshots.clock');
  origin snapshots.node := CASE WHEN request -> 'hasOrigin' = 'true' THEN given[1] END;
  everyone snapshots.node[];
BEGIN
  everyone := snapshots.walk_up(given || former_owners
    || ARRAY(SELECT (m.table_id, m.key, m.tick)::snapshots.node FROM unnest(changed) m), false, ${HEAD}, limits);
  WITH mentioned AS (
    SELECT m.*, 1 AS rank FROM unnest(changed) m
    UNION ALL
    SELECT s.table_id, s.key, s.tick, m.action, false, 2
    FROM unnest(changed) m, snapshots.revision_at(m.table_id, m.key, m.tick) r,
      snapshots.maybe_owned(r.table_id, r.data) c, snapshots.head(c.table_id, c.key) s
    WHERE m.action IN ('ADDED', 'REMOVED') AND s.data @> c.must
    UNION ALL
    SELECT n.table_id, n.key, n.tick, NULL, false, 3 FROM unnest(everyone) n WHERE NOT snapshots.is_link(n.table_id)
  ), item AS (
    INSERT INTO snapshots.snapshot_item (snapshot_id, tick, table_id, version, covers, key, action)
    SELECT new_id, m.tick, m.table_id, r.version, m.covers, m.key, m.action
    FROM (SELECT DISTINCT ON (table_id, key) * FROM mentioned ORDER BY table_id, key, rank) m,
      snapshots.revision_at(m.table_id, m.key, m.tick) r
    RETURNING table_id
  )
  INSERT INTO snapshots.snapshot (id, commit_id, created_at, publication, item_count, origin_table, origin_key,
    event, message, author)
  SELECT new_id, snapshots.commit_id(new_id), clock_timestamp(), publication,
    count(*) FILTER (WHERE NOT snapshots.is_link(item.table_id)), origin.table_id, origin.key,
    request ->> 'event', request ->> 'message', request -> 'author'
  FROM item;
  RETURN snapshots.snapshot_json(new_id, (request ->> 'maxItems')::integer);
END $fn$;

CREATE FUNCTION snapshots.heads(tables integer[], keys text[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
BEGIN
  RETURN ARRAY(SELECT (g.table_id, g.key, coalesce(h.tick, (snapshots.require(g.table_id, g.key)).tick))::snapshots.node
    FROM unnest(tables, keys) g(table_id, key) LEFT JOIN LATERAL snapshots.head(g.table_id, g.key) h ON true);
END $fn$;

-- Returns the snapshot, or null if there is nothing new, or { links } if the caller should word the message first.
CREATE FUNCTION snapshots.snapshot_changes(tables integer[], keys text[], request jsonb, limits integer[])
RETURNS jsonb LANGUAGE plpgsql ${BY_INDEX} AS $fn$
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
    ELSE snapshots.walk_touched(given, false, ${HEAD}, limits) END;
  changed := ARRAY(
    SELECT (r.table_id, r.key, r.tick, snapshots.action_of(r), true)::snapshots.mention
    FROM unnest(below) n, snapshots.covered(n.table_id, n.key) since, snapshots.revision_at(n.table_id, n.key, n.tick) r
    WHERE n.tick > since.tick);
  -- The owners that a record has had since its last snapshot, and the links to it that changed with it.
  SELECT array_agg((s.table_id, s.key, s.tick)::snapshots.node),
    array_agg((s.table_id, s.key, s.tick, snapshots.action_of(s), true)::snapshots.mention) FILTER (
      WHERE snapshots.is_link(s.table_id) AND s.commit_id >= n.commit_id AND n.is_subject
        AND s.tick > (SELECT tick FROM snapshots.covered(s.table_id, s.key)) AND NOT ${among('s', 'below')})
  INTO former_owners, links
  FROM (
    SELECT r.table_id, r.key, r.commit_id, NOT r.alive OR ${among('r', 'given')} AS is_subject
    FROM (SELECT table_id, key, tick FROM unnest(changed) UNION SELECT * FROM unnest(given)) m,
      snapshots.revision_at(m.table_id, m.key, m.tick) r
  ) n, LATERAL (
    SELECT DISTINCT c.table_id, c.key, c.must
    FROM snapshots.revision r, snapshots.maybe_owners(r.table_id, r.data) c
    WHERE r.table_id = n.table_id AND r.key = n.key AND r.tick >= (SELECT tick FROM snapshots.covered(n.table_id, n.key))
  ) c, snapshots.head(c.table_id, c.key) s
  WHERE ${attached};
  changed := changed || links;
  IF changed = '{}' AND request -> 'always' IS DISTINCT FROM 'true' THEN RETURN NULL; END IF;
  IF request -> 'summarise' = 'true' AND EXISTS (SELECT FROM unnest(changed) m WHERE m.action IN ('ADDED', 'REMOVED')) THEN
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
CREATE FUNCTION snapshots.snapshot_publication(tables integer[], keys text[], request jsonb, limits integer[])
RETURNS jsonb LANGUAGE plpgsql ${BY_INDEX} AS $fn$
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
`;
