import { type Point, ref, type SiteChange, SnapshotsError, type Subject } from '../../index.js';
import type { Call } from '../http/operation.js';

/**
 * Fails unless the user may publish all that the restore of a release changes on live, and unpublish all that it takes
 * off. As in any action, the right to an owner covers what it owns.
 */
export async function requireForRestore(release: string, to: 'draft' | 'live', call: Call): Promise<void> {
  const { addresses, records } = call.services;
  const changes = await changesOnLive({ release }, to, call);
  const leaving = new Set(
    changes.filter(({ action }) => action === 'DELETED').map((one) => addresses.nameOf(one)),
  );
  const actionOn = (record: Subject): 'publish' | 'unpublish' =>
    leaving.has(addresses.nameOf(record)) ? 'unpublish' : 'publish';
  const mayChangeAny = async (candidates: Subject[]): Promise<boolean> => {
    for (const one of candidates)
      if ((await call.access.sees(one)) && (await call.access.can(actionOn(one), one))) return true;
    return false;
  };

  for (const change of changes) {
    const record = change.owner ?? change;
    if (await mayChangeAny([record])) continue;
    const point = change.action === 'DELETED' || change.action === 'REMOVED' ? to : { release };
    const owners = addresses.isVersioned(record.type)
      ? await records.owners(ref(record.type, record.id), { point })
      : [];
    if (await mayChangeAny(owners)) continue;
    throw new SnapshotsError(
      'FORBIDDEN',
      `This restore would ${actionOn(record)} a record that you may not ${actionOn(record)}.`,
    );
  }
}

/** A restore to live skips what has no draft. One to the draft may reach live through that, a link or a deletion. */
async function changesOnLive(
  release: Point,
  to: 'draft' | 'live',
  { services }: Call,
): Promise<SiteChange[]> {
  const counts = ({ type, owner, action }: SiteChange): boolean => {
    const hasDraft = services.model.find(type)?.staged;
    return owner !== null || (to === 'live' ? hasDraft === true : !hasDraft || action === 'DELETED');
  };
  const changes: SiteChange[] = [];
  let cursor: string | null = null;
  do {
    const { items, next } = await services.releases.compare(to, release, {
      limit: services.database.limits.pageSize,
      cursor,
    });
    for (const change of items) if (counts(change)) changes.push(change);
    cursor = next;
  } while (cursor !== null);
  return changes;
}
