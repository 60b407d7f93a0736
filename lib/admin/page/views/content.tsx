import type { VNode } from 'preact';
import type { DeletedEntry, Entry } from '../../api/shapes.js';
import { withQuery } from '../api.js';
import { Heading, Tabs } from '../components/parts.js';
import { RecordRow } from '../components/record-row.js';
import { Search } from '../components/search.js';
import { Empty, Rows } from '../components/states.js';
import { usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { typeLabel } from '../words.js';
import { PendingList } from './pending.js';

const STATES = [undefined, 'pending', 'modified', 'draft', 'published', 'deleted'] as const;

export function ContentView({
  type,
  query: { state, search },
}: {
  type: string;
  query: Route['query'];
}): VNode {
  return (
    <>
      <Heading above={say('section.content')} title={typeLabel(type)} />
      <div class="toolbar">
        <Tabs
          name={say('records.status')}
          look="filters"
          tabs={STATES.map((one) => [
            say(one ? `badge.${one}` : 'records.all'),
            href(['content', type], { state: one, search }),
            one === state,
          ])}
        />
        <Search value={search} to={(search) => href(['content', type], { state, search })} />
      </div>
      {state === 'pending' ? (
        <PendingList type={type} search={search} />
      ) : (
        <List type={type} state={state} search={search} />
      )}
    </>
  );
}

function List({ type, state, search }: { type: string; state?: string; search?: string }): VNode {
  const list = `content/${encodeURIComponent(type)}`;
  const path =
    state === 'deleted' ? withQuery(`${list}/deleted`, { search }) : withQuery(list, { state, search });
  const pages = usePages<Entry | DeletedEntry>(path, useShell().version);
  const empty = search ? (
    <Empty title={say('list.noMatches')}>{say('records.noMatches.hint', { search })}</Empty>
  ) : state ? (
    <Empty title={say('records.noneWithStatus')}>{say('records.noneWithStatus.hint')}</Empty>
  ) : (
    <Empty title={say('records.none')}>{say('records.none.hint')}</Empty>
  );
  return (
    <Rows pages={pages} empty={empty}>
      {(entry) => <RecordRow key={entry.id} entry={entry} to={recordHref(entry)} />}
    </Rows>
  );
}
