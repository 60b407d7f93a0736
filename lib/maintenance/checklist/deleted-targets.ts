import type { Advice } from './advice.js';
import type { Survey } from './survey.js';

/** Foreign keys by which rows of unversioned tables refer to soft-deleted records, which a join finds in the draft alone. */
export async function deletedTargets({ query, tables }: Survey): Promise<Advice[]> {
  const keys = await query<{ name: string; referrer: string; type: string; relation: number }>(
    `SELECT reference.name, reference.referrer::regclass::text AS referrer, (reference.target).type,
       foreign_key.confrelid AS relation
     FROM snapshots.outside_references() reference
     JOIN pg_constraint foreign_key ON foreign_key.conrelid = reference.referrer AND foreign_key.conname = reference.name
     WHERE CASE WHEN (reference.target).delete_column IS NOT NULL AND foreign_key.conparentid = 0
       THEN snapshots.refers_to_deleted(reference.target, foreign_key) END
     ORDER BY reference.referrer::regclass::text COLLATE "C", reference.name COLLATE "C"`,
  );
  // TypeORM leaves its own soft-deleted rows out of a join, so the application does without those already.
  const isJoined = (relation: number): boolean =>
    !tables.find(({ oid }) => oid === relation)?.metadata?.deleteDateColumn;

  return keys
    .filter(({ relation }) => isJoined(relation))
    .map(({ name, referrer, type }) => ({
      topic: 'foreign-key',
      subject: name,
      message:
        `Rows of the unversioned table ${referrer} refer to deleted records of ${type}, by the foreign key ${name}. ` +
        'The draft keeps such a record and live does not, so on live a join to it finds nothing. ' +
        "If the public site needs it, load it inside StageService.run('draft', ...).",
    }));
}
