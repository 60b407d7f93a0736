import { scanSync } from './pg-parser.js';
import type { Span } from './statement.js';

export interface Token extends Span {
  text: string;
  /** The keyword in capitals, or the text of any other token. */
  word: string;
}

export interface Edit extends Span {
  text: string;
}

const GAP = String.raw`(?:\s|--.*|/\*[^]*?\*/)*`;
const QUOTED = '"[^"]*"(?:"[^"]*")*';
const PART = String.raw`(?:[uU]&${QUOTED}(?:${GAP}UESCAPE${GAP}'.')?|${QUOTED}|[\w$\u0080-\uffff]+|\*)`;
const FIRST_PART = new RegExp(PART, 'iy');
const NEXT_PART = new RegExp(String.raw`${GAP}\.${GAP}(${PART})`, 'iy');
const DESCENDANTS = new RegExp(String.raw`${GAP}\*`, 'y');

/** The parser counts in bytes, and JavaScript in characters. */
export function characterPositions(sql: string): (byte: number) => number {
  const size = Buffer.byteLength(sql);
  if (size === sql.length) return (byte) => byte;

  const positions = new Uint32Array(size + 1);
  let [byte, position] = [0, 0];
  for (const character of sql) {
    positions[byte] = position;
    byte += Buffer.byteLength(character);
    position += character.length;
  }
  positions[byte] = position;
  return (wanted) => (wanted < 0 ? wanted : positions[wanted]);
}

/** The parser says where a dotted name begins. This gives the span of each of its parts. */
export function partsOfName(sql: string, start: number): Span[] {
  FIRST_PART.lastIndex = start;
  const parts = [{ start, end: start + FIRST_PART.exec(sql)![0].length }];
  for (;;) {
    NEXT_PART.lastIndex = parts.at(-1)!.end;
    const next = NEXT_PART.exec(sql);
    if (!next) return parts;
    parts.push({ start: NEXT_PART.lastIndex - next[1].length, end: NEXT_PART.lastIndex });
  }
}

export function endOfName(sql: string, start: number): number {
  return partsOfName(sql, start).at(-1)!.end;
}

/** A table's name may be followed by a star, which means what it means without one. */
export function endOfDescendants(sql: string, endOfTable: number): number {
  DESCENDANTS.lastIndex = endOfTable;
  return DESCENDANTS.test(sql) ? DESCENDANTS.lastIndex : endOfTable;
}

/** The tokens without the comments. Scanning costs more than parsing, so it is for unusual statements. */
export function tokensOf(sql: string): Token[] {
  if (sql.trim() === '') return [];
  const positionOf = characterPositions(sql);
  return scanSync(sql)
    .tokens.filter(({ tokenName }) => !tokenName.endsWith('COMMENT'))
    .map((token) => {
      const [start, end] = [positionOf(token.start), positionOf(token.end)];
      const text = sql.slice(start, end);
      return { start, end, text, word: token.keywordKind === 0 ? text : text.toUpperCase() };
    });
}

export function insertion(at: number, text: string): Edit {
  return { start: at, end: at, text };
}

/** The edits must not overlap. Insertions at one place keep their order. */
export function applyEdits(sql: string, edits: Edit[]): string {
  let [result, done] = ['', 0];
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start || a.end - b.end)) {
    result += sql.slice(done, start) + text;
    done = end;
  }
  return result + sql.slice(done);
}
