import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Editors } from './support/editors.js';
import { expectInvariants } from './support/invariants.js';
import { scratchFolder, startCluster } from './support/servers.js';
import { eventually, holdLock } from './support/sessions.js';
import { bootSite, createSite, editFirstPage, page, stampsAt } from './support/stamped-site.js';

async function bootOnOwnCluster() {
  const dataDir = join(scratchFolder(), 'data');
  const server = await startCluster({ dataDir });
  const app = await bootSite(await createSite(server.url));
  return {
    app,
    crash: server.crash,
    restart: () => startCluster({ dataDir, port: Number(new URL(server.url).port) }),
  };
}

it('loses all of a publish that PostgreSQL stops in, and the same application carries on', async () => {
  const { app, crash, restart } = await bootOnOwnCluster();
  const notified = [];
  app.events.on('content.published', (event) => notified.push(event));
  const second = await editFirstPage(app, 'second');
  const lock = await holdLock(app.url, 'LOCK snapshots.snapshot IN SHARE MODE');

  await Promise.all([
    expect(app.publishing.publish(page(1))).rejects.toThrow(),
    lock.waitedFor().then(crash),
  ]);
  await restart();

  expect(notified).toEqual([]);
  expect([await stampsAt(app, 'live'), await stampsAt(app, second)]).toEqual([['first'], ['second']]);
  await editFirstPage(app, 'third');
  await app.publishing.publish(page(1));
  expect([await stampsAt(app, 'live'), await stampsAt(app, second)]).toEqual([['third'], ['second']]);
  await expectInvariants(app);
});

it('keeps every confirmed edit when PostgreSQL stops under working editors', async () => {
  const { app, crash, restart } = await bootOnOwnCluster();
  const editors = new Editors([app]);

  await Promise.all([
    editors.work({ editors: 8, rounds: 100 }),
    eventually(async () => expect(editors.saved.length).toBeGreaterThan(10)).then(crash),
  ]);
  expect(editors.failures.map(({ code }) => code)).toContain('ECONNREFUSED');
  await restart();
  editors.failures.length = 0;
  await editors.work({ editors: 1, rounds: 7 });

  expect(editors.failures).toEqual([]);
  await editors.expectSavedEdits();
  await expectInvariants(app);
});
