import { Injectable } from '@nestjs/common';
import type { Cache } from '../database/caches.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { FIXED_LIMITS } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { LIVE } from '../stages/pins.js';
import { checkId, hashOf } from './ids.js';

export type OverlayPoint = { batch: string | number } | { preview: string };

/** See read_preview in changes/preview.sql. */
interface StoredPreview {
  stamp: string | null;
  cut?: string;
  tables?: Record<string, string>;
}

/** A batch's id, or else the hash of a token. */
type Wanted = [batch: string, hash: null] | [batch: null, hash: string];

/** Asks the database at each use whether a preview still holds, and for its records only if those may have changed. */
@Injectable()
export class PreviewPins {
  private readonly remembered: Cache<{ stamp: string; pin: Pin }>;

  constructor(private readonly database: Database) {
    this.remembered = database.caches.create('previews');
  }

  /** For the application's own queries, each of which may have a connection of its own. */
  async forStage(point: OverlayPoint, options: ManagerOption): Promise<Pin> {
    const { database, remembered } = this;
    const wanted = wantedBy(point);
    const name = wanted.join();
    // What a transaction sees may never be committed.
    const isShared = !database.inTransaction(options);
    const known = isShared ? remembered.get(name) : undefined;

    const stored = await this.read(wanted, known?.stamp ?? null, options);
    if (!stored.tables) return known!.pin;

    const tables = Object.entries(stored.tables).map(
      ([id, json]) => [Number(id), asPlainText(json)] as const,
    );
    const pin: Pin = { ...LIVE, laid: new Map(tables) };
    if (isShared && stored.stamp !== null) remembered.set(name, { stamp: stored.stamp, pin });
    return pin;
  }

  /** For a call of the module's own, such as a diff, in one transaction. */
  async forCall(point: OverlayPoint, options: ManagerOption): Promise<Pin> {
    return { live: true, cut: (await this.read(wantedBy(point), null, options)).cut! };
  }

  private async read(wanted: Wanted, stamp: string | null, options: ManagerOption): Promise<StoredPreview> {
    const parameters = [...wanted, stamp, this.database.walkLimits];
    const stored = await this.database
      .value<StoredPreview | null>('snapshots.read_preview($1, $2, $3, $4)', parameters, options)
      .catch((error: unknown) => Promise.reject(withoutTitles(error)));
    if (!stored) throw notFound(wanted);
    return stored;
  }
}

/** A visitor with a link may get the error, and it may name a record that the preview does not show. */
function withoutTitles(error: unknown): unknown {
  if (!(error instanceof SnapshotsError)) return error;
  return new SnapshotsError(error.code, error.message.replace(/ \("(?:[^"\\]|\\.)*"\)/g, ''), error.details);
}

function wantedBy(point: OverlayPoint): Wanted {
  if ('batch' in point) return [checkId('batch', point.batch), null];
  const mayBeToken = typeof point.preview === 'string' && point.preview.length <= FIXED_LIMITS.nameLength;
  return [null, hashOf(mayBeToken ? point.preview : '')];
}

function notFound([batch]: Wanted): SnapshotsError {
  return new SnapshotsError(
    'NOT_FOUND',
    batch === null
      ? 'This preview link is unknown, has expired or was revoked. Ask for a new one.'
      : `There is no batch ${batch}. Check the id; it may have been discarded.`,
  );
}

/** The same JSON, with nothing in its keys that SQL or TypeORM could take for their own, such as a quote or `:name`. */
function asPlainText(json: string): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return json.replace(
    /"(?:[^"\\]|\\.)*"/g,
    (key) => `"${(JSON.parse(key) as string).replace(/[^\w-]/g, escape)}"`,
  );
}
