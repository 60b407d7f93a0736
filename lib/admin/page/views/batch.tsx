import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { BatchInfo, BatchMember } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { ActionBadge, Badge, Card, Heading, Named } from '../components/parts.js';
import { Await, Empty, Some } from '../components/states.js';
import { BatchDialog, type BatchIntent } from '../dialogs/batch-dialogs.js';
import { Dialog } from '../dialogs/dialog.js';
import { LinkDialog } from '../dialogs/link-dialog.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { useShell } from '../shell.js';
import { count, label, mention, titleOf } from '../words.js';
import { BatchBadge, BatchLine } from './batches.js';
import { ScheduleRows } from './schedules.js';

export function BatchView({ id }: { id: string }): VNode {
  const loaded = useLoaded<BatchInfo>(`batches/${encodeURIComponent(id)}`, useShell().version);
  return <Await loaded={loaded}>{(batch) => <Batch batch={batch} />}</Await>;
}

function Batch({ batch }: { batch: BatchInfo }): VNode {
  const [intent, setIntent] = useState<BatchIntent | 'share'>();
  const { members, memberCount, schedules } = batch;
  const isOpen = batch.publishedAt === null;
  const isReady = isOpen && memberCount > 0;
  const close = (): void => setIntent(undefined);
  const shownSchedules = schedules
    .filter(({ state }) => state === 'pending' || (state === 'failed' && isOpen))
    .map((schedule) => ({ ...schedule, canCancel: schedule.state === 'pending' && batch.canSchedule }));
  return (
    <>
      <Heading
        above={<a href={href(['batches'])}>Batches</a>}
        title={batch.name}
        badge={<BatchBadge batch={batch} />}
        below={<BatchLine batch={batch} />}
      >
        <button onClick={() => setIntent('discard')}>Remove batch</button>
        {isReady && batch.canShare && <button onClick={() => setIntent('share')}>Copy preview link</button>}
        {isReady && batch.canSchedule && <button onClick={() => setIntent('schedule')}>Schedule</button>}
        {isReady && batch.canPublish && (
          <button class="primary" onClick={() => setIntent('publish')}>
            Publish
          </button>
        )}
      </Heading>
      {shownSchedules.length > 0 && (
        <Card title="Scheduled">
          <ScheduleRows schedules={shownSchedules} />
        </Card>
      )}
      <Card title="Members">
        {memberCount === 0 ? (
          <Empty title="This batch is empty">Open a record, and choose “Add to batch”.</Empty>
        ) : (
          <ul class="rows members">
            <Some items={members}>
              {(member) => (
                <Member key={`${member.subject.type} ${member.subject.id}`} batch={batch} member={member} />
              )}
            </Some>
            {memberCount > members.length && (
              <li class="quiet">{count(memberCount - members.length, 'member')} that you may not see</li>
            )}
          </ul>
        )}
      </Card>
      {intent === 'share' ? (
        <LinkDialog
          shows="It shows the site as it will be once this batch is published."
          pathOf={(id) => `batches/${batch.id}/previews${id ? `/${id}` : ''}`}
          onClose={close}
        />
      ) : (
        intent && <BatchDialog intent={intent} batch={batch} onClose={close} />
      )}
    </>
  );
}

function Member({ batch, member }: { batch: BatchInfo; member: BatchMember }): VNode {
  const [intent, setIntent] = useState<'update' | 'remove'>();
  const { subject, action, isEdited, changes, unlisted, conflicts } = member;
  const isOpen = batch.publishedAt === null;
  const isBehind = action === 'publish' && isEdited;
  const path = recordPath(`batches/${batch.id}/members`, subject);
  const name = `“${titleOf(subject)}”`;
  return (
    <li>
      <div class="row-main">
        <p>
          {label(action)} <Named subject={subject} />{' '}
          {isBehind && <Badge kind="modified">Edited since</Badge>}
        </p>
        {conflicts.slice(0, 5).map((conflict, index) => (
          <p key={index} class="problem">
            {conflictText(conflict)}
          </p>
        ))}
        {isOpen && changes.length + unlisted === 0 && <p class="quiet">Nothing would change.</p>}
        {changes.length + unlisted > 0 && (
          <details>
            <summary>{count(changes.length + unlisted, 'change')}</summary>
            <ul class="boxed">
              <Some items={changes}>
                {(change) => (
                  <li>
                    <Named subject={change} />
                    <ActionBadge action={change.action} />
                  </li>
                )}
              </Some>
              {unlisted > 0 && <li class="quiet">{count(unlisted, 'more change')}, not shown here</li>}
            </ul>
          </details>
        )}
      </div>
      {isOpen && member.canChange && (
        <div class="member-actions">
          {isBehind && <button onClick={() => setIntent('update')}>Use the latest draft</button>}
          <button onClick={() => setIntent('remove')}>Take out</button>
        </div>
      )}
      {intent === 'update' && (
        <Dialog
          title={`Use the latest draft of ${name}?`}
          verb="Use it"
          confirm={() => send(path, { action }).then(() => `The batch now has the latest draft of ${name}.`)}
          onClose={() => setIntent(undefined)}
        >
          <p>All edits up to now will go live with this batch.</p>
        </Dialog>
      )}
      {intent === 'remove' && (
        <Dialog
          title={`Take ${name} out of this batch?`}
          verb="Take out"
          confirm={() => send(path, undefined, undefined, 'DELETE').then(() => `Took ${name} out.`)}
          onClose={() => setIntent(undefined)}
        >
          <p>Its draft stays as it is.</p>
        </Dialog>
      )}
    </li>
  );
}

function conflictText({ subject, isWithLive, member }: BatchMember['conflicts'][number]): string {
  const what = subject ? mention(subject) : 'a record that you may not see';
  if (isWithLive) return `Conflict: a newer state of ${what} has been published since.`;
  return `Conflict: ${member ? mention(member) : 'another member'} has another state of ${what}.`;
}
