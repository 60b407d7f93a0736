import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Point } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkOptions } from '../publishing/check-options.js';
import { requireStaged } from '../changes/choice.js';
import { type ActionOptions, Publisher } from '../publishing/publisher.js';
import type { Action } from '../revisions/action.js';
import { requireDraft } from '../stages/pins.js';
import { PointResolver } from '../points/point-resolver.js';
import type { Batch, BatchMember, BatchResult } from './batch.js';
import { Choices } from './choices.js';
import { checkId } from './ids.js';

export interface AddToBatchOptions extends ManagerOption {
  /** The state to publish. Defaults to the draft as it is now. */
  from?: Point;
  /** Defaults to `'publish'`. */
  action?: 'publish' | 'unpublish';
}

export interface PublishBatchOptions extends ActionOptions {
  /** Change nothing. It fails where the real call would. */
  dryRun?: boolean;
  /** Publish in spite of conflicts. */
  force?: boolean;
}

interface StoredMember extends Pick<BatchMember, 'action' | 'changeCount' | 'isEdited'> {
  subject: StoredSubject;
  changes: (StoredSubject & { action: Action })[];
  conflicts: { subject: StoredSubject; member: StoredSubject | null }[];
}

const NAME = /^[^\0]{1,200}$/u;

const COLUMNS = `
  batch.id::text AS id,
  batch.name,
  batch.author,
  batch.created_at AS "createdAt",
  batch.published_at AS "publishedAt",
  (SELECT count(*)::integer FROM snapshots.choice WHERE choice.holder = batch.id) AS "memberCount"`;

/** Publishes and unpublishes several records together, each as it was when it was added. */
@Injectable()
export class BatchService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly choices: Choices,
    private readonly publisher: Publisher,
  ) {}

  async create(options: { name: string } & ManagerOption): Promise<Batch> {
    checkKeys('A batch', options, ['name', 'manager'], 'INVALID_ARGUMENT');
    const { name } = options;
    if (typeof name !== 'string' || !NAME.test(name) || name.trim() === '') {
      throw new SnapshotsError('INVALID_ARGUMENT', 'name must be text of 1 to 200 characters.');
    }
    const { author } = this.database.scope.current;
    const [batch] = await this.database.query<Batch>(
      `WITH batch AS (
         INSERT INTO snapshots.batch (id, version, created_at, name, author)
         SELECT tick, tick, clock_timestamp(), $1, $2 FROM nextval('snapshots.clock') tick
         RETURNING *
       )
       SELECT ${COLUMNS}
       FROM batch`,
      [name, author ? toJsonb(author) : null],
      options,
    );
    return batch;
  }

  /** Pins the record's graph. Adding a record again moves its pin. */
  async add(id: string | number, record: RecordLike, options: AddToBatchOptions = {}): Promise<void> {
    checkOptions('add', options, ['from', 'action']);
    const { action = 'publish', from = 'draft' } = options;
    const key = await this.model.findKey(record, options);
    if (action !== 'publish' && action !== 'unpublish') {
      throw new SnapshotsError(
        'INVALID_ARGUMENT',
        `action must be publish or unpublish, not ${String(action)}.`,
      );
    }
    if (action === 'unpublish') {
      requireStaged(key);
      if (from !== 'draft')
        throw new SnapshotsError('INVALID_ARGUMENT', 'from has no meaning for an unpublish.');
    }

    const source = await this.points.resolveToKeep(from, 'graph', options);
    const isJoined = this.database.inTransaction(options);
    await this.change(id, options, (batch, manager) =>
      this.choices.keep(batch, action, key, source, { manager, isJoined }),
    );
  }

  /** A record that is no member is left as it is. */
  async remove(id: string | number, record: RecordLike, options: ManagerOption = {}): Promise<void> {
    checkOptions('remove', options, []);
    const { table, key } = await this.model.findKey(record, options);
    await this.change(id, options, (batch, manager) =>
      this.database.query(
        'DELETE FROM snapshots.choice WHERE holder = $1 AND table_id = $2 AND key = $3',
        [batch, table.id, key],
        { manager },
      ),
    );
  }

  /** The batch with its members, in the order in which they were first added. */
  async get(id: string | number, options: ManagerOption = {}): Promise<Batch & { members: BatchMember[] }> {
    checkOptions('get', options, []);
    const { database } = this;
    const [{ members, ...batch }] = await database.query<Batch & { members: StoredMember[] }>(
      `SELECT ${COLUMNS}, snapshots.batch_members(batch.id, $2, $3) AS members
       FROM snapshots.require_batch($1) batch`,
      [checkId('batch', id), database.limits.pageSize, database.walkLimits],
      options,
    );
    return { ...batch, members: members.map((member) => this.member(member)) };
  }

  /** Newest first, published ones too. */
  async list(options: PageOptions & ManagerOption = {}): Promise<Paged<Batch>> {
    checkOptions('list', options, ['limit', 'cursor']);
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const rows = await this.database.query<Batch>(
      `SELECT ${COLUMNS}
       FROM snapshots.batch
       WHERE ($1::bigint IS NULL OR batch.id < $1)
         AND snapshots.may_see_choices(batch.id)
       ORDER BY batch.id DESC
       LIMIT $2`,
      [...page.after, page.fetch],
      options,
    );
    return page.cut(rows, ({ id }) => [id]);
  }

  /** All members, or none, in one transaction and with one snapshot. */
  async publish(id: string | number, options: PublishBatchOptions = {}): Promise<BatchResult> {
    checkOptions('publish', options, ['dryRun', 'force', 'message']);
    requireDraft(this.database.scope, 'Publishing');
    const work = async (batch: string, manager: EntityManager): Promise<BatchResult> => {
      const choices = await this.choices.of(batch, { manager });
      const result = await this.publisher.runChoices(choices, { ...options, manager });
      if (!options.dryRun) await this.database.value('snapshots.close_batch($1)', [batch], { manager });
      return result;
    };
    return this.change(id, options, work, options.dryRun ? 'undoing' : 'changingLive');
  }

  /** Removes the batch and its preview links, and cancels its schedules. The draft and live stay as they are. */
  async discard(id: string | number, options: ManagerOption = {}): Promise<void> {
    checkOptions('discard', options, []);
    await this.database.value('snapshots.discard_batch($1)', [checkId('batch', id)], options);
  }

  private change<Result>(
    id: string | number,
    options: ManagerOption,
    work: (batch: string, manager: EntityManager) => Promise<Result>,
    transaction: 'retrying' | 'changingLive' | 'undoing' = 'retrying',
  ): Promise<Result> {
    const batch = checkId('batch', id);
    return this.database[transaction](options, async (manager) => {
      await this.database.value('snapshots.open_batch($1)', [batch], { manager });
      return work(batch, manager);
    });
  }

  private member({ subject, action, changes, changeCount, isEdited, conflicts }: StoredMember): BatchMember {
    const { model } = this;
    return {
      subject: model.subject(subject),
      action,
      changes: changes.map((change) => ({ ...model.subject(change), action: change.action })),
      changeCount,
      isEdited,
      conflicts: conflicts.map((conflict) => ({
        subject: model.subject(conflict.subject),
        member: conflict.member && model.subject(conflict.member),
      })),
    };
  }
}
