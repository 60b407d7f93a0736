-- Holding a record's draft graph still, for a save or a rollback that must not overwrite another's work.
--
-- Locks are taken in this order: a root's, then draft rows (owners first, as applications write them), then live.
-- Only a publish of rows with unstaged columns locks draft rows after live. That can deadlock, and is then tried again.

-- Holds a record's draft graph, and any other records given, still until the transaction ends. Then it checks the
-- etag, if one is expected. It takes the root's lock and the locks on the rows.
CREATE FUNCTION snapshots.guard(
  of_table integer, of_key text, expected_etag text, others snapshots.node[], limits snapshots.limits
) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.require_current_log(ARRAY[of_table]), snapshots.require(of_table, of_key);
  PERFORM snapshots.giving_way(
    format('SELECT NULL FROM snapshots.lock_graph(%s, %L, $1, %L)', of_table, of_key, limits), others);

  IF expected_etag IS NOT NULL THEN
    PERFORM snapshots.check_etag(
      of_table, of_key, expected_etag, (snapshots.status(of_table, of_key, limits)).etag, limits);
  END IF;
END $fn$;

-- Takes the locks of guard.
CREATE FUNCTION snapshots.lock_graph(of_table integer, of_key text, others snapshots.node[], limits snapshots.limits)
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.lock_root(of_table, of_key);
  PERFORM snapshots.lock_rows(others || snapshots.graph(of_table, of_key, false, @now@, limits));
END $fn$;

-- Takes a root's lock until the transaction ends. It is advisory, so an ordinary write does not wait for it.
CREATE FUNCTION snapshots.lock_root(of_table integer, of_key text) RETURNS void LANGUAGE sql AS $fn$
  SELECT pg_advisory_xact_lock(hashtextextended('@schema@ root ' || of_table || ' ' || of_key, 0))
$fn$;

-- Locks the nodes' rows in the application's tables: the tables in the order in which the nodes first name them, and
-- each table's rows by key. JIT is off because compiling the plan would take longer than running it.
CREATE FUNCTION snapshots.lock_rows(nodes snapshots.node[]) RETURNS void LANGUAGE plpgsql SET jit = off AS $fn$
DECLARE
  content snapshots.content_table;
BEGIN
  FOR content IN
    SELECT registered.*
    FROM snapshots.content_table registered
    JOIN (
      SELECT node.table_id, min(node.ordinality) AS first_place
      FROM unnest(nodes) WITH ORDINALITY node
      GROUP BY node.table_id) named ON named.table_id = registered.id
    ORDER BY named.first_place
  LOOP
    -- OFFSET 0 keeps the sort below the join, so that the rows are locked in that order.
    EXECUTE snapshots.render($sql$
      SELECT count(*)
      FROM (
          SELECT *
          FROM unnest($1) node
          WHERE node.table_id = {table_id}
          ORDER BY node.key
          OFFSET 0) sorted,
        snapshots.revision_at(sorted.table_id, sorted.key, sorted.tick) revision,
        LATERAL (SELECT FROM {table} draft WHERE {same_key} FOR UPDATE) locked
    $sql$, jsonb_build_object(
      'table_id', content.id,
      'table', snapshots.draft_name(content),
      'same_key', snapshots.key_match_sql(content, 'draft', 'revision'))) USING nodes;
  END LOOP;
END $fn$;
