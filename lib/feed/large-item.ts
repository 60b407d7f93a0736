import type { EntityManager } from 'typeorm';
import type { Database, ManagerOption } from '../database/database.js';
import { ALREADY_ALLOWED } from '../database/sql-constants.js';
import type { StoredItem, StoredPage } from './feed-item.js';

/** What an item says of one record. That is two references if the record has become another subclass. */
type Mention = StoredItem['affected'];

/** Adds the large item that a page has stopped before, if there is one. See large-item.sql. */
export async function withLargeItem(
  database: Database,
  page: StoredPage,
  options: ManagerOption & { seesAll?: boolean },
): Promise<StoredPage> {
  if (!page.isBeforeLargeItem) return page;

  const read = async (manager: EntityManager): Promise<StoredPage> => {
    if (options.seesAll) await database.value(`set_config(${ALREADY_ALLOWED}, 'on', true)`, [], { manager });
    const opened = await database.value<{ portal: string; heading: Omit<StoredItem, 'affected'> } | null>(
      'snapshots.open_large_item($1, $2)',
      [JSON.stringify(page.next), database.limits.pageSize],
      { manager },
    );
    if (!opened) return page;
    const affected = await fetchAffected(database, opened.portal, manager);
    const items = affected.length > 0 ? [...page.items, { ...opened.heading, affected }] : page.items;
    return { items, next: opened.heading.position };
  };
  const manager = database.manager(options);
  return database.inTransaction(options) ? read(manager) : manager.transaction('READ COMMITTED', read);
}

/** Each record once, in the order of table and key. */
async function fetchAffected(database: Database, portal: string, manager: EntityManager): Promise<Mention> {
  const byRecord = new Map<string, Mention>();
  for (let isDone = false; !isDone;) {
    const fetched = await database.value<{ mentions: Mention[]; isDone: boolean }>(
      'snapshots.fetch_mentions($1)',
      [portal],
      { manager },
    );
    for (const mention of fetched.mentions) {
      const [[table, key]] = mention;
      // The first mention of a record that has changed is the one with its action.
      if (!byRecord.has(`${table} ${key}`)) byRecord.set(`${table} ${key}`, mention);
    }
    isDone = fetched.isDone;
  }
  return [...byRecord.values()].sort(byTableAndKey).flat();
}

function byTableAndKey([[table, key]]: Mention, [[otherTable, otherKey]]: Mention): number {
  return table - otherTable || (key < otherKey ? -1 : 1);
}
