import type { VNode } from 'preact';
import type { Batch } from '../../api/shapes.js';
import { Badge, Byline, Heading, Opens, Time } from '../components/parts.js';
import { Empty, Rows } from '../components/states.js';
import { NewBatchDialog } from '../dialogs/batch-dialogs.js';
import { usePages } from '../loading.js';
import { href } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { batchTitle } from '../words.js';

export function BatchesView(): VNode {
  const pages = usePages<Batch>('batches', useShell().version);
  const empty = <Empty title={say('batch.none')}>{say('batch.hint')}</Empty>;
  return (
    <>
      <Heading above={say('section.site')} title={say('section.batches')}>
        <Opens class="primary" dialog={<NewBatchDialog />}>
          {say('batch.new')}
        </Opens>
      </Heading>
      <Rows pages={pages} empty={empty}>
        {(batch) => (
          <li key={batch.id}>
            <div class="row-main">
              <a href={href(['batches', batch.id])}>
                <bdi>{batchTitle(batch)}</bdi>
              </a>
              <p class="quiet">
                <BatchLine batch={batch} />
              </p>
            </div>
            <BatchBadge batch={batch} />
          </li>
        )}
      </Rows>
    </>
  );
}

export function BatchBadge({ batch: { publishedAt, scheduledAt, review } }: { batch: Batch }): VNode {
  if (publishedAt) return <Badge kind="published" />;
  if (review === 'none') return <Badge kind={scheduledAt ? 'scheduled' : 'open'} />;
  return (
    <span class="badges">
      <Badge kind={review} />
      {scheduledAt && <Badge kind="scheduled" />}
    </span>
  );
}

export function BatchLine({ batch }: { batch: Batch }): VNode {
  const { memberCount, author, createdAt, publishedAt, scheduledAt } = batch;
  const liveAt = publishedAt ?? scheduledAt;
  return (
    <>
      {say('batch.memberCount', { count: memberCount })} ·{' '}
      {liveAt ? (
        sayWith(publishedAt ? 'batch.wentLive' : 'batch.goesLive', { time: <Time at={liveAt} /> })
      ) : (
        <Byline author={author} at={createdAt} />
      )}
    </>
  );
}
