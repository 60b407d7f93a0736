-- Keeping the registry of columns in step with the application's migrations.

-- The module's own enum with these labels. Using the application's would block its DROP TYPE.
CREATE FUNCTION snapshots.own_enum(labels text[]) RETURNS text LANGUAGE plpgsql AS $fn$
DECLARE name text := format('snapshots_past.%I', 'enum_' || left(md5(labels::text), 16));
BEGIN
  IF to_regtype(name) IS NULL THEN
    EXECUTE format('CREATE TYPE %s AS ENUM (%s)', name, array_to_string(snapshots.each('%L', labels), ', '));
  END IF;
  RETURN name;
END $fn$;

CREATE FUNCTION snapshots.rename_key(data jsonb, old_name text, new_name text) RETURNS jsonb
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN data ? old_name THEN (data - old_name) || jsonb_build_object(new_name, data -> old_name) ELSE data END
$fn$;

-- Gives a column its new name in the log and the registry. The values stay as they are.
CREATE FUNCTION snapshots.rename_column(of_table integer, old_name text, new_name text) RETURNS void
LANGUAGE sql AS $fn$
  UPDATE snapshots.revision SET data = snapshots.rename_key(data, old_name, new_name)
  WHERE table_id = of_table AND data ? old_name;
  DELETE FROM snapshots.content_column WHERE table_id = of_table AND name = new_name;
  UPDATE snapshots.content_column SET name = new_name WHERE table_id = of_table AND name = old_name;
  UPDATE snapshots.content_table SET fill = snapshots.rename_key(fill - new_name, old_name, new_name),
    key_columns = array_replace(key_columns, old_name, new_name),
    excluded = array_replace(excluded, old_name, new_name), ignored = array_replace(ignored, old_name, new_name),
    delete_column = CASE delete_column WHEN old_name THEN new_name ELSE delete_column END,
    title_column = CASE title_column WHEN old_name THEN new_name ELSE title_column END,
    kind_column = CASE kind_column WHEN old_name THEN new_name ELSE kind_column END
  WHERE id = of_table;
  UPDATE snapshots.ownership SET owner_columns = array_replace(owner_columns, old_name, new_name),
    owner_match = snapshots.rename_key(owner_match, old_name, new_name) WHERE owner_table = of_table;
  UPDATE snapshots.ownership SET owned_columns = array_replace(owned_columns, old_name, new_name),
    owned_match = snapshots.rename_key(owned_match, old_name, new_name) WHERE owned_table = of_table;
$fn$;

-- Older revisions read a new column as its fill: the value that the migration gave to existing rows. Where a row
-- got another value (a random default, a generated column), its current revision is completed with it.
CREATE FUNCTION snapshots.adopt_column(t snapshots.content_table, c record) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE value text;
BEGIN
  EXECUTE format('SELECT (%s)::%s::text', CASE WHEN c.missing IS NOT NULL AND NOT c.is_array THEN quote_literal(c.missing)
    WHEN c.default_sql ~ '^(''|-?[0-9]|true$|false$|ARRAY)' THEN c.default_sql ELSE 'NULL' END, c.type) INTO value;
  UPDATE snapshots.content_table SET fill = fill || jsonb_build_object(c.name, value) WHERE id = t.id;
  EXECUTE format('UPDATE snapshots.revision r SET data = r.data || jsonb_build_object($1, d.%1$I::text)
    FROM %2$s d, snapshots.head($2, %3$s) h
    WHERE d.%1$I::text IS DISTINCT FROM $3 AND NOT h.data ? $1 AND (r.table_id, r.key, r.tick) = ($2, h.key, h.tick)',
    c.name, snapshots.draft_name(t), snapshots.key_sql(snapshots.each('d.%I::text COLLATE "C"', t.key_columns)))
  USING c.name, t.id, value;
  -- Walks read revisions as they are stored, so a column that they follow is filled in all of them.
  IF value IS NOT NULL AND (c.name = t.kind_column OR EXISTS (SELECT FROM snapshots.ownership o
      WHERE o.owned_table = t.id AND (c.name = ANY (o.owned_columns) OR o.owned_match ? c.name)
        OR o.owner_table = t.id AND (c.name = ANY (o.owner_columns) OR o.owner_match ? c.name))) THEN
    UPDATE snapshots.revision r SET data = r.data || jsonb_build_object(c.name, value) WHERE r.table_id = t.id AND NOT r.data ? c.name;
  END IF;
END $fn$;

CREATE FUNCTION snapshots.sync_columns(of_table integer) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  t snapshots.content_table := snapshots.content(of_table);
  draft oid := snapshots.draft_name(t)::regclass;
  known snapshots.content_column; c record; all_labels text[]; reads_as text; does_fit boolean;
BEGIN
  -- A column that kept its place in the same table, under a name not seen there, was renamed.
  FOR c IN
    SELECT k.name AS old_name, now.name FROM snapshots.current_columns(t.id) k JOIN snapshots.columns_of(draft) now USING (ordinal)
    WHERE t.relation = draft::bigint AND now.name NOT IN (SELECT name FROM snapshots.current_columns(t.id))
      AND k.name NOT IN (SELECT name FROM snapshots.columns_of(draft))
  LOOP
    PERFORM snapshots.rename_column(t.id, c.old_name, c.name);
  END LOOP;
  t := snapshots.content(of_table);
  UPDATE snapshots.content_column SET dropped = true
  WHERE table_id = t.id AND name NOT IN (SELECT name FROM snapshots.columns_of(draft));
  FOR c IN SELECT * FROM snapshots.columns_of(draft) LOOP
    SELECT * INTO known FROM snapshots.content_column k WHERE k.table_id = t.id AND k.name = c.name;
    IF t.baseline_at IS NOT NULL AND c.name <> ALL (t.excluded) AND (known.dropped IS NOT FALSE OR c.name = ANY (t.uncompared)
        AND c.name <> ALL (t.ignored) AND NOT t.fill ? c.name) THEN
      PERFORM snapshots.adopt_column(t, c);
    END IF;
    -- A label that the application has dropped stays readable in the past.
    all_labels := CASE WHEN c.labels IS NOT NULL
      THEN c.labels || ARRAY(SELECT l FROM unnest(known.labels) l WHERE l <> ALL (c.labels)) END;
    reads_as := CASE WHEN all_labels IS NULL THEN c.plain_type
      ELSE snapshots.own_enum(all_labels) || CASE WHEN c.is_array THEN '[]' ELSE '' END END;
    does_fit := true;
    IF known.read_type <> reads_as OR NOT known.fits THEN
      BEGIN
        EXECUTE format('SELECT count(%s::%s) FROM snapshots.revision r WHERE r.table_id = $1',
          snapshots.text_sql(snapshots.content(t.id), c.name), reads_as) USING t.id;
      EXCEPTION WHEN data_exception OR syntax_error THEN does_fit := false;
      END;
    END IF;
    INSERT INTO snapshots.content_column (table_id, name, ordinal, type, read_type, collated, labels, fits)
    VALUES (t.id, c.name, c.ordinal, c.type, reads_as, c.collated, all_labels, does_fit)
    ON CONFLICT (table_id, name) DO UPDATE SET ordinal = excluded.ordinal, type = excluded.type, dropped = false,
      read_type = excluded.read_type, collated = excluded.collated, labels = excluded.labels, fits = excluded.fits;
  END LOOP;
  UPDATE snapshots.content_table x SET relation = draft::bigint,
    uncompared = x.ignored || x.excluded || ARRAY(SELECT k.name FROM snapshots.content_column k WHERE k.table_id = t.id AND k.dropped)
  WHERE x.id = t.id;
END $fn$;
