import { ROUTINES_SQL, SCRIPTS } from './sql-bundle.js';
import { SQL_CONSTANTS } from './sql-constants.js';

/** Everything of the module's in the database that holds no data. It is replaced whenever its text changes. */
export const ROUTINES = fill(ROUTINES_SQL, SQL_CONSTANTS);

/** A script, by its path below lib/, with each `@name@` filled in from the values or the constants. */
export function script(path: string, values: Record<string, string | number | boolean> = {}): string {
  return fill(SCRIPTS[path], { ...SQL_CONSTANTS, ...values });
}

/** In one pass, so that what is put in is never taken for a name. */
function fill(sql: string, values: Record<string, string | number | boolean>): string {
  return sql.replace(/@([a-z_]+)@/g, (mark, name: string) => {
    if (name === 'schema') return mark;
    if (!(name in values)) throw new Error(`The SQL names ${mark}, which has no value.`);
    return String(values[name]);
  });
}
