-- Explaining a unique violation, on live or in the draft.

-- Two of the given rows that a unique index would refuse. The rows have the table's columns and "$key".
CREATE FUNCTION snapshots.fail_unique(table_id integer, index_oid oid, rows_sql text, place text,
  argument anyelement) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  parts text[]; condition text; keys text[];
BEGIN
  SELECT ARRAY(SELECT pg_get_indexdef(index_oid, n, true) FROM generate_series(1, i.indnkeyatts) n),
    coalesce(pg_get_expr(i.indpred, i.indrelid), 'true')
  INTO parts, condition FROM pg_index i WHERE i.indexrelid = index_oid;
  EXECUTE format('SELECT (array_agg("$key" ORDER BY "$key"))[1:2] FROM (%s) candidate WHERE %s
      GROUP BY %3$s HAVING count(*) > 1 ORDER BY num_nulls(%3$s) LIMIT 1',
    rows_sql, condition, array_to_string(parts, ', ')) INTO keys USING argument;
  parts := ARRAY(SELECT regexp_replace(part, '^"(.*)"$', '\1') FROM unnest(parts) part);
  PERFORM snapshots.fail('UNIQUE_CONFLICT',
    format('%s and %s would have the same %s %s, where it must be unique. Change it on one of them%s.',
      snapshots.label(table_id, keys[1]), snapshots.label(table_id, keys[2]), array_to_string(parts, ', '), place,
      CASE WHEN place = 'on live' THEN ', or publish both together' ELSE '' END),
    jsonb_build_object('columns', parts, 'records',
      (SELECT jsonb_agg(snapshots.subject(table_id, k, NULL)) FROM unnest(keys) k)));
END $fn$;
