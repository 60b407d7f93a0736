import { Injectable } from '@nestjs/common';
import * as z from 'zod';
import type { RecordLike } from '../content/record-ref.js';
import { MANAGER } from '../database/call-options.js';
import type { ManagerOption } from '../database/database.js';
import { checkInput, flag, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { SnapshotWriter } from './snapshot-writer.js';
import type { Snapshot } from './snapshot.entity.js';

export interface SnapshotOptions extends ManagerOption {
  /** More records that the action concerned. Their changes and their owners are recorded too. */
  extra?: readonly RecordLike[];
  /** Defaults to the event that is being handled. */
  event?: string;
}

export interface CreateSnapshotOptions extends SnapshotOptions {
  /** With null, no snapshot is written. If none is given and only links changed, the message says so. */
  message?: string | null;
  /** Write nothing, and return null, if every change is in a snapshot already. The built-in handlers do so. */
  onlyIfChanged?: boolean;
}

/** `snapshot.created`, after the commit. */
export interface SnapshotCreatedEvent {
  snapshot: Snapshot;
}

const FROM_EVENT = optionsOf({
  extra: z.custom(Array.isArray, 'an array of records'),
  event: z.string('text, such as formSubmitted.save'),
  ...MANAGER,
});
const CREATE = optionsOf({ message: z.string('text').nullable(), onlyIfChanged: flag, ...FROM_EVENT.shape });

/** Writes snapshots. In a handler it joins the event's transaction and takes its author. */
@Injectable()
export class SnapshotService {
  constructor(private readonly writer: SnapshotWriter) {}

  /** Records the origin, what has changed in its graph since the last snapshot, and every owner above. */
  createSnapshot(origin: RecordLike, options?: SnapshotOptions & { message?: string }): Promise<Snapshot>;
  createSnapshot(origin: RecordLike, options?: CreateSnapshotOptions): Promise<Snapshot | null>;
  async createSnapshot(origin: RecordLike, options: CreateSnapshotOptions = {}): Promise<Snapshot | null> {
    if (origin === undefined || origin === null) {
      throw new SnapshotsError(
        'NO_RECORD',
        'createSnapshot needs an origin. For an action with none, call createSnapshotFromEvent.',
      );
    }
    const { message, onlyIfChanged, extra = [], event, manager } = checked(CREATE, options);
    if (message === null) return null;
    const summarise = message === undefined;
    return this.writer.changes({
      origin,
      extra,
      event,
      manager,
      message: message ?? '',
      summarise,
      always: !onlyIfChanged,
    });
  }

  /** Records an action that has no origin, such as an import. With a null message, no snapshot is written. */
  createSnapshotFromEvent(message: string, options?: SnapshotOptions): Promise<Snapshot>;
  createSnapshotFromEvent(message: string | null, options?: SnapshotOptions): Promise<Snapshot | null>;
  async createSnapshotFromEvent(
    message: string | null,
    options: SnapshotOptions = {},
  ): Promise<Snapshot | null> {
    const { extra = [], event, manager } = checked(FROM_EVENT, options);
    if (message === null) return null;
    return this.writer.changes({ origin: undefined, extra, event, manager, message, always: true });
  }
}

/** A handler may hand on its whole context, with whatever data the event has. */
function checked<Options extends object>(schema: z.ZodObject, options: Options): Options {
  const isContext = 'family' in Object(options) && 'action' in options;
  checkInput('The last argument, such as { message, extra },', isContext ? schema.loose() : schema, options);
  return options;
}
