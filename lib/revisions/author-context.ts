import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

const AUTHOR_SHAPE = "An author needs a type and an id, such as { type: 'User', id: '7' }.";

/** Says who is writing, in jobs and scripts. Requests get their author from the `author` option. */
@Injectable()
export class AuthorContext {
  constructor(private readonly database: Database) {}

  /** Runs `work` with this author on every write and snapshot. With null, they have none. */
  run<Result>(author: Author | null, work: () => Result): Result {
    return this.database.scope.run({ author: checkAuthor(author) }, work);
  }

  current(): Author | null {
    return this.database.scope.current.author ?? null;
  }
}

/** Keeps the three known fields only, so that passing a whole user stores no password hash. */
export function checkAuthor(author: Author | null | undefined, refuse = invalidAuthor): Author | null {
  if (author === null || author === undefined) return null;
  const { type, id, name } = author;
  if (typeof type !== 'string' || !['string', 'number', 'bigint'].includes(typeof id))
    throw refuse(AUTHOR_SHAPE);
  return name === undefined || name === null
    ? { type, id: String(id) }
    : { type, id: String(id), name: String(name) };
}

function invalidAuthor(message: string): SnapshotsError {
  return new SnapshotsError('INVALID_ARGUMENT', message);
}
