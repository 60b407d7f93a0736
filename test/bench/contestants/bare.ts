import assert from 'node:assert/strict';
import { DataSource } from 'typeorm';
import type { Connection } from '../harness/protocol.js';
import { entities, Image } from '../site/entities.js';
import { copyTables } from '../workloads/copy-tables.js';
import { addPlainTrigger, isLogged, plainInsert } from '../workloads/floors.js';
import { draftRead, findPageInList } from '../workloads/reads.js';
import { scanImages } from '../workloads/scans.js';
import { bareList } from '../workloads/site-work.js';
import { bulkUpdate, concurrentSaves, type EditCheck, save } from '../workloads/writes.js';
import type { Application } from './application.js';

export async function boot({ url }: Connection): Promise<Application> {
  const dataSource = await new DataSource({ type: 'postgres', url, entities }).initialize();

  const isStored: EditCheck = async (id, captions) => {
    const image = await dataSource.manager.findOneByOrFail(Image, { id });
    assert.equal(image.caption, captions.at(-1));
  };

  return {
    workloads: {
      save: () => save(dataSource, isStored),
      concurrentSaves: (writers) => concurrentSaves(dataSource, isStored, writers),
      bulkUpdate: (rows) => bulkUpdate(dataSource, isStored, rows),
      plainTriggerSave: () => addPlainTrigger(dataSource).then(() => save(dataSource, isLogged(dataSource))),
      saveAndPlainInsert: async () => save(dataSource, isLogged(dataSource), await plainInsert(dataSource)),
      plainTriggerBulkUpdate: (rows) =>
        addPlainTrigger(dataSource).then(() => bulkUpdate(dataSource, isLogged(dataSource), rows)),
      draftRead: () => draftRead(dataSource),
      draftListRead: () => draftRead(dataSource, findPageInList),
      bareList: () => bareList(dataSource),
      draftScan: () => scanImages(dataSource),
      copyTables: () => copyTables(dataSource),
    },
  };
}
