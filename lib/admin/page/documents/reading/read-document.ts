import type { Block } from '../blocks.js';
import { withBudget } from '../bounds.js';
import { detectFormat, type DocumentFormat, isJsonFormat } from '../format.js';
import { unpacked } from '../json.js';
import { flatten } from './flatten.js';
import { readHtml } from './html.js';
import { readLexical } from './lexical.js';
import { readLines } from './lines.js';
import { readMarkdown } from './markdown.js';
import { readProseMirror } from './prosemirror.js';
import { sourceText } from './source.js';

const STEPS_PER_CHARACTER = 4;
const TAG_OR_ENTITY = /<\/?[a-z][^<>]*>|&#?\w+;/i;

export function isBlank(value: unknown): boolean {
  return value === null || value === undefined || value === '';
}

/** The format to read a value in. It is the column's, unless the value dates from before the column had that format. */
export function formatToRead(columnFormat: DocumentFormat, value: unknown, other?: unknown): DocumentFormat {
  if (typeof value === 'string' && columnFormat === 'text') return 'text';
  const own = detectFormat(value) ?? 'text';
  if (typeof value !== 'string' || isJsonFormat(own) || isJsonFormat(columnFormat)) return own;
  // Markdown may hold any HTML, and any text.
  if (columnFormat === 'markdown' || detectFormat(other) !== 'html') return columnFormat;
  const isPlainLines = own === 'text' && value.includes('\n') && !TAG_OR_ENTITY.test(value);
  return own === 'markdown' || isPlainLines ? own : columnFormat;
}

/** The blocks of a value, or undefined if it is past the bounds. */
export function readDocument(format: DocumentFormat, value: unknown): Block[] | undefined {
  if (isBlank(value)) return [];
  if (format === 'text') return readLines(sourceText(value));
  return withBudget((budget) => {
    if (format === 'prosemirror') return flatten(readProseMirror(unpacked(value)), budget);
    if (format === 'lexical') return flatten(readLexical(unpacked(value)), budget);
    const text = sourceText(value);
    budget.spend(text.length * STEPS_PER_CHARACTER);
    return flatten(format === 'html' ? readHtml(text, budget) : readMarkdown(text, budget), budget);
  });
}
