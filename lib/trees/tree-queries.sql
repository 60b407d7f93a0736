-- The queries that follow a tree's parent column. These functions only build their text.
-- Requires: tree.sql
--
-- "nodes" is a FROM item with all nodes at one point: their node_columns, and their keys in "$key". "chosen" has
-- some of them. A node whose parent is not among the nodes counts as a top. Every query ends on a cycle.

-- All nodes on live, or else in the draft. Soft-deleted ones are among those of the draft, as they are for TypeORM.
CREATE FUNCTION snapshots.nodes_sql(tree snapshots.tree, on_live boolean, stand_in text DEFAULT NULL) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.keyed_rows_sql(content, snapshots.node_columns(tree)
    || CASE WHEN tree.is_declared THEN snapshots.bookkeeping_columns(content) END, on_live, stand_in)
  FROM snapshots.content(tree.table_id) content
$fn$;

-- The select list of a node, over the row "alias".
CREATE FUNCTION snapshots.node_sql(tree snapshots.tree, alias text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT array_to_string(snapshots.each(alias || '.%I', snapshots.node_columns(tree) || '$key'::text), ', ')
$fn$;

-- The condition that the row "child" hangs from the row "parent".
CREATE FUNCTION snapshots.is_child_sql(tree snapshots.tree) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.match_sql(tree.table_id, 'child', tree.parent_columns, 'parent', tree.referenced_columns)
$fn$;

-- The condition that two rows are the same node.
CREATE FUNCTION snapshots.same_node_sql(tree snapshots.tree, one text, other text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.match_sql(tree.table_id, one, tree.key_columns, other, tree.key_columns)
$fn$;

-- A FROM item with the "line" of the outer row "alias": itself at "$height" 0, and its ancestors. On a cycle, a last
-- row has "$is_repeat". LIMIT 1 keeps each step one lookup by index.
CREATE FUNCTION snapshots.line_sql(tree snapshots.tree, nodes text, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    WITH RECURSIVE line AS (
      SELECT {start}, 0 AS "$height"
      UNION ALL
      SELECT {parent}, child."$height" + 1
      FROM line child, LATERAL (SELECT {parent} FROM {nodes} parent WHERE {is_child} LIMIT 1) parent
    ) CYCLE "$key" SET "$is_repeat" USING "$visited"
    SELECT * FROM line
  )$sql$, jsonb_build_object(
    'start', snapshots.node_sql(tree, alias),
    'parent', snapshots.node_sql(tree, 'parent'),
    'nodes', nodes,
    'is_child', snapshots.is_child_sql(tree)))
$fn$;

-- A FROM item with the nodes that the samples in $1 are of, those that hang from a sample, and all below them.
CREATE FUNCTION snapshots.subtrees_sql(tree snapshots.tree, nodes text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    WITH RECURSIVE below AS (
      (
        SELECT {child} FROM {samples} sample JOIN {nodes} child ON {is_sampled}
        UNION
        SELECT {child} FROM {samples} parent JOIN {nodes} child ON {is_child}
      )
      UNION
      SELECT {child} FROM below parent JOIN {nodes} child ON {is_child}
    )
    SELECT * FROM below
  )$sql$, jsonb_build_object(
    'child', snapshots.node_sql(tree, 'child'),
    'samples', snapshots.samples_sql(tree.table_id, snapshots.node_columns(tree)),
    'nodes', nodes,
    'is_sampled', snapshots.same_node_sql(tree, 'child', 'sample'),
    'is_child', snapshots.is_child_sql(tree)))
$fn$;

-- The materialized path of the outer row "alias", as TypeORM spells it: "1.4.9."
CREATE FUNCTION snapshots.path_sql(tree snapshots.tree, nodes text, alias text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    SELECT string_agg(concat_ws('_', {ids}) || '.', '' ORDER BY ancestor."$height" DESC)
    FROM {line} ancestor
    WHERE NOT ancestor."$is_repeat"
  )$sql$, jsonb_build_object(
    'ids', array_to_string(snapshots.each('ancestor.%I::text COLLATE "default"', tree.referenced_columns), ', '),
    'line', snapshots.line_sql(tree, nodes, alias)))
$fn$;

-- The query for the closure rows of the chosen nodes: one for each node of their lines.
CREATE FUNCTION snapshots.closure_sql(tree snapshots.tree, nodes text, chosen text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT {columns}
    FROM {chosen} node, LATERAL {line} ancestor
    WHERE NOT ancestor."$is_repeat"
  $sql$, jsonb_build_object(
    'columns', string_agg(
      format('node.%I AS %I, ancestor.%I AS %I', part.key, part.of_descendant, part.key, part.of_ancestor),
      ', '),
    'chosen', chosen,
    'line', snapshots.line_sql(tree, nodes, 'node')))
  FROM unnest(tree.key_columns, tree.descendant_columns, tree.ancestor_columns) part(key, of_descendant, of_ancestor)
$fn$;

-- The query for the numbers of a nested set: each node with "$left" and "$right". They count the steps of a walk that
-- enters a node, visits its children, and leaves it. sibling_order is an ORDER BY list over the row "node".
--
-- A node's trail is the places of its line, from the top. Entering sorts before all below it, and leaving after.
CREATE FUNCTION snapshots.numbers_sql(tree snapshots.tree, nodes text, sibling_order text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    WITH RECURSIVE sorted AS MATERIALIZED (
      SELECT {node}, row_number() OVER (ORDER BY {sibling_order}, {key_columns}) AS "$place"
      FROM {nodes} node
    ), placed AS (
      SELECT {child}, ARRAY[child."$place"] AS "$trail"
      FROM sorted child
      WHERE NOT EXISTS (SELECT FROM sorted parent WHERE {is_child})
      UNION ALL
      SELECT {child}, parent."$trail" || child."$place"
      FROM placed parent
      JOIN sorted child ON {is_child}
    ), walked AS (
      SELECT {node}, row_number() OVER (ORDER BY node."$trail" || side.ending) AS "$step"
      FROM placed node, (VALUES (0), (@now@)) side(ending)
    )
    SELECT {node}, min(node."$step") AS "$left", max(node."$step") AS "$right"
    FROM walked node
    GROUP BY {node}
  $sql$, jsonb_build_object(
    'node', snapshots.node_sql(tree, 'node'),
    'child', snapshots.node_sql(tree, 'child'),
    'sibling_order', sibling_order,
    'key_columns', array_to_string(snapshots.each('node.%I', tree.key_columns), ', '),
    'nodes', nodes,
    'is_child', snapshots.is_child_sql(tree)))
$fn$;
