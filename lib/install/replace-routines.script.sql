-- Gives the database this version's functions, views and types, unless it has them or those of a later version.
-- A refresh must follow in the same transaction, to make each table's own functions again.
--
-- If this version keeps every signature, the functions are replaced where they stand. That takes no lock, and running
-- instances go on. Otherwise everything is dropped first, and earlier versions refuse the database from then on.

DO $do$
DECLARE
  state constant text := @routines_state@;
  -- The doctor clears the hash to have everything made anew.
  keeps_signatures constant boolean := (
    SELECT routines IS NOT NULL AND signatures <@ @signatures@ FROM snapshots.installation);
  captures regprocedure[];
  capture regprocedure;
  statement text;
BEGIN
  IF state = 'usable' THEN RETURN; END IF;
  IF state = 'too new' THEN
    RAISE EXCEPTION '@newer_format@' USING ERRCODE = '@error_state@', DETAIL = '{"code": "NEWER_FORMAT"}';
  END IF;

  IF keeps_signatures THEN
    UPDATE snapshots.content_table SET built_from = (built_from::jsonb || '{"hasOldCode": true}')::text;
  ELSE
    -- A table that a migration has just renamed is found by its capture triggers. So they stay, but do nothing until
    -- the refresh. Meanwhile the tables' writers wait.
    captures := ARRAY(
      SELECT oid FROM pg_proc WHERE pronamespace = to_regnamespace('"@schema@"') AND proname ~ '^capture_[0-9]+$');
    FOR statement IN
      SELECT format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', tgrelid::regclass)
      FROM pg_trigger
      WHERE tgfoid = ANY (captures::oid[])
      GROUP BY tgrelid
      ORDER BY tgrelid
    LOOP
      EXECUTE statement;
    END LOOP;
    FOREACH capture IN ARRAY captures LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION %s RETURNS trigger LANGUAGE plpgsql AS %L',
        capture, 'BEGIN RETURN NULL; END');
      EXECUTE format('ALTER FUNCTION %s OWNER TO CURRENT_USER', capture);
    END LOOP;

    FOREACH statement IN ARRAY ARRAY(
      SELECT format('DROP FUNCTION IF EXISTS %s CASCADE', oid::regprocedure)
      FROM pg_proc
      WHERE pronamespace = to_regnamespace('"@schema@"') AND oid <> ALL (captures::oid[])
        -- One whose name ends in a table's id is remade with that table's row type.
        OR pronamespace = to_regnamespace('"@schema@_past"') AND proname !~ '_[0-9]+$'
    ) || ARRAY(
      SELECT format('DROP %s IF EXISTS %s CASCADE', CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TYPE' END, oid::regclass)
      FROM pg_class
      WHERE relnamespace = to_regnamespace('"@schema@"')
        AND relkind IN ('c', 'v')
    ) LOOP
      EXECUTE statement;
    END LOOP;
    UPDATE snapshots.content_table SET built_from = NULL;
  END IF;

  EXECUTE $routines$@routines@$routines$;
  -- Every role needs these to read in a stage, also where PUBLIC may call no function by default.
  EXECUTE (
    SELECT format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', string_agg(oid::regprocedure::text, ', '))
    FROM pg_proc
    WHERE pronamespace = to_regnamespace('"@schema@_past"') AND proname !~ '_[0-9]+$');

  -- Records whose routines the database has, and that those before them must not come back. The refresh calls it once
  -- it has the lock on live, which is a lock on the same row.
  CREATE OR REPLACE FUNCTION snapshots.record_routines() RETURNS void LANGUAGE sql AS $record$
    UPDATE snapshots.installation
    SET routines = '@routines_hash@',
      signatures = @signatures@,
      replaced_routines = array_remove(array_remove(replaced_routines || routines, NULL), '@routines_hash@')
    WHERE routines IS DISTINCT FROM '@routines_hash@'
  $record$;
END $do$;
