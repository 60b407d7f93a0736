import type { ExecutionContext } from '@nestjs/common';
import { type Paged, type PageOptions, SnapshotsError } from '../../index.js';
import { type AdminAction, type AdminRecord, type AdminRequest, isSwitchedOn } from '../admin.options.js';
import type { Located } from './addresses.js';
import type { AdminServices } from './admin-services.js';

/** How far one request reads past what the user may not see, before it hands back a short page. */
const SCAN = { rounds: 10, rows: 500 };

const PHRASES: Record<AdminAction, string> = {
  view: 'see',
  publish: 'publish',
  unpublish: 'unpublish',
  discard: 'discard the changes to',
  rollback: 'roll back',
  restore: 'restore',
  pin: 'pin the snapshots of',
  schedule: 'schedule',
  createRelease: 'create a release of',
  release: 'release',
  restoreRelease: 'restore a release of',
  removeRelease: 'remove a release of',
  publishPart: 'publish a part of',
  publishVersion: 'publish an earlier version of',
  publishLocale: 'work on one locale of',
  batch: 'use batches for',
  sharePreview: 'share a preview of',
  hotfix: 'fix the live text of',
  submit: 'ask for a review of',
  approve: 'give a verdict on',
  override: 'skip the review of',
};

/** What the user of one request may do. `authorize` is asked each question once. */
export class Access {
  private readonly answers = new Map<string, boolean>();

  constructor(
    private readonly services: AdminServices,
    private readonly context: ExecutionContext,
  ) {}

  async can(action: AdminAction, about: AdminRecord | null): Promise<boolean> {
    const { context } = this;
    const { settings, addresses } = this.services;
    if (settings.readOnly && action !== 'view') return false;
    if (!isSwitchedOn(action, settings)) return false;
    const record = about && addresses.canonical(about);
    const question = record ? `${action} ${record.type} ${addresses.textOf(record)}` : action;
    if (!this.answers.has(question)) {
      const request = context.switchToHttp().getRequest<AdminRequest>();
      this.answers.set(question, (await settings.authorize({ action, record, request, context })) === true);
    }
    return this.answers.get(question)!;
  }

  sees(record: AdminRecord): Promise<boolean> {
    return this.can('view', record);
  }

  async require(action: AdminAction, record: Located | null): Promise<void> {
    if (await this.can(action, record)) return;
    if (!isSwitchedOn(action, this.services.settings)) {
      throw new SnapshotsError(
        'FORBIDDEN',
        `The action ${action} is off. Name it in the option actions of SnapshotsAdminModule.`,
      );
    }
    const subject = record ? `${record.type} ${record.key}` : action === 'view' ? 'the history' : 'the site';
    throw new SnapshotsError('FORBIDDEN', `You may not ${PHRASES[action]} ${subject}.`);
  }

  /** The record of an address. It asks before it looks, so a refusal does not tell whether the record exists. */
  async record(address: { type: string; id: string }, ...actions: AdminAction[]): Promise<Located> {
    const record = this.services.addresses.record(address);
    for (const action of ['view', ...actions] as const) await this.require(action, record);
    return record;
  }

  async canAll(action: AdminAction, records: readonly AdminRecord[]): Promise<boolean> {
    for (const record of records) if (!(await this.can(action, record))) return false;
    return true;
  }

  allowed(actions: readonly AdminAction[], record: Located | null): Promise<AdminAction[]> {
    return keep(actions, (action) => this.can(action, record));
  }

  visible<Item extends AdminRecord>(records: readonly Item[]): Promise<Item[]> {
    return keep(records, (record) => this.sees(record));
  }

  /** A page of what passes the test, read on until it is full, so that its cursor lies on an item that it shows. */
  async page<Item>(
    { limit, cursor }: PageOptions,
    read: (options: PageOptions) => Promise<Paged<Item>>,
    passes: (item: Item) => Promise<boolean>,
    readAhead = SCAN.rows,
  ): Promise<Paged<Item>> {
    const { pageSize } = this.services.database.limits;
    const wanted = limit ?? Math.min(50, pageSize);
    const items: Item[] = [];
    let after = cursor ?? null;
    for (let round = 0; round < SCAN.rounds; round++) {
      const page = await read({ limit: round === 0 ? wanted : Math.min(readAhead, pageSize), cursor: after });
      for (const [index, item] of page.items.entries()) {
        if (!(await passes(item)) || items.push(item) < wanted) continue;
        const isLast = index === page.items.length - 1;
        return { items, next: (isLast ? page : await read({ limit: index + 1, cursor: after })).next };
      }
      after = page.next;
      if (after === null) break;
    }
    return { items, next: after };
  }

  /** The error, without its message if that names a record that the user may not see. */
  async censor(error: unknown): Promise<unknown> {
    if (!(error instanceof SnapshotsError) || !Array.isArray(error.details.records)) return error;
    const named = error.details.records as { type: string; id: string }[];
    const seen = await keep(named, (address) => this.record(address).then(Boolean, () => false));
    if (seen.length === named.length) return error;
    return new SnapshotsError(error.code, 'A record that you may not see stands in the way of this change.');
  }
}

/** One at a time, so that an `authorize` that reads the database does not drain the pool. */
export async function keep<Item>(
  items: readonly Item[],
  passes: (item: Item) => Promise<boolean>,
): Promise<Item[]> {
  const kept: Item[] = [];
  for (const item of items) if (await passes(item)) kept.push(item);
  return kept;
}

/** As `map`, one at a time for the same reason. */
export async function inTurn<Item, Result>(
  items: readonly Item[],
  convert: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const [index, item] of items.entries()) results.push(await convert(item, index));
  return results;
}

export async function mapPage<Item, Result>(
  { items, next }: Paged<Item>,
  convert: (item: Item, index: number) => Promise<Result>,
): Promise<Paged<Result>> {
  return { items: await inTurn(items, convert), next };
}
