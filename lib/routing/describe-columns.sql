-- A table's columns, and how their types differ outside the draft. Like describe.sql, it is open to every role.

-- The type below all of a type's domains.
CREATE FUNCTION snapshots_past.without_domains(type oid) RETURNS oid LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT CASE WHEN declared.typtype = 'd' THEN snapshots_past.without_domains(declared.typbasetype)
      ELSE declared.oid END
    FROM pg_type declared
    WHERE declared.oid = type);
END $fn$;

-- Outside the draft the application's own types are stood in for, so that its migrations can change them. This says
-- from which use on a column must be cast back: an enum's twin compares as the enum does, and text does not.
CREATE FUNCTION snapshots_past.cast_of(draft_type oid, stored_type oid) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object('to', format_type(own.oid, -1), 'from', CASE
      WHEN labels.stored <> '{}' AND labels.stored @> labels.own THEN 'typed'
      -- The driver parses an array of a built-in type, but gives an array of a domain as text.
      WHEN stored.typcategory = 'A' AND stored.typnamespace = 'pg_catalog'::regnamespace THEN 'returned'
      ELSE 'compared' END)
    FROM pg_type own, pg_type stored, LATERAL (SELECT
      ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid IN (own.oid, own.typelem)) AS own,
      ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid IN (stored.oid, stored.typelem)) AS stored) labels
    WHERE own.oid = (SELECT snapshots_past.without_domains(draft_type))
      AND stored.oid = stored_type
      AND own.oid <> stored.oid
      AND own.typnamespace <> 'pg_catalog'::regnamespace);
END $fn$;

-- stored_row: the row type of the table outside the draft, if it is versioned.
CREATE FUNCTION snapshots_past.describe_columns(relation oid, stored_row oid, reader name) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'name', own.attname,
      'isReadable', has_column_privilege(reader, relation, own.attnum, 'SELECT'),
      'storedType', format_type(stored.atttypid, stored.atttypmod),
      'domain', (SELECT format_type(oid, NULL) FROM pg_type WHERE oid = own.atttypid AND typtype = 'd'),
      'cast', CASE WHEN own.atttypid <> stored.atttypid THEN snapshots_past.cast_of(own.atttypid, stored.atttypid) END
    ) ORDER BY own.attnum), '[]')
    FROM pg_attribute own
    LEFT JOIN pg_attribute stored ON stored.attrelid = stored_row AND stored.attname = own.attname
    WHERE own.attrelid = relation AND own.attnum > 0 AND NOT own.attisdropped);
END $fn$;

-- The columns that a migration has dropped since the last boot. They are still there outside the draft.
CREATE FUNCTION snapshots_past.describe_dropped(relation oid, stored_row oid, reader name) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'name', stored.attname,
      'isReadable', has_table_privilege(reader, relation, 'SELECT'),
      'storedType', format_type(stored.atttypid, stored.atttypmod),
      'domain', NULL,
      'cast', NULL)), '[]')
    FROM pg_attribute stored
    WHERE stored.attrelid = stored_row AND stored.attnum > 0 AND stored.attname <> '$key'
      AND NOT EXISTS (SELECT FROM pg_attribute own WHERE own.attrelid = relation AND own.attname = stored.attname));
END $fn$;
