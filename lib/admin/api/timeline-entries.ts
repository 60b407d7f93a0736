import { type Paged, pointToText, type TimelineEntry, type TimelineFilters } from '../../index.js';
import type { Call } from '../http/operation.js';
import { inTurn, mapPage } from './access.js';
import type { Located } from './addresses.js';
import type * as Shapes from './shapes.js';

type Shown = Shapes.Given<typeof Shapes.Snapshot>;

/** An entry takes several statements, so a request reads past fewer hidden ones than in other lists. */
const READ_AHEAD = 100;

/** A page of the timeline, without the snapshots of hidden records, and the edits of which the user sees nothing. */
export async function timelineEntries(
  record: Located,
  filters: TimelineFilters,
  call: Call,
): Promise<Paged<Shown>> {
  const { services, access } = call;
  const isShown = async ({ kind, snapshot, changes, reordered }: TimelineEntry): Promise<boolean> =>
    kind === 'edit'
      ? reordered + (await access.visible(changes)).length > 0
      : !snapshot?.origin || access.sees(snapshot.origin);
  const page = await access.page(
    filters,
    (page) => services.history.timeline(record.ref, { ...filters, ...page }),
    isShown,
    READ_AHEAD,
  );
  return mapPage(page, (entry) => shown(record, entry, call));
}

async function shown(
  record: Located,
  entry: TimelineEntry,
  { services, access, present }: Call,
): Promise<Shown> {
  const { snapshot, author, createdAt, point, before, source, changes, ...effect } = entry;
  const asker = services.authors.current();
  return {
    id: snapshot?.id ?? pointToText(point)!,
    event: snapshot?.event ?? null,
    message: snapshot?.message ?? '',
    origin: snapshot?.origin ? await present.subject(snapshot.origin, { snapshot: snapshot.id }) : null,
    author,
    createdAt,
    pinned: snapshot?.pinned ?? false,
    previewUrl: snapshot && effect.exists && !effect.isPruned ? present.previewUrl(record, point) : null,
    effect: {
      ...effect,
      point: pointToText(point)!,
      before: before && pointToText(before),
      source: source && pointToText(source),
      changes: await inTurn(await access.visible(changes), async (change) => ({
        ...change,
        ...(await present.titled(change)),
      })),
      isOwn: asker !== null && asker.type === author?.type && asker.id === author.id,
    },
  };
}
