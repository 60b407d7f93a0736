import type { FindEqualKeys } from '../content/content-model.js';
import type { Database } from '../database/database.js';

/** Looks keys up in the log, all in one statement. */
export function equalKeysIn(database: Database): FindEqualKeys {
  return async (wanted, options) => {
    const rows = await database.query<{ keys: string[] }>(
      `SELECT snapshots.equal_keys(wanted.table_id, wanted.key, wanted.by_millisecond) AS keys
       FROM unnest($1::integer[], $2::text[], $3::boolean[])
         WITH ORDINALITY wanted(table_id, key, by_millisecond, place)
       ORDER BY wanted.place`,
      [
        wanted.map(({ table }) => table),
        wanted.map(({ key }) => key),
        wanted.map(({ byMillisecond }) => byMillisecond),
      ],
      options,
    );
    return rows.map(({ keys }) => keys);
  };
}
