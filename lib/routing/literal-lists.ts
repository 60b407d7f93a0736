import { randomInt } from 'node:crypto';

// An IN list of ids makes each statement a new text, and TypeORM writes one for every page of a query with joins.
// The values have no bearing on routing, so they are set aside, and all such statements are parsed once.

const listOf = (literal: string): string => `${literal}(?: *, *${literal}){0,9999}`;
const LIST = new RegExp(
  String.raw`\b(IN ?\()(${listOf(String.raw`-?\d+`)}|${listOf(String.raw`'[\w -]*'`)})(?=\))`,
  'gi',
);

/** A number that no statement, view or policy has by chance. */
const MARK = String(randomInt(2 ** 47, 2 ** 48));
const MARKED = new RegExp(String.raw`'?${MARK}(\d+)'?`, 'g');

export interface WithoutLists {
  /** The statement with one marked literal in the place of each list. */
  sql: string;
  /** Where those stand. What looked like a list may be part of a string or a comment, which only the parser can tell. */
  starts: number[];
  /** Puts the lists back, into this statement or into one that was made from it. */
  restore(sql: string): string;
}

/** Undefined if the statement has no such list. */
export function withoutLists(original: string): WithoutLists | undefined {
  const lists: string[] = [];
  const starts: number[] = [];
  let shortenedBy = 0;
  const sql = original.replace(LIST, (_, opening: string, list: string, start: number) => {
    const quote = list.startsWith("'") ? "'" : '';
    const mark = `${quote}${MARK}${lists.length}${quote}`;
    lists.push(list);
    starts.push(start + opening.length - shortenedBy);
    shortenedBy += list.length - mark.length;
    return opening + mark;
  });
  if (lists.length === 0) return undefined;
  return { sql, starts, restore: (text) => text.replace(MARKED, (_, place: string) => lists[Number(place)]) };
}
