import { ChangeFeed, type FeedItem } from 'nestjs-snapshots';
import type { Application } from '../../support/application.js';

export const feedOf = (app: Pick<Application, 'nest'>) => app.nest.get(ChangeFeed);

/** Every item after a cursor. */
export async function readAll(app: Pick<Application, 'nest'>, cursor?: string): Promise<FeedItem[]> {
  const all = [];
  for (;;) {
    const { items, next } = await feedOf(app).read({ cursor });
    if (items.length === 0) return all;
    all.push(...items);
    cursor = next;
  }
}

/** The items that `work` adds to the feed. */
export async function itemsOf(app: Application, work: () => Promise<unknown>): Promise<FeedItem[]> {
  const cursor = await feedOf(app).head();
  await work();
  return readAll(app, cursor);
}

export const named = (...records: { id: unknown }[]) =>
  records.map((record) => `${record.constructor.name} ${record.id}`).sort();

/** An item as two sorted lists of text. */
export function told({ records, affected }: FeedItem) {
  return {
    records: records.map(({ action, type, id }) => `${action} ${type} ${id}`).sort(),
    affected: affected.map(({ type, id }) => `${type} ${id}`).sort(),
  };
}

/** What `told` gives for these changes, by action, with these owners. */
export function expected(changes: Record<string, { id: unknown }[]>, ...owners: { id: unknown }[]) {
  return {
    records: Object.entries(changes)
      .flatMap(([action, records]) => named(...records).map((name) => `${action} ${name}`))
      .sort(),
    affected: named(...Object.values(changes).flat(), ...owners),
  };
}
