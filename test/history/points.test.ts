import { pointFromText, pointToText, ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  mark,
  outline,
  publishedPage,
  shareApplication,
  untilWaiting,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

const app = shareApplication();

describe('a point', () => {
  it('never shows a transaction that was open when it was taken', async () => {
    const { page, block, image } = await publishedPage(app);
    const open = await begin(app);
    await open.manager.update(Page, page.id, { title: 'open' });
    await app.publishing.publish(page, { manager: open.manager });
    await app.manager.update(Block, block.id, { text: 'committed' });
    const at = new Date();
    const points = [{ at }, { at, stage: 'live' as const }, await mark(app)];
    const read = () => Promise.all(points.map((point) => outline(app, page, point)));
    const expected = ['page: committed [image]', 'page: block [image]', 'page: committed [image]'];
    expect(await read()).toEqual(expected);

    await open.manager.update(Image, image.id, { caption: 'open' });
    await open.commit();
    expect(await read()).toEqual(expected);
    expect(await outline(app, page, await mark(app))).toBe('open: committed [open]');
  });

  it('is the draft or live, as the transaction of a snapshot left it', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Block, block.id, { text: 'pending' });
    const draft = await mark(app);
    const live = { ...draft, stage: 'live' } as const;
    await app.publishing.publish(page);

    const readBlock = () => app.manager.findOneByOrFail(Block, { id: block.id });
    for (const [point, text] of [
      [draft, 'pending'],
      [live, 'block'],
      [{ ...draft, stage: 'draft' }, 'pending'],
    ] as const) {
      expect(await outline(app, page, point)).toBe(`page: ${text} [image]`);
      expect(await app.stages.run(point, readBlock)).toMatchObject({ text });
    }
    await app.history.rollback(page, live);
    expect(await readBlock()).toMatchObject({ text: 'block' });
  });

  it('keeps a block off live that the publish of its snapshot had held back', async () => {
    const { page, block } = await publishedPage(app);
    await app.manager.update(Page, page.id, { title: 'published' });
    await app.manager.update(Block, block.id, { text: 'held' });
    const { snapshot } = await app.publishing.publish(page, { except: [block] });
    await app.manager.update(Page, page.id, { title: 'later' });
    await app.publishing.publish(page, { except: [block] });

    await app.publishing.publish(page, { from: { snapshot: snapshot.id, stage: 'live' }, force: true });
    expect(await outline(app, page, 'live')).toBe('published: block [image]');
  });

  it('waits for a transaction that is in the middle of its commit', async () => {
    const { page } = await draftPage(app);
    const open = await begin(app);
    await open.manager.update(Page, page.id, { title: 'committing' });
    // This gives the transaction its place in the order of commits, as COMMIT itself does.
    await open.manager.query('SET CONSTRAINTS ALL IMMEDIATE');
    const point = await mark(app);
    const reading = outline(app, page, point);
    await untilWaiting(app);
    await open.commit();
    expect([await reading, await outline(app, page, point)]).toEqual(
      Array(2).fill('committing: block [image]'),
    );
  });

  it("of a snapshot shows the draft as the snapshot's transaction left it", async () => {
    const { page, image } = await draftPage(app);
    const { manager, commit } = await begin(app);
    await manager.update(Page, page.id, { title: 'before' });
    const point = await mark(app, manager);
    expect((await app.history.getAtSnapshot(page, point, { manager })).title).toBe('before');
    await manager.update(Image, image.id, { caption: 'after' });
    await commit();
    await app.manager.update(Page, page.id, { title: 'later' });
    expect(await outline(app, page, point)).toBe('before: block [after]');
  });

  it('reads the same ever after, and shows whole transactions, among concurrent writers', async () => {
    const sites = [await draftPage(app), await draftPage(app), await draftPage(app)];
    const write = (site, text: string) =>
      app.manager.transaction(async (manager) => {
        await manager.update(Page, site.page.id, { title: text });
        await manager.update(Block, site.block.id, { text });
        await manager.update(Image, site.image.id, { caption: text });
      });
    const read = (point) => Promise.all(sites.map(({ page }) => outline(app, page, point)));
    for (const site of sites) await write(site, 'start');
    const seen = new Map<object, string[]>();
    const observe = async () => {
      for (let round = 0; round < 12; round++) {
        const point = round % 2 ? { at: new Date() } : await mark(app);
        seen.set(point, await read(point));
      }
    };
    let isWriting = true;
    const writers = sites.map(async (site) => {
      for (let round = 0; isWriting; round++) await write(site, `r${round}`);
    });
    await Promise.all([observe().finally(() => (isWriting = false)), ...writers]);

    for (const [point, outlines] of seen) {
      for (const text of outlines) expect(text).toMatch(/^(\w+): \1 \[\1\]$/);
      expect(await read(point)).toEqual(outlines);
    }
  });

  it.each([
    [{ snapshot: 987654 }, 'NOT_FOUND', 'no snapshot 987654'],
    [{ snapshot: '1; --' }, 'INVALID_POINT', 'id of a snapshot'],
    [{ snapshot: '9'.repeat(30) }, 'INVALID_POINT', 'id of a snapshot'],
    [{ at: new Date(0) }, 'INVALID_POINT', 'before history began'],
    [{ at: new Date('2999-01-01') }, 'INVALID_POINT', 'in the future'],
    [{ at: new Date(NaN) }, 'INVALID_POINT', 'at must be'],
    [{ at: new Date(-8.64e15) }, 'INVALID_POINT', /./],
    [{ at: new Date(0), stage: 'public' }, 'INVALID_POINT', 'A point is'],
    [{ at: new Date(0), stag: 'live' }, 'INVALID_POINT', 'A point is'],
    [{ snapshot: 1, stage: 'public' }, 'INVALID_POINT', 'A point is'],
    [{ release: '1.0.0', stage: 'live' }, 'INVALID_POINT', 'A point is'],
    [{ snapshot: 1, exact: '1' }, 'INVALID_POINT', 'A point is'],
    [{ at: new Date(0), exact: 1 }, 'INVALID_POINT', 'A point is'],
    [{ at: new Date(0), exact: '-1' }, 'INVALID_POINT', 'A point is'],
    [{ at: new Date(0), exact: '9'.repeat(18) }, 'INVALID_POINT', 'in the future'],
    [{ stage: 'live' }, 'INVALID_POINT', 'A point is'],
    [{ snapshot: 1, release: '1.0.0' }, 'INVALID_POINT', 'A point is'],
    ['published', 'INVALID_POINT', 'A point is'],
    [undefined, 'INVALID_POINT', 'A point is'],
  ])('is refused as %j', (point, code, text) =>
    expectRefusal(() => app.stages.run(point as never, () => 1), code, text),
  );
});

describe('a point as text', () => {
  it('reads the same state as the point that it was made from', async () => {
    const { page } = await draftPage(app);
    await app.manager.update(Page, page.id, { title: 'Second' });
    const [{ point }] = (await app.history.timeline(page)).items;
    await app.manager.update(Page, page.id, { title: 'Third' });

    expect(pointFromText(pointToText(point))).toEqual(point);
    expect((await app.history.getAtSnapshot(page, pointFromText(pointToText(point)))).title).toBe('Second');
  });

  it.each([
    'draft',
    'live',
    'baseline',
    'snapshot:12',
    'snapshot:12:live',
    'release:1.2.0',
    'live:2030-01-31T09:00:00.000Z~7',
  ])('keeps %s', (text) => expect(pointToText(pointFromText(text))).toBe(text));

  it.each(['', 'batch:1', 'snapshot:x', 'draft:2030-02-30T09:00:00Z', 'live:2030-01-31T09:00:00Z~-7'])(
    'is null for "%s"',
    (text) => expect(pointFromText(text)).toBeNull(),
  );

  it('is refused for what is no point', () =>
    expectRefusal(
      async () => pointToText({ at: new Date('x') }),
      'INVALID_POINT',
      'at must be a valid Date',
    ));

  it("never holds a preview's token", () => expect(pointToText({ preview: 'secret' })).toBeNull());
});

describe('getAtSnapshot', () => {
  it('returns instances with the owned graph as it was', async () => {
    const { page, gallery, published } = await publishedPage(app);
    await addBlock(app, page, 'later');
    await app.manager.delete(Gallery, gallery.id);
    const past = await app.history.getAtSnapshot(ref(Page, page.id), published);
    expect(past).toMatchObject({
      id: page.id,
      blocks: [{ text: 'block', gallery: { images: [{ caption: 'image' }] } }],
    });
    const [block] = past.blocks;
    expect([past, block, block.gallery, block.gallery.images[0]].map((record) => record.constructor)).toEqual(
      [Page, Block, Gallery, Image],
    );
    expect((await app.history.getAtSnapshot(page, 'draft')).blocks).toMatchObject([
      { gallery: null },
      { text: 'later' },
    ]);
  });

  it('returns null before the record, after its deletion, off live, and for an unknown id', async () => {
    const before = await mark(app);
    const { page } = await draftPage(app);
    expect(await app.history.getAtSnapshot(page, 'live')).toBeNull();
    await app.manager.delete(Page, page.id);
    for (const point of [before, await mark(app)])
      expect(await app.history.getAtSnapshot(page, point)).toBeNull();
    expect(await app.history.getAtSnapshot(ref(Page, 987654), 'draft')).toBeNull();
  });
});
