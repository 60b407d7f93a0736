-- While a publication covers a table, PostgreSQL updates and deletes its rows only if it has a replica identity.
-- Change-data-capture tools publish all tables, so each of the module's has one.

-- Whether a table has neither a primary key nor another replica identity.
CREATE FUNCTION snapshots.lacks_replica_identity(relation regclass) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM pg_class class
    WHERE class.oid = relation
      AND class.relkind = 'r'
      AND class.relreplident <> 'f'
      AND NOT EXISTS (
        SELECT FROM pg_index index
        WHERE index.indrelid = relation
          AND CASE class.relreplident
            WHEN 'd' THEN index.indisprimary AND index.indimmediate
            WHEN 'i' THEN index.indisreplident END))
$fn$;

-- Makes the whole row the identity of a table that has none. Then it locks the table against readers too.
CREATE FUNCTION snapshots.ensure_replica_identity(relation regclass) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF snapshots.lacks_replica_identity(relation) THEN
    EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', relation);
  END IF;
END $fn$;
