import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Entry, Release, SiteChange } from '../../api/shapes.js';
import { withQuery } from '../api.js';
import { ActionBadge, Card, Heading, Named, Tabs } from '../components/parts.js';
import { PointPicker } from '../components/point-picker.js';
import { Search } from '../components/search.js';
import { Await, AwaitPages, Empty } from '../components/states.js';
import { ReleaseDialog, type ReleaseIntent } from '../dialogs/release-dialogs.js';
import { useLoaded, usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { useShell } from '../shell.js';
import { label, mention, pointLabel } from '../words.js';
import { Row } from './content.js';
import { Origin, ReleaseBadge } from './releases.js';

interface Props {
  number: string;
  query: Route['query'];
}

export function ReleaseView({ number, tab, query }: Props & { tab?: string }): VNode {
  const { session, version } = useShell();
  const loaded = useLoaded<Release>(`releases/${encodeURIComponent(number)}`, version);
  const [intent, setIntent] = useState<ReleaseIntent>();
  const button = (action: string, intent: ReleaseIntent, text: string): VNode | false =>
    session.allowed.includes(action) && (
      <button class={intent === 'release' ? 'primary' : undefined} onClick={() => setIntent(intent)}>
        {text}
      </button>
    );
  return (
    <Await loaded={loaded}>
      {(release) => (
        <>
          <Heading
            above={<a href={href(['releases'])}>Releases</a>}
            title={`Release ${release.number}`}
            badge={<ReleaseBadge release={release} />}
            below={
              <>
                {release.message && <bdi>{release.message} · </bdi>}
                <Origin release={release} />
              </>
            }
          >
            {button('removeRelease', 'remove', 'Remove')}
            {button('restoreRelease', 'draft', 'Restore to draft')}
            {button('restoreRelease', 'live', 'Restore to live')}
            {!release.releasedAt && button('release', 'release', 'Release')}
          </Heading>
          <Tabs
            name="Views of the release"
            tabs={[
              ['Browse', href(['releases', number]), tab !== 'compare'],
              ['Compare', href(['releases', number, 'compare']), tab === 'compare'],
            ]}
          />
          {tab === 'compare' ? (
            <Differences number={number} query={query} />
          ) : (
            session.types.length > 0 && <Browse number={number} query={query} />
          )}
          {intent && (
            <ReleaseDialog intent={intent} number={release.number} onClose={() => setIntent(undefined)} />
          )}
        </>
      )}
    </Await>
  );
}

function Browse({ number, query }: Props): VNode {
  const { types } = useShell().session;
  const { type = types[0], search } = query;
  const point = `release:${number}`;
  const pages = usePages<Entry>(withQuery(`content/${encodeURIComponent(type)}`, { point, search }));
  const empty = (
    <Empty title={search ? 'No matches' : 'No records'}>The release has nothing of this kind.</Empty>
  );
  return (
    <>
      <div class="toolbar">
        <Tabs
          name="Kind of content"
          look="filters"
          tabs={types.map((one) => [
            label(one),
            href(['releases', number], { type: one, search }),
            one === type,
          ])}
        />
        <Search value={search} to={(search) => href(['releases', number], { type, search })} />
      </div>
      <Card>
        <AwaitPages pages={pages} empty={empty}>
          {(entries) => (
            <ul class="rows">
              {entries.map((entry) => (
                <Row key={entry.id} entry={entry} to={recordHref(entry, 'content', { point })} />
              ))}
            </ul>
          )}
        </AwaitPages>
      </Card>
    </>
  );
}

function Differences({ number, query: { to = 'live' } }: Props): VNode {
  const from = `release:${number}`;
  const releases = usePages<Release>('releases');
  const pages = usePages<SiteChange>(withQuery('changes', { from, to }), useShell().version);
  const empty = <Empty title="No differences">{pointLabel(to)} is the same as this release.</Empty>;
  return (
    <>
      <div class="toolbar points">
        <PointPicker
          name="From this release to"
          value={to}
          points={{ releases: releases.value ?? [], snapshots: [], loadOlder: releases.more?.load }}
          onPick={(to) => location.assign(href(['releases', number, 'compare'], { to }))}
        />
      </div>
      <Card>
        <AwaitPages pages={pages} empty={empty}>
          {(changes) => (
            <ul class="rows">
              {changes.map(({ owner, properties, action, ...subject }, index) => (
                <li key={index}>
                  <div class="row-main">
                    <Named subject={subject} to={recordHref(owner ?? subject, 'compare', { from, to })} />
                    <p class="quiet">
                      {owner && `${action === 'ADDED' ? 'To' : 'From'} ${mention(owner)}`}
                      {properties.map(label).join(', ')}
                    </p>
                  </div>
                  <ActionBadge action={action} />
                </li>
              ))}
            </ul>
          )}
        </AwaitPages>
      </Card>
    </>
  );
}
