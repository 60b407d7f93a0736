import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { freePort, type PostgresOptions, startPostgres } from '../../../sample/database/embedded-postgres.js';
import { ServerAccount } from '../../../sample/database/server-account.js';
import { eventually, query } from './sessions.js';

/** The embedded server comes without pg_dump and pg_basebackup. */
const INSTALLED = process.env.CLUSTER_BIN ?? process.env.POSTGRES_BIN ?? '/usr/lib/postgresql/15/bin';
const PGBOUNCER = process.env.PGBOUNCER_BIN ?? '/usr/sbin/pgbouncer';

function required(path: string): string {
  if (existsSync(path)) return path;
  throw new Error(
    `${path} is missing. Install postgresql-15 and pgbouncer, or set POSTGRES_BIN and PGBOUNCER_BIN.`,
  );
}

/** A folder that the servers' account owns, removed when the test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'snapshots-operations-'));
  new ServerAccount().own(folder);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function runTool(name: string, ...args: string[]): Promise<void> {
  await promisify(execFile)(required(join(INSTALLED, name)), args);
}

/** A cluster of the installed PostgreSQL, stopped when the test ends. */
export async function startCluster(options: PostgresOptions = {}) {
  const server = await startPostgres({ binDir: required(INSTALLED), ...options });
  onTestFinished(server.stop);
  return server;
}

/** A hot standby that streams from the primary. */
export async function startReplica(primaryUrl: string) {
  const dataDir = join(scratchFolder(), 'data');
  await runTool('pg_basebackup', '-d', primaryUrl, '-D', dataDir, '-R', '--checkpoint=fast', '--no-sync');
  new ServerAccount().own(dataDir);
  return startCluster({ dataDir });
}

/** PgBouncer in transaction mode, with one server connection for all its clients. */
export async function startPgBouncer(databaseUrl: string) {
  const target = new URL(databaseUrl);
  const folder = scratchFolder();
  const url = new URL(target);
  url.port = String(await freePort());
  writeFileSync(join(folder, 'users'), `"${target.username}" "${target.password}"\n`);
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    [
      '[databases]',
      `* = host=127.0.0.1 port=${target.port}`,
      '[pgbouncer]',
      'listen_addr = 127.0.0.1',
      `listen_port = ${url.port}`,
      'unix_socket_dir =',
      'auth_type = scram-sha-256',
      'auth_file = users',
      `stats_users = ${target.username}`,
      'pool_mode = transaction',
      'default_pool_size = 1',
      'max_db_connections = 1',
      'server_login_retry = 1',
    ].join('\n'),
  );
  const account = new ServerAccount();
  account.own(folder);
  const child = spawn(required(PGBOUNCER), ['pgbouncer.ini'], {
    ...account.ids,
    cwd: folder,
    stdio: 'ignore',
  });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  await eventually(() => query(url.href, 'SELECT 1'));

  return {
    url: url.href,
    /** How many statements it has passed on to the database. */
    async statementCount(): Promise<number> {
      const stats = await query(new URL('/pgbouncer', url).href, 'SHOW STATS');
      return Number(stats.find(({ database }) => `/${database}` === url.pathname).total_query_count);
    },
  };
}
