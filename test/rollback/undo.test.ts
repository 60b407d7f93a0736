import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  EDITOR_A,
  EDITOR_B,
  heard,
  imagesOf,
  listed,
  mark,
  newImage,
  outcomesOf,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
  untilWaiting,
} from '../support/scenes.js';
import { Block, Gallery, Image, Page } from '../support/site.js';

const app = shareApplication();

let scripts = 0;

/** Runs work as an author of its own. `filter` selects that work, and `run` adds more. */
async function script<Result>(work: () => Promise<Result>) {
  const author = { type: 'Job', id: `script-${++scripts}` };
  const run = <More>(more: () => Promise<More>) => app.authors.run(author, more);
  return { filter: { author: author.id }, made: await run(work), run };
}

const setPage = ({ id }: Page, values: Partial<Page>) => app.manager.update(Page, id, values);
const setBlock = ({ id }: Block, values: Partial<Block>) => app.manager.update(Block, id, values);
const pageNow = ({ id }: Page) => app.manager.findOneBy(Page, { id });
const draftOf = (page: Page) => outline(app, page, 'draft');
const SKIP = { skipConflicts: true };

const conflictsOf = ({ conflicts }) =>
  conflicts.map(({ subject, properties }) => [subject.type, ...properties].join(' ')).sort();

describe('an undo takes back', () => {
  it('fields, links, moves, new records and deletions, and can itself be undone', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    const { filter } = await script(async () => {
      await setPage(one.page, { title: 'edited' });
      await imagesOf(app, one.gallery).addAndRemove([await newImage(app, 'new')], [one.image]);
      await addBlock(app, one.page, 'added');
      await setBlock(one.block, { pageId: two.page.id });
      await app.manager.delete(Page, two.page.id);
    });

    const planned = await app.history.undo(filter, { dryRun: true });
    expect([planned.snapshot, await draftOf(one.page)]).toEqual([null, 'edited: added']);
    const { snapshot, changes } = await app.history.undo(filter);
    expect(changes).toEqual(planned.changes);
    expect(await statesOf(app, one.page, two.page)).toEqual(['published', 'published']);

    const redone = await app.history.undo({ snapshot: snapshot.id });
    expect([await draftOf(one.page), await draftOf(two.page)]).toEqual(['edited: added', null]);
    await app.history.undo({ snapshot: redone.snapshot.id });
    expect(await statesOf(app, one.page, two.page)).toEqual(['published', 'published']);
  });

  it('several changes of a record, around the work of others', async () => {
    const { block } = await draftPage(app);
    const { filter, run } = await script(() => setBlock(block, { text: 'first' }));
    await setBlock(block, { position: 7 });
    await run(() => setBlock(block, { text: 'second' }));

    await app.history.undo(filter);
    expect(await app.manager.findOneBy(Block, { id: block.id })).toMatchObject({
      text: 'block',
      position: 7,
    });
    expect(await app.history.undo({ ...filter, from: new Date(Date.now() + 1000) })).toMatchObject({
      changeCount: 0,
      snapshot: null,
    });
  });

  it('unique values that were swapped', async () => {
    const [one, two] = [await publishedPage(app), await publishedPage(app)];
    const { filter } = await script(async () => {
      await setPage(one.page, { slug: null });
      await setPage(two.page, { slug: one.page.slug });
      await setPage(one.page, { slug: two.page.slug });
    });
    await app.history.undo(filter);
    expect(await statesOf(app, one.page, two.page)).toEqual(['published', 'published']);
  });

  it('what a deletion took with it, though the filter selects only the deletion', async () => {
    const { page, gallery } = await publishedPage(app);
    await app.manager.delete(Gallery, gallery.id);
    await app.manager.delete(Page, page.id);
    await app.history.undo({ record: ref(Page, page.id), action: 'DELETED' });
    expect(await draftOf(page)).toBe('page: block');
    await app.history.undo({ record: ref(Gallery, gallery.id), action: 'DELETED' });
    expect(await draftOf(page)).toBe('page: block [image]');
  });

  it('only the property of the filter', async () => {
    const { page, gallery, image } = await draftPage(app);
    const { filter, made } = await script(async () => {
      await setPage(page, { title: 'edited', slug: `edited-${page.id}` });
      await imagesOf(app, gallery).remove(image);
      return app.manager.save(Page, { title: 'new' });
    });
    expect((await app.history.undo({ ...filter, property: 'title' })).changeCount).toBe(1);
    expect(await pageNow(page)).toMatchObject({ title: 'page', slug: `edited-${page.id}` });
    expect(await pageNow(made)).toMatchObject({ title: 'new' });
    await app.history.undo({ ...filter, type: Gallery, property: 'images' });
    expect(await draftOf(page)).toBe('page: block [image]');
  });

  it('the writes of one context, and leaves live alone', async () => {
    const { page, block } = await publishedPage(app);
    const context = { requestId: `r${page.id}` };
    const work = async () => {
      await setPage(page, { title: 'edited' });
      await app.publishing.publish(page);
    };
    await app.authors.run(EDITOR_A, work, { context });
    await app.authors.run(EDITOR_A, () => setBlock(block, { text: 'kept' }));
    await app.history.undo({ context });
    expect(await draftOf(page)).toBe('page: kept [image]');
    expect(await outline(app, page, 'live')).toBe('edited: block [image]');
  });

  it("a snapshot's own work, and not an edit of another author that it lists", async () => {
    const { page, block, image } = await draftPage(app);
    await app.authors.run(EDITOR_B, () => app.manager.update(Image, image.id, { caption: 'by B' }));
    const { id } = await app.authors.run(EDITOR_A, async () => {
      await setPage(page, { title: 'one' });
      await setPage(page, { title: 'two' });
      return app.snapshots.createSnapshot(page);
    });
    await setBlock(block, { text: 'later' });
    await app.history.undo({ snapshot: id });
    expect(await draftOf(page)).toBe('page: later [by B]');
  });

  it('all of an import, however long before its event it began', async () => {
    const { page } = await draftPage(app);
    await app.snapshots.createSnapshot(page);
    await setPage(page, { title: 'imported' });
    await app.sql(`UPDATE snapshots.commit SET committed_at = committed_at - interval '1 hour'`);
    const [{ id }] = await app.dispatcher.trigger('bulkImport.finished', {
      records: [page],
      author: EDITOR_A,
    });
    await app.history.undo({ snapshot: id });
    expect(await draftOf(page)).toBe('page: block [image]');
  });

  it('an entry of the timeline that has no snapshot', async () => {
    const [{ page, block }, other] = [await publishedPage(app), await draftPage(app)];
    await app.authors.run(EDITOR_A, async () => {
      await setPage(page, { title: 'edited' });
      await setPage(other.page, { title: 'elsewhere' });
      await app.manager.delete(Block, block.id);
    });
    const [entry] = (await app.history.timeline(page, { limit: 1 })).items;
    await addBlock(app, page, 'later');
    await app.history.undo({ record: page, from: entry.before, to: entry.point });
    expect(await draftOf(page)).toBe('page: block [image], later');
    expect(await pageNow(other.page)).toMatchObject({ title: 'elsewhere' });
  });

  it('only its own writes, when it is undone after other work in its transaction', async () => {
    const { page, block } = await draftPage(app);
    const { filter } = await script(() => setPage(page, { title: 'edited' }));
    const { snapshot } = await app.manager.transaction(async (manager) => {
      await manager.update(Page, page.id, { slug: null });
      await manager.update(Block, block.id, { text: 'kept' });
      return app.history.undo(filter, { manager });
    });
    await app.history.undo({ snapshot: snapshot.id });
    expect([await draftOf(page), (await pageNow(page)).slug]).toEqual(['edited: kept [image]', null]);
  });
});

describe('a conflict', () => {
  it('over a field changes nothing, unless it is skipped', async () => {
    const { page, block } = await draftPage(app);
    const { filter } = await script(async () => {
      await setPage(page, { title: 'edited', slug: null });
      await setBlock(block, { text: 'edited' });
    });
    await setPage(page, { title: 'by hand' });

    for (const dryRun of [true, false]) {
      await expect(app.history.undo(filter, { dryRun })).rejects.toMatchObject({
        code: 'CONFLICT',
        message: expect.stringContaining(`title of Page ${page.id} ("by hand")`),
        details: { records: [{ type: 'Page', id: String(page.id) }] },
      });
    }
    expect(await draftOf(page)).toBe('by hand: edited [image]');
    expect(conflictsOf(await app.history.undo(filter, SKIP))).toEqual(['Page title']);
    expect([await draftOf(page), (await pageNow(page)).slug]).toEqual(['by hand: block [image]', page.slug]);
  });

  it('is none if the value is back already', async () => {
    const { page } = await draftPage(app);
    const { filter } = await script(() => setPage(page, { title: 'edited' }));
    await setPage(page, { title: 'page' });
    expect(await app.history.undo(filter)).toMatchObject({ changeCount: 0, conflicts: [] });
  });

  it.each([
    ['edited', ({ page }) => setPage(page, { title: 'mine' }), 'mine: block [image]', ['Page']],
    ['given a block', ({ page }) => addBlock(app, page, 'mine'), 'page: block [image], mine', ['Page']],
    [
      'edited below',
      ({ block }) => setBlock(block, { text: 'mine' }),
      'page: mine [image]',
      ['Block', 'Page'],
    ],
  ])('keeps a new page whole that was %s since', async (_, touch, expected, conflicts) => {
    const { filter, made } = await script(async () => [await draftPage(app), await draftPage(app)]);
    await touch(made[0]);
    await expectRefusal(() => app.history.undo(filter), 'CONFLICT', 'skipConflicts');
    expect(conflictsOf(await app.history.undo(filter, SKIP))).toEqual(conflicts);
    expect([await draftOf(made[0].page), await draftOf(made[1].page)]).toEqual([expected, null]);
  });

  it('keeps on a new page the block that was moved to it', async () => {
    const { block } = await draftPage(app);
    const { filter, made } = await script(async () => {
      const page = await app.manager.save(Page, { title: 'new' });
      await setBlock(block, { pageId: page.id, text: 'edited' });
      return page;
    });
    await setPage(made, { title: 'mine' });
    await app.history.undo(filter, SKIP);
    expect(await draftOf(made)).toBe('mine: block [image]');
  });

  it('keeps a new record that others link to, or name from a table with no history', async () => {
    const { page, gallery } = await draftPage(app);
    const { filter, made } = await script(() =>
      Promise.all(['a', 'b', 'c'].map((name) => newImage(app, name))),
    );
    await imagesOf(app, gallery).add(made[0]);
    await app.sql('CREATE TABLE vote (image integer REFERENCES image ON DELETE CASCADE)');
    await app.sql('INSERT INTO vote VALUES ($1)', [made[1].id]);

    const result = await app.history.undo(filter, SKIP);
    expect([listed(result.changes), conflictsOf(result)]).toEqual([['DELETED c'], ['Image', 'Image']]);
    expect(await draftOf(page)).toBe('page: block [image, a]');
    expect(await app.sql('SELECT FROM vote')).toHaveLength(1);
  });

  it('keeps a block from going back to a page that is gone', async () => {
    const [one, two] = [await draftPage(app), await draftPage(app)];
    const { filter } = await script(() =>
      setBlock(one.block, { pageId: two.page.id, text: 'x', position: 1 }),
    );
    await app.manager.delete(Page, one.page.id);
    expect(conflictsOf(await app.history.undo(filter, SKIP))).toEqual(['Block pageId']);
    expect(await draftOf(two.page)).toBe('page: block [image], block [image]');
  });

  it('keeps a page deleted, with its blocks, if its address is taken', async () => {
    const { page } = await draftPage(app);
    const { filter } = await script(() => app.manager.delete(Page, page.id));
    await app.manager.save(Page, { title: 'successor', slug: page.slug });
    await expectRefusal(() => app.history.undo(filter), 'CONFLICT', `Page ${page.id}`);
    const result = await app.history.undo(filter, SKIP);
    expect([result.changeCount, conflictsOf(result)]).toEqual([0, ['Block', 'Page']]);
  });

  it('skips a value that only a skipped change would have freed', async () => {
    const [one, two] = [await draftPage(app), await draftPage(app)];
    const { filter, made } = await script(async () => {
      await setPage(one.page, { slug: null, title: 'edited' });
      await setPage(two.page, { title: 'edited' });
      return app.manager.save(Page, { title: 'new', slug: one.page.slug });
    });
    await setPage(made, { title: 'mine' });
    expect(conflictsOf(await app.history.undo(filter, SKIP))).toEqual(['Page', 'Page slug']);
    expect(await pageNow(one.page)).toMatchObject({ title: 'page', slug: null });
  });

  it('is found with an edit that commits while the undo waits', async () => {
    const { page } = await draftPage(app);
    const { filter } = await script(() => setPage(page, { title: 'edited' }));
    const editor = await begin(app);
    await editor.manager.update(Page, page.id, { title: 'by hand' });
    const outcomes = outcomesOf([app.history.undo(filter)]);
    await untilWaiting(app);
    await editor.commit();
    expect([await outcomes, (await pageNow(page)).title]).toEqual([['CONFLICT'], 'by hand']);
  });

  it('is found with a block that is added while the undo waits', async () => {
    const { filter, made } = await script(() => app.manager.save(Page, { title: 'new' }));
    const editor = await begin(app);
    await addBlock(editor, made, 'mine');
    const outcomes = outcomesOf([app.history.undo(filter)]);
    await untilWaiting(app);
    await editor.commit();
    expect([await outcomes, await draftOf(made)]).toEqual([['CONFLICT'], 'new: mine']);
  });
});

it('asks and tells the listeners, and is an entry of the timeline', async () => {
  const { page, block } = await draftPage(app);
  await app.snapshots.createSnapshot(page);
  await setBlock(block, { text: 'edited' });
  const saved = await app.snapshots.createSnapshot(page);
  const [asked, told] = [heard(app, 'content.restoring'), heard(app, 'content.restored')];

  const { snapshot } = await app.authors.run(EDITOR_B, () => app.history.undo({ snapshot: saved.id }));
  expect(asked).toMatchObject([{ action: 'undo', author: EDITOR_B, dryRun: false }]);
  await expect.poll(() => told).toMatchObject([{ action: 'undo', changes: [{ id: block.id }], snapshot }]);
  expect(snapshot.message).toBe('Undone');
  expect((await app.history.timeline(page, { limit: 1 })).items).toMatchObject([
    { action: 'undo', note: null, source: { snapshot: saved.id }, changes: [{ action: 'MODIFIED' }] },
  ]);
});

describe('an undo is refused', () => {
  it.each([
    [{}, 'filter is empty'],
    [{ author: undefined, context: undefined }, 'filter is empty'],
    [{ to: new Date() }, 'filter is empty'],
    [{ from: new Date(0) }, 'filter is empty'],
    [{ action: ['CREATED', 'MODIFIED', 'DELETED', 'RESTORED', 'ADDED', 'REMOVED'] }, 'filter is empty'],
    [{ context: {} }, 'context filter is empty'],
    [{ context: { requestId: undefined } }, 'no value for "requestId"'],
    [{ author: {} }, 'author must be'],
    [{ author: 'a', limit: 1 }, 'no option "limit"'],
    [{ snapshot: undefined }, 'snapshot is missing'],
    [{ snapshot: '1', author: 'a' }, 'no option "author"'],
    [{ from: 'draft', to: 'draft' }, 'record is missing'],
    [{ action: 'PUBLISHED' }, 'PublishingService.undo'],
    [undefined, 'must be an object'],
  ])('for %j', async (selection, text) => {
    await expectRefusal(() => app.history.undo(selection as never), 'INVALID_ARGUMENT', text);
  });

  it('for a change to live, a snapshot that never was, and points in the wrong order', async () => {
    const { page, published } = await publishedPage(app);
    const later = await mark(app);
    const between = (from, to) => () => app.history.undo({ record: page, from, to });
    await expectRefusal(() => app.history.undo(published), 'INVALID_ARGUMENT', 'PublishingService.undo');
    await expectRefusal(between('live', 'draft'), 'INVALID_POINT', 'PublishingService.undo');
    await expectRefusal(between(later, published), 'INVALID_POINT', 'from is later');
    await expectRefusal(() => app.history.undo({ snapshot: 987654 }), 'NOT_FOUND', 'no snapshot');
    const onLive = () => app.stages.run('live', () => app.history.undo(later));
    await expectRefusal(onLive, 'READ_ONLY_STAGE', 'Undoing');
  });
});
