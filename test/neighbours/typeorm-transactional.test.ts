import { DataSource } from 'typeorm';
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
import { itWorksInTransactions, type Library } from './support/transactions.js';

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

function libraryOn(dataSource: DataSource): Library {
  const images = dataSource.getRepository(Image);
  return { transact: (work) => runInTransaction(work), current: () => images.manager };
}

// The library always patches the newest TypeORM.
describe.skipIf(process.env.TYPEORM_LINE === '0.3').each([
  ['before', StorageDriver.ASYNC_LOCAL_STORAGE],
  ['after', StorageDriver.CLS_HOOKED],
])('typeorm-transactional, set up %s the module, with %s', (order, storageDriver) => {
  function initialize(): void {
    initializeTransactionalContext({ storageDriver });
    deleteDataSourceByName('default');
    onTestFinished(() => void deleteDataSourceByName('default'));
  }

  itWorksInTransactions(
    async (setup = {}) => {
      initialize();
      const app = await ORDERS[order](setup);
      return { app, ...libraryOn(app.dataSource) };
    },
    async (dataSource) => {
      initialize();
      return libraryOn(addTransactionalDataSource(dataSource));
    },
  );
});
