-- Making a table's locator (see locator.sql) from the log: choosing its columns, filling it and indexing it.

-- The columns of each B-tree index and each foreign key of a table. A partial index counts only if it is unique.
CREATE FUNCTION snapshots.declared_lookups(relation oid) RETURNS TABLE (names text[]) LANGUAGE sql STABLE AS $fn$
  -- The slice leaves out the columns of INCLUDE.
  SELECT snapshots.column_names(index.indrelid, (index.indkey::smallint[])[0:index.indnkeyatts - 1])
  FROM pg_index index
  JOIN pg_class class ON class.oid = index.indexrelid
  JOIN pg_am method ON method.oid = class.relam
  WHERE index.indrelid = relation
    AND method.amname = 'btree'
    AND (index.indpred IS NULL OR index.indisunique)
  UNION
  SELECT snapshots.column_names(foreign_key.conrelid, foreign_key.conkey)
  FROM pg_constraint foreign_key
  WHERE foreign_key.conrelid = relation
    AND foreign_key.contype = 'f'
$fn$;

-- The lists of columns that the module's own work looks records up by.
CREATE FUNCTION snapshots.walked_lookups(content snapshots.content_table) RETURNS TABLE (names text[])
LANGUAGE sql STABLE AS $fn$
  SELECT content.key_columns
  UNION
  SELECT ownership.owned_columns FROM snapshots.ownership ownership WHERE ownership.owned_table = content.id
  UNION
  SELECT ownership.owner_columns FROM snapshots.ownership ownership WHERE ownership.owner_table = content.id
  UNION
  -- The bookkeeping of a tree in the past is worked out from these.
  SELECT tree_columns.names
  FROM jsonb_array_elements(content.config -> 'references') reference,
    LATERAL (VALUES
      (snapshots.texts(reference -> 'columns')),
      (snapshots.texts(reference -> 'referencedColumns'))) tree_columns(names)
  WHERE reference ->> 'tree' = 'declared'
    AND snapshots.has_columns(content, tree_columns.names)
$fn$;

-- The columns that a locator cannot do without.
CREATE FUNCTION snapshots.walked_names(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT unnest(walked.names) FROM snapshots.walked_lookups(content) walked)
$fn$;

-- The lists of columns by which records of a table are looked up.
CREATE FUNCTION snapshots.lookups(content snapshots.content_table) RETURNS TABLE (names text[])
LANGUAGE sql STABLE AS $fn$
  WITH unusable AS (
    SELECT content.excluded || content.ignored || ARRAY(
      SELECT draft_column.name
      FROM snapshots.columns_of(to_regclass(snapshots.draft_name(content))) draft_column
      WHERE draft_column.labels IS NOT NULL) AS names
  ),
  wanted AS (
    SELECT ARRAY(SELECT name FROM unnest(declared.names) name WHERE name <> ALL (unusable.names)) AS names
    FROM snapshots.declared_lookups(to_regclass(snapshots.draft_name(content))) declared, unusable
    UNION
    SELECT walked.names FROM snapshots.walked_lookups(content) walked
  )
  SELECT wanted.names
  FROM wanted
  WHERE cardinality(wanted.names) > 0
    -- The index of a longer list serves any list that it begins with.
    AND NOT EXISTS (
      SELECT FROM wanted longer
      WHERE longer.names <> wanted.names
        AND longer.names[1:cardinality(wanted.names)] = wanted.names)
  ORDER BY wanted.names
$fn$;

-- Gives each of these columns of a locator an index of its own: a hash index if its values vary in length.
CREATE FUNCTION snapshots.index_each_column(locator regclass, names text[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  indexed record;
BEGIN
  FOR indexed IN
    SELECT attribute.attname AS name, CASE WHEN attribute.attlen < 0 THEN 'hash' ELSE 'btree' END AS method
    FROM pg_attribute attribute
    WHERE attribute.attrelid = locator
      AND attribute.attname = ANY (names)
  LOOP
    BEGIN
      EXECUTE format('CREATE INDEX %I ON %s USING %s (%I)',
        snapshots.index_name(snapshots.index_prefix(names::text)), locator, indexed.method, indexed.name);
    -- The type has no operator class for that method, so the column goes without.
    EXCEPTION WHEN undefined_object THEN
      NULL;
    END;
  END LOOP;
END $fn$;

-- Whether these columns are all in one partial index of the table.
CREATE FUNCTION snapshots.is_in_partial_index(content snapshots.content_table, names text[]) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_index index
    WHERE index.indrelid = snapshots.draft_name(content)::regclass
      AND index.indpred IS NOT NULL
      AND snapshots.column_names(index.indrelid, index.indkey::smallint[]) @> names)
$fn$;

-- Indexes a locator for one lookup, unless it has that index.
--
-- A B-tree refuses very long values, and the log may hold some that the draft's own index never saw: outside the
-- predicate of a partial index, or from before the index was made. Such columns get hash indexes.
CREATE FUNCTION snapshots.index_locator(content snapshots.content_table, locator regclass, names text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  prefix text := snapshots.index_prefix(names::text);
BEGIN
  IF snapshots.has_index(locator, prefix) THEN RETURN; END IF;

  IF NOT snapshots.is_in_partial_index(content, names) THEN
    BEGIN
      EXECUTE format('CREATE INDEX %I ON %s (%s)',
        snapshots.index_name(prefix), locator, array_to_string(snapshots.each('%I', names), ', '));
      RETURN;
    EXCEPTION WHEN program_limit_exceeded THEN
      NULL;
    END;
  END IF;

  PERFORM snapshots.index_each_column(locator, names);
END $fn$;

-- The qualified name of a locator that is being built.
CREATE FUNCTION snapshots.next_locator_name(table_id integer) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('snapshots_past.%I', 'next_locator_' || table_id)
$fn$;

-- Makes a table's locator afresh, under a name that nobody reads, and marks its columns as located.
CREATE FUNCTION snapshots.build_next_locator(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  locator text := snapshots.next_locator_name(content.id);
  located_names text[] := ARRAY(SELECT unnest(lookup.names) FROM snapshots.lookups(content) lookup);
BEGIN
  UPDATE snapshots.content_column stored_column
  SET located = stored_column.name = ANY (located_names)
  WHERE stored_column.table_id = content.id;

  EXECUTE snapshots.render($sql$
    CREATE TABLE {locator} AS
    SELECT DISTINCT ON ("$key", "$digest") {locator_row}
    FROM snapshots.revision revision
    WHERE revision.table_id = {table_id}
  $sql$, jsonb_build_object(
    'locator', locator,
    'locator_row', snapshots.locator_row_sql(content, 'revision'),
    'table_id', content.id));

  -- A primary key is a replica identity too.
  EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY ("$key", "$digest")', locator);
  PERFORM snapshots.index_locator(content, locator::regclass, lookup.names) FROM snapshots.lookups(content) lookup;
  EXECUTE format('ANALYZE %s', locator);
END $fn$;

-- Puts that in the place of the old one, which locks out its readers.
-- It needs the lock on live, and define_locator_marks must follow.
CREATE FUNCTION snapshots.swap_locator(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  locator text := snapshots.locator_name(of_table);
  built_at bigint := nextval('snapshots.clock');
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s', locator);
  EXECUTE format('ALTER TABLE %s RENAME TO %I', snapshots.next_locator_name(of_table), 'locator_' || of_table);

  -- See past_rows_sql.
  EXECUTE format('ALTER TABLE %s ADD %I boolean', locator, '$built_' || built_at);
  UPDATE snapshots.installation SET locators_built_at = built_at;
END $fn$;
