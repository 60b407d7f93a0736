import { flag, oneOf } from '../../errors/check-input.js';
import { SnapshotsError, type UndoSelection } from '../../index.js';
import { Outcome, Plan } from '../api/shapes.js';
import { applyUndo, planOfUndo, type Undo } from '../api/undo.js';
import { invalid, message, point, serial } from '../http/inputs.js';
import { type Call, operation, type Parsed } from '../http/operation.js';
import { LOG_FILTERS, logFilters } from './log.operations.js';

const SELECTION = {
  stage: oneOf(['draft', 'live']),
  snapshot: serial('a snapshot').optional(),
  before: point.optional(),
  after: point.optional(),
  ...LOG_FILTERS,
};

type Selection = Omit<Parsed<typeof SELECTION>, 'stage'>;

/** Each form of a selection stands alone, as a filter that is ignored would undo more than was meant. */
function refuseOthers(others: Partial<Selection>, form: string): void {
  const [name] = Object.entries(others).find(([, value]) => value !== undefined) ?? [];
  if (name) throw invalid(name, `has no meaning with ${form}. Leave it out.`);
}

async function ofSnapshot({ snapshot, ...others }: Selection, call: Call): Promise<string> {
  if (!snapshot) throw invalid('snapshot', 'is missing. Give the snapshot of the publish to undo.');
  refuseOthers(others, 'a snapshot');
  const { origin } = await call.services.history.snapshot(snapshot, { maxItems: 0 });
  if (await call.access.can('view', origin)) return snapshot;
  throw new SnapshotsError('FORBIDDEN', `You may not see snapshot ${snapshot}.`);
}

async function inDraft(given: Selection, call: Call): Promise<UndoSelection> {
  const { snapshot, before, after, ...filters } = given;
  if (snapshot) return { snapshot: await ofSnapshot(given, call) };
  if (before ?? after) {
    const { type, id, ...others } = filters;
    refuseOthers(others, 'two points');
    if (before && after && type !== undefined && id !== undefined) {
      return { record: (await call.access.record({ type, id })).ref, from: before, to: after };
    }
    const missing = (['before', 'after', 'type', 'id'] as const).find((name) => given[name] === undefined);
    throw invalid(missing!, 'is missing. Give before, after, type and id together.');
  }
  if (Object.values(filters).some((value) => value !== undefined)) return logFilters(filters, call);
  throw invalid('snapshot', 'is missing. Give a snapshot, two points, or a filter of the log.');
}

async function selected({ stage, ...given }: Parsed<typeof SELECTION>, call: Call): Promise<Undo> {
  const { history, publishing } = call.services;
  if (stage === 'live') {
    const snapshot = await ofSnapshot(given, call);
    return { stage, run: (options) => publishing.undo(snapshot, options) };
  }
  const selection = await inDraft(given, call);
  return { stage, run: (options) => history.undo(selection, options) };
}

export const UNDO_OPERATIONS = [
  operation({
    name: 'planUndo',
    summary: 'What an undo would change, with its conflicts left out and listed. It changes nothing',
    method: 'POST',
    path: 'undo/plan',
    parameters: SELECTION,
    givesEtag: true,
    result: Plan,
    async handle(selection, call) {
      const plan = await planOfUndo(await selected(selection, call), call);
      call.setEtag(plan.etag);
      return call.present.plan(plan);
    },
  }),

  operation({
    name: 'undo',
    summary:
      "Takes back a publish on live, or in the draft a snapshot, a record's changes between two points, or what the filters of the log select. It keeps all other work",
    method: 'POST',
    path: 'undo',
    parameters: SELECTION,
    body: { skipConflicts: flag.optional(), message },
    takesIfMatch: true,
    result: Outcome,
    handle: async ({ skipConflicts, message, ...selection }, call) =>
      applyUndo(await selected(selection, call), { skipConflicts, message }, call),
  }),
];
