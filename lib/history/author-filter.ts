import type { Author } from '../database/scope.js';
import { checkLength } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** What a stored author must contain, given an author's id or the fields to match. */
export function authorFilter(author: string | Partial<Author>): Partial<Author> {
  const fields = typeof author === 'object' && author ? author : { id: author };
  const id = fields.id === undefined ? undefined : String(fields.id);
  if (![fields.type, fields.name].every((text) => typeof (text ?? '') === 'string'))
    throw new SnapshotsError('INVALID_ARGUMENT', 'The type and the name of an author must be text.');
  for (const text of [fields.type, id, fields.name]) checkLength('A field of the author filter', text);
  // A name may change, so it counts only where there is no id.
  return { type: fields.type, id, name: id === undefined ? fields.name : undefined };
}
