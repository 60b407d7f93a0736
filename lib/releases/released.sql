-- How the role of a public site, which has no right to the log, reads a release that has been released.

-- Fails unless the caller may read live, and a release that has been released shows this point.
CREATE FUNCTION snapshots.require_released(at_live boolean, at_cut bigint) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT has_schema_privilege(snapshots.caller(), '@schema@_live', 'USAGE') OR NOT EXISTS (
    SELECT FROM snapshots.release release
    WHERE release.released_at IS NOT NULL
      AND snapshots.reads_live(release.live, release.cut) = at_live
      AND snapshots.release_cut(release) = at_cut
  ) THEN
    PERFORM snapshots.fail('FORBIDDEN', format(
      'The role %I may read only live and the releases that have been released.', snapshots.caller()));
  END IF;
END $fn$;

-- Makes released_<id>, through which that role reads a table. It runs with the installer's rights, so it is not
-- inlined. Call this after build_past, which makes the type and the functions that it uses.
CREATE FUNCTION snapshots.build_released(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots_past.released_{id}(at_live boolean, at_cut bigint, position_in_wal pg_lsn)
    RETURNS SETOF snapshots_past.row_{id}
    LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
      SELECT snapshots.readable(at_live, at_cut, position_in_wal);
      SELECT snapshots.require_released(at_live, at_cut);

      SELECT * FROM snapshots_past.live_{id}(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM snapshots_past.draft_{id}(at_cut, NULL) WHERE NOT at_live
    $body$
  $sql$, jsonb_build_object('id', content.id));
END $fn$;
