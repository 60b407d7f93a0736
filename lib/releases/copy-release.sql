-- Copying a release into a schema of its own. In one transaction, the application calls begin_copy, lets its
-- ReleaseCopier make the tables, and calls finish_copy.
--
-- These functions run with the installer's rights, so that a role without DDL rights can copy a release.

-- Creates the schema, and returns the tables to make: a JSON array of { type, name, select }. Null if the release is
-- copied already, or gone. It holds off erasing, locks the release's row, and waits for the transactions that are
-- committing.
CREATE FUNCTION snapshots.begin_copy(release_id bigint) RETURNS jsonb
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE uncopied snapshots.release;
BEGIN
  PERFORM snapshots.require_application();
  PERFORM snapshots.lock_erasing(false);

  SELECT * INTO uncopied
  FROM snapshots.release release
  WHERE release.id = release_id
    AND NOT release.copied
  FOR UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;

  IF coalesce(snapshots.base_cut(snapshots.release_cut(uncopied)), @now@) = @now@ THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('Release %s was made in this transaction, so its content is not '
      'settled yet. Copy it after the commit, or create it with copy: true.', uncopied.number));
  END IF;
  PERFORM snapshots.settle();

  EXECUTE format('CREATE SCHEMA %I', snapshots.release_schema(uncopied.id));
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'type', content.type,
      'name', format('%I.%I', snapshots.release_schema(uncopied.id), content.copy_name),
      'select', format('SELECT %s %s',
        snapshots.row_sql(content, 'revision'),
        snapshots.rows_at_sql(content.id, snapshots.reads_live(uncopied.live, uncopied.cut),
          snapshots.release_cut(uncopied), 'revision')))), '[]')
    FROM snapshots.content_table content
    WHERE content.active);
END $fn$;

-- Makes every table of the copy, with its indexes. This is what the default ReleaseCopier does.
CREATE FUNCTION snapshots.copy_release(release_id bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.require_application();

  PERFORM snapshots.build_copy(content, format('%I.%I', snapshots.release_schema(release.id), content.copy_name),
    snapshots.reads_live(release.live, release.cut), snapshots.release_cut(release))
  FROM snapshots.release release, snapshots.content_table content
  WHERE release.id = release_id
    AND content.active;
END $fn$;

-- Marks the release as copied. Fails if a table is missing.
CREATE FUNCTION snapshots.finish_copy(release_id bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.require_application();

  PERFORM snapshots.fail('INVALID_OPTIONS', format(
    'The ReleaseCopier made no table for %s. Make every table of the job.', content.type))
  FROM snapshots.content_table content
  WHERE content.active
    AND to_regclass(format('%I.%I', snapshots.release_schema(release_id), content.copy_name)) IS NULL;

  -- The application's own copier may have made tables with no primary key.
  PERFORM snapshots.ensure_replica_identity(class.oid)
  FROM pg_class class
  WHERE class.relnamespace = to_regnamespace(quote_ident(snapshots.release_schema(release_id)))
    AND pg_has_role(class.relowner, 'USAGE');

  UPDATE snapshots.release SET copied = true WHERE id = release_id;
END $fn$;
