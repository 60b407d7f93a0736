-- Keeping the draft's trees whole while a plan is written. TypeORM does that only for what it saves itself.
-- Requires: step.sql

-- The trees of the tables that a plan writes, in the order of those tables.
CREATE FUNCTION snapshots.trees_in_plan(plan snapshots.step[]) RETURNS SETOF snapshots.tree
LANGUAGE sql STABLE AS $fn$
  SELECT tree.*
  FROM snapshots.content_table content, snapshots.trees_of(content) tree
  WHERE content.config ? 'references'
    AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step)
  ORDER BY content.id
$fn$;

-- Before a plan is written: holds off the writers of each tree that it changes the shape of, by locking the table in
-- SHARE ROW EXCLUSIVE mode. It deletes the closure rows of the nodes that go, which would otherwise stand in the way.
CREATE FUNCTION snapshots.prepare_trees(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  tree snapshots.tree;
  has_bookkeeping boolean;
BEGIN
  FOR tree IN SELECT * FROM snapshots.trees_in_plan(plan) LOOP
    has_bookkeeping := num_nonnulls(tree.path_column, tree.left_column, tree.closure_table) > 0;
    CONTINUE WHEN NOT EXISTS (
      SELECT FROM unnest(plan) step, snapshots.head(step.table_id, step.key) head
      WHERE step.table_id = tree.table_id
        AND CASE
          WHEN step.operation <> 'update' THEN has_bookkeeping
          ELSE NOT head.data || step.data @> snapshots.sample_of(head, snapshots.node_columns(tree)) - '$key' END);

    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(snapshots.content(tree.table_id)));
    CONTINUE WHEN tree.closure_table IS NULL;
    PERFORM snapshots.drop_closure_rows(tree, false,
      ARRAY(SELECT step.data FROM unnest(plan) step WHERE step.table_id = tree.table_id AND step.operation = 'delete'),
      only_if_gone => false);
  END LOOP;
END $fn$;

-- Fails if one of the moved nodes has become a second root. TypeORM lets a nested set have only one.
CREATE FUNCTION snapshots.refuse_second_root(tree snapshots.tree, moved jsonb[]) RETURNS void
LANGUAGE plpgsql @text_settings@ AS $fn$
DECLARE
  moved_keys text[] := ARRAY(SELECT sample ->> '$key' FROM unnest(moved) sample);
  roots text[];
BEGIN
  EXECUTE format('SELECT array_agg(node."$key" ORDER BY node."$key" = ANY ($1) DESC) FROM %s node WHERE (%s) IS NULL',
    snapshots.nodes_sql(tree, false), array_to_string(snapshots.each('node.%I', tree.parent_columns), ', '))
  INTO roots USING moved_keys;

  IF cardinality(roots) > 1 AND roots[1] = ANY (moved_keys) THEN
    PERFORM snapshots.fail('ROLLBACK_BLOCKED',
      format('%s cannot be rolled back: it would be a second root beside %s, and a nested set has only one. '
        'Move or delete that one first.',
        snapshots.label(tree.table_id, roots[1]), snapshots.named(tree.table_id, roots[2])),
      jsonb_build_object('columns', tree.parent_columns)
        || snapshots.about_records(ARRAY[tree.table_id, tree.table_id], roots[1:2]));
  END IF;
END $fn$;

-- Fails if a policy hides an ancestor of the moved nodes, whose bookkeeping would then leave it out.
CREATE FUNCTION snapshots.refuse_hidden_ancestors(tree snapshots.tree, moved jsonb[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  nodes text := snapshots.nodes_sql(tree, false);
  is_cut boolean;
BEGIN
  IF NOT row_security_active(snapshots.draft_name(snapshots.content(tree.table_id))) THEN RETURN; END IF;

  EXECUTE snapshots.render($sql$
    SELECT EXISTS (
      SELECT FROM {subtrees} node, LATERAL {line} child
      WHERE ({parent_columns}) IS NOT NULL
        AND NOT EXISTS (SELECT FROM {nodes} parent WHERE {is_child}))
  $sql$, jsonb_build_object(
    'subtrees', snapshots.subtrees_sql(tree, nodes),
    'line', snapshots.line_sql(tree, nodes, 'node'),
    'parent_columns', array_to_string(snapshots.each('child.%I', tree.parent_columns), ', '),
    'nodes', nodes,
    'is_child', snapshots.is_child_sql(tree)))
  INTO is_cut USING moved;
  IF is_cut THEN PERFORM snapshots.fail_hidden(tree.table_id, 'Keeping the tree in step'); END IF;
END $fn$;

-- After a plan is written: refuses what a tree cannot hold, and brings its bookkeeping in step.
-- It needs the locks of prepare_trees.
CREATE FUNCTION snapshots.finish_trees(changes snapshots.row_change[], source snapshots.plan_source) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table;
  tree snapshots.tree;
  moved jsonb[];
BEGIN
  FOR content IN
    SELECT *
    FROM snapshots.content_table registered
    WHERE registered.config ? 'references'
      AND registered.id IN (SELECT DISTINCT change.table_id FROM unnest(changes) change)
  LOOP
    PERFORM snapshots.refuse_cycles(content, changes, false, source.live, source.cut);

    tree := snapshots.bookkept_tree(content);
    CONTINUE WHEN tree.table_id IS NULL;
    moved := snapshots.moved_nodes(tree, changes);
    CONTINUE WHEN moved = '{}';

    IF tree.left_column IS NOT NULL THEN PERFORM snapshots.refuse_second_root(tree, moved); END IF;
    PERFORM snapshots.refuse_hidden_ancestors(tree, moved);
    PERFORM snapshots.arrange(tree, false, moved);
  END LOOP;
END $fn$;
