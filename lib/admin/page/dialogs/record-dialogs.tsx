import type { VNode } from 'preact';
import type { Outcome, Plan, RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { useLoaded } from '../loading.js';
import { fullTime, pointLabel, titleOf } from '../words.js';
import { AddToBatchDialog } from './batch-dialogs.js';
import { ChoiceDialog } from './choice-dialog.js';
import { Dialog, NoteField, TimeField } from './dialog.js';
import { LinkDialog } from './link-dialog.js';
import { changesAnything, PlanSummary } from './plan.js';

export interface Intent {
  action: keyof typeof TEXTS | 'schedule' | 'batch' | 'sharePreview';
  point?: string;
  locale?: string;
}

const TEXTS = {
  publish: ['Publish', 'Published', 'Visitors will see these changes at once.'],
  unpublish: ['Unpublish', 'Unpublished', 'Visitors will no longer see it. The draft stays as it is.'],
  discard: [
    'Discard changes',
    'Discarded the changes to',
    'The draft becomes as live is. What you discard stays in the history.',
  ],
  rollback: [
    'Roll back',
    'Rolled back',
    'The draft becomes as it was then. Live stays as it is until you publish.',
  ],
  restore: ['Restore', 'Restored', 'It comes back to the draft, with what was deleted with it.'],
} as const;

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
  if (action === 'batch') return <AddToBatchDialog {...props} />;
  if (action === 'sharePreview') {
    return (
      <LinkDialog
        shows={`It shows the site with the draft of “${titleOf(record)}”, and with later edits too.`}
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
function ActionDialog({
  record,
  action,
  point,
  onClose,
}: Props & { action: keyof typeof TEXTS; point?: string }): VNode {
  const { etag, state } = record.status;
  const [verb, done, effect] = TEXTS[action];
  const name = `“${titleOf(record)}”`;
  const plan = useLoaded(action, 0, () =>
    send<Plan>(recordPath('record/plan', record), { action, point }, etag),
  );
  const isDeletion = action === 'publish' && state === 'deleted';
  const subject = isDeletion ? `the deletion of ${name}` : name;

  const confirm = async (form: FormData): Promise<string> => {
    const message = String(form.get('message')).trim() || undefined;
    await send<Outcome>(recordPath(`record/${action}`, record), { point, message }, etag);
    return `${done} ${subject}.`;
  };
  return (
    <Dialog
      title={
        action === 'discard'
          ? `Discard the changes to ${name}?`
          : `${verb} ${subject}${point ? ` to ${pointLabel(point).toLowerCase()}` : ''}?`
      }
      verb={verb}
      isDangerous={action === 'discard' || action === 'unpublish' || isDeletion}
      isReady={changesAnything(plan)}
      error={plan.error}
      confirm={confirm}
      onClose={onClose}
    >
      <p>{effect}</p>
      <PlanSummary plan={plan} withOwners />
      <NoteField />
    </Dialog>
  );
}

function ScheduleDialog({ record, onClose }: Props): VNode {
  const actions = (['publish', 'unpublish'] as const).filter((action) => record.allowed.includes(action));
  const confirm = async (form: FormData): Promise<string> => {
    const action = form.get('action');
    const at = new Date(String(form.get('at'))).toISOString();
    const etag = action === 'publish' && form.has('unchanged') ? record.status.etag : undefined;
    await send(recordPath('record/schedules', record), { action, at }, etag);
    return `Scheduled for ${fullTime(at)}.`;
  };
  return (
    <Dialog title={`Schedule “${titleOf(record)}”`} verb="Schedule" confirm={confirm} onClose={onClose}>
      <label class="field">
        <span>Action</span>
        <select name="action">
          {actions.map((action) => (
            <option key={action} value={action}>
              {TEXTS[action][0]}
            </option>
          ))}
        </select>
      </label>
      <TimeField />
      {actions.includes('publish') && (
        <label class="check">
          <input name="unchanged" type="checkbox" defaultChecked /> Publish only if nobody changes it before
          then
        </label>
      )}
    </Dialog>
  );
}
