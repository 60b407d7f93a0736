-- What the names in a statement stand for, in the session that is about to run it. Like the functions for policies,
-- these read only PostgreSQL's catalog and are open to every role. `descriptions.ts` explains their results.

-- The table or view that a name leads to. With no schema, under the given search_path.
CREATE FUNCTION snapshots_past.find_relation(schema_name text, relation_name text, path text) RETURNS oid
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  IF schema_name IS NULL THEN
    -- The SET clause above makes this end with the function.
    PERFORM set_config('search_path', path, true);
    RETURN pg_catalog.to_regclass(pg_catalog.quote_ident(relation_name));
  END IF;
  -- to_regclass would fail on a schema that only the owner of a view may use.
  RETURN (
    SELECT class.oid
    FROM pg_class class
    WHERE class.relname = relation_name::name
      AND class.relnamespace = CASE WHEN schema_name = 'pg_temp' THEN pg_my_temp_schema()
        ELSE to_regnamespace(quote_ident(schema_name)) END);
END $fn$;

-- Whether the table, or one that it shares rows with as a partition or by inheritance, has the capture triggers.
CREATE FUNCTION snapshots_past.holds_content(relation oid) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN EXISTS (
    WITH RECURSIVE above(oid) AS (
      SELECT relation UNION SELECT link.inhparent FROM above JOIN pg_inherits link ON link.inhrelid = above.oid
    ), below(oid) AS (
      SELECT relation UNION SELECT link.inhrelid FROM below JOIN pg_inherits link ON link.inhparent = below.oid
    )
    SELECT FROM (SELECT oid FROM above UNION ALL SELECT oid FROM below) family
    JOIN pg_trigger capture ON capture.tgrelid = family.oid AND capture.tgname = '@schema@_capture_insert');
END $fn$;

-- Whether a foreign table names a versioned table, or a view that may read one, in a database of this one's name.
-- A server's address does not tell whether it is this one.
CREATE FUNCTION snapshots_past.leads_to_content(class pg_class) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  options jsonb := (
    SELECT jsonb_object_agg(option.option_name, option.option_value)
    FROM pg_foreign_table remote
    JOIN pg_foreign_server server ON server.oid = remote.ftserver,
      pg_options_to_table(server.srvoptions || remote.ftoptions) option
    WHERE remote.ftrelid = class.oid);
BEGIN
  RETURN options ->> 'dbname' IS NOT DISTINCT FROM current_database() AND EXISTS (
    SELECT FROM pg_class target
    JOIN pg_namespace home ON home.oid = target.relnamespace
    WHERE target.relname = coalesce(options ->> 'table_name', class.relname)
      AND (home.nspname = options ->> 'schema_name' OR NOT options ? 'schema_name' AND home.oid = class.relnamespace)
      AND (target.relkind IN ('v', 'm') OR snapshots_past.holds_content(target.oid)));
END $fn$;

-- A view's query, and whose rights it reads with.
CREATE FUNCTION snapshots_past.describe_view(class pg_class) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  options jsonb := (SELECT jsonb_object_agg(option_name, option_value) FROM pg_options_to_table(class.reloptions));
BEGIN
  RETURN jsonb_build_object(
    'definition', rtrim(pg_get_viewdef(class.oid), ';'),
    'isMaterialized', class.relkind = 'm',
    'isBarrier', (options ->> 'security_barrier')::boolean IS TRUE,
    'readsAs', CASE WHEN (options ->> 'security_invoker')::boolean IS NOT TRUE
      THEN nullif(pg_get_userbyid(class.relowner), current_user) END);
END $fn$;

-- The application's functions that can be called as "row.name".
CREATE FUNCTION snapshots_past.row_functions(class pg_class) RETURNS name[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT routine.proname
    FROM pg_depend used
    JOIN pg_proc routine ON used.classid = 'pg_proc'::regclass AND routine.oid = used.objid
    WHERE used.refclassid = 'pg_type'::regclass
      AND used.refobjid = class.reltype
      AND routine.proargtypes[0] = class.reltype);
END $fn$;

-- What kind of role runs the statement.
CREATE FUNCTION snapshots_past.describe_caller() RETURNS jsonb LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object(
      'isLoginRole', current_user = session_user,
      'isOneOfSeveral', NOT pg_has_role(live.nspowner, 'USAGE')
        OR EXISTS (SELECT FROM aclexplode(live.nspacl) granted WHERE granted.grantee <> live.nspowner),
      'isLiveOnly', has_schema_privilege(live.oid, 'USAGE')
        AND NOT has_table_privilege(snapshots_past.find_relation('@schema@', 'revision', NULL), 'SELECT'))
    FROM pg_namespace live
    WHERE live.nspname = '@schema@_live');
END $fn$;

-- request.versioned has the versioned tables of this name, by schema.
CREATE FUNCTION snapshots_past.describe_relation(request jsonb, path text) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  relation oid := snapshots_past.find_relation(request ->> 'schema', request ->> 'name', path);
  reader name := coalesce((request ->> 'reader')::name, current_user);
  class pg_class;
  schema_name text;
  versioned jsonb;
  stored_row oid;
  filter text;
BEGIN
  SELECT * INTO class FROM pg_class WHERE oid = relation;
  IF NOT FOUND THEN RETURN NULL; END IF;
  SELECT nspname INTO schema_name FROM pg_namespace WHERE oid = class.relnamespace;
  versioned := CASE WHEN class.relkind IN ('r', 'p') THEN request -> 'versioned' -> schema_name END;
  stored_row := snapshots_past.find_relation('@schema@_past', 'row_' || (versioned ->> 'id'), NULL);
  filter := CASE WHEN class.relrowsecurity THEN snapshots_past.row_filter(relation, reader) END;

  RETURN jsonb_build_object(
    'oid', relation::bigint,
    'schema', schema_name,
    'name', class.relname,
    'isAmbiguous', request ->> 'schema' IS NULL
      AND EXISTS (SELECT FROM pg_class other WHERE other.relname = class.relname AND other.oid <> relation),
    'isPartitioned', class.relkind = 'p',
    'estimatedRows', class.reltuples,
    'tableId', versioned -> 'id',
    'holdsContent', versioned IS NOT NULL
      OR snapshots_past.holds_content(relation)
      OR class.relkind = 'f' AND snapshots_past.leads_to_content(class),
    'columns', snapshots_past.describe_columns(relation, stored_row, reader),
    'droppedColumns', snapshots_past.describe_dropped(relation, stored_row, reader),
    'rowFunctions', snapshots_past.row_functions(class),
    'hasPolicies', class.relrowsecurity,
    'filter', filter,
    'policyProblem', CASE WHEN filter IS NOT NULL AND versioned IS NOT NULL
      THEN snapshots_past.policy_problem(relation,
        ARRAY(SELECT jsonb_array_elements_text(versioned -> 'policyColumns'))) END,
    'view', CASE WHEN class.relkind IN ('v', 'm')
        AND schema_name NOT IN ('pg_catalog', 'information_schema', '@schema@')
      THEN snapshots_past.describe_view(class) END);
END $fn$;

-- The application's own functions that a call, an aggregate, an operator or a cast to a type of this name may run, in
-- any schema unless one is given. Those of PostgreSQL, of extensions and of the module are left out.
CREATE FUNCTION snapshots_past.describe_routines(request jsonb) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  wanted name := request ->> 'name';
  home oid := CASE WHEN request ->> 'schema' = 'pg_temp' THEN pg_my_temp_schema()
    ELSE to_regnamespace(quote_ident(request ->> 'schema')) END;
BEGIN
  RETURN (
    WITH named AS (
      SELECT oid FROM pg_proc WHERE proname = wanted AND pronamespace = coalesce(home, pronamespace)
      UNION ALL
      SELECT oprcode FROM pg_operator WHERE oprname = wanted AND oprnamespace = coalesce(home, oprnamespace)
      UNION ALL
      SELECT castfunc FROM pg_type target JOIN pg_cast ON casttarget = target.oid WHERE target.typname = wanted
      UNION ALL
      SELECT used.refobjid
      FROM pg_type domain
      JOIN pg_constraint rule ON rule.contypid = domain.oid
      JOIN pg_depend used ON used.classid = 'pg_constraint'::regclass AND used.objid = rule.oid
      WHERE domain.typname = wanted AND used.refclassid = 'pg_proc'::regclass
    ), run AS (
      SELECT oid FROM named
      UNION ALL
      SELECT unnest(ARRAY[aggtransfn, aggfinalfn]) FROM pg_aggregate JOIN named ON named.oid = aggfnoid
    )
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'name', routine.proname,
      'language', code.language,
      'body', code.body,
      'takesRow', (SELECT typtype = 'c' FROM pg_type WHERE oid = routine.proargtypes[0]),
      'isImmutable', routine.provolatile = 'i',
      'path', (
        SELECT option_value FROM pg_options_to_table(routine.proconfig) WHERE option_name = 'search_path'))), '[]')
    FROM run
    JOIN pg_proc routine ON routine.oid = run.oid
    JOIN pg_language language ON language.oid = routine.prolang
    JOIN pg_namespace place ON place.oid = routine.pronamespace
    -- The defaults of its parameters are code too.
    JOIN LATERAL (VALUES
      (language.lanname, coalesce(pg_get_function_sqlbody(routine.oid), routine.prosrc)),
      ('sql', 'SELECT ' || pg_get_expr(routine.proargdefaults, 0))) code(language, body) ON code.body IS NOT NULL
    WHERE place.nspname NOT IN ('pg_catalog', 'information_schema', '@schema@', '@schema@_past')
      AND language.lanname NOT IN ('c', 'internal')
      AND NOT EXISTS (
        SELECT FROM pg_depend member
        WHERE member.classid = 'pg_proc'::regclass AND member.objid = routine.oid AND member.deptype = 'e'));
END $fn$;

-- One description for each request. Under this search_path, every name in a view, a policy or a type has its schema.
CREATE FUNCTION snapshots_past.describe(requests jsonb, caller_path text) RETURNS text LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET jit = off AS $fn$
BEGIN
  RETURN jsonb_build_object('caller', snapshots_past.describe_caller(), 'found', (
    SELECT jsonb_agg(CASE request ->> 'kind'
      WHEN 'routines' THEN snapshots_past.describe_routines(request)
      WHEN 'sideEffects' THEN snapshots_past.describe_side_effects(request, path)
      ELSE snapshots_past.describe_relation(request, path) END ORDER BY place)
    FROM jsonb_array_elements(requests) WITH ORDINALITY listed(request, place),
      coalesce(request ->> 'path', caller_path) path));
END $fn$;

-- Runs inside a statement that was routed by remembered descriptions.
-- It fails if the rights to a table have narrowed since.
CREATE FUNCTION snapshots_past.still_open(relations oid[], needs_select boolean) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  relation oid;
BEGIN
  FOREACH relation IN ARRAY relations LOOP
    IF row_security_active(relation) OR needs_select AND has_table_privilege(relation, 'SELECT') IS NOT TRUE THEN
      RAISE EXCEPTION 'The rights to % have changed.', relation::regclass USING ERRCODE = '@rights_changed@';
    END IF;
  END LOOP;
  RETURN true;
END $fn$;
