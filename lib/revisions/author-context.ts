import { Injectable } from '@nestjs/common';
import * as z from 'zod';
import { Database } from '../database/database.js';
import type { Author, ScopeValues } from '../database/scope.js';
import { callback, checkInput, optionsOf } from '../errors/check-input.js';
import { checkLength } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { writeContext } from './write-context.js';

const RUN = optionsOf({ context: z.unknown() });
const AUTHOR_SHAPE = "An author needs a type and an id, such as { type: 'User', id: '7' }.";

/** Says who is writing, in jobs and scripts. Requests get their author from the `author` option. */
@Injectable()
export class AuthorContext {
  constructor(private readonly database: Database) {}

  /**
   * Runs `work` with this author on every write and snapshot. With null, they have none.
   * A `context` is JSON that is kept with the revisions. It replaces the one in force, and null removes that.
   */
  run<Result>(author: Author | null, work: () => Result, options: { context?: unknown } = {}): Result {
    checkInput('The second argument of run', callback, work);
    checkInput('The last argument of run', RUN, options);
    const values: ScopeValues = { author: checkAuthor(author) };
    if (options.context !== undefined) {
      values.context = writeContext(options.context, values.author, this.database.limits);
    }
    return this.database.scope.run(values, work);
  }

  current(): Author | null {
    return this.database.scope.current.author ?? null;
  }
}

/** An author to store. */
export function checkAuthor(given: Author | null | undefined, refuse = invalidAuthor): Author | null {
  const author = fieldsOfAuthor(given, refuse);
  for (const [field, text] of Object.entries(author ?? {})) checkLength(`The author's ${field}`, text);
  return author;
}

/** Keeps the three known fields only, so that passing a whole user stores no password hash. */
export function fieldsOfAuthor(author: Author | null | undefined, refuse = invalidAuthor): Author | null {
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
