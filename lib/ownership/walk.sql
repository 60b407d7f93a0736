-- Walks read the log, never the application's tables, so they work alike at every point.

-- A function that walks the graph from some nodes, without entering the skipped ones. "step" selects the
-- next nodes from the revision "r"; one with no tick is listed and not followed. UNION keeps the walk safe on
-- cycles and shared records.
--
-- A graph with fewer nodes than either limit cannot pass one, and gets a plain walk that carries each node's
-- data. In a larger one, each round adds a row of table 0 whose tick counts the levels, and records are
-- counted as they come, so that a limit stops the walk at once.
CREATE FUNCTION snapshots.define_walk(name text, step text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
CREATE FUNCTION snapshots.{name}(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits,
  skipped snapshots.node[] DEFAULT '{}') RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $walk$
DECLARE
  small integer := least(limits.records, limits.levels, 1000);
  nodes snapshots.node[];
BEGIN
  IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
    nodes := ARRAY(
      WITH RECURSIVE graph(table_id, key, tick, data) AS (
        SELECT r.table_id, r.key, r.tick, r.data FROM unnest(roots) n, snapshots.revision_at(n.table_id, n.key, n.tick) r
        UNION
        SELECT next.table_id, next.key, next.tick, next.data FROM graph r, LATERAL ({step}) next WHERE r.tick IS NOT NULL
      )
      SELECT (g.table_id, g.key, g.tick)::snapshots.node FROM graph g LIMIT small);
    IF cardinality(nodes) < small THEN RETURN nodes; END IF;
  END IF;
  RETURN ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT n.table_id, n.key, n.tick FROM unnest(roots) n
      UNION (
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier f, snapshots.revision_at(f.table_id, f.key, f.tick) r, LATERAL ({step}) next
        WHERE NOT ((next.table_id, next.key) IN (SELECT a.table_id, a.key FROM unnest(skipped) a)) IS TRUE
        UNION ALL
        SELECT 0, (coalesce(max(f.key) FILTER (WHERE f.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(f.tick) FILTER (WHERE f.table_id = 0), 0) + bool_or(f.table_id > 0 AND f.tick IS NOT NULL AND NOT snapshots.is_link(f.table_id))::integer
        FROM frontier f HAVING max(f.table_id) > 0
      )
    )
    SELECT (g.table_id, g.key, g.tick)::snapshots.node FROM (
      SELECT g.*, count(*) FILTER (WHERE g.table_id > 0 AND g.tick IS NOT NULL AND NOT snapshots.is_link(g.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records FROM graph g) g
    WHERE CASE WHEN g.records > limits.records OR g.table_id = 0 AND g.tick > limits.levels
      THEN snapshots.fail_limit(roots[1], g.records > limits.records, limits) ELSE g.table_id > 0 END);
END $walk$;
  $sql$, jsonb_build_object('name', name, 'step', step));
END $fn$;

CREATE FUNCTION snapshots.fail_limit(root snapshots.node, by_records boolean, limits snapshots.limits) RETURNS boolean
LANGUAGE sql AS $fn$
  SELECT snapshots.fail('LIMIT_EXCEEDED', format('The graph of %s has more than %s. Work on a smaller part, or raise %s.',
    snapshots.label(root.table_id, root.key),
    CASE WHEN by_records THEN limits.records || ' records' ELSE limits.levels || ' levels' END,
    CASE WHEN by_records THEN 'limits.graphRecords' ELSE 'limits.graphLevels' END))
$fn$;

CREATE FUNCTION snapshots.children(of_table integer, of_data jsonb, live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT s.table_id, s.key, s.tick, s.data, c.ownership, c.held_by_owned
  FROM snapshots.maybe_owned(of_table, of_data) c, snapshots.state(c.table_id, c.key, live, cut) s
  WHERE s.alive AND s.data @> c.must
$fn$;

CREATE FUNCTION snapshots.parents(of_table integer, of_data jsonb, live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT s.table_id, s.key, s.tick, s.data, c.ownership, c.held_by_owned
  FROM snapshots.maybe_owners(of_table, of_data) c, snapshots.state(c.table_id, c.key, live, cut) s
  WHERE s.alive AND s.data @> c.must
$fn$;
-- Defines: snapshots.walk_down
SELECT snapshots.define_walk('walk_down', $sql$
  SELECT * FROM snapshots.children(r.table_id, r.data, live, cut)
$sql$);
-- Defines: snapshots.walk_up
SELECT snapshots.define_walk('walk_up', $sql$
  SELECT * FROM snapshots.parents(r.table_id, r.data, live, cut)
$sql$);

-- A record's owned graph at a point: empty if the record is not there.
CREATE FUNCTION snapshots.graph(of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits,
  skipped snapshots.node[] DEFAULT '{}') RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN snapshots.walk_down(ARRAY(
    SELECT (s.table_id, s.key, s.tick)::snapshots.node FROM snapshots.state(of_table, of_key, live, cut) s WHERE s.alive
  ), live, cut, limits, skipped);
END $fn$;

-- Whether, since it was as in then_data, the draft has put the record under another owner by its own foreign key.
CREATE FUNCTION snapshots.has_moved(of_table integer, of_key text, then_data jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN NOT snapshots.is_link(of_table) AND EXISTS (
    SELECT FROM snapshots.head(of_table, of_key) d, snapshots.parents(of_table, d.data, false, @head@) p
    WHERE d.alive AND p.held_by_owned AND NOT EXISTS (
      SELECT FROM snapshots.maybe_owners(of_table, then_data) c WHERE c.ownership = p.ownership AND c.key = p.key));
END $fn$;
