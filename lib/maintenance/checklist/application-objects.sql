-- What the application keeps in the database, for the doctor's checklist. These read the catalog and take no locks.

-- Whether an object is the application's: not PostgreSQL's, not the module's, and not an extension's.
CREATE FUNCTION snapshots.is_of_application(catalog_table regclass, object_id oid, home oid) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT namespace.nspname !~ '^(pg_.*|information_schema|@schema@(_live|_past|_jobs|_release_\d+)?)$'
    AND NOT EXISTS (
      SELECT FROM pg_depend membership
      WHERE membership.classid = catalog_table
        AND membership.objid = object_id
        AND membership.deptype = 'e')
  FROM pg_namespace namespace
  WHERE namespace.oid = home
$fn$;

-- The tables, views and materialized views. "label" is the name as the application would write it.
CREATE FUNCTION snapshots.application_relations()
RETURNS TABLE (oid oid, schema text, name text, label text, is_view boolean) LANGUAGE sql STABLE AS $fn$
  SELECT class.oid, namespace.nspname::text, class.relname::text, class.oid::regclass::text,
    class.relkind IN ('v', 'm')
  FROM pg_class class
  JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
  WHERE class.relkind IN ('r', 'p', 'v', 'm')
    AND NOT class.relispartition
    AND snapshots.is_of_application('pg_class', class.oid, class.relnamespace)
$fn$;

-- The functions and procedures that a statement can call. Overloads are one row.
CREATE FUNCTION snapshots.application_routines() RETURNS TABLE (schema text, name text, label text)
LANGUAGE sql STABLE AS $fn$
  SELECT DISTINCT namespace.nspname::text, routine.proname::text,
    CASE WHEN pg_function_is_visible(routine.oid) THEN quote_ident(routine.proname)
      ELSE format('%I.%I', namespace.nspname, routine.proname) END
  FROM pg_proc routine
  JOIN pg_namespace namespace ON namespace.oid = routine.pronamespace
  WHERE routine.prokind IN ('f', 'p')
    AND routine.prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
    AND snapshots.is_of_application('pg_proc', routine.oid, routine.pronamespace)
$fn$;

-- The enabled triggers, each with its table and its function. A trigger on a partition counts for the whole table.
CREATE FUNCTION snapshots.application_triggers()
RETURNS TABLE (name text, relation oid, function_schema text, function_name text) LANGUAGE sql STABLE AS $fn$
  SELECT DISTINCT attached.tgname::text, relation.oid, namespace.nspname::text, routine.proname::text
  FROM pg_trigger attached
  JOIN snapshots.application_relations() relation
    ON relation.oid = coalesce(pg_partition_root(attached.tgrelid), attached.tgrelid)
  JOIN pg_proc routine ON routine.oid = attached.tgfoid
  JOIN pg_namespace namespace ON namespace.oid = routine.pronamespace
  WHERE NOT attached.tgisinternal
    AND attached.tgenabled <> 'D'
    AND namespace.nspname <> '@schema@'
$fn$;

-- A table's columns, each with the tables that a foreign key over it refers to.
CREATE FUNCTION snapshots.application_columns(relation oid) RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(jsonb_agg(jsonb_build_object(
    'name', attribute.attname,
    'type', format_type(attribute.atttypid, NULL),
    'isGenerated', attribute.attgenerated <> '',
    'refersTo', ARRAY(
      SELECT foreign_key.confrelid::bigint
      FROM pg_constraint foreign_key
      WHERE foreign_key.conrelid = relation
        AND foreign_key.contype = 'f'
        AND attribute.attnum = ANY (foreign_key.conkey))) ORDER BY attribute.attnum), '[]')
  FROM pg_attribute attribute
  WHERE attribute.attrelid = relation
    AND attribute.attnum > 0
    AND NOT attribute.attisdropped
$fn$;
