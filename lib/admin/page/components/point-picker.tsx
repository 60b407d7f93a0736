import type { VNode } from 'preact';
import type { Release, Snapshot } from '../../api/shapes.js';
import { fullTime, nameOf, pointLabel } from '../words.js';

const OLDER = 'older';

export interface Points {
  releases: Release[];
  snapshots: Snapshot[];
  /** Loads the next page of whichever list has one. */
  loadOlder?: () => void;
}

export function PointPicker(props: {
  name: string;
  value: string;
  points: Points;
  onPick: (point: string) => void;
}): VNode {
  const { name, value, points, onPick } = props;
  const groups = {
    Now: [
      ['draft', 'Draft'],
      ['live', 'Live'],
    ],
    Releases: points.releases.map(({ number }) => [`release:${number}`, `Release ${number}`]),
    Snapshots: points.snapshots.map(({ id, createdAt, message, author }) => [
      `snapshot:${id}`,
      [`#${id}`, message.slice(0, 40), author && nameOf(author), fullTime(createdAt)]
        .filter(Boolean)
        .join(' · '),
    ]),
  };
  const isListed = Object.values(groups).some((options) => options.some(([point]) => point === value));
  const pick = (select: HTMLSelectElement): void => {
    if (select.value !== OLDER) return onPick(select.value);
    select.value = value;
    points.loadOlder?.();
  };
  return (
    <label class="field">
      <span>{name}</span>
      <select aria-label={name} value={value} onChange={(event) => pick(event.currentTarget)}>
        {!isListed && <option value={value}>{pointLabel(value)}</option>}
        {Object.entries(groups).map(
          ([group, options]) =>
            options.length > 0 && (
              <optgroup key={group} label={group}>
                {options.map(([point, text]) => (
                  <option key={point} value={point}>
                    {text}
                  </option>
                ))}
              </optgroup>
            ),
        )}
        {points.loadOlder && <option value={OLDER}>List older points…</option>}
      </select>
    </label>
  );
}
