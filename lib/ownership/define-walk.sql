-- Makes the functions that walk the ownership graph. Walks read the log, never the application's tables, so they work
-- alike at every point. They take no locks.
--
-- A walk is defined by its "step": a query that selects the next nodes (table_id, key, tick, data) from the row
-- `revision` (table_id, data). It may use `live` and `cut`. A node with no tick is listed and not followed.
-- UNION keeps a walk safe on cycles and shared records.

-- The query of a plain walk, which stops after `small` nodes. It carries each node's data, so it reads no node twice.
CREATE FUNCTION snapshots.plain_walk_sql(step text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, snapshots.revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL ({step}) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::snapshots.node
    FROM graph node
    LIMIT small
  $sql$, jsonb_build_object('step', step))
$fn$;

-- The query of a walk that leaves out the `skipped` nodes and fails as soon as it passes one of the `limits`.
--
-- A depth on each node would keep UNION from seeing that a node was visited. So each round adds one counter row of
-- table 0 instead. Its key is the number of the round, and its tick is the number of levels so far. Links and nodes
-- with no tick count neither as records nor as levels.
CREATE FUNCTION snapshots.counted_walk_sql(step text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, snapshots.revision_at(node.table_id, node.key, node.tick) revision, LATERAL ({step}) next
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE {is_counter}), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE {is_counter}), 0) + bool_or({is_record})::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::snapshots.node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE {is_record}) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR {is_counter} AND node.tick > limits.levels
        THEN snapshots.fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  $sql$, jsonb_build_object(
    'step', step,
    'is_counter', 'node.table_id = 0',
    'is_record', 'node.table_id > 0 AND node.tick IS NOT NULL AND NOT snapshots.is_link(node.table_id)'))
$fn$;

-- Creates a function that returns the roots and all nodes that the step leads to, without entering the skipped ones.
-- A graph with fewer nodes than either limit cannot pass one, so the plain walk is tried first.
CREATE FUNCTION snapshots.define_walk(name text, step text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots.{name}(
      roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}')
    RETURNS snapshots.node[] LANGUAGE plpgsql STABLE @by_index@ AS $walk$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes snapshots.node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY({plain_walk});
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY({counted_walk}); END IF;

      RETURN CASE WHEN snapshots.require_locators_in_view(false) THEN nodes END;
    END $walk$
  $sql$, jsonb_build_object(
    'name', name,
    'plain_walk', snapshots.plain_walk_sql(step),
    'counted_walk', snapshots.counted_walk_sql(step)));
END $fn$;

-- Fails because the root's graph has too many records, or else too many levels.
CREATE FUNCTION snapshots.fail_limit(root snapshots.node, by_records boolean, limits snapshots.limits) RETURNS boolean
LANGUAGE sql AS $fn$
  SELECT snapshots.fail('LIMIT_EXCEEDED', format(
    'The graph of %s has more than %s. Work on a smaller part, or raise %s.',
    snapshots.label(root.table_id, root.key),
    CASE WHEN by_records THEN limits.records || ' records' ELSE limits.levels || ' levels' END,
    CASE WHEN by_records THEN 'limits.graphRecords' ELSE 'limits.graphLevels' END))
$fn$;
