/** Rights for a role that may run the application but no DDL. */
export const GRANTS_SQL = `
-- Also for the tables that the installing role makes there later.
CREATE FUNCTION snapshots.share(schema_name text, role_name text, privileges text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %1$I TO %2$I;
    GRANT %3$s ON ALL TABLES IN SCHEMA %1$I TO %2$I;
    GRANT USAGE ON ALL SEQUENCES IN SCHEMA %1$I TO %2$I;
    ALTER DEFAULT PRIVILEGES IN SCHEMA %1$I GRANT %3$s ON TABLES TO %2$I;
    ALTER DEFAULT PRIVILEGES IN SCHEMA %1$I GRANT USAGE ON SEQUENCES TO %2$I', schema_name, role_name, privileges);
END $fn$;

-- tables: the application's own, as entries of the model.
CREATE FUNCTION snapshots.grant_to(role_name text, tables jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE own record; counter regclass;
BEGIN
  IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('There is no role %I. Create it first.', role_name));
  END IF;
  PERFORM snapshots.share(n.nspname, role_name, 'SELECT, INSERT, UPDATE, DELETE') FROM pg_namespace n
  WHERE n.nspname IN ('@schema@', '@schema@_live', '@schema@_past', '@schema@_jobs')
    OR n.nspname IN (SELECT snapshots.release_schema(r.id) FROM snapshots.release r);
  FOR own IN
    SELECT c.oid::regclass AS relation, c.relnamespace::regnamespace AS place
    FROM jsonb_array_elements(tables) entry JOIN pg_class c ON c.oid = snapshots.relation_of(entry)
  LOOP
    EXECUTE format('GRANT USAGE ON SCHEMA %s TO %3$I; GRANT SELECT, INSERT, UPDATE, DELETE ON %2$s TO %3$I',
      own.place, own.relation, role_name);
    FOR counter IN
      SELECT d.objid FROM pg_depend d JOIN pg_class s ON s.oid = d.objid AND s.relkind = 'S'
      WHERE d.classid = 'pg_class'::regclass AND d.refclassid = 'pg_class'::regclass AND d.refobjid = own.relation
    LOOP
      EXECUTE format('GRANT USAGE ON SEQUENCE %s TO %I', counter, role_name);
    END LOOP;
  END LOOP;
END $fn$;

-- A release's copy gets a schema of its own. Whoever may read live may read it, and whoever may erase may do so there.
CREATE FUNCTION snapshots.share_copy() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.share(snapshots.release_schema(NEW.id), r.rolname,
    CASE WHEN has_table_privilege(r.oid, 'snapshots.revision', 'DELETE') THEN 'SELECT, UPDATE, DELETE' ELSE 'SELECT' END)
  FROM pg_namespace n, aclexplode(n.nspacl) a JOIN pg_roles r ON r.oid = a.grantee
  WHERE n.nspname = '@schema@_live' AND a.privilege_type = 'USAGE' AND r.rolname <> current_user;
  RETURN NULL;
END $fn$;

CREATE TRIGGER share_copy AFTER UPDATE OF copied ON snapshots.release FOR EACH ROW
WHEN (NEW.copied AND NOT OLD.copied) EXECUTE FUNCTION snapshots.share_copy();
`;
