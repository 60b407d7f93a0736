import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DataSource } from 'typeorm';
import { Database } from '../database/database.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Installer } from '../install/installer.js';
import { checkModuleOptions, type SnapshotsSettings } from '../snapshots.options.js';
import { UsageError } from './usage-error.js';

/** The application, as far as its data source file tells of it. */
export interface Project {
  database: Database;
  installer: Installer;
  settings: SnapshotsSettings;
}

type Exports = Record<string, unknown>;

export async function openProject(file: string, given: SnapshotsSettings, offline = false): Promise<Project> {
  const exported = await load(resolve(file));
  // What a CommonJS file exports is the default export of its import.
  const holders = [exported, exported.default].filter(isObject);
  const values = await Promise.all(
    holders.flatMap((holder) => (isDataSource(holder) ? [] : Object.values(holder))),
  );
  const sources = [...new Set(values.filter(isDataSource))];
  if (sources.length !== 1) {
    throw new UsageError(`${file} must export one DataSource, and exports ${sources.length}.`);
  }
  const [dataSource] = sources;
  try {
    const exportedOptions = await holders.find((holder) => 'snapshots' in holder)?.snapshots;
    const options = exportedOptions ?? {};
    checkModuleOptions('root', `The export "snapshots" of ${file}`, options);
    const settings = checkModuleOptions('root', 'The command line', { ...options, ...given });
    const database = new Database(dataSource, { schema: settings.schema, limits: settings.limits });
    if (!dataSource.isInitialized) {
      const harmless = {
        synchronize: false,
        dropSchema: false,
        migrationsRun: false,
        installExtensions: false,
      };
      // TypeORM makes its logger anew only if one is named.
      const silent = { logger: 'simple-console', logging: false, maxQueryExecutionTime: 0 } as const;
      dataSource.setOptions({ ...harmless, ...silent, migrations: [], subscribers: [] });
      await (offline ? (dataSource as unknown as Offline).buildMetadatas() : dataSource.initialize());
    }
    return {
      database,
      settings,
      installer: new Installer(database, settings, exportedOptions !== undefined),
    };
  } catch (error) {
    await close(dataSource);
    throw error;
  }
}

export async function close(dataSource: DataSource): Promise<void> {
  if (dataSource.isInitialized) await dataSource.destroy();
}

export async function requireInstalled({ installer }: Project): Promise<void> {
  const problems = await installer.drift();
  if (problems.length === 0) return;
  throw new SnapshotsError('SCHEMA_DRIFT', `${problems.join(' ')} Run "nestjs-snapshots install" first.`);
}

interface Offline {
  buildMetadatas(): Promise<void>;
}

async function load(path: string): Promise<Exports> {
  if (!existsSync(path)) throw new UsageError(`There is no file ${path}. Give the data source file with -d.`);
  const require = createRequire(path);
  // A hook such as ts-node/register serves require alone.
  if (/\.c?ts$/.test(path) && '.ts' in require.extensions) {
    try {
      return { default: require(path) as unknown };
    } catch (error) {
      if (!String((error as { code?: string }).code).startsWith('ERR_REQUIRE_')) throw error;
    }
  }
  try {
    return (await import(pathToFileURL(path).href)) as Exports;
  } catch (error) {
    const hint = /\.[cm]?ts$/.test(path)
      ? ' Give the compiled file, or run Node with a TypeScript loader.'
      : '';
    throw new Error(`${path} could not be loaded: ${(error as Error).message}.${hint}`, { cause: error });
  }
}

function isObject(value: unknown): value is Exports {
  return typeof value === 'object' && value !== null;
}

/** By TypeORM's own mark, since the file may have loaded another copy of the class. */
function isDataSource(value: unknown): value is DataSource {
  return isObject(value) && value['@instanceof'] === Symbol.for('DataSource');
}
