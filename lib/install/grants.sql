-- Rights for a role that may run the application but no DDL.

-- Gives a role privileges on all tables of a schema, also on those that the installing role makes there later.
CREATE FUNCTION snapshots.share(schema_name text, role_name text, privileges text) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    GRANT USAGE ON SCHEMA {schema} TO {role};
    GRANT {privileges} ON ALL TABLES IN SCHEMA {schema} TO {role};
    GRANT USAGE ON ALL SEQUENCES IN SCHEMA {schema} TO {role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT {privileges} ON TABLES TO {role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT USAGE ON SEQUENCES TO {role}
  $sql$, jsonb_build_object(
    'schema', quote_ident(schema_name),
    'role', quote_ident(role_name),
    'privileges', privileges));
END $fn$;

-- Lets a role call the module's functions, also those that the installing role makes later. PUBLIC has that right
-- already, unless the database takes it away by default.
CREATE FUNCTION snapshots.share_functions(role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  schema_name name;
BEGIN
  FOR schema_name IN
    SELECT nspname
    FROM pg_namespace
    WHERE nspname IN ('@schema@', '@schema@_past', '@schema@_jobs')
      AND has_schema_privilege(role_name, oid, 'USAGE')
  LOOP
    EXECUTE snapshots.render($sql$
      GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA {schema} TO {role};
      ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT EXECUTE ON FUNCTIONS TO {role}
    $sql$, jsonb_build_object('schema', quote_ident(schema_name), 'role', quote_ident(role_name)));
  END LOOP;
END $fn$;

-- Fails if there is no such role.
CREATE FUNCTION snapshots.require_role(role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('There is no role %I. Create it first.', role_name));
  END IF;
END $fn$;

-- Lets a role read and write one of the application's tables. A right that it has on single columns is not widened.
CREATE FUNCTION snapshots.grant_table(relation regclass, role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  its_schema regnamespace := (SELECT relnamespace::regnamespace FROM pg_class WHERE oid = relation);
  privilege text;
  its_sequence regclass;
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %s TO %I', its_schema, role_name);

  FOREACH privilege IN ARRAY ARRAY['SELECT', 'INSERT', 'UPDATE'] LOOP
    CONTINUE WHEN has_any_column_privilege(role_name, relation, privilege)
      AND NOT has_table_privilege(role_name, relation, privilege);
    EXECUTE format('GRANT %s ON %s TO %I', privilege, relation, role_name);
  END LOOP;
  -- This right cannot be given on single columns.
  EXECUTE format('GRANT DELETE ON %s TO %I', relation, role_name);

  FOR its_sequence IN
    SELECT dependency.objid
    FROM pg_depend dependency
    JOIN pg_class class ON class.oid = dependency.objid AND class.relkind = 'S'
    WHERE dependency.classid = 'pg_class'::regclass
      AND dependency.refclassid = 'pg_class'::regclass
      AND dependency.refobjid = relation
  LOOP
    EXECUTE format('GRANT USAGE ON SEQUENCE %s TO %I', its_sequence, role_name);
  END LOOP;
END $fn$;

-- Lets a role read and write the module's schemas and the application's tables, given as entries of the model.
CREATE FUNCTION snapshots.grant_to(role_name text, tables jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.require_role(role_name);

  PERFORM snapshots.share(namespace.nspname, role_name, 'SELECT, INSERT, UPDATE, DELETE')
  FROM pg_namespace namespace
  WHERE namespace.nspname IN ('@schema@', '@schema@_live', '@schema@_past', '@schema@_jobs')
    OR namespace.nspname IN (SELECT snapshots.release_schema(release.id) FROM snapshots.release);
  PERFORM snapshots.share_functions(role_name);

  PERFORM snapshots.grant_table(class.oid, role_name)
  FROM jsonb_array_elements(tables) entry
  JOIN pg_class class ON class.oid = snapshots.relation_of(entry);
END $fn$;

-- A release's copy gets a schema of its own. Whoever may read live may read it once it is released, and whoever may
-- read the history may do so before. Whoever may erase may do so there.
CREATE FUNCTION snapshots.share_copy() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  -- Any role can put this function on a table of its own.
  IF TG_RELID <> 'snapshots.release'::regclass THEN RETURN NULL; END IF;

  PERFORM snapshots.share(snapshots.release_schema(NEW.id), reader.rolname, CASE
    WHEN has_table_privilege(reader.oid, 'snapshots.revision', 'DELETE') THEN 'SELECT, UPDATE, DELETE'
    ELSE 'SELECT' END)
  FROM pg_namespace live
  CROSS JOIN aclexplode(live.nspacl) granted
  JOIN pg_roles reader ON reader.oid = granted.grantee
  WHERE live.nspname = '@schema@_live'
    AND granted.privilege_type = 'USAGE'
    AND reader.rolname <> current_user
    AND (NEW.released_at IS NOT NULL OR has_table_privilege(reader.oid, 'snapshots.release', 'SELECT'));
  RETURN NULL;
END $fn$;

DO $share_trigger$
BEGIN
  IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'snapshots.release'::regclass AND tgname = 'share_copy') THEN
    RETURN;
  END IF;

  CREATE TRIGGER share_copy
  AFTER UPDATE OF copied, released_at ON snapshots.release
  FOR EACH ROW WHEN (NEW.copied AND (NOT OLD.copied OR OLD.released_at IS NULL))
  EXECUTE FUNCTION snapshots.share_copy();
END $share_trigger$;
