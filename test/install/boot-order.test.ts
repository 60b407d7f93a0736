import { Injectable, Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  ChangeFeed,
  DoctorService,
  HistoryService,
  PublishingService,
  ref,
  ScheduleService,
  SnapshotsModule,
  type SnapshotsOptions,
  StageService,
} from 'nestjs-snapshots';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';
import request from 'supertest';
import { DataSource, EntitySchema, MigrationExecutor, type QueryRunner } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { emptyDatabase, moduleDatabase } from '../support/application.js';
import { execute } from '../support/database.js';
import { expectRefusal, logged } from '../support/observations.js';

const entity = (name: string, ...columns: string[]) =>
  new EntitySchema<any>({
    name,
    columns: {
      id: { type: 'integer', primary: true, generated: true },
      ...Object.fromEntries(columns.map((column) => [column, { type: 'text', nullable: true }])),
    },
  });

const migration = (number: number, up: string | ((runner: QueryRunner) => unknown), down = '') =>
  class {
    name = `Step${1_700_000_000_000 + number}`;
    up = async (runner: QueryRunner) => void (await (typeof up === 'string' ? runner.query(up) : up(runner)));
    down = (runner: QueryRunner) => runner.query(down);
  };

const CREATE_NOTE = 'CREATE TABLE note (id serial PRIMARY KEY, text text)';
const CREATE = migration(1, `${CREATE_NOTE}; INSERT INTO note (text) VALUES ('Seed')`, 'DROP TABLE note');
const ADD_MOOD = migration(2, `ALTER TABLE note ADD mood text DEFAULT 'calm'`, 'ALTER TABLE note DROP mood');
const ADD_TAG = migration(2, 'CREATE TABLE tag (id serial PRIMARY KEY, text text)');
const ARCHIVE_SQL = 'CREATE TABLE archive AS SELECT id, text FROM note';
const ARCHIVE = migration(2, ARCHIVE_SQL);

interface Program extends ModuleMetadata {
  url: string;
  entities?: EntitySchema[];
  migrations?: unknown[];
  options?: SnapshotsOptions;
  typeorm?: object;
  /** In place of `forRoot` with the options. */
  root?: (options: SnapshotsOptions) => never;
}

/** What main.ts has after `NestFactory.create`. */
async function create({ url, entities = [entity('Note', 'text')], migrations, ...program }: Program) {
  const options = { content: entities.map((entity) => ({ entity })), ...program.options };
  const settings = { type: 'postgres', url, entities, migrations, retryAttempts: 0, ...program.typeorm };
  @Module({
    imports: [
      TypeOrmModule.forRoot(settings as never),
      EventEmitterModule.forRoot(),
      program.root?.(options) ?? SnapshotsModule.forRoot(options),
      ...(program.imports ?? []),
    ],
    providers: program.providers,
  })
  class AppModule {}
  const nest = await NestFactory.create(AppModule, { logger: false, abortOnError: false });
  let closed: Promise<void>;
  const close = () => (closed ??= nest.close());
  onTestFinished(close);
  const [dataSource, stages] = [nest.get(DataSource), nest.get(StageService)];
  return {
    nest,
    dataSource,
    stages,
    close,
    publishing: nest.get(PublishingService),
    draft: (sql: string) => stages.run('draft', () => dataSource.query(sql)),
    live: (name = 'Note') => stages.run('live', () => dataSource.manager.find(name)),
  };
}

/** A database with the published note "Seed", which is edited in the draft, and a second one that is not published. */
async function withDrafts(): Promise<string> {
  const url = await moduleDatabase();
  const first = await create({ url, migrations: [CREATE], typeorm: { migrationsRun: true } });
  await first.draft(`UPDATE note SET text = 'Edited'; INSERT INTO note (text) VALUES ('New')`);
  await first.close();
  return url;
}

async function expectStaged(app: Awaited<ReturnType<typeof create>>): Promise<void> {
  const before = await app.live();
  const [{ id }] = await app.draft(`INSERT INTO note (text) VALUES ('Draft') RETURNING id`);
  expect(await app.live()).toEqual(before);
  await app.stages.run('draft', () => app.publishing.publish(ref('Note', id)));
  expect(await app.live()).toContainEqual(expect.objectContaining({ id, text: 'Draft' }));
  expect(await app.nest.get(DoctorService).check()).toEqual([]);
}

async function migrateElsewhere(url: string, migrations: unknown[]): Promise<void> {
  const other = new DataSource({ type: 'postgres', url, migrations, migrationsRun: true } as never);
  await (await other.initialize()).destroy();
}

const migratesOnInit = () => {
  @Injectable()
  class Migrator {
    constructor(private readonly dataSource: DataSource) {}
    onModuleInit = () => this.dataSource.runMigrations();
  }
  return Migrator;
};

const migratesInFactory = {
  provide: 'migrated',
  inject: [DataSource],
  useFactory: (dataSource: DataSource) => dataSource.runMigrations(),
};

describe('an empty database', () => {
  it.each(['runMigrations', 'synchronize'])('is installed by %s after listen', async (method) => {
    const migrations = method === 'runMigrations' ? [CREATE] : [];
    const app = await create({ url: await emptyDatabase(), migrations });
    await app.nest.listen(0, '127.0.0.1');
    await app.dataSource[method]();

    expect(await app.live()).toHaveLength(migrations.length);
    await expectStaged(app);
  });

  it.each([
    ['before init', []],
    ['in onModuleInit', [migratesOnInit()]],
    ["in a provider's factory", [migratesInFactory]],
  ])('is installed by migrations %s, and what they seed is live', async (_, providers) => {
    const options = { defaultStage: 'live' } as const;
    const app = await create({ url: await moduleDatabase(), migrations: [CREATE], providers, options });
    if (providers.length === 0) await app.dataSource.runMigrations();
    await app.nest.init();

    expect(await app.live()).toEqual([{ id: 1, text: 'Seed' }]);
    await expectStaged(app);
  });

  it('lets subscribers, schedules and the history page start before the migrations', async () => {
    const app = await create({
      url: await emptyDatabase(),
      migrations: [CREATE],
      options: { scheduling: true },
      imports: [SnapshotsAdminModule.forRoot({ authorize: () => true, types: ['Note'] })],
    });
    const heard: unknown[] = [];
    await app.nest.get(ChangeFeed).subscribe('search', (item) => heard.push(item));
    await app.nest.init();
    await app.dataSource.runMigrations();
    await expectStaged(app);
    await app.draft(`UPDATE note SET text = 'Edited' WHERE id = 1`);

    await expect.poll(() => heard.length, { timeout: 5000 }).toBeGreaterThan(0);
    const pending = await request(app.nest.getHttpServer()).get('/history/api/pending').expect(200);
    expect(pending.body.items).toHaveLength(1);
  });

  it('is installed once another instance has migrated it', async () => {
    const url = await moduleDatabase();
    const app = await create({ url, migrations: [CREATE] });
    await app.nest.init();
    await migrateElsewhere(url, [CREATE]);

    await expect.poll(() => app.live(), { timeout: 10_000 }).toHaveLength(1);
    await expectStaged(app);
  });

  it("is not installed between two of another instance's migrations, so what they seed is live", async () => {
    const url = await emptyDatabase();
    const [table, seed] = [
      migration(1, CREATE_NOTE),
      migration(2, `INSERT INTO note (text) VALUES ('Seed')`),
    ];
    const early = await create({ url, migrations: [table, seed] });
    await migrateElsewhere(url, [table]);
    const late = await create({ url, migrations: [table, seed] });
    await Promise.all([early.nest.init(), late.nest.init()]);
    await late.dataSource.runMigrations();

    await expect.poll(() => early.live(), { timeout: 10_000 }).toEqual([{ id: 1, text: 'Seed' }]);
  });
});

describe('while a table is missing', () => {
  const entities = [entity('Note', 'text'), entity('Tag', 'text')];

  it('the tables that have a history go on', async () => {
    const app = await create({ url: await withDrafts(), entities, migrations: [CREATE, ADD_TAG] });
    await app.nest.init();

    expect(await app.live()).toEqual([{ id: 1, text: 'Seed' }]);
    await app.publishing.publish(ref('Note', 2));
    await app.dataSource.runMigrations();
    expect(await app.live()).toHaveLength(2);
    expect(await app.live('Tag')).toEqual([]);
  });

  it('a table that has none is not read as live, and its rows are recorded later', async () => {
    const url = await moduleDatabase();
    await execute(url, `${CREATE_NOTE}; CREATE VIEW notes AS TABLE note`);
    const options = { baseline: 'draft', strict: false } as const;
    const app = await create({ url, entities, migrations: [ADD_TAG], options });
    await app.draft(`INSERT INTO note (text) VALUES ('Draft')`);

    for (const read of [
      () => app.dataSource.manager.find('Note'),
      () => app.dataSource.query('SELECT * FROM note'),
      () => app.dataSource.query('SELECT * FROM notes'),
      () => app.dataSource.query('DELETE FROM note'),
      () => app.stages.tableName('Note'),
      () => app.publishing.status(ref('Note', 1)),
    ])
      await expectRefusal(() => app.stages.run('live', read), 'SCHEMA_DRIFT', 'Run your migrations');

    await app.dataSource.runMigrations();
    expect(await app.live()).toEqual([]);
    expect((await app.nest.get(HistoryService).revisions(ref('Note', 1))).items).toHaveLength(1);
  });

  it('a table of the same name in another schema can be read', async () => {
    const url = await moduleDatabase();
    await execute(url, `CREATE SCHEMA mine; ${CREATE_NOTE}`);
    const app = await create({ url, typeorm: { schema: 'mine' } });

    expect(await app.stages.run('live', () => app.dataSource.query('TABLE public.note'))).toEqual([]);
  });

  it('an application that has no migration left does not start', async () => {
    const app = await create({ url: await withDrafts(), entities, migrations: [CREATE] });
    await expectRefusal(() => app.nest.init(), 'SCHEMA_DRIFT', 'Run your migrations');
  });
});

describe('a change of the schema in the running application', () => {
  const entities = [entity('Note', 'text', 'mood')];

  it('reaches live with no restart, and so does its undoing', async () => {
    const app = await create({ url: await withDrafts(), entities, migrations: [CREATE, ADD_MOOD] });
    expect((await app.publishing.status(ref('Note', 1))).state).toBe('modified');
    await app.nest.init();
    const all = () => app.stages.run('live', () => app.dataSource.query('SELECT * FROM note'));
    expect(await all()).toEqual([{ id: 1, text: 'Seed' }]);

    await app.dataSource.runMigrations();
    expect(await app.live()).toEqual([{ id: 1, text: 'Seed', mood: 'calm' }]);
    await app.dataSource.undoLastMigration();
    expect(await all()).toEqual([{ id: 1, text: 'Seed' }]);
    await app.dataSource.undoLastMigration();
    await expectRefusal(app.live, 'SCHEMA_DRIFT', 'Run your migrations');
    await app.dataSource.runMigrations();
    await expectStaged(app);
  });

  it.each([
    ['synchronize', (dataSource: DataSource) => dataSource.synchronize()],
    [
      'a MigrationExecutor',
      (dataSource: DataSource) => new MigrationExecutor(dataSource).executePendingMigrations(),
    ],
  ])('reaches live through %s', async (_, change) => {
    const app = await create({ url: await withDrafts(), entities, migrations: [CREATE, ADD_MOOD] });
    await app.nest.init();
    await app.stages.run('live', () => change(app.dataSource));

    expect(await app.live()).toMatchObject([{ id: 1, text: 'Seed' }]);
  });

  it('reaches live from another data source, if that is before init', async () => {
    const url = await withDrafts();
    const app = await create({ url, entities });
    await execute(url, 'ALTER TABLE note ADD mood text');
    await app.nest.init();

    expect(await app.live()).toEqual([{ id: 1, text: 'Seed', mood: null }]);
  });

  it('reaches live as far as it has been committed, if a later migration fails', async () => {
    const migrations = [CREATE, ADD_MOOD, migration(3, 'SELECT 1 / 0')];
    const app = await create({ url: await withDrafts(), entities, migrations });

    await expect(app.dataSource.runMigrations({ transaction: 'each' })).rejects.toThrow('division by zero');
    expect(await app.live()).toEqual([{ id: 1, text: 'Seed', mood: 'calm' }]);
  });

  it('never stores an excluded column that the migration has yet to rename', async () => {
    const url = await moduleDatabase();
    await execute(
      url,
      `${CREATE_NOTE}; ALTER TABLE note ADD secret text; INSERT INTO note VALUES (9, 'a', 'hush')`,
    );
    const Note = entity('Note', 'text', 'token');
    const migrations = [migration(1, 'ALTER TABLE note RENAME secret TO token')];
    const options = { content: [{ entity: Note, exclude: ['token'] }] };
    const app = await create({ url, entities: [Note], migrations, options });
    await app.dataSource.runMigrations();

    expect(await app.draft('SELECT data::text FROM snapshots.revision')).toEqual([
      { data: expect.not.stringContaining('hush') },
    ]);
    expect(await app.live()).toEqual([{ id: 9, text: 'a', token: null }]);
  });

  it('may be what an install needs, and no point is read until then', async () => {
    const url = await withDrafts();
    await execute(url, 'CREATE TABLE child () INHERITS (note)');
    const app = await create({ url, migrations: [CREATE, migration(2, 'DROP TABLE child')] });
    await app.nest.init();

    await expectRefusal(app.live, 'SCHEMA_DRIFT', 'Run your migrations');
    await app.dataSource.runMigrations();
    expect(await app.live()).toEqual([{ id: 1, text: 'Seed' }]);
  });

  it('comes before a schedule that is due while the install waits for it', async () => {
    const url = await withDrafts();
    const options = { scheduling: { pollSeconds: 0.5 } };
    const first = await create({ url, options });
    await first.nest.get(ScheduleService).publish(ref('Note', 2), { at: new Date() });
    await first.close();
    await execute(url, 'CREATE TABLE child () INHERITS (note)');
    const warnings = logged('warn');
    const app = await create({ url, options, migrations: [CREATE, migration(2, 'DROP TABLE child')] });
    await app.nest.init();

    await expect.poll(() => warnings.join(), { timeout: 10_000 }).toContain('not ready');
    await app.dataSource.runMigrations();
    await expect.poll(() => app.live(), { timeout: 15_000 }).toHaveLength(2);
  });

  it("is checked, and not installed, with install: 'verify'", async () => {
    const options = { install: 'verify' } as const;
    const url = await withDrafts();
    const app = await create({ url, entities, migrations: [CREATE, ADD_MOOD], options });

    await expectRefusal(() => app.dataSource.runMigrations(), 'SCHEMA_DRIFT', 'nestjs-snapshots install');
    await expectRefusal(app.live, 'SCHEMA_DRIFT', 'nestjs-snapshots install');

    await create({ url, entities });
    await expect.poll(() => app.live(), { timeout: 20_000 }).toHaveLength(1);
  });
});

describe("a migration works on the draft, under defaultStage: 'live'", () => {
  const options = { defaultStage: 'live' } as const;
  const archived = (url: string) => execute(url, 'SELECT text FROM archive ORDER BY id');
  const DRAFTS = [{ text: 'Edited' }, { text: 'New' }];

  it.each([
    ['through runMigrations', (dataSource: DataSource) => dataSource.runMigrations({ transaction: 'none' })],
    [
      'through a MigrationExecutor',
      (dataSource: DataSource) => new MigrationExecutor(dataSource).executePendingMigrations(),
    ],
  ])('%s', async (_, migrate) => {
    const url = await withDrafts();
    const app = await create({ url, migrations: [CREATE, ARCHIVE], options });
    expect(await app.dataSource.showMigrations()).toBe(true);
    await migrate(app.dataSource);

    expect(await archived(url)).toEqual(DRAFTS);
    expect(await app.dataSource.manager.find('Note')).toEqual([{ id: 1, text: 'Seed' }]);
  });

  it.each([
    ['with migrationsRun', { typeorm: { migrationsRun: true } }],
    ["in a provider's factory", { providers: [migratesInFactory] }],
  ])('%s', async (_, program) => {
    const url = await withDrafts();
    await create({ url, migrations: [CREATE, ARCHIVE], options, ...program });

    expect(await archived(url)).toEqual(DRAFTS);
  });

  it('after the data source has been initialized again', async () => {
    const url = await withDrafts();
    const app = await create({ url, migrations: [CREATE, ARCHIVE], options });
    const liveName = app.stages.tableName('Note');
    await app.dataSource.destroy();
    await app.dataSource.initialize();
    await new MigrationExecutor(app.dataSource).executePendingMigrations();

    expect(await archived(url)).toEqual(DRAFTS);
    expect(app.stages.tableName('Note')).toBe(liveName);
    await app.stages.run('draft', async () => {
      const note = await app.dataSource.manager.findOneByOrFail('Note', { id: 2 });
      await app.publishing.publish(note);
    });
    expect(await app.live()).toHaveLength(2);
  });

  it.each(['the options arrive', 'the application starts'])(
    "and the module waits for a MigrationExecutor's whole transaction, if %s in the middle of it",
    async (moment) => {
      const url = await withDrafts();
      let begin: () => void;
      const hasBegun = new Promise<void>((resolve) => (begin = resolve));
      const slow = migration(2, async (runner) => {
        await runner.query('ALTER TABLE note ADD mood text');
        begin();
        await runner.query('SELECT pg_sleep(0.1)');
      });
      const program = { url, options, migrations: [CREATE, slow, migration(3, ARCHIVE_SQL)] };
      const migrate = (dataSource: DataSource) =>
        new MigrationExecutor(dataSource).executePendingMigrations();

      if (moment === 'the options arrive') {
        const root = (given) =>
          SnapshotsModule.forRootAsync({ useFactory: () => hasBegun.then(() => given) }) as never;
        await create({ ...program, root, providers: [{ ...migratesInFactory, useFactory: migrate }] });
      } else {
        const app = await create(program);
        await Promise.all([migrate(app.dataSource), hasBegun.then(() => app.nest.init())]);
      }
      expect(await archived(url)).toEqual(DRAFTS);
    },
  );

  it('if the options arrive in the middle of it', async () => {
    const url = await withDrafts();
    let giveOptions: () => void;
    const hasBegun = new Promise<void>((resolve) => (giveOptions = resolve));
    const slow = migration(2, async (runner) => {
      await runner.query('SELECT FROM note');
      giveOptions();
      await runner.query('SELECT pg_sleep(0.1)');
      await runner.query(ARCHIVE_SQL);
    });
    const root = (given) =>
      SnapshotsModule.forRootAsync({ useFactory: () => hasBegun.then(() => given) }) as never;
    const app = await create({
      url,
      migrations: [CREATE, slow],
      options,
      providers: [migratesInFactory],
      root,
    });
    await app.nest.init();

    expect(await archived(url)).toEqual(DRAFTS);
  });
});
