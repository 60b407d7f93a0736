-- Telling a save that changed nothing but relations, so that its message can say so. Nothing here takes a lock.
-- Requires: mention.sql

-- Counts of what was added and removed, as [{ action, type, count }], or null if the action did more than that. A new
-- record does not count against it, as it is most often the one that was added, unless it is the origin.
CREATE FUNCTION snapshots.link_summary(changed snapshots.mention[], origin snapshots.node) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    WITH change AS (
      SELECT mention.action, revision,
        (mention.table_id, mention.key) = (origin.table_id, origin.key) AS is_origin,
        revision.commit_id = max(revision.commit_id) OVER () AS is_in_latest_commit,
        bool_or(mention.action = 'CREATED') OVER () AS has_new_records
      FROM unnest(changed) mention,
        snapshots.revision_at(mention.table_id, mention.key, mention.tick) revision
    ), relation_change AS (
      -- Links. Where there are new records, only the links of the latest transaction count.
      SELECT change.action, (snapshots.content((change.revision).table_id)).target_type AS type, false AS is_other_edit
      FROM change
      WHERE change.action IN ('ADDED', 'REMOVED')
        AND (change.is_in_latest_commit OR NOT change.has_new_records)
      UNION ALL
      -- Foreign keys. A modified record for which relinked finds nothing has changed in some other way.
      SELECT relinked.action, relinked.type, relinked.action IS NULL AS is_other_edit
      FROM change
      LEFT JOIN LATERAL snapshots.relinked(change.revision, change.is_origin) relinked ON true
      WHERE change.action = 'MODIFIED'
    ), counted AS (
      SELECT relation_change.action, relation_change.type, count(*)
      FROM relation_change
      WHERE relation_change.type IS NOT NULL
      GROUP BY relation_change.action, relation_change.type
    )
    SELECT jsonb_agg(counted ORDER BY counted.action, counted.type)
    FROM counted
    WHERE NOT EXISTS (
        SELECT FROM change
        WHERE change.action IN ('DELETED', 'RESTORED')
          OR (change.action = 'CREATED' AND change.is_origin AND change.is_in_latest_commit))
      AND NOT EXISTS (SELECT FROM relation_change WHERE relation_change.is_other_edit));
END $fn$;

-- What a modified record's foreign keys attached and detached, if it changed in nothing else. The origin counts
-- by the keys that point at what it owns, any other record by the keys that point at its owners.
CREATE FUNCTION snapshots.relinked(modified snapshots.revision, is_origin boolean)
RETURNS TABLE (action text, type text) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  covered_tick bigint := (SELECT covered.tick FROM snapshots.covered(modified.table_id, modified.key) covered);
  earlier_data jsonb;
  changed_names text[];
BEGIN
  -- The record as its last snapshot has it or, if it has none, as it was before this revision.
  SELECT revision.data
  INTO earlier_data
  FROM snapshots.revision revision
  WHERE revision.table_id = modified.table_id AND revision.key = modified.key
    AND revision.tick <= CASE WHEN covered_tick > 0 THEN covered_tick ELSE modified.tick - 1 END
  ORDER BY revision.tick DESC
  LIMIT 1;
  changed_names := snapshots.changed_columns(modified.table_id, earlier_data, modified.data);

  RETURN QUERY
    WITH foreign_key AS (
      SELECT DISTINCT ownership.owned_table,
        CASE WHEN is_origin THEN ownership.owner_columns ELSE ownership.owned_columns END AS names
      FROM snapshots.ownership ownership
      WHERE CASE
        WHEN is_origin THEN ownership.owner_table = modified.table_id AND NOT ownership.held_by_owned
        ELSE ownership.owned_table = modified.table_id AND ownership.held_by_owned
      END
    )
    SELECT effect.action, (snapshots.content(foreign_key.owned_table)).type
    FROM foreign_key,
      LATERAL (VALUES
        ('ADDED', modified.data ->> foreign_key.names[1] IS NOT NULL),
        -- An origin that points at another record has lost the old one. A record that moved counts only as added.
        ('REMOVED', earlier_data ->> foreign_key.names[1] IS NOT NULL
          AND (is_origin OR modified.data ->> foreign_key.names[1] IS NULL))) effect(action, applies)
    WHERE foreign_key.names && changed_names
      AND effect.applies
      -- No other column changed.
      AND changed_names <@ ARRAY(SELECT unnest(any_key.names) FROM foreign_key any_key);
END $fn$;
