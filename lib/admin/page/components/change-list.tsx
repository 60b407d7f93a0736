import type { ComponentChildren, VNode } from 'preact';
import { groupBy } from '../../group-by.js';
import type { Change } from '../../api/shapes.js';
import { say } from '../say.js';
import { keyOf } from '../words.js';
import { ActionBadge } from './parts.js';
import { Some } from './states.js';

/** A new record is linked and a deleted one is unlinked, so that goes without saying. */
const IMPLIED: Partial<Record<Change['action'], Change['action']>> = {
  CREATED: 'ADDED',
  RESTORED: 'ADDED',
  DELETED: 'REMOVED',
  UNPUBLISHED: 'REMOVED',
};

/** A longer list scrolls, and may not look as if it did. */
const ROWS_IN_VIEW = 6;

/** Each record once, with all that happens to it. A record and its link are two changes. */
export function byRecord<Item extends Change>(
  changes: Item[],
): { first: Item; actions: Change['action'][] }[] {
  return [...groupBy(changes, keyOf).values()].map((own) => {
    const actions = [...new Set(own.map(({ action }) => action))];
    const implied = actions.map((action) => IMPLIED[action]);
    return { first: own[0], actions: actions.filter((action) => !implied.includes(action)) };
  });
}

/** The changes of a plan. The records that only make room in a list are counted in one line. */
export function ChangeList<Item extends Change>(props: {
  changes: Item[];
  unlisted: number;
  children: (change: Item) => ComponentChildren;
  /** Further lines for a change. */
  below?: (change: Item) => ComponentChildren;
}): VNode {
  const { changes, unlisted, children, below } = props;
  const listed = changes.filter(({ isShifted }) => !isShifted);
  const shifted = changes.length - listed.length;
  const records = byRecord(listed);
  return (
    <>
      {records.length > ROWS_IN_VIEW && <p class="quiet">{say('plan.total', { count: records.length })}</p>}
      {/* The list may scroll, so the keyboard must reach it. */}
      <ul class="boxed" tabIndex={0}>
        <Some items={records}>
          {({ first, actions }) => (
            <li key={keyOf(first)}>
              {children(first)}
              <span class="badges">
                {actions.map((action) => (
                  <ActionBadge key={action} action={action} />
                ))}
              </span>
              {below?.(first)}
            </li>
          )}
        </Some>
        {shifted > 0 && <li class="quiet">{say('list.shifted', { count: shifted })}</li>}
        {unlisted > 0 && <li class="quiet">{say('plan.unlisted', { count: unlisted })}</li>}
      </ul>
    </>
  );
}
