import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ref } from 'nestjs-snapshots';
import { expect, it, onTestFinished } from 'vitest';
import { feedOf, readAll } from '../feed/support/feed.js';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { Block, Image, loadPage, Page, seedPage } from '../support/site.js';
import { startInstance } from './support/instance.js';
import { MIRROR_TABLES } from './support/mirror.js';
import { scratchFolder, startCluster, startPgBouncer, startReplica } from './support/servers.js';
import { query } from './support/sessions.js';

const PAGES = 6;
const PATIENT = { timeout: 60_000, interval: 100 };

it('builds a mirror that ends equal to live, through PgBouncer, while subscribers and the database are killed', async () => {
  const dataDir = join(scratchFolder(), 'data');
  const server = await startCluster({ dataDir });
  const app = await boot({ url: server.url });
  await app.sql(MIRROR_TABLES);
  const site = [];
  for (let index = 0; index < PAGES; index++) site.push(await seedPage(app, `Page ${index}`));
  await app.sql(
    `INSERT INTO gallery_images_image SELECT id, ${site[0].image.id} FROM gallery ON CONFLICT DO NOTHING`,
  );

  const pooler = await startPgBouncer(server.url);
  const subscribe = async () => {
    const instance = startInstance(pooler.url, { mirrors: true });
    onTestFinished(() => instance.kill());
    await instance.ready;
    return instance;
  };
  const subscribers = [await subscribe(), await subscribe()];

  let isWriting = true;
  const write = async (writer: number) => {
    for (let round = 0; isWriting; round++) {
      const { page, block, image } = site[(writer + round) % PAGES];
      const text = `${writer} ${round}`;
      const steps = [
        () => app.manager.update(Image, image.id, { caption: text }).then(() => app.publishing.publish(page)),
        () => app.stages.writeLive(() => app.manager.update(Page, page.id, { title: text })),
        () => app.manager.update(Block, block.id, { pageId: site[round % PAGES].page.id, text }),
        () => app.publishing.publish(ref(Page, site[round % PAGES].page.id)),
        () => app.publishing.unpublish(page),
      ];
      // A step fails while the database is down. The feed must be right for whatever was committed.
      await steps[(writer * 2 + round) % steps.length]().catch(() => undefined);
      await sleep(100);
    }
  };
  const writers = Promise.all([0, 1, 2].map(write));
  onTestFinished(async () => void ((isWriting = false), await writers));
  const deliveries = () => query(server.url, 'SELECT cursor FROM delivery ORDER BY id');
  const untilMoreAreDelivered = async () => {
    const { length } = await deliveries();
    await expect.poll(async () => (await deliveries()).length, PATIENT).toBeGreaterThan(length + 10);
  };

  await untilMoreAreDelivered();
  // While the lock lasts, whoever delivers next is stuck in its handler, with the lease.
  await app.manager.transaction(async (manager) => {
    await manager.query('LOCK mirror');
    const waiting = `SELECT application_name FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%mirror%'`;
    await expect.poll(() => query(server.url, waiting), PATIENT).toHaveLength(1);
    const [{ application_name: name }] = await query(server.url, waiting);
    await subscribers.find((instance) => instance.name === name).kill();
  });
  await subscribe();
  await untilMoreAreDelivered();
  await server.crash();
  await startCluster({ dataDir, port: Number(new URL(server.url).port) });
  await untilMoreAreDelivered();
  isWriting = false;
  await writers;

  const lag = async () =>
    (await doctor(app).advise()).find(({ topic }) => topic === 'subscriber').lag.changes;
  await expect.poll(lag, PATIENT).toBe(0);
  const live = await app.stages.run('live', () =>
    Promise.all(site.map(({ page }) => loadPage(app, page.id))),
  );
  const mirror = await app.sql('SELECT page FROM mirror ORDER BY id');
  expect(mirror.map(({ page }) => page)).toEqual(JSON.parse(JSON.stringify(live.filter(Boolean))));

  // Every item came, in order. Only one that was under way came again.
  const cursors = (await deliveries()).map(({ cursor }) => cursor);
  const withoutRepeats = cursors.filter((cursor, index) => cursor !== cursors[index - 1]);
  expect(withoutRepeats).toEqual((await readAll(app)).map(({ cursor }) => cursor));
  expect(cursors.length).toBeGreaterThan(withoutRepeats.length);
});

it('lets a handler read the primary, since a replica may not have the change yet', async () => {
  const primary = await startCluster();
  await (await boot({ url: primary.url })).close();
  const replica = await startReplica(primary.url);
  const app = await boot({
    url: primary.url,
    typeorm: {
      url: undefined,
      replication: { master: { url: primary.url }, slaves: [{ url: replica.url }] },
    },
  });
  await query(replica.url, 'SELECT pg_wal_replay_pause()');
  await expect
    .poll(() => query(replica.url, 'SELECT pg_get_wal_replay_pause_state() AS state'))
    .toEqual([{ state: 'paused' }]);
  await app.stages.writeLive(() => app.manager.insert(Page, { title: 'new' }));

  const counts = [await app.stages.run('live', () => app.manager.count(Page))];
  await feedOf(app).subscribe('counter', async () => counts.push(await app.manager.count(Page)));
  await expect.poll(() => counts, PATIENT).toEqual([0, 1]);
});
