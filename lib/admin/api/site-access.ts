import { type Change, type Point, ref, type SiteChange, SnapshotsError, type Subject } from '../../index.js';
import type { Call } from '../http/operation.js';

// Work that is not on one record's graph asks about each record that it changes.

interface Work {
  name: 'restore' | 'undo';
  /** The stage that it writes. */
  stage: 'draft' | 'live';
  /** The right that it needs. By default that to publish, or to unpublish a record that goes off live. */
  action?: 'rollback' | 'override';
  /** Where the new states come from, if that is one point. */
  source?: Point;
}

const VERBS = { rollback: 'roll back', override: 'skip the review of' };
const LEAVING: Change['action'][] = ['DELETED', 'UNPUBLISHED'];
const COMING: Change['action'][] = ['CREATED', 'RESTORED'];

/** Fails unless the user may make every change. As in any action, the right to an owner covers what it owns. */
export async function requireForEach(changes: Change[], work: Work, call: Call): Promise<void> {
  const { addresses } = call.services;
  const namesOf = (passes: (action: Change['action']) => boolean): Set<string> =>
    new Set(
      changes.filter(({ action, owner }) => !owner && passes(action)).map((one) => addresses.nameOf(one)),
    );
  const leaving = namesOf((action) => LEAVING.includes(action) || action === 'REMOVED');
  const coming = namesOf((action) => COMING.includes(action));

  const actionOn = (record: Subject): 'publish' | 'unpublish' | 'rollback' | 'override' =>
    work.action ?? (leaving.has(addresses.nameOf(record)) ? 'unpublish' : 'publish');
  const mayChangeAny = async (candidates: Subject[]): Promise<boolean> => {
    for (const one of candidates)
      if ((await call.access.sees(one)) && (await call.access.can(actionOn(one), one))) return true;
    return false;
  };

  for (const change of changes) {
    const record = change.owner ?? change;
    if (await mayChangeAny([record])) continue;
    const isGoing = LEAVING.includes(change.action) || change.action === 'REMOVED';
    const point = isGoing ? work.stage : (work.source ?? work.stage);
    const isBack = !work.source && coming.has(addresses.nameOf(record));
    const owners = isBack
      ? await formerOwners(record, work.stage, call)
      : await ownersAt(record, point, call);
    if (await mayChangeAny(owners)) continue;

    const verb = work.action ? VERBS[work.action] : actionOn(record);
    throw new SnapshotsError(
      'FORBIDDEN',
      `This ${work.name} would ${verb} a record that you may not ${verb}.`,
    );
  }
}

async function ownersAt({ type, id }: Subject, point: Point, { services }: Call): Promise<Subject[]> {
  return services.addresses.isVersioned(type) ? services.records.owners(ref(type, id), { point }) : [];
}

/** A record that an undo brings back returns to the owners that it had when it left the stage. */
async function formerOwners(record: Subject, stage: Work['stage'], call: Call): Promise<Subject[]> {
  const { items } = await call.services.history.log({
    record: ref(record.type, record.id),
    action: stage === 'live' ? 'UNPUBLISHED' : 'DELETED',
    limit: 1,
  });
  if (items.length === 0) return [];
  return ownersAt(record, { at: new Date(items[0].createdAt.getTime() - 1), stage }, call);
}

/** Work on live skips what has no draft. Work on the draft may reach live through that, a link or a deletion. */
export function changesLive(
  { type, owner, action }: Change,
  stage: Work['stage'],
  { services }: Call,
): boolean {
  const hasDraft = services.model.find(type)?.staged;
  return !!owner || (stage === 'live' ? hasDraft === true : !hasDraft || action === 'DELETED');
}

/**
 * Fails unless the user may publish all that the restore of a release changes on live, and unpublish all that it takes off.
 * With an action, it asks for that instead.
 */
export async function requireForRestore(
  release: string,
  stage: Work['stage'],
  call: Call,
  action?: 'override',
): Promise<void> {
  const { releases, database } = call.services;
  const source = { release };
  const changes: SiteChange[] = [];
  let cursor: string | null = null;
  do {
    const { items, next } = await releases.compare(stage, source, {
      limit: database.limits.pageSize,
      cursor,
    });
    for (const change of items) if (changesLive(change, stage, call)) changes.push(change);
    cursor = next;
  } while (cursor !== null);
  await requireForEach(changes, { name: 'restore', stage, source, action }, call);
}
