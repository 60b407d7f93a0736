import { Inject, Injectable, Logger } from '@nestjs/common';
import * as z from 'zod';
import type { RecordLike } from '../content/record-ref.js';
import { afterCommit } from '../database/after-commit.js';
import { MANAGER, ONLY_MANAGER, MESSAGE, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { jsonInput } from '../database/json-input.js';
import type { Paged, PageOptions } from '../database/paging.js';
import type { Point } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { checkInput, flag, optionsOf } from '../errors/check-input.js';
import { checkRecordCount } from '../errors/check-size.js';
import { CHOICE, Choices, type Chosen } from '../publishing/choices.js';
import type { RollbackResult } from '../rollback/rollback-options.js';
import { IF_MATCH } from '../status/status.js';
import { Notifier } from '../snapshots/notifier.js';
import { PointResolver } from '../points/point-resolver.js';
import { type CopyJob, ReleaseCopier } from './release-copier.js';
import { type NextNumbers, nextNumbers, parseNumber, releaseNotFound } from './release-number.js';
import { ReleasePins } from './release-pins.js';
import type { Release, ReleaseMetadata } from './release.js';
import { RELEASE_COLUMNS, type ReleaseFilter, ReleaseRepository } from './release.repository.js';
import { type RestoreReleaseOptions, type SiteChange, SiteOperations } from './site-operations.js';
import { OVERRIDE } from '../publishing/review-rule.js';

export const AUTO_COPY = Symbol('autoCopy');

export interface CreateReleaseOptions extends ManagerOption {
  number: string;
  message?: string;
  /** The point to pin. Defaults to `'live'`. */
  from?: Point;
  /** Graphs to lay over that point, each as it is at its own `from`, which defaults to `'live'`. */
  with?: readonly { record: RecordLike; from?: Point }[];
  /** Give it tables of its own, for native read speed. Defaults to the `autoCopy` option. */
  copy?: boolean;
  metadata?: ReleaseMetadata;
}

/** The number, records and points are checked where they are used. */
const OPTIONS = {
  create: optionsOf({
    number: z.unknown(),
    from: CHOICE.from,
    with: z.array(z.unknown(), 'an array of { record, from }'),
    copy: flag,
    metadata: z.custom(
      (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
      'an object',
    ),
    ...MESSAGE,
    ...MANAGER,
  }),
  entry: optionsOf({ record: z.unknown(), from: CHOICE.from }),
  restore: optionsOf({
    to: z.enum(['draft', 'live'], 'draft or live'),
    dryRun: flag,
    force: flag,
    ...IF_MATCH,
    ...OVERRIDE,
    ...MESSAGE,
    ...MANAGER,
  }),
  compare: optionsOf({ ...PAGING, ...MANAGER }),
};

/** Named states of the whole site. */
@Injectable()
export class ReleaseService {
  constructor(
    private readonly database: Database,
    private readonly choices: Choices,
    private readonly repository: ReleaseRepository,
    private readonly copier: ReleaseCopier,
    private readonly pins: ReleasePins,
    private readonly points: PointResolver,
    private readonly site: SiteOperations,
    private readonly notifier: Notifier,
    @Inject(AUTO_COPY) private readonly autoCopy: boolean,
  ) {}

  /** Pins a point under a number. It copies no rows unless asked, and writers keep working. */
  async create(options: CreateReleaseOptions, joined: ManagerOption = {}): Promise<Release> {
    checkInput('A release', OPTIONS.create, options);
    checkInput('The last argument of create', ONLY_MANAGER, joined);
    const within = { manager: options.manager ?? joined.manager };
    checkRecordCount(options.with ?? []);
    const points = (options.with ?? []).map(
      (graph) => checkInput('An entry of with', OPTIONS.entry, graph).from ?? 'live',
    );
    const isJoined = this.database.inTransaction(within);
    return this.points.reading(points, within, (reading) => this.pin(options, isJoined, reading));
  }

  private async pin(
    options: CreateReleaseOptions,
    isJoined: boolean,
    within: ManagerOption,
  ): Promise<Release> {
    const { database } = this;
    const { message = '', from = 'live', copy = this.autoCopy, metadata = {} } = options;
    const { text, precedence } = parseNumber(options.number);
    const storedMetadata: unknown = JSON.parse(jsonInput('metadata', metadata, database.limits));
    const pin = await this.points.resolveToKeep(from, 'site', within);
    const patch: Chosen[] = [];
    for (const { record, from = 'live' } of options.with ?? []) {
      const [{ chosen }] = await this.choices.make('publish', [record], { ...within, from });
      patch.push(chosen);
    }
    const request = toJsonb({
      number: text,
      precedence,
      message: checkMessage(message, database.limits),
      metadata: storedMetadata,
      author: database.scope.current.author ?? undefined,
      live: pin.live,
      cut: pin.cut === HEAD ? undefined : pin.cut,
      joined: isJoined,
      ...(patch.length > 0 && { patch, limits: database.walkLimits }),
    });
    // A patch needs the lock on live, shared.
    return database[patch.length > 0 ? 'changingLive' : 'retrying'](within, async (manager) => {
      const sql = `SELECT ${RELEASE_COLUMNS} FROM snapshots.create_release($1) release`;
      const [created] = await database.query<Release>(sql, [request], { manager });
      const release = copy && !isJoined ? await this.makeCopy(created, { manager }) : created;
      // In the caller's transaction the release's point is known only at the commit.
      if (isJoined && pin.cut === HEAD && patch.length === 0)
        database.stamp(release.createdAt, 'release', release.id, { manager });
      if (copy && isJoined) afterCommit(manager, () => this.copyInBackground(release));
      this.notifier.afterCommit('release.created', { release }, { manager });
      return release;
    });
  }

  byNumber(number: string, options?: ManagerOption): Promise<Release | null> {
    return this.repository.byNumber(number, options);
  }

  /** The release with the highest number. */
  latest(filter?: ReleaseFilter): Promise<Release | null> {
    return this.repository.latest(filter);
  }

  /** Highest number first. */
  list(options?: ReleaseFilter & PageOptions): Promise<Paged<Release>> {
    return this.repository.list(options);
  }

  /** The next major, minor and patch number after the latest. */
  async nextNumbers(options: ManagerOption = {}): Promise<NextNumbers> {
    checkInput('The last argument of nextNumbers', ONLY_MANAGER, options);
    return nextNumbers((await this.repository.latest(options))?.number);
  }

  /** Marks it as released, which lets `fromRelease` serve it. A second call changes nothing. */
  release(number: string, options: ManagerOption = {}): Promise<Release> {
    return this.change(number, options, async (found, within) => {
      const [current] = await this.database.query<Release | undefined>(
        `SELECT ${RELEASE_COLUMNS}
         FROM snapshots.release
         WHERE release.id = $1
         FOR UPDATE`,
        [found.id],
        within,
      );
      if (!current) throw releaseNotFound(number);
      if (current.releasedAt) return current;
      await this.notifier.ask('release.releasing', { release: current, ...within });
      const [release] = await this.database.query<Release>(
        `WITH release AS (
           UPDATE snapshots.release
           SET released_at = clock_timestamp()
           WHERE id = $1
           RETURNING *
         )
         SELECT ${RELEASE_COLUMNS}
         FROM release`,
        [found.id],
        within,
      );
      this.notifier.afterCommit('release.released', { release }, within);
      return release;
    });
  }

  /** Gives an existing release its own tables, if it has none. */
  copy(number: string, options: ManagerOption = {}): Promise<Release> {
    return this.change(number, options, (release, within) => this.makeCopy(release, within));
  }

  /** Makes the whole draft, or the whole live site, as the release shows it, all or nothing. */
  async restore(number: string, options: RestoreReleaseOptions = {}): Promise<RollbackResult> {
    checkInput('Restoring a release', OPTIONS.restore, options);
    return this.site.restore(await this.pins.pin({ release: number }, options), options);
  }

  /** The records and links that differ across the site. Each side is a release's number or a point. */
  async compare(
    from: string | Point,
    to: string | Point,
    options: PageOptions & ManagerOption = {},
  ): Promise<Paged<SiteChange>> {
    checkInput('The last argument of compare', OPTIONS.compare, options);
    const point = (side: string | Point): Point =>
      typeof side === 'string' && side !== 'live' && side !== 'draft' ? { release: side } : side;
    return this.points.at([point(from), point(to)], 'site', options, ([one, other], within) =>
      this.site.compare(one, other, within),
    );
  }

  /** Removes the release and its copy. No content and no history goes with it. */
  async remove(number: string, options: ManagerOption = {}): Promise<void> {
    await this.change(number, options, ({ id }, within) =>
      this.database.value('snapshots.remove_release($1)', [id], within),
    );
  }

  private async change<Result>(
    number: string,
    options: ManagerOption,
    work: (release: Release, within: Required<ManagerOption>) => Promise<Result>,
  ): Promise<Result> {
    checkInput('The last argument', ONLY_MANAGER, options);
    return this.database.transaction(options, async (manager) => {
      const release = await this.repository.byNumber(number, { manager });
      if (!release) throw releaseNotFound(number);
      afterCommit(manager, () => this.pins.forget());
      return work(release, { manager });
    });
  }

  private async makeCopy(release: Release, within: Required<ManagerOption>): Promise<Release> {
    const { database } = this;
    const copy = async (): Promise<void> => {
      const tables = await database.value<CopyJob['tables'] | null>(
        'snapshots.begin_copy($1)',
        [release.id],
        within,
      );
      if (!tables) return;
      await this.copier.copy({ release, tables, ...within });
      await database.value('snapshots.finish_copy($1)', [release.id], within);
    };
    await database.longWork(() => database.transaction(within, copy));
    return { ...release, copied: true };
  }

  private copyInBackground({ number }: Release): void {
    const { scope, dataSource } = this.database;
    scope
      .runApart({ stage: undefined }, () => this.copy(number, { manager: dataSource.manager }))
      .catch((error: unknown) => {
        new Logger('Snapshots').error(
          `Release ${number} could not be copied, and reads from the log. Call ReleaseService.copy to try again.`,
          error instanceof Error ? error.stack : String(error),
        );
      });
  }
}
