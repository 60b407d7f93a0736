import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { now } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  imagesOf,
  mark,
  outline,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Gallery, Page } from '../support/site.js';

const app = shareApplication();
const ADA = { type: 'User', id: 'ada', name: 'Ada' };
const JOB = { type: 'Job', id: 'import' };

/** A published page, an edit with no event, a save, and a publish of the block alone. */
async function editedPage() {
  const site = await publishedPage(app);
  await app.authors.run(JOB, () => app.manager.update(Block, site.block.id, { text: 'imported' }));
  await app.authors.run(ADA, async () => {
    await app.manager.update(Page, site.page.id, { title: 'saved' });
    await app.events.emitAsync('formSubmitted.save', { record: site.page });
    await app.publishing.publish(site.block, { message: 'Checked' });
  });
  return site;
}

describe('the timeline', () => {
  it('lists snapshots and edits with no event, each with its author and the points around it', async () => {
    const { page, block } = await editedPage();
    const { items } = await app.history.timeline(page, { limit: 3 });

    expect(items).toMatchObject([
      { kind: 'snapshot', action: 'publish', stage: 'live', note: 'Checked', author: ADA },
      { kind: 'snapshot', action: null, stage: 'draft', snapshot: { event: 'formSubmitted.save' } },
      { kind: 'edit', snapshot: null, author: JOB, changes: [{ id: block.id, action: 'MODIFIED' }] },
    ]);
    const states = [];
    for (const { before, point } of items) {
      states.push([await outline(app, page, before), await outline(app, page, point)]);
    }
    expect(states).toEqual([
      ['page: block [image]', 'page: imported [image]'],
      ['page: imported [image]', 'saved: imported [image]'],
      ['page: block [image]', 'page: imported [image]'],
    ]);
  });

  it('gives points that are plain data', async () => {
    const { page } = await editedPage();
    const [edit] = (await app.history.timeline(page, { author: JOB })).items;
    expect(await outline(app, page, structuredClone(edit.before))).toBe('page: block [image]');
  });

  it('names the point that a rollback went back to', async () => {
    const { page, block } = await editedPage();
    const [edit] = (await app.history.timeline(page, { author: JOB })).items;
    const { snapshot } = await mark(app);
    for (const source of [edit.before, { snapshot, stage: 'live' }, { snapshot }, 'live'] as const) {
      await app.manager.update(Block, block.id, { text: 'unwanted' });
      await app.history.rollback(page, source);
      const [entry] = (await app.history.timeline(page, { limit: 1 })).items;
      expect([entry.action, entry.source]).toEqual(['rollback', source]);
    }
  });

  it('filters, and gives the same entries in pages', async () => {
    const { page } = await editedPage();
    const kinds = async (filters) =>
      (await app.history.timeline(page, filters)).items.map(({ action, kind }) => action ?? kind);
    expect(await kinds({ author: 'ada' })).toEqual(['publish', 'snapshot']);
    expect(await kinds({ author: { type: 'Job' } })).toEqual(['edit']);
    expect(await kinds({ event: 'formSubmitted' })).toEqual(['snapshot']);
    expect(await kinds({ published: true })).toEqual(['publish', 'publish']);

    const first = await app.history.timeline(page, { limit: 2 });
    const rest = await app.history.timeline(page, { cursor: first.next });
    expect({ ...rest, items: [...first.items, ...rest.items] }).toEqual(await app.history.timeline(page));
  });

  it('lists only what has been committed', async () => {
    const { page } = await editedPage();
    const committed = await app.history.timeline(page);
    const { manager, commit } = await begin(app);
    await app.publishing.publish(page, { manager });
    expect(await app.history.timeline(page, { manager }).finally(commit)).toEqual(committed);
  });

  it('refuses a record that never was', () =>
    expectRefusal(() => app.history.timeline(ref(Page, 987_654)), 'NOT_FOUND', 'Page 987654'));
});

describe('a run of edits with no event', () => {
  const type = async (block, author, ...texts: string[]) => {
    for (const text of texts)
      await app.authors.run(author, () => app.manager.update(Block, block.id, { text }));
  };
  const numbered = (count: number) => Array.from({ length: count }, (_, place) => String(place + 1));
  const titlesOf = ({ items }) => items.map(({ changes }) => changes[0].title);

  it('is one entry for each author, which can be opened and undone', async () => {
    const { page, block } = await publishedPage(app);
    await type(block, JOB, 'imported');
    await type(block, ADA, ...numbered(120));
    const [run, single] = (await app.history.timeline(page)).items;
    expect([run, single]).toMatchObject([
      { kind: 'edit', author: ADA, run: expect.any(String), changes: [{ title: '120' }] },
      { kind: 'edit', author: JOB, run: null },
    ]);

    const first = await app.history.timeline(page, { run: run.run, limit: 100 });
    const rest = await app.history.timeline(page, { run: run.run, cursor: first.next, limit: 100 });
    expect([[...titlesOf(first), ...titlesOf(rest)], rest.next]).toEqual([numbered(120).reverse(), null]);
    expect(await outline(app, page, first.items[1].point)).toBe('page: 119 [image]');

    await app.history.undo({ record: page, from: run.before, to: run.point });
    expect(await outline(app, page, 'draft')).toBe('page: imported [image]');
  });

  it('ends at a snapshot, and at the border of a filter', async () => {
    const { page, block } = await publishedPage(app);
    await type(block, ADA, 'a', 'b');
    await app.publishing.publish(page);
    await type(block, ADA, 'c', 'd');
    const to = await now(app);
    await type(block, ADA, 'e', 'f');

    expect(titlesOf(await app.history.timeline(page, { author: ADA }))).toEqual(['f', 'b']);
    expect(titlesOf(await app.history.timeline(page, { author: ADA, to }))).toEqual(['d', 'b']);
  });

  it('is told by its steps if it has left nothing', async () => {
    const { page } = await publishedPage(app);
    await app.authors.run(ADA, async () => app.manager.remove(await addBlock(app, page, 'second thought')));
    const { items } = await app.history.timeline(page, { author: ADA });
    expect(items.map(({ changes }) => changes[0].action)).toEqual(['DELETED', 'CREATED']);
  });

  it('has no edit to a block that has moved to another page, and does not end at one', async () => {
    const { page, block } = await publishedPage(app);
    const other = await publishedPage(app);
    await app.authors.run(ADA, () => app.manager.update(Block, block.id, { pageId: other.page.id }));
    const moved = await now(app);
    await type(block, ADA, 'a', 'b', 'c');
    const [move] = (await app.history.timeline(page)).items;
    expect(move).toMatchObject({ run: null, changes: [{ title: 'block' }] });
    expect(move.createdAt.getTime()).toBeLessThanOrEqual(moved.getTime());

    for (const title of ['one', 'two']) {
      await app.authors.run(ADA, () => app.manager.update(Page, page.id, { title }));
      await type(block, JOB, title);
    }
    expect((await app.history.timeline(page, { limit: 2 })).items).toMatchObject([
      { author: ADA, run: expect.any(String), changes: [{ title: 'two' }, { title: 'block' }] },
      { action: 'publish' },
    ]);
  });

  it('is found behind more than 1,000 edits that were made elsewhere', async () => {
    const { page, block } = await publishedPage(app);
    const other = await publishedPage(app);
    await app.manager.update(Block, block.id, { pageId: other.page.id });
    await app.sql(`DO $$ BEGIN
      FOR n IN 1..1010 LOOP UPDATE block SET text = n::text WHERE id = ${block.id}; COMMIT; END LOOP; END $$`);
    const first = await app.history.timeline(page);
    const rest = await app.history.timeline(page, { cursor: first.next, limit: 1 });
    expect([titlesOf(first), titlesOf(rest)]).toEqual([[], ['block']]);
  });

  it('opens with all its edits if a filter has cut it short', async () => {
    const { page, block } = await publishedPage(app);
    await app.authors.run(ADA, () => app.manager.update(Page, page.id, { title: 'earlier' }));
    const from = await now(app);
    await type(block, ADA, 'a', 'b');
    const [{ run }] = (await app.history.timeline(page, { from })).items;
    expect(titlesOf(await app.history.timeline(page, { run }))).toEqual(['b', 'a']);
  });

  it('has at most 1,000 edits, and then ends the page', async () => {
    const { page, block } = await publishedPage(app);
    await app.sql(`DO $$ BEGIN
      FOR n IN 1..1010 LOOP UPDATE block SET text = n::text WHERE id = ${block.id}; COMMIT; END LOOP; END $$`);
    const first = await app.history.timeline(page);
    const rest = await app.history.timeline(page, { cursor: first.next, limit: 1 });
    expect([titlesOf(first), titlesOf(rest)]).toEqual([['1010'], ['10']]);
  });
});

describe('a mistake in the arguments', () => {
  const page = ref(Page, 1);

  it.each([
    ['log', []],
    ['timeline', [page]],
    ['snapshots', [page]],
    ['revisions', [page]],
    ['snapshot', [1]],
    ['items', [1]],
    ['pin', [1, true]],
    ['getAtSnapshot', [page, 'draft']],
    ['diff', [page, 'live', 'draft']],
    ['rollback', [page, 'live']],
    ['deleted', [Page]],
    ['restore', [page]],
  ])('is refused by %s', async (method, given) => {
    const call = (options) => () => app.history[method](...given, options);
    await expectRefusal(call({ limt: 1 }), 'INVALID_ARGUMENT', 'has no option "limt"');
    await expectRefusal(call(null), 'INVALID_ARGUMENT', 'must be an object');
  });

  it.each([
    ['published must be true or false', () => app.history.timeline(page, { published: 'yes' as never })],
    ['from must be a valid Date', () => app.history.timeline(page, { from: '2020-01-01' as never })],
    ['author must be an id', () => app.history.snapshots(page, { author: {} })],
    ['words must be true or false', () => app.history.diff(page, 'live', 'draft', { words: 1 as never })],
    ['pinned must be true or false', () => app.history.pin(1, 'false' as never)],
    ['has no option "manger"', () => app.stages.run('live', () => 1, { manger: 1 } as never)],
    ['run takes a function', () => app.stages.run('live', Promise.resolve() as never)],
    ['writeLive takes a function', () => app.stages.writeLive(undefined)],
  ])('is refused: %s', (text, call) => expectRefusal(call, 'INVALID_ARGUMENT', text));
});

it('names who unlinked an image that many galleries share', async () => {
  const { page, gallery, image } = await publishedPage(app);
  const others = Array.from({ length: 10 }, () =>
    app.manager.create(Gallery, { name: 'other', images: [image] }),
  );
  await app.authors.run(JOB, () => app.manager.save(others));
  await app.authors.run(ADA, () => imagesOf(app, gallery).remove(image));

  const { items } = await app.authors.run(JOB, () => app.snapshots.createSnapshot(page));
  expect(items.find(({ type }) => type === 'Image')).toMatchObject({ action: 'REMOVED', author: ADA });
});
