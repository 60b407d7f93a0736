-- Erasing changes rows in place and runs no DDL, so a role that may write content can do it.

-- Waits for, and holds off, all that could make a new copy of the table's data.
CREATE FUNCTION snapshots.begin_erasing(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.lock_pruning(true);
  IF t.active THEN EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(t)); END IF;
  PERFORM snapshots.lock_live();
  PERFORM FROM snapshots.release FOR SHARE;
END $fn$;

-- The table on live and in each copied release, with the SQL for the key of its row c.
CREATE FUNCTION snapshots.copies_of(t snapshots.content_table) RETURNS TABLE (relation regclass, key_sql text)
LANGUAGE sql STABLE AS $fn$
  SELECT copy.relation, CASE WHEN place.name = '@schema@_live' THEN 'c."$key"'
    ELSE snapshots.key_sql(snapshots.each('c.%I::text COLLATE "C"', t.key_columns)) END
  FROM (SELECT '@schema@_live' UNION ALL SELECT snapshots.release_schema(r.id) FROM snapshots.release r WHERE r.copied) place(name),
    to_regclass(format('%I.%I', place.name, t.copy_name)) copy(relation)
  WHERE copy.relation IS NOT NULL
$fn$;

-- Returns the number of revisions removed.
CREATE FUNCTION snapshots.forget(t snapshots.content_table, keys text[]) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE copy record; removed bigint;
BEGIN
  FOR copy IN SELECT * FROM snapshots.copies_of(t) LOOP
    EXECUTE format('DELETE FROM %s c WHERE %s = ANY ($1)', copy.relation, copy.key_sql) USING keys;
  END LOOP;
  IF t.active THEN EXECUTE format('DELETE FROM %s WHERE "$key" = ANY ($1)', snapshots.locator_name(t.id)) USING keys; END IF;
  WITH item AS (
    DELETE FROM snapshots.snapshot_item i WHERE i.table_id = t.id AND i.key = ANY (keys) RETURNING i.snapshot_id, i.action
  ), touched AS (
    SELECT item.snapshot_id, count(*) FILTER (WHERE NOT t.is_link) AS items, bool_or(item.action IS NOT NULL) AS was_changed
    FROM item GROUP BY 1
  )
  -- The message of an action on the record may quote it.
  UPDATE snapshots.snapshot s SET item_count = s.item_count - touched.items,
    message = CASE WHEN touched.was_changed OR s.origin_table = t.id AND s.origin_key = ANY (keys) THEN '' ELSE s.message END,
    origin_table = CASE WHEN s.origin_table <> t.id OR s.origin_key <> ALL (keys) THEN s.origin_table END,
    origin_key = CASE WHEN s.origin_table <> t.id OR s.origin_key <> ALL (keys) THEN s.origin_key END
  FROM touched WHERE s.id = touched.snapshot_id;
  DELETE FROM snapshots.schedule s WHERE s.table_id = t.id AND s.key = ANY (keys);
  DELETE FROM snapshots.publication p WHERE p.table_id = t.id AND p.key = ANY (keys);
  DELETE FROM snapshots.revision r WHERE r.table_id = t.id AND r.key = ANY (keys);
  GET DIAGNOSTICS removed = ROW_COUNT;
  RETURN removed;
END $fn$;

CREATE FUNCTION snapshots.erase_record(of_table integer, of_key text) RETURNS bigint LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE t snapshots.content_table := snapshots.content(of_table); link record;
BEGIN
  PERFORM snapshots.begin_erasing(t);
  IF (snapshots.require(of_table, of_key)).present AND t.active THEN
    PERFORM snapshots.fail('REFUSED', format('%s is still in the draft, where its history would begin again. '
      'Delete the row first; a soft delete keeps it.', snapshots.label(of_table, of_key)));
  END IF;
  FOR link IN
    SELECT l AS content, snapshots.key_sql(snapshots.each('r.data ->> %L', snapshots.texts(side -> 'columns'))) AS end_sql
    FROM snapshots.content_table l, jsonb_array_elements(l.config -> 'ends') side
    WHERE l.is_link AND side -> 'name' = t.config -> 'name' AND side -> 'schema' = t.config -> 'schema'
  LOOP
    EXECUTE format('SELECT snapshots.forget($1, ARRAY(SELECT DISTINCT r.key FROM snapshots.revision r
      WHERE r.table_id = ($1).id AND %s = $2 AND NOT (($1).active AND (SELECT h.present FROM snapshots.head(r.table_id, r.key) h))))',
      link.end_sql) USING link.content, of_key;
  END LOOP;
  RETURN snapshots.forget(t, ARRAY[of_key]);
END $fn$;

-- Gives every revision of a record one value for the column: null, or the draft's. A null key means all records.
CREATE FUNCTION snapshots.erase_column(of_table integer, of_key text, column_name text, keep_current boolean) RETURNS bigint
LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  t snapshots.content_table := snapshots.content(of_table);
  chosen constant text := 'r.table_id = $1 AND ($2 IS NULL OR r.key = $2)';
  c snapshots.content_column; is_stored boolean; drafted text; holder text; copy record; changed bigint;
BEGIN
  SELECT * INTO c FROM snapshots.content_column k WHERE k.table_id = t.id AND k.name = column_name;
  IF NOT FOUND THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s has no field %s. Give a property, or the name of a column that it once had.',
      t.type, to_json(column_name)));
  ELSIF c.name = ANY (t.key_columns || t.kind_column || t.delete_column) THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s.%s says which record a row is, or whether it is deleted. '
      'Erase the record instead.', t.type, c.name));
  END IF;
  PERFORM snapshots.begin_erasing(t);
  PERFORM snapshots.require(of_table, of_key) WHERE of_key IS NOT NULL;
  IF of_key IS NULL AND NOT snapshots.sees_all(ARRAY[of_table]) THEN PERFORM snapshots.fail_hidden(of_table, 'Erasing'); END IF;
  is_stored := NOT c.dropped AND c.name <> ALL (t.excluded);
  drafted := CASE WHEN is_stored AND t.active THEN format('(SELECT d.%I::text FROM %s d, (SELECT r.data) p WHERE %s)',
    c.name, snapshots.draft_name(t), snapshots.key_match_sql(t)) ELSE 'NULL::text' END;
  IF NOT keep_current THEN
    EXECUTE format('SELECT r.key FROM snapshots.revision r WHERE %s AND %s IS NOT NULL LIMIT 1', chosen, drafted)
      INTO holder USING of_table, of_key;
    PERFORM snapshots.fail('REFUSED', format('%s still has a value for %s in the draft. Set it to null first, or '
      'overwrite it and pass keepCurrent: true.', snapshots.label(of_table, holder), c.name)) WHERE holder IS NOT NULL;
  END IF;
  EXECUTE format('UPDATE snapshots.revision r SET data = %2$s WHERE %1$s AND r.data <> %2$s', chosen,
    CASE WHEN is_stored THEN format('(r.data || jsonb_build_object($3, %s))', drafted) ELSE '(r.data - $3)' END)
    USING of_table, of_key, c.name;
  GET DIAGNOSTICS changed = ROW_COUNT;
  UPDATE snapshots.content_table SET fill = CASE WHEN is_stored THEN fill || jsonb_build_object(c.name, NULL) ELSE fill - c.name END
  WHERE id = of_table AND of_key IS NULL AND fill ? c.name;
  IF c.located AND NOT c.dropped AND t.active THEN
    EXECUTE format('DELETE FROM %s WHERE $1 IS NULL OR "$key" = $1', snapshots.locator_name(t.id)) USING of_key;
    EXECUTE format('INSERT INTO %s SELECT DISTINCT ON (1, 2) %s FROM snapshots.revision r WHERE %s',
      snapshots.locator_name(t.id), snapshots.locator_row_sql(t), chosen) USING of_table, of_key;
  END IF;
  FOR copy IN
    SELECT x.* FROM snapshots.copies_of(t) x JOIN pg_attribute a ON a.attrelid = x.relation AND a.attname = c.name
  LOOP
    EXECUTE format('UPDATE %s c SET %I = (SELECT %s FROM snapshots.state($1, %4$s, false, @head@) r) WHERE $2 IS NULL OR %4$s = $2',
      copy.relation, c.name, snapshots.value_sql(t, c), copy.key_sql) USING of_table, of_key;
  END LOOP;
  -- A migration that uses a dropped column's name again sets the old values aside as name~1, name~2 and so on.
  RETURN changed + (SELECT coalesce(sum(snapshots.erase_column(of_table, of_key, k.name, false)), 0) FROM snapshots.content_column k
    WHERE k.table_id = of_table AND k.dropped AND starts_with(k.name, c.name) AND substr(k.name, length(c.name) + 1) ~ '^~[0-9]+$');
EXCEPTION WHEN unique_violation THEN
  PERFORM snapshots.fail('UNIQUE_CONFLICT', format('Two records of %s would have the same %s on live or in a copied release. '
    'Give it a value that no record has had, and erase again.', t.type, column_name));
END $fn$;

-- Returns the number of entries that named the author.
CREATE FUNCTION snapshots.erase_author(who jsonb) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE total bigint := 0; changed bigint;
BEGIN
  PERFORM snapshots.lock_pruning(true);

  UPDATE snapshots.revision SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE snapshots.publication SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE snapshots.snapshot SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE snapshots.release SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE snapshots.schedule SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  RETURN total;
END $fn$;
