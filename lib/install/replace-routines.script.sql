-- Gives the database this version's functions, views and types, unless it has them or those of a later version.
-- A refresh must follow in the same transaction, to make each table's own functions again.
--
-- Functions are replaced where they stand, which takes no lock and lets running instances go on. Only if a type, a view
-- or the result of a function has changed is everything dropped first, the triggers too.

DO $do$
DECLARE
  routines_sql constant text := $routines$@routines@$routines$;
  shapes constant jsonb := '@shapes@';
  earlier_shapes jsonb;
  earlier_hash text := (SELECT routines FROM snapshots.installation);
  earlier_rows jsonb;
  drop_functions text[];
  drop_views_and_types text[];
  statement text;
BEGIN
  IF @has_usable_routines@ THEN RETURN; END IF;

  -- The version that was here before may have pruned without noting whose states it removed.
  IF to_regproc('snapshots.is_lost') IS NULL THEN
    UPDATE snapshots.installation SET untraced_draft = pruned_draft, untraced_live = pruned_live;
  END IF;

  -- The doctor clears the hash to have everything made anew.
  IF earlier_hash IS NOT NULL AND to_regproc('snapshots.shapes') IS NOT NULL THEN
    EXECUTE 'SELECT snapshots.shapes()' INTO earlier_shapes;
  END IF;

  <<replacing>>
  BEGIN
    IF earlier_shapes || shapes = shapes || earlier_shapes THEN
      BEGIN
        SELECT jsonb_object_agg(oid, xmin::text) INTO earlier_rows FROM pg_proc WHERE pronamespace IN (@namespaces@);
        EXECUTE routines_sql;

        -- A function with other parameters is a new one, and beside the old one a call could be ambiguous.
        -- A function that this version does not have at all stays, for the instances that still call it.
        FOR statement IN
          SELECT format('DROP FUNCTION %s', left_over.oid::regprocedure)
          FROM pg_proc left_over
          WHERE left_over.xmin::text = earlier_rows ->> left_over.oid::text
            AND EXISTS (
              SELECT FROM pg_proc made
              WHERE (made.pronamespace, made.proname) = (left_over.pronamespace, left_over.proname)
                AND made.xmin::text IS DISTINCT FROM earlier_rows ->> made.oid::text)
        LOOP
          EXECUTE statement;
        END LOOP;

        UPDATE snapshots.content_table SET built_from = (built_from::jsonb || '{"hasOldCode": true}')::text;
        earlier_shapes := earlier_shapes || shapes;
        EXIT replacing;
      EXCEPTION WHEN invalid_function_definition OR dependent_objects_still_exist OR invalid_text_representation THEN
        NULL;
      END;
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

    EXECUTE routines_sql;
    UPDATE snapshots.content_table SET built_from = NULL;
    earlier_shapes := shapes;
  END;

  -- In a function, so that it goes if a version that knows nothing of this drops them all.
  EXECUTE format('CREATE OR REPLACE FUNCTION snapshots.shapes() RETURNS jsonb LANGUAGE sql IMMUTABLE AS %L',
    format('SELECT %L::jsonb', earlier_shapes));
  -- For refresh, which records the hash once it has the lock on live: they are in the same row.
  CREATE OR REPLACE FUNCTION snapshots.routines_hash() RETURNS text
  LANGUAGE sql IMMUTABLE AS $hash$SELECT '@routines_hash@'$hash$;
END $do$;
