import type { VNode } from 'preact';
import type { Change, Plan } from '../../api/shapes.js';
import { ChangeList } from '../components/change-list.js';
import { Named } from '../components/parts.js';
import { say } from '../say.js';
import { fieldLabel, keyOf, nameOf } from '../words.js';

/** An entry of `except`: a whole record, or with `properties` only those fields of it. */
export interface Hold {
  type: string;
  id: string;
  properties?: string[];
}

interface Props {
  /** The plan with nothing held back, and the one with `held`. */
  all: Plan;
  going: Plan;
  held: Hold[];
  /** Without it, the list has no ticks. */
  onHold?: (held: Hold[]) => void;
}

const isMine = ({ isOwn, fields }: Change): boolean => isOwn ?? fields?.some((one) => one.isOwn) ?? false;
const isOthers = ({ isOwn, fields }: Change): boolean =>
  isOwn === false || !!fields?.some((one) => !one.isOwn);

/** The changes of a publish, with their authors. A change that only a held record leads to loses its tick with that record. */
export function Ticks({ all, going, held, onHold }: Props): VNode {
  const isGoing = new Set(going.changes.map(keyOf));
  const holds = new Map(held.map((hold) => [keyOf(hold), hold]));
  const others = all.changes.filter(isOthers);
  const ofOthers = holdsOf(others);
  const isOnlyMine = held.length > 0 && JSON.stringify(held) === JSON.stringify(ofOthers);
  // Such as a link to an entity that is not versioned, or what the user may not see.
  const isRest = (one: Change): boolean =>
    !one.isShifted && (isOthers(one) || !isMine(one)) && isGoing.has(keyOf(one)) && !holds.has(keyOf(one));
  const hasRest = going.unlisted > 0 || all.changes.some(isRest);

  /** With an empty list, it holds nothing of the record. */
  const hold = ({ type, id }: Change, properties?: string[]): void => {
    const rest = held.filter((one) => keyOf(one) !== keyOf({ type, id }));
    onHold?.(properties?.length === 0 ? rest : [...rest, { type, id, properties }]);
  };
  const tick = (checked: boolean, disabled: boolean, onChange: () => void): VNode | undefined =>
    onHold && <input type="checkbox" checked={checked} disabled={disabled} onChange={onChange} />;

  const record = (change: Change): VNode => {
    const own = holds.get(keyOf(change));
    const isOn = isGoing.has(keyOf(change)) && (!own || !!own.properties);
    // The record that is published cannot be held back as a whole, but all its fields can.
    const whole = change.canHold ? undefined : (change.fields ?? []).map(({ property }) => property);
    const isFixed = isOn ? whole?.length === 0 : !own;
    return (
      <label class="check">
        {tick(isOn, isFixed, () => hold(change, isOn ? whole : []))}
        <span>
          <Named subject={change} to={null} /> {change.author !== undefined && <By {...change} />}
        </span>
      </label>
    );
  };
  const fields = (change: Change): VNode[] => {
    const heldFields = holds.get(keyOf(change))?.properties ?? [];
    const isOff = heldFields.length === 0 && (holds.has(keyOf(change)) || !isGoing.has(keyOf(change)));
    return (change.fields ?? []).map((field) => {
      const rest = heldFields.filter((property) => property !== field.property);
      const isHeld = rest.length < heldFields.length;
      return (
        <label key={field.property} class="check part">
          {tick(!isHeld && !isOff, isOff, () => hold(change, isHeld ? rest : [...rest, field.property]))}
          <span>
            {fieldLabel(change.type, field.property)} <By {...field} />
          </span>
        </label>
      );
    });
  };

  return (
    <section aria-label={say('plan.title')}>
      <div class="plan-head">
        <h3>{say('plan.title')}</h3>
        {onHold && ofOthers.length > 0 && all.changes.some(isMine) && (
          <label class="check">
            {tick(isOnlyMine, false, () => onHold(isOnlyMine ? [] : ofOthers))} {say('plan.onlyMine')}
          </label>
        )}
      </div>
      {isOnlyMine && hasRest && <p class="notice">{say('plan.onlyMine.rest')}</p>}
      <ChangeList changes={all.changes} unlisted={all.unlisted} below={fields}>
        {record}
      </ChangeList>
      {onHold && (
        <p class="quiet hint">
          {say('plan.ticks.hint')} {all.changes.some(({ isShifted }) => isShifted) && say('plan.ticks.order')}
        </p>
      )}
    </section>
  );
}

function By({ author = null }: Pick<Change, 'author'>): VNode {
  return <bdi class="byline">{say('plan.by', { author: nameOf(author) })}</bdi>;
}

/** What holds back other people's part in these changes. */
function holdsOf(changes: Change[]): Hold[] {
  const holds = new Map<string, Hold>();
  for (const { type, id, fields, canHold } of changes) {
    const key = keyOf({ type, id });
    const properties = fields?.filter(({ isOwn }) => !isOwn).map(({ property }) => property);
    // An edit and a link of one record are two changes. To hold the link is to hold the whole record.
    if (properties ? !holds.has(key) : canHold) holds.set(key, { type, id, properties });
  }
  return [...holds.values()];
}
