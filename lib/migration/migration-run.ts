import type { QueryRunner } from 'typeorm';
import { Database } from '../database/database.js';
import { identifier } from '../database/quoting.js';
import { CANONICAL_SETTINGS, MUTED } from '../database/sql-constants.js';
import { translateError } from '../database/sql-errors.js';
import { queryUnlogged } from '../database/unlogged-query.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** One of the application's tables. */
export interface Table {
  schema: string;
  name: string;
  /** Quoted, with its schema. */
  path: string;
  /** Its id in the log, or null if it is not versioned. */
  id: number | null;
}

export interface TableColumn {
  name: string;
  /** With its length or precision. */
  type: string;
  /** What gives a row its value when none is written. */
  initial: string | null;
  generated: boolean;
}

/** One direction of one migration: its transaction, and the module's schema if the database has one. */
export class MigrationRun {
  private readonly database: Database;

  constructor(
    readonly runner: QueryRunner,
    schema: string | undefined,
    readonly isInstalled: boolean,
  ) {
    this.database = new Database(runner.manager.connection, { schema });
  }

  /** Without a schema, the database's one installation is used, so that a forgotten option cannot skip the history. */
  static async open(runner: QueryRunner, schema: string | undefined): Promise<MigrationRun> {
    const found = await new MigrationRun(runner, schema, false).run<{ name: string }>(
      `SELECT namespace.nspname::text AS name
       FROM pg_namespace namespace
       JOIN pg_class class ON class.relnamespace = namespace.oid
       WHERE class.relname IN ('installation', 'content_table', 'clock')
         AND namespace.nspname = coalesce($1, namespace.nspname)
       GROUP BY 1 HAVING count(*) = 3 ORDER BY 1`,
      [schema ?? null],
    );
    if (found.length > 1) {
      throw new SnapshotsError(
        'INVALID_OPTIONS',
        `nestjs-snapshots is installed in several schemas: ${found.map(({ name }) => name).join(', ')}. ` +
          'Name one in the schema property of the migration.',
      );
    }
    return new MigrationRun(runner, found.at(0)?.name, found.length === 1);
  }

  /** A template tag that points the fixed text at the module's schema, and leaves what is put in as it is. */
  readonly sql = (parts: TemplateStringsArray, ...values: (string | number)[]): string =>
    parts.map((part, index) => this.database.sql(part) + String(values.at(index) ?? '')).join('');

  /** Runs SQL as it is. */
  run<Row>(sql: string, parameters: unknown[] = []): Promise<Row[]> {
    return this.database.run(sql, parameters, { manager: this.runner.manager });
  }

  /** Runs fixed SQL. Names and values of the application go in the parameters. */
  query<Row>(text: string, parameters: unknown[] = []): Promise<Row[]> {
    return this.run(this.database.sql(text), parameters);
  }

  /** Runs fixed SQL that is too long to read. TypeORM's log, which its CLI always prints, gets the summary instead. */
  async script(text: string, summary: string): Promise<void> {
    const comment = `-- ${summary}`;
    this.database.dataSource.logger.logQuery(comment, [], this.runner);
    await queryUnlogged(this.runner, this.database.sql(text), [], comment).catch((error: unknown) => {
      throw translateError(error);
    });
  }

  value<Value>(expression: string, parameters: unknown[] = []): Promise<Value> {
    return this.database.value(expression, parameters, { manager: this.runner.manager });
  }

  /** Runs work under the settings that capture has, so that values become the text that it would store. */
  async canonically<Result>(work: () => Promise<Result>): Promise<Result> {
    const before = await this.value<object>(
      '(SELECT jsonb_object_agg(name, current_setting(name)) FROM unnest($1::text[]) name)',
      [Object.keys(CANONICAL_SETTINGS)],
    );
    await this.setLocally(CANONICAL_SETTINGS);
    const result = await work();
    await this.setLocally(before);
    return result;
  }

  private async setLocally(settings: object): Promise<void> {
    await this.run('SELECT set_config(key, value, true) FROM jsonb_each_text($1)', [
      JSON.stringify(settings),
    ]);
  }

  /** Changes a table with its capture off, for a change that the log gets by other means. */
  async uncaptured(table: Table, statement: string): Promise<void> {
    await this.value(`set_config(${MUTED}, $1, true)`, [String(table.id ?? '')]);
    await this.run(statement);
    await this.checkDeferred();
    await this.value(`set_config(${MUTED}, '', true)`);
  }

  /** PostgreSQL alters no table while one of its deferred constraints waits to be checked. */
  async checkDeferred(): Promise<void> {
    const names = await this.value<string | null>(
      `(SELECT string_agg(DISTINCT format('%s.%I', connamespace::regnamespace, conname), ', ') FROM pg_constraint
        WHERE condeferred AND contype <> 't' AND has_schema_privilege(connamespace, 'USAGE'))`,
    );
    if (names) await this.run(`SET CONSTRAINTS ${names} IMMEDIATE; SET CONSTRAINTS ${names} DEFERRED`);
  }

  /** Finds `name` or `schema.name` as TypeORM would. */
  table(given: string): Promise<Table> {
    const { schema } = this.database.dataSource.options as { schema?: string };
    const parts = schema && !given.includes('.') ? [schema, given] : given.split('.');
    return this.tableAt(parts.map(identifier).join('.'));
  }

  async tableAt(path: string): Promise<Table> {
    const id = `(SELECT content.id FROM snapshots.content_table content
      WHERE content.active AND content.schema_name = namespace.nspname AND content.table_name = class.relname)`;
    const [table] = await this.query<Table | undefined>(
      `SELECT namespace.nspname::text AS schema, class.relname::text AS name,
         format('%I.%I', namespace.nspname, class.relname) AS path,
         ${this.isInstalled ? id : 'NULL'} AS id
       FROM pg_class class
       JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
       WHERE class.oid = to_regclass($1)`,
      [path],
    );
    if (table) return table;
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `There is no table ${path}. Give the table's name in the database, not the entity's.`,
    );
  }

  columns({ path }: Table): Promise<TableColumn[]> {
    return this.run(
      `SELECT attname::text AS name, format_type(atttypid, atttypmod) AS type, attgenerated <> '' AS generated,
         CASE WHEN attidentity <> '' THEN format('nextval(%L)', pg_get_serial_sequence($1, attname))
           ELSE pg_get_expr(adbin, adrelid) END AS initial
       FROM pg_attribute
       LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
       WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped
       ORDER BY attnum`,
      [path],
    );
  }

  async column(table: Table, name: string): Promise<TableColumn> {
    const columns = await this.columns(table);
    const column = columns.find((candidate) => candidate.name === name);
    if (column) return column;
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `The table ${table.name} has no column "${name}". Use one of: ${columns.map((c) => c.name).join(', ')}.`,
    );
  }
}
