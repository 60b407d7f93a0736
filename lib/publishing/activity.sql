-- The revisions behind an activity feed.

-- The snapshot that recorded a revision: the first to cover it or a later one.
CREATE FUNCTION snapshots.snapshot_of(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message)
    FROM snapshots.snapshot_view s WHERE at_tick > 0 AND s.id = (
      SELECT i.snapshot_id FROM snapshots.snapshot_item i
      WHERE i.table_id = of_table AND i.key = of_key AND i.covers AND i.tick >= at_tick ORDER BY i.tick, i.snapshot_id LIMIT 1));
END $fn$;

-- The last moment at which a record in the draft was as it is on live. For one that is not live, its unpublishing.
CREATE FUNCTION snapshots.last_match(of_table integer, of_key text, live_tick bigint) RETURNS bigint
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  IF live_tick IS NULL THEN
    RETURN (SELECT max(p.tick) FROM snapshots.publication p WHERE p.table_id = of_table AND p.key = of_key);
  END IF;
  RETURN (SELECT r.tick FROM snapshots.revision_at(of_table, of_key, live_tick) l, LATERAL (
    SELECT r.tick FROM snapshots.revision r
    WHERE r.table_id = of_table AND r.key = of_key AND r.tick >= live_tick AND r.alive AND snapshots.same(of_table, r.data, l.data)
    ORDER BY r.tick DESC LIMIT 1) r);
END $fn$;

-- What happened to each record after one tick and up to another. For pending activity, the first is its tick on live.
CREATE FUNCTION snapshots.activity(tables integer[], keys text[], after_ticks bigint[], last_ticks bigint[],
  pending boolean, from_cut bigint, to_cut bigint)
RETURNS TABLE (place bigint, tick bigint, action text, author jsonb, created_at timestamptz, snapshot jsonb, ends jsonb)
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE sees_all boolean := snapshots.sees_all();
BEGIN
  RETURN QUERY
    SELECT g.place, e.* FROM unnest(tables, keys, after_ticks, last_ticks) WITH ORDINALITY g(table_id, key, after, last, place),
      LATERAL (SELECT coalesce(CASE WHEN pending THEN snapshots.last_match(g.table_id, g.key, g.after) ELSE g.after END, -1) AS tick OFFSET 0) since,
      LATERAL (
        SELECT r.tick, snapshots.action_of(r), r.author, snapshots.time_of(r.table_id, r.commit_id),
          snapshots.snapshot_of(r.table_id, r.key, r.tick),
          CASE WHEN snapshots.is_link(r.table_id) THEN snapshots.link_ends(r.table_id, r.data) END
        FROM snapshots.revision r
        WHERE r.table_id = g.table_id AND r.key = g.key AND r.tick <= coalesce(g.last, CASE WHEN pending THEN @head@ END)
          -- A pending link always has its entry, even if it was only taken off live with its owner.
          AND r.tick > CASE WHEN pending AND snapshots.is_link(g.table_id) THEN g.last - 1 ELSE since.tick END
          AND (sees_all OR snapshots.may_see(r.table_id, r.data))
        UNION ALL
        SELECT p.tick, CASE WHEN p.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END, p.author,
          snapshots.time_of(p.table_id, p.commit_id), (
            SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message)
            FROM snapshots.snapshot s WHERE s.publication = p.tick AND (sees_all OR snapshots.may_see_snapshot(s))), NULL
        FROM snapshots.publication p
        WHERE p.table_id = g.table_id AND p.key = g.key AND NOT snapshots.is_link(g.table_id)
          AND CASE WHEN pending THEN g.after IS NULL AND p.tick = since.tick
            ELSE p.request IS NOT NULL AND coalesce((SELECT c.seq FROM snapshots.commit c WHERE c.id = p.commit_id), @head@)
              BETWEEN from_cut + (from_cut < @head@)::integer AND to_cut END
      ) e
    ORDER BY e.tick, g.place;
END $fn$;

-- Records that came into the graph and left it again between two cuts, each with the owner that it had.
CREATE FUNCTION snapshots.passed_through(of_table integer, of_key text, from_cut bigint, to_cut bigint, limits snapshots.limits)
RETURNS TABLE (subject jsonb, owner jsonb, after_tick bigint, last_tick bigint) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    WITH RECURSIVE passed(table_id, key, tick, owner, after_tick, last_tick) AS (
      SELECT n.*, NULL::jsonb, NULL::bigint, NULL::bigint FROM unnest(
        snapshots.visible_graph(of_table, of_key, false, from_cut, limits)
        || snapshots.visible_graph(of_table, of_key, false, to_cut, limits)) n
      UNION
      SELECT c.table_id, c.key COLLATE "C", inside.tick, snapshots.subject(r.table_id, r.key, r.data), a.tick, b.tick
      FROM passed p, snapshots.revision_at(p.table_id, p.key, p.tick) r, snapshots.maybe_owned(r.table_id, r.data) c
      LEFT JOIN LATERAL snapshots.state(c.table_id, c.key, false, from_cut) a ON true,
        snapshots.state(c.table_id, c.key, false, to_cut) b, LATERAL (
          SELECT x.tick FROM snapshots.revision x
          WHERE x.table_id = c.table_id AND x.key = c.key AND x.tick > coalesce(a.tick, -1) AND x.tick < b.tick
            AND x.alive AND x.data @> c.must AND snapshots.may_see(x.table_id, x.data) ORDER BY x.tick DESC LIMIT 1) inside
      WHERE c.held_by_owned AND NOT b.alive
    )
    SELECT snapshots.subject(r.table_id, r.key, r.data), p.owner, p.after_tick, p.last_tick
    FROM passed p, snapshots.revision_at(p.table_id, p.key, p.tick) r WHERE p.owner IS NOT NULL;
END $fn$;
