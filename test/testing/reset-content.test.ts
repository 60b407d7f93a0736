import { ChangeFeed, DoctorService, ref, ScheduleService, Snapshot, SnapshotItem } from 'nestjs-snapshots';
import { resetContent } from 'nestjs-snapshots/testing';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { countRows, expectRefusal } from '../support/observations.js';
import { outline, publishedPage } from '../support/scenes.js';
import { Page, SITE } from '../support/site.js';

const liveTitles = async (app: Application) =>
  (await app.stages.run('live', () => app.manager.find(Page, { cache: 60_000 }))).map(({ title }) => title);

describe.each([
  ['resetContent', (app: Application) => resetContent(app.nest), SITE],
  ['synchronize(true)', (app: Application) => app.dataSource.synchronize(true), SITE],
  [
    'dropDatabase and synchronize',
    (app: Application) => app.dataSource.dropDatabase().then(() => app.dataSource.synchronize()),
    SITE,
  ],
  [
    'synchronize(true), with the Snapshot entities',
    (app: Application) => app.dataSource.synchronize(true),
    [...SITE, Snapshot, SnapshotItem],
  ],
])('%s', (_, reset, entities) => {
  it('leaves no content and no history, and the application goes on', async () => {
    const app = await boot({ entities, options: { preparedReads: true, scheduling: true } });
    const schedules = app.nest.get(ScheduleService);
    const { page, published } = await publishedPage(app);
    await app.releases.create({ number: '1.0.0', copy: true });
    const batch = await app.batches.create({ name: 'Spring' });
    await app.batches.add(batch.id, page);
    const { token } = await app.previews.create({ batch: batch.id });
    await schedules.publish(page, { at: new Date(Date.now() + 3_600_000) });
    const points = [published, { release: '1.0.0' }, { batch: batch.id }, { preview: token }];
    for (const point of points) expect(await outline(app, page, point)).toBe('page: block [image]');

    await app.stages.run('live', () => reset(app));

    expect([await outline(app, page, 'draft'), await outline(app, page, 'live')]).toEqual([null, null]);
    for (const point of points) await expectRefusal(() => outline(app, page, point), 'NOT_FOUND', /./);
    await expectRefusal(() => app.history.revisions(page), 'NOT_FOUND', 'has no history');
    for (const list of [app.history.log(), app.batches.list(), app.releases.list(), schedules.list()])
      expect((await list).items).toEqual([]);
    expect(await app.sql(`SELECT FROM pg_namespace WHERE nspname LIKE 'snapshots_release%'`)).toEqual([]);

    const again = await publishedPage(app);
    await app.releases.create({ number: '1.0.0' });
    await app.manager.update(Page, again.page.id, { title: 'edited' });
    expect(again.page.id).toBe(1);
    expect((await app.history.revisions(again.page)).items.map(({ version }) => version)).toEqual([3, 2, 1]);
    for (const point of ['live', again.published, { release: '1.0.0' }] as const)
      expect(await outline(app, again.page, point)).toBe('page: block [image]');
    expect(await app.nest.get(DoctorService).check()).toEqual([]);
  });
});

it.each([
  ['resetContent', (app: Application) => resetContent(app.nest)],
  ['synchronize(true)', (app: Application) => app.dataSource.synchronize(true)],
])('a subscriber goes on after %s', async (_, reset) => {
  const app = await boot();
  const feed = app.nest.get(ChangeFeed);
  const ids: unknown[] = [];
  await feed.subscribe('search', ({ records }) => ids.push(...records.map(({ id }) => id)));
  await app.publishing.publish(await app.manager.save(Page, { title: 'Before' }));
  await expect.poll(() => ids, { timeout: 5000 }).toEqual([1]);

  await reset(app);
  expect((await feed.read()).items.flatMap(({ records }) => records)).toEqual([]);
  await app.publishing.publish(await app.manager.save(Page, { title: 'After' }));
  await expect.poll(() => ids, { timeout: 5000 }).toEqual([1, 1]);
});

it('a boot with dropSchema keeps the history, from which the content can come back', async () => {
  const first = await boot();
  const { page, published } = await publishedPage(first);
  await first.close();
  const app = await boot({ url: first.url, typeorm: { dropSchema: true } });

  expect(await outline(app, page, 'draft')).toBeNull();
  await app.history.rollback(page, published);
  expect(await outline(app, page, 'draft')).toBe('page: block [image]');
});

describe('beside another application in the same database', () => {
  async function twoApplications() {
    const url = await moduleDatabase();
    const app = await boot({ url });
    await app.sql('CREATE SCHEMA other');
    const columns = { id: { type: 'integer', primary: true } } as const;
    const Memo = new EntitySchema<object>({ name: 'Memo', schema: 'other', columns });
    const other = await boot({ url, entities: [Memo], options: { content: [{ entity: Memo }] } });
    await other.publishing.publish(await other.manager.save(Memo, { id: 1 }));
    await publishedPage(app);
    return { app, other };
  }

  it('dropDatabase leaves that one its history', async () => {
    const { app, other } = await twoApplications();
    await app.dataSource.synchronize(true);

    expect(await liveTitles(app)).toEqual([]);
    expect((await other.publishing.status(ref('Memo', 1))).state).toBe('published');
    expect(await countRows(other, 'snapshots.snapshot')).toBe(1);
    expect(await other.nest.get(DoctorService).check()).toEqual([]);
  });

  it('resetContent is refused', async () => {
    const { app } = await twoApplications();
    await expectRefusal(() => resetContent(app.nest), 'CONFLICT', 'memo');
  });
});

describe('resetContent', () => {
  it("leaves no result in TypeORM's query cache", async () => {
    const app = await boot({ typeorm: { cache: true } });
    await publishedPage(app);
    const inDraft = () => app.manager.find(Page, { cache: 60_000 });
    expect([await liveTitles(app), (await inDraft()).length]).toEqual([['page'], 1]);
    await resetContent(app.nest);

    expect([await liveTitles(app), await inDraft()]).toEqual([[], []]);
  });

  it('lets the foreign keys of other tables do what they say, and changes nothing if one refuses', async () => {
    const app = await boot();
    await publishedPage(app);
    await app.sql(`
      CREATE TABLE account (avatar integer REFERENCES image ON DELETE SET NULL);
      CREATE TABLE comment (page integer REFERENCES page ON DELETE CASCADE);
      CREATE TABLE purchase (page integer REFERENCES page DEFERRABLE INITIALLY DEFERRED);
      INSERT INTO account VALUES (1); INSERT INTO comment VALUES (1); INSERT INTO purchase VALUES (1)`);

    await expectRefusal(() => resetContent(app.nest), 'CONFLICT', 'Rows of purchase');
    expect(await liveTitles(app)).toEqual(['page']);

    await app.sql('DELETE FROM purchase');
    await resetContent(app.nest);
    expect([await app.sql('TABLE account'), await app.sql('TABLE comment')]).toEqual([
      [{ avatar: null }],
      [],
    ]);
  });
});
