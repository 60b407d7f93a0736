import type { EntityMetadata, QueryRunner } from 'typeorm';
import { type ContentModel, notInstalled } from '../content/content-model.js';
import { Cache } from '../database/caches.js';
import type { Database } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { queryUnlogged } from '../database/unlogged-query.js';
import type { Caller, Relation, Routine, SideEffect, Wanted } from './descriptions.js';

/** How long a change that another program makes to the schema may go unnoticed. */
const REMEMBERED_MS = 1000;

export type Kind = 'relation' | 'routines' | 'sideEffects';
export type Description = Relation | Routine[] | SideEffect[] | null;

export interface Remembered {
  description: NonNullable<Description>;
  until: number;
}

export function keyOf(kind: Kind, { schema, name, reader, path }: Wanted): string {
  return `${kind}\0${name}\0${schema ?? ''}\0${reader ?? ''}\0${path ?? ''}`;
}

/** Asks PostgreSQL what names stand for, and remembers the answers for a moment. */
export class Catalog {
  private readonly remembered = new Cache<Remembered>('catalog');
  /** Runners whose open transaction may have changed the schema or the session, unseen by the others. */
  private readonly changing = new WeakSet<QueryRunner>();
  private changes = 0;
  private readonly sql: string;

  constructor(
    private readonly database: Database,
    private readonly model: Pick<ContentModel, 'tables' | 'awaited'>,
  ) {
    this.sql = database.sql(`SELECT snapshots_past.describe($1, current_setting('search_path')) AS answer`);
    database.caches.onForget(() => this.forget());
  }

  recall(key: string, runner: QueryRunner): Remembered | undefined {
    const entry = this.remembered.get(key);
    return entry && entry.until > Date.now() && !this.changing.has(runner) ? entry : undefined;
  }

  /** It changes whenever all is forgotten. Undefined for a runner that may rely on nothing remembered. */
  versionFor(runner: QueryRunner): number | undefined {
    return this.changing.has(runner) ? undefined : this.changes;
  }

  /** Called when a statement that may have changed names or rights has run. */
  noteChange(runner: QueryRunner): void {
    this.changing.add(runner);
    this.forget();
  }

  noteTransactionEnd(runner: QueryRunner): void {
    if (this.changing.delete(runner)) this.forget();
  }

  forget(): void {
    this.remembered.clear();
    this.changes++;
  }

  /** Asks on the runner's own connection, which has the search_path, the role and the transaction that count. */
  async describe(runner: QueryRunner, wanted: [Kind, Wanted][]): Promise<Description[]> {
    const [changesBefore, until] = [this.changes, Date.now() + REMEMBERED_MS];
    const requests = wanted.map(([kind, { schema, name, reader, path }]) => {
      const awaited = kind === 'relation' && this.awaitedEntity({ schema, name });
      if (awaited) throw notInstalled(awaited);
      return { kind, schema, name, reader, path, versioned: this.versionedTablesNamed(name) };
    });
    const described = await ask(runner, this.sql, [JSON.stringify(requests)]);
    const { caller, found } = JSON.parse(described) as { caller: Caller; found: Description[] };

    const mayRemember = changesBefore === this.changes && !this.changing.has(runner);
    for (const [index, description] of found.entries()) {
      if (description && !Array.isArray(description)) description.caller = caller;
      const [kind, name] = wanted[index];
      if (mayRemember && description && isSettled(kind, description))
        this.remembered.set(keyOf(kind, name), { description, until });
    }
    return found;
  }

  /** The answer is never remembered: the application's table may be changed at any time. */
  async isWorthScanning(
    runner: QueryRunner,
    tableId: number,
    pin: Pin,
    maxChanges: number,
  ): Promise<boolean> {
    const sql = this.database.sql('SELECT snapshots.is_worth_scanning($1, $2, $3, $4)::text AS answer');
    return (await ask(runner, sql, [tableId, pin.live, pin.cut, maxChanges])) === 'true';
  }

  /** A condition that fails the statement if the caller's rights to one of these tables are limited. */
  rightsCheck(relations: Iterable<number>, needsSelect: boolean): string {
    const check = this.database.sql('snapshots_past.still_open');
    return `(SELECT ${check}('{${[...relations].join(',')}}', ${needsSelect}))`;
  }

  /** Where either side names no schema, the search path may make them one table. */
  private awaitedEntity({ schema, name }: Pick<Wanted, 'schema' | 'name'>): EntityMetadata | undefined {
    return this.model.awaited.find(
      (entity) => entity.tableName === name && (!schema || !entity.schema || entity.schema === schema),
    );
  }

  private versionedTablesNamed(name: string): object {
    return Object.fromEntries(
      this.model.tables
        .filter(({ active, tableName }) => active && tableName === name)
        .map(({ schemaName, id, policyColumns }) => [schemaName, { id, policyColumns }]),
    );
  }
}

async function ask(runner: QueryRunner, sql: string, parameters: unknown[]): Promise<string> {
  const { rows } = await queryUnlogged<{ rows: { answer: string }[] }>(runner, sql, parameters);
  return rows[0].answer;
}

/** Views, functions and policies are asked for each time, so that a change to one holds at once. */
function isSettled(kind: Kind, description: NonNullable<Description>): boolean {
  if (Array.isArray(description)) return kind === 'sideEffects' || description.length === 0;
  const { view, isAmbiguous, tableId, hasPolicies, columns, caller } = description;
  if (view || isAmbiguous) return false;
  if (tableId === null) return true;
  const readable = columns.filter(({ isReadable }) => isReadable).length;
  const hasPlainRights = readable === columns.length || (caller.isLiveOnly && readable === 0);
  return !hasPolicies && hasPlainRights && caller.isLoginRole;
}
