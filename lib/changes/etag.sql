-- The etag of a graph. It changes with every edit, publish and unpublish in the graph.
--
-- Over the rows of compare_with_live it is `etag_of_sum(sum(etag_term(...)))`. A sum needs neither an order nor
-- memory. Both functions are inlined into their callers.

-- What one row of a comparison adds to the sum.
CREATE FUNCTION snapshots.etag_term(table_id integer, key text, draft_tick bigint, live_tick bigint) RETURNS bigint
LANGUAGE sql STABLE AS $fn$
  SELECT hashtextextended(table_id || ' ' || draft_tick || ' ' || coalesce(live_tick, -1) || ' ' || key, 0)
$fn$;

CREATE FUNCTION snapshots.etag_of_sum(sum_of_terms numeric) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT md5(sum_of_terms::text)
$fn$;

-- Fails with CONFLICT if the etags differ. With no expected etag, nothing is checked.
CREATE FUNCTION snapshots.check_etag(of_table integer, of_key text, expected text, actual text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF expected <> actual THEN
    PERFORM snapshots.fail(
      'CONFLICT',
      format('%s has changed since that etag was read. Load it again, review the change and retry.',
        snapshots.label(of_table, of_key)),
      jsonb_build_object('etag', actual));
  END IF;
END $fn$;

-- A hash of the revisions in a draft graph. Unlike the etag, it stays the same through a publish or an unpublish.
CREATE FUNCTION snapshots.draft_mark(graph snapshots.node[]) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT md5(sum(hashtextextended(node.table_id || ' ' || node.tick || ' ' || node.key, 0))::text)
  FROM unnest(graph) node
$fn$;
