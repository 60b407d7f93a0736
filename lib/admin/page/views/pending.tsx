import type { VNode } from 'preact';
import type { Activity, Diff, RecordInfo } from '../../api/shapes.js';
import { recordPath } from '../api.js';
import { DiffTree } from '../components/diff-tree.js';
import { Byline, Card, Preview } from '../components/parts.js';
import { Await, Empty, Some } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { useShell } from '../shell.js';
import { ACTION_LABELS, mention } from '../words.js';

/** What publishing the record would change, and who changed it. */
export function Pending({ record, locale }: { record: RecordInfo; locale?: string }): VNode {
  const { state, isLive } = record.status;
  const aside = <Preview url={record.preview.live}>View live</Preview>;
  if (state === 'published' || (state === 'deleted' && !isLive)) {
    return (
      <Card title="Pending changes" aside={aside}>
        <Empty title="Nothing is waiting to be published">
          {state === 'published'
            ? `The draft is the same as live${locale ? ` in ${locale}` : ''}.`
            : 'The record is gone from the draft and from live.'}
        </Empty>
      </Card>
    );
  }
  return <Changes record={record} locale={locale} aside={aside} />;
}

function Changes({ record, locale, aside }: { record: RecordInfo; locale?: string; aside: VNode }): VNode {
  const { version } = useShell();
  const diff = useLoaded<Diff>(recordPath('record/diff', record, { locale }), version);
  const activity = useLoaded<{ items: Activity[] }>(
    recordPath('record/activity', record, { locale }),
    version,
  );
  return (
    <>
      <Card title="Pending changes" aside={aside}>
        <Await loaded={diff}>
          {({ isEmpty, root }) =>
            isEmpty ? (
              <Empty title="No changes that you may see">
                The pending changes are in records that are hidden from you.
              </Empty>
            ) : (
              <DiffTree root={root} sides={['Live', 'Draft']} />
            )
          }
        </Await>
      </Card>
      {activity.value?.items.length !== 0 && (
        <Card title="Unpublished edits">
          <Await loaded={activity}>
            {({ items }) => (
              <ul class="rows compact">
                <Some items={items.toReversed()}>
                  {({ action, subject, author, createdAt }) => (
                    <li>
                      <span class="row-main">
                        {ACTION_LABELS[action]} {mention(subject)}
                      </span>
                      <Byline author={author} at={createdAt} />
                    </li>
                  )}
                </Some>
              </ul>
            )}
          </Await>
        </Card>
      )}
    </>
  );
}
