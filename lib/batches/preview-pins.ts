import { Injectable } from '@nestjs/common';
import type { Cache } from '../database/caches.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { FIXED_LIMITS } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { type OverlayPoint, OverlayPoints } from '../points/overlay-points.js';
import { LIVE } from '../stages/pins.js';
import { checkId, hashOf } from './ids.js';

/** See read_preview in preview.sql. */
interface StoredPreview {
  stamp: string | null;
  tables?: Record<string, string>;
}

/** A batch's id, or else the hash of a token. */
type Wanted = [batch: string, hash: null] | [batch: null, hash: string];

/** Asks the database at each use whether a preview still holds, and for its records only if those may have changed. */
@Injectable()
export class PreviewPins extends OverlayPoints {
  private readonly remembered: Cache<{ stamp: string; pin: Pin }>;

  constructor(private readonly database: Database) {
    super();
    this.remembered = database.caches.create('previews');
  }

  async forStage(point: OverlayPoint, options: ManagerOption): Promise<Pin> {
    const { database, remembered } = this;
    const wanted = wantedBy(point);
    const name = wanted.join();
    // What a transaction sees may never be committed.
    const isShared = !database.inTransaction(options);
    const known = isShared ? remembered.get(name) : undefined;

    const stored = await database.value<StoredPreview | null>(
      'snapshots.read_preview($1, $2, $3, $4)',
      [...wanted, known?.stamp ?? null, database.walkLimits],
      options,
    );
    if (!stored) throw notFound(wanted);
    if (!stored.tables) return known!.pin;

    const tables = Object.entries(stored.tables).map(
      ([id, json]) => [Number(id), asPlainText(json)] as const,
    );
    const pin: Pin = { ...LIVE, laid: new Map(tables) };
    if (isShared && stored.stamp !== null) remembered.set(name, { stamp: stored.stamp, pin });
    return pin;
  }

  async forCall(point: OverlayPoint, options: ManagerOption): Promise<Pin> {
    const wanted = wantedBy(point);
    const cut = await this.database.value<string | null>(
      'snapshots.store_preview($1, $2, $3)::text',
      [...wanted, this.database.walkLimits],
      options,
    );
    if (cut === null) throw notFound(wanted);
    return { live: true, cut };
  }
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
