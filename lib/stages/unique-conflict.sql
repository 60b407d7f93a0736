-- Explaining a unique violation, on live or in the draft.

-- Fails, naming two rows of rows_query that a unique index would refuse. The rows have the table's columns and "$key".
-- The query gets "argument" as $1. "place" is for the message: 'on live' or 'in the draft'.
CREATE FUNCTION snapshots.fail_unique(table_id integer, index_oid oid, rows_query text, place text, argument anyelement)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  expressions text[];
  predicate text;
  keys text[];
  column_names text[];
BEGIN
  SELECT
    ARRAY(SELECT pg_get_indexdef(index_oid, ordinal, true) FROM generate_series(1, index.indnkeyatts) ordinal),
    coalesce(pg_get_expr(index.indpred, index.indrelid), 'true')
  INTO expressions, predicate
  FROM pg_index index
  WHERE index.indexrelid = index_oid;

  -- GROUP BY takes nulls for equal, and most indexes do not. So the group with the fewest nulls comes first.
  EXECUTE snapshots.render($sql$
    SELECT (array_agg("$key" ORDER BY "$key"))[1:2]
    FROM ({rows}) candidate
    WHERE {predicate}
    GROUP BY {expressions}
    HAVING count(*) > 1
    ORDER BY num_nulls({expressions})
    LIMIT 1
  $sql$, jsonb_build_object(
    'rows', rows_query,
    'predicate', predicate,
    'expressions', array_to_string(expressions, ', '))) INTO keys USING argument;

  column_names := ARRAY(SELECT regexp_replace(expression, '^"(.*)"$', '\1') FROM unnest(expressions) expression);
  PERFORM snapshots.fail(
    'UNIQUE_CONFLICT',
    snapshots.render(
      '{one} and {other} would have the same {columns} {place}, where it must be unique. '
        'Change it on one of them{or_publish}.',
      jsonb_build_object(
        'one', snapshots.label(table_id, keys[1]),
        'other', snapshots.label(table_id, keys[2]),
        'columns', array_to_string(column_names, ', '),
        'place', place,
        'or_publish', CASE WHEN place = 'on live' THEN ', or publish both together' END)),
    jsonb_build_object(
      'columns', column_names,
      'records', (SELECT jsonb_agg(snapshots.subject(table_id, key, NULL)) FROM unnest(keys) key)));
END $fn$;
