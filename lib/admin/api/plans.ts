import type { Change, DiffNode, DiffOptions, Plan, Point, Subject } from '../../index.js';
import type { Call } from '../http/operation.js';
import { inTurn } from './access.js';
import type { Located } from './addresses.js';
import { shownLacks, type Tried } from './approvals.js';
import { signer } from './change-authors.js';
import { isEmbargo, shownEmbargoes } from './embargoes.js';
import type * as Shapes from './shapes.js';

export type Sides = [from: Point, to: Point];

const ACTIONS: Record<string, Change['action'] | undefined> = { added: 'CREATED', removed: 'DELETED' };

/**
 * One move in an ordered list changes the order column of many records. This tells them from the one that moved, and
 * from real edits: the diff between the two points leaves them out.
 */
export async function findShifts(
  records: Located[],
  sides: Sides,
  changes: Change[],
  call: Call,
): Promise<(change: Change) => true | undefined> {
  const { addresses } = call.services;
  const mayShift = ({ action, type }: Change): boolean =>
    action === 'MODIFIED' && addresses.isVersioned(type) && addresses.table(type).orderColumns.length > 0;
  const changed = new Set<string>();
  for (const record of changes.some(mayShift) ? records : []) {
    for (const node of await changedNodes(record, sides, call)) changed.add(addresses.nameOf(node));
  }
  return (change) => (mayShift(change) && !changed.has(addresses.nameOf(change))) || undefined;
}

async function nodesOf(
  record: Located,
  [from, to]: Sides,
  { services }: Call,
  options: DiffOptions,
): Promise<DiffNode[]> {
  const nodes = new Set<DiffNode>([await services.history.diff(record.ref, from, to, options)]);
  for (const { children } of nodes) for (const child of children) nodes.add(child);
  return [...nodes];
}

async function changedNodes(record: Located, sides: Sides, call: Call, locale?: string): Promise<DiffNode[]> {
  return (await nodesOf(record, sides, call, { locale })).filter(({ change }) => change !== 'unchanged');
}

/** A refused publish has no plan. The editor still needs to see what differs, in order to hold some of it back. */
export async function differences(
  record: Located,
  { point = 'draft', locale }: { point?: Point; locale?: string },
  call: Call,
): Promise<Change[]> {
  if (point === 'draft') return call.services.publishing.getPublishableObjects(record.ref, { locale });
  const nodes = await changedNodes(record, ['live', point], call, locale);
  return nodes.map(({ type, id, title, change }) => ({
    type,
    id,
    title,
    action: ACTIONS[change] ?? 'MODIFIED',
  }));
}

/** The plan of a dry run on these records. `sides` are the points that it goes between, if it covers whole graphs. */
export async function shownPlan(
  plan: Tried<Plan>,
  records: Located[],
  sides: Sides | undefined,
  call: Call,
  { authors = false } = {},
): Promise<Shapes.Given<typeof Shapes.Plan>> {
  const { addresses, records: describer } = call.services;
  const chosen = new Set(records.map((record) => addresses.nameOf(record)));
  const isOther = (record: Subject): boolean => !chosen.has(addresses.nameOf(record));
  const owners = [...plan.otherOwners];
  for (const { ref } of plan.changeCount > 0 ? records : []) owners.push(...(await describer.owners(ref)));

  const isShifted = sides ? await findShifts(records, sides, plan.changes, call) : () => undefined;

  const signed = authors && sides && plan.changeCount > 0 ? records : [];
  const nodes = await inTurn(signed, (record) => nodesOf(record, sides!, call, { authors }));
  const sign = signer(nodes.flat(), call);

  const changes = plan.changes
    .map((change) => ({
      ...change,
      ...(!isShifted(change) && sign(change)),
      isShifted: isShifted(change),
      canHold: addresses.isVersioned(change.type) && isOther(change),
    }))
    .sort((one, other) => Number(one.isShifted ?? false) - Number(other.isShifted ?? false));
  const marked = { ...plan, changes, otherOwners: owners.filter(isOther) };
  return withObstacles(marked, () => call.access.canAll('override', records), call);
}

/** The plan of a forced dry run, with what lacks approval and what waits for a schedule. */
export async function withObstacles(
  plan: Tried<Plan>,
  canOverride: () => Promise<boolean>,
  call: Call,
): Promise<Shapes.Given<typeof Shapes.Plan>> {
  return {
    ...(await call.present.plan({ ...plan, conflicts: plan.conflicts.filter((one) => !isEmbargo(one)) })),
    unapproved: await shownLacks(plan, canOverride, call),
    embargoes: await shownEmbargoes(plan, call),
  };
}
