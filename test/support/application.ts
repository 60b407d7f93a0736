import type { ModuleMetadata } from '@nestjs/common';
import { EventEmitter2, EventEmitterModule } from '@nestjs/event-emitter';
import { Test, type TestingModuleBuilder } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import {
  AuthorContext,
  BatchService,
  Dispatcher,
  HistoryService,
  PreviewService,
  PublishingService,
  ReleaseService,
  SnapshotService,
  SnapshotsModule,
  type SnapshotsOptions,
  StageService,
} from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { onTestFinished } from 'vitest';
import { createDatabase, type TestDatabase } from './database.js';
import { SITE } from './site.js';
import { cloneOf, keyOf, type Template } from './templates.js';

export interface Setup extends ModuleMetadata {
  entities?: unknown[];
  options?: SnapshotsOptions;
  /** Merged over the data source's options. */
  typeorm?: Record<string, unknown>;
  /** An existing database. Without it, the application gets one of its own, in which the module may be installed. */
  url?: string;
  /** An HTTP adapter in place of Express. */
  adapter?: unknown;
  override?: (builder: TestingModuleBuilder) => TestingModuleBuilder;
  /** Runs on the Nest application before it starts. */
  prepare?: (nest) => unknown;
}

export type Application = Awaited<ReturnType<typeof startApplication>>;

/** Starts a Nest application with the module. The caller closes it. */
export async function startApplication(setup: Setup = {}) {
  if (setup.url) return start(setup);
  const [database, ready] = await databaseFor(setup);
  return start(ready, database);
}

/** `database` is dropped when the application is closed. */
async function start(setup: Setup, database?: TestDatabase) {
  const { entities = SITE, options = {}, typeorm, imports = [], providers, controllers, adapter } = setup;
  const { url } = setup;
  let dataSource: DataSource;
  const cleanUp = async () => {
    if (dataSource?.isInitialized) await dataSource.destroy();
    await database?.drop();
  };
  try {
    const builder = Test.createTestingModule({
      imports: [
        TypeOrmModule.forRootAsync({
          name: options.dataSource,
          useFactory: () =>
            ({
              type: 'postgres',
              name: options.dataSource,
              url,
              entities,
              synchronize: true,
              retryAttempts: 0,
              ...typeorm,
            }) as never,
          dataSourceFactory: (settings) => (dataSource = new DataSource(settings)).initialize(),
        }),
        EventEmitterModule.forRoot(),
        SnapshotsModule.forRoot(options),
        ...imports,
      ],
      providers,
      controllers,
    });
    const module = await (setup.override?.(builder) ?? builder).compile();
    const nest = adapter
      ? module.createNestApplication(adapter as never, { logger: false })
      : module.createNestApplication({ logger: false });
    await setup.prepare?.(nest);
    await nest.init();
    let closed: Promise<void>;
    return {
      nest,
      url,
      dataSource: nest.get<DataSource>(getDataSourceToken(options.dataSource)),
      manager: dataSource.manager,
      events: nest.get(EventEmitter2),
      dispatcher: nest.get(Dispatcher),
      snapshots: nest.get(SnapshotService),
      history: nest.get(HistoryService),
      publishing: nest.get(PublishingService),
      stages: nest.get(StageService),
      releases: nest.get(ReleaseService),
      batches: nest.get(BatchService),
      previews: nest.get(PreviewService),
      authors: nest.get(AuthorContext),
      sql: (text: string, parameters?: unknown[]) => dataSource.query(text, parameters),
      close: () => (closed ??= nest.close().then(cleanUp)),
    };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}

/** A template of a model pays for itself only if the model comes back more often than this. */
const USES_WITHOUT_TEMPLATE = 2;
const usesOfModels = new Map<string, number>();

/** A new database, and the setup for it. It has the module installed, and a model that tests often use too. */
async function databaseFor(setup: Setup): Promise<[TestDatabase, Setup]> {
  const { entities, typeorm, options: { schema, content, baseline } = {} } = setup;
  const model = { entities: entities ?? SITE, typeorm, options: { schema, content, baseline } };
  const base = installOf({ entities: [], options: schema ? { schema } : undefined });
  const uses = usesOfModels.get(keyOf(model)) ?? 0;
  usesOfModels.set(keyOf(model), uses + 1);

  // What the module refuses has no template. The test's own boot then meets the error.
  const clone = uses >= USES_WITHOUT_TEMPLATE && (await cloneOf(installOf(model, base)).catch(() => null));
  if (clone) return [clone, { ...setup, url: clone.url, typeorm: { ...typeorm, synchronize: false } }];
  const database = await cloneOf(base).catch(() => createDatabase());
  return [database, { ...setup, url: database.url }];
}

function installOf(model: Setup, base?: Template): Template {
  return { description: model, base, fill: async (url) => (await start({ ...model, url })).close() };
}

/** Starts an application that is closed when the running test ends. Its database lasts as long, for later boots. */
export async function boot(setup: Setup = {}): Promise<Application> {
  const [database, ready] = setup.url ? [undefined, setup] : await databaseFor(setup);
  if (database) untilTestEnds(database);
  const application = await start(ready);
  onTestFinished(() => application.close());
  return application;
}

/** A database with the module's own tables and functions, for a test that makes its tables itself. */
export async function moduleDatabase(): Promise<string> {
  return untilTestEnds(await cloneOf(installOf({ entities: [] })));
}

/** An empty database, for a test of the first install. */
export async function emptyDatabase(): Promise<string> {
  return untilTestEnds(await createDatabase());
}

export function untilTestEnds(database: TestDatabase): string {
  onTestFinished(() => database.drop());
  return database.url;
}

/** The statements that reach the database while `work` runs. */
export async function statementsOf(
  { dataSource }: Application,
  work: () => Promise<unknown>,
): Promise<string[]> {
  const statements: string[] = [];
  const subscriber = { beforeQuery: ({ query }) => void statements.push(query) };
  dataSource.subscribers.push(subscriber);
  try {
    await work();
  } finally {
    dataSource.subscribers.splice(dataSource.subscribers.indexOf(subscriber), 1);
  }
  return statements;
}
