import { Injectable } from '@nestjs/common';
import { types } from 'node:util';
import { ContentModel } from '../content/content-model.js';
import type { RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Point } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { checkInput } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkSnapshotId } from '../points/check-point.js';
import { PointResolver } from '../points/point-resolver.js';
import { type Action, ACTIONS } from '../revisions/action.js';
import { looseRelations } from '../rollback/loose-relations.js';
import { PlanRestorer } from '../rollback/plan-restorer.js';
import type { RollbackResult } from '../rollback/rollback-options.js';
import { keepNote } from '../snapshots/restore-note.js';
import { SnapshotMessages } from '../snapshots/snapshot-messages.js';
import { requireDraft } from '../stages/pins.js';
import { UNDO_SELECTIONS } from './history-inputs.js';
import { SiteLog } from './site-log.js';
import type { UndoFilters, UndoOptions, UndoSelection } from './undo-options.js';

/** See undo.sql. */
interface StoredSelection {
  snapshot?: string;
  filter?: object;
  graph?: object;
}

const DRAFT_ACTIONS: Action[] = ACTIONS.filter((action) => !action.endsWith('PUBLISHED'));

/** Checks what is to be undone, and has the database take it back in the draft. */
@Injectable()
export class Undoer {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly points: PointResolver,
    private readonly siteLog: SiteLog,
    private readonly restorer: PlanRestorer,
    private readonly dispatcher: Dispatcher,
    private readonly messages: SnapshotMessages,
  ) {}

  async undo(given: UndoSelection, options: UndoOptions): Promise<RollbackResult> {
    const { database } = this;
    const { dryRun = false, skipConflicts } = options;
    requireDraft(database.scope, 'Undoing');
    const message = options.message ?? this.messages.forAction('undo');
    if (message !== null) checkMessage(message, database.limits);
    const selection = await this.stored(given, options);
    const relations = looseRelations(database.dataSource);

    return this.restorer.run({ action: 'undo', record: null, type: null, id: null, release: null }, options, {
      write: (manager, maxItems) => {
        const request = toJsonb({ selection, relations, dryRun, skipConflicts, maxItems });
        return database.write('snapshots.run_undo($1, $2)', [request, database.walkLimits], { manager });
      },
      record: async (manager, since) => {
        const payload = { records: [], writtenSince: since, manager, message };
        const snapshots = await this.dispatcher.trigger('contentAction.rollback', payload);
        const point = selection.snapshot && `snapshot:${selection.snapshot}`;
        await keepNote(database, snapshots, { action: 'undo', point, since }, manager);
        return snapshots;
      },
    });
  }

  private async stored(given: UndoSelection, { manager }: ManagerOption): Promise<StoredSelection> {
    const kind = kindOf(given);
    checkInput('The first argument of undo', UNDO_SELECTIONS[kind], given);
    if ('snapshot' in given) return { snapshot: checkSnapshotId(given.snapshot) };
    if (kind === 'graph') return { graph: await this.graphOf(given as GraphSelection, { manager }) };

    const filters = given as UndoFilters;
    const action = draftActions(filters);
    const filter = await this.siteLog.filterOf({ ...filters, action, manager });
    requireNarrow({ ...filters, action });
    return { filter };
  }

  private async graphOf({ record, from, to }: GraphSelection, options: ManagerOption): Promise<object> {
    const { table, key } = await this.model.findKey(record, options);
    const [first, last] = await this.points.at([from, to], 'graph', options, async (pins) => pins);
    if ([first, last].some(({ live, cut }) => live || BigInt(cut) < 0n)) {
      throw new SnapshotsError(
        'INVALID_POINT',
        'from and to must be points of the draft. To take back a change to live, use PublishingService.undo.',
      );
    }
    if (BigInt(first.cut) > BigInt(last.cut)) {
      throw new SnapshotsError('INVALID_POINT', 'from is later than to. Give the earlier point as from.');
    }
    return { table: table.id, key, from: first.cut, to: last.cut };
  }
}

type GraphSelection = { record: RecordLike; from: Point; to: Point };

function kindOf(given: unknown): keyof typeof UNDO_SELECTIONS {
  if (typeof given !== 'object' || given === null) return 'filters';
  if ('snapshot' in given) return 'snapshot';
  const isPoint = (value: unknown): boolean =>
    value === 'draft' || value === 'live' || (value instanceof Object && !types.isDate(value));
  const { from, to } = given as Record<string, unknown>;
  return isPoint(from) || isPoint(to) ? 'graph' : 'filters';
}

function draftActions({ action = DRAFT_ACTIONS }: UndoFilters): Action[] {
  const actions = DRAFT_ACTIONS.filter((candidate) => [action].flat().includes(candidate));
  if (actions.length > 0) return actions;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    'PUBLISHED and UNPUBLISHED are changes to live, and not to the draft. Undo them with PublishingService.undo.',
    { field: 'action' },
  );
}

/** A value that is missing by mistake must not undo the whole history. Nor must `to` alone, which reaches back to its start. */
function requireNarrow({ record, type, author, property, context, from, action }: UndoFilters): void {
  const isEmptyContext = typeof context === 'object' && /^(\{\}|\[\]|null)$/.test(JSON.stringify(context));
  if (isEmptyContext) {
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      "The context filter is empty. Give the values to match, such as { requestId: 'a1' }.",
      { field: 'context' },
    );
  }
  const hasFilter = [record, type, author, property, context].some((value) => value !== undefined);
  if (hasFilter || (from && from.getTime() > 0) || action!.length < DRAFT_ACTIONS.length) return;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    'The filter is empty, so it would undo the whole history. Give a snapshot, or at least one of: record, type, ' +
      'action, author, property, context, from.',
  );
}
