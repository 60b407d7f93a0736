import { setTimeout } from 'node:timers/promises';
import { BatchService, ref } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot, moduleDatabase } from '../support/application.js';
import { begin, outline, publishedPage, shareApplication } from '../support/scenes.js';
import { Block, Page, seedPage, SITE } from '../support/site.js';

const app = shareApplication();

async function editedPage() {
  const site = await publishedPage(app);
  await app.manager.update(Block, site.block.id, { text: 'edited' });
  return site;
}

const EDITED = 'page: edited [image]';

describe('a time that a service gives reads as that state', () => {
  it('for a publish, wherever its time is found', async () => {
    const { page, block } = await editedPage();
    const heard = new Promise<Date>((resolve) =>
      app.events.once('snapshot.created', ({ snapshot }) => resolve(new Date(snapshot.createdAt))),
    );
    const { snapshot, publishedAt } = await app.publishing.publish(page);
    const at = snapshot.createdAt;

    expect(await outline(app, page, { at, stage: 'live' })).toBe(EDITED);
    expect([
      publishedAt,
      await heard,
      (await app.history.snapshot(snapshot.id)).createdAt,
      (await app.history.snapshots(page, { from: at, to: at })).items[0].createdAt,
      (await app.history.timeline(page, { from: at, to: at })).items[0].createdAt,
      (await app.history.log({ record: block })).items[0].createdAt,
      (await app.publishing.status(page)).publishedAt,
    ]).toEqual(Array(7).fill(at));
  });

  it("for a snapshot and a release in the application's transaction, once that has committed", async () => {
    const { page, block } = await publishedPage(app);
    const { manager, commit } = await begin(app);
    await manager.update(Block, block.id, { text: 'edited' });
    const [snapshot] = await app.dispatcher.trigger('formSubmitted.save', { record: page, manager });
    const release = await app.releases.create({ number: '1.0.0', from: 'draft', manager });
    await app.manager.update(Page, page.id, { slug: 'meanwhile' });
    await setTimeout(5);
    await commit();

    const at = snapshot.createdAt;
    expect(await outline(app, page, { at })).toBe(EDITED);
    expect([release.createdAt, (await app.releases.byNumber('1.0.0')).createdAt]).toEqual([at, at]);
    const { items } = await app.history.timeline(page, { from: at });
    expect(items.map((entry) => entry.snapshot?.id)).toEqual([snapshot.id]);
  });

  it('for a batch', async () => {
    const { page } = await editedPage();
    const batches = app.nest.get(BatchService);
    const { id } = await batches.create({ name: 'Spring' });
    await batches.add(id, page);
    const { snapshot } = await batches.publish(id);
    expect((await batches.get(id)).publishedAt).toEqual(snapshot.createdAt);
    expect(await outline(app, page, { at: snapshot.createdAt, stage: 'live' })).toBe(EDITED);
  });

  it('for a snapshot outside any transaction', async () => {
    const { page } = await editedPage();
    const snapshot = await app.snapshots.createSnapshot(page);
    expect(snapshot.createdAt).toEqual((await app.history.snapshot(snapshot.id)).createdAt);
    expect(await outline(app, page, { at: snapshot.createdAt })).toBe(EDITED);
  });

  it('for a row that was there before the module', async () => {
    const url = await moduleDatabase();
    const bare = await new DataSource({
      type: 'postgres',
      url,
      entities: SITE,
      synchronize: true,
    }).initialize();
    const { page } = await seedPage(bare, 'Old').finally(() => bare.destroy());
    const adopted = await boot({ url });
    const [{ createdAt }] = (await adopted.history.revisions(page)).items;
    const { publishedAt } = await adopted.publishing.status(page);
    for (const point of [{ at: createdAt }, { at: publishedAt, stage: 'live' }] as const) {
      expect(await adopted.history.getAtSnapshot(ref(Page, page.id), point)).toMatchObject({ title: 'Old' });
    }
  });
});
