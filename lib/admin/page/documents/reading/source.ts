import { jsonText } from '../../../json-text.js';
import type { Block } from '../blocks.js';
import { BOUNDS } from '../bounds.js';
import { unpacked } from '../json.js';
import { readLines } from './lines.js';

/** Editors write HTML on one line, so a line also ends with a block's closing tag. No character is dropped. */
const LINE_END = /(?<=\n|<\/(?:p|h[1-6]|li|ul|ol|tr|table|div|blockquote|pre|figure)>(?![\r\n]))/;

/** A node of a document takes two levels of JSON. */
const DEEPEST_JSON = 2 * BOUNDS.depth + 10;

/** The lines of a value as it is stored. */
export function readSource(value: unknown): Block[] {
  return value === null || value === undefined ? [] : readLines(sourceText(value), LINE_END);
}

/** The lines of two values. JSON in a string is indented, unless that would hide the difference. */
export function readSources(from: unknown, to: unknown): [Block[], Block[]] {
  const [fromContent, toContent] = [unpacked(from), unpacked(to)];
  const hidesDifference = sourceText(fromContent) === sourceText(toContent);
  return hidesDifference
    ? [readSource(from), readSource(to)]
    : [readSource(fromContent), readSource(toContent)];
}

export function sourceText(value: unknown): string {
  if (typeof value === 'string') return value;
  return isTooDeep(value, 0) ? jsonText(value) : JSON.stringify(value ?? null, null, 2);
}

function isTooDeep(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth > DEEPEST_JSON || Object.values(value).some((inner) => isTooDeep(inner, depth + 1));
}
