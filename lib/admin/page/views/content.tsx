import type { VNode } from 'preact';
import type { DeletedEntry, Entry } from '../../api/shapes.js';
import { withQuery } from '../api.js';
import { Badge, Byline, Card, Heading, Preview, Tabs } from '../components/parts.js';
import { Search } from '../components/search.js';
import { AwaitPages, Empty } from '../components/states.js';
import { usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { useShell } from '../shell.js';
import { label, titleOf } from '../words.js';

const STATES = [undefined, 'modified', 'draft', 'published', 'deleted'];

export function ContentView({
  type,
  query: { state, search },
}: {
  type: string;
  query: Route['query'];
}): VNode {
  const list = `content/${encodeURIComponent(type)}`;
  const path =
    state === 'deleted' ? withQuery(`${list}/deleted`, { search }) : withQuery(list, { state, search });
  const pages = usePages<Entry | DeletedEntry>(path, useShell().version);
  const empty = search ? (
    <Empty title="No matches">Nothing here has “{search}” in its title, or as its id.</Empty>
  ) : state ? (
    <Empty title={`No ${state} records`}>Choose another status to see the rest.</Empty>
  ) : (
    <Empty title="No records yet">They appear here as soon as they are saved.</Empty>
  );
  return (
    <>
      <Heading above="Content" title={label(type)} />
      <div class="toolbar">
        <Tabs
          name="Status"
          look="filters"
          tabs={STATES.map((one) => [
            label(one ?? 'all'),
            href(['content', type], { state: one, search }),
            one === state,
          ])}
        />
        <Search value={search} to={(search) => href(['content', type], { state, search })} />
      </div>
      <Card>
        <AwaitPages pages={pages} empty={empty}>
          {(entries) => (
            <ul class="rows">
              {entries.map((entry) => (
                <Row key={entry.id} entry={entry} to={recordHref(entry)} />
              ))}
            </ul>
          )}
        </AwaitPages>
      </Card>
    </>
  );
}

export function Row({ entry, to }: { entry: Entry | DeletedEntry; to: string }): VNode {
  return (
    <li>
      <div class="row-main">
        <a href={to}>
          <bdi>{titleOf(entry)}</bdi>
        </a>
        <p class="quiet">
          {label(entry.type)} {entry.id}
          <Detail entry={entry} />
        </p>
      </div>
      {'deletedAt' in entry ? (
        <>
          {entry.isLive && <Badge kind="modified">Still live</Badge>}
          <Badge kind="deleted" />
        </>
      ) : (
        <>
          <Preview url={entry.previewUrl} />
          {entry.status && (
            <span class="state">
              <Badge kind={entry.status.state} />
            </span>
          )}
        </>
      )}
    </li>
  );
}

function Detail({ entry }: { entry: Entry | DeletedEntry }): VNode | null {
  const [verb, author, at] =
    'deletedAt' in entry
      ? ['Deleted', entry.author, entry.deletedAt]
      : ['Published', entry.status?.publisher ?? null, entry.status?.publishedAt];
  if (!at) return null;
  return (
    <>
      {` · ${verb} ${author ? 'by ' : ''}`}
      <Byline author={author} at={at} />
    </>
  );
}
