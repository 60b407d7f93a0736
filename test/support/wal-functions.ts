const NAMES = ['pg_current_wal_insert_lsn', 'pg_current_wal_lsn', 'pg_last_wal_replay_lsn'];

/** Makes the WAL functions of one database raise an error, as some hosted servers do. It needs a superuser. */
export const REFUSE_WAL_FUNCTIONS = NAMES.map(
  (name) => `
    ALTER FUNCTION pg_catalog.${name} RENAME TO original_${name};
    CREATE FUNCTION pg_catalog.${name}() RETURNS pg_lsn LANGUAGE plpgsql
    AS $$ BEGIN RAISE feature_not_supported; END $$;`,
).join('');
