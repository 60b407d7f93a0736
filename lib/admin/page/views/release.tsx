import type { VNode } from 'preact';
import type { Entry, Release, SiteChange } from '../../api/shapes.js';
import { withQuery } from '../api.js';
import { ActionBadge, Heading, Named, Opens, Tabs } from '../components/parts.js';
import { PointPicker, usePoints } from '../components/point-picker.js';
import { RecordRow } from '../components/record-row.js';
import { Search } from '../components/search.js';
import { Await, Empty, Rows } from '../components/states.js';
import {
  MarkReleasedDialog,
  releasePath,
  RemoveReleaseDialog,
  RestoreReleaseDialog,
} from '../dialogs/release-dialogs.js';
import { useLoaded, usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { fieldLabel, mention, typeLabel } from '../words.js';
import { Origin, ReleaseBadge } from './releases.js';

interface Props {
  number: string;
  query: Route['query'];
}

export function ReleaseView({ number, tab, query }: Props & { tab?: string }): VNode {
  const { session, version } = useShell();
  const loaded = useLoaded<Release>(releasePath(number), version);
  return (
    <Await loaded={loaded}>
      {(release) => (
        <>
          <Heading
            above={<a href={href(['releases'])}>{say('section.releases')}</a>}
            title={say('point.release', { number: release.number })}
            badge={<ReleaseBadge release={release} />}
            below={
              <>
                {release.message && <bdi>{release.message} · </bdi>}
                <Origin release={release} />
              </>
            }
          >
            <Actions release={release} />
          </Heading>
          <Tabs
            name={say('release.views')}
            tabs={[
              [say('release.browse'), href(['releases', number]), tab !== 'compare'],
              [say('record.compare'), href(['releases', number, 'compare']), tab === 'compare'],
            ]}
          />
          {tab === 'compare' ? (
            <Differences number={number} query={query} />
          ) : (
            session.types.length > 0 && <Browse number={number} query={query} />
          )}
        </>
      )}
    </Await>
  );
}

function Actions({ release: { number, releasedAt } }: { release: Release }): VNode {
  const { allowed } = useShell().session;
  const button = (action: string, text: string, dialog: VNode): VNode | false =>
    allowed.includes(action) && (
      <Opens class={action === 'release' ? 'primary' : undefined} dialog={dialog}>
        {text}
      </Opens>
    );
  return (
    <>
      {button('removeRelease', say('action.remove'), <RemoveReleaseDialog number={number} />)}
      {button('restoreRelease', say('release.toDraft'), <RestoreReleaseDialog number={number} to="draft" />)}
      {button('restoreRelease', say('release.toLive'), <RestoreReleaseDialog number={number} to="live" />)}
      {!releasedAt && button('release', say('release.release'), <MarkReleasedDialog number={number} />)}
    </>
  );
}

function Browse({ number, query }: Props): VNode {
  const { types } = useShell().session;
  const { type = types[0], search } = query;
  const point = `release:${number}`;
  const pages = usePages<Entry>(withQuery(`content/${encodeURIComponent(type)}`, { point, search }));
  const empty = (
    <Empty title={say(search ? 'list.noMatches' : 'release.noRecords')}>
      {say('release.noRecords.hint')}
    </Empty>
  );
  return (
    <>
      <div class="toolbar">
        <Tabs
          name={say('release.kind')}
          look="filters"
          tabs={types.map((one) => [
            typeLabel(one),
            href(['releases', number], { type: one, search }),
            one === type,
          ])}
        />
        <Search value={search} to={(search) => href(['releases', number], { type, search })} />
      </div>
      <Rows pages={pages} empty={empty}>
        {(entry) => <RecordRow key={entry.id} entry={entry} to={recordHref(entry, 'content', { point })} />}
      </Rows>
    </>
  );
}

function Differences({ number, query: { to = 'live' } }: Props): VNode {
  const from = `release:${number}`;
  const points = usePoints();
  const pages = usePages<SiteChange>(withQuery('changes', { from, to }), useShell().version);
  const empty = <Empty title={say('compare.none')}>{say('release.same.hint')}</Empty>;
  return (
    <>
      <div class="toolbar points">
        <PointPicker
          name={say('release.compareTo')}
          value={to}
          points={points}
          to={(to) => href(['releases', number, 'compare'], { to })}
        />
      </div>
      <Rows pages={pages} empty={empty}>
        {({ owner, properties, action, ...subject }, index) => (
          <li key={index}>
            <div class="row-main">
              <Named subject={subject} to={recordHref(owner ?? subject, 'compare', { from, to })} />
              <p class="quiet">
                {owner &&
                  say(action === 'ADDED' ? 'release.addedTo' : 'release.removedFrom', {
                    record: mention(owner),
                  })}
                {properties.map((property) => fieldLabel(subject.type, property)).join(', ')}
              </p>
            </div>
            <ActionBadge action={action} />
          </li>
        )}
      </Rows>
    </>
  );
}
