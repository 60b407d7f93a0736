import type { Point } from '../../database/scope.js';
import type { DiffNode } from '../../history/diff.js';
import type { Change } from '../../publishing/draft-restorer.js';
import type { Call } from '../http/operation.js';
import type { Located } from './addresses.js';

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

/** The changes of a plan, with the shifts marked and put last, so that they push no real change off the list. */
export async function withShiftsLast(
  ...given: Parameters<typeof findShifts>
): Promise<(Change & { isShifted?: true })[]> {
  const isShifted = await findShifts(...given);
  const marked = given[2].map((change) => ({ ...change, isShifted: isShifted(change) }));
  return [...marked.filter((change) => !change.isShifted), ...marked.filter((change) => change.isShifted)];
}
