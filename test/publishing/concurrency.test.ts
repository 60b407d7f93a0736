import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  imagesOf,
  outcomesOf,
  outline,
  publishedPage,
  shareApplication,
  statesOf,
  untilWaiting,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const app = shareApplication();
const etagOf = async (record) => (await app.publishing.status(record)).etag;

describe('the etag', () => {
  it('changes with anything in the owned graph, and with nothing outside it', async () => {
    const [{ page, gallery, image }, other] = [await publishedPage(app), await publishedPage(app)];
    const etags = [await etagOf(page)];
    await app.manager.update(Image, other.image.id, { caption: 'elsewhere' });
    await app.publishing.publish(other.page);
    expect(await etagOf(page)).toBe(etags[0]);
    for (const step of [
      () => app.manager.update(Image, image.id, { caption: 'edited' }),
      () => imagesOf(app, gallery).remove(image),
      () => addBlock(app, page, 'added'),
      () => app.publishing.publish(page),
      () => app.publishing.unpublish(page),
    ]) {
      await step();
      expect(await etagOf(page)).not.toBe(etags.at(-1));
      etags.push(await etagOf(page));
    }
  });

  it('is taken bare, quoted, weak or as a star, and comes back from a publish', async () => {
    const { page } = await draftPage(app);
    const { etag } = await app.publishing.publish(page);
    for (const ifMatch of [etag, `"${etag}"`, `W/"${etag}"`, '*']) {
      expect(await app.publishing.guard(page, { ifMatch }, async () => 'saved')).toBe('saved');
    }
    await expectRefusal(
      () => app.publishing.guard(page, { ifMatch: '' }, async () => 1),
      'CONFLICT',
      `Page ${page.id}`,
    );
    await expectRefusal(
      () => app.publishing.guard(page, { etag } as never, async () => 1),
      'INVALID_ARGUMENT',
      '"etag"',
    );
  });

  const calls = {
    publish: ({ page }, options) => app.publishing.publish(page, options),
    unpublish: ({ page }, options) => app.publishing.unpublish(page, options),
    revert: ({ page }, options) => app.publishing.revertToLive(page, options),
    rollback: ({ page, published }, options) => app.history.rollback(page, published, options),
    save: ({ page, image }, options) =>
      app.publishing.guard(page, options, (manager) => manager.update(Image, image.id, { caption: 'saved' })),
  };
  const names = Object.keys(calls);

  it.each(names.flatMap((first) => names.map((second) => [first, second])))(
    'lets %s succeed, and fails a %s that waited for it, unless that is a save after a change to live',
    async (first, second) => {
      const site = await publishedPage(app);
      await app.manager.update(Block, site.block.id, { text: 'edited' });
      const ifMatch = await etagOf(site.page);
      const { manager, commit } = await begin(app);
      await calls[first](site, { ifMatch, manager });
      const waiting = outcomesOf([calls[second](site, { ifMatch })]);
      await untilWaiting(app);
      await commit();
      expect(await waiting).toEqual([second === 'save' && first.endsWith('publish') ? 'done' : 'CONFLICT']);
    },
  );

  it('fails a guarded save that waited for a plain write to the graph', async () => {
    const site = await publishedPage(app);
    const ifMatch = await etagOf(site.page);
    const { manager, commit } = await begin(app);
    await manager.update(Image, site.image.id, { caption: 'plain' });
    const waiting = outcomesOf([calls.save(site, { ifMatch })]);
    await untilWaiting(app);
    await commit();
    expect(await waiting).toEqual(['CONFLICT']);
  });

  it('is given for each of several records', async () => {
    const pages = [(await draftPage(app)).page, (await draftPage(app)).page];
    const etag = await etagOf(pages[0]);
    await expectRefusal(
      () => app.publishing.publish(pages, { ifMatch: [etag] }),
      'INVALID_ARGUMENT',
      '1 etags for 2',
    );
    await expectRefusal(
      () => app.publishing.publish(pages, { ifMatch: [etag, etag] }),
      'CONFLICT',
      `Page ${pages[1].id}`,
    );
    await app.publishing.publish(pages, { ifMatch: [etag, undefined] });
    expect(await statesOf(app, ...pages)).toEqual(['published', 'published']);
  });
});

describe('a publish', () => {
  it('neither waits for an open edit nor takes part of it, and no editor waits for it', async () => {
    const { page, block, image } = await draftPage(app);
    const editing = await begin(app);
    await editing.manager.update(Page, page.id, { title: 'edited' });
    const publishing = await begin(app);
    await app.publishing.publish(page, { manager: publishing.manager });
    await editing.manager.update(Image, image.id, { caption: 'edited' });
    await editing.commit();
    await app.manager.update(Block, block.id, { text: 'edited' });
    expect(await outline(app, page, 'live')).toBeNull();
    await publishing.commit();
    expect(await outline(app, page, 'live')).toBe('page: block [image]');
    expect(await statesOf(app, page)).toEqual(['modified']);
  });

  it('keeps a shared record live that another transaction is unpublishing', async () => {
    const [one, two] = [await publishedPage(app), await draftPage(app)];
    await imagesOf(app, two.gallery).add(one.image);
    const { manager, commit } = await begin(app);
    await app.publishing.unpublish(one.page, { manager });
    const waiting = app.publishing.publish(two.page);
    await untilWaiting(app);
    await commit();
    await waiting;
    expect(await outline(app, two.page, 'live')).toBe('page: block [image, image]');
  });

  it('of overlapping graphs, among edits, never deadlocks or shows half a graph', async () => {
    const [one, two] = [await draftPage(app), await draftPage(app)];
    await imagesOf(app, one.gallery).add(two.image);
    await imagesOf(app, two.gallery).add(one.image);
    const edit = (round: number) =>
      app.manager.transaction(async (manager) => {
        for (const { image } of [one, two]) await manager.update(Image, image.id, { caption: `r${round}` });
      });
    const repeat = async (work) => {
      for (let round = 0; round < 10; round++) await work(round);
    };
    await app.publishing.publish([one.page, two.page]);
    await Promise.all([
      repeat(edit),
      repeat(() => app.publishing.publish([one.page, two.page])),
      repeat(() => app.publishing.publish([two.page, one.page])),
      repeat(() => app.publishing.publish(two.gallery)),
      repeat(async () => expect(await outline(app, one.page, 'live')).toMatch(/^page: block \[(\w+), \1\]$/)),
    ]);
    await app.publishing.publish(one.page);
    expect(await outline(app, two.page, 'live')).toBe('page: block [r9, r9]');
  });
});
