import type { ChangeFeed } from 'nestjs-snapshots';
import type { EntityManager } from 'typeorm';
import { loadPage } from '../../support/site.js';

export const MIRROR_TABLES = `
  CREATE TABLE mirror (id integer PRIMARY KEY, page jsonb NOT NULL);
  CREATE TABLE delivery (id serial PRIMARY KEY, cursor text NOT NULL)`;

/** Keeps a copy of each live page, and reads only the pages that the feed names. */
export function keepMirror(feed: ChangeFeed, manager: EntityManager): Promise<void> {
  return feed.subscribe('mirror', async ({ cursor, affected }) => {
    await manager.query('INSERT INTO delivery (cursor) VALUES ($1)', [cursor]);
    for (const { id } of affected.filter(({ type }) => type === 'Page')) {
      const page = await loadPage({ manager }, id as number);
      await manager.query('DELETE FROM mirror WHERE id = $1', [id]);
      if (page) await manager.query('INSERT INTO mirror VALUES ($1, $2)', [id, JSON.stringify(page)]);
    }
  });
}
