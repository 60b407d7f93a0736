import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Point } from '../database/scope.js';
import { checkDate, toJsonb } from '../database/stored-text.js';
import { checkKeys, isOptions } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkOptions } from '../publishing/check-options.js';
import { PointResolver } from '../points/point-resolver.js';
import { Choices } from './choices.js';
import { checkId, hashOf } from './ids.js';

/** A record's graph, which follows the draft unless `from` is another point. Or a batch. */
export type PreviewTarget = { record: RecordLike; from?: Point } | { batch: string | number };

export interface PreviewOptions extends ManagerOption {
  /** Defaults to seven days from now. */
  expiresAt?: Date;
}

export interface Preview {
  id: string;
  /** Whoever has it can read the preview. It is not stored, so it cannot be asked for again. */
  token: string;
  expiresAt: Date;
}

const WEEK_MS = 7 * 86_400_000;

/** Links by which someone with no account sees the site as it would be after a publish. */
@Injectable()
export class PreviewService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly choices: Choices,
  ) {}

  async create(target: PreviewTarget, options: PreviewOptions = {}): Promise<Preview> {
    const { database } = this;
    const isBatch = isOptions(target) && 'batch' in target;
    checkKeys('A preview', target, isBatch ? ['batch'] : ['record', 'from'], 'INVALID_ARGUMENT');
    checkOptions('create', options, ['expiresAt']);
    const { expiresAt = new Date(Date.now() + WEEK_MS) } = options;
    checkDate('expiresAt', expiresAt, 'INVALID_ARGUMENT');

    if ('batch' in target) {
      const batch = checkId('batch', target.batch);
      return database.transaction(options, async (manager) => {
        await database.value('snapshots.require_batch($1)', [batch], { manager });
        return this.insert(batch, expiresAt, manager);
      });
    }

    const { record, from = 'draft' } = target;
    const key = await this.model.findKey(record, options);
    const source = await this.points.resolveToKeep(from, 'graph', options);
    const keeping = { isJoined: database.inTransaction(options), follows: from === 'draft' };
    return database.retrying(options, async (manager) => {
      const preview = await this.insert(null, expiresAt, manager);
      await this.choices.keep(preview.id, 'publish', key, source, { ...keeping, manager });
      return preview;
    });
  }

  /** Ends the link at once, on every instance. A second call changes nothing. */
  async revoke(id: string | number, options: ManagerOption = {}): Promise<void> {
    checkOptions('revoke', options, []);
    const preview = checkId('preview', id);
    const revoked = await this.database.query(
      `WITH revoked AS (
         UPDATE snapshots.preview
         SET expires_at = '-infinity'
         WHERE preview.id = $1
           AND snapshots.may_see_choices(coalesce(preview.batch_id, preview.id))
         RETURNING id
       )
       SELECT id FROM revoked`,
      [preview],
      options,
    );
    if (revoked.length > 0) return;
    throw new SnapshotsError(
      'NOT_FOUND',
      `There is no preview ${preview}. Check the id; pruning removes those that have ended.`,
    );
  }

  private async insert(batch: string | null, expiresAt: Date, manager: EntityManager): Promise<Preview> {
    const { author } = this.database.scope.current;
    const token = randomBytes(32).toString('base64url');
    const [{ id }] = await this.database.query<{ id: string }>(
      `INSERT INTO snapshots.preview (id, batch_id, expires_at, token_hash, author)
       VALUES (nextval('snapshots.clock'), $1, $2, $3, $4)
       RETURNING id::text`,
      [batch, expiresAt.toISOString(), hashOf(token), author ? toJsonb(author) : null],
      { manager },
    );
    return { id, token, expiresAt };
  }
}
