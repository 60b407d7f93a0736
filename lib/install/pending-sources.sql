-- Finding the pending edits of other records that a backfill may have read. See backfill.sql.

-- The tables that a foreign key or an ownership joins to this one, each with the columns at both ends.
CREATE FUNCTION snapshots.related_tables(content snapshots.content_table)
RETURNS TABLE (table_id integer, own_columns text[], its_columns text[]) LANGUAGE sql STABLE AS $fn$
  WITH relation(from_table, from_columns, to_table, to_columns) AS (
    SELECT referring.id, snapshots.column_names(foreign_key.conrelid, foreign_key.conkey),
      referred.id, snapshots.column_names(foreign_key.confrelid, foreign_key.confkey)
    FROM pg_constraint foreign_key
    JOIN snapshots.content_table referring ON to_regclass(snapshots.draft_name(referring)) = foreign_key.conrelid
    JOIN snapshots.content_table referred ON to_regclass(snapshots.draft_name(referred)) = foreign_key.confrelid
    WHERE foreign_key.contype = 'f'
      AND referring.active
      AND referred.active
    UNION
    SELECT owned_table, owned_columns, owner_table, owner_columns FROM snapshots.ownership
  )
  SELECT to_table, from_columns, to_columns FROM relation WHERE from_table = content.id
  UNION
  SELECT from_table, to_columns, from_columns FROM relation WHERE to_table = content.id
$fn$;

-- The data of each state that a record of a table has had since a tick and that is not the one on live, and the data
-- of that one too. Columns that the registry does not know yet, and those in "left_out", make no difference.
CREATE FUNCTION snapshots.pending_states(of_table integer, since bigint, left_out text[]) RETURNS SETOF jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT state.data
  FROM snapshots.content(of_table) content
  CROSS JOIN LATERAL (
    SELECT array_agg(stored_column.name) AS names
    FROM snapshots.content_column stored_column
    WHERE stored_column.table_id = of_table
      AND stored_column.name <> ALL (content.ignored || content.excluded || left_out)) compared
  CROSS JOIN (
    SELECT revision.key, revision.tick, revision.alive, revision.data,
      lead(revision.tick, 1, @now@) OVER (PARTITION BY revision.key ORDER BY revision.tick) AS replaced_at
    FROM snapshots.revision revision
    WHERE revision.table_id = of_table) drafted
  LEFT JOIN LATERAL snapshots.state(of_table, drafted.key, true, @now@) on_live ON true
  CROSS JOIN LATERAL (VALUES (drafted.data), (on_live.data)) state(data)
  WHERE content.staged
    AND drafted.replaced_at >= since
    AND state.data IS NOT NULL
    AND CASE
      WHEN on_live.tick IS NULL THEN drafted.alive
      WHEN on_live.tick >= drafted.tick THEN false
      WHEN NOT drafted.alive THEN true
      ELSE EXISTS (
        SELECT FROM unnest(compared.names) name
        -- A column that was dropped before this revision is only in the older one.
        WHERE drafted.data ? name
          AND drafted.data ->> name IS DISTINCT FROM (content.fill || on_live.data) ->> name) END
$fn$;

-- The values of some columns as one array, by which the two ends of a relation are matched. Null if one is null.
CREATE FUNCTION snapshots.relation_values(data jsonb, names text[]) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT array_agg(data ->> listed.name ORDER BY listed.place)
  FROM unnest(names) WITH ORDINALITY listed(name, place)
  HAVING bool_and(data ->> listed.name IS NOT NULL)
$fn$;

-- Whether a record of the table has had a pending edit since a tick.
CREATE FUNCTION snapshots.has_pending_states(of_table integer, since bigint, left_out text[]) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (SELECT FROM snapshots.pending_states(of_table, since, left_out))
$fn$;

-- The keys of the backfilled records that are directly related to a pending edit, each with the table of that edit.
CREATE FUNCTION snapshots.keys_near_pending_edits(content snapshots.content_table, filled text[], since bigint)
RETURNS TABLE (table_id integer, key text) LANGUAGE sql STABLE AS $fn$
  SELECT related.table_id, matched.key
  FROM snapshots.related_tables(content) related, LATERAL (
    SELECT DISTINCT revision.key
    FROM snapshots.revision revision
    WHERE revision.table_id = content.id
      AND (snapshots.relation_values(revision.data, related.own_columns) IN (
        SELECT snapshots.relation_values(pending, related.its_columns)
        FROM snapshots.pending_states(related.table_id, since,
          CASE WHEN related.table_id = content.id THEN filled ELSE '{}' END) pending)) IS TRUE
  ) matched
$fn$;

-- The tables from which any record may have reached any row of a statement, going by the note of its early write.
CREATE FUNCTION snapshots.tables_read_at_large(content snapshots.content_table, unnamed_columns text[],
  named_tables integer[], read_tables integer[])
RETURNS SETOF integer LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE related AS (SELECT * FROM snapshots.related_tables(content)),
  -- A migration gets from one table to the next through a program's loop, a view or a temporary table.
  reached(table_id) AS (
    SELECT content.id
    UNION
    SELECT next.table_id
    FROM reached, snapshots.related_tables(snapshots.content(reached.table_id)) next
    WHERE next.table_id = ANY (read_tables)
  ),
  -- A table may have been backfilled from others just before.
  source(table_id, is_direct) AS (
    SELECT unnest(named_tables), true
    UNION
    SELECT earlier.table_id, false
    FROM source, snapshots.early_write note, unnest(note.named_tables) earlier(table_id)
    WHERE note.table_id = source.table_id
      AND note.table_id <> content.id
  )
  SELECT reached.table_id
  FROM reached
  WHERE reached.table_id <> content.id
    AND reached.table_id NOT IN (SELECT related.table_id FROM related)
  UNION
  SELECT source.table_id
  FROM source
  WHERE NOT source.is_direct
    -- A statement that reads its own table again may follow no relation, as when it numbers the rows.
    OR source.table_id = content.id
    -- To follow a relation, a statement must name its columns.
    OR source.table_id NOT IN (SELECT related.table_id FROM related WHERE NOT related.own_columns && unnamed_columns)
$fn$;
