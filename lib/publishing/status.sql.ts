import { among, BY_INDEX, HEAD } from '../database/base.sql.js';

/** The etag of the comparison rows `c`. A sum needs neither an order nor memory. */
export const ETAG = `md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text)`;

/** Comparing a record's owned graph in the draft with live. */
export const STATUS_SQL = `
-- is_cut: on live the record hangs from the graph by its own foreign key, and the draft has deleted or detached it.
CREATE TYPE snapshots.comparison AS (table_id integer, key text COLLATE "C", draft_tick bigint, live_tick bigint,
  alive boolean, differs boolean, is_cut boolean);

-- The draft graph, and the records cut from it. One that moved to another owner is that owner's affair.
CREATE FUNCTION snapshots.compare_with_live(of_table integer, of_key text, limits integer[])
RETURNS SETOF snapshots.comparison LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
DECLARE
  root snapshots.revision := snapshots.require(of_table, of_key);
  graph snapshots.node[] := ARRAY[(of_table, of_key, root.tick)::snapshots.node];
BEGIN
  IF root.alive THEN graph := snapshots.walk_down(graph, false, ${HEAD}, limits); END IF;
  RETURN QUERY
    SELECT n.table_id, n.key, n.tick, l.tick, root.alive,
      CASE WHEN NOT root.alive THEN l.tick IS NOT NULL WHEN l.tick IS NULL THEN true WHEN l.tick = n.tick THEN false
        ELSE NOT snapshots.same(n.table_id, l.data, (SELECT data FROM snapshots.revision_at(n.table_id, n.key, n.tick))) END,
      false
    FROM unnest(graph) n LEFT JOIN LATERAL (
      SELECT * FROM snapshots.state(n.table_id, n.key, true, ${HEAD}) l WHERE l.alive) l ON true;
  IF NOT root.alive THEN RETURN; END IF;
  RETURN QUERY
    SELECT DISTINCT d.table_id, d.key, d.tick, l.tick, d.alive, true, true
    FROM (
      SELECT c.* FROM unnest(graph) n, snapshots.revision_at(n.table_id, n.key, n.tick) r,
        snapshots.maybe_owned(r.table_id, r.data) c
      WHERE c.held_by_owned AND NOT ${among('c', 'graph')} OFFSET 0
    ) c, snapshots.state(c.table_id, c.key, true, ${HEAD}) l, snapshots.head(l.table_id, l.key) d
    WHERE CASE WHEN l.alive AND l.data @> c.must THEN NOT snapshots.has_moved(l.table_id, l.key, l.data) END;
END $fn$;

CREATE FUNCTION snapshots.status(of_table integer, of_key text, limits integer[],
  OUT state text, OUT etag text, OUT is_live boolean, OUT published_at timestamptz, OUT publisher jsonb)
LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
DECLARE exists_in_draft boolean; differs boolean;
BEGIN
  SELECT ${ETAG}, bool_or(c.differs),
    bool_or(c.alive) FILTER (WHERE c.table_id = of_table AND c.key = of_key),
    bool_or(c.live_tick IS NOT NULL) FILTER (WHERE c.table_id = of_table AND c.key = of_key)
  INTO etag, differs, exists_in_draft, is_live FROM snapshots.compare_with_live(of_table, of_key, limits) c;
  state := CASE WHEN NOT exists_in_draft THEN 'deleted' WHEN NOT is_live THEN 'draft'
    WHEN differs THEN 'modified' ELSE 'published' END;
  IF NOT is_live THEN RETURN; END IF;
  SELECT snapshots.time_of(of_table, latest.commit_id), latest.author INTO published_at, publisher FROM (
    (SELECT p.tick, p.commit_id, p.author FROM snapshots.publication p
      WHERE p.table_id = of_table AND p.key = of_key ORDER BY p.tick DESC LIMIT 1)
    UNION ALL
    SELECT h.tick, h.commit_id, h.author FROM snapshots.head(of_table, of_key) h WHERE NOT snapshots.is_staged(of_table)
  ) latest ORDER BY latest.tick DESC LIMIT 1;
END $fn$;

CREATE FUNCTION snapshots.check_etag(of_table integer, of_key text, expected text, actual text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF expected <> actual THEN
    PERFORM snapshots.fail('CONFLICT', format('%s has changed since that etag was read. Load it again, '
      'review the change and retry.', snapshots.label(of_table, of_key)), jsonb_build_object('etag', actual));
  END IF;
END $fn$;

-- Locks are taken in this order: a root's, then draft rows by table and key, then live.
CREATE FUNCTION snapshots.lock_root(of_table integer, of_key text) RETURNS void LANGUAGE sql AS $fn$
  SELECT pg_advisory_xact_lock(hashtextextended('@schema@ root ' || of_table || ' ' || of_key, 0))
$fn$;

-- The SQL that matches the draft row d with the key in p.data.
CREATE FUNCTION snapshots.key_match_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(format('d.%I %s (p.data ->> %1$L)::%3$s', c.name, c.equals, c.type), ' AND ')
  FROM snapshots.columns_of(snapshots.draft_name(t)::regclass) c WHERE c.name = ANY (t.key_columns)
$fn$;

CREATE FUNCTION snapshots.lock_rows(nodes snapshots.node[]) RETURNS void LANGUAGE plpgsql SET jit = off AS $fn$
DECLARE t snapshots.content_table;
BEGIN
  FOR t IN SELECT * FROM snapshots.content_table WHERE id IN (SELECT DISTINCT table_id FROM unnest(nodes)) ORDER BY id LOOP
    EXECUTE format('SELECT count(*) FROM (
        SELECT * FROM unnest($1) n WHERE n.table_id = %s ORDER BY n.key OFFSET 0
      ) n, snapshots.revision_at(n.table_id, n.key, n.tick) p, LATERAL (SELECT FROM %s d WHERE %s FOR UPDATE) locked',
      t.id, snapshots.draft_name(t), snapshots.key_match_sql(t)) USING nodes;
  END LOOP;
END $fn$;

-- Holds a record's draft graph, and any other records given, still until the transaction ends.
CREATE FUNCTION snapshots.guard(of_table integer, of_key text, expected text, others snapshots.node[], limits integer[])
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.require(of_table, of_key), snapshots.lock_root(of_table, of_key);
  PERFORM snapshots.lock_rows(others || snapshots.graph(of_table, of_key, false, ${HEAD}, limits));
  IF expected IS NOT NULL THEN
    PERFORM snapshots.check_etag(of_table, of_key, expected, (snapshots.status(of_table, of_key, limits)).etag);
  END IF;
END $fn$;
`;
