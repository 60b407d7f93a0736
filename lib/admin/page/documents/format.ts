import { isObject, unpacked } from './json.js';

export type DocumentFormat = 'html' | 'markdown' | 'prosemirror' | 'lexical' | 'text';

/** Plain text up to this length is shown whole. */
export const LONGEST_SHORT_TEXT = 400;

/** The first of these that any value has is the format of them all. */
const PRECEDENCE: DocumentFormat[] = ['prosemirror', 'lexical', 'html', 'markdown', 'text'];

/** The signs of a format are looked for in this many characters. */
const SAMPLE_LENGTH = 20_000;

const KNOWN_TAGS =
  'a|abbr|article|aside|audio|b|blockquote|body|button|cite|code|dd|del|details|div|dl|dt|em|figure|font|footer|' +
  'h[1-6]|header|html|i|iframe|ins|kbd|li|main|mark|nav|ol|p|pre|q|s|script|section|small|span|strike|strong|style|' +
  'sub|sup|svg|table|td|th|tr|u|ul|video|[a-z]+-[a-z-]+';

/** An opening tag alone is not enough, as "a <b and c> d" has one. */
const HTML_SIGNS = [
  new RegExp(`</(?:${KNOWN_TAGS})>`, 'i'),
  /<[bh]r ?\/?>|<(?:img|iframe|embed)\s[^<>]*\bsrc=[^<>]*>/i,
  /^\s*<(?:!doctype html|(?:p|div|ul|ol|table|h[1-6])(?:>|\s+[\w-]+=))/i,
];

/** A numbered list is no sign. Markdown numbers its items anew, which would hide a change of number in plain text. */
const MARKDOWN_SIGNS = [
  /^#{1,6} \S.*\r?\n|^#{2,6} \S|\n# \S/m,
  /^(?:```|~~~)/m,
  /^ {0,3}[-*+] \S.*\r?\n\s*[-*+] \S/m,
  /^ {0,3}[-*+] \[[ x]\] /m,
  /^> \S.*\r?\n|\n> \S/m,
  /^\|? ?:?-{3,}:? ?\| ?:?-{3,}/m,
  /^\S.*\r?\n={3,}\r?$/m,
  /(?<!\w)\[[^[\]\n]*\]\([^\s()]+(?: "[^"\n]*")?\)/,
  /^\[[^[\]\n]+\]: (?:https?:|\/)/m,
  /(?<![\w*])\*\*[^\s*](?:[^*\n]*[^\s*])?\*\*(?![\w*])/,
  /(?<!\S)~~[^\s~][^~\n]*~~/,
  /(?<!\S)`[^\s`][^`\n]*`(?!\w)/,
];

/** The format that the values of one column have. Undefined if they are neither strings nor documents. */
export function detectFormat(...values: unknown[]): DocumentFormat | undefined {
  const formats = values.filter((value) => value !== null && value !== undefined).map(formatOf);
  const format = PRECEDENCE.find((candidate) => formats.includes(candidate));
  return formats.includes(undefined) && !isJsonFormat(format) ? undefined : format;
}

export function isJsonFormat(format: DocumentFormat | undefined): format is 'prosemirror' | 'lexical' {
  return format === 'prosemirror' || format === 'lexical';
}

function formatOf(value: unknown): DocumentFormat | undefined {
  const content = unpacked(value);
  if (isObject(content)) {
    const { type, root } = content;
    if (type === 'doc' && Array.isArray(content.content ?? [])) return 'prosemirror';
    if (isObject(root) && root.type === 'root' && Array.isArray(root.children)) return 'lexical';
  }
  if (typeof value !== 'string') return undefined;
  // Other JSON is text, whatever markup its strings hold.
  return typeof content === 'string' ? formatOfString(value) : 'text';
}

function formatOfString(value: string): DocumentFormat {
  const sample = value.slice(0, SAMPLE_LENGTH);
  const trimmed = value.trim();
  const isHtml = HTML_SIGNS.some((sign) => sign.test(sample));
  if (isHtml && trimmed.startsWith('<') && trimmed.endsWith('>')) return 'html';
  // Markdown may hold tags, so its signs count first.
  if (MARKDOWN_SIGNS.some((sign) => sign.test(sample))) return 'markdown';
  return isHtml ? 'html' : 'text';
}
