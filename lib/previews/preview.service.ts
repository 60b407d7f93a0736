import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import * as z from 'zod';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import type { RecordLike, Subject } from '../content/record-ref.js';
import { DATE, MANAGER, ONLY_MANAGER, PAGING } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import { CURSOR_PART, type Paged, type PageOptions, PageRequest } from '../database/paging.js';
import type { Author } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { checkInput, objectOf, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkId, hashOf } from '../points/ids.js';
import { CHOICE, type ChoiceOptions, Choices } from '../publishing/choices.js';

/** A record's graph, which follows the draft unless `from` is another point. Or a batch. */
export type PreviewTarget = ({ record: RecordLike } & ChoiceOptions) | { batch: string | number };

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

export interface PreviewListOptions extends PageOptions, ManagerOption {
  record?: RecordLike;
  batch?: string | number;
}

/** A link that still works. */
export interface PreviewLink {
  id: string;
  /** It shows a record, or else a batch. */
  subject: Subject | null;
  batch: string | null;
  author: Author | null;
  expiresAt: Date;
}

/** Records and ids are checked where they are used. */
const OPTIONS = {
  record: optionsOf({ record: z.unknown(), ...CHOICE }),
  batch: objectOf({ batch: z.unknown() }),
  create: optionsOf({ expiresAt: DATE, ...MANAGER }),
  list: optionsOf({
    record: z.unknown(),
    batch: z.union([z.string(), z.number()], 'the id of a batch'),
    ...PAGING,
    ...MANAGER,
  }),
};

const WEEK_MS = 7 * 86_400_000;

/** Links by which someone with no account sees the site as it would be after a publish. */
@Injectable()
export class PreviewService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly choices: Choices,
  ) {}

  async create(target: PreviewTarget, options: PreviewOptions = {}): Promise<Preview> {
    const { database } = this;
    checkInput('A preview', 'batch' in Object(target) ? OPTIONS.batch : OPTIONS.record, target);
    checkInput('The last argument of create', OPTIONS.create, options);
    const { expiresAt = new Date(Date.now() + WEEK_MS) } = options;

    if ('batch' in target) {
      const batch = checkId('batch', target.batch);
      return database.transaction(options, async (manager) => {
        await database.value('snapshots.require_batch($1)', [batch], { manager });
        return this.insert(batch, expiresAt, manager);
      });
    }

    const [choice] = await this.choices.make('publish', [target.record], {
      ...target,
      ...options,
      isForLater: true,
    });
    const keeping = { isJoined: database.inTransaction(options), follows: choice.from === 'draft' };
    return database.retrying(options, async (manager) => {
      const preview = await this.insert(null, expiresAt, manager);
      await this.choices.keep(preview.id, choice, { ...keeping, manager });
      return preview;
    });
  }

  /** The links that still work, newest first: those of a record or of a batch, or else all. */
  async list(options: PreviewListOptions = {}): Promise<Paged<PreviewLink>> {
    checkInput('The last argument of list', OPTIONS.list, options);
    const page = new PageRequest(options, this.database.limits, [CURSOR_PART.bigint]);
    const record =
      options.record === undefined ? undefined : await this.model.findKey(options.record, options);
    const batch = options.batch === undefined ? null : checkId('batch', options.batch);
    const rows = await this.database.query<Omit<PreviewLink, 'subject'> & { subject: StoredSubject | null }>(
      `SELECT preview.id::text AS id, preview.batch_id::text AS batch, preview.author, preview.expires_at AS "expiresAt",
         CASE WHEN choice.key IS NOT NULL THEN snapshots.shown_subject(choice.table_id, choice.key, NULL) END AS subject
       FROM snapshots.preview
       LEFT JOIN snapshots.choice ON choice.holder = preview.id
       WHERE preview.expires_at > statement_timestamp()
         AND (preview.batch_id IS NOT NULL OR choice.key IS NOT NULL)
         AND ($1::bigint IS NULL OR preview.batch_id = $1)
         AND ($2::integer IS NULL OR choice.table_id = $2 AND choice.key = $3)
         AND ($4::bigint IS NULL OR preview.id < $4)
         AND snapshots.may_see_choices(coalesce(preview.batch_id, preview.id))
       ORDER BY preview.id DESC
       LIMIT $5`,
      [batch, record?.table.id ?? null, record?.key ?? null, ...page.after, page.fetch],
      options,
    );
    const { items, next } = page.cut(rows, ({ id }) => [id]);
    return {
      items: items.map((link) => ({ ...link, subject: link.subject && this.model.subject(link.subject) })),
      next,
    };
  }

  /** Ends the link at once, on every instance. A second call changes nothing. */
  async revoke(id: string | number, options: ManagerOption = {}): Promise<void> {
    checkInput('The last argument of revoke', ONLY_MANAGER, options);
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
