import { setImmediate as nextTurn } from 'node:timers/promises';
import { Global, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { SnapshotsModule, type SnapshotsOptions, StageService } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { publishedPage, shareApplication } from '../support/scenes.js';
import { Page, SITE } from '../support/site.js';

const site = shareApplication();
const titleIn = async (source: DataSource) => (await source.manager.findOneBy(Page, { id: 1 })).title;

beforeAll(async () => {
  const { page } = await publishedPage(site);
  await site.manager.update(Page, page.id, { title: 'DRAFT' });
});

async function start(...imports) {
  const module = await Test.createTestingModule({ imports }).compile();
  return module.init();
}

const typeorm = () => TypeOrmModule.forRoot({ type: 'postgres', url: site.url, entities: SITE });

/** A data source that outlives its applications. */
async function lend() {
  const source = await new DataSource({ type: 'postgres', url: site.url, entities: SITE }).initialize();
  onTestFinished(() => source.destroy());
  const providers = [{ provide: DataSource, useValue: source }];
  return { source, lender: { module: class Lender {}, global: true, providers, exports: [DataSource] } };
}

describe('while the application shuts down', () => {
  it.each<[string, SnapshotsOptions]>([
    ['run', {}],
    ['defaultStage', { defaultStage: 'live' }],
  ])('a job that has live from %s reads live, or fails', async (_, options) => {
    const titles: string[] = [];
    const slowModule = () => {
      @Global()
      @Module({})
      class Slow {
        async onApplicationShutdown() {
          titles.push(await read().catch(() => 'error'));
        }
      }
      return Slow;
    };
    const app = await start(
      slowModule(),
      typeorm(),
      slowModule(),
      SnapshotsModule.forRoot(options),
      slowModule(),
    );
    const [source, stages] = [app.get(DataSource), app.get(StageService)];
    const read = () => (options.defaultStage ? titleIn(source) : stages.run('live', () => titleIn(source)));

    await app.close();
    expect(titles.sort()).toEqual(['error', 'page', 'page']);
  });

  it('a data source that stays open keeps its stage, until another application takes it', async () => {
    const { source, lender } = await lend();
    await (await start(lender, SnapshotsModule.forRoot({ defaultStage: 'live' }))).close();
    expect(await titleIn(source)).toBe('page');

    const next = await start(lender, SnapshotsModule.forRoot());
    expect(await titleIn(source)).toBe('DRAFT');
    expect(await next.get(StageService).run('live', () => titleIn(source))).toBe('page');
    await next.close();
  });

  it('a data source that is connected again has no stage', async () => {
    const { source, lender } = await lend();
    await (await start(lender, SnapshotsModule.forRoot({ defaultStage: 'live' }))).close();
    await source.destroy();
    expect(await titleIn(await source.initialize())).toBe('DRAFT');
  });
});

describe('before the module has its options', () => {
  const startAfter = (query: string, options: SnapshotsOptions) =>
    start(
      typeorm(),
      SnapshotsModule.forRootAsync({
        inject: [DataSource],
        useFactory: async (source: DataSource) => (await nextTurn(), await source.query(query), options),
      }),
    ).then((app) => app.close());

  it("a read of content stops the boot under defaultStage: 'live'", () =>
    expectRefusal(
      () => startAfter('SELECT title FROM page', { defaultStage: 'live' }),
      'INVALID_OPTIONS',
      /reads the versioned table page before.*onModuleInit/,
    ));

  it('any other read does not', async () => {
    await expect(startAfter('SELECT 1 FROM pg_class', { defaultStage: 'live' })).resolves.toBeUndefined();
    await expect(startAfter('SELECT title FROM page', {})).resolves.toBeUndefined();
  });
});

it('a TypeORM that passes a hook by stops the boot', async () => {
  const { source, lender } = await lend();
  const createQueryRunner = source.driver.createQueryRunner.bind(source.driver);
  source.createQueryRunner = (mode = 'master') => {
    const runner = createQueryRunner(mode);
    return Object.assign(runner, { manager: source.createEntityManager(runner) });
  };
  await expectRefusal(
    () => start(lender, SnapshotsModule.forRoot()),
    'INVALID_OPTIONS',
    /TypeORM does not call its driver's createQueryRunner/,
  );
});
