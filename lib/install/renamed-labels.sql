-- Following ALTER TYPE ... RENAME VALUE. It changes the text of every value with that label, and touches no table.

-- A label's old and new text, and the transaction and the command that renamed it.
CREATE TYPE snapshots.renamed_label AS (old_label text, new_label text, written_by xid, written_at cid);

-- A column with renamed labels: its name in the log and in the table, and all the labels that it has now.
CREATE TYPE snapshots.relabelled_column AS (
  logged_name text, table_name text, is_array boolean, labels text[], renames snapshots.renamed_label[]);

-- A label is known by its id. A restore gives it another, and then it is known by its place. That does not hold for
-- an altered column, whose type may have been replaced.
CREATE FUNCTION snapshots.relabelled_columns(content snapshots.content_table, relation oid)
RETURNS SETOF snapshots.relabelled_column LANGUAGE sql STABLE AS $fn$
  WITH enum_column AS MATERIALIZED (
    SELECT stored_column.name AS logged_name, stored_column.labels AS old_labels,
      draft_column.name, draft_column.is_array, draft_column.labels
    FROM snapshots.current_columns(content.id) stored_column
    LEFT JOIN snapshots.renamed_columns(content, relation) renamed ON renamed.old_name = stored_column.name
    JOIN snapshots.columns_of(relation) draft_column
      ON draft_column.name = coalesce(renamed.new_name, stored_column.name)
    WHERE stored_column.labels <> draft_column.labels
  ),
  label AS (
    SELECT enum_column.*, present.label, present.written_by, present.written_at,
      content.catalog_marks -> 'labels' ->> present.id AS by_id,
      count(content.catalog_marks -> 'labels' ->> present.id) OVER (PARTITION BY name) > 0 AS has_ids,
      enum_column.old_labels[array_position(enum_column.labels, present.label)] AS by_place
    FROM enum_column
    JOIN snapshots.enum_labels_of(relation) present USING (name)
  )
  SELECT logged_name, name, is_array, labels,
    array_agg((coalesce(by_id, by_place), label.label, written_by, written_at)::snapshots.renamed_label)
  FROM label
  WHERE CASE
    WHEN has_ids THEN by_id <> label.label
    ELSE by_place <> label.label
      AND cardinality(labels) = cardinality(old_labels)
      AND (labels @> old_labels OR by_place <> ALL (labels) AND label.label <> ALL (old_labels))
      AND name NOT IN (SELECT altered.name FROM snapshots.altered_columns(content, relation) altered)
      AND (content.relation <> relation::bigint OR content.catalog_marks IS NULL) END
  GROUP BY logged_name, name, is_array, labels
$fn$;

-- The text of a value, or of an array of them, with these labels renamed all at once.
CREATE FUNCTION snapshots.relabel(value text, is_array boolean, renames snapshots.renamed_label[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT AS $fn$
DECLARE
  -- Longer than any label, so that two labels can change places by way of it.
  aside constant text := repeat('-', 64);
  labels text[] := CASE WHEN is_array THEN value::text[] ELSE ARRAY[value] END;
  renamed snapshots.renamed_label;
BEGIN
  FOREACH renamed IN ARRAY renames LOOP
    labels := array_replace(labels, renamed.old_label, aside || renamed.new_label);
  END LOOP;
  FOREACH renamed IN ARRAY renames LOOP
    labels := array_replace(labels, aside || renamed.new_label, renamed.new_label);
  END LOOP;
  RETURN CASE WHEN is_array THEN labels::text ELSE labels[1] END;
END $fn$;

-- The renames that came after a revision was written. That matters only for a label whose old text is in use again.
-- No trigger can notice a rename, so PostgreSQL's own numbers of transactions and commands give the order.
CREATE FUNCTION snapshots.renames_after(renames snapshots.renamed_label[], labels text[], by_xid xid, at_command cid)
RETURNS snapshots.renamed_label[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT renamed
    FROM unnest(renames) renamed
    WHERE renamed.old_label <> ALL (labels)
      -- The age of a very old transaction has wrapped around.
      OR age(by_xid) NOT BETWEEN 0 AND age(renamed.written_by)
      OR by_xid = renamed.written_by AND at_command::text::bigint < renamed.written_at::text::bigint)
$fn$;

-- Renames the labels in the log and in the registry. It comes before all else that updates revisions, since that
-- gives them a new transaction. So a column may have another name in the table than in the log.
CREATE FUNCTION snapshots.follow_renamed_labels(content snapshots.content_table, relation oid) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  relabelled snapshots.relabelled_column[] := ARRAY(
    SELECT enum FROM snapshots.relabelled_columns(content, relation) enum);
BEGIN
  IF relabelled = '{}' THEN RETURN; END IF;

  WITH logged AS (
    SELECT key, tick, data,
      -- A deletion repeats the values of the revision before it.
      CASE WHEN present THEN xmin ELSE lag(xmin, 1, xmin) OVER in_order END AS by_xid,
      CASE WHEN present THEN cmin ELSE lag(cmin, 1, cmin) OVER in_order END AS at_command
    FROM snapshots.rewritable_revision
    WHERE table_id = content.id
    WINDOW in_order AS (PARTITION BY key ORDER BY tick)
  ),
  renamed AS MATERIALIZED (
    SELECT logged.key, logged.tick, jsonb_object_agg(stored.name, stored.new_text) AS data
    FROM logged, LATERAL (
      SELECT name, logged.data ->> name AS old_text, snapshots.relabel(logged.data ->> name, enum.is_array,
        snapshots.renames_after(enum.renames, enum.labels, logged.by_xid, logged.at_command)) AS new_text
      FROM unnest(relabelled) enum, unnest(ARRAY[enum.logged_name, enum.table_name]) name
      WHERE jsonb_typeof(logged.data -> name) = 'string') stored
    WHERE stored.new_text <> stored.old_text
    GROUP BY logged.key, logged.tick
  )
  UPDATE snapshots.rewritable_revision revision
  SET stored_data = revision.data || renamed.data
  FROM renamed
  WHERE (revision.table_id, revision.key, revision.tick) = (content.id, renamed.key, renamed.tick);

  UPDATE snapshots.content_table
  SET fill = fill || (
    SELECT coalesce(jsonb_object_agg(
      enum.logged_name, snapshots.relabel(fill ->> enum.logged_name, enum.is_array, enum.renames)), '{}')
    FROM unnest(relabelled) enum
    WHERE fill ? enum.logged_name)
  WHERE id = content.id;

  UPDATE snapshots.content_column stored_column
  SET labels = ARRAY(
    SELECT DISTINCT unnest(snapshots.relabel(stored_column.labels::text, true, enum.renames)::text[]))
  FROM unnest(relabelled) enum
  WHERE (stored_column.table_id, stored_column.name) = (content.id, enum.logged_name);

  IF EXISTS (SELECT FROM unnest(relabelled) enum WHERE enum.logged_name = ANY (content.key_columns)) THEN
    PERFORM snapshots.rekey(content.id, '{}');
  END IF;
END $fn$;
