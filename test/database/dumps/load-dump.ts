import { readFileSync } from 'node:fs';
import { boot, sharedDatabase } from '../../support/application.js';
import { asAnotherProgram } from '../../support/observations.js';
import { ENTITIES } from './entities.js';

/** A new database with the dump of a format. The dump has that version's functions, which `afterwards` may call. */
export async function loadDump(format: number, afterwards = ''): Promise<string> {
  const url = await sharedDatabase();
  const dump = readFileSync(new URL(`format-${format}.sql`, import.meta.url), 'utf8');
  await asAnotherProgram(url, (client) => client.query(dump + afterwards));
  return url;
}

/** Boots the application of the dumps. */
export const open = (url: string, options = {}) =>
  boot({ url, entities: ENTITIES, options, typeorm: { synchronize: false } });
