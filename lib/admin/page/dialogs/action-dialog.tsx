import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Plan, RecordInfo } from '../../api/shapes.js';
import { recordPath, send } from '../api.js';
import { Refusal } from '../components/states.js';
import { say } from '../say.js';
import { pointInText, quoted, titleOf } from '../words.js';
import { PublishConflicts, useConsent } from './conflicts.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { ObstacleNotices, useClearance } from './obstacles.js';
import { changesAnything, LiveEffect, OtherOwners, PlanSummary } from './plan.js';
import { AskDialog } from './review-dialogs.js';
import { type Hold, Ticks } from './ticks.js';
import { usePlan } from './use-plan.js';

export type Verb = 'publish' | 'unpublish' | 'discard' | 'rollback' | 'restore';

interface Props {
  record: RecordInfo;
  action: Verb;
  point?: string;
  locale?: string;
}

/** The plan and the action both carry the etag of what the user has been looking at. */
export function ActionDialog({ record, action, point, locale }: Props): VNode {
  const [held, setHeld] = useState<Hold[]>([]);
  const { etag, state } = record.status;
  const isDeletion = action === 'publish' && state === 'deleted' && !point && !locale;
  const isVersion = action === 'publish' && point !== undefined;
  const hasTicks = action === 'publish' && !isDeletion && record.allowed.includes('publishPart');
  const choice = (without: Hold[]): object => ({
    point,
    locale,
    except: hasTicks ? without : undefined,
  });
  const planOf = (without: Hold[]) => (): Promise<Plan> =>
    send(recordPath('record/plan', record), { action, ...choice(without) }, etag);

  const whole = usePlan('whole', planOf([]));
  const ticked = usePlan(JSON.stringify(held), async () => (held.length > 0 ? planOf(held)() : undefined));
  const plan = held.length > 0 ? ticked : whole;
  // While the next plan loads, the ticks stay as they were.
  const last = useRef<Plan | undefined>(undefined);
  last.current = plan.value ?? last.current;
  const shown = last.current;
  const consent = useConsent(shown);
  const force = consent.isAccepted;
  const clearance = useClearance(shown);
  const canAsk = !isVersion && record.allowed.includes('submit');

  const name = locale ? say('dialog.nameIn', { title: titleOf(record), language: locale }) : quoted(record);
  const holes = { name, point: point ? pointInText(point) : '' };
  const words = isDeletion ? 'publish.deletion' : action;
  const isInLanguage = locale !== undefined && (action === 'unpublish' || action === 'discard');
  const confirm = async (form: FormData): Promise<string> => {
    // The etag does not cover what lies outside the graph, such as another page that has begun to use an image.
    await plan.requireSame();
    await send(
      recordPath(`record/${action}`, record),
      {
        ...choice(held),
        force: force || undefined,
        override: clearance.reasonOf(form),
        message: noteOf(form),
      },
      etag,
    );
    return say(`${words}.done`, holes);
  };
  return (
    <Dialog
      title={say(isVersion ? 'publish.version.title' : `${words}.title`, holes)}
      verb={say(`action.${action}`)}
      subject={record}
      isDangerous={
        action === 'discard' || action === 'unpublish' || isDeletion || force || clearance.isOverridden
      }
      isReady={
        changesAnything(plan) &&
        !plan.value?.refusal &&
        clearance.isClear &&
        (force || !plan.value?.hasConflicts)
      }
      error={plan.error}
      confirm={confirm}
    >
      <p>
        {say(isInLanguage ? `${action}.language.effect` : `${action}.effect`)}{' '}
        {isVersion && say('publish.version.effect')}
      </p>
      {(action === 'rollback' || action === 'restore') && <LiveEffect plan={plan} />}
      <Refusal error={shown?.refusal} />
      <ObstacleNotices
        clearance={clearance}
        ask={canAsk && <AskDialog records={[record]} opened={record} />}
        hint={isVersion && say('unapproved.version')}
      />
      <PublishConflicts plan={shown} isVersion={isVersion} {...consent} />
      {action === 'publish' && !isDeletion && whole.value && shown && changesAnything(whole) ? (
        <>
          <Ticks all={whole.value} going={shown} held={held} onHold={hasTicks ? setHeld : undefined} />
          {!shown.refusal && <OtherOwners plan={shown} />}
        </>
      ) : (
        <PlanSummary plan={plan} withOwners />
      )}
      <NoteField />
    </Dialog>
  );
}
