import type { VNode } from 'preact';
import type { PendingEntry, PendingPlan } from '../../api/shapes.js';
import { send } from '../api.js';
import { say } from '../say.js';
import { PublishConflicts, useConsent } from './conflicts.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { ObstacleNotices, useClearance } from './obstacles.js';
import { changesAnything, PlanSummary } from './plan.js';
import { AskDialog } from './review-dialogs.js';
import { usePlan } from './use-plan.js';

export function PublishManyDialog({ chosen }: { chosen: PendingEntry[] }): VNode {
  const records = chosen.map(({ type, id }) => ({ type, id }));
  const count = records.length;
  const plan = usePlan('many', () => send<PendingPlan>('pending/plan', { records }));
  const consent = useConsent(plan.value);
  const force = consent.isAccepted;
  const clearance = useClearance(plan.value);

  const confirm = async (form: FormData): Promise<string> => {
    await plan.requireSame();
    const body = { records, force, override: clearance.reasonOf(form), message: noteOf(form) };
    await send('pending/publish', { ...body, etags: plan.value!.etags }).catch(plan.askAgain);
    return say('publish.many.done', { count });
  };
  return (
    <Dialog
      title={say('publish.many.title', { count })}
      verb={say('action.publish')}
      isDangerous={force || clearance.isOverridden}
      isReady={changesAnything(plan) && clearance.isClear && (force || !plan.value?.hasConflicts)}
      error={plan.error}
      confirm={confirm}
    >
      <p>{say('publish.many.effect')}</p>
      <ObstacleNotices
        clearance={clearance}
        ask={chosen.every(({ canSubmit }) => canSubmit) && <AskDialog records={chosen} />}
      />
      <PublishConflicts plan={plan.value} {...consent} />
      <PlanSummary plan={plan} withOwners />
      <NoteField />
    </Dialog>
  );
}
