import { type PruneOptions, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, test } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { doctor, now, prune, versionsOf } from '../support/maintenance.js';
import { countRows, expectRefusal, itemsOf } from '../support/observations.js';
import {
  addBlock,
  begin,
  draftPage,
  mark,
  outline,
  publishedPage,
  shareApplication,
  told,
  untilWaiting,
} from '../support/scenes.js';
import { Block, Page, SITE } from '../support/site.js';

@Entity()
@Versioned({ staged: false })
class Setting {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') value: string;
}

const NOTHING = { revisions: 0, publications: 0, snapshots: 0 };

/** Gives the block each text in turn, and publishes the page each time. Returns the snapshots' points. */
async function publishTexts(app: Application, { page, block }, ...texts: string[]) {
  const points = [];
  for (const text of texts) {
    await app.manager.update(Block, block.id, { text });
    points.push({ snapshot: (await app.publishing.publish(page)).snapshot.id });
  }
  return points;
}

describe('what pruning removes and spares', () => {
  const app = shareApplication({ entities: [...SITE, Setting] });

  test('by age, every point from that time on reads as before, and an earlier one is refused', async () => {
    const site = await publishedPage(app);
    const [first] = await publishTexts(app, site, 'one');
    const early = await now(app);
    await publishTexts(app, site, 'two');
    const olderThan = await now(app);
    await publishTexts(app, site, 'three');

    await prune(app, { olderThan });

    expect(await versionsOf(app, site.block)).toEqual([4, 5]);
    for (const stage of ['draft', 'live'] as const) {
      expect(await outline(app, site.page, { at: olderThan, stage })).toBe('page: two [image]');
      await expectRefusal(() => outline(app, site.page, { at: early, stage }), 'PRUNED', 'has been pruned');
    }
    await expectRefusal(() => app.history.rollback(site.page, first), 'PRUNED', 'pruned');
    expect(await outline(app, site.page, 'live')).toBe('page: three [image]');
  });

  test('by count, each record keeps its last revisions, and its versions go on', async () => {
    const site = await publishedPage(app);
    await publishTexts(app, site, 'a', 'b', 'c');
    await prune(app, { keepLast: 2 });
    await app.manager.update(Block, site.block.id, { text: 'd' });
    expect(await versionsOf(app, site.block)).toEqual([4, 5, 6]);
    expect(await versionsOf(app, site.page)).toEqual([1, 2]);
  });

  test('with an age and a count, a revision goes only if both let it', async () => {
    const site = await publishedPage(app);
    await publishTexts(app, site, 'a');
    const olderThan = await now(app);
    await publishTexts(app, site, 'b', 'c');
    await prune(app, { olderThan, keepLast: 4 });
    expect(await versionsOf(app, site.block)).toEqual([2, 3, 4, 5]);
    await prune(app, { olderThan, keepLast: 1 });
    expect(await versionsOf(app, site.block)).toEqual([3, 4, 5]);
  });

  test('releases and pinned snapshots read the same, until they are let go', async () => {
    const site = await publishedPage(app);
    await publishTexts(app, site, 'live release');
    await app.manager.update(Block, site.block.id, { text: 'draft release' });
    await app.releases.create({ number: '1.0.0' });
    await app.releases.create({ number: '1.1.0', from: 'draft' });
    const [, pinned] = await publishTexts(app, site, 'gone', 'pinned', 'gone too', 'last');
    await app.history.pin(pinned.snapshot);

    await prune(app, { keepLast: 1 });

    expect(await versionsOf(app, site.block)).toEqual([3, 4, 6, 8]);
    expect(await outline(app, site.page, { release: '1.0.0' })).toBe('page: live release [image]');
    expect(await outline(app, site.page, { release: '1.1.0' })).toBe('page: draft release [image]');
    expect(await outline(app, site.page, pinned)).toBe('page: pinned [image]');
    expect(await outline(app, site.page, { ...pinned, stage: 'live' })).toBe('page: pinned [image]');

    await app.history.pin(pinned.snapshot, false);
    for (const number of ['1.0.0', '1.1.0']) await app.releases.remove(number);
    await prune(app, { keepLast: 1 });
    expect(await versionsOf(app, site.block)).toEqual([8]);
  });

  test('an entity that is always live keeps what a live release shows, and refuses pruned live points', async () => {
    const setting = await app.manager.save(app.manager.create(Setting, { value: 'released' }));
    await app.releases.create({ number: '2.0.0' });
    await app.manager.update(Setting, setting.id, { value: 'gone' });
    const at = await now(app);
    await app.manager.update(Setting, setting.id, { value: 'last' });
    await prune(app, { keepLast: 1 });
    const read = (point) => app.stages.run(point, () => app.manager.findOneBy(Setting, { id: setting.id }));
    expect((await read({ release: '2.0.0' })).value).toBe('released');
    await expectRefusal(() => read({ at, stage: 'live' }), 'PRUNED', 'pruned');
    await app.releases.remove('2.0.0');
  });

  test('pending feeds and etags stay as they are, for a modified, a new and an unpublished page', async () => {
    const [modified, fresh, unpublished] = [
      await publishedPage(app),
      await draftPage(app),
      await publishedPage(app),
    ];
    await app.publishing.unpublish(unpublished.page);
    for (const { block } of [modified, fresh, unpublished]) {
      for (const text of ['a', 'b']) {
        await app.manager.update(Block, block.id, { text });
        await app.events.emitAsync('formSubmitted.save', { record: block });
      }
    }
    const pages = [modified.page, fresh.page, unpublished.page];
    const look = () =>
      Promise.all([
        app.publishing.statuses(pages),
        ...pages.map((page) => app.publishing.getActivityFeed(page)),
      ]);
    const before = await look();
    await prune(app, { keepLast: 1 });
    expect(await look()).toEqual(before);
    expect(await versionsOf(app, modified.block)).toEqual([2, 3, 4]);
  });

  test('includePending prunes unpublished changes, but not the revision on live', async () => {
    const { page, block } = await publishedPage(app);
    for (const text of ['a', 'b', 'c']) await app.manager.update(Block, block.id, { text });
    await prune(app, { keepLast: 1, includePending: true });
    expect(await versionsOf(app, block)).toEqual([2, 5]);
    expect(told(await app.publishing.getActivityFeed(page))).toEqual(['MODIFIED c']);
    await app.publishing.revertToLive(page);
    expect(await outline(app, page, 'draft')).toBe('page: block [image]');
  });

  test('the next snapshot finds nothing new that an old one recorded', async () => {
    const site = await publishedPage(app);
    await publishTexts(app, site, 'a', 'b');
    await prune(app, { keepLast: 1 });
    const newest = async () => (await app.history.snapshots(site.page)).items[0];
    const before = await newest();
    await app.events.emitAsync('formSubmitted.save', { record: site.page });
    await app.events.emitAsync('formSubmitted.publish', { record: site.page });
    expect((await newest()).id).toBe(before.id);

    await app.manager.update(Block, site.block.id, { text: 'c' });
    await app.events.emitAsync('formSubmitted.save', { record: site.page });
    expect(itemsOf(await newest())).toEqual(['Block c MODIFIED', 'Page page']);
  });

  test('a snapshot that pruning removed leaves the timeline with its items, and reads as pruned', async () => {
    const site = await publishedPage(app);
    const [removed, last] = await publishTexts(app, site, 'a', 'b');
    await prune(app, { keepLast: 1 });
    const { items } = await app.history.snapshots(site.page);
    expect(items.map(({ id }) => id)).toEqual([last.snapshot, site.published.snapshot]);
    expect(await countRows(app, `snapshots.snapshot_item WHERE snapshot_id = ${removed.snapshot}`)).toBe(0);
    await expectRefusal(() => outline(app, site.page, removed), 'PRUNED', 'pruned');
    await expectRefusal(() => app.history.pin(site.published.snapshot), 'PRUNED', 'pruned');
  });

  test('an indexed value of a pruned revision leaves the index of the past', async () => {
    const { page } = await publishedPage(app);
    await app.manager.update(Page, page.id, { slug: 'renamed' });
    await app.publishing.publish(page);
    await prune(app, { keepLast: 1, batchSize: 3 });
    const [{ id }] = await app.sql(`SELECT id FROM snapshots.content_table WHERE type = 'Page'`);
    expect(await app.sql(`SELECT slug FROM snapshots_past.locator_${id} WHERE id = $1`, [page.id])).toEqual([
      { slug: 'renamed' },
    ]);
  });

  test('an open transaction that moves a record back to a pruned owner is found there afterwards', async () => {
    const [first, second] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Block, first.block.id, { pageId: second.page.id });
    await app.publishing.publish([first.page, second.page]);
    const editor = await begin(app);
    await editor.manager.update(Block, first.block.id, { pageId: first.page.id });
    await prune(app, { keepLast: 1 });
    await editor.commit();
    expect(await outline(app, first.page, await mark(app))).toBe('page: block [image]');
  });

  test('a release in an open transaction makes pruning wait, and can still publish', async () => {
    const site = await publishedPage(app);
    const [point] = await publishTexts(app, site, 'released', 'later');
    const releaser = await begin(app);
    await app.releases.create({ number: '3.0.0', from: point, manager: releaser.manager });
    const pruning = prune(app, { keepLast: 1 });
    await untilWaiting(app);
    await app.publishing.unpublish(site.page, { manager: releaser.manager });
    await releaser.commit();
    await pruning;
    expect(await outline(app, site.page, { release: '3.0.0' })).toBe('page: released [image]');
  });

  test.each<[unknown, string]>([
    [{}, 'at least one of olderThan, keepLast and keepSnapshots'],
    [undefined, 'must be an object'],
    [{ keepLast: 0 }, 'keepLast must be a whole number'],
    [{ keepLast: 1, batchSize: 1.5 }, 'batchSize must be a whole number'],
    [{ olderThan: '2020-01-01' }, 'olderThan must be a valid Date'],
    [{ keepLast: 1, dryrun: true }, 'has no option "dryrun"'],
    [{ keepLast: 1, dryRun: 'yes' }, 'dryRun must be true or false'],
  ])('the options %j are refused', (options, message) =>
    expectRefusal(() => prune(app, options as PruneOptions), 'INVALID_ARGUMENT', message),
  );

  test('pruning inside a transaction is refused', async () => {
    const { page } = await draftPage(app);
    const inside = () => app.publishing.guard(page, {}, () => prune(app, { keepLast: 1 }));
    await expectRefusal(inside, 'INVALID_ARGUMENT', 'cannot run inside a transaction');
  });

  test('the doctor takes the gaps that pruning left for what they are', async () => {
    expect(await doctor(app).check()).toEqual([]);
  });
});

test('a dry run changes nothing, and a run that is stopped and resumed removes what it counted', async () => {
  const app = await boot();
  const site = await publishedPage(app);
  await publishTexts(app, site, 'a', 'b', 'c');
  const options = { keepLast: 1, batchSize: 2 };
  const before = await countRows(app, 'snapshots.revision');

  expect(await prune(app, { ...options, dryRun: true })).toEqual({
    revisions: 7,
    publications: 6,
    snapshots: 3,
  });
  expect(await countRows(app, 'snapshots.revision')).toBe(before);
  expect(await outline(app, site.page, site.published)).toBe('page: block [image]');

  const stop = new AbortController();
  const onProgress = ({ revisions }) => revisions > 0 && stop.abort(new Error('Stopped'));
  await expect(prune(app, { ...options, onProgress, signal: stop.signal })).rejects.toThrow('Stopped');
  const removed = before - (await countRows(app, 'snapshots.revision'));
  expect(removed).toBeGreaterThan(0);
  expect(await doctor(app).check()).toEqual([]);

  expect(await prune(app, options)).toMatchObject({ revisions: 7 - removed, publications: 0 });
  expect(await prune(app, options)).toEqual(NOTHING);
});

test('editors write and publish between the batches, and what they replace is left for the next run', async () => {
  const app = await boot();
  const site = await publishedPage(app);
  await publishTexts(app, site, 'a', 'b');
  let edits = 0;
  await prune(app, {
    keepLast: 1,
    batchSize: 4,
    onProgress: () => edits < 4 && publishTexts(app, site, `edit ${++edits}`),
  });
  expect(await versionsOf(app, site.block)).toEqual([4, 5, 6, 7, 8]);
  expect(await outline(app, site.page, 'live')).toBe('page: edit 4 [image]');
  expect(await doctor(app).check()).toEqual([]);
});

test('the list of pruned points stays short however scattered they are, and spares a release among them', async () => {
  const app = await boot({ entities: [Setting] });
  const edits = (count: number) =>
    app.sql(`DO $$ DECLARE made integer; BEGIN FOR n IN 1..${count} LOOP
      INSERT INTO setting (value) VALUES ('first') RETURNING id INTO made; COMMIT;
      UPDATE setting SET value = 'second' WHERE id = made; COMMIT; END LOOP; END $$`);
  await edits(10);
  await app.releases.create({ number: '1.0.0' });
  await edits(600);
  expect((await prune(app, { keepLast: 1 })).revisions).toBe(610);
  expect(await countRows(app, 'snapshots.installation, unnest(pruned_live)')).toBeLessThan(510);
  expect(
    await app.stages.run({ release: '1.0.0' }, () => app.manager.countBy(Setting, { value: 'second' })),
  ).toBe(10);
});

test.each([1, 2, 3])(
  'after any history and any pruning, a point reads as before or is refused (seed %i)',
  async (seed) => {
    let state = seed * 7919;
    const pick = <Item>(items: Item[]): Item => items[(state = (state * 48271) % 2147483647) % items.length];
    const app = await boot();
    const pages = [(await publishedPage(app)).page, (await draftPage(app)).page];
    const anyBlock = async () => pick(await app.manager.find(Block, { order: { id: 'ASC' } }))?.id ?? 0;
    const read = (point) =>
      app.stages.run(point, async () =>
        JSON.stringify(
          await app.manager.find(Page, {
            relations: { blocks: true },
            order: { id: 'ASC', blocks: { id: 'ASC' } },
          }),
        ),
      );
    const points: { point; answer: string; spared: boolean }[] = [];
    const note = async (point, spared = false) => points.push({ point, spared, answer: await read(point) });
    const edit = async (step: number) =>
      app.manager.update(Block, await anyBlock(), { text: `text ${step}` });
    const publish = () => app.publishing.publish(pick(pages));
    const steps: ((step: number) => Promise<unknown>)[] = [
      ...[edit, edit, edit, publish, publish, publish],
      (step) => addBlock(app, pick(pages), `new ${step}`),
      async () => app.manager.update(Block, await anyBlock(), { pageId: pick(pages).id }),
      async () => app.manager.delete(Block, await anyBlock()),
      () => app.publishing.unpublish(pick(pages)),
      async (step) => {
        const { number } = await app.releases.create({
          number: `1.0.${step}`,
          from: pick(['live', 'draft'] as const),
        });
        await note({ release: number }, true);
      },
    ];
    const times: Date[] = [];
    let refusals = 0;
    for (let step = 1; step <= 36; step++) {
      await pick(steps)(step);
      times.push(await now(app));
      for (const stage of ['draft', 'live']) await note({ at: times.at(-1), stage });
      if (step % 18 > 0) continue;
      const options = {
        ...pick([{ keepLast: 1 }, { keepLast: 2 }, { olderThan: times.at(-5) }]),
        includePending: pick([false, true]),
        batchSize: pick([1, 3, 100]),
      };
      const counted = await prune(app, { ...options, dryRun: true });
      expect(await prune(app, options)).toEqual(counted);
      for (const { point, answer, spared } of points) {
        const found = await read(point).catch((error) => (refusals++, error.code));
        expect(spared ? [answer] : [answer, 'PRUNED']).toContain(found);
      }
    }
    expect(refusals).toBeGreaterThan(0);
    expect(await doctor(app).check()).toEqual([]);
  },
);
