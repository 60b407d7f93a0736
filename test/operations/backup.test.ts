import { join } from 'node:path';
import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { notes, valuesAt } from '../migration/migrator.js';
import { boot, emptyDatabase } from '../support/application.js';
import { doctor, tablesHolding } from '../support/maintenance.js';
import { asAnotherProgram } from '../support/observations.js';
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
    const url = await emptyDatabase();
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

describe.each(Object.keys(ways))('between pg_dump, %s and the first boot', (way) => {
  const text = { type: 'text', nullable: true };
  const noteWith = (columns: object, excluded: string) => notes(columns, {}, { exclude: [excluded] });

  /** A published note with a pending edit. A column was dropped, so the restore numbers the others afresh. */
  async function restoredNote(): Promise<string> {
    const { url } = await startCluster({ flags: ['-c', 'fsync=off'] });
    await (await boot({ ...noteWith({ gone: text, body: text, secret: text }, 'secret'), url })).close();
    const old = await boot({ ...noteWith({ body: text, secret: text }, 'secret'), url });
    await old.sql(`INSERT INTO note (body, secret) VALUES ('published', 'hidden')`);
    await old.publishing.publish(ref('Note', 1));
    await old.sql(`UPDATE note SET body = 'pending'`);
    await old.close();
    return ways[way](url, join(scratchFolder(), 'dump'));
  }

  it('a renamed column keeps its published values, and an excluded one stays out of the log', async () => {
    const url = await restoredNote();
    await asAnotherProgram(url, (client) =>
      client.query(`ALTER TABLE note RENAME body TO text; ALTER TABLE note RENAME secret TO token;
        INSERT INTO note (text, token) VALUES ('new', 'hidden')`),
    );
    const app = await boot({ ...noteWith({ text, token: text }, 'token'), url });

    expect(await valuesAt(app, 'live', 'text')).toEqual(['published']);
    expect(await tablesHolding(app, 'hidden')).toEqual([]);
    expect(await doctor(app).check()).toEqual([]);
  });

  it('a new column does not get the values of a dropped one', async () => {
    const url = await restoredNote();
    await asAnotherProgram(url, (client) => client.query('ALTER TABLE note DROP body, ADD text text'));
    const app = await boot({ ...noteWith({ text, secret: text }, 'secret'), url });
    expect(await valuesAt(app, 'live', 'text')).toEqual([null]);
  });

  it('a converted column and a renamed label reach live', async () => {
    const { url: source } = await startCluster({ flags: ['-c', 'fsync=off'] });
    const model = (label: string) =>
      notes({ title: text, price: { type: 'integer' }, kind: { type: 'enum', enum: [label, 'news'] } });
    const old = await boot({ ...model('blog'), url: source });
    await old.sql(`INSERT INTO note (title, price, kind) VALUES ('published', 12, 'blog')`);
    await old.publishing.publish(ref('Note', 1));
    await old.close();
    const url = await ways[way](source, join(scratchFolder(), 'dump'));
    await asAnotherProgram(url, (client) =>
      client.query(`ALTER TYPE note_kind_enum RENAME VALUE 'blog' TO 'story';
        ALTER TABLE note ALTER price TYPE integer USING price * 100; UPDATE note SET title = 'pending'`),
    );

    const app = await boot({ ...model('story'), url });
    expect(await app.stages.run('live', () => app.manager.find('Note'))).toEqual([
      { id: 1, title: 'published', price: 1200, kind: 'story' },
    ]);
  });
});
