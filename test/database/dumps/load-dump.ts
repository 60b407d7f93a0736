import { readFileSync } from 'node:fs';
import { boot, untilTestEnds } from '../../support/application.js';
import { asAnotherProgram } from '../../support/observations.js';
import { cloneOf } from '../../support/templates.js';
import { ENTITIES } from './entities.js';

/** A new database with the dump of a format. The dump has that version's functions, which `afterwards` may call. */
export async function loadDump(format: number, afterwards = ''): Promise<string> {
  const run = (url: string, sql: string) => asAnotherProgram(url, (client) => client.query(sql));
  const dump = () => readFileSync(new URL(`format-${format}.sql`, import.meta.url), 'utf8');
  const url = untilTestEnds(await cloneOf({ description: { format }, fill: (empty) => run(empty, dump()) }));
  await run(url, afterwards);
  return url;
}

/** Boots the application of the dumps. */
export const open = (url: string, options = {}) =>
  boot({ url, entities: ENTITIES, options, typeorm: { synchronize: false } });
