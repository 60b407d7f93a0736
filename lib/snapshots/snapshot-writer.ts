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
  /** Record all that the transaction changed after this tick, in place of the records' graphs. */
  writtenSince?: string;
}

type Wording = Pick<ChangesRequest, 'message' | 'event' | 'summarise' | 'manager'>;

/** What a function of the database starts from: tables, each with the key of a record or the tick of a write. */
type Start = [tables: number[], places: unknown[]];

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
    return this.traced(async () => {
      const { origin, always, writtenSince } = request;
      const isInHandler = this.database.scope.current.event !== undefined;
      // The Dispatcher has waited for a handler's snapshot.
      if (origin && !isInHandler && this.database.lacksManager(request))
        await this.database.openWrites.waitForOwn('A call that creates a snapshot');
      return this.writeRecords('snapshots.snapshot_changes', request, { always, writtenSince });
    });
  }

  /** Records just what one request has written. Null if snapshots hold all of it. */
  request(writes: Write[], request: Wording): Promise<Snapshot | null> {
    const start: Start = [writes.map(({ table }) => table), writes.map(({ tick }) => tick)];
    return this.traced(() => this.write('snapshots.snapshot_request', start, request, {}));
  }

  /** Records a publish or an unpublish: the given one, or else the records' last. Null if a snapshot holds it. */
  publication(request: SnapshotRequest & { kind: string; publication?: string }): Promise<Snapshot | null> {
    const { kind, publication } = request;
    return this.traced(() =>
      this.writeRecords('snapshots.snapshot_publication', request, { kind, publication }),
    );
  }

  private traced(write: () => Promise<Snapshot | null>): Promise<Snapshot | null> {
    return traced('snapshot', { event: this.database.scope.current.event ?? null }, write);
  }

  private async writeRecords(
    name: string,
    request: SnapshotRequest,
    flags: object,
  ): Promise<Snapshot | null> {
    const { origin, extra } = request;
    const keys = await this.model.findKeys(origin === undefined ? extra : [origin, ...extra], request);
    const start: Start = [keys.map(({ table }) => table.id), keys.map(({ key }) => key)];
    return this.write(name, start, request, { ...flags, hasOrigin: origin !== undefined });
  }

  private async write(name: string, start: Start, request: Wording, flags: object): Promise<Snapshot | null> {
    const { database } = this;
    const { author, event } = database.scope.current;
    checkLength('The name of the event', request.event ?? event);
    const fields = toJsonb({
      ...flags,
      alone: !database.inTransaction(request),
      summarise: request.summarise,
      author: author ?? undefined,
      event: request.event ?? event,
      message: checkMessage(request.message, database.limits),
      maxItems: LOADED_ITEMS,
    });
    const parameters = [...start, fields, database.walkLimits];
    const outcome = await database.value<Outcome>(`${name}($1, $2, $3, $4)`, parameters, request);
    if (!outcome) return null;
    if ('links' in outcome) {
      const message = this.messages.forLinks(outcome.links);
      return this.write(name, start, { ...request, summarise: false, message }, flags);
    }
    const snapshot = this.reader.snapshot(outcome);
    database.stamp(snapshot.createdAt, 'snapshot', snapshot.id, request);
    this.notifier.afterCommit('snapshot.created', { snapshot }, request);
    return snapshot;
  }
}
