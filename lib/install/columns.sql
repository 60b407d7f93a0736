-- Keeping the registry of columns in step with the application's migrations.

-- The name of the module's own enum with these labels, which is made if need be.
-- Using the application's would block its DROP TYPE.
CREATE FUNCTION snapshots.own_enum(labels text[]) RETURNS text LANGUAGE plpgsql AS $fn$
DECLARE
  enum_name text := format('snapshots_past.%I', 'enum_' || left(md5(labels::text), 16));
BEGIN
  IF to_regtype(enum_name) IS NULL THEN
    EXECUTE format('CREATE TYPE %s AS ENUM (%s)', enum_name, array_to_string(snapshots.each('%L', labels), ', '));
  END IF;
  RETURN enum_name;
END $fn$;

-- An enum's labels, followed by those that the application has dropped, which stay readable in the past.
-- Null for a column that is no enum.
CREATE FUNCTION snapshots.with_dropped_labels(labels text[], known_labels text[]) RETURNS text[]
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT labels || ARRAY(SELECT label FROM unnest(known_labels) label WHERE label <> ALL (labels))
  WHERE labels IS NOT NULL
$fn$;

-- Whether every value that the log has for a column is known, and can be cast to a type.
CREATE FUNCTION snapshots.history_fits(of_table integer, column_name text, read_type text) RETURNS boolean
LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM FROM snapshots.revision WHERE table_id = of_table AND snapshots.is_unknown(data -> column_name) LIMIT 1;
  IF FOUND THEN RETURN false; END IF;

  EXECUTE format('SELECT count(%s::%s) FROM snapshots.revision WHERE revision.table_id = $1',
    snapshots.text_sql(snapshots.content(of_table), column_name, 'revision'), read_type)
  USING of_table;
  RETURN true;
EXCEPTION WHEN data_exception OR syntax_error THEN
  RETURN false;
END $fn$;

-- Writes each column that the table has now into the registry, with the type as which its history is read.
-- Returns the columns for which older revisions need a value.
CREATE FUNCTION snapshots.register_columns(content snapshots.content_table, draft_table oid) RETURNS text[]
LANGUAGE plpgsql AS $fn$
DECLARE
  draft_column record;
  stored_column snapshots.content_column;
  all_labels text[];
  reads_as text;
  does_fit boolean;
  adopted text[] := '{}'::text[];
BEGIN
  FOR draft_column IN SELECT * FROM snapshots.columns_of(draft_table) LOOP
    SELECT * INTO stored_column
    FROM snapshots.content_column
    WHERE table_id = content.id AND name = draft_column.name;

    IF snapshots.needs_adopting(content, draft_column.name, stored_column) THEN
      PERFORM snapshots.set_fill(content, draft_column.name);
      adopted := adopted || draft_column.name;
    END IF;

    all_labels := snapshots.with_dropped_labels(draft_column.labels, stored_column.labels);
    reads_as := CASE
      WHEN all_labels IS NULL THEN draft_column.plain_type
      WHEN draft_column.is_array THEN snapshots.own_enum(all_labels) || '[]'
      ELSE snapshots.own_enum(all_labels) END;
    does_fit := CASE
      WHEN stored_column.read_type <> reads_as OR NOT stored_column.fits
        THEN snapshots.history_fits(content.id, draft_column.name, reads_as)
      ELSE true END;

    INSERT INTO snapshots.content_column (table_id, name, ordinal, type, read_type, collated, labels, fits)
    VALUES (content.id, draft_column.name, draft_column.ordinal, draft_column.type, reads_as, draft_column.collated,
      all_labels, does_fit)
    ON CONFLICT (table_id, name) DO UPDATE
    SET ordinal = excluded.ordinal,
      type = excluded.type,
      dropped = false,
      read_type = excluded.read_type,
      collated = excluded.collated,
      labels = excluded.labels,
      fits = excluded.fits,
      likely_conversion = CASE WHEN NOT excluded.fits THEN content_column.likely_conversion END;
  END LOOP;
  RETURN adopted;
END $fn$;

-- Records the columns that a table has gained, lost, renamed or given another type.
-- With are_values_filled, every new column is known to have its fill in all rows and revisions, so none is read.
-- The caller has the canonical settings. It holds off the table's writers, or else catches up as swap_in does.
CREATE FUNCTION snapshots.sync_columns(of_table integer, are_values_filled boolean DEFAULT false) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  draft_table oid := snapshots.draft_name(snapshots.content(of_table))::regclass;
  added text[];
  adopted text[];
  passing text[];
  replaced jsonb;
  earlier snapshots.content_column[];
  gone text[];
BEGIN
  PERFORM snapshots.follow_renamed_labels(snapshots.content(of_table), draft_table);
  PERFORM snapshots.follow_tangled_renames(snapshots.content(of_table));
  PERFORM snapshots.follow_renamed_columns(snapshots.content(of_table), draft_table);

  PERFORM snapshots.rename_passing_column(of_table, renamed.first_name, renamed.name)
  FROM snapshots.passing_columns(snapshots.content(of_table), draft_table) renamed
  WHERE renamed.name IS NOT NULL AND NOT renamed.replaces;

  SELECT coalesce(array_agg(passed.first_name), '{}'),
    jsonb_object_agg(passed.name, passed.first_name) FILTER (WHERE passed.replaces)
  INTO passing, replaced
  FROM snapshots.passing_columns(snapshots.content(of_table), draft_table) passed;

  IF NOT are_values_filled THEN
    PERFORM snapshots.forget_column(of_table, name) FROM unnest(snapshots.regenerated_columns(of_table)) name;
    PERFORM snapshots.follow_required_columns(snapshots.content(of_table), snapshots.newly_violated_columns(of_table));
    PERFORM snapshots.follow_conversions(snapshots.content(of_table), draft_table);
    PERFORM snapshots.withhold_rescaled(snapshots.content(of_table), draft_table);
    PERFORM snapshots.withhold_replaced_labels(snapshots.content(of_table), draft_table);
  END IF;
  PERFORM snapshots.record_catalog(snapshots.content(of_table));

  earlier := ARRAY(SELECT stored_column FROM snapshots.current_columns(of_table) stored_column);
  gone := ARRAY(
    SELECT older.name
    FROM unnest(earlier) older
    WHERE replaced ? older.name
      OR older.name NOT IN (SELECT draft_column.name FROM snapshots.columns_of(draft_table) draft_column));
  UPDATE snapshots.content_column
  SET dropped = true
  WHERE table_id = of_table
    AND name NOT IN (SELECT draft_column.name FROM snapshots.columns_of(draft_table) draft_column);

  UPDATE snapshots.content_table
  SET ignored = snapshots.ignored_columns(config, draft_table)
  WHERE id = of_table AND is_link;

  added := snapshots.unknown_columns(snapshots.content(of_table), draft_table);
  adopted := snapshots.register_columns(snapshots.content(of_table), draft_table);

  IF NOT are_values_filled THEN
    PERFORM snapshots.adopt_new_values(snapshots.content(of_table),
      ARRAY(SELECT unnest(added) INTERSECT SELECT unnest(adopted)), passing, gone);
    PERFORM snapshots.retire_passing_columns(snapshots.content(of_table), draft_table, replaced, passing, earlier);
    PERFORM snapshots.complete_revisions(snapshots.content(of_table), name) FROM unnest(adopted) name;
    PERFORM snapshots.withhold_forbidden_nulls(snapshots.content(of_table));
  END IF;
  PERFORM snapshots.record_required_columns(snapshots.content(of_table));
  DELETE FROM snapshots.early_write WHERE table_id = of_table;

  UPDATE snapshots.content_table content
  SET relation = draft_table::bigint,
    uncompared = content.ignored || content.excluded || ARRAY(
      SELECT stored_column.name
      FROM snapshots.content_column stored_column
      WHERE stored_column.table_id = of_table AND stored_column.dropped)
  WHERE content.id = of_table;
END $fn$;
