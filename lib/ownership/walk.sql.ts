import { among, BY_INDEX, HEAD } from '../database/base.sql.js';

const SMALL_GRAPH = 1000;

const isRecord = (alias: string): string =>
  `${alias}.table_id > 0 AND ${alias}.tick IS NOT NULL AND NOT snapshots.is_link(${alias}.table_id)`;

/**
 * A function that walks the graph from some nodes, without entering the skipped ones. `step` selects the
 * next nodes from the revision `r`; one with no tick is listed and not followed. UNION keeps the walk safe on
 * cycles and shared records.
 *
 * A graph with fewer nodes than either limit cannot pass one, and gets a plain walk that carries each node's
 * data. In a larger one, each round adds a row of table 0 whose tick counts the levels, and records are
 * counted as they come, so that a limit stops the walk at once.
 */
export function walk(name: string, step: string): string {
  return `
CREATE FUNCTION snapshots.${name}(roots snapshots.node[], live boolean, cut bigint, limits integer[],
  skipped snapshots.node[] DEFAULT '{}') RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
DECLARE
  small integer := least(limits[1], limits[2], ${SMALL_GRAPH});
  nodes snapshots.node[];
BEGIN
  IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
    nodes := ARRAY(
      WITH RECURSIVE graph(table_id, key, tick, data) AS (
        SELECT r.table_id, r.key, r.tick, r.data FROM unnest(roots) n, snapshots.revision_at(n.table_id, n.key, n.tick) r
        UNION
        SELECT next.table_id, next.key, next.tick, next.data FROM graph r, LATERAL (${step}) next WHERE r.tick IS NOT NULL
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
        FROM frontier f, snapshots.revision_at(f.table_id, f.key, f.tick) r, LATERAL (${step}) next
        WHERE NOT ${among('next', 'skipped')}
        UNION ALL
        SELECT 0, (coalesce(max(f.key) FILTER (WHERE f.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(f.tick) FILTER (WHERE f.table_id = 0), 0) + bool_or(${isRecord('f')})::integer
        FROM frontier f HAVING max(f.table_id) > 0
      )
    )
    SELECT (g.table_id, g.key, g.tick)::snapshots.node FROM (
      SELECT g.*, count(*) FILTER (WHERE ${isRecord('g')}) OVER (ROWS UNBOUNDED PRECEDING) AS records FROM graph g) g
    WHERE CASE WHEN g.records > limits[1] OR g.table_id = 0 AND g.tick > limits[2]
      THEN snapshots.fail_limit(roots[1], g.records > limits[1], limits) ELSE g.table_id > 0 END);
END $fn$;`;
}

const neighbours = (name: string, candidates: string): string => `
CREATE FUNCTION snapshots.${name}(of_table integer, of_data jsonb, live boolean, cut bigint)
RETURNS TABLE (table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT s.table_id, s.key, s.tick, s.data, c.ownership, c.held_by_owned
  FROM snapshots.${candidates}(of_table, of_data) c, snapshots.state(c.table_id, c.key, live, cut) s
  WHERE s.alive AND s.data @> c.must
$fn$;`;

/** Walks read the log, never the application's tables, so they work alike at every point. */
export const WALK_SQL = `
CREATE FUNCTION snapshots.fail_limit(root snapshots.node, by_records boolean, limits integer[]) RETURNS boolean
LANGUAGE sql AS $fn$
  SELECT snapshots.fail('LIMIT_EXCEEDED', format('The graph of %s has more than %s. Work on a smaller part, or raise %s.',
    snapshots.label(root.table_id, root.key),
    CASE WHEN by_records THEN limits[1] || ' records' ELSE limits[2] || ' levels' END,
    CASE WHEN by_records THEN 'limits.graphRecords' ELSE 'limits.graphLevels' END))
$fn$;
${neighbours('children', 'maybe_owned')}
${neighbours('parents', 'maybe_owners')}
${walk('walk_down', 'SELECT * FROM snapshots.children(r.table_id, r.data, live, cut)')}
${walk('walk_up', `SELECT * FROM snapshots.parents(r.table_id, r.data, live, cut)`)}

-- A record's owned graph at a point: empty if the record is not there.
CREATE FUNCTION snapshots.graph(of_table integer, of_key text, live boolean, cut bigint, limits integer[],
  skipped snapshots.node[] DEFAULT '{}') RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
BEGIN
  RETURN snapshots.walk_down(ARRAY(
    SELECT (s.table_id, s.key, s.tick)::snapshots.node FROM snapshots.state(of_table, of_key, live, cut) s WHERE s.alive
  ), live, cut, limits, skipped);
END $fn$;

-- Whether, since it was as in then_data, the draft has put the record under another owner by its own foreign key.
CREATE FUNCTION snapshots.has_moved(of_table integer, of_key text, then_data jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
BEGIN
  RETURN NOT snapshots.is_link(of_table) AND EXISTS (
    SELECT FROM snapshots.head(of_table, of_key) d, snapshots.parents(of_table, d.data, false, ${HEAD}) p
    WHERE d.alive AND p.held_by_owned AND NOT EXISTS (
      SELECT FROM snapshots.maybe_owners(of_table, then_data) c WHERE c.ownership = p.ownership AND c.key = p.key));
END $fn$;
`;
