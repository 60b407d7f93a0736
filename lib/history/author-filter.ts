import type { Author } from '../database/scope.js';

/** What a stored author must contain, given an author's id or the fields to match. */
export function authorFilter(author: string | Partial<Author>): Partial<Author> {
  const fields = typeof author === 'object' && author ? author : { id: author };
  const id = fields.id === undefined ? undefined : String(fields.id);
  // A name may change, so it counts only where there is no id.
  return { type: fields.type, id, name: id === undefined ? fields.name : undefined };
}
