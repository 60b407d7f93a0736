-- Comparing a record's owned graph in the draft with live.
--
-- (ETAG) The etag of the comparison rows `c`. A sum needs neither an order nor memory.

-- is_cut: on live the record hangs from the graph by its own foreign key, and the draft has deleted or detached it.
CREATE TYPE snapshots.comparison AS (table_id integer, key text COLLATE "C", draft_tick bigint, live_tick bigint,
  alive boolean, differs boolean, is_cut boolean);

-- The draft graph, and without a tick the records that once hung from it by their own foreign key.
-- Defines: snapshots.walk_draft
SELECT snapshots.define_walk('walk_draft', $sql$
  SELECT s.table_id, s.key, CASE WHEN s.alive AND s.data @> c.must THEN s.tick END AS tick, s.data
   FROM snapshots.maybe_owned(revision.table_id, revision.data) c, snapshots.head(c.table_id, c.key) s
$sql$);

-- The draft graph, and the records cut from it. One that moved to another owner is that owner's affair.
CREATE FUNCTION snapshots.compare_with_live(of_table integer, of_key text, limits snapshots.limits)
RETURNS SETOF snapshots.comparison LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  root snapshots.revision := snapshots.require(of_table, of_key);
  graph snapshots.node[] := ARRAY[(of_table, of_key, root.tick)::snapshots.node];
  former snapshots.node[];
BEGIN
  IF root.alive THEN
    SELECT array_agg(n) FILTER (WHERE n.tick IS NOT NULL), array_agg(n) FILTER (WHERE n.tick IS NULL) INTO graph, former
    FROM unnest(snapshots.walk_draft(graph, false, @head@, limits)) n;
  END IF;
  RETURN QUERY
    SELECT n.table_id, n.key, n.tick, n.live_tick, root.alive,
      CASE WHEN NOT root.alive THEN n.live_tick IS NOT NULL WHEN n.live_tick IS NULL THEN true WHEN n.live_tick = n.tick THEN false
        ELSE NOT snapshots.same_ticks(n.table_id, n.key, n.tick, n.live_tick) END,
      false
    FROM (
      SELECT n.*, CASE WHEN snapshots.is_staged(n.table_id) THEN (
        SELECT p.revision FROM snapshots.publication p WHERE p.table_id = n.table_id AND p.key = n.key ORDER BY p.tick DESC LIMIT 1
      ) WHEN root.alive THEN n.tick END AS live_tick FROM unnest(graph) n OFFSET 0) n;
  IF former IS NULL THEN RETURN; END IF;
  RETURN QUERY
    SELECT d.table_id, d.key, d.tick, l.tick, d.alive, true, true
    FROM unnest(former) n, snapshots.state(n.table_id, n.key, true, @head@) l, snapshots.head(l.table_id, l.key) d
    WHERE CASE WHEN l.alive AND NOT ((l.table_id, l.key) IN (SELECT a.table_id, a.key FROM unnest(graph) a)) IS TRUE AND EXISTS (
        SELECT FROM snapshots.maybe_owners(l.table_id, l.data) c, snapshots.head(c.table_id, c.key) o
        WHERE c.held_by_owned AND o.data @> c.must AND ((o.table_id, o.key) IN (SELECT a.table_id, a.key FROM unnest(graph) a)) IS TRUE)
      THEN NOT snapshots.has_moved(l.table_id, l.key, l.data) END;
END $fn$;

CREATE FUNCTION snapshots.same_ticks(of_table integer, of_key text, one bigint, other bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (SELECT snapshots.same(of_table, a.data, b.data)
    FROM snapshots.revision_at(of_table, of_key, one) a, snapshots.revision_at(of_table, of_key, other) b);
END $fn$;

CREATE TYPE snapshots.record_status AS (state text, etag text, is_live boolean, published_at timestamptz, publisher jsonb);

CREATE FUNCTION snapshots.status_from(of_table integer, of_key text, etag text, in_draft boolean, is_live boolean,
  differs boolean) RETURNS snapshots.record_status LANGUAGE plpgsql STABLE AS $fn$
DECLARE result snapshots.record_status := (CASE WHEN NOT in_draft THEN 'deleted' WHEN NOT is_live THEN 'draft'
  WHEN differs THEN 'modified' ELSE 'published' END, etag, is_live, NULL::timestamptz, NULL::jsonb);
BEGIN
  SELECT snapshots.time_of(of_table, latest.commit_id), latest.author INTO result.published_at, result.publisher FROM (
    (SELECT p.tick, p.commit_id, p.author FROM snapshots.publication p
      WHERE p.table_id = of_table AND p.key = of_key ORDER BY p.tick DESC LIMIT 1)
    UNION ALL
    SELECT h.tick, h.commit_id, h.author FROM snapshots.head(of_table, of_key) h WHERE NOT snapshots.is_staged(of_table)
  ) latest WHERE is_live ORDER BY latest.tick DESC LIMIT 1;
  RETURN result;
END $fn$;

CREATE FUNCTION snapshots.status(of_table integer, of_key text, limits snapshots.limits) RETURNS snapshots.record_status
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT snapshots.status_from(of_table, of_key, md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text),
      bool_or(c.alive) FILTER (WHERE c.table_id = of_table AND c.key = of_key),
      bool_or(c.live_tick IS NOT NULL) FILTER (WHERE c.table_id = of_table AND c.key = of_key), bool_or(c.differs))
    FROM snapshots.compare_with_live(of_table, of_key, limits) c);
END $fn$;

CREATE FUNCTION snapshots.check_etag(of_table integer, of_key text, expected text, actual text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF expected <> actual THEN
    PERFORM snapshots.fail('CONFLICT', format('%s has changed since that etag was read. Load it again, '
      'review the change and retry.', snapshots.label(of_table, of_key)), jsonb_build_object('etag', actual));
  END IF;
END $fn$;

-- Locks are taken in this order: a root's, then draft rows (owners first, as applications write them), then live.
CREATE FUNCTION snapshots.lock_root(of_table integer, of_key text) RETURNS void LANGUAGE sql AS $fn$
  SELECT pg_advisory_xact_lock(hashtextextended('@schema@ root ' || of_table || ' ' || of_key, 0))
$fn$;

CREATE FUNCTION snapshots.lock_rows(nodes snapshots.node[]) RETURNS void LANGUAGE plpgsql SET jit = off AS $fn$
DECLARE t snapshots.content_table;
BEGIN
  FOR t IN
    SELECT c.* FROM snapshots.content_table c JOIN (
      SELECT n.table_id, min(n.ordinality) AS place FROM unnest(nodes) WITH ORDINALITY n GROUP BY 1) first ON first.table_id = c.id
    ORDER BY first.place
  LOOP
    EXECUTE format('SELECT count(*) FROM (
        SELECT * FROM unnest($1) n WHERE n.table_id = %s ORDER BY n.key OFFSET 0
      ) n, snapshots.revision_at(n.table_id, n.key, n.tick) p, LATERAL (SELECT FROM %s d WHERE %s FOR UPDATE) locked',
      t.id, snapshots.draft_name(t), snapshots.key_match_sql(t)) USING nodes;
  END LOOP;
END $fn$;

-- Holds a record's draft graph, and any other records given, still until the transaction ends.
CREATE FUNCTION snapshots.guard(of_table integer, of_key text, expected text, others snapshots.node[], limits snapshots.limits)
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.require(of_table, of_key), snapshots.lock_root(of_table, of_key);
  PERFORM snapshots.lock_rows(others || snapshots.graph(of_table, of_key, false, @head@, limits));
  IF expected IS NOT NULL THEN
    PERFORM snapshots.check_etag(of_table, of_key, expected, (snapshots.status(of_table, of_key, limits)).etag);
  END IF;
END $fn$;
