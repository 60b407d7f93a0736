-- Moving the log over to other keys, after a key column has got other values, or another column has become the key.

-- The module's tables that know a record by its key. The feed's readers know it by the key that it had then.
CREATE FUNCTION snapshots.keyed_tables() RETURNS SETOF regclass LANGUAGE sql STABLE AS $fn$
  SELECT class.oid::regclass
  FROM pg_class class
  JOIN pg_attribute attribute ON attribute.attrelid = class.oid
  WHERE class.relnamespace = '"@schema@"'::regnamespace
    AND class.relkind = 'r'
    AND class.relname <> 'feed_record'
    AND attribute.attname IN ('table_id', 'key')
  GROUP BY class.oid
  HAVING count(*) = 2
$fn$;

-- The keys that differ from those which the stored values now make. It fails unless each record gets its own.
CREATE FUNCTION snapshots.changed_keys(content snapshots.content_table, OUT old_keys text[], OUT new_keys text[])
LANGUAGE plpgsql AS $fn$
DECLARE
  clashing_key text;
BEGIN
  EXECUTE snapshots.render($sql$
    WITH record AS (
      SELECT revision.key AS old, min({key} COLLATE "C") AS new, count(DISTINCT {key}) = 1 AS is_steady
      FROM snapshots.revision
      WHERE revision.table_id = $1
      GROUP BY revision.key
    )
    SELECT array_agg(old), array_agg(new),
      (SELECT min(old) FROM record GROUP BY new HAVING count(*) > 1 OR NOT bool_and(is_steady) LIMIT 1)
    FROM record
    WHERE old <> new
  $sql$, jsonb_build_object('key', snapshots.key_sql(ARRAY(
    SELECT snapshots.text_sql(content, key_column.name, 'revision')
    FROM unnest(content.key_columns) WITH ORDINALITY key_column(name, place)
    ORDER BY key_column.place))))
  INTO old_keys, new_keys, clashing_key USING content.id;

  IF clashing_key IS NOT NULL THEN
    PERFORM snapshots.fail('UNIQUE_CONFLICT', format('%s would not have one key of its own throughout the history. '
      'Make the new key from values that never change, and that differ between records, deleted ones included.',
      snapshots.label(content.id, clashing_key)));
  END IF;
END $fn$;

-- Gives each record the key that its stored values now make. "also_in" are temporary tables with a column "key".
-- The caller holds off the table's writers, and has its derived tables built anew.
CREATE FUNCTION snapshots.rekey(of_table integer, also_in regclass[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  changed record := snapshots.changed_keys(snapshots.content(of_table));
  -- One record's new key may be another's old one, and a primary key is checked row by row: so go by way of a prefix.
  prefixed_keys text[] := snapshots.each(gen_random_uuid() || '%s', changed.new_keys);
  move_sql constant text := $sql$
    UPDATE %s entry SET key = keys.new FROM unnest($1, $2) keys(old, new) WHERE entry.key = keys.old COLLATE "C"
  $sql$;
  keyed regclass;
BEGIN
  PERFORM snapshots.feed_records(of_table, ARRAY(
    SELECT gone.key
    FROM (SELECT unnest(changed.old_keys) EXCEPT SELECT unnest(changed.new_keys)) gone(key),
      snapshots.state(of_table, gone.key, true, @now@) on_live
    WHERE on_live.alive
      AND NOT snapshots.is_link(of_table)
  ), snapshots.feed_action(of_table, false), NULL);

  FOR keyed IN SELECT snapshots.keyed_tables() LOOP
    EXECUTE format('ANALYZE %s (table_id, key)', keyed);
    EXECUTE format(move_sql, keyed) || 'AND entry.table_id = $3' USING changed.old_keys, prefixed_keys, of_table;
    EXECUTE format(move_sql, keyed) || 'AND entry.table_id = $3' USING prefixed_keys, changed.new_keys, of_table;
  END LOOP;
  FOREACH keyed IN ARRAY also_in LOOP
    EXECUTE format(move_sql, keyed) USING changed.old_keys, changed.new_keys;
  END LOOP;

  UPDATE snapshots.snapshot
  SET origin_key = keys.new
  FROM unnest(changed.old_keys, changed.new_keys) keys(old, new)
  WHERE snapshot.origin_table = of_table AND snapshot.origin_key = keys.old;
END $fn$;
