import { join } from 'node:path';
import { expect, it } from 'vitest';
import { sharedDatabase } from '../support/application.js';
import { expectInvariants } from './support/invariants.js';
import { runTool, scratchFolder, startCluster } from './support/servers.js';
import { bootSite, createSite, editFirstPage, page, stampsAt } from './support/stamped-site.js';

const ways = {
  'pg_restore into a new cluster': async (source: string, file: string) => {
    const { url } = await startCluster();
    await runTool('pg_dump', '--format=custom', '--file', file, source);
    await runTool('pg_restore', '--exit-on-error', '--jobs=2', '--dbname', url, file);
    return url;
  },
  "psql into the test run's own server, by default a later major": async (source: string, file: string) => {
    const url = await sharedDatabase();
    await runTool('pg_dump', '--no-owner', '--file', file, source);
    await runTool('psql', '--no-psqlrc', '--set=ON_ERROR_STOP=1', '--file', file, url);
    return url;
  },
};

it.each(Object.keys(ways))('carries history on after pg_dump and %s', async (way) => {
  const source = await startCluster({ flags: ['-c', 'fsync=off'] });
  const old = await bootSite(await createSite(source.url));
  const second = await editFirstPage(old, 'second');
  await old.publishing.publish(page(1));
  await old.releases.create({ number: '1.0.0' });
  await old.releases.create({ number: '1.0.1', copy: true });
  const moment = { at: new Date() };
  await stampsAt(old, moment);
  await editFirstPage(old, 'third');
  const revisions = (await old.history.revisions(page(1))).items;
  const status = await old.publishing.status(page(1));

  const app = await bootSite(await ways[way](source.url, join(scratchFolder(), 'dump')));
  expect((await app.history.revisions(page(1))).items).toEqual(revisions);
  expect(await app.publishing.status(page(1))).toEqual(status);

  await editFirstPage(app, 'fourth');
  for (const point of ['live', second, moment, { release: '1.0.0' }, { release: '1.0.1' }]) {
    expect(await stampsAt(app, point)).toEqual(['second']);
  }
  await app.history.rollback(page(1), second);

  expect(await stampsAt(app, 'draft')).toEqual(['second']);
  expect(
    (await app.history.revisions(page(1))).items.map(({ version, data }) => [version, data.title]),
  ).toEqual([
    [5, 'second'],
    [4, 'fourth'],
    [3, 'third'],
    [2, 'second'],
    [1, 'first'],
  ]);
  const messages = (await app.history.snapshots(page(1))).items.map(({ message }) => message);
  expect(messages.slice(1)).toEqual(['fourth', 'third', 'Published', 'second']);
  await expectInvariants(app);
});
