import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import type { RecordId, RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Notifier, type Refusable } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { requireDraft } from '../stages/pins.js';
import { statusOf, StatusReader, type StoredStatus } from './status-reader.js';
import { expectedEtag, type Status } from './status.js';

export interface ActionOptions extends ManagerOption {
  /** The snapshot's message, in place of the configured one. */
  message?: string;
}

/** The record's status afterwards, and what the call did. */
export interface PublishResult extends Status {
  /** The records and links that the call put live or took off. With 0, nothing was written. */
  changeCount: number;
  snapshot: Snapshot | null;
}

interface ContentEvent {
  /** As the caller gave it: an entity or a ref. */
  record: RecordLike;
  type: string;
  id: RecordId;
  author: Author | null;
}

/** `content.publishing` and `content.unpublishing`, inside the transaction and before any change. */
export interface ContentPublishingEvent extends ContentEvent, Refusable {
  /** True in a dry run, which ends with a rollback. Otherwise it is left out. */
  dryRun?: true;
  manager: EntityManager;
}

/** `content.published` and `content.unpublished`, after the commit. */
export interface ContentPublishedEvent extends ContentEvent {
  snapshot: Snapshot | null;
}

interface Outcome {
  tick?: string;
  changeCount: number;
  /** The places, from 1, of the records whose graph changed. */
  roots: number[];
  /** Given where the graphs need no second walk. */
  statuses?: StoredStatus[] | null;
  warning?: string | null;
}

type Kind = 'publish' | 'unpublish';

/** A call whose arguments have been checked. */
interface Request {
  kind: Kind;
  keys: RecordKey[];
  etags: (string | null)[];
  events: ContentEvent[];
}

/** Publishes or unpublishes records in one transaction, with its events. */
@Injectable()
export class Publisher {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly statuses: StatusReader,
    private readonly dispatcher: Dispatcher,
    private readonly notifier: Notifier,
  ) {}

  async run(
    kind: Kind,
    records: readonly RecordLike[],
    options: ActionOptions & { ifMatch?: unknown; dryRun?: boolean },
  ): Promise<PublishResult[]> {
    const { database } = this;
    requireDraft(database.scope, kind === 'publish' ? 'Publishing' : 'Unpublishing');
    const keys = await this.model.findKeys(records, options);
    const etags = etagsOf(options.ifMatch, records.length);
    const message =
      options.message === undefined ? undefined : checkMessage(options.message, database.limits);
    if (kind === 'unpublish') keys.forEach(requireStaged);
    if (keys.length === 0) return [];
    const author = database.scope.current.author ?? null;
    const events = keys.map(({ table, key }, index): ContentEvent => {
      const { type, id } = this.model.subject({ table: table.id, key, type: table.type, title: null });
      return { record: records[index], type, id, author };
    });

    const request = { kind, keys, etags, events };
    if (options.dryRun) return this.rehearse(request, options);

    return database.retrying(options, async (manager) => {
      const { tick, changeCount, roots, statuses, warning } = await this.changeLive(request, { manager });
      const subject = records.length === 1 ? { record: records[0] } : { records };
      const [snapshot = null] = tick
        ? await this.dispatcher.trigger(`contentAction.${kind}`, {
            ...subject,
            manager,
            message,
            publication: tick,
          })
        : [];
      for (const root of roots) {
        this.notifier.afterCommit(`content.${kind}ed`, { ...events[root - 1], snapshot }, { manager });
      }
      if (warning) database.warnings.once(warning);
      const after = statuses?.map(statusOf) ?? (await this.statuses.read(keys, { manager }));
      return after.map((status) => ({ ...status, changeCount, snapshot }));
    });
  }

  /** Does the work and undoes it, so that it fails where the real call would. */
  private async rehearse(request: Request, options: ManagerOption): Promise<PublishResult[]> {
    const { statuses, changeCount } = await this.database.undoing(options, async (manager) => ({
      statuses: await this.statuses.read(request.keys, { manager }),
      changeCount: (await this.changeLive(request, { manager, dryRun: true })).changeCount,
    }));
    return statuses.map((status) => ({ ...status, changeCount, snapshot: null }));
  }

  private async changeLive(
    { kind, keys, etags, events }: Request,
    occasion: Pick<ContentPublishingEvent, 'manager' | 'dryRun'>,
  ): Promise<Outcome> {
    const { database } = this;
    const { author } = events[0];
    for (const event of events) await this.notifier.ask(`content.${kind}ing`, { ...event, ...occasion });
    return database.value<Outcome>(
      'snapshots.publish($1, $2, $3, $4, $5, $6, $7)',
      [
        kind,
        keys.map(({ table }) => table.id),
        keys.map(({ key }) => key),
        etags,
        author && toJsonb(author),
        database.walkLimits,
        database.strict,
      ],
      { manager: occasion.manager },
    );
  }
}

function etagsOf(ifMatch: unknown, count: number): (string | null)[] {
  const given: unknown[] = ifMatch === undefined ? Array.from({ length: count }) : [ifMatch].flat();
  if (given.length === count) return given.map(expectedEtag);
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `ifMatch has ${given.length} etags for ${count} records. Give one for each.`,
  );
}

function requireStaged({ table }: RecordKey): void {
  if (table.staged) return;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `${table.type} has staged: false, so it is always live. Delete the record to take it off.`,
  );
}
