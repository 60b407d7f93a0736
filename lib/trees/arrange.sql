-- Writing a tree's bookkeeping, on live or in the draft, as its parent column says. Rows that are right are left alone.
-- Requires: tree.sql
--
-- The caller holds off the tree's other writers. "moved" are the samples that moved_nodes gives, and are $1 in the
-- statements. With null, the whole tree is arranged.

CREATE FUNCTION snapshots.arrange_paths(tree snapshots.tree, on_live boolean, chosen text, moved jsonb[]) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  -- OFFSET 0 has each path worked out once, not again for the comparison.
  EXECUTE snapshots.render($sql$
    UPDATE {table} stored
    SET {path_column} = wanted."$path"
    FROM (SELECT node.*, {path} AS "$path" FROM {chosen} node OFFSET 0) wanted
    WHERE {same_node}
      AND stored.{path_column} IS DISTINCT FROM wanted."$path"
  $sql$, jsonb_build_object(
    'table', snapshots.table_name(snapshots.content(tree.table_id), on_live),
    'path_column', quote_ident(tree.path_column),
    'path', snapshots.path_sql(tree, snapshots.nodes_sql(tree, on_live), 'node'),
    'chosen', chosen,
    'same_node', snapshots.same_node_sql(tree, 'stored', 'wanted')))
  USING moved;
END $fn$;

-- The ORDER BY list for the siblings of a nested set. Their order is no content, so live takes the draft's.
CREATE FUNCTION snapshots.sibling_order_sql(tree snapshots.tree, on_live boolean) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    CASE
      WHEN on_live THEN '(SELECT draft.{left} FROM {table} draft WHERE {same_node}), node.{left}'
      ELSE 'node.{left}' END,
    jsonb_build_object(
      'left', quote_ident(tree.left_column),
      'table', snapshots.draft_name(snapshots.content(tree.table_id)),
      'same_node', snapshots.same_node_sql(tree, 'draft', 'node')))
$fn$;

-- One move may shift every number of a nested set, so this reads all its nodes.
CREATE FUNCTION snapshots.arrange_numbers(tree snapshots.tree, on_live boolean) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    UPDATE {table} stored
    SET {left} = wanted."$left", {right} = wanted."$right"
    FROM ({numbers}) wanted
    WHERE {same_node}
      AND (stored.{left}, stored.{right}) IS DISTINCT FROM (wanted."$left", wanted."$right")
  $sql$, jsonb_build_object(
    'table', snapshots.table_name(snapshots.content(tree.table_id), on_live),
    'left', quote_ident(tree.left_column),
    'right', quote_ident(tree.right_column),
    'numbers',
      snapshots.numbers_sql(tree, snapshots.nodes_sql(tree, on_live), snapshots.sibling_order_sql(tree, on_live)),
    'same_node', snapshots.same_node_sql(tree, 'stored', 'wanted')));
END $fn$;

-- The WITH clause that compares the closure rows of the chosen nodes, or with null of all, with those that they should
-- have. It ends in "surplus" and "missing". EXCEPT takes the same time however wrong the planner's estimates are.
CREATE FUNCTION snapshots.closure_differences_sql(tree snapshots.tree, on_live boolean, chosen text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    WITH chosen AS MATERIALIZED (SELECT {node} FROM {chosen} node),
    wanted AS MATERIALIZED (SELECT {columns} FROM ({wanted}) closure),
    stored AS MATERIALIZED (SELECT {columns} FROM {closure} closure WHERE {is_of_chosen}),
    surplus AS (TABLE stored EXCEPT TABLE wanted),
    missing AS (TABLE wanted EXCEPT TABLE stored)
  $sql$, jsonb_build_object(
    'node', snapshots.node_sql(tree, 'node'),
    'chosen', coalesce(chosen, nodes),
    'wanted', snapshots.closure_sql(tree, nodes, 'chosen'),
    'columns', array_to_string(snapshots.each('closure.%I', tree.descendant_columns || tree.ancestor_columns), ', '),
    'closure', snapshots.table_name(snapshots.content(tree.closure_table), on_live),
    'is_of_chosen', CASE WHEN chosen IS NULL THEN 'true' ELSE format('EXISTS (SELECT FROM chosen WHERE %s)',
      snapshots.match_sql(tree.table_id, 'chosen', tree.key_columns, 'closure', tree.descendant_columns)) END))
  FROM snapshots.nodes_sql(tree, on_live) nodes
$fn$;

CREATE FUNCTION snapshots.arrange_closure(tree snapshots.tree, on_live boolean, chosen text, moved jsonb[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  closure snapshots.content_table := snapshots.content(tree.closure_table);
  names text[] := tree.descendant_columns || tree.ancestor_columns;
BEGIN
  EXECUTE snapshots.render($sql$
    {with_differences},
    deleted AS (DELETE FROM {closure} closure USING surplus WHERE {is_surplus})
    INSERT INTO {closure} ({columns} {key_column})
    SELECT {columns} {key}
    FROM missing
  $sql$, jsonb_build_object(
    'with_differences', snapshots.closure_differences_sql(tree, on_live, CASE WHEN moved IS NOT NULL THEN chosen END),
    'closure', snapshots.table_name(closure, on_live),
    'is_surplus', snapshots.match_sql(closure.id, 'closure', names, 'surplus', names),
    'columns', array_to_string(snapshots.each('%I', names), ', '),
    'key_column', CASE WHEN on_live THEN ', "$key"' END,
    'key', CASE WHEN on_live THEN ', ' || snapshots.key_sql(snapshots.each('%I::text', closure.key_columns)) END))
  USING moved;
END $fn$;

-- Deletes the closure rows that name the sampled nodes. With only_if_gone, not those of nodes that are still there.
CREATE FUNCTION snapshots.drop_closure_rows(tree snapshots.tree, on_live boolean, samples jsonb[], only_if_gone boolean)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  end_columns text[];
BEGIN
  FOR end_columns IN VALUES (tree.descendant_columns), (tree.ancestor_columns) LOOP
    EXECUTE snapshots.render($sql$
      DELETE FROM {closure} stored
      USING {samples} sample
      WHERE {names_sample}
        AND NOT ($2 AND EXISTS (SELECT FROM {nodes} node WHERE {same_node}))
    $sql$, jsonb_build_object(
      'closure', snapshots.table_name(snapshots.content(tree.closure_table), on_live),
      'samples', snapshots.samples_sql(tree.table_id, tree.key_columns),
      'names_sample', snapshots.match_sql(tree.table_id, 'sample', tree.key_columns, 'stored', end_columns),
      'nodes', snapshots.nodes_sql(tree, on_live),
      'same_node', snapshots.same_node_sql(tree, 'node', 'sample')))
    USING samples, only_if_gone;
  END LOOP;
END $fn$;

-- Arranges whatever bookkeeping the tree has. Its callers switch off the scans that do not suit the log, and this
-- reads other tables.
CREATE FUNCTION snapshots.arrange(tree snapshots.tree, on_live boolean, moved jsonb[]) RETURNS void
LANGUAGE plpgsql SET enable_seqscan = on SET enable_bitmapscan = on SET jit = off AS $fn$
DECLARE
  chosen text;
BEGIN
  IF moved = '{}' THEN RETURN; END IF;
  chosen := snapshots.nodes_sql(tree, on_live);
  IF moved IS NOT NULL THEN chosen := snapshots.subtrees_sql(tree, chosen); END IF;

  IF tree.path_column IS NOT NULL THEN PERFORM snapshots.arrange_paths(tree, on_live, chosen, moved); END IF;
  IF tree.left_column IS NOT NULL THEN PERFORM snapshots.arrange_numbers(tree, on_live); END IF;
  IF tree.closure_table IS NOT NULL THEN
    PERFORM snapshots.drop_closure_rows(tree, on_live, moved, only_if_gone => true);
    PERFORM snapshots.arrange_closure(tree, on_live, chosen, moved);
  END IF;
END $fn$;
