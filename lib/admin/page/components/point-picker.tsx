import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Release, Snapshot } from '../../api/shapes.js';
import { type Pages, usePages } from '../loading.js';
import { say } from '../say.js';
import { fullTime, nameOf, pointLabel } from '../words.js';
import { type Option, valuesOf } from './fields.js';
import { headlineOf } from './headline.js';

const OLDER = 'older';
const AT_A_TIME: Record<string, string | undefined> = { 'draft-at': 'draft', 'live-at': 'live' };

interface Points {
  releases: Release[];
  entries: Snapshot[];
  /** Loads the next page of whichever list has one. */
  loadOlder?: () => void;
}

/** What a picker offers: the releases and, for a record, the entries of its timeline. */
export function usePoints(timeline?: Pages<Snapshot>): Points {
  const releases = usePages<Release>('releases');
  const further = [timeline?.more, releases.more].filter((more) => more !== undefined);
  return {
    entries: timeline?.value ?? [],
    releases: releases.value ?? [],
    loadOlder: further.length > 0 ? () => further.forEach((more) => more.load()) : undefined,
  };
}

export function PointPicker(props: {
  name: string;
  value: string;
  points: Points;
  /** The view's address for a point. */
  to: (point: string) => string;
}): VNode {
  const { name, value, points, to } = props;
  const [asking, ask] = useState<string>();
  const labelled = (point: string): Option => [point, pointLabel(point)];
  const groups: [string, Option[]][] = [
    [say('picker.now'), ['draft', 'live'].map(labelled)],
    [
      say('picker.anyTime'),
      [
        ['draft-at', say('picker.draftAt')],
        ['live-at', say('picker.liveAt')],
      ],
    ],
    [say('section.releases'), points.releases.map(({ number }) => labelled(`release:${number}`))],
    [say('picker.timeline'), points.entries.map(optionOf)],
  ];
  const isListed = groups.some(([, options]) => options.some(([point]) => point === value));

  const pick = (point: string): void => {
    ask(undefined);
    location.assign(to(point));
  };
  const select = (list: HTMLSelectElement): void => {
    if (AT_A_TIME[list.value]) return ask(list.value);
    if (list.value !== OLDER) return pick(list.value);
    list.value = value;
    points.loadOlder?.();
  };
  return (
    <div class="picker">
      <label class="field">
        <span>{name}</span>
        <select aria-label={name} value={asking ?? value} onChange={(event) => select(event.currentTarget)}>
          {!isListed && <option value={value}>{pointLabel(value)}</option>}
          {groups.map(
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
          {points.loadOlder && <option value={OLDER}>{say('picker.older')}</option>}
        </select>
      </label>
      {asking && <TimeForm name={name} onPick={(time) => pick(`${AT_A_TIME[asking]}:${time}`)} />}
    </div>
  );
}

function optionOf(entry: Snapshot): Option {
  const { id, author, createdAt, effect } = entry;
  const serial = effect.kind === 'snapshot' && `#${id}`;
  const parts = [serial, headlineOf(entry).slice(0, 40), author && nameOf(author), fullTime(createdAt)];
  return [effect.point, parts.filter(Boolean).join(' · ')];
}

function TimeForm({ name, onPick }: { name: string; onPick: (time: string) => void }): VNode {
  const submit = (event: SubmitEvent): void => {
    const typed = valuesOf(event).get('time') as string;
    // The timeline shows minutes, so a minute includes all that happened in it. The current one ends now.
    const start = new Date(typed).getTime();
    const end = start + 59_999;
    onPick(new Date(start <= Date.now() ? Math.min(end, Date.now()) : end).toISOString());
  };
  return (
    <form onSubmit={submit}>
      <input
        name="time"
        type="datetime-local"
        max="9999-12-31T23:59"
        aria-label={say('picker.time', { name })}
        required
      />
      <button>{say('picker.show')}</button>
    </form>
  );
}
