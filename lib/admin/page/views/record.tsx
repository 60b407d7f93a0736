import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RecordInfo, Snapshot, Status } from '../../api/shapes.js';
import { get, recordPath } from '../api.js';
import { Badge, Byline, Card, Heading, Named, Preview, Tabs } from '../components/parts.js';
import { Await, Some } from '../components/states.js';
import { type Intent, RecordDialog } from '../dialogs/record-dialogs.js';
import { useLoaded, usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { useShell } from '../shell.js';
import { label, titleOf } from '../words.js';
import { Pending } from './pending.js';
import { AtPoint, Compare } from './points.js';
import { ScheduleRows } from './schedules.js';
import { Timeline } from './timeline.js';

const WATCH_MS = 15_000;

interface Props {
  address: { type: string; id: string };
  tab: string | undefined;
  query: Route['query'];
}

export function RecordView(props: Props): VNode {
  const loaded = useLoaded<RecordInfo>(
    recordPath('record', props.address, { locale: props.query.locale }),
    useShell().version,
  );
  return <Await loaded={loaded}>{(record) => <Record {...props} record={record} />}</Await>;
}

function Record({ record, tab, query }: Props & { record: RecordInfo }): VNode {
  const { version, refresh } = useShell();
  const [intent, setIntent] = useState<Intent>();
  const timeline = usePages<Snapshot>(recordPath('record/timeline', record), version);
  const isStale = useStaleness(record);
  const { status, owners, schedules } = record;
  const { locale } = query;
  const panel = { record, timeline, query, onIntent: setIntent };
  return (
    <>
      <Heading
        above={
          <>
            <a href={href(['content', record.type])}>{label(record.type)}</a> / {record.id}
          </>
        }
        title={titleOf(record)}
        badge={<Badge kind={status.state} />}
        below={<Publication status={status} />}
      >
        <Actions record={record} locale={locale} onIntent={setIntent} />
      </Heading>
      {isStale && (
        <div class="notice" role="alert">
          <p>Someone else has changed this record since you opened it.</p>
          <button onClick={() => refresh()}>Show the latest</button>
        </div>
      )}
      <Tabs
        name="Views of the record"
        tabs={[
          ['Overview', recordHref(record), tab !== 'compare' && tab !== 'content'],
          ['Compare', recordHref(record, 'compare'), tab === 'compare'],
          ['Content', recordHref(record, 'content'), tab === 'content'],
        ]}
      />
      {tab === 'compare' ? (
        <Compare {...panel} />
      ) : tab === 'content' ? (
        <AtPoint {...panel} />
      ) : (
        <div class="overview">
          <div>
            <Locales record={record} current={locale} />
            <Pending record={record} locale={locale} />
            {schedules.length > 0 && (
              <Card title="Scheduled">
                <ScheduleRows schedules={schedules} />
              </Card>
            )}
            {owners.length > 0 && (
              <Card title="Used in">
                <ul class="rows compact">
                  <Some items={owners}>
                    {(owner) => (
                      <li>
                        <Named subject={owner} />
                      </li>
                    )}
                  </Some>
                </ul>
              </Card>
            )}
          </div>
          <Timeline {...panel} />
        </div>
      )}
      {intent && <RecordDialog record={record} intent={intent} onClose={() => setIntent(undefined)} />}
    </>
  );
}

function Publication({ status: { state, isLive, publishedAt, publisher } }: { status: Status }): VNode {
  if (!isLive) return <>Not on the live site</>;
  if (state === 'deleted') return <>Deleted in the draft, and still on the live site</>;
  if (!publishedAt) return <>On the live site</>;
  return (
    <>
      Published {publisher && 'by '}
      <Byline author={publisher} at={publishedAt} />
    </>
  );
}

function Locales({ record, current }: { record: RecordInfo; current?: string }): VNode | null {
  if (!record.locales && current === undefined) return null;
  const tabs = [undefined, ...(record.locales ?? [])].map((locale): [string, string, boolean] => [
    locale ?? 'All languages',
    recordHref(record, undefined, { locale }),
    locale === current,
  ]);
  return (
    <div class="locales">
      <Tabs name="Language" look="filters" tabs={tabs} />
    </div>
  );
}

function Actions({
  record,
  locale,
  onIntent,
}: {
  record: RecordInfo;
  locale?: string;
  onIntent: (intent: Intent) => void;
}): VNode {
  const { status, staged, allowed, preview } = record;
  const { state, isLive } = status;
  const isDeleted = state === 'deleted';
  const { session } = useShell();
  const isWhole = locale === undefined;
  const canPlan = isWhole && staged && ['publish', 'unpublish'].some((one) => allowed.includes(one));
  const canAct = isWhole || allowed.includes('publishLocale');
  const inLocale = isWhole ? '' : ` (${locale})`;
  const buttons: [Intent['action'], text: string, applies: boolean][] = [
    ['sharePreview', 'Copy preview link', isWhole && staged && !isDeleted],
    ['unpublish', `Unpublish${inLocale}`, canAct && staged && isLive && !isDeleted],
    ['batch', 'Add to batch', canPlan && session.allowed.includes('batch') && (isLive || !isDeleted)],
    ['schedule', 'Schedule', canPlan && session.hasSchedules && !isDeleted],
    ['discard', `Discard changes${inLocale}`, canAct && state === 'modified'],
    ['restore', 'Restore', isDeleted],
    [
      'publish',
      isDeleted ? 'Publish deletion' : `Publish${inLocale}`,
      isDeleted ? isWhole && isLive : canAct && state !== 'published',
    ],
  ];
  return (
    <>
      <Preview url={preview.draft} button />
      {buttons.map(
        ([action, text, applies]) =>
          applies &&
          allowed.includes(action) && (
            <button
              key={action}
              class={action === 'publish' ? 'primary' : undefined}
              onClick={() => onIntent({ action, locale })}
            >
              {text}
            </button>
          ),
      )}
    </>
  );
}

/** Whether the record has moved on from what is shown. It looks now and then, and when the user comes back. */
function useStaleness(record: RecordInfo): boolean {
  const { version } = useShell();
  const [outdated, setOutdated] = useState<RecordInfo>();
  useEffect(() => {
    let isCurrent = true;
    const look = (): void => {
      // With a dialog open, the change may be the user's own. The dialog finds a conflict by itself.
      if (document.hidden || document.querySelector('dialog[open]')) return;
      get<RecordInfo>(recordPath('record', record)).then(
        ({ status }) => isCurrent && status.etag !== record.status.etag && setOutdated(record),
        // The next look may succeed, and If-Match guards each action meanwhile.
        () => undefined,
      );
    };
    const timer = setInterval(look, WATCH_MS);
    addEventListener('focus', look);
    return () => {
      isCurrent = false;
      clearInterval(timer);
      removeEventListener('focus', look);
    };
  }, [record, version]);
  return outdated === record;
}
