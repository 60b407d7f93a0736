-- Finding the pending changes that a migration may have read.

-- The records of a table that have had a state since a tick which live does not have and has not passed. With a tick
-- of 0, earlier states count too. Columns that the registry does not know yet make no difference, nor do those in
-- "left_out" from that tick on.
CREATE FUNCTION snapshots.keys_unlike_live(of_table integer, since bigint, left_out text[]) RETURNS SETOF text
LANGUAGE sql STABLE AS $fn$
  SELECT drafted.key
  FROM snapshots.content(of_table) content
  CROSS JOIN LATERAL (
    SELECT array_agg(stored_column.name) AS names
    FROM snapshots.content_column stored_column
    WHERE stored_column.table_id = of_table
      AND stored_column.name <> ALL (content.ignored || content.excluded)) compared
  CROSS JOIN (
    SELECT revision.key, revision.tick, revision.alive, revision.data,
      lead(revision.tick, 1, @now@) OVER (PARTITION BY revision.key ORDER BY revision.tick) AS replaced_at
    FROM snapshots.revision revision
    WHERE revision.table_id = of_table AND revision.tick >= 0) drafted
  LEFT JOIN LATERAL snapshots.state(of_table, drafted.key, true, @now@) on_live ON true
  WHERE content.active
    AND content.staged
    AND NOT content.config ? 'isClosure'
    AND drafted.replaced_at >= since
    AND CASE
      WHEN on_live.tick IS NULL THEN drafted.alive
      WHEN snapshots.stem_tick(of_table, on_live.key, on_live.tick) >= drafted.tick AND since > 0 THEN false
      WHEN NOT drafted.alive THEN true
      ELSE EXISTS (
        SELECT FROM unnest(compared.names) name
        -- A column that was dropped before this revision is only in the older one.
        WHERE drafted.data ? name
          AND (name <> ALL (left_out) OR drafted.tick < since)
          AND drafted.data ->> name IS DISTINCT FROM (content.fill || on_live.data) ->> name) END
$fn$;

-- The label of some record, of any table, that has had a pending change since a tick. Null if there is none.
-- The columns "filled" of the table "filled_table" are the migration's own work.
CREATE FUNCTION snapshots.some_pending_record(since bigint, filled_table integer, filled text[]) RETURNS text
LANGUAGE sql STABLE SET enable_seqscan = on AS $fn$
  SELECT snapshots.label(content.id, pending.key)
  FROM snapshots.content_table content,
    snapshots.keys_unlike_live(content.id, since, CASE WHEN content.id = filled_table THEN filled ELSE '{}' END)
      pending(key)
  LIMIT 1
$fn$;
