-- Rights for a role that may run the application but no DDL.

-- Also for the tables that the installing role makes there later.
CREATE FUNCTION snapshots.share(schema_name text, role_name text, privileges text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %1$I TO %2$I;
    GRANT %3$s ON ALL TABLES IN SCHEMA %1$I TO %2$I;
    GRANT USAGE ON ALL SEQUENCES IN SCHEMA %1$I TO %2$I;
    ALTER DEFAULT PRIVILEGES IN SCHEMA %1$I GRANT %3$s ON TABLES TO %2$I;
    ALTER DEFAULT PRIVILEGES IN SCHEMA %1$I GRANT USAGE ON SEQUENCES TO %2$I', schema_name, role_name, privileges);
END $fn$;

CREATE FUNCTION snapshots.require_role(role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('There is no role %I. Create it first.', role_name));
  END IF;
END $fn$;

-- Lets a role read and write one of the application's tables. A right that it has on single columns is not widened.
CREATE FUNCTION snapshots.grant_table(relation regclass, role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE privilege text; counter regclass;
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %s TO %I', (SELECT relnamespace::regnamespace FROM pg_class WHERE oid = relation), role_name);
  FOREACH privilege IN ARRAY '{SELECT,INSERT,UPDATE,DELETE}'::text[] LOOP
    CONTINUE WHEN CASE WHEN privilege <> 'DELETE'
      THEN has_any_column_privilege(role_name, relation, privilege) AND NOT has_table_privilege(role_name, relation, privilege) END;
    EXECUTE format('GRANT %s ON %s TO %I', privilege, relation, role_name);
  END LOOP;
  FOR counter IN
    SELECT d.objid FROM pg_depend d JOIN pg_class s ON s.oid = d.objid AND s.relkind = 'S'
    WHERE d.classid = 'pg_class'::regclass AND d.refclassid = 'pg_class'::regclass AND d.refobjid = relation
  LOOP
    EXECUTE format('GRANT USAGE ON SEQUENCE %s TO %I', counter, role_name);
  END LOOP;
END $fn$;

-- tables: the application's own, as entries of the model.
CREATE FUNCTION snapshots.grant_to(role_name text, tables jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.require_role(role_name);
  PERFORM snapshots.share(n.nspname, role_name, 'SELECT, INSERT, UPDATE, DELETE') FROM pg_namespace n
  WHERE n.nspname IN ('@schema@', '@schema@_live', '@schema@_past', '@schema@_jobs')
    OR n.nspname IN (SELECT snapshots.release_schema(r.id) FROM snapshots.release r);
  PERFORM snapshots.grant_table(c.oid, role_name)
  FROM jsonb_array_elements(tables) entry JOIN pg_class c ON c.oid = snapshots.relation_of(entry);
END $fn$;

-- A release's copy gets a schema of its own. Whoever may read live may read it once it is released, and whoever may
-- read the history may do so before. Whoever may erase may do so there.
CREATE FUNCTION snapshots.share_copy() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  -- Any role can put this function on a table of its own.
  IF TG_RELID <> 'snapshots.release'::regclass THEN RETURN NULL; END IF;
  PERFORM snapshots.share(snapshots.release_schema(NEW.id), r.rolname,
    CASE WHEN has_table_privilege(r.oid, 'snapshots.revision', 'DELETE') THEN 'SELECT, UPDATE, DELETE' ELSE 'SELECT' END)
  FROM pg_namespace n, aclexplode(n.nspacl) a JOIN pg_roles r ON r.oid = a.grantee
  WHERE n.nspname = '@schema@_live' AND a.privilege_type = 'USAGE' AND r.rolname <> current_user
    AND (NEW.released_at IS NOT NULL OR has_table_privilege(r.oid, 'snapshots.release', 'SELECT'));
  RETURN NULL;
END $fn$;

CREATE TRIGGER share_copy AFTER UPDATE OF copied, released_at ON snapshots.release FOR EACH ROW
WHEN (NEW.copied AND (NOT OLD.copied OR OLD.released_at IS NULL)) EXECUTE FUNCTION snapshots.share_copy();
