import { DataSource, type EntityManager } from 'typeorm';
import {
  addTransactionalDataSource,
  deleteDataSourceByName,
  initializeTransactionalContext,
  runInTransaction,
  StorageDriver,
} from 'typeorm-transactional';
import { describe, onTestFinished, vi } from 'vitest';
import { boot, moduleDatabase, type Setup } from '../support/application.js';
import { Image } from '../support/site.js';
import { itWorksInTransactions } from './support/transactions.js';

const ORDERS: Record<string, (setup: Setup) => ReturnType<typeof boot>> = {
  async before(setup) {
    const url = await moduleDatabase();
    const spy = vi.spyOn(DataSource.prototype, 'initialize').mockImplementation(function () {
      spy.mockRestore();
      return addTransactionalDataSource(this).initialize();
    });
    return boot({ ...setup, url });
  },
  async after(setup) {
    const app = await boot(setup);
    addTransactionalDataSource(app.dataSource);
    return app;
  },
};

// The library always patches the newest TypeORM.
describe.skipIf(process.env.TYPEORM_LINE === '0.3').each([
  ['before', StorageDriver.ASYNC_LOCAL_STORAGE],
  ['after', StorageDriver.CLS_HOOKED],
])('typeorm-transactional, set up %s the module, with %s', (order, storageDriver) => {
  itWorksInTransactions(async (setup = {}) => {
    initializeTransactionalContext({ storageDriver });
    onTestFinished(() => void deleteDataSourceByName('default'));
    const app = await ORDERS[order](setup);
    const images = app.dataSource.getRepository(Image);
    return { app, transact: (work) => runInTransaction(work), current: (): EntityManager => images.manager };
  });
});
