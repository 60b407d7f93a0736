-- Where the application's calls enter a rollback.

-- Rolls back a graph or, if the request has "columns", those of one record. Its writes may wait for a row that an
-- editor is inserting, while that editor waits for the graph. So the whole of it gives way.
CREATE FUNCTION snapshots.run_rollback(
  of_table integer, of_key text, live boolean, cut bigint, expected_etag text, request jsonb, limits snapshots.limits
) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.giving_way(
    format('SELECT %s(%s, %L, %L, %L, %L, $1, %L)',
      CASE WHEN request ? 'columns' THEN 'snapshots.rollback_columns' ELSE 'snapshots.rollback' END,
      of_table, of_key, live, cut, expected_etag, limits),
    request)
$fn$;

-- Restores a deleted record. It gives way too.
CREATE FUNCTION snapshots.run_undelete(
  of_table integer, of_key text, expected_etag text, request jsonb, limits snapshots.limits
) RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT snapshots.giving_way(
    format('SELECT snapshots.undelete(%s, %L, %L, $1, %L)', of_table, of_key, expected_etag, limits), request)
$fn$;
