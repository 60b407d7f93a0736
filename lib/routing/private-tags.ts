import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { QueryRunner } from 'typeorm';
import { oncePerClient } from '../database/once-per-client.js';
import { TAG_OPENING } from '../database/sql-constants.js';
import { withComment } from '../database/with-comment.js';

// A tag holds personal data, and TypeORM's log, its errors and tracers all keep a statement's text. So they get a
// comment with a random id, and the tag takes its place only as the text is written to the socket. An id is no JSON:
// if one ever reached a trigger, the write would fail.

/** What is used of the driver's client. Only the native one has no connection. */
interface Client {
  query(statement: unknown, ...rest: unknown[]): unknown;
  connection?: Record<'query' | 'parse', (statement: unknown, ...rest: unknown[]) => unknown>;
}

const ID_LENGTH = randomUUID().length;
/** By id, the tags of the statements that are under way. */
const tags = new Map<string, string>();
const adoptClientOf = oncePerClient(adopt);

export async function sendWithTag<Result>(
  runner: QueryRunner,
  sql: string,
  tag: string,
  send: (sql: string) => Promise<Result>,
): Promise<Result> {
  const id = randomUUID();
  const forget = (): void => void tags.delete(id);
  tags.set(id, tag);
  adoptClientOf(runner);
  try {
    const result = await send(withComment(sql, `${TAG_OPENING}${id}*/`));
    // The statement of a stream may still wait for its turn.
    if (result instanceof EventEmitter) result.once('close', forget);
    else forget();
    return result;
  } catch (error) {
    forget();
    throw error;
  }
}

function adopt(client: Client): void {
  const { connection } = client;
  if (!connection) return revealIn(client, 'query');
  revealIn(connection, 'query');
  revealIn(connection, 'parse');
}

function revealIn<Name extends string>(sender: Record<Name, Client['query']>, name: Name): void {
  const send = sender[name].bind(sender);
  sender[name] = (statement, ...rest) => send(tags.size > 0 ? revealed(statement) : statement, ...rest);
}

function revealed(statement: unknown): unknown {
  if (typeof statement === 'string') return withTagForId(statement);
  const { text } = statement as { text?: unknown };
  const tagged = typeof text === 'string' ? withTagForId(text) : text;
  return tagged === text ? statement : { ...(statement as object), text: tagged };
}

function withTagForId(sql: string): string {
  const start = sql.indexOf(TAG_OPENING) + TAG_OPENING.length;
  const tag = tags.get(sql.slice(start, start + ID_LENGTH));
  return tag ? sql.slice(0, start) + tag + sql.slice(start + ID_LENGTH) : sql;
}
