import { Injectable } from '@nestjs/common';
import type { Change } from '../changes/plan.js';
import { propertiesOf } from '../content/column-properties.js';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { ReviewRule } from '../publishing/review-rule.js';
import { Notifier } from '../snapshots/notifier.js';
import { expectedEtag } from '../status/status.js';
import type { Review, ReviewEvent, Submission, Verdict, VerdictOptions } from './review.js';

type Kind = 'submitted' | Verdict['kind'];

/** See describe_review in review.sql. */
interface StoredReview extends Pick<Review, 'state'> {
  etag: string;
  entries: (Omit<Submission, 'createdAt'> & {
    kind: Kind;
    createdAt: string;
    changedSince: (StoredSubject & Pick<Change, 'action'> & { columns: string[] })[] | null;
  })[];
}

/** Stores and reads the submissions and verdicts of batches. */
@Injectable()
export class Reviews {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly rule: ReviewRule,
    private readonly notifier: Notifier,
  ) {}

  /** Without the option, one approval makes a batch `approved`. */
  get approvals(): number {
    return this.rule.approvals || 1;
  }

  give(kind: Kind, batch: string, options: VerdictOptions): Promise<Review> {
    const { database } = this;
    const author = database.scope.current.author ?? null;
    const message = options.message === undefined ? null : checkMessage(options.message, database.limits);
    if (!author && kind !== 'submitted') {
      throw new SnapshotsError(
        'FORBIDDEN',
        'A verdict needs an author. Set the author option, or call this inside AuthorContext.run.',
      );
    }
    const parameters = [batch, kind, message, author && toJsonb(author), expectedEtag(options.ifMatch)];

    return database.retrying(options, async (manager) => {
      const [{ name }] = await database.query<{ name: string }>(
        'SELECT name, snapshots.give_verdict($1, $2, $3, $4, $5, $6) FROM snapshots.require_batch($1)',
        [...parameters, database.walkLimits],
        { manager },
      );
      const { review } = await this.read(batch, { manager });
      const event: ReviewEvent = { batch, name, author, message, state: review.state };
      this.notifier.afterCommit(`review.${kind}`, event, { manager });
      return review;
    });
  }

  /** Ends the approvals of what a batch no longer has. */
  async narrow(batch: string, options: ManagerOption): Promise<void> {
    const parameters = [batch, this.database.walkLimits];
    await this.database.value('snapshots.narrow_approvals($1, $2)', parameters, options);
  }

  isApproved(batch: string, options: ManagerOption): Promise<boolean> {
    const parameters = [batch, this.approvals, this.database.walkLimits];
    return this.database.value(`snapshots.listed_review_state($1, $2, $3) = 'approved'`, parameters, options);
  }

  async read(batch: string, options: ManagerOption): Promise<{ etag: string; review: Review }> {
    const { database, model } = this;
    const { etag, state, entries } = await database.value<StoredReview>(
      'snapshots.describe_review($1, $2, $3, $4)',
      [batch, this.approvals, database.limits.pageSize, database.walkLimits],
      options,
    );

    const review: Review = { state, submission: null, verdicts: [] };
    for (const { kind, author, message, createdAt, changedSince } of entries) {
      const given = { author, message, createdAt: new Date(createdAt) };
      const changes = (changedSince ?? []).map((change) => ({
        ...model.subject(change),
        action: change.action,
        properties: propertiesOf(model.table(change.table!), change.columns),
      }));
      if (kind === 'submitted') review.submission = given;
      else review.verdicts.push({ kind, ...given, changedSince: changes });
    }
    return { etag, review };
  }
}
