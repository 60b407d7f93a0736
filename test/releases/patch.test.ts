import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor, erase, prune, tablesHolding, versionsOf } from '../support/maintenance.js';
import { countRows, expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  listed,
  mark,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

/** Release <major>.0.0 has two pages. Both have changed on live since, and the first has another edit in the draft. */
async function releaseWithTypo(app, major: number, from = 'live') {
  const [fixed, other] = [await publishedPage(app), await publishedPage(app)];
  const release = `${major}.0.0`;
  await app.releases.create({ number: release, from });
  await app.manager.update(Block, fixed.block.id, { text: 'fixed' });
  await app.manager.update(Page, other.page.id, { title: 'moved on' });
  await app.publishing.publish([fixed.page, other.page]);
  await app.manager.update(Page, fixed.page.id, { title: 'draft' });
  const both = async (point) => [
    await outline(app, fixed.page, point),
    await outline(app, other.page, point),
  ];
  return { fixed, other, from: { release }, both };
}

const PATCHED = ['page: fixed [image]', 'page: block [image]'];

describe('a patched release', () => {
  const app = shareApplication({ options: { preparedReads: true } });
  let major = 0;

  it.each([
    ['live', false],
    ['live', true],
    ['draft', false],
    ['draft', true],
  ])('of %s shows that release with the given graph over it (copy: %s)', async (stage, copy) => {
    const { fixed, from, both } = await releaseWithTypo(app, ++major, stage);
    const stored = await countRows(app, 'snapshots.overlay_record');
    const number = `${major}.0.1`;
    const release = await app.releases.create({ number, from, with: [{ record: fixed.page }], copy });

    expect(release).toMatchObject({ from: stage, copied: copy });
    for (let read = 0; read < 3; read++) expect(await both({ release: number })).toEqual(PATCHED);
    expect(await both(from)).toEqual(['page: block [image]', 'page: block [image]']);
    expect(await countRows(app, 'snapshots.overlay_record')).toBe(stored + 1);
    expect(listed((await app.releases.compare(from, number)).items)).toEqual(['MODIFIED fixed']);
    expect((await app.history.getAtSnapshot(fixed.page, { release: number })).blocks[0].text).toBe('fixed');
  });

  it('can be patched again, and restored to live and to the draft', async () => {
    const { fixed, other, from, both } = await releaseWithTypo(app, ++major);
    const [first, second] = [`${major}.0.1`, `${major}.0.2`];
    await app.releases.create({ number: first, from, with: [{ record: fixed.page }] });
    const added = await draftPage(app);
    await app.publishing.unpublish(other.page);
    const patch = [{ record: added.page, from: await mark(app) }, { record: other.page }];
    await app.releases.create({ number: second, from: { release: first }, with: patch });
    await app.releases.remove(first);

    for (const to of ['live', 'draft'] as const) await app.releases.restore(second, { to });
    for (const point of [{ release: second }, 'live', 'draft'] as const) {
      expect(await both(point)).toEqual(['page: fixed [image]', null]);
      expect(await outline(app, added.page, point)).toBe('page: block [image]');
    }
    expect(await doctor(app).check()).toEqual([]);
  });

  it("is made in the caller's transaction from what that commits", async () => {
    const { fixed, both } = await releaseWithTypo(app, ++major);
    const number = `${major}.1.0`;
    await app.manager.transaction(async (manager) => {
      await addBlock({ manager }, fixed.page, 'added');
      await app.releases.create({ number, with: [{ record: fixed.page, from: 'draft' }], manager });
    });
    await app.publishing.unpublish(fixed.page);
    expect(await both({ release: number })).toEqual([
      'draft: fixed [image], added',
      'moved on: block [image]',
    ]);
  });

  it('counts as a release of the draft once it shows anything unpublished', async () => {
    const { fixed, other, from } = await releaseWithTypo(app, ++major);
    const { id: batch } = await app.batches.create({ name: 'Empty' });
    let minor = 0;
    const create = (options) => app.releases.create({ number: `${major}.${++minor}.0`, from, ...options });
    const published = { release: (await create({ with: [{ record: fixed.page }] })).number };
    const drafted = { release: (await create({ with: [{ record: fixed.page, from: 'draft' }] })).number };

    for (const [point, stage] of [
      [published, 'live'],
      [drafted, 'draft'],
    ]) {
      expect((await create({ from: point })).from).toBe(stage);
      expect((await create({ from: point, with: [{ record: other.page }] })).from).toBe(stage);
      expect((await create({ with: [{ record: fixed.page, from: point }] })).from).toBe(stage);
    }
    expect((await create({ with: [{ record: fixed.page, from: { batch } }] })).from).toBe('draft');
    expect(await outline(app, fixed.page, drafted)).toBe('draft: fixed [image]');
  });

  it('refuses graphs that disagree, and bad input', async () => {
    const { fixed, from } = await releaseWithTypo(app, ++major);
    const create = (patch) => () => app.releases.create({ number: '99.0.0', from, with: patch });
    const disagreeing = [{ record: fixed.page }, { record: fixed.block, from }];
    await expectRefusal(create(disagreeing), 'CONFLICT', 'different states of Block');
    await expectRefusal(create([{ record: (await draftPage(app)).page }]), 'NOT_FOUND', 'was not live');
    await expectRefusal(create([{ record: ref(Page, 99_999) }]), 'NOT_FOUND', 'Page 99999');
    await expectRefusal(create([fixed.page]), 'INVALID_ARGUMENT', 'An entry of with');
    await expectRefusal(create({ record: fixed.page }), 'INVALID_ARGUMENT', 'must be an array');
  });
});

it('is spared by pruning and reached by erasing, and lets go of its history when it is removed', async () => {
  const app = await boot();
  const { fixed, from, both } = await releaseWithTypo(app, 1);
  await app.manager.update(Image, fixed.image.id, { caption: 'PRIVATE' });
  await app.releases.create({ number: '1.0.1', from, with: [{ record: fixed.block, from: 'draft' }] });
  await app.releases.remove('1.0.0');
  await app.manager.update(Block, fixed.block.id, { text: 'later' });
  await app.manager.delete(Image, fixed.image.id);
  await app.publishing.publish(fixed.page);

  await prune(app, { keepLast: 1 });
  expect(await both({ release: '1.0.1' })).toEqual(['page: fixed [PRIVATE]', 'page: block [image]']);
  await erase(app).record(fixed.image);
  expect((await both({ release: '1.0.1' }))[0]).toBe('page: fixed []');
  expect(await tablesHolding(app, 'PRIVATE')).toEqual([]);

  await app.releases.remove('1.0.1');
  await prune(app, { keepLast: 1 });
  expect(await versionsOf(app, fixed.block)).toHaveLength(1);
  expect(await countRows(app, 'snapshots.overlay_record')).toBe(0);
});

it('is counted from the table as it is now, where few records have changed', async () => {
  const app = await boot();
  await app.stages.writeLive(() =>
    app.sql(`INSERT INTO image (caption) SELECT 'old' FROM generate_series(1, 2500)`),
  );
  await app.sql(`ANALYZE image; UPDATE image SET caption = 'patched' WHERE id < 3`);
  await app.releases.create({ number: '1.0.0', with: [{ record: ref(Image, 1), from: 'draft' }] });
  await app.publishing.unpublish(ref(Image, 9));
  const sent = [];
  app.dataSource.subscribers.push({ beforeQuery: ({ query }) => void sent.push(query) });
  const count = (caption) =>
    app.stages.run({ release: '1.0.0' }, () => app.manager.countBy(Image, { caption }));

  expect([await count('patched'), await count('old')]).toEqual([1, 2499]);
  expect(sent.at(-1)).toContain('live_scan_');
});
