-- Runs one storage migration, unless this database has had it.

DO $do$
BEGIN
  IF EXISTS (SELECT FROM snapshots.migration WHERE number = @number@) THEN RETURN; END IF;
  EXECUTE $migration$@sql@$migration$;
  INSERT INTO snapshots.migration (number, breaking) VALUES (@number@, @breaking@);
  -- No earlier version runs beside a breaking format, so all routines and derived tables are made anew.
  IF @breaking@ THEN UPDATE snapshots.installation SET routines = NULL; END IF;
END $do$;
