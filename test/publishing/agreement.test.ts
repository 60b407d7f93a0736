import { describe, expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { imagesOf, publishedPage } from '../support/scenes.js';

/** Runs a plain migration, and boots again. */
async function migrated(sql: string) {
  const first = await boot();
  const seeded = await publishedPage(first);
  const [{ tableName }] = first.dataSource.entityMetadatas.filter(({ isJunction }) => isJunction);
  await first.sql(sql.replaceAll('@links', tableName));
  return {
    ...seeded,
    links: tableName,
    app: await boot({ url: first.url, typeorm: { synchronize: false } }),
  };
}

/** Whether each of status, diff, pending changes and the feed has something to tell. */
async function tellings({ publishing, history }: Application, page): Promise<boolean[]> {
  return [
    await publishing.hasOwnedModifications(page),
    !(await history.diff(page, 'live', 'draft')).isEmpty,
    (await publishing.getPublishableObjects(page)).length > 0,
    (await publishing.getActivityFeed(page)).length > 0,
  ];
}

const [NONE, ALL] = [Array(4).fill(false), Array(4).fill(true)];

describe('status, diff, pending changes and the feed agree', () => {
  it.each([
    'last_update timestamp NOT NULL DEFAULT now()',
    "made timestamp DEFAULT timezone('utc', CURRENT_TIMESTAMP)",
    'number integer GENERATED ALWAYS AS IDENTITY',
    'token uuid DEFAULT gen_random_uuid()',
  ])('that linking again is no change, where a join table has %s', async (column) => {
    const { app, page, gallery, image } = await migrated(`ALTER TABLE @links ADD ${column}`);
    await imagesOf(app, gallery).remove(image);
    expect(await tellings(app, page)).toEqual(ALL);
    await imagesOf(app, gallery).add(image);
    expect(await tellings(app, page)).toEqual(NONE);
  });

  it.each([
    ['weight integer DEFAULT 0', 'weight = 2'],
    ["ends timestamp DEFAULT '2030-01-01'", "ends = '2031-01-01'"],
  ])('on a change to the column %s of a join table', async (column, assignment) => {
    const { app, page, links } = await migrated(`ALTER TABLE @links ADD ${column}`);
    await app.sql(`UPDATE ${links} SET ${assignment}`);
    expect(await tellings(app, page)).toEqual(ALL);
    const { children } = await app.history.diff(page, 'live', 'draft');
    expect(children[0].children[0].links).toMatchObject([{ change: 'modified', target: { title: 'image' } }]);

    await app.publishing.revertToLive(page);
    expect(await tellings(app, page)).toEqual(NONE);
  });

  it('that a record which has moved is a change of its new owner alone', async () => {
    const app = await boot();
    const [from, to] = [await publishedPage(app), await publishedPage(app)];
    await app.sql('UPDATE block SET "pageId" = $1', [to.page.id]);
    expect([await tellings(app, from.page), await tellings(app, to.page)]).toEqual([NONE, ALL]);
  });

  it('on a column that the entity does not map, which the diff names without its values', async () => {
    const { app, page } = await migrated('ALTER TABLE page ADD legacy text');
    await app.sql(`UPDATE page SET legacy = 'changed'`);
    expect(await tellings(app, page)).toEqual(ALL);
    expect((await app.history.diff(page, 'live', 'draft')).fields).toEqual([{ property: 'legacy' }]);
  });
});
