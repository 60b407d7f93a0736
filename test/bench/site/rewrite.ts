import type { DataSource } from 'typeorm';
import { labels } from './entities.js';

/** Titles every page `<label> <id>`, which tells a read at one point from a read at another. */
export async function retitlePages(dataSource: DataSource, label: string): Promise<void> {
  await dataSource.query(`UPDATE page SET title = $1 || ' ' || id`, [label]);
}

/** Gives every record one more revision. */
export async function rewriteRecords(dataSource: DataSource, label: string): Promise<void> {
  for (const { table, column } of labels) {
    await dataSource.query(`UPDATE ${table} SET ${column} = $1 || ' ' || id`, [label]);
  }
}
