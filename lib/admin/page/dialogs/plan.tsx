import type { VNode } from 'preact';
import type { Plan } from '../../api/shapes.js';
import { ActionBadge, Named } from '../components/parts.js';
import { Await, Some } from '../components/states.js';
import type { Loaded } from '../loading.js';
import { count } from '../words.js';

export function changesAnything({ value }: Loaded<Plan>): boolean {
  return value !== undefined && value.changes.length + value.unlisted > 0;
}

/** What an action will change. The dialog shows the error, if there is one. */
export function PlanSummary({
  plan,
  withOwners,
}: {
  plan: Loaded<Plan>;
  withOwners?: boolean;
}): VNode | null {
  if (plan.error) return null;
  if (plan.value && !changesAnything(plan)) return <p class="notice plain">Nothing would change.</p>;
  return (
    <Await loaded={plan}>
      {(value) => (
        <>
          <section aria-label="What will change">
            <h3>What will change</h3>
            <ul class="boxed">
              <Some items={value.changes}>
                {(change) => (
                  <li>
                    <Named subject={change} to={null} />
                    <ActionBadge action={change.action} />
                  </li>
                )}
              </Some>
              {value.unlisted > 0 && (
                <li class="quiet">{count(value.unlisted, 'more change')}, not shown here</li>
              )}
            </ul>
          </section>
          {withOwners && <OtherOwners plan={value} />}
        </>
      )}
    </Await>
  );
}

export function OtherOwners({ plan: { otherOwners, unlistedOwners } }: { plan: Plan }): VNode {
  return (
    <section aria-label="Other content that this touches">
      <h3>Other content that this touches</h3>
      {otherOwners.length + unlistedOwners === 0 ? (
        <p class="quiet">None. Nothing else uses what changes.</p>
      ) : (
        <ul class="boxed touched">
          <Some items={otherOwners}>
            {(owner) => (
              <li>
                <Named subject={owner} to={null} />
              </li>
            )}
          </Some>
          {unlistedOwners > 0 && <li>{count(unlistedOwners, 'record')} that you may not see</li>}
        </ul>
      )}
    </section>
  );
}
