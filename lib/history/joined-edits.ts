import type { Author } from '../database/scope.js';
import type { EditMoment, Moment } from './moment-finder.js';

/** A moment with the smaller ones that it is made of, last first. */
export type Joined = Moment & { parts: Moment[] };

/** When one author's writes count as one. */
interface Joining {
  /** Writes that are further apart do not. */
  pauseMs: number;
  mayRepeatRecords: boolean;
  maxParts: number;
}

/** A form that saves a page and its blocks one by one has made one step. */
export const STEP: Joining = { pauseMs: 60_000, mayRepeatRecords: false, maxParts: 10_000 };
/** One sitting at an editor with autosave. The limit bounds what an entry costs. */
export const RUN: Joining = { pauseMs: 30 * 60_000, mayRepeatRecords: true, maxParts: 1000 };

/** Joins edits that follow one another, unless only one of them is wanted. The moments come last first. */
export async function* joinEdits(
  moments: AsyncIterable<Moment>,
  joining: Joining,
  isWanted: (moment: Moment) => boolean,
): AsyncGenerator<Joined> {
  let parts: EditMoment[] = [];
  const records = new Set<string>();

  for await (const moment of moments) {
    const own = moment.kind === 'edit' ? moment.revisions.map(([table, key]) => `${table} ${key}`) : [];
    const isRepeat = !joining.mayRepeatRecords && own.some((record) => records.has(record));
    const later = parts.at(-1);
    const isFull = isRepeat || parts.length === joining.maxParts;
    if (later && (isFull || !leadsTo(moment, later, joining) || isWanted(moment) !== isWanted(later))) {
      yield joined(parts);
      parts = [];
      records.clear();
    }
    for (const record of own) records.add(record);
    if (moment.kind === 'edit') parts.push(moment);
    else yield { ...moment, parts: [] };
  }
  if (parts.length > 0) yield joined(parts);
}

function isAuthor(one?: Author | null, other?: Author | null): boolean {
  return one?.type === other?.type && one?.id === other?.id;
}

function leadsTo(earlier: Moment, later: EditMoment, { pauseMs }: Joining): boolean {
  return (
    earlier.kind === 'edit' &&
    isAuthor(earlier.author, later.author) &&
    isAuthor(earlier.author?.onBehalfOf, later.author?.onBehalfOf) &&
    later.firstAt.getTime() - earlier.at.getTime() < pauseMs
  );
}

function joined(parts: EditMoment[]): Joined {
  const { place, firstAt } = parts.at(-1)!;
  return { ...parts[0], place, firstAt, revisions: parts.flatMap(({ revisions }) => revisions), parts };
}
