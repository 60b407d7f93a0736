import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RecordInfo, Snapshot, Status } from '../../api/shapes.js';
import { get, recordPath } from '../api.js';
import { Card, Done, Heading, Named, Opens, Preview, StateBadge, Tabs, Time } from '../components/parts.js';
import { StaleText } from '../components/stale-text.js';
import { Await, Some } from '../components/states.js';
import { timelineFilters } from '../components/timeline-filters.js';
import { ActionDialog, type Verb } from '../dialogs/action-dialog.js';
import { AddToBatchDialog } from '../dialogs/add-to-batch-dialog.js';
import { LinkDialog } from '../dialogs/link-dialog.js';
import { AskDialog } from '../dialogs/review-dialogs.js';
import { ScheduleDialog } from '../dialogs/schedule-dialog.js';
import { useLoaded, usePages } from '../loading.js';
import { href, recordHref, type Route } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { quoted, titleOf, typeLabel } from '../words.js';
import { AtPoint, Compare } from './points.js';
import { RecordChanges } from './record-changes.js';
import { RecordReviews } from './reviews.js';
import { ScheduleCard } from './schedules.js';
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
  const { version, refresh, session } = useShell();
  const filters = timelineFilters(query);
  // A new entry moves the others down, so a click on the old list could land on another version's button.
  const timeline = usePages<Snapshot>(recordPath('record/timeline', record, filters), version, {
    hidesOld: true,
  });
  const isStale = useStaleness(record, query.locale);
  const { status, owners } = record;
  const schedules = [...record.schedules, ...(record.otherSchedules ?? [])];
  const isFailing = schedules.some(({ state, willFail }) => state === 'failed' || willFail);
  const scheduled = <ScheduleCard schedules={schedules} />;
  const { locale } = query;
  const panel = { record, timeline, query };
  return (
    <>
      <Heading
        above={
          <>
            <a href={href(['content', record.type])}>{typeLabel(record.type)}</a> / {record.id}
          </>
        }
        title={titleOf(record)}
        thumbnailUrl={record.thumbnailUrl}
        badge={<StateBadge status={status} />}
        below={<Publication status={status} />}
      >
        <Actions record={record} locale={locale} />
      </Heading>
      {isStale && (
        <div class="notice" role="alert">
          <p>
            <StaleText record={record} />
          </p>
          <button onClick={() => refresh()}>{say('stale.showLatest')}</button>
        </div>
      )}
      <Tabs
        name={say('record.views')}
        tabs={[
          [say('record.overview'), recordHref(record), tab !== 'compare' && tab !== 'content'],
          [say('record.compare'), recordHref(record, 'compare'), tab === 'compare'],
          [say('record.content'), recordHref(record, 'content'), tab === 'content'],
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
            {isFailing && scheduled}
            {session.hasReviews && <RecordReviews record={record} />}
            <RecordChanges record={record} locale={locale} />
            {!isFailing && scheduled}
            {owners.length > 0 && (
              <Card title={say('record.usedIn')}>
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
    </>
  );
}

function Publication({ status }: { status: Status }): VNode {
  const { state, isLive, publishedAt, publisher, unpublishedAt } = status;
  if (unpublishedAt) return <>{sayWith('record.takenDown', { time: <Time at={unpublishedAt} /> })}</>;
  if (!isLive) return <>{say('record.notLive')}</>;
  if (state === 'deleted') return <>{say('record.deletedButLive')}</>;
  if (!publishedAt) return <>{say('record.live')}</>;
  return <Done what="published" author={publisher} at={publishedAt} />;
}

function Locales({ record, current }: { record: RecordInfo; current?: string }): VNode | null {
  if (!record.locales && current === undefined) return null;
  const tabs = [undefined, ...(record.locales ?? [])].map((locale): [string, string, boolean] => [
    locale ?? say('record.allLanguages'),
    recordHref(record, undefined, { locale }),
    locale === current,
  ]);
  return (
    <div class="locales">
      <Tabs name={say('record.language')} look="filters" tabs={tabs} />
    </div>
  );
}

type Action = Verb | 'sharePreview' | 'batch' | 'schedule' | 'submit';

function dialogOf(action: Action, record: RecordInfo, locale?: string): VNode {
  if (action === 'schedule') return <ScheduleDialog record={record} />;
  if (action === 'submit') return <AskDialog records={[record]} opened={record} />;
  if (action === 'batch') return <AddToBatchDialog records={[record]} opened={record} />;
  if (action !== 'sharePreview') return <ActionDialog record={record} action={action} locale={locale} />;
  const pathOf = (id?: string): string => recordPath(`record/previews${id ? `/${id}` : ''}`, record);
  return <LinkDialog shows={say('link.ofRecord', { name: quoted(record) })} pathOf={pathOf} />;
}

function Actions({ record, locale }: { record: RecordInfo; locale?: string }): VNode {
  const { status, staged, allowed, preview } = record;
  const { state, isLive } = status;
  const isDeleted = state === 'deleted';
  const { session } = useShell();
  const isWhole = locale === undefined;
  const canPlan = isWhole && staged && ['publish', 'unpublish'].some((one) => allowed.includes(one));
  const canAct = isWhole || allowed.includes('publishLocale');
  const inLocale = (action: string): string =>
    isWhole ? action : say('record.inLanguage', { action, language: locale });
  const buttons: [Action, text: string, applies: boolean][] = [
    ['sharePreview', say('action.copyLink'), isWhole && staged && !isDeleted],
    ['unpublish', inLocale(say('action.unpublish')), canAct && staged && isLive && !isDeleted],
    [
      'batch',
      say('action.addToBatch'),
      canPlan && session.allowed.includes('batch') && (isLive || !isDeleted),
    ],
    ['schedule', say('action.schedule'), canPlan && session.hasSchedules && !isDeleted],
    ['discard', inLocale(say('action.discard')), canAct && state === 'modified'],
    ['restore', say('action.restore'), isDeleted],
    ['submit', say('action.submit'), isWhole && staged && (isDeleted ? isLive : state !== 'published')],
    [
      'publish',
      isDeleted ? say('record.publishDeletion') : inLocale(say('action.publish')),
      isDeleted ? isWhole && isLive : canAct && state !== 'published',
    ],
  ];
  const offered = buttons.filter(([action, , applies]) => applies && allowed.includes(action));
  const main = allowed.includes('publish') ? 'publish' : 'submit';
  return (
    <>
      {record.editUrl && (
        <a class="button" href={record.editUrl}>
          {say('action.edit')}
        </a>
      )}
      <Preview url={preview.draft} button />
      {offered.map(([action, text]) => (
        <Opens
          key={action}
          class={action === main ? 'primary' : undefined}
          dialog={dialogOf(action, record, locale)}
        >
          {text}
        </Opens>
      ))}
    </>
  );
}

/** Whether the record has moved on from what is shown. It looks now and then, and when the user comes back. */
function useStaleness(record: RecordInfo, locale: string | undefined): boolean {
  const { version } = useShell();
  const [outdated, setOutdated] = useState<RecordInfo>();
  useEffect(() => {
    let isCurrent = true;
    const look = (): void => {
      // With a dialog open, the change may be the user's own. The dialog finds a conflict by itself.
      if (document.hidden || document.querySelector('dialog[open]')) return;
      get<RecordInfo>(recordPath('record', record, { locale })).then(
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
