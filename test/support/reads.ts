import type { Point } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import type { Application } from './application.js';
import { addBlock, publishedPage } from './scenes.js';
import { Block, Image, loadPage, Page } from './site.js';

/** A published page with an edit, an addition and a removal pending, and a point of each kind. */
export async function withEveryPoint(app: Application) {
  const { page, image, published } = await publishedPage(app);
  for (const number of ['1.0.0', '1.0.1']) {
    await app.releases.create({ number, copy: number === '1.0.1' });
    await app.releases.release(number);
  }
  const at = new Date();
  await app.stages.run({ at }, () => undefined);
  await app.manager.update(Page, page.id, { title: 'edited' });
  await app.manager.delete(Image, image.id);
  await addBlock(app, page, 'added');
  await app.releases.create({ number: '1.0.2', with: [{ record: page, from: 'draft' }] });
  const batch = await app.batches.create({ name: 'Spring' });
  await app.batches.add(batch.id, page);
  const { token } = await app.previews.create({ record: page });

  const releases = ['1.0.0', '1.0.1', '1.0.2'].map((release) => ({ release }));
  const times = [{ at }, { at, stage: 'live' }] as const;
  const points: Point[] = [
    'draft',
    'live',
    published,
    ...releases,
    ...times,
    { batch: batch.id },
    { preview: token },
  ];
  return { page, published, batch, points };
}

/** The results of the calls that only read. */
export async function allReads(
  app: Application,
  { page, published, batch, points }: Awaited<ReturnType<typeof withEveryPoint>>,
  manager?: EntityManager,
): Promise<unknown[]> {
  const { history, publishing, releases, batches } = app;
  const within = { manager };
  const results: unknown[] = [
    await publishing.status(page, within),
    await publishing.pending(within),
    await publishing.getPublishableObjects(page, within),
    await history.revisions(page, within),
    await history.snapshots(page, within),
    await history.snapshot(published.snapshot, within),
    await history.log(within),
    await history.deleted(Block, within),
    await releases.list(within),
    await releases.nextNumbers(within),
    await batches.get(batch.id, within),
    await batches.list(within),
  ];
  for (const point of points) {
    results.push(
      await app.stages.run(point, () => loadPage({ manager: manager ?? app.manager }, page.id), within),
      await history.getAtSnapshot(page, point, within),
      await history.diff(page, 'live', point, within),
      await history.diff(page, { batch: batch.id }, point, within),
      await publishing.getActivityFeed(page, { to: point, ...within }),
      await releases.compare('live', point, within),
    );
  }
  return results;
}
