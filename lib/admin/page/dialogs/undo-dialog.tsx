import type { VNode } from 'preact';
import type { Outcome, Plan, Subject } from '../../api/shapes.js';
import { type Query, send, sendForEtag, withQuery } from '../api.js';
import { say } from '../say.js';
import { keyOf } from '../words.js';
import { ConflictList, ConflictNotice, useConsent } from './conflicts.js';
import { Dialog, NoteField, noteOf } from './dialog.js';
import { changesAnything, LiveEffect, OtherOwners, PlanSummary } from './plan.js';
import { usePlan } from './use-plan.js';

interface Props {
  title: string;
  stage: 'draft' | 'live';
  /** What is undone, as the API takes it. */
  selection: Query;
  hint?: string;
  /** The record whose view is open. To the editor, that is no other content. */
  opened?: Subject;
}

/** For an entry of the timeline, a published batch, or the result of a filter. */
export function UndoDialog({ title, stage, selection, hint, opened }: Props): VNode {
  const query = { stage, ...selection };
  const plan = usePlan('undo', () => sendForEtag<Plan>(withQuery('undo/plan', query), {}));
  const { value } = plan;
  const consent = useConsent(value);
  const skipConflicts = consent.isAccepted;
  const hasChanges = changesAnything(plan);
  const otherOwners = value?.otherOwners.filter((owner) => !opened || keyOf(owner) !== keyOf(opened)) ?? [];

  const confirm = async (form: FormData): Promise<string> => {
    const body = { skipConflicts, message: noteOf(form) };
    const outcome = await send<Outcome>(withQuery('undo', query), body, value!.etag).catch(plan.askAgain);
    return say(`undo.${stage}.done`, { count: outcome.changeCount });
  };
  return (
    <Dialog
      title={title}
      verb={say(`undo.${stage}.verb`)}
      isDangerous={stage === 'live' || value?.reachesLive}
      isReady={hasChanges && (skipConflicts || !value?.hasConflicts)}
      error={plan.error}
      confirm={confirm}
    >
      <p>
        {say(`undo.${stage}.effect`)} {hint}
      </p>
      {stage === 'draft' && hasChanges && <LiveEffect plan={plan} />}
      {value?.hasConflicts && (
        <ConflictNotice offer={hasChanges ? say('undo.skip') : null} {...consent}>
          <p>{say('undo.conflict')}</p>
          <ConflictList plan={value} />
        </ConflictNotice>
      )}
      <PlanSummary plan={plan} />
      {value && otherOwners.length + value.unlistedOwners > 0 && (
        <OtherOwners plan={{ ...value, otherOwners }} />
      )}
      {hasChanges && <NoteField />}
    </Dialog>
  );
}
