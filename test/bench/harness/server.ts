import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { startPostgres } from '../../../sample/database/embedded-postgres.js';

const INSUFFICIENT_PRIVILEGE = '42501';

export interface Database {
  name: string;
  url: string;
}

/** The one PostgreSQL of a run. It drops the databases it made, and no others. */
export class Server {
  private readonly prefix = `bench_${randomBytes(4).toString('hex')}`;
  private readonly databases = new Set<Database>();
  private readonly pool: pg.Pool;
  private readonly creations: Promise<Database>[] = [];
  private closing?: Promise<void>;

  private constructor(
    private readonly url: string,
    private readonly stop?: () => Promise<void>,
  ) {
    this.pool = new pg.Pool({ connectionString: url });
    // `end()` returns before the sockets have closed, so stopping the server can still cut one off.
    this.pool.on('error', (error) => {
      if (!this.pool.ending) throw error;
    });
  }

  static async open(): Promise<Server> {
    if (process.env.DATABASE_URL) {
      const server = new Server(process.env.DATABASE_URL);
      process.once('SIGINT', () => void server.close().finally(() => process.exit(130)));
      return server;
    }
    const postgres = await startPostgres({ binDir: process.env.POSTGRES_BIN });
    return new Server(postgres.url, () => postgres.stop());
  }

  async setting(name: string): Promise<string> {
    const { rows } = await this.pool.query<{ value: string }>('SELECT current_setting($1) AS value', [name]);
    return rows[0].value;
  }

  createDatabase(template?: Database): Promise<Database> {
    if (this.closing) throw new Error('The run was interrupted.');
    const creation = this.create(`${this.prefix}_${this.creations.length}`, template);
    this.creations.push(creation);
    return creation;
  }

  async dropDatabase(database: Database): Promise<void> {
    if (!this.databases.delete(database)) return;
    await this.pool.query(`DROP DATABASE ${pg.escapeIdentifier(database.name)} WITH (FORCE)`);
  }

  /** Flushes what the set-up wrote, so that no contestant pays for it. An ordinary role cannot. */
  async checkpoint(): Promise<void> {
    try {
      await this.pool.query('CHECKPOINT');
    } catch (error) {
      if ((error as pg.DatabaseError).code !== INSUFFICIENT_PRIVILEGE) throw error;
    }
  }

  /** Ctrl-C calls this while scenarios still run, and the end of the run calls it again. */
  close(): Promise<void> {
    return (this.closing ??= this.cleanUp());
  }

  private async create(name: string, template?: Database): Promise<Database> {
    const source = template ? await this.copyClause(template) : '';
    await this.pool.query(`CREATE DATABASE ${pg.escapeIdentifier(name)} ${source}`);

    const url = new URL(this.url);
    url.pathname = `/${name}`;
    const database = { name, url: url.href };
    this.databases.add(database);
    return database;
  }

  private async cleanUp(): Promise<void> {
    try {
      await Promise.allSettled(this.creations);
      for (const database of this.databases) await this.dropDatabase(database);
      await this.pool.end();
    } finally {
      await this.stop?.();
    }
  }

  /** From version 15 on, a copy goes through the write-ahead log unless it is told otherwise. */
  private async copyClause(template: Database): Promise<string> {
    const version = Number(await this.setting('server_version_num'));
    const strategy = version >= 150_000 ? 'STRATEGY FILE_COPY' : '';
    return `TEMPLATE ${pg.escapeIdentifier(template.name)} ${strategy}`;
  }
}
