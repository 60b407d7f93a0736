-- Noticing that a plain migration has rewritten a table, as ALTER COLUMN ... TYPE ... USING does. That gives rows other
-- values and fires no trigger. The next boot gives them to the log too: see install/conversions.sql.
--
-- A write before that boot would hide what the migration made of a row. So the trigger keeps the row in rewritten_row.

-- The files that hold a table's rows. PostgreSQL makes new ones whenever it rewrites the table.
CREATE FUNCTION snapshots.file_mark(relation oid) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(string_agg(pg_relation_filenode(part)::text, ',' ORDER BY part), '')
  FROM snapshots.partitions_of(relation) part
$fn$;

-- The columns that DDL has touched since the last boot, if the table has been rewritten too. Only these can have been
-- converted, and not all need be. Where that boot saw another table, as before a restore, it is those touched
-- since the table was made.
CREATE FUNCTION snapshots.altered_columns(content snapshots.content_table, relation oid)
RETURNS TABLE (name text, ordinal integer) LANGUAGE plpgsql STABLE @one_plan@ AS $fn$
BEGIN
  -- In UTC, a time gains or loses its zone with no rewrite. Its text changes all the same.
  IF content.catalog_marks ->> 'file' = snapshots.file_mark(relation) AND NOT EXISTS (
    SELECT FROM snapshots.content_column stored_column
    JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attnum) = (relation, stored_column.ordinal)
    WHERE stored_column.table_id = content.id
      AND stored_column.type LIKE 'timestamp%'
      AND NOT stored_column.dropped
      AND NOT attribute.attisdropped
      AND stored_column.type <> format_type(attribute.atttypid, -1))
  THEN
    RETURN;
  END IF;

  RETURN QUERY
    SELECT attribute.attname::text, attribute.attnum::integer
    FROM pg_attribute attribute
    -- No DDL touches a system column, so it still has the transaction that made the table.
    JOIN pg_attribute untouched ON untouched.attrelid = relation AND untouched.attname = 'ctid'
    WHERE attribute.attrelid = relation
      AND attribute.attname = ANY (snapshots.captured_columns(content, relation))
      AND attribute.xmin::text <> CASE
        WHEN content.relation = relation::bigint AND content.catalog_marks IS NOT NULL
          THEN content.catalog_marks -> 'columns' ->> attribute.attnum::text
        ELSE untouched.xmin::text END
    ORDER BY attribute.attnum;
END $fn$;

CREATE FUNCTION snapshots.is_rewritten(of_table integer, relation oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN EXISTS (SELECT FROM snapshots.altered_columns(snapshots.content(of_table), relation));
END $fn$;

-- The query for (key, tick, data) of each row of "source" whose last revision is from before the latest rewrite.
-- The tick is that revision's. The data has the altered columns by number, since they may yet be renamed.
CREATE FUNCTION snapshots.rewritten_rows_sql(content snapshots.content_table, relation oid, source text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT head.key, head.tick, jsonb_object({ordinals}::text[], ARRAY[{values}]::text[]) AS data
    FROM {source} draft, snapshots.head({table_id}, {key}) head
    WHERE head.present
      AND NOT EXISTS (
        SELECT FROM snapshots.early_write note
        WHERE (note.table_id, note.tick, note.file_mark) = ({table_id}, head.tick, {file_mark}))
  $sql$, jsonb_build_object(
    'ordinals', quote_literal(coalesce(array_agg(altered.ordinal), '{}')::text),
    'values', string_agg(format('draft.%I::text COLLATE "C"', altered.name), ', '),
    'source', source,
    'table_id', content.id,
    'key', snapshots.captured_key_sql(snapshots.captured_key_columns(content, relation)),
    'file_mark', quote_literal(snapshots.file_mark(relation))))
  FROM snapshots.altered_columns(content, relation) altered
$fn$;

-- The statement by which the trigger keeps the rows that an UPDATE or a DELETE has replaced. It takes the tick.
CREATE FUNCTION snapshots.keep_rewritten_rows_sql(content snapshots.content_table, relation oid, operation text)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    INSERT INTO snapshots.rewritten_row (table_id, key, tick, data, file_mark, kept_at)
    SELECT {table_id}, replaced.key, replaced.tick, replaced.data, {file_mark}, $1
    FROM ({rows}) replaced
    ON CONFLICT (table_id, key, tick) DO UPDATE
    SET data = excluded.data, file_mark = excluded.file_mark, kept_at = excluded.kept_at
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'file_mark', quote_literal(snapshots.file_mark(relation)),
    'rows', snapshots.rewritten_rows_sql(
      content, relation, CASE operation WHEN 'UPDATE' THEN 'old_rows' ELSE 'changed_rows' END)))
$fn$;

-- The labels of each enum column, also under domains and arrays. A label keeps its id when it is renamed.
CREATE FUNCTION snapshots.enum_labels_of(relation oid)
RETURNS TABLE (name text, id text, label text, written_by xid, written_at cid) LANGUAGE sql STABLE AS $fn$
  SELECT attribute.attname::text, label.enumtypid || ' ' || label.oid, label.enumlabel::text, label.xmin, label.cmin
  FROM pg_attribute attribute
  CROSS JOIN LATERAL snapshots.innermost_type(attribute.atttypid) base
  JOIN pg_enum label ON label.enumtypid = base.type_id
  WHERE attribute.attrelid = relation
    AND attribute.attnum > 0
$fn$;

-- Records the catalog as it is now, once the log has followed all that DDL has done to the table's values.
CREATE FUNCTION snapshots.record_catalog(content snapshots.content_table) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.content_table
  SET catalog_marks = jsonb_build_object(
    'file', snapshots.file_mark(draft.relation),
    'columns', (SELECT jsonb_object_agg(attnum, xmin::text) FROM pg_attribute WHERE attrelid = draft.relation),
    'labels', (SELECT jsonb_object_agg(label.id, label.label) FROM snapshots.enum_labels_of(draft.relation) label))
  FROM (SELECT snapshots.draft_name(content)::regclass::oid) draft(relation)
  WHERE id = content.id;

  DELETE FROM snapshots.rewritten_row WHERE table_id = content.id;
$fn$;
