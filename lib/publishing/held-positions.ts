import type { ContentModel } from '../content/content-model.js';
import { groupBy } from '../content/group-by.js';
import type { Database, ManagerOption } from '../database/database.js';
import { HEAD } from '../database/sql-constants.js';
import type { Chosen } from './choices.js';

/** A held record has left its position in the source, and a record of this publication has that position on live. */
const IS_POSITION_TAKEN = `EXISTS (
  SELECT
  FROM unnest($2::text[]) held(key)
  CROSS JOIN LATERAL snapshots.state($1, held.key, true, ${HEAD}) on_live
  LEFT JOIN LATERAL snapshots.state($1, held.key, $4, $5) in_source ON in_source.alive
  WHERE on_live.alive
    AND on_live.data -> $3::text IS DISTINCT FROM in_source.data -> $3::text
    AND on_live.data ->> $3::text IN (
      SELECT revision.data ->> $3::text
      FROM snapshots.publication made, snapshots.revision_at(made.table_id, made.key, made.revision) revision
      WHERE made.tick = $6 AND made.tick > 0 AND made.changed AND made.table_id = $1))`;

/** Warns if `except` has left a record of an ordered list at a position that the publish gave to another record. */
export async function warnOfTakenPositions(
  database: Database,
  model: ContentModel,
  { held, live, cut }: Chosen,
  options: ManagerOption & { tick: string },
): Promise<void> {
  for (const [tableId, records] of groupBy(held ?? [], (record) => record.table_id)) {
    const table = model.table(tableId)!;
    const keys = records.map(({ key }) => key);
    for (const column of table.orderColumns) {
      const parameters = [table.id, keys, column, live, cut, options.tick];
      if (!(await database.value<boolean>(IS_POSITION_TAKEN, parameters, options))) continue;
      database.warnings.once(
        `A publish held back a ${table.type} with except, and published another with the same "${column}". ` +
          'Their order on live may be wrong. Publish the held record too.',
      );
    }
  }
}
