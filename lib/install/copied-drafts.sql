-- Keeping pending changes off live when a migration may have copied them into a new table.

-- Remembers the tables that the application has had as unversioned entities. It writes only if there is a new one.
CREATE FUNCTION snapshots.note_unversioned_tables(model jsonb) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  names text[] := ARRAY(
    SELECT entry ->> 'name' FROM jsonb_array_elements(model -> 'unversioned') entry
    EXCEPT
    SELECT name FROM snapshots.unversioned_table);
BEGIN
  IF names = '{}' OR current_setting('transaction_read_only') = 'on' THEN RETURN; END IF;
  INSERT INTO snapshots.unversioned_table (name) SELECT unnest(names) ORDER BY 1 ON CONFLICT DO NOTHING;
END $fn$;

-- The tick of the first transaction in the log that began after a table was made.
CREATE FUNCTION snapshots.first_tick_after_creation(relation oid) RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(min(later.id), @now@)
  FROM pg_attribute untouched
  JOIN snapshots.commit later ON age(later.xmin) BETWEEN 0 AND age(untouched.xmin)
  WHERE untouched.attrelid = relation
    AND untouched.attname = 'ctid'
    AND later.id > 0
$fn$;

-- Fails if the first rows of a table would go live, although they may be copies of pending changes. They are not if the
-- table is older than the history, or if the application has had it before.
CREATE FUNCTION snapshots.refuse_copied_drafts(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  relation oid := snapshots.draft_name(content)::regclass;
  has_rows boolean;
  pending text;
BEGIN
  IF relation < 'snapshots.stored_revision'::regclass::oid THEN RETURN; END IF;
  IF content.table_name IN (SELECT name FROM snapshots.unversioned_table) THEN RETURN; END IF;
  EXECUTE format('SELECT EXISTS (SELECT FROM %s)', snapshots.draft_name(content)) INTO has_rows;
  IF NOT has_rows THEN RETURN; END IF;

  pending := snapshots.some_pending_record(snapshots.first_tick_after_creation(relation), NULL, '{}');
  IF pending IS NULL THEN RETURN; END IF;
  PERFORM snapshots.fail('SCHEMA_DRIFT', format('The new table %s has rows, and they would go live at once. If a '
    'migration copied them from the draft, they hold pending changes, such as that of %s. Choose for this one boot: '
    'with the option baseline: ''draft'' the rows wait to be published, and with baseline: ''published'' they go live. '
    '"nestjs-snapshots install --baseline draft" does the same.', content.table_name, pending));
END $fn$;
