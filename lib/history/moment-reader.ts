import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../content/content-model.js';
import type { Subject } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { Author, Point } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import type { Action } from '../revisions/action.js';
import { baseline } from '../points/baseline.js';
import type { EditMoment, Moment, SnapshotMoment } from './moment-finder.js';

/** What a moment did to one record's graph. */
export interface MomentEffect {
  /** What it left: live after a publish, and else the draft. */
  point: Point;
  /** The same stage just before it. Null for the baseline, and if that state is pruned. */
  before: Point | null;
  /** Whether the record is there at `point`. */
  exists: boolean;
  isPruned: boolean;
  /** The first changes, each with the author of its own revision. */
  changes: (Subject & { action: Action; author: Author | null })[];
  hasMoreChanges: boolean;
  /** How many more records changed only their place in an ordered list. */
  reordered: number;
}

interface StoredChanges {
  changes: { subject: StoredSubject; action: Action; author: Author | null }[];
  count: number;
  reordered: number;
  exists: boolean;
  isKeptBefore: boolean;
  isKept: boolean;
}

interface StoredSpan {
  fromCut: string;
  firstAt: string;
  toCut: string;
  lastAt: string;
  isSnapshotPoint: boolean;
}

const CHANGES_LISTED = 20;

/** Reads what a moment has changed. See moment-changes.sql. */
@Injectable()
export class MomentReader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async effectOf(record: RecordKey, moment: Moment): Promise<MomentEffect> {
    if (moment.kind === 'snapshot') return this.ofSnapshot(record, moment);
    if (moment.kind === 'edit') return this.ofEdit(record, moment);
    const isKept = await this.database.value<boolean>('snapshots.is_graph_kept($1, $2, false, 0)', [
      record.table.id,
      record.key,
    ]);
    return {
      point: baseline(),
      before: null,
      exists: true,
      isPruned: !isKept,
      changes: [],
      hasMoreChanges: false,
      reordered: 0,
    };
  }

  private async ofSnapshot({ table, key }: RecordKey, moment: SnapshotMoment): Promise<MomentEffect> {
    const snapshot = String(moment.place);
    const stored = await this.database.value<StoredChanges & StoredSpan>(
      'snapshots.snapshot_graph_changes($1, $2, $3, $4, $5)',
      [table.id, key, snapshot, this.orderColumns(), CHANGES_LISTED],
    );
    const stage = moment.isPublication ? 'live' : 'draft';
    return {
      ...this.changes(stored),
      point: stored.isSnapshotPoint
        ? { snapshot }
        : { at: new Date(stored.lastAt), stage, exact: stored.toCut },
      before: stored.isKeptBefore
        ? { at: justBefore(new Date(stored.firstAt)), stage, exact: stored.fromCut }
        : null,
    };
  }

  private async ofEdit({ table, key }: RecordKey, edit: EditMoment): Promise<MomentEffect> {
    const [fromCut, toCut] = [String(edit.place - 1n), String(edit.lastPlace)];
    const nodes = `ARRAY(
      SELECT ((node ->> 0)::integer, node ->> 1, (node ->> 2)::bigint)::snapshots.node
      FROM jsonb_array_elements($3) node)`;
    const stored = await this.database.value<StoredChanges>(
      `snapshots.graph_changes($1, $2, ${nodes}, false, $4, $5, $6, $7)`,
      [table.id, key, toJsonb(edit.revisions), fromCut, toCut, this.orderColumns(), CHANGES_LISTED],
    );
    return {
      ...this.changes(stored),
      point: { at: edit.at, stage: 'draft', exact: toCut },
      before: stored.isKeptBefore ? { at: justBefore(edit.firstAt), stage: 'draft', exact: fromCut } : null,
    };
  }

  private changes({
    changes,
    count,
    reordered,
    exists,
    isKept,
  }: StoredChanges): Omit<MomentEffect, 'point' | 'before'> {
    return {
      changes: changes.map(({ subject, action, author }) => ({
        ...this.model.subject(subject),
        action,
        author,
      })),
      hasMoreChanges: count > changes.length,
      reordered,
      exists,
      isPruned: !isKept,
    };
  }

  private orderColumns(): string {
    const ordered = this.model.tables.filter(({ orderColumns }) => orderColumns.length > 0);
    return toJsonb(Object.fromEntries(ordered.map(({ id, orderColumns }) => [id, orderColumns])));
  }
}

function justBefore(time: Date): Date {
  return new Date(time.getTime() - 1);
}
