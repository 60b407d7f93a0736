-- The last phase of pruning: the locator rows that describe no remaining revision.
-- Requires: prune.sql

-- The SQL for the ctids of the unused locator rows of the records whose keys are in $1.
CREATE FUNCTION snapshots.unused_locator_rows_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT unused.place
    FROM unnest($1) wanted(key), LATERAL (
      SELECT locator.ctid AS place
      FROM {locator} locator
      WHERE locator."$key" = wanted.key
        AND locator."$digest" NOT IN (
          SELECT md5({located_values}::text)::uuid
          FROM snapshots.revision
          WHERE revision.table_id = {table_id} AND revision.key = wanted.key)
      -- Keeps this a subquery, so that the digests are worked out once for a record.
      OFFSET 0
    ) unused
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'locator', snapshots.locator_name(content.id),
    'located_values', snapshots.located_sql(content, 'revision')))
$fn$;

-- Removes the unused locator rows of these records, and locks the locator only if there are any.
-- They do no harm, so a busy table is passed over.
CREATE FUNCTION snapshots.remove_unused_locator_rows(content snapshots.content_table, keys text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  locator text := snapshots.locator_name(content.id);
  unused_sql text := snapshots.unused_locator_rows_sql(content);
  has_unused boolean;
BEGIN
  EXECUTE format('SELECT EXISTS (%s)', unused_sql) INTO has_unused USING keys;
  IF NOT has_unused THEN RETURN; END IF;

  BEGIN
    -- An open transaction may have moved a record back to an old value, and rely on that value's row.
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', locator);
    EXECUTE format('DELETE FROM %s WHERE ctid = ANY (ARRAY(%s))', locator, unused_sql) USING keys;
  EXCEPTION WHEN lock_not_available THEN
    NULL;
  END;
END $fn$;

-- Prunes the locator rows of one batch of records, all of one table. It counts none as removed.
-- The planner settings make it read a batch by index, and not the whole locator or log.
CREATE FUNCTION snapshots.prune_locators(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @canonical@ SET enable_seqscan = off SET enable_bitmapscan = off AS $fn$
DECLARE
  content snapshots.content_table;
  keys_with_several_rows text[];
  last_key text;
  fetched bigint;
BEGIN
  -- An install that gives a locator more columns holds this lock, and changes which rows are in use.
  IF NOT job.dry_run THEN PERFORM snapshots.lock_pruning(true); END IF;

  SELECT * INTO content
  FROM snapshots.content_table
  WHERE id >= start.table_id AND active AND built_from IS NOT NULL
  ORDER BY id
  LIMIT 1;
  IF job.dry_run OR NOT FOUND THEN RETURN jsonb_build_object('examined', 0, 'removed', 0, 'next', NULL); END IF;

  -- It reads one record more than a batch, and the next batch starts with that one.
  EXECUTE snapshots.render($sql$
    SELECT array_agg(key) FILTER (WHERE row_count > 1), max(key), count(*)
    FROM (
      SELECT "$key" AS key, count(*) AS row_count
      FROM {locator}
      WHERE "$key" >= $1
      GROUP BY "$key"
      ORDER BY "$key"
      LIMIT $2
    ) batch
  $sql$, jsonb_build_object('locator', snapshots.locator_name(content.id)))
  INTO keys_with_several_rows, last_key, fetched
  USING CASE WHEN content.id = start.table_id THEN start.key ELSE '' END, job.batch_size + 1;

  PERFORM snapshots.remove_unused_locator_rows(content, keys_with_several_rows);

  RETURN jsonb_build_object(
    'examined', least(fetched, job.batch_size),
    'removed', 0,
    'next', CASE
      WHEN fetched > job.batch_size THEN (content.id, last_key, 0)::snapshots.node::text
      ELSE (content.id + 1, '', 0)::snapshots.node::text END);
END $fn$;
