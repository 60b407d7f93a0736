import { type MigrationOperations, SnapshotMigration } from 'nestjs-snapshots';
import { DataSource, EntitySchema } from 'typeorm';
import { expect, onTestFinished } from 'vitest';
import { type Application, boot, type Setup } from '../support/application.js';

export type Change = (operations: MigrationOperations) => unknown;

/** Runs migrations as TypeORM does, on a data source that knows no entity and no Nest application. */
export async function migrator(url: string, changes: Change | Change[], { schema, typeorm }: Options = {}) {
  const migrations = [changes].flat().map(
    (change, index) =>
      class extends SnapshotMigration {
        name = `Change${1_700_000_000_000 + index}`;
        protected readonly schema = schema;
        protected change(operations: MigrationOperations): void {
          change(operations);
        }
      },
  );
  const dataSource = await new DataSource({
    type: 'postgres',
    url,
    migrations,
    logger: SILENT,
    ...typeorm,
  }).initialize();
  onTestFinished(() => dataSource.destroy());
  return {
    up: () => dataSource.runMigrations(),
    down: () => dataSource.undoLastMigration(),
    sql: (text: string) => dataSource.query(text),
  };
}

interface Options {
  schema?: string;
  typeorm?: object;
}

const quiet = () => undefined;
export const SILENT = {
  log: quiet,
  logQuery: quiet,
  logQueryError: quiet,
  logQuerySlow: quiet,
  logMigration: quiet,
  logSchemaBuild: quiet,
};

export async function revisionCount(
  { sql }: Pick<Application, 'sql'>,
  schema = 'snapshots',
): Promise<number> {
  return (await sql(`SELECT count(*)::integer FROM ${schema}.revision`))[0].count;
}

/** Boots other entities on an application's database, and checks that this records nothing. */
export async function reboot(before: Application, setup: Setup): Promise<Application> {
  const revisions = await revisionCount(before, setup.options?.schema);
  const app = await boot({ ...setup, url: before.url, typeorm: { synchronize: false, ...setup.typeorm } });
  expect(await revisionCount(app, setup.options?.schema)).toBe(revisions);
  return app;
}

/** A versioned entity `Note`, with a generated id unless the columns bring their own. */
export function notes(columns: object, options: Setup['options'] = {}, versioned: object = {}): Setup {
  const entity = new EntitySchema<object>({
    name: 'Note',
    columns: { id: { type: 'integer', primary: true, generated: true }, ...columns },
  });
  return { entities: [entity], options: { content: [{ entity, ...versioned }], ...options } };
}

/** One property of every note at a point, by id. */
export async function valuesAt(app: Application, point, property: string): Promise<unknown[]> {
  const rows = await app.stages.run(point, () =>
    app.manager.find('Note', { order: { id: 'ASC' } } as object),
  );
  return rows.map((row) => row[property]);
}

export const VERIFY = { install: 'verify' } as const;
