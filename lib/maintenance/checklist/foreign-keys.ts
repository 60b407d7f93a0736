import type { Advice } from './advice.js';
import type { Survey } from './survey.js';

/** By PostgreSQL's letter for ON DELETE. */
const ON_DELETE: Record<string, string> = {
  c: 'deletes its rows there at once, and no rollback brings them back',
  n: 'clears the reference at once, and no rollback sets it again',
  d: 'resets the reference at once, and no rollback sets it again',
};

type ForeignKey = Record<'name' | 'referrer' | 'type' | 'on_delete', string> & {
  target: number;
  is_soft: boolean;
};

/** Foreign keys from unversioned tables to records that a delete takes from one stage, and leaves in the other. */
export async function foreignKeys({ query, tables }: Survey): Promise<Advice[]> {
  const keys = await query<ForeignKey>(
    `SELECT reference.name, reference.referrer::regclass::text AS referrer, (reference.target).type,
       foreign_key.confdeltype AS on_delete, foreign_key.confrelid AS target,
       (reference.target).delete_column IS NOT NULL AS is_soft
     FROM snapshots.outside_references() reference
     JOIN pg_constraint foreign_key ON foreign_key.conrelid = reference.referrer AND foreign_key.conname = reference.name
     WHERE CASE WHEN foreign_key.conparentid <> 0 THEN false WHEN (reference.target).delete_column IS NULL THEN true
       ELSE snapshots.refers_to_deleted(reference.target, foreign_key) END
     ORDER BY is_soft, reference.referrer::regclass::text COLLATE "C", reference.name COLLATE "C"`,
  );
  // TypeORM leaves its own soft-deleted rows out of a join, so the application does without those already.
  const isJoined = ({ target }: ForeignKey): boolean =>
    !tables.find(({ oid }) => oid === target)?.metadata?.deleteDateColumn;

  return keys
    .filter((key) => !key.is_soft || isJoined(key))
    .map((key) => ({
      topic: 'foreign-key',
      subject: key.name,
      message: (key.is_soft ? ofSoft : ofHard)(key),
    }));
}

function ofHard({ name, referrer, type, on_delete }: ForeignKey): string {
  const effect = on_delete in ON_DELETE ? `The delete also ${ON_DELETE[on_delete]}. ` : '';
  return (
    `The unversioned table ${referrer} refers to ${type} by the foreign key ${name}. ` +
    `Once a record is deleted in the draft, no row can be saved for it, although it is still live. ${effect}` +
    `Give ${type} a soft delete, with @DeleteDateColumn() or deleteColumn, or the option stageDeletes: false.`
  );
}

function ofSoft({ name, referrer, type }: ForeignKey): string {
  return (
    `Rows of the unversioned table ${referrer} refer to deleted records of ${type}, by the foreign key ${name}. ` +
    'The draft keeps such a record and live does not, so on live a join to it finds nothing. ' +
    "If the public site needs it, load it inside StageService.run('draft', ...)."
  );
}
