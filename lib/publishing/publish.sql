-- Changing live. A publish reads the log in one statement and locks no draft row, so editors never wait for it.
-- Requires: status.sql

-- Changes to live take turns. As a row update, the lock also fails a transaction whose view of live is stale.
CREATE FUNCTION snapshots.lock_live() RETURNS bigint LANGUAGE plpgsql AS $fn$
BEGIN
  UPDATE snapshots.installation SET live_changes = live_changes + 1;
  RETURN nextval('snapshots.clock');
END $fn$;

-- Puts each node's revision live. A node without a tick goes off live.
CREATE FUNCTION snapshots.set_live(nodes snapshots.node[], at_tick bigint, by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE own_commit bigint := snapshots.commit_id(at_tick);
BEGIN
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, author)
  SELECT DISTINCT ON (n.table_id, n.key) at_tick, own_commit, n.tick, n.table_id, true, n.key, by_author
  FROM unnest(nodes) n WHERE snapshots.is_staged(n.table_id) ORDER BY n.table_id, n.key, n.tick
  ON CONFLICT (table_id, key, tick) DO UPDATE SET revision = excluded.revision;
END $fn$;

-- Takes the candidates off live, but for those that a live record outside them still owns.
CREATE FUNCTION snapshots.drop_unowned(candidates snapshots.node[], at_tick bigint, by_author jsonb, limits snapshots.limits)
RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE kept snapshots.node[];
BEGIN
  kept := snapshots.walk_down(ARRAY(
    SELECT (l.table_id, l.key, l.tick)::snapshots.node
    FROM unnest(candidates) n, snapshots.state(n.table_id, n.key, true, @head@) l,
      snapshots.parents(l.table_id, l.data, true, @head@) p
    WHERE l.alive AND NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(candidates) a)) IS TRUE
  ), true, @head@, limits);
  PERFORM snapshots.set_live(ARRAY(SELECT (n.table_id, n.key, NULL)::snapshots.node FROM unnest(candidates) n
    WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(kept) a)) IS TRUE), at_tick, by_author);
END $fn$;

CREATE TYPE snapshots.rooted_comparison AS (root bigint, table_id integer, key text COLLATE "C", draft_tick bigint,
  live_tick bigint, alive boolean, differs boolean, is_cut boolean);

-- Each root's status after a publish, from the comparison before it. So the etag is that of what was published.
CREATE FUNCTION snapshots.statuses_after(compared snapshots.rooted_comparison[], tables integer[], keys text[]) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (SELECT jsonb_agg(s.status ORDER BY s.root) FROM (
    SELECT c.root, snapshots.status_from(tables[c.root], keys[c.root], md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text), bool_or(c.alive), bool_or(c.alive), false) AS status
    FROM (
      SELECT b.root, b.table_id, b.key, b.draft_tick, b.alive,
        CASE WHEN NOT b.alive THEN NULL WHEN b.differs THEN b.draft_tick ELSE b.live_tick END AS live_tick
      FROM unnest(compared) b WHERE NOT b.is_cut) c
    GROUP BY c.root) s);
END $fn$;

-- Publishes or unpublishes the roots. Returns the tick, the number of records and links changed, and which roots changed.
CREATE FUNCTION snapshots.publish(kind text, tables integer[], keys text[], etags text[], by_author jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  at_tick bigint; compared snapshots.rooted_comparison[]; changed_roots bigint[];
  staying snapshots.node[]; changes snapshots.node[]; leaving snapshots.node[];
BEGIN
  PERFORM snapshots.lock_root(g.table_id, g.key) FROM (
    SELECT * FROM unnest(tables, keys, etags) g(table_id, key, etag) WHERE g.etag IS NOT NULL ORDER BY 1, 2) g;
  at_tick := snapshots.lock_live();
  compared := ARRAY(
    SELECT ROW(g.root, c.*)::snapshots.rooted_comparison
    FROM unnest(tables, keys) WITH ORDINALITY g(table_id, key, root), snapshots.compare_with_live(g.table_id, g.key, limits) c);
  PERFORM snapshots.check_etag(tables[c.root], keys[c.root], etags[c.root], md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text))
  FROM unnest(compared) c WHERE etags[c.root] IS NOT NULL GROUP BY c.root;
  IF kind = 'publish' THEN
    staying := ARRAY(SELECT (c.table_id, c.key, NULL)::snapshots.node FROM unnest(compared) c WHERE c.alive AND NOT c.is_cut);
    SELECT array_agg((c.table_id, c.key, CASE WHEN c.alive THEN c.draft_tick END)::snapshots.node),
      array_agg((c.table_id, c.key, c.live_tick)::snapshots.node) FILTER (WHERE c.live_tick IS NOT NULL),
      array_agg(DISTINCT c.root)
    INTO changes, leaving, changed_roots FROM unnest(compared) c WHERE c.differs;
  ELSE
    SELECT array_agg((c.table_id, c.key, NULL)::snapshots.node), array_agg((c.table_id, c.key, c.live_tick)::snapshots.node),
      array_agg(c.root)
    INTO changes, leaving, changed_roots FROM unnest(compared) c
    WHERE c.table_id = tables[c.root] AND c.key = keys[c.root] AND c.live_tick IS NOT NULL;
  END IF;
  IF changes IS NULL THEN RETURN jsonb_build_object('changeCount', 0, 'roots', '[]'::jsonb); END IF;
  IF kind = 'publish' AND NOT snapshots.sees_all() THEN
    PERFORM snapshots.fail_hidden(r.table_id, 'Publishing')
    FROM unnest(changes) n, snapshots.revision_at(n.table_id, n.key, n.tick) r WHERE NOT snapshots.may_see(r.table_id, r.data);
  END IF;
  -- What the changed records owned on live, and the draft graphs no longer hold, may have lost its last owner.
  leaving := ARRAY(SELECT n FROM unnest(leaving) n WHERE snapshots.is_owner(n.table_id) OR NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(staying) a)) IS TRUE);
  IF leaving <> '{}' THEN
    leaving := ARRAY(SELECT n FROM unnest(snapshots.walk_down(leaving, true, @head@, limits, staying)) n
      WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(staying) a)) IS TRUE);
  END IF;
  PERFORM snapshots.set_live(changes, at_tick, by_author);
  IF leaving <> '{}' THEN PERFORM snapshots.drop_unowned(leaving, at_tick, by_author, limits); END IF;
  -- A root is marked even if its own row is as it was: the mark holds the publisher and the time.
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, request, author)
  SELECT DISTINCT at_tick, snapshots.commit_id(at_tick), (SELECT l.tick FROM snapshots.state(tables[root], keys[root], true, @head@) l),
    tables[root], false, keys[root], kind, by_author
  FROM unnest(changed_roots) root
  ON CONFLICT (table_id, key, tick) DO UPDATE SET request = excluded.request;
  PERFORM snapshots.apply_live(at_tick);
  RETURN jsonb_build_object('tick', at_tick::text, 'roots', changed_roots,
    'statuses', CASE WHEN kind = 'publish' THEN snapshots.statuses_after(compared, tables, keys) END, 'changeCount',
    (SELECT count(*) FROM snapshots.publication p WHERE p.tick = at_tick AND p.tick > 0 AND p.changed));
END $fn$;
