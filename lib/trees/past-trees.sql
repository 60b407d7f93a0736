-- A tree's bookkeeping at a point of the log. A change to it alone makes no revision, and live mixes revisions of
-- different times, so it is worked out from the parent column. These functions only build text. "cut" is SQL. So is
-- "laid", which in a preview has the ticks of the records that are laid over the point.
-- Requires: tree.sql

-- A FROM item with all nodes at the point, each also with the "$tick" and the "$data" of its revision.
CREATE FUNCTION snapshots.past_nodes_sql(tree snapshots.tree, live boolean, cut text, laid text DEFAULT NULL)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    SELECT {node}, revision.tick AS "$tick", revision.data AS "$data"
    FROM {locator} locator, {revision} revision
    WHERE CASE WHEN revision.present THEN md5({located_values}::text)::uuid = locator."$digest" END
  )$sql$, jsonb_build_object(
    'node', snapshots.node_sql(tree, 'locator'),
    'locator', snapshots.locator_name(tree.table_id),
    'revision', snapshots.render(
      CASE WHEN laid IS NULL THEN 'snapshots.state({table_id}, locator."$key", {live}, {cut})' ELSE $sql$LATERAL (
        SELECT * FROM snapshots.state({table_id}, locator."$key", {live}, {cut}) WHERE NOT {laid} ? locator."$key"
        UNION ALL
        SELECT * FROM snapshots.revision_at({table_id}, locator."$key", ({laid} ->> locator."$key")::bigint)
      )$sql$ END,
      jsonb_build_object('table_id', tree.table_id, 'live', live, 'cut', cut, 'laid', laid)),
    'located_values', snapshots.located_sql(snapshots.content(tree.table_id), 'revision')))
$fn$;

-- The ORDER BY list that puts the siblings of a nested set in the order in which they came to their parent, as
-- TypeORM does. Those that came together keep the order that they had then.
CREATE FUNCTION snapshots.arrival_order_sql(tree snapshots.tree) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$(
    SELECT ARRAY[arrival.tick, (arrival.data ->> {left_column})::bigint]
    FROM snapshots.revision arrival
    WHERE arrival.table_id = {table_id}
      AND arrival.key = node."$key"
      AND arrival.tick BETWEEN 0 AND abs(node."$tick")
      AND {same_parent}
    ORDER BY arrival.tick
    LIMIT 1
  )$sql$, jsonb_build_object(
    'left_column', quote_literal(tree.left_column),
    'table_id', tree.table_id,
    'same_parent', string_agg(format('arrival.data -> %L = node."$data" -> %L', name, name), ' AND ')))
  FROM unnest(tree.parent_columns) name
$fn$;

-- The value of a bookkeeping column for the node "alias". Null for any other column.
-- The numbers of a nested set come from a subquery that does not depend on the node, and so runs once.
CREATE FUNCTION snapshots.past_bookkeeping_sql(
  content snapshots.content_table, stored_column snapshots.content_column, alias text, live boolean, cut text,
  laid text DEFAULT NULL)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  tree snapshots.tree;
  nodes text;
BEGIN
  IF stored_column.name <> ALL (snapshots.bookkeeping_columns(content)) THEN RETURN NULL; END IF;
  tree := snapshots.bookkept_tree(content);
  IF tree.table_id IS NULL THEN RETURN NULL; END IF;

  nodes := snapshots.past_nodes_sql(tree, live, cut, laid);
  IF stored_column.name = tree.path_column THEN
    RETURN format('%s::%s%s', snapshots.path_sql(tree, nodes, alias), stored_column.read_type, stored_column.collated);
  END IF;

  RETURN snapshots.render($sql$
    ((SELECT jsonb_object_agg(numbered."$key", numbered.{side}) FROM ({numbers}) numbered) ->> {alias}."$key")::{type}
  $sql$, jsonb_build_object(
    'side', CASE stored_column.name WHEN tree.left_column THEN '"$left"' ELSE '"$right"' END,
    'numbers', snapshots.numbers_sql(tree, nodes, snapshots.arrival_order_sql(tree)),
    'alias', alias,
    'type', stored_column.read_type));
END $fn$;

-- The query for the typed rows of a closure table at a point on live. Null for any other table or point: the draft's
-- closure rows are all in the log.
CREATE FUNCTION snapshots.past_closure_sql(
  content snapshots.content_table, live boolean, cut text, laid text DEFAULT NULL
) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  tree snapshots.tree := snapshots.bookkept_tree(content);
  nodes text;
BEGIN
  IF (live AND content.staged AND tree.closure_table = content.id) IS NOT TRUE THEN RETURN NULL; END IF;

  nodes := snapshots.past_nodes_sql(tree, live, cut, laid);
  RETURN (
    SELECT format('SELECT %s FROM (%s) wanted',
      string_agg(
        snapshots.render('{value}::{type} AS {name}', jsonb_build_object(
          'value', CASE
            WHEN stored_column.name = ANY (tree.descendant_columns || tree.ancestor_columns)
              THEN format('wanted.%I', stored_column.name)
            ELSE 'NULL' END,
          'type', stored_column.read_type || stored_column.collated,
          'name', quote_ident(stored_column.name))),
        ', ' ORDER BY stored_column.ordinal),
      snapshots.closure_sql(tree, nodes, nodes))
    FROM snapshots.current_columns(content.id) stored_column);
END $fn$;

-- As rows_at_sql, for a table that holds bookkeeping which the log does not have at this point. Else null.
-- OFFSET 0 has the data of a row put together once, not for each column that is read from it.
CREATE FUNCTION snapshots.tree_rows_at_sql(content snapshots.content_table, live boolean, cut bigint, alias text)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  tree snapshots.tree := snapshots.bookkept_tree(content);
  closure_sql text := snapshots.past_closure_sql(content, live, cut::text);
BEGIN
  IF closure_sql IS NOT NULL THEN
    RETURN snapshots.render($sql$
      FROM (SELECT {key} AS key, jsonb_object({names}, ARRAY[{values}]) AS data FROM ({closure}) draft OFFSET 0) {alias}
    $sql$, jsonb_build_object(
      'key', snapshots.captured_key_sql(content.key_columns),
      'names', quote_literal(content.key_columns),
      'values', array_to_string(snapshots.each('draft.%I::text COLLATE "C"', content.key_columns), ', '),
      'closure', closure_sql,
      'alias', alias));
  END IF;

  IF tree.table_id IS NULL OR tree.closure_table IS NOT NULL THEN RETURN NULL; END IF;
  RETURN (
    SELECT snapshots.render($sql$
      FROM (
        SELECT logged."$key" AS key, logged."$data" || jsonb_build_object({bookkeeping}) AS data
        FROM {nodes} logged
        OFFSET 0
      ) {alias}
    $sql$, jsonb_build_object(
      'bookkeeping', string_agg(format('%L, %s', stored_column.name,
        snapshots.past_bookkeeping_sql(content, stored_column, 'logged', live, cut::text)), ', '),
      'nodes', snapshots.past_nodes_sql(tree, live, cut::text),
      'alias', alias))
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.name = ANY (snapshots.bookkeeping_columns(content)));
END $fn$;
