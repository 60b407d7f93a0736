import { Snapshot, SnapshotItem } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { erase, prune, tablesHolding } from '../support/maintenance.js';
import { countRows, expectRefusal } from '../support/observations.js';
import {
  EDITOR_A,
  EDITOR_B,
  imagesOf,
  newImage,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Image, Page, SITE } from '../support/site.js';

const app = shareApplication({ entities: [...SITE, Snapshot, SnapshotItem] });
const because = (context, work, author = EDITOR_A) => app.authors.run(author, work, { context });
const caption = (image, text: string, manager = app.manager) =>
  manager.update(Image, image.id, { caption: text });
const contextsOf = async (record) =>
  (await app.history.revisions(record)).items.map(({ context }) => context).reverse();

describe('a context', () => {
  it('is stored once for a transaction, and not for a write that changes nothing', async () => {
    const before = await countRows(app, 'snapshots.context');
    const image = await because({ reason: 'Import' }, () =>
      app.manager.transaction(async (manager) => {
        const saved = await manager.save(manager.create(Image, { caption: 'one' }));
        await caption(saved, 'two', manager);
        return saved;
      }),
    );
    await because({ reason: 'Nothing' }, async () => {
      await caption(image, 'two');
      await app.manager.delete(Image, 0);
    });
    expect(await contextsOf(image)).toEqual([{ reason: 'Import' }, { reason: 'Import' }]);
    expect(await countRows(app, 'snapshots.context')).toBe(before + 1);
  });

  it('holds inside another run, unless that replaces or removes it', async () => {
    const image = await newImage(app, 'none');
    await because('outer', () =>
      app.manager.transaction(async (manager) => {
        await app.authors.run(EDITOR_B, () => caption(image, 'kept', manager));
        await because(['inner'], () => caption(image, 'replaced', manager));
        await because(null, () => caption(image, 'removed', manager));
        await caption(image, 'again', manager);
      }),
    );
    await because('bound', () => app.stages.bind(() => caption(image, 'later')))();
    expect(await contextsOf(image)).toEqual([null, 'outer', ['inner'], null, 'outer', 'bound']);
  });

  it('is on the revisions of a rollback', async () => {
    const { page, image } = await publishedPage(app);
    await caption(image, 'edited');
    await because({ reason: 'Undo' }, () => app.publishing.revertToLive(page));
    expect((await contextsOf(image)).at(-1)).toEqual({ reason: 'Undo' });
  });

  it('keeps any text as text', async () => {
    const text = `*/ DROP TABLE image; /* ' " \\u0000 $1 :name 😀`;
    const image = await because({ [text]: text, 'nul\0': 'half\ud800' }, () => newImage(app, 'odd'));
    expect(await contextsOf(image)).toEqual([{ [text]: text, 'nul\ufffd': 'half\ufffd' }]);
  });

  it('is refused before any write if it is too large, or no JSON', async () => {
    const write = () => expect.unreachable();
    const loop = { self: null };
    loop.self = loop;
    await expectRefusal(() => because('é'.repeat(2048), write), 'LIMIT_EXCEEDED', /4098 bytes.*contextBytes/);
    for (const context of [loop, 1n, write])
      await expectRefusal(() => because(context, write), 'INVALID_ARGUMENT', 'JSON');
    await expectRefusal(
      () => app.authors.run(null, write, { reason: 'x' } as never),
      'INVALID_ARGUMENT',
      '"reason"',
    );
  });

  it('is erased with the author who gave it, and with the author of a write that has it', async () => {
    const gone = { type: 'User', id: 'gone' };
    const image = await because(
      { ip: 'first-address' },
      () => app.authors.run(EDITOR_B, () => newImage(app, 'one')),
      gone as never,
    );
    await because({ ip: 'second-address' }, () => app.authors.run(gone, () => caption(image, 'two')), null);
    await because({ ip: 'stays' }, () => caption(image, 'three'));
    await erase(app).author(gone);
    expect(await contextsOf(image)).toEqual([null, null, { ip: 'stays' }]);
    expect(await tablesHolding(app, '-address')).toEqual([]);
  });

  it('goes with the last revision that has it', async () => {
    const [one, two] = await because('shared-reason', () =>
      app.manager.save(['one', 'two'].map((text) => app.manager.create(Image, { caption: text }))),
    );
    await app.manager.delete(Image, one.id);
    await erase(app).record(one);
    expect(await contextsOf(two)).toEqual(['shared-reason']);
    await caption(two, 'edited');
    await prune(app, { keepLast: 1, includePending: true });
    expect(await tablesHolding(app, 'shared-reason')).toEqual([]);
  });
});

it('a revision says whether it is the one on live', async () => {
  const { page } = await publishedPage(app);
  const flags = async () => (await app.history.revisions(page)).items.map(({ isLive }) => isLive);
  await app.manager.update(Page, page.id, { title: 'draft' });
  expect(await flags()).toEqual([false, true, false]);
  await app.publishing.unpublish(page);
  expect(await flags()).toEqual([false, false, false]);
});

it("a snapshot's item has the author of its own change, however it is read", async () => {
  const { page, block, gallery } = await publishedPage(app);
  const { image } = await publishedPage(app);
  const robot = { type: 'Job', id: 'robot' };
  const authorsIn = (items) => items.map(({ type, author }) => `${type} ${author?.id}`).sort();
  const as = (author, work) => app.authors.run(author, work);

  await as(EDITOR_B, () => app.manager.update(Block, block.id, { text: 'by B' }));
  await as(robot, () => imagesOf(app, gallery).add(image));
  await as(EDITOR_A, () => app.manager.update(Page, page.id, { title: 'by A' }));
  const [saved] = await as(EDITOR_A, () => app.dispatcher.trigger('formSubmitted.save', { record: page }));
  for (const items of [
    saved.items,
    (await app.history.snapshot(saved.id)).items,
    (await app.history.items(saved.id)).items,
    await app.manager.findBy(SnapshotItem, { snapshotId: saved.id }),
  ])
    expect(authorsIn(items)).toEqual(['Block b', 'Gallery undefined', 'Image robot', 'Page a']);

  await as(robot, () => imagesOf(app, gallery).remove(image));
  const published = await as(robot, () => app.publishing.publish(page));
  expect(authorsIn(published.snapshot.items)).toEqual(['Block b', 'Page a']);
  const { snapshot } = await as(EDITOR_B, () => app.publishing.unpublish(page));
  for (const { items } of [snapshot, await app.history.snapshot(snapshot.id)])
    expect(authorsIn(items)).toEqual(['Block b', 'Gallery b', 'Image b', 'Page b']);
});
