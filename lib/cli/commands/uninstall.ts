import { identifier } from '../../database/quoting.js';
import { SnapshotsError } from '../../errors/snapshots.error.js';
import type { Command } from '../command.js';

/** A schema that only has one of these names is not the module's: each is known by a table of its own. */
const OWN_SCHEMAS = `
  SELECT namespace.nspname AS name FROM pg_namespace namespace
  WHERE to_regclass('snapshots.clock') IS NOT NULL AND to_regclass('snapshots.installation') IS NOT NULL
    AND (namespace.nspname IN ('@schema@', '@schema@_live', '@schema@_past')
      OR namespace.nspname = '@schema@_jobs' AND to_regclass('"@schema@_jobs".subscription') IS NOT NULL)
  ORDER BY 1`;

export const uninstall: Command = {
  summary: 'Drop the triggers and all history. Your own tables stay as they are',
  options: { yes: { short: 'y', help: 'Do not ask' } },
  prepare:
    ({ values }) =>
    async ({ database }, terminal) => {
      const { schema } = database;
      const own = await database.query<{ name: string }>(OWN_SCHEMAS);
      if (own.length === 0)
        return { json: { dropped: [] }, text: `Nothing is installed in the schema ${schema}.` };
      const name = await database.value<string>('current_database()');
      const question =
        `This drops all history, the live tables, releases and schedules of the database ${name}, for good. ` +
        `Your tables keep the draft, unpublished changes included.\nType "${schema}" to go on: `;
      if (!values.yes && (await terminal.ask(question)) !== schema) {
        throw new SnapshotsError(
          'REFUSED',
          'Nothing was dropped. To uninstall without the question, pass --yes.',
        );
      }
      const dropped = await database.retrying({}, async () => {
        await database.value(`pg_advisory_xact_lock(hashtextextended('@schema@ install', 0))`);
        const copies = await database.query<{ name: string }>(
          `SELECT '@schema@_release_' || release.id AS name FROM snapshots.release release WHERE release.copied ORDER BY release.id`,
        );
        const names = [...own, ...copies].map((found) => found.name);
        await database.run(`DROP SCHEMA IF EXISTS ${names.map(identifier).join(', ')} CASCADE`);
        return names;
      });
      return { json: { dropped }, text: `Dropped the schemas ${dropped.join(', ')}, with their triggers.` };
    },
};
