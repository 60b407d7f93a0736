import { ChangeFeed, DoctorService } from 'nestjs-snapshots';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';
import request from 'supertest';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { allReads, withEveryPoint } from '../support/reads.js';

const READ_ONLY = { synchronize: false, extra: { options: '-c default_transaction_read_only=on' } };

it.each(['auto', 'verify'] as const)(
  'with default_transaction_read_only and install: %s, it boots and every read works',
  async (install) => {
    const editors = await boot();
    const scene = await withEveryPoint(editors);
    const imports = [SnapshotsAdminModule.forRoot({ authorize: () => true })];
    const reader = await boot({ url: editors.url, typeorm: READ_ONLY, options: { install }, imports });

    expect(await allReads(reader, scene)).toEqual(await allReads(editors, scene));
    expect(await reader.nest.get(ChangeFeed).read()).toEqual(await editors.nest.get(ChangeFeed).read());
    expect(await reader.nest.get(DoctorService).check()).toEqual([]);
    for (const path of ['pending', 'log', `batches/${scene.batch.id}`])
      await request(reader.nest.getHttpServer()).get(`/history/api/${path}`).expect(200);
  },
);

it.each(['READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const)(
  'every read works in a read-only transaction under %s',
  async (isolation) => {
    const app = await boot();
    const scene = await withEveryPoint(app);
    const expected = await allReads(app, scene);

    await app.dataSource.transaction(isolation, async (manager) => {
      await manager.query('SET TRANSACTION READ ONLY');
      expect(await allReads(app, scene, manager)).toEqual(expected);
    });
  },
);

it('a boot that needs an install, and may not write, says where to run it', async () => {
  const editors = await boot();
  await editors.sql('ALTER TABLE page ADD note text');
  await expectRefusal(() => boot({ url: editors.url, typeorm: READ_ONLY }), 'SCHEMA_DRIFT', 'on the primary');
});
