import { ref } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { Block, Gallery, Image, loadPage, Page, seedPage } from '../support/site.js';

/** Between 1.0.0 and 2.0.0 two pages swap slugs, a block goes, an image replaces another, and a page comes. */
async function twoReleases(): Promise<Application> {
  const app = await boot();
  for (const title of ['One', 'Two']) await app.publishing.publish((await seedPage(app, title)).page);
  await app.releases.create({ number: '1.0.0' });
  await app.sql(
    `UPDATE page SET slug = NULL; UPDATE page SET slug = CASE id WHEN 1 THEN 'two' ELSE 'one' END`,
  );
  await app.manager.delete(Block, 2);
  const image = await app.manager.save(Image, { caption: 'Other' });
  await app.manager.save(Gallery, { id: 1, images: [image] });
  await app.manager.save(Page, { title: 'Three' });
  await app.releases.create({ number: '2.0.0', from: 'draft' });
  await app.releases.restore('2.0.0', { to: 'live' });
  return app;
}

const siteAt = (app: Application, point) =>
  app.stages.run(point, () => Promise.all([1, 2, 3].map((id) => loadPage(app, id))));

it('compares two releases across the site, a page at a time', async () => {
  const { releases } = await twoReleases();
  const changes = [];
  let cursor: string | null;
  do {
    const page = await releases.compare('1.0.0', 'v2.0.0', { limit: 2, cursor });
    expect(page.items.length).toBeLessThanOrEqual(2);
    changes.push(...page.items);
    cursor = page.next;
  } while (cursor);

  expect(
    changes.map((c) => [c.action, c.type, c.id, c.owner?.type ?? c.properties.join()].join(' ').trim()),
  ).toEqual([
    'DELETED Block 2',
    'CREATED Image 3',
    'MODIFIED Page 1 slug',
    'MODIFIED Page 2 slug',
    'CREATED Page 3',
    'REMOVED Image 1 Gallery',
    'ADDED Image 3 Gallery',
  ]);
  expect(await releases.compare('2.0.0', 'live')).toEqual({ items: [], next: null });
  await expect(releases.compare('1.0.0', '9.0.0')).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

it.each([
  ['draft', 'live'],
  ['live', 'draft'],
] as const)('restores a release to %s, and leaves %s and every release alone', async (to, other) => {
  const app = await twoReleases();
  const [first, second] = [await siteAt(app, { release: '1.0.0' }), await siteAt(app, { release: '2.0.0' })];
  const heard = [];
  app.events.on('release.restored', (event) => heard.push(event));

  const preview = await app.releases.restore('1.0.0', { to, dryRun: true });
  expect(await siteAt(app, to)).toEqual(second);
  const result = await app.releases.restore('1.0.0', { to });

  expect([preview.changeCount, result.changeCount]).toEqual([7, 7]);
  expect(await siteAt(app, to)).toEqual(first);
  expect(await siteAt(app, other)).toEqual(second);
  expect(await siteAt(app, { release: '2.0.0' })).toEqual(second);
  expect((await app.publishing.status(ref(Page, 1))).state).toBe('modified');
  expect(result.snapshot.message).toBe(`Restored release 1.0.0 to ${to}`);
  expect((await app.history.snapshots(ref(Page, 2))).items[0].id).toBe(result.snapshot.id);
  expect(await app.releases.restore('1.0.0', { to })).toMatchObject({ changeCount: 0, snapshot: null });
  expect(heard).toEqual([{ number: '1.0.0', to }]);
});

it('restores nothing to the draft when one row cannot go', async () => {
  const app = await twoReleases();
  await app.sql(
    'CREATE TABLE bookmark (page integer REFERENCES page ON DELETE CASCADE); INSERT INTO bookmark VALUES (3)',
  );
  await expect(app.releases.restore('1.0.0')).rejects.toMatchObject({
    code: 'ROLLBACK_BLOCKED',
    message: expect.stringContaining('Page 3'),
  });
  expect((await app.releases.compare('2.0.0', 'draft')).items).toEqual([]);
});

it.each(['draft', 'live'] as const)('restores nothing to %s when a handler fails', async (to) => {
  const app = await twoReleases();
  const before = await siteAt(app, to);
  app.dispatcher.addListener('contentAction', { fire: () => Promise.reject(new Error('Failed')) });
  await expect(app.releases.restore('1.0.0', { to })).rejects.toThrow('Failed');
  expect(await siteAt(app, to)).toEqual(before);
});

it('refuses a misspelt option instead of restoring', async () => {
  const { releases } = await twoReleases();
  await expect(releases.restore('1.0.0', { dryrun: true } as never)).rejects.toThrow('no option "dryrun"');
  await expect(releases.restore('1.0.0', { to: 'both' as never })).rejects.toThrow(
    'to must be draft or live',
  );
});
