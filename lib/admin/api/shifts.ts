import type { Change, DiffNode, Point } from '../../index.js';
import type { Call } from '../http/operation.js';
import type { Located } from './addresses.js';
import type { MarkedChange } from './presenter.js';

/**
 * One move in an ordered list changes the order column of many records. This tells them from the one that moved, and
 * from real edits: the diff between the two points leaves them out.
 */
export async function findShifts(
  record: Located,
  [from, to]: [Point, Point],
  changes: Change[],
  { services: { addresses, history } }: Call,
): Promise<(change: Change) => true | undefined> {
  const mayShift = ({ action, type }: Change): boolean =>
    action === 'MODIFIED' && addresses.isVersioned(type) && addresses.table(type).orderColumns.length > 0;
  if (!changes.some(mayShift)) return () => undefined;

  const nodes = new Set<DiffNode>([await history.diff(record.ref, from, to)]);
  for (const { children } of nodes) for (const child of children) nodes.add(child);
  const changed = new Set(
    [...nodes].filter(({ change }) => change !== 'unchanged').map((node) => addresses.nameOf(node)),
  );
  return (change) => (mayShift(change) && !changed.has(addresses.nameOf(change))) || undefined;
}

/** The changes of a plan, with the shifts marked and put last. */
export async function withShiftsLast(
  record: Located,
  sides: [Point, Point],
  changes: Change[],
  call: Call,
): Promise<MarkedChange[]> {
  const isShifted = await findShifts(record, sides, changes, call);
  return shiftsLast(changes.map((change) => ({ ...change, isShifted: isShifted(change) })));
}

/** At the end, shifts push no real change off a list that is cut short. */
export function shiftsLast(changes: MarkedChange[]): MarkedChange[] {
  return [...changes.filter(({ isShifted }) => !isShifted), ...changes.filter(({ isShifted }) => isShifted)];
}
