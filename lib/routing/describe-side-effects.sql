-- What PostgreSQL runs with a write, although the statement does not name it. Like describe.sql, it is open to every
-- role. Each function gives rows of `SideEffect` in descriptions.ts: the code is SQL that does the same.

-- The names of a table's columns with these numbers.
CREATE FUNCTION snapshots_past.names_of_columns(relation oid, numbers smallint[]) RETURNS text[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = relation AND attnum = ANY (numbers))
$fn$;

-- Whether an object of the catalog uses a function or an operator that is not built in, other than `besides`.
CREATE FUNCTION snapshots_past.calls_own_code(home regclass, object oid, besides oid DEFAULT 0) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_depend used
    WHERE used.classid = home
      AND used.objid = object
      AND used.refclassid IN ('pg_proc'::regclass, 'pg_operator'::regclass)
      AND used.refobjid <> besides)
$fn$;

-- The application's triggers that are switched on, and its rules.
CREATE FUNCTION snapshots_past.triggers_and_rules(relation oid)
RETURNS TABLE (name text, commands text[], columns text[], code text) LANGUAGE sql STABLE AS $fn$
  SELECT format('trigger %s', attached.tgname),
    ARRAY(
      SELECT event.command
      FROM (VALUES (4, 'INSERT'), (8, 'DELETE'), (16, 'UPDATE'), (32, 'TRUNCATE')) event(flag, command)
      WHERE attached.tgtype & event.flag > 0),
    -- An update that does not name a generated column changes it all the same.
    CASE WHEN EXISTS (
        SELECT FROM pg_attribute WHERE attrelid = relation AND attnum = ANY (attached.tgattr) AND attgenerated <> '')
      THEN '{}'
      ELSE snapshots_past.names_of_columns(relation, attached.tgattr::smallint[]) END,
    concat(
      format('SELECT %I.%I()', home.nspname, routine.proname),
      CASE WHEN snapshots_past.calls_own_code('pg_trigger', attached.oid, besides => attached.tgfoid)
        THEN ' WHERE ' || substring(pg_get_triggerdef(attached.oid) FROM ' WHEN (.*) EXECUTE FUNCTION ') END,
      -- A transition table hands the function whole rows.
      CASE WHEN coalesce(attached.tgoldtable, attached.tgnewtable) IS NOT NULL THEN '; SELECT NEW' END)
  FROM pg_trigger attached
  JOIN pg_proc routine ON routine.oid = attached.tgfoid
  JOIN pg_namespace home ON home.oid = routine.pronamespace
  WHERE attached.tgrelid = relation
    AND NOT attached.tgisinternal
    AND attached.tgenabled <> 'D'
    AND home.nspname <> '@schema@'
  UNION ALL
  SELECT format('rule %s', rule.rulename),
    ARRAY[CASE rule.ev_type WHEN '2' THEN 'UPDATE' WHEN '3' THEN 'INSERT' ELSE 'DELETE' END],
    '{}',
    pg_get_ruledef(rule.oid)
  FROM pg_rewrite rule
  WHERE rule.ev_class = relation AND rule.ev_type <> '1' AND rule.ev_enabled <> 'D'
$fn$;

-- The defaults and checks that call the application's functions, also those of the columns' domains.
CREATE FUNCTION snapshots_past.defaults_and_checks(relation oid)
RETURNS TABLE (name text, commands text[], columns text[], code text) LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE typed(name, type) AS (
    SELECT attname::text, atttypid FROM pg_attribute WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT typed.name, declared.typbasetype
    FROM typed
    JOIN pg_type declared ON declared.oid = typed.type AND declared.typtype = 'd'
  )
  SELECT format('default of %s', attribute.attname), '{DEFAULT}'::text[], ARRAY[attribute.attname::text],
    'SELECT ' || pg_get_expr(fallback.adbin, relation)
  FROM pg_attrdef fallback
  JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attnum) = (relation, fallback.adnum)
  WHERE fallback.adrelid = relation AND snapshots_past.calls_own_code('pg_attrdef', fallback.oid)
  UNION ALL
  SELECT format('default of %s', typed.name), '{DEFAULT}', ARRAY[typed.name],
    'SELECT ' || pg_get_expr(declared.typdefaultbin, 0)
  FROM typed
  JOIN pg_type declared ON declared.oid = typed.type
  WHERE declared.typdefaultbin IS NOT NULL
  UNION ALL
  SELECT format('check %s', rule.conname), '{INSERT,UPDATE}', '{}', 'SELECT ' || pg_get_expr(rule.conbin, rule.conrelid)
  FROM pg_constraint rule
  WHERE rule.contype = 'c'
    AND (rule.conrelid = relation OR rule.contypid = ANY (ARRAY(SELECT type FROM typed)))
    AND snapshots_past.calls_own_code('pg_constraint', rule.oid)
$fn$;

-- The foreign keys that pass a write on to the rows which refer to this table.
CREATE FUNCTION snapshots_past.cascades(relation oid)
RETURNS TABLE (name text, commands text[], columns text[], code text) LANGUAGE sql STABLE AS $fn$
  SELECT format('foreign key %s on %s', foreign_key.conname, event.command),
    ARRAY[event.command],
    snapshots_past.names_of_columns(relation, foreign_key.confkey),
    CASE WHEN event.command = 'TRUNCATE' THEN format('TRUNCATE %s', foreign_key.conrelid::regclass)
      WHEN event.command = 'DELETE' AND event.action = 'c' THEN format('DELETE FROM %s', foreign_key.conrelid::regclass)
      ELSE format('UPDATE %s SET %s', foreign_key.conrelid::regclass, (
        SELECT string_agg(format('%I = %s', referring, CASE event.action WHEN 'd' THEN 'DEFAULT' ELSE 'NULL' END), ', ')
        FROM unnest(snapshots_past.names_of_columns(foreign_key.conrelid, foreign_key.conkey)) referring)) END
  FROM pg_constraint foreign_key,
    LATERAL (VALUES ('DELETE', foreign_key.confdeltype), ('UPDATE', foreign_key.confupdtype), ('TRUNCATE', 'c'))
      event(command, action)
  WHERE foreign_key.confrelid = relation AND foreign_key.contype = 'f' AND event.action IN ('c', 'n', 'd')
$fn$;

-- All of those, for a table with its partitions and children.
CREATE FUNCTION snapshots_past.describe_side_effects(request jsonb, path text) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  relation oid := snapshots_past.find_relation(request ->> 'schema', request ->> 'name', path);
BEGIN
  RETURN (
    WITH RECURSIVE family(oid) AS (
      SELECT relation UNION SELECT link.inhrelid FROM family JOIN pg_inherits link ON link.inhparent = family.oid
    )
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'label', format('The %s of %s', effect.name, family.oid::regclass),
      'commands', effect.commands,
      'columns', effect.columns,
      'code', effect.code)), '[]')
    FROM family, LATERAL (
      SELECT * FROM snapshots_past.triggers_and_rules(family.oid)
      UNION ALL
      SELECT * FROM snapshots_past.defaults_and_checks(family.oid)
      UNION ALL
      SELECT * FROM snapshots_past.cascades(family.oid)) effect);
END $fn$;
