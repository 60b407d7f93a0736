-- Telling soft-deleted revisions from the others, when the column that says so has changed.

-- Works out afresh which revisions of a table are soft-deleted. The caller holds off the table's writers.
CREATE FUNCTION snapshots.mark_soft_deletions(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    WITH judged AS (
      SELECT key, tick, present, action, present AND {deleted_at} IS NULL AS alive
      FROM snapshots.revision
      WHERE table_id = {table_id} AND tick >= 0
    ), named AS (
      SELECT key, tick, alive,
        CASE
          WHEN lag(tick) OVER record IS NULL THEN action
          WHEN present AND lag(present) OVER record AND alive = lag(alive) OVER record THEN 'MODIFIED'
          WHEN alive THEN 'RESTORED'
          ELSE 'DELETED' END AS action
      FROM judged
      WINDOW record AS (PARTITION BY key ORDER BY tick)
    )
    UPDATE snapshots.revision
    SET alive = named.alive, action = named.action
    FROM named
    WHERE (revision.table_id, revision.key, revision.tick) = ({table_id}, named.key, named.tick)
      AND (revision.alive, revision.action) <> (named.alive, named.action)
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'deleted_at', CASE
      WHEN content.delete_column IS NULL THEN 'NULL'
      ELSE snapshots.text_sql(content, content.delete_column, 'revision') END));
END $fn$;
