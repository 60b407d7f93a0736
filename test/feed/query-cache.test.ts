import { ref, Versioned } from 'nestjs-snapshots';
import { Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot, statementsOf } from '../support/application.js';
import { erase } from '../support/maintenance.js';
import { countRows } from '../support/observations.js';
import { begin, publishedPage, shareApplication } from '../support/scenes.js';
import { Image, Page } from '../support/site.js';
import { feedOf } from './support/feed.js';

const LONG = 600_000;
const typeorm = { cache: { duration: LONG } };

function titleOnLive(app, page, cache: unknown = true, manager = app.manager) {
  return app.stages.run(
    'live',
    async () => (await manager.find(Page, { where: { id: page.id }, cache }))[0].title,
  );
}

async function publishTitle(app, page, title: string, manager = app.manager) {
  await manager.update(Page, page.id, { title });
  await app.publishing.publish(page, { manager });
}

describe("TypeORM's query cache", () => {
  const app = shareApplication({ typeorm });

  it.each([true, { id: 'title', milliseconds: LONG }])(
    'gives the new value at once after a publish, in the place of the old one, for cache: %j',
    async (cache) => {
      const { page } = await publishedPage(app);
      expect(await titleOnLive(app, page, cache)).toBe('page');
      const entries = await countRows(app, '"query-result-cache"');
      await publishTitle(app, page, 'new');

      expect(await titleOnLive(app, page, cache)).toBe('new');
      const statements = await statementsOf(app, () => titleOnLive(app, page, cache));
      expect(statements.filter((sql) => sql.includes('snapshots_live'))).toEqual([]);
      expect(await countRows(app, '"query-result-cache"')).toBe(entries);
    },
  );

  it('follows writeLive, a release that is restored to live, and erasing', async () => {
    const { page } = await publishedPage(app);
    await app.releases.create({ number: '1.0.0' });
    expect(await titleOnLive(app, page)).toBe('page');

    await app.stages.writeLive(() => app.manager.update(Page, page.id, { title: 'at once' }));
    expect(await titleOnLive(app, page)).toBe('at once');

    await app.releases.restore('1.0.0', { to: 'live' });
    expect(await titleOnLive(app, page)).toBe('page');

    const slugOnLive = async () =>
      (await app.stages.run('live', () => app.manager.findOne(Page, { where: { id: page.id }, cache: true })))
        .slug;
    expect(await slugOnLive()).toBe(page.slug);
    await app.manager.update(Page, page.id, { slug: null });
    await erase(app).field(page, 'slug');
    expect(await slugOnLive()).toBeNull();
  });

  it('keeps nothing that has been erased, at any point', async () => {
    const { page, image, published } = await publishedPage(app);
    await app.releases.create({ number: '2.0.0' });
    await app.releases.create({ number: '2.0.1', copy: true });
    await app.manager.delete(Image, image.id);
    await app.manager.update(Page, page.id, { title: 'without the name' });
    await app.publishing.publish(page);

    const read = async () => {
      const found = [];
      for (const point of [published, { release: '2.0.0' }, { release: '2.0.1' }]) {
        const images = await app.stages.run(point, () =>
          app.manager.find(Image, { where: { id: image.id }, cache: true }),
        );
        const [{ title }] = await app.stages.run(point, () =>
          app.manager.find(Page, { where: { id: page.id }, cache: true }),
        );
        found.push(`${title}, ${images.length}`);
      }
      return found;
    };
    expect(await read()).toEqual(Array(3).fill('page, 1'));
    await erase(app).record(ref(Image, image.id));
    expect(await read()).toEqual(Array(3).fill('page, 0'));
    await erase(app).field(page, 'title', { keepCurrent: true });
    expect(await read()).toEqual(Array(3).fill('without the name, 0'));
  });

  it('follows a publish of another instance, and at once for a subscriber', async () => {
    const { page } = await publishedPage(app);
    const other = await boot({ url: app.url, typeorm });
    const titles = [];
    const cursor = await feedOf(other).head();
    expect([await titleOnLive(other, page), await titleOnLive(other, page)]).toEqual(['page', 'page']);
    await publishTitle(app, page, 'new');
    await expect.poll(() => titleOnLive(other, page), { timeout: 10_000 }).toBe('new');

    await publishTitle(app, page, 'newer');
    await feedOf(other).subscribe('titles', async () => titles.push(await titleOnLive(other, page)), {
      cursor,
    });
    await expect.poll(() => titles, { timeout: 10_000 }).toEqual(['newer', 'newer']);
  });
});

it('keeps nothing that an open transaction has published, in a cache whose entries never expire', async () => {
  const entries = new Map();
  const provider = () => ({
    connect: async () => {},
    disconnect: async () => {},
    synchronize: async () => {},
    getFromCache: async ({ query }) => entries.get(query),
    storeInCache: async (entry) => void entries.set(entry.query, entry),
    isExpired: () => false,
    remove: async () => {},
  });
  const app = await boot({ typeorm: { cache: { provider } } });
  const { page } = await publishedPage(app);
  expect(await titleOnLive(app, page)).toBe('page');

  const { manager, rollBack } = await begin(app);
  await publishTitle(app, page, 'never', manager);
  expect(await titleOnLive(app, page, true, manager)).toBe('never');
  await rollBack();
  await publishTitle(app, page, 'new');
  expect([await titleOnLive(app, page), await titleOnLive(app, page)]).toEqual(['new', 'new']);
  expect(entries.size).toBe(1);
});

it('follows a delete that is not staged at once', async () => {
  @Entity()
  @Versioned({ stageDeletes: false })
  class Offer {
    @PrimaryGeneratedColumn() id: number;
  }
  const app = await boot({ entities: [Offer], typeorm });
  const countOnLive = () => app.stages.run('live', () => app.manager.count(Offer, { cache: true }));
  const offer = await app.manager.save(new Offer());
  await app.publishing.publish(offer);
  expect(await countOnLive()).toBe(1);

  await app.manager.delete(Offer, offer.id);
  expect(await countOnLive()).toBe(0);
});
