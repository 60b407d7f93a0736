import { createHash, randomUUID } from 'node:crypto';
import { inject } from 'vitest';
import { createDatabase, execute, type TestDatabase } from './database.js';

// An install takes several times as long as a boot that finds one, so most tests start from a clone.

/** What a database is filled with. Templates with equal descriptions are the same. */
export interface Template {
  description: object;
  /** The template that it starts from. Without one, it starts empty. */
  base?: Template;
  fill(url: string): Promise<unknown>;
}

const names = new Map<string, Promise<string>>();
const functionIds = new WeakMap<object, string>();
let beingFilled = 0;

/** Whichever test first needs a template makes it, and must not take what is logged meanwhile for its own. */
export const isMakingTemplate = (): boolean => beingFilled > 0;

/** A new database like the template, which is made the first time that the run needs it. */
export async function cloneOf(template: Template): Promise<TestDatabase> {
  const key = keyOf(template.description);
  if (!names.has(key)) names.set(key, findOrMake(inject('templatePrefix') + key, template));
  return createDatabase(inject('serverUrl'), await names.get(key));
}

/** It gets its name when it is complete, so that another worker finds it whole or not at all. */
async function findOrMake(name: string, { base, fill }: Template): Promise<string> {
  const run = (sql: string) => execute(inject('serverUrl'), sql);
  const exists = async () => (await run(`SELECT FROM pg_database WHERE datname = '${name}'`)).length > 0;
  if (await exists()) return name;

  const database = await (base ? cloneOf(base) : createDatabase());
  try {
    beingFilled++;
    await fill(database.url).finally(() => beingFilled--);
    await run(`ALTER DATABASE ${database.name} RENAME TO ${name}`);
  } catch (error) {
    await database.drop();
    if (!(await exists())) throw error;
  }
  return name;
}

/** A class or a function stands for itself, because its decorators and its variables are not part of its text. */
export function keyOf(description: object): string {
  const text = JSON.stringify(description, (_, value) => {
    if (typeof value !== 'function') return typeof value === 'bigint' ? String(value) : value;
    if (!functionIds.has(value)) functionIds.set(value, randomUUID());
    return functionIds.get(value);
  });
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}
