-- The doctor's checks of trees, required relations and constraints. Each returns the keys of the records of a table
-- that fail it, and blocks no writer.

-- The query for the nodes of a nested set that do not lie inside their parent, or that overlap a sibling.
-- Gaps in the numbers do no harm.
CREATE FUNCTION snapshots.misnumbered_sql(tree snapshots.tree, nodes text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT placed."$key"
    FROM (
      SELECT child."$key",
        child.{left} < child.{right} AND (
          parent."$key" IS NULL
          OR child.{left} > coalesce(lag(child.{right}) OVER siblings, parent.{left})
            AND child.{right} < parent.{right}
        ) AS is_in_place
      FROM {nodes} child
      LEFT JOIN {nodes} parent ON {is_child}
      WINDOW siblings AS (PARTITION BY parent."$key" ORDER BY child.{left})
    ) placed
    WHERE placed.is_in_place IS NOT TRUE
  $sql$, jsonb_build_object(
    'left', quote_ident(tree.left_column),
    'right', quote_ident(tree.right_column),
    'nodes', nodes,
    'is_child', snapshots.is_child_sql(tree)))
$fn$;

-- The query for the descendants that lack a closure row, or have one too many.
CREATE FUNCTION snapshots.misclosed_sql(tree snapshots.tree, on_live boolean) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('%s SELECT %s FROM (TABLE surplus UNION TABLE missing) draft',
    snapshots.closure_differences_sql(tree, on_live, NULL), snapshots.captured_key_sql(tree.descendant_columns))
$fn$;

-- The stages that have rows of a table's own: false for the draft, and true for live.
CREATE FUNCTION snapshots.stages_of(content snapshots.content_table) RETURNS SETOF boolean
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT false UNION SELECT content.staged
$fn$;

-- The nodes whose bookkeeping does not agree with the parent column, in the draft or on live.
CREATE FUNCTION snapshots.misarranged_keys(of_table integer) RETURNS SETOF text LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  tree snapshots.tree := snapshots.bookkept_tree(content);
  on_live boolean;
  nodes text;
BEGIN
  IF tree.table_id IS DISTINCT FROM of_table THEN RETURN; END IF;

  FOR on_live IN SELECT snapshots.stages_of(content) LOOP
    nodes := snapshots.nodes_sql(tree, on_live);
    IF tree.path_column IS NOT NULL THEN
      RETURN QUERY EXECUTE format('SELECT node."$key" FROM %s node WHERE node.%I IS DISTINCT FROM %s',
        nodes, tree.path_column, snapshots.path_sql(tree, nodes, 'node'));
    ELSIF tree.left_column IS NOT NULL THEN
      RETURN QUERY EXECUTE snapshots.misnumbered_sql(tree, nodes);
    ELSE
      RETURN QUERY EXECUTE snapshots.misclosed_sql(tree, on_live);
    END IF;
  END LOOP;
END $fn$;

-- Arranges a table's tree in the draft and on live. It holds off the table's writers, and takes the lock on live.
CREATE FUNCTION snapshots.mend_tree(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', snapshots.draft_name(content));
  PERFORM snapshots.arrange(snapshots.bookkept_tree(content), false, NULL);
  PERFORM snapshots.lock_live();
  PERFORM snapshots.arrange_live(of_table, NULL);
END $fn$;

-- The members of each cycle in a declared tree, and of each on live that the draft does not have.
CREATE FUNCTION snapshots.keys_in_cycles(of_table integer) RETURNS SETOF text LANGUAGE sql AS $fn$
  SELECT unnest(cycle.members)
  FROM snapshots.trees_of(snapshots.content(of_table)) tree,
    snapshots.stages_of(snapshots.content(of_table)) on_live,
    snapshots.cycles_of(tree, on_live, NULL) cycle(members)
  WHERE tree.is_declared
    OR NOT snapshots.is_cycle_at(tree, on_live, cycle.members, false, @now@)
$fn$;

-- The records on live whose required target is not live. One that lacks it in the draft too is as the application
-- left it, such as the child of a soft-deleted owner.
CREATE FUNCTION snapshots.keys_without_target(of_table integer) RETURNS SETOF text LANGUAGE sql AS $fn$
  SELECT unreachable.key
  FROM snapshots.required_references(ARRAY[of_table]) reference, LATERAL (
    SELECT key FROM snapshots.without_target(reference, true, snapshots.referrers_sql(reference, true), NULL)
    EXCEPT
    SELECT key FROM snapshots.without_target(reference, false, snapshots.referrers_sql(reference, false), NULL)
  ) unreachable
  WHERE reference.table_id = of_table
    AND snapshots.is_staged(of_table)
$fn$;

-- The records on live that break a constraint of the draft.
CREATE FUNCTION snapshots.keys_breaking_constraints(of_table integer) RETURNS SETOF text LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  IF NOT content.staged OR snapshots.is_closure(of_table) THEN RETURN; END IF;

  RETURN QUERY
    SELECT pair.one_key
    FROM snapshots.pair_rules(content) rule, snapshots.clashing_rows(content, rule, NULL) pair
    UNION
    SELECT unnest(broken.broken_keys)
    FROM snapshots.broken_row_rules(content, NULL) broken;
END $fn$;
