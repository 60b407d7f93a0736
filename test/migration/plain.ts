import { SnapshotMigration, type SnapshotsError } from 'nestjs-snapshots';
import { DataSource, type QueryRunner } from 'typeorm';
import { type Application, boot, type Setup } from '../support/application.js';
import { SILENT } from './migrator.js';

export type Step = string | ((runner: QueryRunner) => Promise<unknown>);

async function run(url: string, migration, transaction: 'all' | 'none' = 'all'): Promise<void> {
  const dataSource = await new DataSource({
    type: 'postgres',
    url,
    migrations: [migration],
    logger: SILENT,
  }).initialize();
  await dataSource.runMigrations({ transaction }).finally(() => dataSource.destroy());
}

/** Runs a plain TypeORM migration, as a deployment does. */
export function migrate(url: string, steps: Step[], transaction: 'all' | 'none' = 'all'): Promise<void> {
  class Plain {
    name = `Plain${Date.now()}`;
    async up(runner: QueryRunner): Promise<void> {
      for (const step of steps) await (typeof step === 'string' ? runner.query(step) : step(runner));
    }
  }
  return run(url, Plain, transaction);
}

/** Boots other entities on an application's database. */
export function deploy({ url }: Pick<Application, 'url'>, setup: Setup): Promise<Application> {
  return boot({ ...setup, url, typeorm: { synchronize: false } });
}

/** The error with which that boot fails. */
export function refusalOf(app: Pick<Application, 'url'>, setup: Setup): Promise<SnapshotsError> {
  return deploy(app, setup).then(
    () => Promise.reject(new Error('The boot was not refused.')),
    (error) => error,
  );
}

/** Runs the migration that an error prints. `expression` goes where that leaves a gap. */
export function runPrinted(url: string, { message }: Error, expression?: string): Promise<void> {
  const source = message
    .slice(message.indexOf('export class'))
    .replace(/export |protected |: MigrationOperations|: void/g, '')
    .replace('"<expression>"', (gap) => (expression ? JSON.stringify(expression) : gap));
  return run(url, new Function('SnapshotMigration', `return ${source}`)(SnapshotMigration));
}

export const idsIn = ({ details }: SnapshotsError): string[] =>
  (details.records as { id: string }[]).map(({ id }) => id);
