-- What a deletion took with it. The log does not say which write caused which, so this goes by the relations: it finds
-- the records that let go of the deleted one in the same transaction. Nothing here writes or locks.
-- Requires: pointers.sql
-- Requires: reversal.sql

-- The query for the commit and the key of each record that may have named one of the deletions in "gone".
-- Without a locator that tells, it takes all that their transactions wrote to the table.
CREATE FUNCTION snapshots.possible_referrers_sql(pointer snapshots.pointer, by_locator boolean) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(CASE WHEN by_locator THEN $sql$
    SELECT DISTINCT gone.commit_id, located."$key" AS key
    FROM gone, LATERAL (SELECT "$key" FROM {locator} WHERE ({from_columns}) = ({to_columns}) OFFSET 0) located
  $sql$ ELSE $sql$
    SELECT DISTINCT deleting.commit_id, written.key
    FROM (SELECT DISTINCT commit_id FROM gone) deleting, LATERAL (
      SELECT revision.key
      FROM snapshots.revision
      WHERE revision.table_id = {table_id}
        AND revision.tick BETWEEN deleting.commit_id AND snapshots.sealed_cut(NULL, deleting.commit_id)
        -- The predicate of the index by time.
        AND revision.commit_id <> 0
      ORDER BY revision.tick) written
  $sql$ END, jsonb_build_object(
    'locator', snapshots.locator_name(pointer.from_table),
    'table_id', pointer.from_table,
    'from_columns', array_to_string(snapshots.each('%I', pointer.from_columns), ', '),
    'to_columns', array_to_string(snapshots.each('gone.%I', pointer.from_columns), ', ')))
$fn$;

-- The changes by which records stopped naming the deleted ones through a pointer: their own deletion, unless the key
-- would have let them live, or the clearing of that key. An edit that may have cleared it counts if the state before it
-- is pruned.
CREATE FUNCTION snapshots.released_by(pointer snapshots.pointer, deletions snapshots.node[])
RETURNS snapshots.logged_change[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  columns record;
  is_pruned boolean := EXISTS (
    SELECT FROM snapshots.installation, unnest(deletions) deletion
    WHERE installation.pruned_draft && int8range(deletion.tick - 1, deletion.tick + 1));
  released snapshots.logged_change[];
BEGIN
  SELECT bool_and(stored.located) AS are_located,
    string_agg(format('(deletion.data ->> %L)::%s AS %I', pair.to_name, wide_type, pair.from_name), ', ') AS deleted,
    string_agg(format('(earlier.data ->> %L)::%s', pair.from_name, wide_type), ', ') AS named,
    string_agg(format('(later.data ->> %L)::%s', pair.from_name, wide_type), ', ') AS last_named
  INTO columns
  FROM unnest(pointer.from_columns, pointer.to_columns) pair(from_name, to_name)
  JOIN snapshots.content_column stored ON (stored.table_id, stored.name) = (pointer.from_table, pair.from_name),
    -- The column at the other end may be wider.
    regexp_replace(snapshots.locator_type(stored), '^(smallint|integer)$', 'bigint') wide_type;

  EXECUTE snapshots.render($sql$
    WITH gone AS MATERIALIZED (
      SELECT deletion.commit_id, {deleted}
      FROM unnest($1) node, snapshots.revision_at(node.table_id, node.key, node.tick) deletion
    )
    SELECT ARRAY(
      SELECT (later.table_id, later.key, later.tick, CASE WHEN later.action = 'MODIFIED' THEN $2 END)
        ::snapshots.logged_change
      FROM ({candidates}) candidate
      CROSS JOIN LATERAL (
        SELECT *
        FROM snapshots.revision
        WHERE (revision.table_id, revision.key) = ({table_id}, candidate.key)
          AND revision.tick BETWEEN candidate.commit_id AND snapshots.sealed_cut(NULL, candidate.commit_id)
          AND revision.commit_id = candidate.commit_id
        OFFSET 0) later
      LEFT JOIN LATERAL snapshots.revision_before(later.table_id, later.key, later.tick) earlier
        ON earlier.version = later.version - 1
      WHERE CASE
        WHEN later.action = 'DELETED'
          THEN $3 NOT IN ('n', 'd') AND (later.commit_id, {last_named}) IN (SELECT * FROM gone)
        WHEN later.action <> 'MODIFIED' OR $3 <> 'd' AND num_nulls({last_named}) = 0 THEN false
        WHEN earlier.tick IS NULL THEN $3 IN ('n', 'd')
        ELSE ({last_named}) IS DISTINCT FROM ({named}) AND (later.commit_id, {named}) IN (SELECT * FROM gone) END)
  $sql$, to_jsonb(columns) || jsonb_build_object(
    'candidates', snapshots.possible_referrers_sql(pointer, columns.are_located AND NOT is_pruned),
    'table_id', pointer.from_table))
  INTO released USING deletions, pointer.from_columns, pointer.on_delete;
  RETURN released;
END $fn$;

-- The deletions of what the deleted records owned, in the same transaction. An ownership need not have a foreign key.
CREATE FUNCTION snapshots.owned_deletions(deletions snapshots.node[]) RETURNS snapshots.logged_change[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (owned.table_id, owned.key, owned.tick, NULL)::snapshots.logged_change
    FROM unnest(deletions) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) deletion,
      snapshots.maybe_owned(deletion.table_id, deletion.data) candidate,
      LATERAL (
        SELECT *
        FROM snapshots.revision
        WHERE (revision.table_id, revision.key) = (candidate.table_id, candidate.key)
          AND revision.tick >= deletion.commit_id
          AND revision.commit_id = deletion.commit_id
        OFFSET 0) owned
    WHERE owned.action = 'DELETED'
      AND owned.data @> candidate.must
      AND NOT snapshots.is_closure(owned.table_id));
END $fn$;

-- The changes that the deletions among these brought about, at every level, and that are not among them.
CREATE FUNCTION snapshots.consequences(changes snapshots.logged_change[], pointers snapshots.pointer[])
RETURNS snapshots.logged_change[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  latest snapshots.logged_change[] := changes;
  found_so_far snapshots.logged_change[] := '{}'::snapshots.logged_change[];
  deletions snapshots.node[];
BEGIN
  LOOP
    deletions := ARRAY(
      SELECT (change.table_id, change.key, change.tick)::snapshots.node
      FROM unnest(latest) change, snapshots.revision_at(change.table_id, change.key, change.tick) revision
      WHERE change.columns IS NULL AND revision.action = 'DELETED');
    EXIT WHEN deletions = '{}';

    latest := ARRAY(
      SELECT DISTINCT change
      FROM unnest(snapshots.owned_deletions(deletions) || ARRAY(
        SELECT released
        FROM (SELECT node.table_id, array_agg(node) AS nodes FROM unnest(deletions) node GROUP BY node.table_id) deleted
        JOIN unnest(pointers) pointer ON pointer.to_table = deleted.table_id
        CROSS JOIN unnest(CASE WHEN snapshots.has_logged_columns(pointer.from_table, pointer.from_columns)
          AND pointer.from_table IS NOT NULL THEN snapshots.released_by(pointer, deleted.nodes) END) released)) change
      WHERE ((change.table_id, change.key, change.tick) IN (
        SELECT known.table_id, known.key, known.tick
        FROM unnest(changes || found_so_far) known
        WHERE known.columns IS NULL)) IS NOT TRUE);
    found_so_far := found_so_far || latest;
  END LOOP;
  RETURN found_so_far;
END $fn$;
