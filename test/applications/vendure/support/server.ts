import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import type { Advice, Problem } from 'nestjs-snapshots';
import { freePort } from '../../../../sample/database/embedded-postgres.js';
import { environment, publishLocally, QUIET_NPM, run } from '../../../package/support/commands.js';
import { installAsReadmeSays } from '../../../package/support/new-application.js';

const SOURCES = ['.npmrc', 'package.json', 'package-lock.json', 'tsconfig.json', 'src'];

export interface Server {
  origin: string;
  /** All that it has logged so far. */
  log(): string;
  doctor(): Promise<{ problems: Problem[]; advice: Advice[] }>;
  stop(): Promise<void>;
}

/**
 * Installs and compiles the shop below the folder, and returns where it is. The folder must be outside the checkout,
 * or Nest 11 would find the checkout's Nest 12 when it looks for its optional packages.
 */
export async function install(folder: string): Promise<string> {
  const application = join(folder, 'shop');
  for (const name of SOURCES) {
    cpSync(join('test/applications/vendure', name), join(application, name), { recursive: true });
  }
  const [{ tarball }] = await Promise.all([
    publishLocally(folder),
    run(application, ['npm', 'ci', '--ignore-scripts'], QUIET_NPM),
  ]);
  await installAsReadmeSays(application, 11, tarball);
  await run(application, ['npm', 'run', 'build']);
  return application;
}

export async function start(
  application: string,
  databaseUrl: string,
  plugin: 'none' | 'bare' | 'drafts',
): Promise<Server> {
  const port = String(await freePort());
  const child = fork('dist/main.js', [plugin], {
    cwd: application,
    env: environment({ DATABASE_URL: databaseUrl, PORT: port }),
    // pg warns of the way that TypeORM loads relations, with or without the plugin.
    execArgv: ['--no-deprecation'],
    silent: true,
  });
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (log += chunk));
  const closed = once(child, 'close');
  await Promise.race([once(child, 'message'), closed]);
  if (child.exitCode !== null) throw new Error(`Vendure did not start:\n${log}`);
  return {
    origin: `http://127.0.0.1:${port}`,
    log: () => log,
    doctor: async () => {
      child.send('doctor');
      const [report] = await once(child, 'message');
      return report;
    },
    stop: async () => {
      child.kill('SIGKILL');
      await closed;
    },
  };
}
