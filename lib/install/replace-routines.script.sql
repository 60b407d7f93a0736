-- Replaces the module's functions, views and types, unless they are those of this version already.
-- The triggers go with their functions, so a refresh must follow in the same transaction.

DO $do$
DECLARE
  drop_functions text[];
  drop_views_and_types text[];
  statement text;
BEGIN
  IF EXISTS (SELECT FROM snapshots.installation WHERE routines = '@routines_hash@') THEN RETURN; END IF;

  -- The version that was here before may have pruned without noting whose states it removed.
  IF to_regproc('snapshots.is_lost') IS NULL THEN
    UPDATE snapshots.installation SET untraced_draft = pruned_draft, untraced_live = pruned_live;
  END IF;

  drop_functions := ARRAY(
    SELECT format('DROP FUNCTION IF EXISTS %s CASCADE', oid::regprocedure)
    FROM pg_proc
    WHERE pronamespace = to_regnamespace('"@schema@"')
      -- One whose name ends in a table's id is remade with that table's row type.
      OR pronamespace = to_regnamespace('"@schema@_past"') AND proname !~ '_[0-9]+$');
  drop_views_and_types := ARRAY(
    SELECT format('DROP %s IF EXISTS %s CASCADE', CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TYPE' END, oid::regclass)
    FROM pg_class
    WHERE relnamespace = to_regnamespace('"@schema@"')
      AND relkind IN ('c', 'v'));
  FOREACH statement IN ARRAY drop_functions || drop_views_and_types LOOP
    EXECUTE statement;
  END LOOP;

  EXECUTE $routines$@routines@$routines$;
  UPDATE snapshots.content_table SET built_from = NULL;
  UPDATE snapshots.installation SET routines = '@routines_hash@';
END $do$;
