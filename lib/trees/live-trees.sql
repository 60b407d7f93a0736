-- Keeping the bookkeeping of a tree on live. The caller has the lock on live.
-- Requires: tree.sql

-- Arranges a table's tree on live. It runs with the installer's rights, to read the order of all the draft's siblings.
CREATE FUNCTION snapshots.arrange_live(of_table integer, moved jsonb[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  tree snapshots.tree := snapshots.bookkept_tree(content);
BEGIN
  IF content.staged AND tree.table_id = of_table THEN PERFORM snapshots.arrange(tree, true, moved); END IF;
END $fn$;

-- For a live table that was just built from the log: gives the siblings of a nested set the draft's order.
CREATE FUNCTION snapshots.order_live_siblings(content snapshots.content_table) RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.arrange_live(content.id, NULL) WHERE content.config ? 'leftColumn'
$fn$;

-- Lets a publish find the children of a node on live. TypeORM makes no index for that.
CREATE FUNCTION snapshots.index_parents(content snapshots.content_table, live_table text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  tree snapshots.tree := snapshots.bookkept_tree(content);
BEGIN
  IF tree.table_id = content.id THEN
    EXECUTE format('CREATE INDEX ON %s (%s)',
      live_table, array_to_string(snapshots.each('%I', tree.parent_columns), ', '));
  END IF;
END $fn$;

-- The bookkeeping columns of the live rows that are about to be replaced, by key. Those in the log are out of date.
CREATE FUNCTION snapshots.live_bookkeeping(content snapshots.content_table, keys text[])
RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  names text[] := snapshots.bookkeeping_columns(content);
  bookkeeping jsonb;
BEGIN
  IF names = '{}' THEN RETURN NULL; END IF;
  EXECUTE snapshots.render($sql$
    SELECT jsonb_object_agg(live."$key", jsonb_object({names}, ARRAY[{values}]))
    FROM {live_table} live
    WHERE live."$key" = ANY ($1)
  $sql$, jsonb_build_object(
    'names', quote_literal(names),
    'values', array_to_string(snapshots.each('live.%I::text', names), ', '),
    'live_table', snapshots.table_name(content, true)))
  INTO bookkeeping USING keys;
  RETURN bookkeeping;
END $fn$;

-- Gives the new rows what live_bookkeeping has read, so that publishing an edit arranges nothing.
CREATE FUNCTION snapshots.put_back_bookkeeping(content snapshots.content_table, bookkeeping jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  IF bookkeeping IS NULL THEN RETURN; END IF;
  EXECUTE (
    SELECT snapshots.render($sql$
      UPDATE {live_table} live
      SET {assignments}
      FROM jsonb_each($1) kept(key, data)
      WHERE live."$key" = kept.key
    $sql$, jsonb_build_object(
      'live_table', snapshots.table_name(content, true),
      'assignments',
        string_agg(format('%I = %s', stored_column.name, snapshots.value_sql(content, stored_column, 'kept')), ', ')))
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.name = ANY (snapshots.bookkeeping_columns(content)))
  USING bookkeeping;
END $fn$;
