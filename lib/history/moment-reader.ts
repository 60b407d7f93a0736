import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import type { Action } from '../revisions/action.js';
import { baseline } from '../points/point-names.js';
import type { StoredSnapshot } from '../snapshots/snapshot-reader.js';
import type { EditMoment, Moment, SnapshotMoment } from './moment-finder.js';
import type { TimelineEntry } from './timeline-entry.js';

/** What a moment did to one record's graph. */
export type MomentEffect = Pick<TimelineEntry, 'snapshot' | 'point' | 'before' | keyof Changes>;
type Changes = Pick<TimelineEntry, 'exists' | 'isPruned' | 'changes' | 'hasMoreChanges' | 'reordered'>;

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
  snapshot: StoredSnapshot | null;
}

const CHANGES_LISTED = 20;

/** Reads what a moment has changed. See moment-changes.sql. */
@Injectable()
export class MomentReader {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async effectOf(record: RecordKey, moment: Moment, options: ManagerOption = {}): Promise<MomentEffect> {
    if (moment.kind === 'snapshot') return this.ofSnapshot(record, moment, options);
    if (moment.kind === 'edit') return this.ofEdit(record, moment, options);
    const isKept = await this.database.value<boolean>(
      'snapshots.is_graph_kept($1, $2, false, 0)',
      [record.table.id, record.key],
      options,
    );
    return {
      snapshot: null,
      point: baseline(),
      before: null,
      exists: true,
      isPruned: !isKept,
      changes: [],
      hasMoreChanges: false,
      reordered: 0,
    };
  }

  private async ofSnapshot(
    { table, key }: RecordKey,
    moment: SnapshotMoment,
    options: ManagerOption,
  ): Promise<MomentEffect> {
    const snapshot = String(moment.place);
    const stored = await this.database.value<StoredChanges & StoredSpan>(
      'snapshots.snapshot_graph_changes($1, $2, $3, $4, $5)',
      [table.id, key, snapshot, this.orderColumns(), CHANGES_LISTED],
      options,
    );
    const stage = moment.isPublication ? 'live' : 'draft';
    return {
      ...this.changes(stored),
      snapshot: stored.snapshot && this.summary(stored.snapshot),
      point: stored.isSnapshotPoint
        ? { snapshot }
        : { at: new Date(stored.lastAt), stage, exact: stored.toCut },
      before: stored.isKeptBefore
        ? { at: justBefore(new Date(stored.firstAt)), stage, exact: stored.fromCut }
        : null,
    };
  }

  private async ofEdit(
    { table, key }: RecordKey,
    edit: EditMoment,
    options: ManagerOption,
  ): Promise<MomentEffect> {
    const [fromCut, toCut] = [String(edit.place - 1n), String(edit.lastPlace)];
    const nodes = `ARRAY(
      SELECT ((node ->> 0)::integer, node ->> 1, (node ->> 2)::bigint)::snapshots.node
      FROM jsonb_array_elements($3) node)`;
    const stored = await this.database.value<StoredChanges>(
      `snapshots.graph_changes($1, $2, ${nodes}, false, $4, $5, $6, $7)`,
      [table.id, key, toJsonb(edit.revisions), fromCut, toCut, this.orderColumns(), CHANGES_LISTED],
      options,
    );
    return {
      ...this.changes(stored),
      snapshot: null,
      point: { at: edit.at, stage: 'draft', exact: toCut },
      before: stored.isKeptBefore ? { at: justBefore(edit.firstAt), stage: 'draft', exact: fromCut } : null,
    };
  }

  private changes({ changes, count, reordered, exists, isKept }: StoredChanges): Changes {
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

  private summary({ id, event, message, origin, pinned }: StoredSnapshot): MomentEffect['snapshot'] {
    return { id, event, message, origin: origin && this.model.subject(origin), pinned };
  }

  private orderColumns(): string {
    const ordered = this.model.tables.filter(({ orderColumns }) => orderColumns.length > 0);
    return toJsonb(Object.fromEntries(ordered.map(({ id, orderColumns }) => [id, orderColumns])));
  }
}

function justBefore(time: Date): Date {
  return new Date(time.getTime() - 1);
}
