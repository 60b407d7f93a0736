-- A locator is the log's index for one table: a typed row for each combination of key, foreign key and
-- indexed values that a record has ever had. An ordinary edit adds none. It is derived from the log.

CREATE FUNCTION snapshots.locator_name(table_id integer) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('snapshots_past.%I', 'locator_' || table_id)
$fn$;

-- The lists of columns by which records of a table are looked up.
CREATE FUNCTION snapshots.lookups(t snapshots.content_table) RETURNS TABLE (names text[])
LANGUAGE sql STABLE AS $fn$
  WITH declared AS (
    SELECT snapshots.column_names(i.indrelid, (i.indkey::smallint[])[0:i.indnkeyatts - 1]) AS names
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
    WHERE i.indrelid = to_regclass(snapshots.draft_name(t)) AND m.amname = 'btree'
      AND (i.indpred IS NULL OR i.indisunique)
    UNION
    SELECT snapshots.column_names(f.conrelid, f.conkey) FROM pg_constraint f
    WHERE f.conrelid = to_regclass(snapshots.draft_name(t)) AND f.contype = 'f'
  ), unusable AS (
    SELECT t.excluded || t.ignored || ARRAY(SELECT c.name FROM snapshots.columns_of(to_regclass(snapshots.draft_name(t))) c
      WHERE c.labels IS NOT NULL) AS names
  ), wanted AS (
    SELECT ARRAY(SELECT n FROM unnest(d.names) n WHERE n <> ALL (u.names)) AS names FROM declared d, unusable u
    UNION SELECT t.key_columns
    UNION SELECT o.owned_columns FROM snapshots.ownership o WHERE o.owned_table = t.id
    UNION SELECT o.owner_columns FROM snapshots.ownership o WHERE o.owner_table = t.id
  )
  SELECT w.names FROM wanted w
  WHERE cardinality(w.names) > 0 AND NOT EXISTS (
    SELECT FROM wanted longer WHERE longer.names <> w.names AND longer.names[1:cardinality(w.names)] = w.names)
  ORDER BY w.names
$fn$;

-- Enums are kept as text here, so that a new label never fails a write.
CREATE FUNCTION snapshots.locator_type(c snapshots.content_column) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN c.labels IS NULL THEN c.read_type ELSE 'text' END
$fn$;

CREATE FUNCTION snapshots.located_sql(t snapshots.content_table, alias text DEFAULT 'r') RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('ARRAY[%s]', string_agg(snapshots.text_sql(t, c.name, alias), ', ' ORDER BY c.ordinal))
  FROM snapshots.current_columns(t.id) c WHERE c.located
$fn$;

-- The select list of a locator row, over the revision "alias".
CREATE FUNCTION snapshots.locator_row_sql(t snapshots.content_table, alias text DEFAULT 'r') RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('%s.key AS "$key", md5(%s::text)::uuid AS "$digest", %s', alias, snapshots.located_sql(t, alias),
    string_agg(format(CASE WHEN c.fits THEN '%s::%s%s AS %I' ELSE 'snapshots.fit(%s, NULL::%s, NULL)%s AS %I' END,
      snapshots.text_sql(t, c.name, alias), snapshots.locator_type(c), c.collated, c.name), ', ' ORDER BY c.ordinal))
  FROM snapshots.current_columns(t.id) c WHERE c.located
$fn$;

CREATE FUNCTION snapshots.locate_sql(t snapshots.content_table, keys text, tick text) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('INSERT INTO %s SELECT %s FROM unnest(%s) k(key), snapshots.revision_at(%s, k.key, %s) r
    ON CONFLICT DO NOTHING', snapshots.locator_name(t.id), snapshots.locator_row_sql(t), keys, t.id, tick)
$fn$;

-- A B-tree refuses very long values, and the log may hold some that the draft's own index never saw: outside the
-- predicate of a partial index, or from before the index was made. Such columns get hash indexes.
CREATE FUNCTION snapshots.index_locator(t snapshots.content_table, names text[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  locator regclass := snapshots.locator_name(t.id);
  part record;
BEGIN
  IF NOT EXISTS (SELECT FROM pg_index i WHERE i.indrelid = snapshots.draft_name(t)::regclass AND i.indpred IS NOT NULL
      AND snapshots.column_names(i.indrelid, i.indkey::smallint[]) @> names) THEN
    BEGIN
      EXECUTE format('CREATE INDEX ON %s (%s)', locator, array_to_string(snapshots.each('%I', names), ', '));
      RETURN;
    EXCEPTION WHEN program_limit_exceeded THEN NULL;
    END;
  END IF;
  FOR part IN SELECT a.attname, a.attlen FROM pg_attribute a WHERE a.attrelid = locator AND a.attname = ANY (names) LOOP
    BEGIN
      EXECUTE format('CREATE INDEX ON %s USING %s (%I)', locator, CASE WHEN part.attlen < 0 THEN 'hash' ELSE 'btree' END, part.attname);
    EXCEPTION WHEN undefined_object THEN NULL;
    END;
  END LOOP;
END $fn$;

CREATE FUNCTION snapshots.build_locator(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  locator text := snapshots.locator_name(t.id);
  names text[];
BEGIN
  names := ARRAY(SELECT unnest(l.names) FROM snapshots.lookups(t) l);
  UPDATE snapshots.content_column c SET located = c.name = ANY (names) WHERE c.table_id = t.id;
  EXECUTE format('DROP TABLE IF EXISTS %s', locator);
  EXECUTE format('CREATE TABLE %s AS SELECT DISTINCT ON (1, 2) %s FROM snapshots.revision r WHERE r.table_id = %s',
    locator, snapshots.locator_row_sql(t), t.id);
  EXECUTE format('CREATE UNIQUE INDEX ON %s ("$key", "$digest")', locator);
  FOR names IN SELECT l.names FROM snapshots.lookups(t) l LOOP
    PERFORM snapshots.index_locator(t, names);
  END LOOP;
  EXECUTE format('ANALYZE %s', locator);
END $fn$;
