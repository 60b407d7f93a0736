import type { INestApplicationContext } from '@nestjs/common';
import { ContentModel } from '../content/content-model.js';
import { Database } from '../database/database.js';

/**
 * Empties the versioned tables, live and the history of a running application, all or nothing. Generated ids begin
 * again. Tables that are not versioned change only as the `ON DELETE` of their foreign keys says.
 */
export async function resetContent(app: Pick<INestApplicationContext, 'get'>): Promise<void> {
  const database = app.get(Database, { strict: false });
  const { tables } = app.get(ContentModel, { strict: false });
  const known = tables.filter(({ metadata }) => metadata).map(({ id }) => id);

  await database.scope.runApart({ stage: undefined, isLongWork: true }, async () => {
    await database.retrying({}, () => database.value('snapshots.reset_content($1)', [known]));
    await database.dataSource.queryResultCache?.clear();
  });
  database.caches.forget();
}
