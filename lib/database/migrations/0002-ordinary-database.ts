/**
 * While a publication covers a table, PostgreSQL updates and deletes its rows only if it has a replica identity.
 * Format 1 made locators and some copies without one. Those of a table that is no longer versioned are never
 * rebuilt, yet pruning and erasing write to them.
 */
const REPLICA_IDENTITIES = `
DO $identities$
DECLARE
  derived regclass;
BEGIN
  FOR derived IN
    SELECT class.oid
    FROM pg_class class
    JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
    WHERE namespace.nspname ~ '^@schema@_(live|past|release_[0-9]+)$'
      AND class.relkind = 'r'
      AND class.relreplident = 'd'
      AND pg_has_role(class.relowner, 'USAGE')
      AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = class.oid AND indisprimary)
  LOOP
    EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', derived);
  END LOOP;
END $identities$;
`;

/** Format 2. Once released this text is frozen, and a change is a new migration. */
export const ORDINARY_DATABASE = [REPLICA_IDENTITIES].join('');
