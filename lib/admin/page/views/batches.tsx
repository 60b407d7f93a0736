import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Batch } from '../../api/shapes.js';
import { Badge, Byline, Card, Heading, Time } from '../components/parts.js';
import { AwaitPages, Empty } from '../components/states.js';
import { NewBatchDialog } from '../dialogs/batch-dialogs.js';
import { usePages } from '../loading.js';
import { href } from '../routes.js';
import { useShell } from '../shell.js';
import { count } from '../words.js';

export function BatchesView(): VNode {
  const pages = usePages<Batch>('batches', useShell().version);
  const [isCreating, setCreating] = useState(false);
  const empty = (
    <Empty title="No batches yet">A batch publishes several records together, now or at a set time.</Empty>
  );
  return (
    <>
      <Heading above="Site" title="Batches">
        <button class="primary" onClick={() => setCreating(true)}>
          New batch
        </button>
      </Heading>
      <Card>
        <AwaitPages pages={pages} empty={empty}>
          {(batches) => (
            <ul class="rows">
              {batches.map((batch) => (
                <li key={batch.id}>
                  <div class="row-main">
                    <a href={href(['batches', batch.id])}>
                      <bdi>{batch.name}</bdi>
                    </a>
                    <p class="quiet">
                      <BatchLine batch={batch} />
                    </p>
                  </div>
                  <BatchBadge batch={batch} />
                </li>
              ))}
            </ul>
          )}
        </AwaitPages>
      </Card>
      {isCreating && <NewBatchDialog onClose={() => setCreating(false)} />}
    </>
  );
}

export function BatchBadge({ batch: { publishedAt, scheduledAt } }: { batch: Batch }): VNode {
  if (publishedAt) return <Badge kind="published" />;
  return scheduledAt ? <Badge kind="pending">Scheduled</Badge> : <Badge kind="draft">Open</Badge>;
}

export function BatchLine({ batch }: { batch: Batch }): VNode {
  const { memberCount, author, createdAt, publishedAt, scheduledAt } = batch;
  const liveAt = publishedAt ?? scheduledAt;
  return (
    <>
      {count(memberCount, 'member')} ·{' '}
      {liveAt ? (
        <>
          {publishedAt ? 'went' : 'goes'} live <Time at={liveAt} />
        </>
      ) : (
        <Byline author={author} at={createdAt} />
      )}
    </>
  );
}
