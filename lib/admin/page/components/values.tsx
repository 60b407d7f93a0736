import type { VNode } from 'preact';
import type { Display } from '../../api/shapes.js';
import { DocumentView } from '../documents/document-view.js';
import { detectFormat, type DocumentFormat, LONGEST_SHORT_TEXT } from '../documents/format.js';
import { BlankValue } from '../documents/showing/one-value.js';
import { say } from '../say.js';
import { fullDate, fullTime, titleOf } from '../words.js';

/** One value, and what the server knows of it. */
export interface Cell {
  value: unknown;
  display?: Display;
}

/** What is compared and shown: the value, or what the application's function made of it. */
export function contentOf({ value, display }: Cell): unknown {
  return display?.text ?? value;
}

/** The format in which to show the values as documents. Undefined if they are short, plain values. */
export function documentFormat(...cells: Cell[]): DocumentFormat | undefined {
  const filled = cells.filter(({ value }) => value !== null);
  const named = filled.map(({ display }) => display?.format).findLast(Boolean);
  if (named === 'relation' || named === 'time' || named === 'date') return undefined;

  const contents = filled.map(contentOf);
  const format = named === 'json' ? undefined : (named ?? detectFormat(...contents));
  if (format !== 'text') return format;
  const isConverted = filled.some(({ display }) => display?.text !== undefined);
  return isConverted || contents.some((text) => String(text).length > LONGEST_SHORT_TEXT)
    ? 'text'
    : undefined;
}

/** One value by itself. */
export function Shown({ cell }: { cell: Cell }): VNode {
  const { value, display } = cell;
  if (value === null || value === '') return <BlankValue value={value} />;
  const format = documentFormat(cell);
  if (format) {
    const source = display?.text === undefined ? undefined : value;
    return <DocumentView format={format} value={contentOf(cell)} source={source} />;
  }
  const text = plainText(cell);
  return text.length > LONGEST_SHORT_TEXT ? <DocumentView format="text" value={text} /> : <>{text}</>;
}

export function plainText({ value, display }: Cell): string {
  if (display?.target) return titleOf(display.target);
  if (typeof value === 'boolean') return say(value ? 'value.yes' : 'value.no');
  if (typeof value !== 'string') return JSON.stringify(value, null, 2);
  // With seconds, or two times that differ could look the same.
  if (display?.format === 'time') return fullTime(value, 'long');
  return display?.format === 'date' ? fullDate(value) : value;
}

export function isLong(cell: Cell): boolean {
  return plainText(cell).length > LONGEST_SHORT_TEXT;
}
