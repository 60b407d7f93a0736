/** A check of one table, by functions in the database. In both calls, `$1` is the table's id. */
export interface TableCheck {
  /** A call that returns the keys of the damaged records, as `SETOF text`. It blocks no writer. */
  readonly find: string;
  /** Completes the sentence "Records of Page ...". */
  readonly finding: string;
  /** A call that mends the table. Without it, `snapshots.repair` does that, or nothing can. */
  readonly mend?: string;
  /** What to do about records that repair leaves as they are. */
  readonly wayOut?: string;
}

/** The doctor's checks by the kind of problem that each finds, in the order in which they are run and mended. */
export const TABLE_CHECKS = {
  log: {
    find: `snapshots.failing_keys($1, 'log')`,
    finding: 'differ from their last revision',
  },
  live: {
    find: `snapshots.failing_keys($1, 'live')`,
    finding: 'are not on live as they were published',
  },
  locator: {
    find: `snapshots.failing_keys($1, 'locator')`,
    finding: 'are missing from the index of the past',
  },
  commits: {
    find: `snapshots.failing_keys($1, 'commits')`,
    finding: 'have changes with no place in the order of commits',
  },
  versions: {
    find: `snapshots.failing_keys($1, 'versions')`,
    finding: 'have lost revisions that no pruning removed',
  },
  cycles: {
    find: 'snapshots.keys_in_cycles($1)',
    finding: 'are their own ancestors, in the draft or on live',
    wayOut: 'Give one of them another parent if the draft has the cycle too, and publish them together.',
  },
  trees: {
    find: 'snapshots.misarranged_keys($1)',
    finding: 'have closure rows, a path or nested-set numbers that do not agree with their parent',
    mend: 'snapshots.mend_tree($1)',
  },
  relations: {
    find: 'snapshots.keys_without_target($1)',
    finding: 'are live, but their parent or the target of a required relation is not',
    wayOut: 'Publish the target, or unpublish them.',
  },
  constraints: {
    find: 'snapshots.keys_breaking_constraints($1)',
    finding: 'break a constraint of their table on live',
    wayOut: 'Publish their drafts, or unpublish them.',
  },
} satisfies Record<string, TableCheck>;

export type TableCheckKind = keyof typeof TABLE_CHECKS;
