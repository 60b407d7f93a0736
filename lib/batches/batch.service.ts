import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import * as z from 'zod';
import { planOf, type StoredPlan } from '../changes/plan.js';
import { propertiesOf } from '../content/column-properties.js';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { MANAGER, ONLY_MANAGER, MESSAGE, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import { toJsonb } from '../database/stored-text.js';
import { checkInput, flag, objectOf, oneOf, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkId } from '../points/ids.js';
import { CHOICE, type ChoiceOptions, Choices } from '../publishing/choices.js';
import { requireDraft } from '../stages/pins.js';
import { expectedEtag, IF_MATCH } from '../status/status.js';
import type {
  Batch,
  BatchMember,
  BatchResult,
  BatchWithMembers,
  ChangeBatchOptions,
  PublishBatchOptions,
} from './batch.js';
import { BatchPublisher } from './batch-publisher.js';
import { OVERRIDE, ReviewRule } from '../publishing/review-rule.js';
import { type Review, REVIEW_STATES, type ReviewState, type VerdictOptions } from './review.js';
import { Reviews } from './reviews.js';

/** Without `from`, the state to publish is the draft as it is now. */
export interface AddToBatchOptions extends ChangeBatchOptions, ChoiceOptions {
  /** Defaults to `'publish'`. */
  action?: 'publish' | 'unpublish';
}

export interface BatchListOptions extends PageOptions, ManagerOption {
  /** Only the open batches whose review is in this state. */
  review?: ReviewState;
  /** Only the batches that have this record as a member. */
  record?: RecordLike;
}

interface StoredMember extends StoredPlan, Pick<BatchMember, 'action' | 'isEdited'> {
  subject: StoredSubject;
  locale: string | null;
  columns: string[] | null;
}

const CHANGE = { ...IF_MATCH, ...MANAGER };
const OPTIONS = {
  create: objectOf({
    name: z.string('text of 1 to 200 characters').regex(/^(?=.*\S)[^\0]{1,200}$/su),
    ...MANAGER,
  }),
  add: optionsOf({ action: z.enum(['publish', 'unpublish'], 'publish or unpublish'), ...CHOICE, ...CHANGE }),
  change: optionsOf(CHANGE),
  verdict: optionsOf({ ...MESSAGE, ...CHANGE }),
  list: optionsOf({ review: oneOf(REVIEW_STATES), record: z.unknown(), ...PAGING, ...MANAGER }),
  publish: optionsOf({ dryRun: flag, force: flag, ...OVERRIDE, ...MESSAGE, ...CHANGE }),
};

const COLUMNS = `
  batch.id::text AS id,
  batch.name,
  batch.author,
  batch.created_at AS "createdAt",
  CASE WHEN batch.published_at IS NOT NULL THEN greatest(
    batch.published_at, (SELECT committed_at FROM snapshots.commit WHERE commit.id = batch.version))
  END AS "publishedAt",
  batch.snapshot_id::text AS snapshot,
  (SELECT count(*)::integer FROM snapshots.choice WHERE choice.holder = batch.id) AS "memberCount"`;

/** Publishes and unpublishes several records together, each as it was when it was added. */
@Injectable()
export class BatchService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly choices: Choices,
    private readonly publisher: BatchPublisher,
    private readonly reviews: Reviews,
    private readonly rule: ReviewRule,
  ) {}

  /** How many approvals a change needs to go live. It is 0 without the option `review`, and verdicts are then advice. */
  get requiredApprovals(): number {
    return this.rule.approvals;
  }

  async create(options: { name: string } & ManagerOption): Promise<Batch> {
    const { name } = checkInput('A batch', OPTIONS.create, options);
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
    const { action = 'publish' } = checkInput('The last argument of add', OPTIONS.add, options);
    const misplaced = (['except', 'properties', 'from'] as const).find(
      (name) => options[name] !== undefined && options[name] !== 'draft',
    );
    if (action === 'unpublish' && misplaced) {
      throw new SnapshotsError('INVALID_ARGUMENT', `${misplaced} has no meaning for an unpublish.`);
    }
    const [choice] = await this.choices.make(action, [record], { ...options, isForLater: true });
    const isJoined = this.database.inTransaction(options);
    await this.change(id, options, (batch, manager) =>
      this.choices.keep(batch, choice, { manager, isJoined }),
    );
  }

  /** A record that is no member is left as it is. */
  async remove(id: string | number, record: RecordLike, options: ChangeBatchOptions = {}): Promise<void> {
    checkInput('The last argument of remove', OPTIONS.change, options);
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
  async get(id: string | number, options: ManagerOption = {}): Promise<BatchWithMembers> {
    checkInput('The last argument of get', ONLY_MANAGER, options);
    const { database } = this;
    // The etag comes first. If a change slips in before the members are read, it is stale.
    const reviewed = await this.reviews.read(checkId('batch', id), options);
    const [{ members, ...batch }] = await database.query<Batch & { members: StoredMember[] }>(
      `SELECT ${COLUMNS}, snapshots.batch_members(batch.id, $2, $3) AS members
       FROM snapshots.require_batch($1) batch`,
      [checkId('batch', id), database.limits.pageSize, database.walkLimits],
      options,
    );
    return { ...batch, ...reviewed, members: members.map((member) => this.member(member)) };
  }

  /** Newest first, published ones too. */
  async list(options: BatchListOptions = {}): Promise<Paged<Batch>> {
    checkInput('The last argument of list', OPTIONS.list, options);
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const member =
      options.record === undefined ? undefined : await this.model.findKey(options.record, options);
    const rows = await this.database.query<Batch>(
      `SELECT ${COLUMNS}
       FROM snapshots.batch
       WHERE ($1::bigint IS NULL OR batch.id < $1)
         AND ($3::integer IS NULL OR EXISTS (
           SELECT FROM snapshots.choice WHERE (choice.holder, choice.table_id, choice.key) = (batch.id, $3, $4)))
         AND snapshots.may_see_choices(batch.id)
         AND CASE WHEN $5::text IS NULL THEN true
           WHEN batch.published_at IS NULL THEN snapshots.listed_review_state(batch.id, $6, $7) = $5 END
       ORDER BY batch.id DESC
       LIMIT $2`,
      [
        ...page.after,
        page.fetch,
        member?.table.id ?? null,
        member?.key ?? null,
        options.review ?? null,
        this.reviews.approvals,
        this.database.walkLimits,
      ],
      options,
    );
    return page.cut(rows, ({ id }) => [id]);
  }

  /** Asks for a review. Editors can go on working, since the batch has each member as it was added. */
  async submit(id: string | number, options: VerdictOptions = {}): Promise<Review> {
    checkInput('The last argument of submit', OPTIONS.verdict, options);
    return this.reviews.give('submitted', checkId('batch', id), options);
  }

  /** Approves the changes that the batch would make now. The author must have written none of them. */
  async approve(id: string | number, options: VerdictOptions = {}): Promise<Review> {
    checkInput('The last argument of approve', OPTIONS.verdict, options);
    return this.reviews.give('approved', checkId('batch', id), options);
  }

  /** Asks for changes, and ends the batch's approvals. */
  async reject(id: string | number, options: VerdictOptions = {}): Promise<Review> {
    checkInput('The last argument of reject', OPTIONS.verdict, options);
    return this.reviews.give('rejected', checkId('batch', id), options);
  }

  /** All members, or none, in one transaction and with one snapshot. */
  async publish(id: string | number, options: PublishBatchOptions = {}): Promise<BatchResult> {
    checkInput('The last argument of publish', OPTIONS.publish, options);
    requireDraft(this.database.scope, 'Publishing');
    return this.publisher.run(checkId('batch', id), 'batch', options);
  }

  /** Removes the batch and its preview links, and cancels its schedules. The draft and live stay as they are. */
  async discard(id: string | number, options: ChangeBatchOptions = {}): Promise<void> {
    checkInput('The last argument of discard', OPTIONS.change, options);
    const parameters = [checkId('batch', id), expectedEtag(options.ifMatch)];
    await this.database.value('snapshots.discard_batch($1, $2)', parameters, options);
  }

  private change(
    id: string | number,
    options: ChangeBatchOptions,
    work: (batch: string, manager: EntityManager) => Promise<unknown>,
  ): Promise<void> {
    const batch = checkId('batch', id);
    return this.database.retrying(options, async (manager) => {
      await this.database.value('snapshots.open_batch($1, $2)', [batch, expectedEtag(options.ifMatch)], {
        manager,
      });
      await work(batch, manager);
      await this.reviews.narrow(batch, { manager });
    });
  }

  private member(stored: StoredMember): BatchMember {
    const { subject, action, locale, columns, isEdited } = stored;
    const properties = columns && propertiesOf(this.model.table(subject.table!), columns);
    const { otherOwners: _none, ...plan } = planOf(this.model, stored);
    return {
      subject: this.model.subject(subject),
      action,
      ...(locale && { locale }),
      ...(properties && { properties }),
      ...plan,
      isEdited,
    };
  }
}
