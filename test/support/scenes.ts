import type { Activity, Change, Point } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { type Application, type Setup, startApplication } from './application.js';
import { Block, Gallery, Image, loadPage, seedPage } from './site.js';

export const EDITOR_A = { type: 'User', id: 'a', name: 'Editor A' };
export const EDITOR_B = { type: 'User', id: 'b', name: 'Editor B' };

/** One application for the tests of a file or a `describe`. It is filled in before the first of them. */
export function shareApplication(setup: Setup = {}): Application {
  const app = {} as Application;
  beforeAll(async () => void Object.assign(app, await startApplication(setup)));
  afterAll(() => app.close?.());
  return app;
}

let pages = 0;

/** Page > Block > Gallery > Image, titled "page", "block", "gallery" and "image", with a slug of its own. */
export async function draftPage({ manager }: Application) {
  const seeded = await seedPage({ manager }, `Page-${++pages}`);
  await manager.save([
    Object.assign(seeded.page, { title: 'page' }),
    Object.assign(seeded.block, { text: 'block' }),
    Object.assign(seeded.gallery, { name: 'gallery' }),
    Object.assign(seeded.image, { caption: 'image' }),
  ]);
  return seeded;
}

export async function publishedPage(app: Application) {
  const seeded = await draftPage(app);
  const { snapshot } = await app.publishing.publish(seeded.page);
  return { ...seeded, published: { snapshot: snapshot.id } };
}

export function addBlock({ manager }: Pick<Application, 'manager'>, page, text: string, position = 1) {
  return manager.save(manager.create(Block, { text, position, pageId: page.id }));
}

export function newImage({ manager }: Application, caption: string) {
  return manager.save(manager.create(Image, { caption }));
}

export function imagesOf({ manager }: Application, gallery) {
  return manager.createQueryBuilder().relation(Gallery, 'images').of(gallery);
}

/** A point that shows the draft as it is now. */
export async function mark(app: Application, manager?: EntityManager) {
  return { snapshot: (await app.snapshots.createSnapshotFromEvent('Mark', { manager })).id };
}

/** A page as TypeORM reads it at a point, on one line: `page: block [image], other block`. */
export async function outline(
  app: Application,
  { id }: { id: number },
  point: Point,
): Promise<string | null> {
  const page = await app.stages.run(point, () => loadPage(app, id));
  const blocks = page?.blocks.map(({ text, gallery }) =>
    gallery ? `${text} [${gallery.images.map(({ caption }) => caption).join(', ')}]` : text,
  );
  return page && `${page.title}: ${blocks.join(', ')}`;
}

export async function statesOf(app: Application, ...records: object[]): Promise<string[]> {
  return (await app.publishing.statuses(records)).map(({ state }) => state);
}

/** Feed entries in their order, each as its action and its subject's title. */
export const told = (feed: Activity[]) => feed.map(({ action, subject }) => `${action} ${subject.title}`);

/** Changes, sorted, each as its action and its title. */
export const listed = (changes: Change[]) => changes.map(({ action, title }) => `${action} ${title}`).sort();

/** A transaction on a connection of its own, rolled back when the test ends if it is still open. */
export async function begin({ dataSource }: Application) {
  const runner = dataSource.createQueryRunner();
  await runner.startTransaction();
  onTestFinished(async () => {
    if (runner.isTransactionActive) await runner.rollbackTransaction();
    await runner.release();
  });
  return {
    manager: runner.manager,
    commit: () => runner.commitTransaction(),
    rollBack: () => runner.rollbackTransaction(),
  };
}

/** Returns once this many of the database's connections are waiting for a lock. */
export async function untilWaiting(app: Application, count = 1): Promise<void> {
  const sql = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  await expect.poll(() => app.sql(sql), { timeout: 20_000 }).toHaveLength(count);
}

/** How each call ended, sorted: `done`, or its error's code. */
export async function outcomesOf(calls: Promise<unknown>[]): Promise<string[]> {
  const settled = await Promise.allSettled(calls);
  return settled
    .map((call) => (call.status === 'fulfilled' ? 'done' : (call.reason.code ?? String(call.reason))))
    .sort();
}

/** The payloads of a notification, until the running test ends. `listener` gets each too. */
export function heard({ events }: Application, name: string, listener?: (payload) => unknown) {
  const payloads = [];
  const record = (payload) => (payloads.push(payload), listener?.(payload));
  events.on(name, record);
  onTestFinished(() => void events.off(name, record));
  return payloads;
}
