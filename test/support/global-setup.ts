import { randomBytes } from 'node:crypto';
import pg from 'pg';
import type { TestProject } from 'vitest/node';
import { startPostgres } from '../../sample/database/embedded-postgres.js';

declare module 'vitest' {
  export interface ProvidedContext {
    serverUrl: string;
    /** How the names of this run's template databases begin. */
    templatePrefix: string;
  }
}

const SETTINGS = ['fsync=off', 'synchronous_commit=off', 'full_page_writes=off', 'max_connections=200'];

/** Gives the whole run one server: the one at DATABASE_URL, or a new one from POSTGRES_BIN, or an embedded one. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const templatePrefix = `snapshots_template_${randomBytes(4).toString('hex')}_`;
  project.provide('templatePrefix', templatePrefix);
  if (process.env.DATABASE_URL) {
    project.provide('serverUrl', process.env.DATABASE_URL);
    return () => dropTemplates(process.env.DATABASE_URL, templatePrefix);
  }
  const server = await startPostgres({
    binDir: process.env.POSTGRES_BIN,
    flags: SETTINGS.flatMap((setting) => ['-c', setting]),
  });
  project.provide('serverUrl', server.url);
  return server.stop;
}

async function dropTemplates(url: string, prefix: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  const { rows } = await client.query('SELECT datname FROM pg_database WHERE starts_with(datname, $1)', [
    prefix,
  ]);
  for (const { datname } of rows) await client.query(`DROP DATABASE ${datname}`);
  await client.end();
}
