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
const NESTED =
  'The author in onBehalfOf has an onBehalfOf of its own. Name the one whom the work is for in the end, ' +
  'and put the steps between into the context.';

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
  if (given === null || given === undefined) return null;
  const author = storedFields(given, refuse);
  const principal: Author | null | undefined = given.onBehalfOf;
  if (principal === null || principal === undefined) return author;
  if (principal.onBehalfOf) throw refuse(NESTED);
  return {
    ...author,
    onBehalfOf: storedFields(principal, (shape) => refuse(`onBehalfOf is an author too. ${shape}`)),
  };
}

function storedFields(given: Author, refuse: typeof invalidAuthor): Author {
  const author = fieldsOfAuthor(given, refuse);
  for (const [field, text] of Object.entries(author)) checkLength(`The author's ${field}`, text);
  return author;
}

/** Keeps the type, the id and the name only, so that passing a whole user stores no password hash. */
export function fieldsOfAuthor({ type, id, name }: Author, refuse = invalidAuthor): Author {
  if (typeof type !== 'string' || !['string', 'number', 'bigint'].includes(typeof id))
    throw refuse(AUTHOR_SHAPE);
  return name === undefined || name === null
    ? { type, id: String(id) }
    : { type, id: String(id), name: String(name) };
}

function invalidAuthor(message: string): SnapshotsError {
  return new SnapshotsError('INVALID_ARGUMENT', message);
}
