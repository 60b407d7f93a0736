import { createRequire } from 'node:module';
import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Controller, Post } from '@nestjs/common';
import { ClsModule, ClsServiceManager } from 'nestjs-cls';
import request from 'supertest';
import type { DataSource, EntityManager } from 'typeorm';
import { expect, it, onTestFinished } from 'vitest';
import { boot, type Setup } from '../support/application.js';
import { draftPage, heard } from '../support/scenes.js';
import { Image, Page } from '../support/site.js';
import { itWorksInTransactions, type Library, type Transacting } from './support/transactions.js';

const cls = ClsServiceManager.getClsService();
let host: TransactionHost<TransactionalAdapterTypeOrm> | undefined;
const current = () => host?.tx as EntityManager;
const transact: Transacting['transact'] = (work) => host.withTransaction(work);

/** nestjs-cls always loads the newest Nest, so its module starts in a context of its own. */
async function startLibrary(dataSource: DataSource): Promise<Library> {
  class Connection {}
  const providers = [{ provide: 'source', useValue: dataSource }];
  const plugin = new ClsPluginTransactional({
    imports: [{ module: Connection, providers, exports: providers }],
    adapter: new TransactionalAdapterTypeOrm({ dataSourceToken: 'source' }),
  });
  const { NestFactory } = createRequire(import.meta.url)('@nestjs/core');
  const context = await NestFactory.createApplicationContext(ClsModule.forRoot({ plugins: [plugin] }), {
    logger: false,
  });
  host = context.get(TransactionHost);
  onTestFinished(async () => {
    host = undefined;
    await context.close();
  });
  return { transact, current };
}

async function start({ options, ...setup }: Setup = {}): Promise<Transacting> {
  host = undefined;
  const app = await boot({ ...setup, options: { ...options, currentManager: current } });
  return { app, ...(await startLibrary(app.dataSource)) };
}

itWorksInTransactions(start, startLibrary);

it('gives a listener the tenant of the call', async () => {
  const { app } = await start();
  const { page } = await draftPage(app);
  const tenants = [];
  heard(app, 'content.published', () => tenants.push(cls.get('tenant')));
  await cls.runWith({ tenant: 'north' } as never, () => transact(() => app.publishing.publish(page)));
  await expect.poll(() => tenants).toEqual(['north']);
});

it('lets the listener of an automatic snapshot save a row', async () => {
  @Controller()
  class Pages {
    @Post()
    async create() {
      await transact(() => transact(() => current().save(Page, { title: 'new' })));
    }
  }
  const { app } = await start({ controllers: [Pages], options: { autoSnapshots: true } });
  heard(app, 'snapshot.created', () => current().save(Image, { caption: 'heard' }));
  await request(app.nest.getHttpServer()).post('/').expect(201);
  await expect.poll(() => app.manager.countBy(Image, { caption: 'heard' })).toBe(1);
});
