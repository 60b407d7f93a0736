import type { VNode } from 'preact';
import type { Activity, Diff, RecordInfo } from '../../api/shapes.js';
import { recordPath } from '../api.js';
import { DiffTree } from '../components/diff-tree.js';
import { Byline, Card, Preview } from '../components/parts.js';
import { Await, Empty, Some } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { recordHref } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { changeText, keyOf, pointLabel } from '../words.js';

/** What publishing the record would change, and who changed it. */
export function RecordChanges({ record, locale }: { record: RecordInfo; locale?: string }): VNode {
  const { state, isLive } = record.status;
  const canFix =
    isLive && record.staged && ['publish', 'hotfix'].every((one) => record.allowed.includes(one));
  const aside = (
    <span class="aside">
      {canFix && <a href={recordHref(record, 'content', { point: 'live' })}>{say('hotfix.link')}</a>}
      <Preview url={record.preview.live}>{say('record.viewLive')}</Preview>
    </span>
  );
  if (state === 'published' || (state === 'deleted' && !isLive)) {
    return (
      <Card title={say('changes.title')} aside={aside}>
        <Empty title={say('changes.none')}>
          {state === 'published'
            ? say(locale ? 'changes.none.sameIn' : 'changes.none.same', { language: locale ?? '' })
            : say('changes.none.gone')}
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
  const empty = <Empty title={say('changes.hidden')}>{say('changes.hidden.hint')}</Empty>;
  return (
    <>
      <Card title={say('changes.title')} aside={aside}>
        <DiffTree diff={diff} empty={empty} sides={[pointLabel('live'), pointLabel('draft')]} from="live" />
      </Card>
      {activity.value?.items.length !== 0 && (
        <Card title={say('changes.edits')}>
          <Await loaded={activity}>{({ items }) => <Edits edits={items} />}</Await>
        </Card>
      )}
    </>
  );
}

/** Last first. The records that only made room in a list are counted in one line. */
export function Edits({ edits }: { edits: Activity[] }): VNode {
  const shifted = new Set(edits.filter(({ isShifted }) => isShifted).map(({ subject }) => keyOf(subject)));
  return (
    <ul class="rows compact">
      <Some items={edits.filter(({ isShifted }) => !isShifted).reverse()}>
        {({ action, subject, author, createdAt }) => (
          <li>
            <span class="row-main">{changeText(action, subject)}</span>
            <Byline author={author} at={createdAt} />
          </li>
        )}
      </Some>
      {shifted.size > 0 && <li class="quiet">{say('list.shifted', { count: shifted.size })}</li>}
    </ul>
  );
}
