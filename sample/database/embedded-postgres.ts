import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  closeSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { postgresBinaries } from './postgres-binaries.js';
import { ServerAccount } from './server-account.js';
import { Watchdog } from './watchdog.js';

const HOST = '127.0.0.1';
const PASSWORD_FILE = 'superuser-password';
const START_TIMEOUT_MS = 60_000;

export interface PostgresOptions {
  /** Keeps the data here between starts. By default it is in a temporary folder, removed on stop. */
  dataDir?: string;
  /** Arguments for `postgres`, such as `['-c', 'fsync=off']`. */
  flags?: string[];
  /** A free port by default. Give the earlier one to restart a server under its clients. */
  port?: number;
  /** The folder of another installation's `initdb` and `postgres`, to run in place of the embedded ones. */
  binDir?: string;
}

export interface RunningPostgres {
  /** Connects to the `postgres` database as the superuser. */
  url: string;
  dataDir: string;
  stop(): Promise<void>;
  /** Ends the server at once, with no checkpoint. Its next start recovers from the write-ahead log. */
  crash(): Promise<void>;
}

/** Starts a real PostgreSQL server on loopback. It stops on `stop()`, or when this process ends. */
export async function startPostgres(options: PostgresOptions = {}): Promise<RunningPostgres> {
  const server = new EmbeddedPostgres(options.dataDir);
  try {
    const url = await server.start(options);
    return { url, dataDir: server.dataDir, stop: () => server.stop(), crash: () => server.stop('SIGQUIT') };
  } catch (error) {
    await server.stop();
    throw error;
  }
}

class EmbeddedPostgres {
  readonly dataDir: string;
  private readonly account = new ServerAccount();
  private readonly scratchDir = mkdtempSync(join(tmpdir(), 'embedded-postgres-'));
  private readonly logFile = join(this.scratchDir, 'postgres.log');
  private readonly lockFile: string;
  private readonly watchdog: Watchdog;
  private child?: ChildProcess;

  constructor(dataDir?: string) {
    this.dataDir = resolve(dataDir ?? join(this.scratchDir, 'data'));
    this.lockFile = join(this.dataDir, 'postmaster.pid');
    this.watchdog = new Watchdog(this.scratchDir, this.lockFile);
  }

  async start({ port: requestedPort, flags = [], binDir: installed }: PostgresOptions): Promise<string> {
    this.account.own(this.scratchDir);
    const binDir = installed ?? postgresBinaries(this.account, this.scratchDir);
    if (!existsSync(join(this.dataDir, PASSWORD_FILE))) await this.initialise(binDir);
    const password = readFileSync(join(this.dataDir, PASSWORD_FILE), 'utf8');
    const port = requestedPort ?? (await freePort());

    const log = openSync(this.logFile, 'a');
    const args = ['-D', this.pgdata(), '-h', HOST, '-p', String(port), '-k', '', ...flags];
    // Detached, so that Ctrl-C reaches only the application, which can then close its connections in order.
    const child = spawn(join(binDir, 'postgres'), args, {
      ...this.account.ids,
      cwd: this.dataDir,
      detached: true,
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    await once(child, 'spawn');
    child.unref();
    this.child = child;
    this.watchdog.watch(child);

    await this.waitUntilReady();
    return `postgres://postgres:${password}@${HOST}:${port}/postgres`;
  }

  async stop(signal: NodeJS.Signals = 'SIGINT'): Promise<void> {
    if (this.child && this.isRunning()) {
      this.child.ref();
      this.child.kill(signal);
      await once(this.child, 'exit');
    }
    rmSync(this.scratchDir, { recursive: true, force: true, maxRetries: 10 });
    this.watchdog.dismiss();
  }

  private async initialise(binDir: string): Promise<void> {
    mkdirSync(this.dataDir, { recursive: true });
    if (readdirSync(this.dataDir).length > 0) {
      throw new Error(
        `${this.dataDir} holds files that startPostgres() did not make. Give it an empty folder.`,
      );
    }
    const password = randomBytes(16).toString('hex');
    const passwordFile = join(this.scratchDir, PASSWORD_FILE);
    writeFileSync(passwordFile, password);
    this.account.own(passwordFile);
    this.account.own(this.dataDir);

    await promisify(execFile)(
      join(binDir, 'initdb'),
      [
        `--pgdata=${this.pgdata()}`,
        '--username=postgres',
        `--pwfile=${passwordFile}`,
        '--auth=scram-sha-256',
        '--encoding=UTF8',
        // The bundled ICU sorts text as most production servers do, whatever locales this system has.
        '--locale=C',
        '--locale-provider=icu',
        '--icu-locale=en-US',
        '--no-sync',
      ],
      { ...this.account.ids, cwd: this.dataDir },
    );
    writeFileSync(join(this.dataDir, PASSWORD_FILE), password);
    this.account.own(join(this.dataDir, PASSWORD_FILE));
  }

  /** The account owns the data folder, but may be unable to walk to it. It then names it as its working folder. */
  private pgdata(): string {
    return this.account.canReach(this.dataDir) ? this.dataDir : '/proc/self/cwd';
  }

  private async waitUntilReady(): Promise<void> {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!this.isReady()) {
      if (!this.isRunning() || Date.now() > deadline) {
        throw new Error(`PostgreSQL did not start:\n${readFileSync(this.logFile, 'utf8')}`);
      }
      await sleep(20);
    }
  }

  /** Reads the lock file as `pg_ctl` does: the first line is the process id, the eighth its status. */
  private isReady(): boolean {
    try {
      const lines = readFileSync(this.lockFile, 'utf8').split('\n');
      return Number(lines[0]) === this.child?.pid && lines[7]?.trim() === 'ready';
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false;
      throw error;
    }
  }

  private isRunning(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
