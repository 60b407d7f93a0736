import { Injectable } from '@nestjs/common';
import { ContentModel } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Write } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { traced } from '../database/tracing.js';
import { checkLength } from '../errors/check-size.js';
import { Notifier } from './notifier.js';
import { type LinkCount, SnapshotMessages } from './snapshot-messages.js';
import { LOADED_ITEMS, SnapshotReader, type StoredSnapshot } from './snapshot-reader.js';
import type { Snapshot } from './snapshot.entity.js';

export interface SnapshotRequest extends ManagerOption {
  origin: RecordLike | undefined;
  extra: readonly RecordLike[];
  message: string;
  event?: string;
}

interface ChangesRequest extends SnapshotRequest {
  /** Write even if nothing is new. */
  always?: boolean;
  /** If only links changed, say so in place of the message. */
  summarise?: boolean;
  /** Record all that the transaction changed, in place of the records' graphs. */
  wholeTransaction?: boolean;
}

type WritesRequest = Pick<ChangesRequest, 'message' | 'event' | 'summarise' | 'manager'>;

/** With `links`, nothing is written until the caller has worded a message for them. */
type Outcome = StoredSnapshot | { links: LinkCount[] } | null;

/** Writes a snapshot with its items in one statement. */
@Injectable()
export class SnapshotWriter {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly reader: SnapshotReader,
    private readonly messages: SnapshotMessages,
    private readonly notifier: Notifier,
  ) {}

  /** Records the changes that no snapshot holds yet. Null if there are none. */
  changes(request: ChangesRequest): Promise<Snapshot | null> {
    return this.traced(() => this.writeChanges(request));
  }

  /** Records just what one request has written. Null if snapshots hold all of it. */
  request(writes: Write[], request: WritesRequest): Promise<Snapshot | null> {
    return this.traced(() => this.writeRequest(writes, request));
  }

  /** Records a publish or an unpublish: the given one, or else the records' last. Null if a snapshot holds it. */
  publication(request: SnapshotRequest & { kind: string; publication?: string }): Promise<Snapshot | null> {
    const { kind, publication } = request;
    return this.traced(async () => {
      const result = await this.call('snapshots.snapshot_publication', request, { kind, publication });
      return this.announce(result as StoredSnapshot | null, request);
    });
  }

  private traced(write: () => Promise<Snapshot | null>): Promise<Snapshot | null> {
    return traced('snapshot', { event: this.database.scope.current.event ?? null }, write);
  }

  private async writeChanges(request: ChangesRequest): Promise<Snapshot | null> {
    const { always, summarise, wholeTransaction } = request;
    const isInHandler = this.database.scope.current.event !== undefined;
    // The Dispatcher has waited for a handler's snapshot.
    if (request.origin && !isInHandler && this.database.lacksManager(request))
      await this.database.openWrites.waitForOwn('A call that creates a snapshot');
    const alone = !this.database.inTransaction(request);
    const result = await this.call('snapshots.snapshot_changes', request, {
      always,
      summarise,
      wholeTransaction,
      alone,
    });
    if (!result || !('links' in result)) return this.announce(result, request);
    return this.writeChanges({ ...request, summarise: false, message: this.messages.forLinks(result.links) });
  }

  private async writeRequest(writes: Write[], request: WritesRequest): Promise<Snapshot | null> {
    const { database } = this;
    const result = await database.value<Outcome>(
      'snapshots.snapshot_request($1, $2, $3, $4)',
      [
        writes.map(({ table }) => table),
        writes.map(({ tick }) => tick),
        this.fieldsOf(request, { summarise: request.summarise }),
        database.walkLimits,
      ],
      request,
    );
    if (!result || !('links' in result)) return this.announce(result, request);
    return this.writeRequest(writes, {
      ...request,
      summarise: false,
      message: this.messages.forLinks(result.links),
    });
  }

  private async call(name: string, request: SnapshotRequest, flags: object): Promise<Outcome> {
    const { database } = this;
    const hasOrigin = request.origin !== undefined;
    const keys = await this.model.findKeys(
      [...(hasOrigin ? [request.origin!] : []), ...request.extra],
      request,
    );
    const fields = this.fieldsOf(request, { ...flags, hasOrigin });
    return database.value(
      `${name}($1, $2, $3, $4)`,
      [keys.map(({ table }) => table.id), keys.map(({ key }) => key), fields, database.walkLimits],
      request,
    );
  }

  private fieldsOf(request: Pick<SnapshotRequest, 'message' | 'event'>, flags: object): string {
    const { author, event } = this.database.scope.current;
    checkLength('The name of the event', request.event ?? event);
    return toJsonb({
      ...flags,
      author: author ?? undefined,
      event: request.event ?? event,
      message: checkMessage(request.message, this.database.limits),
      maxItems: LOADED_ITEMS,
    });
  }

  private announce(stored: StoredSnapshot | null, options: ManagerOption): Snapshot | null {
    if (!stored) return null;
    const snapshot = this.reader.snapshot(stored);
    this.notifier.afterCommit('snapshot.created', { snapshot }, options);
    return snapshot;
  }
}
