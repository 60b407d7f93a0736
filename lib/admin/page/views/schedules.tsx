import type { VNode } from 'preact';
import type { Schedule } from '../../api/shapes.js';
import { recordPath, remove } from '../api.js';
import { Badge, Card, Heading, Opens, Time } from '../components/parts.js';
import { Empty, Rows } from '../components/states.js';
import { Dialog } from '../dialogs/dialog.js';
import { usePages } from '../loading.js';
import { href, recordHref } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { mention, nameOf, quoted } from '../words.js';

export function SchedulesView(): VNode {
  const pages = usePages<Schedule>('schedules', useShell().version);
  const empty = <Empty title={say('schedule.none')}>{say('schedule.none.hint')}</Empty>;
  return (
    <>
      <Heading above={say('section.site')} title={say('section.schedules')} />
      <Rows pages={pages} empty={empty} look="schedules">
        {(schedule) => <Row key={schedule.id} schedule={schedule} />}
      </Rows>
    </>
  );
}

export function ScheduleCard({ schedules }: { schedules: Schedule[] }): VNode | null {
  if (schedules.length === 0) return null;
  return (
    <Card title={say('record.scheduled')}>
      <ul class="rows schedules">
        {schedules.map((schedule) => (
          <Row key={schedule.id} schedule={schedule} />
        ))}
      </ul>
    </Card>
  );
}

function Row({ schedule }: { schedule: Schedule }): VNode {
  const { action, subject, batch, runAt, cron, ifMatch, author, state, error, willFail, canCancel } =
    schedule;
  const isReviewed = useShell().session.requiredApprovals > 0 && action === 'publish' && !schedule.override;
  const cause = isReviewed ? 'review' : ifMatch ? 'edited' : 'conflict';
  const link = subject ? (
    <a href={recordHref(subject)}>{mention(subject)}</a>
  ) : (
    batch && (
      <a href={href(['batches', batch])}>{say('schedule.batch', { name: schedule.batchName ?? batch })}</a>
    )
  );
  return (
    <li>
      <div class="row-main">
        {sayWith(`schedule.${action}`, { subject: link })}
        <p class="quiet">
          {runAt ? <Time at={runAt} /> : say('schedule.repeats', { cron: cron ?? '' })}
          {ifMatch && ` · ${say('schedule.ifUnchanged')}`}
          {schedule.override && ` · ${say('schedule.override', { reason: schedule.override })}`}
          {author && ` · ${say('schedule.setBy', { author: nameOf(author) })}`}
        </p>
        {willFail && <p class="problem">{say(`schedule.willFail.${cause}`)}</p>}
        {error && <p class="problem">{error}</p>}
      </div>
      {canCancel && <Opens dialog={<CancelDialog schedule={schedule} />}>{say('schedule.cancel')}</Opens>}
      <span class="state">
        <Badge kind={willFail ? 'willFail' : state} />
      </span>
    </li>
  );
}

function CancelDialog({ schedule }: { schedule: Schedule }): VNode {
  const { id, action, subject, batch } = schedule;
  const cancel = async (): Promise<string> => {
    const path = subject ? recordPath(`record/schedules/${id}`, subject) : `batches/${batch}/schedules/${id}`;
    await remove(path);
    return say('schedule.cancel.done');
  };
  const effect = action === 'unpublish' ? 'schedule.cancel.unpublish' : 'schedule.cancel.publish';
  return (
    <Dialog
      title={say('schedule.cancel.title')}
      verb={say('schedule.cancel')}
      dismissal={say('schedule.cancel.keep')}
      isDangerous
      confirm={cancel}
    >
      <p>{subject ? say(effect, { subject: quoted(subject) }) : say('schedule.cancel.batch')}</p>
    </Dialog>
  );
}
