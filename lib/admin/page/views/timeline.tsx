import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RecordInfo, Snapshot } from '../../api/shapes.js';
import { type ApiError, send } from '../api.js';
import { Badge, Byline, Card, Preview } from '../components/parts.js';
import { AwaitPages, Empty } from '../components/states.js';
import type { Intent } from '../dialogs/record-dialogs.js';
import type { Pages } from '../loading.js';
import { recordHref, type Route } from '../routes.js';
import { ACTION_LABELS, count, label, mention } from '../words.js';

export interface PanelProps {
  record: RecordInfo;
  timeline: Pages<Snapshot>;
  query: Route['query'];
  onIntent: (intent: Intent) => void;
}

const ITEMS_SHOWN = 3;

export function Timeline(props: PanelProps): VNode {
  const empty = <Empty title="No snapshots yet">Each save, publish and rollback will appear here.</Empty>;
  return (
    <Card title="Timeline">
      <AwaitPages pages={props.timeline} empty={empty}>
        {(snapshots) => (
          <ol class="timeline">
            {snapshots.map((snapshot, index) => (
              <Moment key={snapshot.id} {...props} snapshot={snapshot} before={snapshots[index + 1]} />
            ))}
          </ol>
        )}
      </AwaitPages>
    </Card>
  );
}

function Moment({
  record,
  snapshot,
  before,
  onIntent,
}: PanelProps & { snapshot: Snapshot; before?: Snapshot }): VNode {
  const { id, event, message, items } = snapshot;
  const [pin, setPin] = useState<{ pinned?: boolean; error?: ApiError }>({});
  const { pinned = snapshot.pinned } = pin;
  const point = `snapshot:${id}`;
  const changed = items.filter((item) => item.action !== null);
  const rest = changed.length - ITEMS_SHOWN;
  const wentLive = changed.some(({ action }) => action === 'PUBLISHED');
  const leftDraftAlone = wentLive || changed.some(({ action }) => action === 'UNPUBLISHED');
  const togglePin = (): void =>
    void send<{ pinned: boolean }>(`snapshots/${id}/pin`, { pinned: !pinned }).then(
      setPin,
      (error: ApiError) => setPin({ pinned, error }),
    );
  return (
    <li class={wentLive ? 'went-live' : undefined}>
      <div class="node">
        <strong dir="auto">{message || label(event?.split('.').at(-1) ?? 'snapshot')}</strong>
        {pinned && <Badge kind="pinned" />}
        <span class="serial">#{id}</span>
      </div>
      <Byline author={snapshot.author} at={snapshot.createdAt} />
      <ul>
        {changed.slice(0, ITEMS_SHOWN).map((item) => (
          <li key={`${item.type} ${item.id}`}>
            {ACTION_LABELS[item.action!]} {mention(item)}
          </li>
        ))}
        {(rest > 0 || snapshot.hasMoreItems) && (
          <li class="quiet">and {snapshot.hasMoreItems ? 'other records' : count(rest, 'other record')}</li>
        )}
      </ul>
      <div class="links">
        {before && !leftDraftAlone && (
          <a href={recordHref(record, 'compare', { from: `snapshot:${before.id}`, to: point })}>Changes</a>
        )}
        <a href={recordHref(record, 'content', { point })}>View</a>
        <Preview url={snapshot.previewUrl} />
        {record.allowed.includes('rollback') && (
          <button onClick={() => onIntent({ action: 'rollback', point })}>Roll back</button>
        )}
        {record.staged &&
          ['publish', 'publishVersion'].every((action) => record.allowed.includes(action)) && (
            <button onClick={() => onIntent({ action: 'publish', point })}>Publish this version</button>
          )}
        {record.allowed.includes('pin') && (
          <button onClick={togglePin} title="A pinned snapshot is kept when old history is pruned">
            {pinned ? 'Unpin' : 'Pin'}
          </button>
        )}
      </div>
      {pin.error && (
        <p class="notice failed" role="alert">
          {pin.error.message}
        </p>
      )}
    </li>
  );
}
