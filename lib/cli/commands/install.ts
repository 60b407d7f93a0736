import { tableName } from '../../content/table-config.js';
import { literal } from '../../database/quoting.js';
import { PgBossScheduler } from '../../scheduling/pg-boss.scheduler.js';
import type { Arguments, Command, Option } from '../command.js';
import type { Project } from '../project.js';

const OPTIONS: Record<string, Option> = {
  grant: { value: 'role', multiple: true, help: "Let a role without DDL rights run with install: 'verify'" },
  'grant-live': {
    value: 'role',
    multiple: true,
    help: 'Let a role read live and released releases, and no draft or history',
  },
  baseline: { value: 'status', help: 'The status of rows that exist already: published or draft' },
};

export const install: Command = {
  summary: 'Install or upgrade the history tables, triggers and live tables',
  options: OPTIONS,
  prepare: (given) => async (project, terminal) => {
    const { database, installer, settings } = project;
    const mended = await installer.drift();
    if (mended.length > 0) {
      terminal.progress('Installing', 'rows that are new to the history are recorded now');
      await installer.install((step) => terminal.progress(step));
    } else {
      await installer.catchUp();
    }
    if (settings.scheduling && !hasOwnScheduler(project)) {
      terminal.progress('Installing pg-boss');
      const scheduler = new PgBossScheduler(database, { mayInstall: true });
      await scheduler.connect();
      await scheduler.stop();
    }
    await installer.checkTables();
    const [granted, grantedLive] = [rolesOf(given, 'grant'), rolesOf(given, 'grant-live')];
    const grants = grantSql(project, given);
    if (grants) await database.run(grants);
    const warnings = await database.value<string[]>(
      'ARRAY(SELECT unnest(warnings) FROM snapshots.content_table) || snapshots.unknown_value_warnings()',
    );
    return {
      json: {
        schema: database.schema,
        mended,
        granted,
        ...(grantedLive.length > 0 && { grantedLive }),
        warnings,
      },
      text: [
        `${mended.length > 0 ? 'Installed' : 'Already up to date'} in the schema ${database.schema}.`,
        ...granted.map((role) => `The role ${role} may run the application.`),
        ...grantedLive.map(
          (role) =>
            `The role ${role} may read live and released releases, and read and write the entities that are not versioned.`,
        ),
        ...warnings.map((warning) => `Warning: ${warning}`),
      ].join('\n'),
    };
  },
};

export const sql: Command = {
  summary: 'Print the SQL that install runs, for a migration of your own',
  options: OPTIONS,
  offline: true,
  prepare: (given) => (project) => {
    const text = `-- Run this in one transaction.${project.installer.sql()}${grantSql(project, given)}`;
    return { text, json: { sql: text } };
  },
};

function rolesOf({ values }: Arguments, flag: 'grant' | 'grant-live'): string[] {
  return (values[flag] ?? []) as string[];
}

function grantSql({ database }: Project, given: Arguments): string {
  const tables = literal(JSON.stringify(database.dataSource.entityMetadatas.map(tableName)));
  const call = (name: string, role: string): string =>
    `SELECT ${database.sql(name)}(${literal(role)}, ${tables});\n`;
  return [
    ...rolesOf(given, 'grant').map((role) => call('snapshots.grant_to', role)),
    ...rolesOf(given, 'grant-live').map((role) => call('snapshots.grant_live_to', role)),
  ].join('');
}

/** By name, since a CommonJS file has the class from the package's other build. */
function hasOwnScheduler({ settings }: Project): boolean {
  const { providers = [] } = settings as { providers?: { provide?: { name?: string } }[] };
  return providers.some(({ provide }) => provide?.name === 'Scheduler');
}
