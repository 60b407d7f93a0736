import { isDeepStrictEqual } from 'node:util';
import { diffWordsWithSpace } from 'diff';
import type { Column } from '../content/table-config.js';
import type { FieldChange, PathChange, WordChange } from './diff.js';

/** Past this many edits, finding the shortest diff would block the process; the text counts as replaced. */
const MAX_WORD_EDITS = 2000;
const JSON_TYPES: unknown[] = ['json', 'jsonb', 'simple-json'];

/** A foreign key that has no property of its own goes by its relation's. */
export function propertyOf(column: Column): string {
  const isReference = column.isVirtual && column.relationMetadata?.joinColumns.length === 1;
  return isReference ? column.relationMetadata!.propertyPath : column.propertyPath;
}

export function fieldChange(column: Column, from: unknown, to: unknown, withWords: boolean): FieldChange {
  const property = propertyOf(column);
  if (!column.isSelect) return { property, from: undefined, to: undefined };
  const change: FieldChange = { property, from, to };
  if (JSON_TYPES.includes(column.type) && isBranch(from) && isBranch(to))
    change.paths = pathChanges(from, to, []);
  if (withWords && typeof from === 'string' && typeof to === 'string') change.words = wordChanges(from, to);
  return change;
}

function isBranch(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function pathChanges(from: unknown, to: unknown, path: (string | number)[]): PathChange[] {
  if (!isBranch(from) || !isBranch(to) || Array.isArray(from) !== Array.isArray(to)) {
    return isDeepStrictEqual(from, to) ? [] : [{ path, from, to }];
  }
  const own = (object: Record<string, unknown>, key: string): unknown =>
    Object.hasOwn(object, key) ? object[key] : undefined;
  return [...new Set([...Object.keys(from), ...Object.keys(to)])].flatMap((key) =>
    pathChanges(own(from, key), own(to, key), [...path, Array.isArray(from) ? Number(key) : key]),
  );
}

function wordChanges(from: string, to: string): WordChange[] {
  const parts = diffWordsWithSpace(from, to, { maxEditLength: MAX_WORD_EDITS });
  if (!parts)
    return [
      { text: from, change: 'removed' },
      { text: to, change: 'added' },
    ];
  return parts.map(({ value, added, removed }) => ({
    text: value,
    change: added ? 'added' : removed ? 'removed' : 'unchanged',
  }));
}
