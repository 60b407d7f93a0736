import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { ChoicePlan, RecordInfo, Subject } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { ActionBadge, Named } from '../components/parts.js';
import { Some } from '../components/states.js';
import { useLoaded } from '../loading.js';
import { count, mention, pointLabel, titleOf } from '../words.js';
import { ConflictNotice, Dialog, NoteField } from './dialog.js';
import { changesAnything, OtherOwners, PlanSummary } from './plan.js';

const TEXTS = {
  publish: ['Publish', 'Published', 'Visitors will see these changes at once.'],
  unpublish: [
    'Unpublish',
    'Unpublished',
    'Visitors will no longer see this language. The draft stays as it is.',
  ],
  discard: [
    'Discard changes',
    'Discarded the changes to',
    'This language, and what all languages share, will be replaced by the published version.',
  ],
} as const;

interface Props {
  record: RecordInfo;
  action: keyof typeof TEXTS;
  point?: string;
  locale?: string;
  onClose: () => void;
}

const nameOf = ({ type, id }: Subject): string => `${type} ${id}`;

/** An action on a chosen state: a version, some of the changes, or one language. */
export function ChoiceDialog({ record, action, point, locale, onClose }: Props): VNode {
  const [held, setHeld] = useState<Subject[]>([]);
  const [force, setForce] = useState(false);
  const { etag } = record.status;
  const [verb, done, effect] = TEXTS[action];
  const hasTicks = action === 'publish' && record.allowed.includes('publishPart');
  const choice = (without: Subject[]): object => ({
    action,
    point,
    locale,
    except: hasTicks ? without.map(({ type, id }) => ({ type, id })) : undefined,
  });
  const planOf = (without: Subject[]) => (): Promise<ChoicePlan> =>
    send(recordPath('record/choice/plan', record), choice(without), etag);

  const whole = useLoaded('whole', 0, planOf([]));
  const ticked = useLoaded(held.map(nameOf).join('\n'), 0, async () =>
    held.length > 0 ? planOf(held)() : null,
  );
  const plan = held.length > 0 ? { ...ticked, value: ticked.value ?? undefined } : whole;
  // While the next plan loads, the ticks stay as they were.
  const last = useRef<ChoicePlan | undefined>(undefined);
  last.current = plan.value ?? last.current;
  const shown = last.current;

  const subject = `“${titleOf(record)}”${locale ? ` in ${locale}` : ''}`;
  const confirm = async (form: FormData): Promise<string> => {
    const message = String(form.get('message')).trim() || undefined;
    await send(recordPath('record/choice', record), { ...choice(held), force, message }, etag);
    return `${done} ${subject}.`;
  };
  return (
    <Dialog
      title={
        action === 'discard'
          ? `Discard the changes to ${subject}?`
          : `${verb} ${subject}${point ? ` as it was at ${pointLabel(point).toLowerCase()}` : ''}?`
      }
      verb={verb}
      isDangerous={action !== 'publish' || force}
      isReady={changesAnything(plan) && (force || !plan.value?.hasConflicts)}
      error={plan.error}
      confirm={confirm}
      onClose={onClose}
    >
      <p>
        {effect} {point && 'Later edits stay in the draft.'}
      </p>
      {hasTicks && whole.value && shown && changesAnything(whole) ? (
        <>
          <Ticks all={whole.value} going={shown} held={held} onHold={setHeld} />
          <OtherOwners plan={shown} />
        </>
      ) : (
        <PlanSummary plan={plan} withOwners />
      )}
      {shown?.hasConflicts && (
        <ConflictNotice force={force} onForce={setForce}>
          This takes back what has been published since
          {shown.conflicts.length > 0 && `: ${shown.conflicts.slice(0, 5).map(mention).join(', ')}`}
          {shown.conflicts.length > 5 && ' and more'}.
        </ConflictNotice>
      )}
      <NoteField />
    </Dialog>
  );
}

/** A change that only a held record leads to loses its tick with that record. */
function Ticks(props: {
  all: ChoicePlan;
  going: ChoicePlan;
  held: Subject[];
  onHold: (held: Subject[]) => void;
}): VNode {
  const { all, held, onHold } = props;
  const going = new Set(props.going.changes.map(nameOf));
  return (
    <section aria-label="What will change">
      <h3>What will change</h3>
      <ul class="boxed">
        <Some items={all.changes}>
          {(change) => {
            const others = held.filter((one) => nameOf(one) !== nameOf(change));
            const isHeld = others.length < held.length;
            const isGoing = going.has(nameOf(change));
            return (
              <li key={nameOf(change)}>
                <label class="check">
                  <input
                    type="checkbox"
                    checked={isGoing && !isHeld}
                    disabled={!change.canHold || (!isGoing && !isHeld)}
                    onChange={() => onHold(isHeld ? others : [...held, change])}
                  />
                  <Named subject={change} to={null} />
                </label>
                <ActionBadge action={change.action} />
              </li>
            );
          }}
        </Some>
        {all.unlisted > 0 && <li class="quiet">{count(all.unlisted, 'more change')}, not shown here</li>}
      </ul>
      <p class="quiet hint">What has no tick stays in the draft, with what belongs to it.</p>
    </section>
  );
}
