-- Choosing the least work that brings a stale table's derived tables and functions in step with it.
--
--   'code'      Only the package's functions are new. The table's own are made again. Nobody waits.
--   'in place'  Columns were dropped, or added with one value for all rows. The copies are altered, which takes
--               a moment at any size.
--   'beside'    The copies, and if need be the locator, are built anew while the old ones serve. They catch up, and
--               are swapped in.
--   'locked'    All is built anew, and the table's writers wait for all of it.
--
-- Indexes are a step of their own, which follows: see indexes.sql.

-- The columns whose type is not the one that the derived tables were built for, without new and dropped ones.
CREATE FUNCTION snapshots.retyped_columns(built jsonb, wanted jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT earlier.key
    FROM jsonb_each(built -> 'columns') earlier
    WHERE earlier.value <> wanted -> 'columns' -> earlier.key)
$fn$;

-- The registered columns that have been renamed, or whose name another column has taken.
CREATE FUNCTION snapshots.displaced_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM snapshots.content_column stored_column
    JOIN snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
      ON draft_column.name = stored_column.name
        OR draft_column.ordinal = stored_column.ordinal AND NOT stored_column.dropped
    WHERE stored_column.table_id = content.id
      AND (stored_column.dropped
        OR (draft_column.name, draft_column.ordinal) <> (stored_column.name, stored_column.ordinal)))
$fn$;

-- The columns that the derived tables have in another form than they should: retyped, renamed, filled or converted.
CREATE FUNCTION snapshots.rewritten_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.retyped_columns(content.built_from::jsonb, snapshots.fingerprint(content)::jsonb)
    || snapshots.displaced_columns(content)
    || snapshots.newly_violated_columns(content.id)
    || snapshots.converted_columns(content.id)
$fn$;

-- Whether no row can have changed unseen: the triggers have stayed on, and the table has at most got new columns.
CREATE FUNCTION snapshots.has_only_grown(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_class class,
      generate_series(0, class.relnatts - (SELECT max(ordinal) FROM snapshots.current_columns(content.id))) added
    WHERE class.oid = content.relation::oid
      AND snapshots.trigger_mark(content, added) = content.trigger_mark)
$fn$;

-- Whether every row and every revision has a new column's fill for its value.
CREATE FUNCTION snapshots.has_one_value(content snapshots.content_table, column_name text) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  added record;
  fill_text text;
BEGIN
  SELECT * INTO added
  FROM snapshots.columns_of(content.relation::oid) draft_column
  WHERE draft_column.name = column_name;
  IF added.generated OR snapshots.is_walked_column(content, column_name) THEN RETURN false; END IF;
  IF snapshots.may_read_pending(added.default_sql) THEN RETURN false; END IF;
  IF EXISTS (SELECT FROM snapshots.notes_of_backfill(content.id, column_name)) THEN RETURN false; END IF;

  -- The fill is sure only if it is the value that the catalog keeps for the earlier rows. Each partition has its own.
  IF added.missing IS NULL OR added.is_array THEN
    IF added.default_sql IS NOT NULL OR EXISTS (
      SELECT FROM snapshots.partitions_of(content.relation::oid) part
      JOIN pg_attribute attribute ON attribute.attrelid = part AND attribute.attname = column_name
      WHERE attribute.atthasmissing)
    THEN
      RETURN false;
    END IF;
  END IF;

  fill_text := snapshots.new_column_fill(content, column_name);
  RETURN NOT EXISTS (
    SELECT FROM snapshots.early_write note, LATERAL (
      SELECT FROM snapshots.revision revision
      WHERE (revision.table_id, revision.tick) = (note.table_id, note.tick)
        -- The predicate of the index by time.
        AND revision.commit_id <> 0
        AND revision.data ? column_name
        AND revision.data ->> column_name IS DISTINCT FROM fill_text
      ORDER BY revision.tick
      LIMIT 1) written
    WHERE note.table_id = content.id);
END $fn$;

-- The work for a table, or null if it needs none. It needs the canonical settings, and DDL on the table held off.
-- An answer of 'in place' holds only while the table's writers are held off too.
CREATE FUNCTION snapshots.work_for(content snapshots.content_table) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  built jsonb := content.built_from::jsonb;
  wanted jsonb := snapshots.fingerprint(content)::jsonb;
  tree snapshots.tree := snapshots.bookkept_tree(content);
  relation oid := snapshots.draft_name(content)::regclass;
  located text[] := snapshots.located_names(content.id);
  rewritten text[];
BEGIN
  IF built -> 'frame' IS DISTINCT FROM wanted -> 'frame' OR snapshots.lacks_derived_table(content) THEN
    RETURN 'locked';
  END IF;
  IF tree.table_id <> content.id THEN
    IF snapshots.work_for(snapshots.content(tree.table_id)) = 'locked' THEN RETURN 'locked'; END IF;
  END IF;
  IF NOT snapshots.walked_names(content) <@ located THEN RETURN 'locked'; END IF;

  -- Meanwhile, an instance that publishes would put the values of one column into another.
  IF snapshots.tangled_renames(content) IS NOT NULL THEN RETURN 'locked'; END IF;

  IF built -> 'columns' = wanted -> 'columns'
    AND snapshots.newly_violated_columns(content.id) = '{}'
    AND snapshots.converted_columns(content.id) = '{}'
    AND NOT snapshots.has_replaced_column(content.id)
    AND snapshots.regenerated_columns(content.id) = '{}'
  THEN
    RETURN CASE WHEN built ? 'hasOldCode' THEN 'code' END;
  END IF;

  -- A restored table may number its columns anew.
  IF content.relation IS DISTINCT FROM relation::bigint OR snapshots.trigger_mark(content) IS NULL THEN
    RETURN 'locked';
  END IF;
  rewritten := snapshots.rewritten_columns(content);
  -- A record's key may change with its values.
  IF snapshots.has_converted_keys(content, rewritten)
    OR content.key_columns && ARRAY(SELECT enum.logged_name FROM snapshots.relabelled_columns(content, relation) enum)
  THEN
    RETURN 'locked';
  END IF;
  IF rewritten = '{}'
    AND snapshots.has_only_grown(content)
    AND NOT EXISTS (SELECT FROM snapshots.passing_columns(content, relation))
    AND NOT EXISTS (
      SELECT FROM unnest(snapshots.unknown_columns(content, relation)) name
      WHERE NOT snapshots.has_one_value(content, name))
  THEN
    RETURN 'in place';
  END IF;

  -- A tree's bookkeeping is worked out from its locator, and a closure table has no publications to catch up from.
  IF tree.table_id = content.id AND rewritten && located OR tree.table_id <> content.id THEN RETURN 'locked'; END IF;
  RETURN 'beside';
END $fn$;
