import type { DataSource, QueryRunner } from 'typeorm';
import type { Database } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { LIVE } from '../stages/pins.js';

export type Cache = NonNullable<DataSource['queryResultCache']>;
type Entry = Parameters<Cache['getFromCache']>[0];

/** For this long, an instance trusts what it last read of the number of changes to live. */
const TRUST_MS = 1000;

/** Null in a transaction that has written to the log: what it reads may never be committed. */
const LIVE_CHANGES = `(
  SELECT live_changes::text FROM snapshots.installation
  WHERE coalesce(current_setting('nestjs_snapshots.@schema@_commit', true), '') = '')`;

/** A stored result is `["<number of changes>",<rows>]`, which is still JSON. */
const STAMP = /^\["(\d+)",/;

/**
 * Keeps each point's results apart in TypeORM's query cache. Outside the draft, a result is stamped with the number of
 * changes that live had before it was read, and is out of date once that number has moved. So no instance has to clear
 * anything. Erasing and migrating move it too, and those are all that can change the past.
 */
export class QueryCache {
  private trusted: { changes: string; until: number } | undefined;
  private commitCount = 0;
  private readonly outdated = new WeakSet<Entry>();
  /** For each result that is being read from the database, the stamp that it will get. */
  private readonly stamps = new WeakMap<QueryRunner, Map<string, string | null>>();

  constructor(
    private readonly database: Database,
    private readonly cache: Pick<Cache, 'getFromCache' | 'storeInCache' | 'isExpired' | 'remove'>,
  ) {
    database.caches.onForget(() => this.noteCommit());
  }

  /** Any commit of this instance's may have been a publish. */
  noteCommit(): void {
    this.trusted = undefined;
    this.commitCount++;
  }

  async getFromCache(wanted: Entry, runner?: QueryRunner): Promise<Entry | undefined> {
    const pin = this.database.scope.current.stage?.pin;
    if (this.isBypassed) return undefined;
    const saved = await this.cache.getFromCache(atPoint(wanted, pin), runner);
    if (!pin || !runner) return saved;

    const stamp = STAMP.exec(saved?.result as string);
    const isInTime = saved && stamp && !this.cache.isExpired(saved);
    const trusted = isInTime && stamp[1] === this.trustedChanges(runner) ? stamp[1] : undefined;
    const changes = trusted ?? (await this.readChanges(runner));
    if (isInTime && stamp[1] === changes) {
      return { ...saved, result: (saved.result as string).slice(stamp[0].length, -1) };
    }

    const stamps = this.stamps.get(runner) ?? new Map<string, string | null>();
    this.stamps.set(runner, stamps);
    // Of two reads on one connection, the earlier stamp is safe for both.
    if (!stamps.has(keyOf(wanted))) stamps.set(keyOf(wanted), changes);
    if (!saved) return undefined;
    // TypeORM replaces an entry only if it is given the old one.
    const old = { ...saved };
    this.outdated.add(old);
    return old;
  }

  isExpired(saved: Entry): boolean {
    return this.outdated.has(saved) || this.cache.isExpired(saved);
  }

  async storeInCache(entry: Entry, saved: Entry | undefined, runner?: QueryRunner): Promise<void> {
    const pin = this.database.scope.current.stage?.pin;
    if (this.isBypassed) return;
    if (!pin || !runner) return this.cache.storeInCache(atPoint(entry, pin), saved, runner);

    const stamps = this.stamps.get(runner);
    const stamp = stamps?.get(keyOf(entry));
    stamps?.delete(keyOf(entry));
    if (!stamp) return;
    const result = `["${stamp}",${entry.result as string}]`;
    return this.cache.storeInCache({ ...atPoint(entry, pin), result }, saved, runner);
  }

  remove(ids: string[], runner?: QueryRunner): Promise<void> {
    return this.cache.remove(
      ids.flatMap((id) => [id, id + suffixOf(LIVE)]),
      runner,
    );
  }

  private get isBypassed(): boolean {
    const { needsLatest, stage } = this.database.scope.current;
    return needsLatest === true || stage?.pin.laid !== undefined;
  }

  private trustedChanges(runner: QueryRunner): string | undefined {
    if (runner.isTransactionActive) return undefined;
    return this.trusted && performance.now() < this.trusted.until ? this.trusted.changes : undefined;
  }

  /** It asks on the reader's own connection, so that on a replica the stamp is not ahead of the rows. */
  private async readChanges(runner: QueryRunner): Promise<string | null> {
    const until = performance.now() + TRUST_MS;
    const { commitCount } = this;
    const changes = await this.database.value<string | null>(LIVE_CHANGES, [], runner);
    if (changes && !runner.isTransactionActive && commitCount === this.commitCount) {
      this.trusted = { changes, until };
    }
    return changes;
  }
}

function keyOf({ identifier, query }: Entry): string {
  return identifier ?? query ?? '';
}

/** An entry is known by its id or by its SQL. That of a view is the same at every point, so both get the point. */
function atPoint(entry: Entry, pin: Pin | undefined): Entry {
  if (!pin) return entry;
  const suffix = suffixOf(pin);
  const { identifier, query } = entry;
  return { ...entry, identifier: identifier && identifier + suffix, query: query && query + suffix };
}

function suffixOf({ live, cut }: Pin): string {
  return `@${live ? 'live' : 'draft'}${cut === HEAD ? '' : `@${cut}`}`;
}
