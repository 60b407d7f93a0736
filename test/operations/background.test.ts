import { join } from 'node:path';
import { expect, it } from 'vitest';
import { doctor, schedules } from '../support/maintenance.js';
import { logged } from '../support/observations.js';
import { scratchFolder, startCluster, startReplica } from './support/servers.js';
import { eventually, holdLock, query } from './support/sessions.js';
import { bootSite, createSite, editFirstPage, page, stampsAt } from './support/stamped-site.js';

it('runs a schedule that PostgreSQL has stopped in, once the server is back', async () => {
  logged('error');
  logged('warn');
  const dataDir = join(scratchFolder(), 'data');
  const server = await startCluster({ dataDir });
  const options = { scheduling: { pollSeconds: 0.5 } };
  const app = await bootSite(await createSite(server.url), { options, typeorm: { poolSize: 2 } });
  await editFirstPage(app, 'second');
  const lock = await holdLock(app.url, 'LOCK snapshots.snapshot IN SHARE MODE');
  await schedules(app).publish(page(1), { at: new Date() });

  await lock.waitedFor().then(server.crash);
  await startCluster({ dataDir, port: Number(new URL(server.url).port) });

  await eventually(async () => expect(await stampsAt(app, 'live')).toEqual(['second']));
  expect((await schedules(app).list()).items).toMatchObject([{ state: 'done', error: null }]);
});

it('checks the health of an application that has only a replica', async () => {
  const primary = await startCluster();
  const url = await createSite(primary.url);
  await (await bootSite(url)).close();
  const replica = await startReplica(primary.url);
  const app = await bootSite(replica.url, { options: { install: 'verify' } });
  expect(await doctor(app).health()).toEqual({ isHealthy: true, problems: [] });

  await query(
    url,
    `INSERT INTO snapshots.subscriber (name, position) VALUES ('search', '{"seq": "0"}');
     UPDATE snapshots.feed_commit SET committed_at = now() - interval '5 minutes';
     ALTER TABLE page DISABLE TRIGGER USER`,
  );
  await eventually(async () =>
    expect((await doctor(app).health()).problems.map(({ kind }) => kind)).toEqual(['triggers', 'feed']),
  );
});
