import { Injectable } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import { ContentModel } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import { checkLocale } from '../content/locale-option.js';
import type { PropertyName } from '../content/property-names.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Paged } from '../database/paging.js';
import type { Pin, Point } from '../database/scope.js';
import { checkInput, flag } from '../errors/check-input.js';
import { ROLLBACK_OPTIONS, type RollbackOptions, type RollbackResult } from '../rollback/rollback-options.js';
import type { SnapshotItem } from '../snapshots/snapshot-item.entity.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { checkSnapshotId } from '../points/check-point.js';
import { PointResolver, snapshotNotFound } from '../points/point-resolver.js';
import type { Diff, DiffOptions } from './diff.js';
import { Differ } from './differ.js';
import { GraphLoader } from './graph-loader.js';
import { HISTORY_OPTIONS } from './history-inputs.js';
import { type LogEntry, type LogOptions, SiteLog } from './site-log.js';
import {
  type DeletedRecord,
  type ItemsOption,
  type ListOptions,
  type Revision,
  RecordLists,
  type TimelineOptions,
} from './record-lists.js';
import type { TimelineEntry } from './timeline-entry.js';
import { Timeline, type TimelineFilters } from './timeline.js';
import type { UndoOptions, UndoSelection } from './undo-options.js';
import { Undoer } from './undoer.js';
import { PlanRestorer } from '../rollback/plan-restorer.js';

/** The past of a record and all that it owns: list it, read it, compare it, go back to it. */
@Injectable()
export class HistoryService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly lists: RecordLists,
    private readonly entries: Timeline,
    private readonly graphs: GraphLoader,
    private readonly differ: Differ,
    private readonly restorer: PlanRestorer,
    private readonly siteLog: SiteLog,
    private readonly undoer: Undoer,
  ) {}

  /** Who changed what, across the site, in the draft and on live, newest first. */
  async log<Entity extends ObjectLiteral, const Name extends string = string>(
    options: LogOptions<Entity, Name> = {},
  ): Promise<Paged<LogEntry>> {
    check('log', options);
    return this.siteLog.read(options);
  }

  /** What happened to the record and all that it owns, newest first: snapshots, edits with no event, and the baseline. */
  async timeline(record: RecordLike, options: TimelineFilters = {}): Promise<Paged<TimelineEntry>> {
    check('timeline', options);
    const key = await this.model.findKey(record, options);
    await this.lists.require(key, options);
    return this.entries.read(key, options);
  }

  /** The snapshots that hold the record: actions on it, and on all that it owned at the time. */
  async snapshots(record: RecordLike, options: TimelineOptions & ItemsOption = {}): Promise<Paged<Snapshot>> {
    check('snapshots', options);
    return this.lists.snapshots(await this.model.findKey(record, options), options);
  }

  /** The states of the record's own row. */
  async revisions<Entity extends ObjectLiteral>(
    record: RecordLike<Entity>,
    options: TimelineOptions = {},
  ): Promise<Paged<Revision<Entity>>> {
    check('revisions', options);
    const key = await this.model.findKey(record, options);
    return (await this.lists.revisions(key, options)) as Paged<Revision<Entity>>;
  }

  async snapshot(id: string | number, options: ManagerOption & ItemsOption = {}): Promise<Snapshot> {
    check('snapshot', options);
    return this.lists.snapshot(checkSnapshotId(id), options);
  }

  /** All the items of a snapshot, a page at a time. */
  async items(id: string | number, options: ListOptions = {}): Promise<Paged<SnapshotItem>> {
    check('items', options);
    return this.lists.items(checkSnapshotId(id), options);
  }

  /** Keeps a snapshot, and the whole site as it shows it, through pruning. With `false`, lets it go. */
  async pin(id: string | number, pinned = true, options: ManagerOption = {}): Promise<void> {
    checkInput('pinned', flag, pinned);
    check('pin', options);
    const snapshot = checkSnapshotId(id);
    const sql = 'snapshots.set_pinned($1, $2)';
    if (!(await this.database.value(sql, [snapshot, pinned], options))) throw snapshotNotFound(snapshot);
  }

  /** The record at any point, with its owned relations loaded. Null if it did not exist there. */
  async getAtSnapshot<Entity extends ObjectLiteral>(
    record: RecordLike<Entity>,
    point: Point,
    options: ManagerOption = {},
  ): Promise<Entity | null> {
    check('getAtSnapshot', options);
    const key = await this.model.findKey(record, options);
    const load = ([pin]: Pin[], within: ManagerOption): Promise<unknown> =>
      this.graphs.load(key, pin, within);
    return (await this.points.at([point], 'graph', options, load)) as Entity | null;
  }

  /** What differs in the owned graph between two points, as a tree. */
  async diff(record: RecordLike, from: Point, to: Point, options: DiffOptions = {}): Promise<Diff> {
    check('diff', options);
    checkLocale(this.model, options);
    const key = await this.model.findKey(record, options);
    return this.points.at([from, to], 'graph', options, (pins, within) =>
      this.differ.diff(key, pins, within),
    );
  }

  /**
   * Makes the owned graph in the draft as it was at the point, all or nothing, by new revisions.
   * With `properties`, only those fields of the record itself go back.
   */
  async rollback<Entity extends ObjectLiteral, const Name extends string = string>(
    record: RecordLike<Entity>,
    point: Point,
    options: RollbackOptions & { properties?: readonly PropertyName<Entity, Name>[] } = {},
  ): Promise<RollbackResult> {
    checkInput('The last argument of rollback', ROLLBACK_OPTIONS.rollback, options);
    return this.points.at([point], 'graph', options, ([pin], within) =>
      this.restorer.restore('contentAction.rollback', record, pin, { ...within, point }),
    );
  }

  /** The records of an entity that are deleted in the draft, last deleted first. */
  async deleted(entity: ContentTarget, options: ListOptions = {}): Promise<Paged<DeletedRecord>> {
    check('deleted', options);
    return this.lists.deleted(this.model.tableOf(entity), options);
  }

  /** Brings a deleted record back to the draft, with all that its deletion changed and that has not changed since. */
  async restore(record: RecordLike, options: RollbackOptions = {}): Promise<RollbackResult> {
    checkInput('The last argument of restore', ROLLBACK_OPTIONS.restore, options);
    return this.restorer.undelete(record, options);
  }

  /** Takes the selected changes back in the draft, by new revisions, and keeps all other work. */
  async undo<Entity extends ObjectLiteral, const Name extends string = string>(
    selection: UndoSelection<Entity, Name>,
    options: UndoOptions = {},
  ): Promise<RollbackResult> {
    check('undo', options);
    return this.undoer.undo(selection as UndoSelection, options);
  }
}

function check(method: keyof typeof HISTORY_OPTIONS, options: unknown): void {
  checkInput(`The last argument of ${method}`, HISTORY_OPTIONS[method], options);
}
