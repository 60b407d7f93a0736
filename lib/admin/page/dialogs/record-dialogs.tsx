import type { VNode } from 'preact';
import type { Outcome, Plan, RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { say } from '../say.js';
import { fullTime, pointInText, quoted } from '../words.js';
import { AddToBatchDialog } from './add-to-batch-dialog.js';
import { ChoiceDialog } from './choice-dialog.js';
import { ActionField, Dialog, NoteField, noteOf, TimeField, timeOf } from './dialog.js';
import { LinkDialog } from './link-dialog.js';
import { changesAnything, LiveEffect, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

type Verb = 'publish' | 'unpublish' | 'discard' | 'rollback' | 'restore';

export interface Intent {
  action: Verb | 'schedule' | 'batch' | 'sharePreview';
  point?: string;
  locale?: string;
}

interface Props {
  record: RecordInfo;
  onClose: () => void;
}

export function RecordDialog({
  intent: { action, point, locale },
  ...props
}: Props & { intent: Intent }): VNode {
  const { record, onClose } = props;
  if (action === 'schedule') return <ScheduleDialog {...props} />;
  if (action === 'batch') return <AddToBatchDialog records={[record]} opened={record} onClose={onClose} />;
  if (action === 'sharePreview') {
    return (
      <LinkDialog
        shows={say('link.ofRecord', { name: quoted(record) })}
        pathOf={(id) => recordPath(`record/previews${id ? `/${id}` : ''}`, record)}
        onClose={onClose}
      />
    );
  }

  const hasTicks = record.allowed.includes('publishPart') && record.status.state !== 'deleted';
  const isChosen = locale !== undefined || (action === 'publish' && (point !== undefined || hasTicks));
  if (isChosen && action !== 'rollback' && action !== 'restore')
    return <ChoiceDialog action={action} point={point} locale={locale} {...props} />;
  return <ActionDialog action={action} point={point} {...props} />;
}

/** The plan and the action both carry the etag of what the user has been looking at. */
function ActionDialog({ record, action, point, onClose }: Props & { action: Verb; point?: string }): VNode {
  const { etag, state } = record.status;
  const plan = usePlan(action, () => send<Plan>(recordPath('record/plan', record), { action, point }, etag));
  const isDeletion = action === 'publish' && state === 'deleted';
  const words = isDeletion ? 'publish.deletion' : action;
  const holes = { name: quoted(record), point: point ? pointInText(point) : '' };

  const confirm = async (form: FormData): Promise<string> => {
    // The etag does not cover what lies outside the graph, such as another page that has begun to use an image.
    await plan.requireSame();
    await send<Outcome>(recordPath(`record/${action}`, record), { point, message: noteOf(form) }, etag);
    return say(`${words}.done`, holes);
  };
  return (
    <Dialog
      title={say(`${words}.title`, holes)}
      verb={say(`action.${action}`)}
      subject={record}
      isDangerous={action === 'discard' || action === 'unpublish' || isDeletion}
      isReady={changesAnything(plan)}
      error={plan.error}
      confirm={confirm}
      onClose={onClose}
    >
      <p>{say(`${action}.effect`)}</p>
      {(action === 'rollback' || action === 'restore') && <LiveEffect plan={plan} />}
      <PlanSummary plan={plan} withOwners />
      <NoteField />
    </Dialog>
  );
}

function ScheduleDialog({ record, onClose }: Props): VNode {
  const confirm = async (form: FormData): Promise<string> => {
    const [action, at] = [form.get('action'), timeOf(form)];
    const etag = action === 'publish' && form.has('unchanged') ? record.status.etag : undefined;
    await send(recordPath('record/schedules', record), { action, at }, etag);
    return say('scheduling.done', { time: fullTime(at) });
  };
  return (
    <Dialog
      title={say('scheduling.title', { name: quoted(record) })}
      verb={say('action.schedule')}
      subject={record}
      confirm={confirm}
      onClose={onClose}
    >
      <ActionField allowed={record.allowed} />
      <TimeField />
      {record.allowed.includes('publish') && (
        <label class="check">
          <input name="unchanged" type="checkbox" defaultChecked /> {say('scheduling.ifUnchanged')}
        </label>
      )}
    </Dialog>
  );
}
