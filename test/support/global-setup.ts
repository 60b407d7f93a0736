import type { TestProject } from 'vitest/node';
import { startPostgres } from '../../sample/database/embedded-postgres.js';

declare module 'vitest' {
  export interface ProvidedContext {
    serverUrl: string;
  }
}

const SETTINGS = ['fsync=off', 'synchronous_commit=off', 'full_page_writes=off', 'max_connections=200'];

/** Gives the whole run one server: the one at DATABASE_URL, or a new one from POSTGRES_BIN, or an embedded one. */
export default async function setup(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  if (process.env.DATABASE_URL) {
    project.provide('serverUrl', process.env.DATABASE_URL);
    return undefined;
  }
  const server = await startPostgres({
    binDir: process.env.POSTGRES_BIN,
    flags: SETTINGS.flatMap((setting) => ['-c', setting]),
  });
  project.provide('serverUrl', server.url);
  return server.stop;
}
