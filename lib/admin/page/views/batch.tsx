import type { VNode } from 'preact';
import type { BatchInfo, BatchMember } from '../../api/shapes.js';
import { ChangeList } from '../components/change-list.js';
import { Badge, Card, Heading, Named, Opens } from '../components/parts.js';
import { Await, Empty, Some } from '../components/states.js';
import {
  batchName,
  PublishBatchDialog,
  RemoveBatchDialog,
  TakeOutDialog,
  UseLatestDialog,
} from '../dialogs/batch-dialogs.js';
import { LinkDialog } from '../dialogs/link-dialog.js';
import { SubmitBatchDialog } from '../dialogs/review-dialogs.js';
import { ScheduleDialog } from '../dialogs/schedule-dialog.js';
import { UndoDialog } from '../dialogs/undo-dialog.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { batchTitle, fieldsMention, keyOf, mention } from '../words.js';
import { BatchBadge, BatchLine } from './batches.js';
import { ScheduleCard } from './schedules.js';

export function BatchView({ id }: { id: string }): VNode {
  const loaded = useLoaded<BatchInfo>(`batches/${encodeURIComponent(id)}`, useShell().version);
  return <Await loaded={loaded}>{(batch) => <Batch batch={batch} />}</Await>;
}

function Batch({ batch }: { batch: BatchInfo }): VNode {
  const { members, memberCount, schedules } = batch;
  const { hasReviews } = useShell().session;
  const isOpen = batch.publishedAt === null;
  const isReady = isOpen && memberCount > 0;
  const linkPath = (id?: string): string => `batches/${batch.id}/previews${id ? `/${id}` : ''}`;
  const shownSchedules = schedules
    .filter(({ state }) => state === 'pending' || (state === 'failed' && isOpen))
    .map((schedule) => ({ ...schedule, canCancel: schedule.state === 'pending' && batch.canSchedule }));
  return (
    <>
      <Heading
        above={<a href={href(['batches'])}>{say('section.batches')}</a>}
        title={batchTitle(batch)}
        badge={<BatchBadge batch={batch} />}
        below={<BatchLine batch={batch} />}
      >
        <Opens dialog={<RemoveBatchDialog batch={batch} />}>{say('batch.remove')}</Opens>
        {isReady && batch.canShare && (
          <Opens dialog={<LinkDialog shows={say('link.ofBatch')} pathOf={linkPath} />}>
            {say('action.copyLink')}
          </Opens>
        )}
        {hasReviews && batch.review !== 'none' && members.length === memberCount && (
          <a class="button" href={href(['reviews', batch.id])}>
            {say('review.open')}
          </a>
        )}
        {isReady && batch.canSubmit && batch.review !== 'approved' && (
          <Opens dialog={<SubmitBatchDialog batch={batch} />}>{say('action.submit')}</Opens>
        )}
        {isReady && batch.canSchedule && (
          <Opens dialog={<ScheduleDialog batch={batch} />}>{say('action.schedule')}</Opens>
        )}
        {isReady && batch.canPublish && (
          <Opens class="primary" dialog={<PublishBatchDialog batch={batch} />}>
            {say('action.publish')}
          </Opens>
        )}
        {batch.canUndo && (
          <Opens
            dialog={
              <UndoDialog
                title={say('undo.batch.title', { name: batchName(batch) })}
                stage="live"
                selection={{ snapshot: batch.snapshot }}
              />
            }
          >
            {say('action.undo')}
          </Opens>
        )}
      </Heading>
      <ScheduleCard schedules={shownSchedules} />
      <Card title={say('batch.members')}>
        {memberCount === 0 ? (
          <Empty title={say('batch.empty')}>{say('batch.empty.hint')}</Empty>
        ) : (
          <ul class="rows members">
            <Some items={members}>
              {(member) => <Member key={keyOf(member.subject)} batch={batch} member={member} />}
            </Some>
            {memberCount > members.length && (
              <li class="quiet">{say('batch.hiddenMembers', { count: memberCount - members.length })}</li>
            )}
          </ul>
        )}
      </Card>
    </>
  );
}

function Member({ batch, member }: { batch: BatchInfo; member: BatchMember }): VNode {
  const { subject, action, isEdited, changes, unlisted, conflicts } = member;
  const isOpen = batch.publishedAt === null;
  const isBehind = action === 'publish' && isEdited;
  const count = changes.length + unlisted;
  return (
    <li>
      <div class="row-main">
        <p>
          {sayWith(`schedule.${action}`, { subject: <Named subject={subject} /> })}{' '}
          {isBehind && <Badge kind="editedSince" />}
        </p>
        {conflicts.slice(0, 5).map((conflict, index) => (
          <p key={index} class="problem">
            {conflictText(conflict)}
          </p>
        ))}
        {isOpen && count === 0 && <p class="quiet">{say('plan.nothing')}</p>}
        {count > 0 && (
          <details>
            <summary>{say('batch.changeCount', { count })}</summary>
            <ChangeList changes={changes} unlisted={unlisted}>
              {(change) => <Named subject={change} />}
            </ChangeList>
          </details>
        )}
      </div>
      {isOpen && member.canChange && (
        <div class="member-actions">
          {isBehind && (
            <Opens dialog={<UseLatestDialog batch={batch} member={member} />}>{say('batch.useLatest')}</Opens>
          )}
          <Opens dialog={<TakeOutDialog batch={batch} member={member} />}>{say('batch.takeOut')}</Opens>
        </div>
      )}
    </li>
  );
}

export function conflictText({
  subject,
  properties,
  isWithLive,
  member,
}: BatchMember['conflicts'][number]): string {
  const record = subject ? fieldsMention(subject, properties) : say('batch.conflict.hiddenRecord');
  if (isWithLive) return say('batch.conflict.live', { record });
  return say('batch.conflict.member', {
    record,
    member: member ? mention(member) : say('batch.conflict.hiddenMember'),
  });
}
