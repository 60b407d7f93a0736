-- If the Snapshot entities are listed, TypeORM drops the module's own tables too. That leaves the copies of releases.

DO $do$
DECLARE
  copy_schema name;
BEGIN
  IF to_regclass('snapshots.clock') IS NULL THEN RETURN; END IF;
  FOR copy_schema IN SELECT nspname FROM pg_namespace WHERE nspname ~ '^@schema@_release_[0-9]+$' LOOP
    EXECUTE format('DROP SCHEMA %I CASCADE', copy_schema);
  END LOOP;
END $do$;
