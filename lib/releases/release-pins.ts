import { Injectable } from '@nestjs/common';
import type { Cache } from '../database/caches.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { ReleasePoints, type RequestedRelease } from '../points/release-points.js';
import { releaseNotFound } from './release-number.js';
import type { Release } from './release.js';
import { ReleaseRepository } from './release.repository.js';

/** How long another instance may go on serving a release that was just removed. */
const REMEMBERED_MS = 1000;

/** `fits`: whether every stored value fits its column's type, so that a copy may be read. */
type StoredPin = Pin & { fits: boolean };

type Summary = Pick<Release, 'id' | 'number' | 'from' | 'copied' | 'releasedAt'>;

/** Finds where a release reads, with no statement for one that was just looked up. */
@Injectable()
export class ReleasePins extends ReleasePoints {
  private readonly found: Cache<{ release: Summary; until: number }>;
  private readonly pins: Cache<StoredPin>;

  constructor(
    private readonly database: Database,
    private readonly repository: ReleaseRepository,
  ) {
    super();
    this.found = database.caches.create('releases');
    this.pins = database.caches.create('releasePins');
  }

  async pin({ release: number, served }: RequestedRelease, options: ManagerOption): Promise<Pin> {
    const release = await this.find(number, served, { manager: options.manager });
    const hidden =
      served &&
      release &&
      ((release.from === 'draft' && !served.draft) || (!release.releasedAt && !served.unreleased));
    if (!release || hidden) throw releaseNotFound(number);
    const pin =
      this.pins.get(release.id) ??
      (await this.database.value<StoredPin | null>('snapshots.pin_release($1)', [release.id], options));
    if (!pin) throw releaseNotFound(number);
    if (pin.cut !== HEAD && !this.pins.has(release.id)) this.pins.set(release.id, pin);
    const { fits, ...place } = pin;
    return {
      ...place,
      release: release.number,
      copy: release.copied && fits ? `${this.database.schema}_release_${release.id}` : undefined,
    };
  }

  forget(): void {
    this.found.clear();
    this.pins.clear();
  }

  private async find(
    number: string,
    served: RequestedRelease['served'],
    options: ManagerOption,
  ): Promise<Summary | null> {
    if (number === 'latest') {
      return this.repository.latest({
        ...options,
        released: !served?.unreleased,
        from: served && !served.draft ? 'live' : undefined,
      });
    }
    const known = this.found.get(number);
    if (known && known.until > Date.now()) return known.release;
    const release = await this.repository.byNumber(number, options).catch((error: unknown) => {
      // To a visitor, a malformed number is one more address that does not exist.
      if (served && error instanceof SnapshotsError && error.code === 'INVALID_ARGUMENT') return null;
      throw error;
    });
    // The application's own repository may answer by who is asking, so its answers are not kept.
    if (
      release &&
      this.repository.constructor === ReleaseRepository &&
      !this.database.inTransaction(options)
    ) {
      const { id, from, copied, releasedAt } = release;
      const summary = { id, number: release.number, from, copied, releasedAt };
      this.found.set(number, { release: summary, until: Date.now() + REMEMBERED_MS });
    }
    return release;
  }
}
