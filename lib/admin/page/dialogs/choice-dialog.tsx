import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { ChoicePlan, RecordInfo, Subject } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { ChangeList } from '../components/change-list.js';
import { Named } from '../components/parts.js';
import { say } from '../say.js';
import { keyOf, mention, pointInText, quoted, titleOf } from '../words.js';
import { ConflictNotice, Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, OtherOwners, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

interface Props {
  record: RecordInfo;
  action: 'publish' | 'unpublish' | 'discard';
  point?: string;
  locale?: string;
  onClose: () => void;
}

const CONFLICTS_NAMED = 5;

/** An action on a chosen state: a version, some of the changes, or one language. */
export function ChoiceDialog({ record, action, point, locale, onClose }: Props): VNode {
  const [held, setHeld] = useState<Subject[]>([]);
  const [force, setForce] = useState(false);
  const { etag } = record.status;
  const hasTicks = action === 'publish' && record.allowed.includes('publishPart');
  const choice = (without: Subject[]): object => ({
    action,
    point,
    locale,
    except: hasTicks ? without.map(({ type, id }) => ({ type, id })) : undefined,
  });
  const planOf = (without: Subject[]) => (): Promise<ChoicePlan> =>
    send(recordPath('record/choice/plan', record), choice(without), etag);

  const whole = usePlan('whole', planOf([]));
  const ticked = usePlan(held.map(keyOf).join('\n'), async () =>
    held.length > 0 ? planOf(held)() : undefined,
  );
  const plan = held.length > 0 ? ticked : whole;
  // While the next plan loads, the ticks stay as they were.
  const last = useRef<ChoicePlan | undefined>(undefined);
  last.current = plan.value ?? last.current;
  const shown = last.current;

  const name = locale ? say('dialog.nameIn', { title: titleOf(record), language: locale }) : quoted(record);
  const confirm = async (form: FormData): Promise<string> => {
    await plan.requireSame();
    await send(recordPath('record/choice', record), { ...choice(held), force, message: noteOf(form) }, etag);
    return say(`${action}.done`, { name });
  };
  return (
    <Dialog
      title={
        point
          ? say('publish.version.title', { name, point: pointInText(point) })
          : say(`${action}.title`, { name })
      }
      verb={say(`action.${action}`)}
      subject={record}
      isDangerous={action !== 'publish' || force}
      isReady={changesAnything(plan) && (force || !plan.value?.hasConflicts)}
      error={plan.error}
      confirm={confirm}
      onClose={onClose}
    >
      <p>
        {say(action === 'publish' ? 'publish.effect' : `${action}.language.effect`)}{' '}
        {point && say('publish.version.effect')}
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
          {conflictText(shown.conflicts)}
        </ConflictNotice>
      )}
      <NoteField />
    </Dialog>
  );
}

function conflictText(conflicts: Subject[]): string {
  if (conflicts.length === 0) return say('publish.conflict');
  const names = conflicts.slice(0, CONFLICTS_NAMED).map(mention).join(', ');
  const count = conflicts.length - CONFLICTS_NAMED;
  return say('publish.conflict.records', {
    records: count > 0 ? `${names} ${say('timeline.others', { count })}` : names,
  });
}

/** A change that only a held record leads to loses its tick with that record. */
function Ticks(props: {
  all: ChoicePlan;
  going: ChoicePlan;
  held: Subject[];
  onHold: (held: Subject[]) => void;
}): VNode {
  const { all, held, onHold } = props;
  const going = new Set(props.going.changes.map(keyOf));
  return (
    <section aria-label={say('plan.title')}>
      <h3>{say('plan.title')}</h3>
      <ChangeList changes={all.changes} unlisted={all.unlisted}>
        {(change) => {
          const others = held.filter((one) => keyOf(one) !== keyOf(change));
          const isHeld = others.length < held.length;
          const isGoing = going.has(keyOf(change));
          return (
            <label class="check">
              <input
                type="checkbox"
                checked={isGoing && !isHeld}
                disabled={!change.canHold || (!isGoing && !isHeld)}
                onChange={() => onHold(isHeld ? others : [...held, change])}
              />
              <Named subject={change} to={null} />
            </label>
          );
        }}
      </ChangeList>
      <p class="quiet hint">
        {say('plan.ticks.hint')} {all.changes.some(({ isShifted }) => isShifted) && say('plan.ticks.order')}
      </p>
    </section>
  );
}
