-- Telling a save that changed nothing but relations, so that its message can say so.
-- Requires: snapshot.sql

-- What a modified record's foreign keys attached and detached, if it changed in nothing else. The origin counts
-- by the keys that point at what it owns, any other record by the keys that point at its owners.
CREATE FUNCTION snapshots.relinked(r snapshots.revision, is_origin boolean) RETURNS TABLE (action text, type text)
LANGUAGE plpgsql STABLE AS $fn$
DECLARE since bigint := (SELECT c.tick FROM snapshots.covered(r.table_id, r.key) c); earlier jsonb; changed text[];
BEGIN
  SELECT e.data INTO earlier FROM snapshots.revision e
  WHERE e.table_id = r.table_id AND e.key = r.key AND e.tick <= CASE WHEN since > 0 THEN since ELSE r.tick - 1 END
  ORDER BY e.tick DESC LIMIT 1;
  changed := snapshots.changed_columns(r.table_id, earlier, r.data);
  RETURN QUERY
    WITH relation AS (
      SELECT DISTINCT o.owned_table, CASE WHEN is_origin THEN o.owner_columns ELSE o.owned_columns END AS names
      FROM snapshots.ownership o
      WHERE CASE WHEN is_origin THEN o.owner_table = r.table_id AND NOT o.held_by_owned
        ELSE o.owned_table = r.table_id AND o.held_by_owned END
    )
    SELECT side.action, (snapshots.content(l.owned_table)).type
    FROM relation l, LATERAL (VALUES ('ADDED', r.data ->> l.names[1] IS NOT NULL),
      ('REMOVED', earlier ->> l.names[1] IS NOT NULL AND (is_origin OR r.data ->> l.names[1] IS NULL))) side(action, applies)
    WHERE l.names && changed AND side.applies AND changed <@ ARRAY(SELECT unnest(x.names) FROM relation x);
END $fn$;

-- Counts of what was added and removed, or null if the action did more than that. A new record does not count
-- against it, as it is most often the one that was added, unless it is the origin.
CREATE FUNCTION snapshots.link_summary(changed snapshots.mention[], origin snapshots.node) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    WITH change AS (
      SELECT m.action, (m.table_id, m.key) = (origin.table_id, origin.key) AS is_origin, r AS revision,
        r.commit_id = max(r.commit_id) OVER () AS is_latest, bool_or(m.action = 'CREATED') OVER () AS among_new
      FROM unnest(changed) m, snapshots.revision_at(m.table_id, m.key, m.tick) r
    ), relation AS (
      SELECT c.action, (snapshots.content((c.revision).table_id)).target_type AS type, false AS is_other FROM change c
      WHERE c.action IN ('ADDED', 'REMOVED') AND (c.is_latest OR NOT c.among_new)
      UNION ALL
      SELECT l.action, l.type, l.action IS NULL
      FROM change c LEFT JOIN LATERAL snapshots.relinked(c.revision, c.is_origin) l ON true WHERE c.action = 'MODIFIED'
    )
    SELECT jsonb_agg(counted ORDER BY counted.action, counted.type)
    FROM (SELECT l.action, l.type, count(*) FROM relation l WHERE l.type IS NOT NULL GROUP BY 1, 2) counted
    WHERE NOT EXISTS (SELECT FROM change c
        WHERE c.action IN ('DELETED', 'RESTORED') OR c.action = 'CREATED' AND c.is_origin AND c.is_latest)
      AND NOT EXISTS (SELECT FROM relation l WHERE l.is_other));
END $fn$;
