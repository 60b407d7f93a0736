import type { ComponentChildren, VNode } from 'preact';
import type { DeletedEntry, Entry } from '../../api/shapes.js';
import { say, sayWith } from '../say.js';
import { titleOf, typeLabel } from '../words.js';
import { Badge, Done, Preview, StateBadge, Thumbnail, Time } from './parts.js';

/** A record in a list. The children come before its title. */
export function RecordRow(props: {
  entry: Entry | DeletedEntry;
  to: string;
  children?: ComponentChildren;
}): VNode {
  const { entry, to, children } = props;
  const isTrash = 'deletedAt' in entry;
  const state = isTrash ? 'deleted' : entry.status?.state;
  const isLive = isTrash ? entry.isLive : entry.status?.isLive;
  const status = isTrash ? null : entry.status;
  const due = status?.schedules.find(({ action }) => action === 'publish');
  return (
    <li>
      {children}
      {!isTrash && <Thumbnail url={entry.thumbnailUrl} />}
      <div class="row-main">
        <a href={to}>
          <bdi>{titleOf(entry)}</bdi>
        </a>
        <p class="quiet">
          {say('name.untitled', { type: typeLabel(entry.type), id: entry.id })}
          <Detail entry={entry} />
          {status?.unpublishedAt && (
            <> · {sayWith('record.takenDown', { time: <Time at={status.unpublishedAt} /> })}</>
          )}
          {due && <> · {sayWith('record.goesLive', { time: <Time at={due.at} /> })}</>}
        </p>
      </div>
      {!isTrash && <Preview url={entry.previewUrl} />}
      {state && (
        <span class="state">
          {state === 'deleted' && isLive && <Badge kind="stillLive" />}
          {due && <Badge kind="scheduled" />}
          {status ? <StateBadge status={status} /> : <Badge kind={state} />}
        </span>
      )}
    </li>
  );
}

function Detail({ entry }: { entry: Entry | DeletedEntry }): VNode | null {
  const [what, author, at] =
    'deletedAt' in entry
      ? (['deleted', entry.author, entry.deletedAt] as const)
      : (['published', entry.status?.publisher ?? null, entry.status?.publishedAt] as const);
  if (!at) return null;
  return (
    <>
      {' · '}
      <Done what={what} author={author} at={at} />
    </>
  );
}
