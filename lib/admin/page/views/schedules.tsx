import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Schedule } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { Badge, Card, Heading, Time } from '../components/parts.js';
import { AwaitPages, Empty } from '../components/states.js';
import { Dialog } from '../dialogs/dialog.js';
import { usePages } from '../loading.js';
import { href, recordHref } from '../routes.js';
import { useShell } from '../shell.js';
import { label, mention, nameOf, titleOf } from '../words.js';

export function SchedulesView(): VNode {
  const pages = usePages<Schedule>('schedules', useShell().version);
  const empty = (
    <Empty title="Nothing is scheduled">Open a record to publish or unpublish it at a set time.</Empty>
  );
  return (
    <>
      <Heading above="Site" title="Schedules" />
      <Card>
        <AwaitPages pages={pages} empty={empty}>
          {(schedules) => <ScheduleRows schedules={schedules} />}
        </AwaitPages>
      </Card>
    </>
  );
}

export function ScheduleRows({ schedules }: { schedules: Schedule[] }): VNode {
  const [chosen, choose] = useState<Schedule>();
  const cancel = async ({ id, subject, batch }: Schedule): Promise<string> => {
    const path = subject ? recordPath(`record/schedules/${id}`, subject) : `batches/${batch}/schedules/${id}`;
    await send(path, undefined, undefined, 'DELETE');
    return 'Called off the schedule.';
  };
  return (
    <>
      <ul class="rows schedules">
        {schedules.map((schedule) => {
          const { id, action, subject, batch, runAt, cron, ifMatch, author, state, error, canCancel } =
            schedule;
          return (
            <li key={id}>
              <div class="row-main">
                {label(action)} {subject && <a href={recordHref(subject)}>{mention(subject)}</a>}
                {batch && <a href={href(['batches', batch])}>batch {batch}</a>}
                {action === 'prune' && 'old history'}
                <p class="quiet">
                  {runAt ? <Time at={runAt} /> : `Repeats: ${cron}`}
                  {ifMatch && ' · only if unchanged'}
                  {author && ` · set by ${nameOf(author)}`}
                </p>
                {error && <p class="problem">{error}</p>}
              </div>
              {canCancel && <button onClick={() => choose(schedule)}>Call off</button>}
              <span class="state">
                <Badge kind={state} />
              </span>
            </li>
          );
        })}
      </ul>
      {chosen && (
        <Dialog
          title="Call off this schedule?"
          verb="Call off"
          isDangerous
          confirm={() => cancel(chosen)}
          onClose={() => choose(undefined)}
        >
          <p>
            {chosen.subject ? `“${titleOf(chosen.subject)}”` : 'The batch'} will not be {chosen.action}ed at
            that time.
          </p>
        </Dialog>
      )}
    </>
  );
}
