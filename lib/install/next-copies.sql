-- A table's copies are replaced in two steps, so that their readers wait only for the second.

-- The schemas in which a table has a copy, each with its point.
CREATE FUNCTION snapshots.copy_places(content snapshots.content_table)
RETURNS TABLE (schema_name text, live boolean, cut bigint) LANGUAGE sql STABLE AS $fn$
  SELECT '@schema@_live', true, @now@
  WHERE content.staged
  UNION ALL
  SELECT snapshots.release_schema(release.id), snapshots.reads_live(release.live, release.cut),
    snapshots.release_cut(release)
  FROM snapshots.release
  WHERE release.copied
    AND to_regnamespace(quote_ident(snapshots.release_schema(release.id))) IS NOT NULL
$fn$;

-- The quoted names of the copies that a table has now.
CREATE FUNCTION snapshots.copy_tables(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT copy_table
    FROM snapshots.copy_places(content) place, format('%I.%I', place.schema_name, content.copy_name) copy_table
    WHERE to_regclass(copy_table) IS NOT NULL)
$fn$;

-- Builds each copy under a name that nobody reads. Returns the warnings about the one for live.
CREATE FUNCTION snapshots.build_next_copies(content snapshots.content_table) RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  place record;
  warnings text[];
  live_warnings text[] := '{}'::text[];
BEGIN
  FOR place IN SELECT * FROM snapshots.copy_places(content) LOOP
    warnings := snapshots.build_copy(
      content, format('%I.%I', place.schema_name, 'copy_' || content.id), place.live, place.cut);
    IF place.cut = @now@ THEN live_warnings := warnings; END IF;
  END LOOP;
  RETURN live_warnings;
END $fn$;

-- Puts those in the place of the old ones. The caller holds off all use of the copies.
CREATE FUNCTION snapshots.swap_copies(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  place record;
BEGIN
  IF NOT content.staged THEN EXECUTE format('DROP TABLE IF EXISTS snapshots_live.%I', content.copy_name); END IF;

  FOR place IN SELECT * FROM snapshots.copy_places(content) LOOP
    EXECUTE format('DROP TABLE IF EXISTS %I.%I', place.schema_name, content.copy_name);
    EXECUTE format('ALTER TABLE %I.%I RENAME TO %I', place.schema_name, 'copy_' || content.id, content.copy_name);
  END LOOP;
END $fn$;
