import type { ComponentChildren, VNode } from 'preact';
import type { Plan } from '../../api/shapes.js';
import { ChangeList } from '../components/change-list.js';
import { Named } from '../components/parts.js';
import { Await, Some } from '../components/states.js';
import type { Loaded } from '../loading.js';
import { say } from '../say.js';

export function changesAnything({ value }: Loaded<Plan>): boolean {
  return value !== undefined && value.changes.length + value.unlisted > 0;
}

function NothingChanges(): VNode {
  return <p class="notice plain">{say('plan.nothing')}</p>;
}

/** For an action that writes the draft: whether visitors will notice. */
export function LiveEffect({ plan: { value } }: { plan: Loaded<Plan> }): VNode | null {
  if (!value) return null;
  return value.reachesLive ? <p class="notice">{say('plan.reachesLive')}</p> : <p>{say('plan.liveStays')}</p>;
}

/** What an action will change: a list, or else the children. The dialog shows the error, if there is one. */
export function PlanSummary(props: {
  plan: Loaded<Plan>;
  withOwners?: boolean;
  children?: ComponentChildren;
}): VNode | null {
  const { plan, withOwners, children } = props;
  if (plan.error) return null;
  if (plan.value && !changesAnything(plan)) return <NothingChanges />;
  return (
    <Await loaded={plan}>
      {(value) => (
        <>
          {children ?? (
            <section aria-label={say('plan.title')}>
              <h3>{say('plan.title')}</h3>
              <ChangeList {...value}>{(change) => <Named subject={change} to={null} />}</ChangeList>
            </section>
          )}
          {withOwners && <OtherOwners plan={value} />}
        </>
      )}
    </Await>
  );
}

export function OtherOwners({ plan: { otherOwners, unlistedOwners } }: { plan: Plan }): VNode {
  return (
    <section aria-label={say('plan.owners')}>
      <h3>{say('plan.owners')}</h3>
      {otherOwners.length + unlistedOwners === 0 ? (
        <p class="quiet">{say('plan.owners.none')}</p>
      ) : (
        <ul class="boxed touched" tabIndex={0}>
          <Some items={otherOwners}>
            {(owner) => (
              <li>
                <Named subject={owner} to={null} />
              </li>
            )}
          </Some>
          {unlistedOwners > 0 && <li>{say('plan.owners.hidden', { count: unlistedOwners })}</li>}
        </ul>
      )}
    </section>
  );
}
