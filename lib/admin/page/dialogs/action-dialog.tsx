import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Plan, RecordInfo, Subject } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { ChangeList } from '../components/change-list.js';
import { Named } from '../components/parts.js';
import { Refusal } from '../components/states.js';
import { say } from '../say.js';
import { keyOf, mention, pointInText, quoted, titleOf } from '../words.js';
import { ConflictNotice, Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, LiveEffect, OtherOwners, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

export type Verb = 'publish' | 'unpublish' | 'discard' | 'rollback' | 'restore';

interface Props {
  record: RecordInfo;
  action: Verb;
  point?: string;
  locale?: string;
}

const CONFLICTS_NAMED = 5;

/** The plan and the action both carry the etag of what the user has been looking at. */
export function ActionDialog({ record, action, point, locale }: Props): VNode {
  const [held, setHeld] = useState<Subject[]>([]);
  const [force, setForce] = useState(false);
  const { etag, state } = record.status;
  const isDeletion = action === 'publish' && state === 'deleted' && !point && !locale;
  const isVersion = action === 'publish' && point !== undefined;
  const hasTicks = action === 'publish' && !isDeletion && record.allowed.includes('publishPart');
  const choice = (without: Subject[]): object => ({
    point,
    locale,
    except: hasTicks ? without.map(({ type, id }) => ({ type, id })) : undefined,
  });
  const planOf = (without: Subject[]) => (): Promise<Plan> =>
    send(recordPath('record/plan', record), { action, ...choice(without) }, etag);

  const whole = usePlan('whole', planOf([]));
  const ticked = usePlan(held.map(keyOf).join('\n'), async () =>
    held.length > 0 ? planOf(held)() : undefined,
  );
  const plan = held.length > 0 ? ticked : whole;
  // While the next plan loads, the ticks stay as they were.
  const last = useRef<Plan | undefined>(undefined);
  last.current = plan.value ?? last.current;
  const shown = last.current;

  const name = locale ? say('dialog.nameIn', { title: titleOf(record), language: locale }) : quoted(record);
  const holes = { name, point: point ? pointInText(point) : '' };
  const words = isDeletion ? 'publish.deletion' : action;
  const isInLanguage = locale !== undefined && (action === 'unpublish' || action === 'discard');
  const confirm = async (form: FormData): Promise<string> => {
    // The etag does not cover what lies outside the graph, such as another page that has begun to use an image.
    await plan.requireSame();
    await send(
      recordPath(`record/${action}`, record),
      { ...choice(held), force: force || undefined, message: noteOf(form) },
      etag,
    );
    return say(`${words}.done`, holes);
  };
  return (
    <Dialog
      title={say(isVersion ? 'publish.version.title' : `${words}.title`, holes)}
      verb={say(`action.${action}`)}
      subject={record}
      isDangerous={action === 'discard' || action === 'unpublish' || isDeletion || force}
      isReady={changesAnything(plan) && !plan.value?.refusal && (force || !plan.value?.hasConflicts)}
      error={plan.error}
      confirm={confirm}
    >
      <p>
        {say(isInLanguage ? `${action}.language.effect` : `${action}.effect`)}{' '}
        {isVersion && say('publish.version.effect')}
      </p>
      {(action === 'rollback' || action === 'restore') && <LiveEffect plan={plan} />}
      <Refusal error={shown?.refusal} />
      {hasTicks && whole.value && shown && changesAnything(whole) ? (
        <>
          <Ticks all={whole.value} going={shown} held={held} onHold={setHeld} />
          {!shown.refusal && <OtherOwners plan={shown} />}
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
function Ticks(props: { all: Plan; going: Plan; held: Subject[]; onHold: (held: Subject[]) => void }): VNode {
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
