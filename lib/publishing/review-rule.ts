import * as z from 'zod';
import type { ContentModel } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { toJsonb } from '../database/stored-text.js';
import { countUpTo, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';

export interface ReviewOptions {
  /** How many people must approve each change. Defaults to 1. */
  approvals?: number;
  /** Only these entities, and what they own. Defaults to all that have drafts. */
  types?: readonly ContentTarget[];
}

export interface OverrideOption {
  /** Lets changes go live that are not approved. It is the reason, which the log has as `context.override`. */
  override?: string;
}

export const REVIEW = optionsOf({
  approvals: countUpTo(100),
  types: z.array(z.unknown(), 'an array of at least one entity').min(1),
});
export const OVERRIDE = { override: z.string('the reason, as text').regex(/^(?=.*\S)[^\0]+$/s) };

/** The option `review`. */
export class ReviewRule {
  /** 0 if the option is off. */
  readonly approvals: number;
  /** As approvals.sql takes it. */
  readonly stored?: { approvals: number; types?: string[] };

  constructor(model: ContentModel, options: ReviewOptions | undefined) {
    this.approvals = options ? (options.approvals ?? 1) : 0;
    const types = options?.types?.flatMap((entity) => namesOf(model, entity));
    if (options) this.stored = { approvals: this.approvals, types };
  }

  get json(): string | null {
    return this.stored ? toJsonb(this.stored) : null;
  }
}

function namesOf(model: ContentModel, entity: ContentTarget): string[] {
  try {
    const metadata = model.metadataOf(entity);
    if (model.tables.some((table) => table.metadata?.tablePath === metadata.tablePath && !table.staged)) {
      throw new Error(
        `${metadata.name} has staged: false, so each write is live at once. Take it out, or give it drafts.`,
      );
    }
    return [metadata, ...metadata.childEntityMetadatas].map(({ name }) => name);
  } catch (error) {
    throw new SnapshotsError('INVALID_OPTIONS', `review.types: ${(error as Error).message}`);
  }
}
