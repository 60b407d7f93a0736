import type { VNode } from 'preact';
import type { Release } from '../../api/shapes.js';
import { Badge, Byline, Heading, Opens } from '../components/parts.js';
import { Empty, Rows } from '../components/states.js';
import { NewReleaseDialog } from '../dialogs/release-dialogs.js';
import { usePages } from '../loading.js';
import { href } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';

export function ReleasesView(): VNode {
  const { session, version } = useShell();
  const pages = usePages<Release>('releases', version);
  const empty = <Empty title={say('release.none')}>{say('release.hint')}</Empty>;
  return (
    <>
      <Heading above={say('section.site')} title={say('section.releases')}>
        {session.allowed.includes('createRelease') && (
          <Opens class="primary" dialog={<NewReleaseDialog />}>
            {say('release.new')}
          </Opens>
        )}
      </Heading>
      <Rows pages={pages} empty={empty}>
        {(release) => (
          <li key={release.number}>
            <div class="row-main">
              <a href={href(['releases', release.number])}>{release.number}</a> <bdi>{release.message}</bdi>
              <p class="quiet">
                <Origin release={release} />
              </p>
            </div>
            <ReleaseBadge release={release} />
          </li>
        )}
      </Rows>
    </>
  );
}

export function ReleaseBadge({ release }: { release: Release }): VNode {
  return <Badge kind={release.releasedAt ? 'released' : 'notReleased'} />;
}

export function Origin({ release: { from, author, createdAt } }: { release: Release }): VNode {
  const byline = <Byline author={author} at={createdAt} />;
  return <>{sayWith(from === 'live' ? 'release.fromLive' : 'release.fromDraft', { byline })}</>;
}
