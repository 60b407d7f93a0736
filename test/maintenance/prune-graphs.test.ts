import { ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, test } from 'vitest';
import { type Application, boot, emptyDatabase } from '../support/application.js';
import { doctor, now, prune } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  imagesOf,
  mark,
  newImage,
  outline,
  publishedPage,
  shareApplication,
  told,
} from '../support/scenes.js';
import { Block, Image, Page } from '../support/site.js';

const ALL = { keepLast: 1, includePending: true };

async function edit({ manager }: Application, entity, { id }, property: string, ...values: unknown[]) {
  for (const value of values) await manager.update(entity, id, { [property]: value });
}

const expectPruned = (work: () => Promise<unknown>) => expectRefusal(work, 'PRUNED', 'has been pruned');

describe('after one busy record is pruned', () => {
  const app = shareApplication();
  const textsAt = async (page: Page, point) =>
    (await app.history.getAtSnapshot(page, point)).blocks.map(({ text }) => text);

  test('another graph is read, compared and rolled back, at a snapshot of either and at a time', async () => {
    const [quiet, busy] = [await publishedPage(app), await publishedPage(app)];
    await edit(app, Block, busy.block, 'text', 'a');
    const ofBusy = { snapshot: (await app.publishing.publish(busy.page)).snapshot.id };
    const ofQuiet = { snapshot: (await app.snapshots.createSnapshot(quiet.page)).id };
    const at = await now(app);
    await edit(app, Block, busy.block, 'text', 'b');
    await app.publishing.publish(busy.page);
    await edit(app, Block, quiet.block, 'text', 'edited');

    await prune(app, { keepLast: 1 });

    for (const point of [ofBusy, ofQuiet, { at }, { at, stage: 'live' as const }]) {
      expect(await textsAt(quiet.page, point)).toEqual(['block']);
      expect((await app.history.diff(quiet.page, point, 'draft')).children).toMatchObject([
        { fields: [{ property: 'text', from: 'block', to: 'edited' }] },
      ]);
      await expectPruned(() => app.history.getAtSnapshot(busy.page, point));
      await expectPruned(() => app.history.diff(busy.page, point, 'draft'));
      await expectPruned(() => app.history.rollback(busy.page, point));
      await expectPruned(() => outline(app, quiet.page, point));
    }
    expect(told(await app.publishing.getActivityFeed(quiet.page, { from: ofBusy }))).toEqual([
      'MODIFIED edited',
    ]);
    expect((await app.history.snapshots(quiet.page)).items[0].id).toBe(ofQuiet.snapshot);
    await app.history.rollback(quiet.page, ofBusy);
    expect(await outline(app, quiet.page, 'draft')).toBe('page: block [image]');
  });

  test('another record is restored', async () => {
    const [quiet, busy] = [await publishedPage(app), await publishedPage(app)];
    await edit(app, Block, busy.block, 'text', 'a');
    await app.manager.delete(Page, quiet.page.id);
    await edit(app, Block, busy.block, 'text', 'b');
    await prune(app, ALL);
    await app.history.restore(ref(Page, quiet.page.id));
    expect(await outline(app, quiet.page, 'draft')).toBe('page: block [image]');
  });

  test('a graph is refused where it held the record, and read from when the record had left', async () => {
    const [first, second] = [await draftPage(app), await publishedPage(app)];
    const before = await mark(app);
    await app.history.pin(before.snapshot);
    await edit(app, Block, first.block, 'text', 'a');
    const inside = await mark(app);
    await edit(app, Block, first.block, 'pageId', second.page.id);
    const outside = await mark(app);
    await edit(app, Block, first.block, 'text', 'b');
    await prune(app, ALL);

    expect(await textsAt(first.page, before)).toEqual(['block']);
    await expectPruned(() => textsAt(first.page, inside));
    expect(await textsAt(first.page, outside)).toEqual([]);
    expect(await textsAt(second.page, inside)).toEqual(['block']);
    await expectPruned(() => textsAt(second.page, outside));
    // The block would have to go back to where it was.
    await expectPruned(() => app.history.rollback(second.page, inside));
  });

  test('its own graph is rolled back to before it was made', async () => {
    const { page, published } = await publishedPage(app);
    await edit(app, Block, await addBlock(app, page, 'new'), 'text', 'a', 'b');
    await prune(app, ALL);
    await app.history.rollback(page, published);
    expect(await outline(app, page, 'draft')).toBe('page: block [image]');
  });

  test('what it owns is compared without it, and has not moved', async () => {
    const { page, block } = await publishedPage(app);
    const other = await addBlock(app, page, 'other');
    await edit(app, Page, page, 'title', 'a');
    const point = await mark(app);
    await edit(app, Page, page, 'title', 'b');
    await app.publishing.publish(page);
    await edit(app, Block, block, 'text', 'edited');
    await prune(app, { keepLast: 1 });
    expect(await app.history.diff(block, point, 'draft')).toMatchObject({ change: 'modified' });
    expect(await app.history.diff(other, point, 'draft')).toMatchObject({ isEmpty: true });
  });

  test('discarding a link to it does not take it for a new record', async () => {
    const image = await newImage(app, 'older than the page');
    const { page, gallery } = await publishedPage(app);
    await edit(app, Image, image, 'caption', 'a', 'b');
    await imagesOf(app, gallery).add(image);
    await prune(app, ALL);
    await app.publishing.revertToLive(page);
    expect(await app.manager.existsBy(Image, { id: image.id })).toBe(true);
  });

  test.each([1, 2])('after any history a graph reads as before, or is refused (seed %i)', async (seed) => {
    let state = seed * 7919;
    const pick = <Item>(items: Item[]): Item => items[(state = (state * 48271) % 2147483647) % items.length];
    const sites = [await publishedPage(app), await publishedPage(app), await draftPage(app)];
    const steps: ((text: string) => Promise<unknown>)[] = [
      (text) => edit(app, Block, pick(sites).block, 'text', text),
      (text) => edit(app, Image, pick(sites).image, 'caption', text),
      () => edit(app, Block, pick(sites).block, 'pageId', pick(sites).page.id),
      () => edit(app, Block, pick(sites).block, 'galleryId', pick(sites).gallery.id),
      () => imagesOf(app, pick(sites).gallery).remove(pick(sites).image),
      () => app.publishing.publish(pick(sites).page),
      () => app.publishing.publish(pick(sites).page),
      async () => app.history.pin((await mark(app)).snapshot),
    ];
    const reads: { read: () => Promise<unknown>; answer: unknown }[] = [];
    for (let step = 1; step <= 24; step++) {
      await pick(steps)(`text ${step}`);
      const at = await now(app);
      for (const stage of ['draft', 'live'] as const) {
        const { page } = pick(sites);
        const read = () => app.history.getAtSnapshot(page, { at, stage });
        reads.push({ read, answer: await read() });
      }
      if (step % 12 === 0) await prune(app, { ...ALL, keepLast: pick([1, 2]) });
    }
    let refusals = 0;
    for (const { read, answer } of reads) {
      expect([answer, 'PRUNED']).toContainEqual(await read().catch((error) => (refusals++, error.code)));
    }
    expect(refusals).toBeGreaterThan(0);
    expect(refusals).toBeLessThan(reads.length);
  });

  test('the doctor finds nothing', async () => {
    expect(await doctor(app).check()).toEqual([]);
  });
});

describe('a pruned revision whose owner is unknown', () => {
  @Entity()
  @Versioned()
  class Folder {
    @PrimaryColumn('integer') id: number;
  }

  @Entity()
  @Versioned()
  class Note {
    @PrimaryColumn('integer') id: number;
    @Column('text') ownerType: string;
    @Column('integer') ownerId: number;
  }

  const entities = [Folder, Note];
  const owns = [{ property: 'notes', target: () => Note, typeColumn: 'ownerType', idColumn: 'ownerId' }];

  test('makes its point unreadable for all, if the ownership is declared later', async () => {
    const url = await emptyDatabase();
    const first = await boot({ url, entities });
    await first.sql(`INSERT INTO folder VALUES (1), (2); INSERT INTO note VALUES (1, 'Folder', 1)`);
    const point = await mark(first);
    await first.sql('UPDATE note SET "ownerId" = 2');
    await prune(first, ALL);
    expect(await first.history.getAtSnapshot(ref(Folder, 1), point)).toEqual({ id: 1 });
    await first.close();

    const second = await boot({ url, entities, options: { content: [{ entity: Folder, owns }] } });
    await expectPruned(() => second.history.getAtSnapshot(ref(Folder, 1), point));
  });
});
