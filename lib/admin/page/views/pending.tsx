import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PendingEntry } from '../../api/shapes.js';
import { withQuery } from '../api.js';
import { Heading, Opens } from '../components/parts.js';
import { RecordRow } from '../components/record-row.js';
import { Search } from '../components/search.js';
import { Empty, Rows } from '../components/states.js';
import { AddToBatchDialog } from '../dialogs/add-to-batch-dialog.js';
import { PublishManyDialog } from '../dialogs/publish-many-dialog.js';
import { usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { keyOf, mention } from '../words.js';

/** All that waits to be published, across the site. */
export function PendingView({ query: { search } }: { query: Route['query'] }): VNode {
  return (
    <>
      <Heading above={say('section.site')} title={say('section.pending')} below={say('pending.hint')}>
        <Search value={search} to={(search) => href(['pending'], { search })} />
      </Heading>
      <PendingList search={search} />
    </>
  );
}

/** The pending records, of one entity or of all. Those that are ticked can be published, or put in a batch. */
export function PendingList({ type, search }: { type?: string; search?: string }): VNode {
  const { version } = useShell();
  const pages = usePages<PendingEntry>(withQuery('pending', { type, search }), version);
  const [ticked, setTicked] = useState(new Set<string>());
  useEffect(() => setTicked(new Set()), [version, type, search]);

  const offered = pages.value?.filter(({ canPublish }) => canPublish) ?? [];
  const chosen = offered.filter((entry) => ticked.has(keyOf(entry)));
  const isAll = chosen.length === offered.length;
  const toggle = (entry: PendingEntry): void => {
    const next = new Set(ticked);
    if (!next.delete(keyOf(entry))) next.add(keyOf(entry));
    setTicked(next);
  };

  const empty = search ? (
    <Empty title={say('list.noMatches')}>{say('records.noMatches.hint', { search })}</Empty>
  ) : (
    <Empty title={say('pending.none')}>{say('pending.none.hint')}</Empty>
  );
  const selection = offered.length > 0 && (
    <div class="selection">
      <label class="check">
        <input
          type="checkbox"
          checked={isAll}
          onChange={() => setTicked(new Set(isAll ? [] : offered.map(keyOf)))}
        />
        {say('pending.selectAll')}
      </label>
      <span class="quiet" role="status">
        {chosen.length > 0 && say('pending.selected', { count: chosen.length })}
      </span>
      <div class="actions">
        {offered.some(({ canBatch }) => canBatch) && (
          <Opens
            disabled={chosen.length === 0 || !chosen.every(({ canBatch }) => canBatch)}
            dialog={<AddToBatchDialog records={chosen} />}
          >
            {say('action.addToBatch')}
          </Opens>
        )}
        <Opens class="primary" disabled={chosen.length === 0} dialog={<PublishManyDialog chosen={chosen} />}>
          {say('action.publish')}
        </Opens>
      </div>
    </div>
  );
  return (
    <Rows pages={pages} empty={empty} above={selection}>
      {(entry) => (
        <RecordRow key={keyOf(entry)} entry={entry} to={recordHref(entry)}>
          {offered.length > 0 && (
            <label class="check tick">
              <input
                type="checkbox"
                aria-label={say('pending.select', { record: mention(entry) })}
                checked={ticked.has(keyOf(entry))}
                disabled={!entry.canPublish}
                onChange={() => toggle(entry)}
              />
            </label>
          )}
        </RecordRow>
      )}
    </Rows>
  );
}
