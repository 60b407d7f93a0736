import { Logger } from '@nestjs/common';
import { type Snapshot, SnapshotsError } from 'nestjs-snapshots';
import pg from 'pg';
import { expect, onTestFinished, vi } from 'vitest';
import { isMakingTemplate } from './templates.js';
import type { Application } from './application.js';

/** A record's revisions, oldest first, each as its action and the value of one property. */
export async function revisionsOf(app: Application, record: object, property: string): Promise<string[]> {
  const { items } = await app.history.revisions(record);
  return items.reverse().map(({ action, data }) => `${action} ${data[property]}`);
}

/** A snapshot's items, sorted, each as its type, its title and what happened to it. */
export function itemsOf(snapshot: Snapshot): string[] {
  return snapshot.items
    .map(({ type, title, action }) => [type, title, action].filter(Boolean).join(' '))
    .sort();
}

export async function countRows(app: Application, table: string): Promise<number> {
  return (await app.sql(`SELECT count(*)::integer AS count FROM ${table}`))[0].count;
}

/** Expects a SnapshotsError with this code, and a message that holds this text. */
export async function expectRefusal(work: () => unknown, code: string, text: string | RegExp): Promise<void> {
  const error = await (async () => work())().then(
    () => 'no error',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(SnapshotsError);
  expect(error.message).toMatch(text);
  expect(error.code).toBe(code);
}

/** The messages that Nest's loggers get at a level, until the running test ends. */
export function logged(level: 'debug' | 'log' | 'warn' | 'error'): string[] {
  const messages: string[] = [];
  const spy = vi.spyOn(Logger.prototype, level).mockImplementation((message) => {
    if (!isMakingTemplate()) messages.push(message);
  });
  onTestFinished(() => spy.mockRestore());
  return messages;
}

/** Runs `work` on a connection of its own, as a program that knows nothing of the module would. */
export async function asAnotherProgram<Result>(url: string, work: (client: pg.Client) => Promise<Result>) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}
