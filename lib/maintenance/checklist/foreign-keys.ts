import type { Advice } from './advice.js';
import type { Survey } from './survey.js';

/** By PostgreSQL's letter for ON DELETE. */
const ON_DELETE: Record<string, string> = {
  c: 'deletes its rows there at once, and no rollback brings them back',
  n: 'clears the reference at once, and no rollback sets it again',
  d: 'resets the reference at once, and no rollback sets it again',
};

/** Foreign keys from unversioned tables to records that a hard delete takes from the draft, and leaves on live. */
export async function foreignKeys({ query }: Survey): Promise<Advice[]> {
  const keys = await query<{ name: string; referrer: string; type: string; on_delete: string }>(
    `SELECT reference.name, reference.referrer::regclass::text AS referrer, (reference.target).type,
       foreign_key.confdeltype AS on_delete
     FROM snapshots.outside_references() reference
     JOIN pg_constraint foreign_key ON foreign_key.conrelid = reference.referrer AND foreign_key.conname = reference.name
     WHERE (reference.target).delete_column IS NULL
       AND foreign_key.conparentid = 0
     ORDER BY reference.referrer::regclass::text COLLATE "C", reference.name COLLATE "C"`,
  );
  return keys.map(({ name, referrer, type, on_delete }) => {
    const effect = on_delete in ON_DELETE ? `The delete also ${ON_DELETE[on_delete]}. ` : '';
    const message =
      `The unversioned table ${referrer} refers to ${type} by the foreign key ${name}. ` +
      `Once a record is deleted in the draft, no row can be saved for it, although it is still live. ${effect}` +
      `Give ${type} a soft delete, with @DeleteDateColumn() or deleteColumn, or the option stageDeletes: false.`;
    return { topic: 'foreign-key', subject: name, message };
  });
}
