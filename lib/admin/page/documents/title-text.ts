import { PLACEHOLDER, textOf } from './blocks.js';
import { detectFormat, isJsonFormat } from './format.js';
import { readDocument } from './reading/read-document.js';

const BLOCK_TAG_FIRST = /^\s*<(?:p|h[1-6]|div|ul|ol|blockquote)[\s>]/i;
/** Enough HTML for the words of a title. */
const HTML_READ = 4000;
const BLOCKS_READ = 10;

/** A title column may hold a whole document. The title is then its words. Any other title stays as it was typed. */
export function titleText(title: string): string {
  const isHtml = BLOCK_TAG_FIRST.test(title);
  const format = isHtml ? 'html' : title.startsWith('{') ? detectFormat(title) : undefined;
  if (!format || !(isHtml || isJsonFormat(format))) return title;

  const blocks = readDocument(format, isHtml ? title.slice(0, HTML_READ) : title) ?? [];
  const texts = blocks.slice(0, BLOCKS_READ).map(({ spans }) => textOf(spans).replaceAll(PLACEHOLDER, ' '));
  return texts.join(' ').replace(/\s+/g, ' ').trim();
}
