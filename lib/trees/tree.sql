-- A tree is a table whose rows name their parent. Only the parent column is content. The "bookkeeping", by which
-- TypeORM finds ancestors and descendants, follows from it: a path, two numbers, or the rows of a closure table.
-- So it is never published or rolled back, but worked out for each point.

CREATE TYPE snapshots.tree AS (
  table_id integer,
  key_columns text[],
  parent_columns text[],
  -- The columns of the parent that parent_columns hold the values of.
  referenced_columns text[],
  -- Whether the relation is marked @TreeParent(). Any other may be meant to have cycles.
  is_declared boolean,
  -- The bookkeeping. An adjacency list has none.
  path_column text,
  left_column text,
  right_column text,
  closure_table integer,
  descendant_columns text[],
  ancestor_columns text[]
);

-- The columns of a table that hold the bookkeeping of a tree.
CREATE FUNCTION snapshots.bookkeeping_columns(content snapshots.content_table) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT array_remove(
    ARRAY[content.config ->> 'pathColumn', content.config ->> 'leftColumn', content.config ->> 'rightColumn'], NULL)
$fn$;

-- The trees of a table. One whose columns a migration has changed is left out until the next boot.
CREATE FUNCTION snapshots.trees_of(content snapshots.content_table) RETURNS SETOF snapshots.tree
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  reference jsonb;
  tree snapshots.tree;
BEGIN
  FOR reference IN SELECT jsonb_path_query(content.config, '$.references[*] ? (@.tree != null)') LOOP
    tree := NULL;
    tree.table_id := content.id;
    tree.key_columns := content.key_columns;
    tree.parent_columns := snapshots.texts(reference -> 'columns');
    tree.referenced_columns := snapshots.texts(reference -> 'referencedColumns');
    tree.is_declared := reference ->> 'tree' = 'declared';
    CONTINUE WHEN NOT snapshots.has_columns(
      content, snapshots.node_columns(tree) || snapshots.bookkeeping_columns(content));

    IF tree.is_declared THEN
      tree.path_column := content.config ->> 'pathColumn';
      tree.left_column := content.config ->> 'leftColumn';
      tree.right_column := content.config ->> 'rightColumn';

      SELECT closure.id, descendant_columns, ancestor_columns
      INTO tree.closure_table, tree.descendant_columns, tree.ancestor_columns
      FROM snapshots.content_table closure,
        snapshots.texts(closure.config #> '{ends,0,columns}') descendant_columns,
        snapshots.texts(closure.config #> '{ends,1,columns}') ancestor_columns
      WHERE CASE
        WHEN closure.active
          AND closure.config ? 'isClosure'
          AND snapshots.name_same_table(closure.config #> '{ends,0}', content.config)
        THEN snapshots.has_columns(closure, descendant_columns || ancestor_columns) END;
    END IF;
    RETURN NEXT tree;
  END LOOP;
END $fn$;

-- The tree whose bookkeeping a table holds: its own, or the one that it is the closure table of. Null if there is none.
CREATE FUNCTION snapshots.bookkept_tree(content snapshots.content_table) RETURNS snapshots.tree
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF content.config ? 'isClosure' THEN
    RETURN (
      SELECT tree
      FROM snapshots.content_table candidate, snapshots.trees_of(candidate) tree
      WHERE candidate.active
        AND tree.closure_table = content.id
      LIMIT 1);
  END IF;

  IF NOT content.config ? 'references' THEN RETURN NULL; END IF;
  RETURN (
    SELECT tree
    FROM snapshots.trees_of(content) tree
    WHERE num_nonnulls(tree.path_column, tree.left_column, tree.closure_table) > 0
    LIMIT 1);
END $fn$;

-- The columns that say which node a row is, and where it hangs.
CREATE FUNCTION snapshots.node_columns(tree snapshots.tree) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(SELECT DISTINCT unnest(tree.key_columns || tree.parent_columns || tree.referenced_columns) ORDER BY 1)
$fn$;

-- Samples (see revisions/matching.sql) of the nodes that have come, gone or moved: as they were, and as they are.
CREATE FUNCTION snapshots.moved_nodes(tree snapshots.tree, changes snapshots.row_change[]) RETURNS jsonb[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  names text[] := snapshots.node_columns(tree);
BEGIN
  RETURN ARRAY(
    SELECT sample
    FROM unnest(changes) change
    LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.earlier_tick) earlier ON earlier.present
    LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.later_tick) later ON later.present
    CROSS JOIN LATERAL (
      SELECT snapshots.sample_of(earlier, names) AS was, snapshots.sample_of(later, names) AS is_now) node
    CROSS JOIN unnest(ARRAY[node.was, node.is_now]) sample
    WHERE change.table_id = tree.table_id
      AND node.was IS DISTINCT FROM node.is_now
      AND sample IS NOT NULL);
END $fn$;
