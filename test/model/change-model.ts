import { isDeepStrictEqual } from 'node:util';
import type { Site } from './site-model.js';

type Row = Site[string] | undefined;

/** What one action made of a site. */
export interface Step {
  before: Site;
  after: Site;
}

export const fieldsBetween = (one: Row, other: Row): string[] =>
  Object.keys({ ...one, ...other }).filter((field) => one?.[field] !== other?.[field]);

export const rowsBetween = (one: Site, other: Site): string[] =>
  Object.keys({ ...one, ...other }).filter((name) => !isDeepStrictEqual(one[name], other[name]));

/**
 * A target that holds the value before gets the value after. One that holds the value after stays. Any other is a
 * conflict: the fields, or none if it is about the row's life.
 */
function applyChange(before: Row, after: Row, target: Row): { row: Row; conflict?: string[] } {
  if (isDeepStrictEqual(target, before)) return { row: after };
  if (isDeepStrictEqual(target, after)) return { row: target };
  if (!before || !after || !target) return { row: target, conflict: [] };

  const changed = fieldsBetween(before, after);
  const conflict = changed.filter((field) => ![before[field], after[field]].includes(target[field]));
  const row = { ...target };
  for (const field of changed) if (!conflict.includes(field)) row[field] = after[field];
  return conflict.length > 0 ? { row, conflict } : { row };
}

/** Applies steps backwards, the last first. A row that is already as it was before them all is no conflict. */
export function undo(steps: Step[], target: Site): { site: Site; conflicts: Record<string, string[]> } {
  const site = { ...target };
  const conflicts: Record<string, string[]> = {};
  for (const name of new Set(steps.flatMap(({ before, after }) => rowsBetween(before, after)))) {
    const own = steps.filter(({ before, after }) => !isDeepStrictEqual(before[name], after[name]));
    let row: Row = target[name];
    const found: string[][] = [];
    for (const { before, after } of [...own].reverse()) {
      const applied = applyChange(after[name], before[name], row);
      row = applied.row;
      if (applied.conflict) found.push(applied.conflict);
    }
    if (found.length > 0 && isDeepStrictEqual(target[name], own[0].before[name])) continue;

    const isOverLife = found.some((fields) => fields.length === 0);
    if (found.length > 0) conflicts[name] = isOverLife ? [] : [...new Set(found.flat())].sort();
    if (isOverLife) continue;
    if (row) site[name] = row;
    else delete site[name];
  }
  return { site, conflicts };
}

/** Some rows of the draft, chosen to go live later. */
export interface Choice {
  rows: Site;
  /** Live at that time, and all states of the draft until then. */
  live: Site;
  drafts: Site[];
}

/** Whether a field was pending when it was chosen. */
export const isChosen = ({ rows, live }: Choice, name: string, field: string): boolean =>
  name in rows && rows[name][field] !== live[name]?.[field];

/** Whether live's value is one that the chosen draft once had, and so no later work. */
const isEarlierStep = ({ drafts }: Choice, live: Site, name: string, field: string): boolean =>
  drafts.some((draft) => draft[name]?.[field] === live[name][field]);

/** The chosen fields to which somebody has since given another value on live. */
export function overtaken(choice: Choice, live: Site): string[] {
  return Object.keys(choice.rows).flatMap((name) =>
    fieldsBetween(choice.rows[name], live[name])
      .filter((field) => name in live && isChosen(choice, name, field))
      .filter((field) => live[name][field] !== choice.live[name]?.[field])
      .filter((field) => !isEarlierStep(choice, live, name, field))
      .map((field) => `${name} ${field}`),
  );
}

/** The fields that changed from `live` to `result` though no choice asked for that. */
export function unchosen(choices: Choice[], live: Site, result: Site): string[] {
  const gives = (choice: Choice, name: string, field: string) =>
    choice.rows[name]?.[field] === result[name][field] &&
    (!live[name] || isChosen(choice, name, field) || isEarlierStep(choice, live, name, field));
  return Object.keys(result).flatMap((name) =>
    fieldsBetween(live[name], result[name])
      .filter((field) => !choices.some((choice) => gives(choice, name, field)))
      .map((field) => `${name} ${field}`),
  );
}

/** The chosen changes that `result` lacks. */
export function missing(choice: Choice, result: Site): string[] {
  return Object.keys(choice.rows).flatMap((name) => {
    if (!(name in result)) return isDeepStrictEqual(choice.rows[name], choice.live[name]) ? [] : [name];
    const fields = fieldsBetween(choice.rows[name], result[name]);
    return fields.filter((field) => isChosen(choice, name, field)).map((field) => `${name} ${field}`);
  });
}
