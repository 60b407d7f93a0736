import { createHash, randomUUID } from 'node:crypto';
import { inject } from 'vitest';
import type { Setup } from './application.js';
import { createDatabase, execute, type TestDatabase } from './database.js';

// An install takes several times as long as a boot that finds one, so most tests start from a clone.

/** Boots an application on a database, and closes it. */
type Install = (setup: Setup) => Promise<void>;

const templates = new Map<string, Promise<string>>();
const seen = new Set<string>();
const functionIds = new WeakMap<object, string>();

/** A database that has the module's own tables and functions. For a model that has come before, it has that too. */
export async function installedDatabase(setup: Setup, install: Install): Promise<TestDatabase> {
  const { schema, content, baseline } = setup.options ?? {};
  const model = { entities: setup.entities, typeorm: setup.typeorm, options: { schema, content, baseline } };
  const key = keyOf(model);
  const bare = () => templateOf({ entities: [], options: { schema } }, install);
  // A model that the module refuses has no template. The test's own boot then meets the error.
  const template = seen.has(key) ? templateOf(model, install).catch(bare) : bare();
  seen.add(key);
  return createDatabase(inject('serverUrl'), await template.catch(() => 'template0'));
}

function templateOf(setup: Setup, install: Install): Promise<string> {
  const key = keyOf(setup);
  if (!templates.has(key))
    templates.set(key, findOrMake(`${inject('templatePrefix')}${key}`, setup, install));
  return templates.get(key);
}

/** It gets its name when it is complete, so that another worker finds it whole or not at all. */
async function findOrMake(name: string, setup: Setup, install: Install): Promise<string> {
  const run = (sql: string) => execute(inject('serverUrl'), sql);
  const exists = async () => (await run(`SELECT FROM pg_database WHERE datname = '${name}'`)).length > 0;
  if (await exists()) return name;

  const database = await createDatabase();
  try {
    await install({ ...setup, url: database.url });
    await run(`ALTER DATABASE ${database.name} RENAME TO ${name}`);
  } catch (error) {
    await database.drop();
    if (!(await exists())) throw error;
  }
  return name;
}

/** A class or a function stands for itself, because its decorators and its variables are not part of its text. */
function keyOf(setup: Setup): string {
  const text = JSON.stringify(setup, (_, value) => {
    if (typeof value !== 'function') return typeof value === 'bigint' ? String(value) : value;
    if (!functionIds.has(value)) functionIds.set(value, randomUUID());
    return functionIds.get(value);
  });
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}
