import type { VNode } from 'preact';
import type { RecordInfo, Snapshot } from '../../api/shapes.js';
import type { WordKey } from '../../page-words.js';
import { type Paged, recordPath } from '../api.js';
import { useLoaded } from '../loading.js';
import { say } from '../say.js';

/** Says who has changed a record since it was loaded. */
export function StaleText({ record }: { record: RecordInfo }): VNode | null {
  const path = recordPath('record/timeline', record, { from: record.readAt });
  const { value, error } = useLoaded<Paged<Snapshot>>(path);
  return value || error ? <>{say(wordFor(value))}</> : null;
}

function wordFor(since: Paged<Snapshot> | undefined): WordKey {
  if (!since || since.items.length === 0) return 'stale.byUnknown';
  const others = since.items.filter(({ effect }) => !effect.isOwn);
  if (others.some(({ author }) => author !== null)) return 'stale.byOther';
  return others.length === 0 && since.next === null ? 'stale.byYou' : 'stale.byUnknown';
}
