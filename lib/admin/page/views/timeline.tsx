import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RecordInfo, Snapshot } from '../../api/shapes.js';
import { type ApiError, recordPath, send } from '../api.js';
import { byRecord } from '../components/change-list.js';
import { headlineOf } from '../components/headline.js';
import { Badge, Byline, Card, Opens, Preview } from '../components/parts.js';
import { AwaitPages, Empty, Refusal } from '../components/states.js';
import { hasTimelineFilters, TimelineFilters } from '../components/timeline-filters.js';
import { ActionDialog } from '../dialogs/action-dialog.js';
import { UndoDialog } from '../dialogs/undo-dialog.js';
import { type Pages, usePages } from '../loading.js';
import { recordHref, type Route } from '../routes.js';
import { say } from '../say.js';
import { changeText, fullTime, keyOf, nameOf } from '../words.js';

export interface PanelProps {
  record: RecordInfo;
  timeline: Pages<Snapshot>;
  query: Route['query'];
}

const CHANGES_SHOWN = 4;

export function Timeline({ record, timeline, query }: PanelProps): VNode {
  const empty = hasTimelineFilters(query) ? (
    <Empty title={say('list.noMatches')}>{say('timeline.noMatches.hint')}</Empty>
  ) : (
    <Empty title={say('timeline.none')}>{say('timeline.none.hint')}</Empty>
  );
  return (
    <Card title={say('timeline.title')}>
      <TimelineFilters
        query={query}
        entries={timeline.value ?? []}
        addressOf={(next) => recordHref(record, undefined, next)}
      />
      <Entries record={record} pages={timeline} empty={empty} />
    </Card>
  );
}

function Entries({
  record,
  pages,
  empty,
}: {
  record: RecordInfo;
  pages: Pages<Snapshot>;
  empty: VNode;
}): VNode {
  return (
    <AwaitPages pages={pages} empty={empty}>
      {(entries) => (
        <ol class="timeline">
          {entries.map((entry) => (
            <Entry key={entry.id} record={record} entry={entry} />
          ))}
        </ol>
      )}
    </AwaitPages>
  );
}

function EditsOfRun({ record, run }: { record: RecordInfo; run: string }): VNode {
  const edits = usePages<Snapshot>(recordPath('record/timeline', record, { run }));
  return <Entries record={record} pages={edits} empty={<Empty title={say('timeline.pruned')} />} />;
}

function Entry({ record, entry }: { record: RecordInfo; entry: Snapshot }): VNode {
  const { kind, action, stage, note, point, before, isPruned, changes, reordered, run } = entry.effect;
  const [isOpen, setOpen] = useState(false);
  const exists = entry.effect.exists && !isPruned;
  const [pin, setPin] = useState<{ pinned?: boolean; error?: ApiError }>({});
  const { pinned = entry.pinned } = pin;
  const togglePin = (): void =>
    void send<{ pinned: boolean }>(`snapshots/${entry.id}/pin`, { pinned: !pinned }).then(
      setPin,
      (error: ApiError) => setPin({ pinned, error }),
    );
  const may = (...actions: string[]): boolean => actions.every((one) => record.allowed.includes(one));
  const headline = headlineOf(entry);
  const mayUndo = stage === 'live' ? may('publish') || may('unpublish') : may('rollback');
  const canUndo = mayUndo && (kind === 'snapshot' || before !== null) && changes.length + reordered > 0;
  const undoTitle = say('undo.entry.title', { entry: note ?? headline, time: fullTime(entry.createdAt) });
  const selection =
    kind === 'snapshot' ? { snapshot: entry.id } : { type: record.type, id: record.id, before, after: point };
  return (
    <li class={stage === 'live' && action !== 'unpublish' ? 'went-live' : undefined}>
      <div class="node">
        <strong>
          <bdi>{headline}</bdi>
          {note !== null && note !== headline && <bdi class="note">{note}</bdi>}
        </strong>
        {pinned && <Badge kind="pinned" />}
        {kind === 'snapshot' && <span class="serial">#{entry.id}</span>}
      </div>
      <Byline author={entry.author} at={entry.createdAt} />
      {kind === 'baseline' ? <p class="quiet">{say('timeline.baseline.hint')}</p> : <Changes entry={entry} />}
      {isPruned && <p class="quiet">{say('timeline.pruned')}</p>}
      <div class="links">
        {before && !isPruned && changes.length + reordered > 0 && (
          <a href={recordHref(record, 'compare', { from: before, to: point, entry: stage })}>
            {say('timeline.changes')}
          </a>
        )}
        {kind === 'baseline' && exists && (
          <a href={recordHref(record, 'compare', { from: point, to: 'draft' })}>{say('content.compare')}</a>
        )}
        {exists && <a href={recordHref(record, 'content', { point })}>{say('timeline.view')}</a>}
        <Preview url={entry.previewUrl} />
        {canUndo && (
          <Opens
            dialog={<UndoDialog title={undoTitle} stage={stage} selection={selection} opened={record} />}
          >
            {say('action.undo')}
          </Opens>
        )}
        {exists && may('rollback') && (
          <Opens dialog={<ActionDialog record={record} action="rollback" point={point} />}>
            {say('action.rollback')}
          </Opens>
        )}
        {exists && record.staged && may('publish', 'publishVersion') && (
          <Opens dialog={<ActionDialog record={record} action="publish" point={point} />}>
            {say('timeline.publishVersion')}
          </Opens>
        )}
        {kind === 'snapshot' && may('pin') && !isPruned && (
          <button onClick={togglePin} title={say('timeline.pin.hint')}>
            {say(pinned ? 'timeline.unpin' : 'timeline.pin')}
          </button>
        )}
        {run && (
          <button aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            {say(isOpen ? 'timeline.hideEdits' : 'timeline.showEdits')}
          </button>
        )}
      </div>
      <Refusal error={pin.error} />
      {run && isOpen && <EditsOfRun record={record} run={run} />}
    </li>
  );
}

/** A change names its own author where that is not the entry's, as when one editor publishes another's work. */
function Changes({ entry: { author, effect } }: { entry: Snapshot }): VNode {
  const { changes, hasMoreChanges, reordered } = effect;
  const records = byRecord(changes);
  const rest = records.length - CHANGES_SHOWN;
  return (
    <ul>
      {records.slice(0, CHANGES_SHOWN).map(({ first, actions }) => {
        const change = changeText(actions[0], first);
        const isByOther =
          first.author !== null && (first.author.id !== author?.id || first.author.type !== author.type);
        // A record that goes off live is not changed by that.
        const isNamed = isByOther && actions[0] !== 'UNPUBLISHED';
        return (
          <li key={keyOf(first)}>
            {isNamed ? say('change.by', { change, author: nameOf(first.author) }) : change}
          </li>
        );
      })}
      {(rest > 0 || hasMoreChanges) && (
        <li class="quiet">
          {hasMoreChanges ? say('timeline.manyOthers') : say('timeline.others', { count: rest })}
        </li>
      )}
      {reordered > 0 && <li>{say('change.reordered', { count: reordered })}</li>}
    </ul>
  );
}
