import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Plan } from '../../api/shapes.js';
import { Some } from '../components/states.js';
import { say } from '../say.js';
import { fieldsMention } from '../words.js';

interface Consent {
  isAccepted: boolean;
  onChange: (isAccepted: boolean) => void;
}

/** The editor's tick holds for the conflicts that they have seen. Other conflicts ask again. */
export function useConsent(plan: Plan | undefined): Consent {
  const [accepted, accept] = useState<string>();
  const conflicts = JSON.stringify([plan?.hasConflicts, plan?.conflicts, plan?.unlistedConflicts]);
  return {
    isAccepted: accepted === conflicts,
    onChange: (isAccepted) => accept(isAccepted ? conflicts : undefined),
  };
}

/** Says what is in conflict, and lets the editor go on in spite of it. */
export function ConflictNotice(
  props: Consent & {
    /** The text of the tick. With null there is no way to go on. */
    offer?: string | null;
    children: ComponentChildren;
  },
): VNode {
  const { offer = say('dialog.force'), isAccepted, onChange, children } = props;
  return (
    <div class="notice stacked" role="alert">
      {children}
      {offer !== null && (
        <label class="check">
          <input type="checkbox" checked={isAccepted} onChange={() => onChange(!isAccepted)} /> {offer}
        </label>
      )}
    </div>
  );
}

/** A publish of the draft can conflict only with a fix on live. One of an earlier version, with any later publish. */
export function PublishConflicts(
  props: Consent & { plan: Plan | undefined; isVersion?: boolean },
): VNode | null {
  const { plan, isVersion, ...consent } = props;
  if (!plan?.hasConflicts) return null;
  const [first, second] = plan.conflicts;
  const isSingle = isVersion && first && !second && !plan.unlistedConflicts;
  return (
    <ConflictNotice {...consent}>
      {isSingle ? (
        <p>{say('publish.conflict.records', { records: fieldsMention(first, first.properties) })}</p>
      ) : (
        <>
          <p>{say(isVersion ? 'publish.conflict' : 'publish.conflict.hotfix')}</p>
          <ConflictList plan={plan} />
        </>
      )}
    </ConflictNotice>
  );
}

export function ConflictList({
  plan: { conflicts, unlistedConflicts },
}: {
  plan: Pick<Plan, 'conflicts' | 'unlistedConflicts'>;
}): VNode {
  return (
    // The list may scroll, so the keyboard must reach it.
    <ul class="conflicts" tabIndex={0}>
      <Some items={conflicts}>{(conflict) => <li>{fieldsMention(conflict, conflict.properties)}</li>}</Some>
      {!!unlistedConflicts && <li>{say('plan.conflicts.unlisted', { count: unlistedConflicts })}</li>}
    </ul>
  );
}
