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

-- The tables with pending edits that a backfill of the columns "filled" may have read, each with the keys of the
-- backfilled records that those edits are related to. The key is null for a table in "named_tables" with no relation
-- to follow: any record may have read its edits.
CREATE FUNCTION snapshots.pending_sources(content snapshots.content_table, named_tables integer[], filled text[],
  since bigint)
RETURNS TABLE (table_id integer, key text) LANGUAGE sql STABLE AS $fn$
  WITH related AS MATERIALIZED (SELECT * FROM snapshots.related_tables(content))
  SELECT related.table_id, matched.key
  FROM related, LATERAL (
    SELECT DISTINCT revision.key
    FROM snapshots.revision revision
    WHERE revision.table_id = content.id
      AND (snapshots.relation_values(revision.data, related.own_columns) IN (
        SELECT snapshots.relation_values(pending, related.its_columns)
        FROM snapshots.pending_states(related.table_id, since,
          CASE WHEN related.table_id = content.id THEN filled ELSE '{}' END) pending)) IS TRUE
  ) matched
  UNION ALL
  SELECT named.id, NULL
  FROM unnest(named_tables) named(id)
  -- A statement that reads its own table again may follow no relation, as when it numbers the rows.
  WHERE (named.id = content.id OR named.id NOT IN (SELECT related.table_id FROM related))
    AND EXISTS (
      SELECT FROM snapshots.pending_states(named.id, since, CASE WHEN named.id = content.id THEN filled ELSE '{}' END))
$fn$;
