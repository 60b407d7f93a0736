import type { VNode } from 'preact';
import type { PendingPlan, Subject } from '../../api/shapes.js';
import { send } from '../api.js';
import { say } from '../say.js';
import { PublishConflicts, useConsent } from './conflicts.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

export function PublishManyDialog({ chosen }: { chosen: Subject[] }): VNode {
  const records = chosen.map(({ type, id }) => ({ type, id }));
  const count = records.length;
  const plan = usePlan('many', () => send<PendingPlan>('pending/plan', { records }));
  const consent = useConsent(plan.value);
  const force = consent.isAccepted;

  const confirm = async (form: FormData): Promise<string> => {
    await plan.requireSame();
    await send('pending/publish', { records, etags: plan.value!.etags, force, message: noteOf(form) }).catch(
      plan.askAgain,
    );
    return say('publish.many.done', { count });
  };
  return (
    <Dialog
      title={say('publish.many.title', { count })}
      verb={say('action.publish')}
      isDangerous={force}
      isReady={changesAnything(plan) && (force || !plan.value?.hasConflicts)}
      error={plan.error}
      confirm={confirm}
    >
      <p>{say('publish.many.effect')}</p>
      <PublishConflicts plan={plan.value} {...consent} />
      <PlanSummary plan={plan} withOwners />
      <NoteField />
    </Dialog>
  );
}
