-- Keeping a label off live that a migration has replaced by way of a new enum.

CREATE FUNCTION snapshots.labels_in(stored jsonb, is_array boolean) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE
    WHEN jsonb_typeof(stored) IS DISTINCT FROM 'string' THEN '{}'
    WHEN is_array THEN (stored #>> '{}')::text[]
    ELSE ARRAY[stored #>> '{}'] END
$fn$;

-- The labels that live has and that a new enum has replaced, each with its likely successor. That is a new label which
-- has taken its place in the type, or in the record's draft. A label with none is dropped, and stays readable.
CREATE FUNCTION snapshots.replaced_labels(content snapshots.content_table, stored_column snapshots.content_column,
  new_labels text[], is_array boolean)
RETURNS TABLE (label text, successor text) LANGUAGE sql STABLE AS $fn$
  SELECT DISTINCT ON (old.label) old.label, new.label
  FROM snapshots.all_keys(ARRAY[content.id]) logged,
    snapshots.state(content.id, logged.key, true, @now@) on_live,
    snapshots.head(content.id, logged.key) head,
    unnest(snapshots.labels_in((content.fill || on_live.data) -> stored_column.name, is_array)) old(label),
    unnest(snapshots.labels_in(head.data -> stored_column.name, is_array)
      || new_labels[array_position(stored_column.labels, old.label)]) WITH ORDINALITY new(label, place)
  WHERE old.label <> ALL (new_labels)
    -- It was in the type at the last boot.
    AND old.label IN (SELECT value FROM jsonb_each_text(content.catalog_marks -> 'labels'))
    AND new.label <> ALL (stored_column.labels)
  ORDER BY old.label, new.place, new.label
$fn$;

-- Makes the values with such a label unknown. No row showed what the migration made of it, or an UPDATE did it.
CREATE FUNCTION snapshots.withhold_replaced_labels(content snapshots.content_table, relation oid) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  replaced record;
BEGIN
  FOR replaced IN
    SELECT stored_column.name, draft_column.is_array, snapshots.lasting_type(stored_column) AS type,
      found.labels, found.cases
    FROM snapshots.current_columns(content.id) stored_column
    JOIN snapshots.columns_of(relation) draft_column USING (name)
    CROSS JOIN LATERAL (
      SELECT array_agg(label) AS labels, string_agg(format('WHEN %L THEN %L', label, successor), ' ') AS cases
      FROM snapshots.replaced_labels(content, stored_column, draft_column.labels, draft_column.is_array)
      WHERE NOT stored_column.labels <@ draft_column.labels
        AND NOT draft_column.labels <@ stored_column.labels
        AND draft_column.is_array = (stored_column.read_type LIKE '%[]')) found
    WHERE found.labels IS NOT NULL
  LOOP
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = data || jsonb_build_object(
      replaced.name, snapshots.unknown_value((content.fill || data) ->> replaced.name, replaced.type))
    WHERE table_id = content.id
      AND snapshots.labels_in((content.fill || data) -> replaced.name, replaced.is_array) && replaced.labels;

    UPDATE snapshots.content_column
    SET fits = false, likely_conversion = snapshots.render(
      CASE WHEN replaced.is_array THEN 'ARRAY(SELECT CASE label {cases} ELSE label END FROM unnest({column}) label)'
        ELSE 'CASE {column} {cases} ELSE {column} END' END,
      jsonb_build_object('column', quote_ident(replaced.name), 'cases', replaced.cases))
    WHERE table_id = content.id AND name = replaced.name;
  END LOOP;
END $fn$;
