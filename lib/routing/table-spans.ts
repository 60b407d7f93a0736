import { endOfDescendants, endOfName, type Token, tokensOf } from './sql-text.js';
import type { TableUse } from './statement.js';

/** A table in the past and one in a preview, exactly as `tableName` writes them. */
const PAST_TABLE = /"\w+_past"\.(?:live|draft)_\d+\((-?\d+), (?:'([\dA-F]+\/[\dA-F]+)'|NULL)\)/y;
const PREVIEW_TABLE = /"\w+_past"\.preview_\d+\('([^']*)'\)/y;

type Found = Pick<TableUse, 'start' | 'end' | 'spelling' | 'isTableCommand' | 'callArguments'>;

/** Finds the text that stands for a table. The parser says only where its name begins. */
export class TableSpans {
  private readonly mayHaveTableCommand: boolean;
  private tokens?: Token[];
  private places?: Map<number, number>;

  constructor(private readonly sql: string) {
    this.mayHaveTableCommand = /\bTABLE\b/i.test(sql);
  }

  private spellingAt(start: number): string {
    return this.sql.slice(start, endOfName(this.sql, start));
  }

  ofTable(nameStart: number, isOnly: boolean): Found {
    const spelling = this.spellingAt(nameStart);
    const found: Found = {
      spelling,
      start: nameStart,
      end: endOfDescendants(this.sql, nameStart + spelling.length),
    };
    if (!isOnly && !this.mayHaveTableCommand) return found;

    const tokens = (this.tokens ??= tokensOf(this.sql));
    this.places ??= new Map(tokens.map(({ start }, place) => [start, place]));
    let first = this.places.get(nameStart)!;
    if (isOnly && tokens[first - 1].word === '(') {
      found.end = tokens.find(({ start }) => start >= found.end)!.end;
      first--;
    }
    if (isOnly) first--;
    found.isTableCommand = tokens[first - 1]?.word === 'TABLE';
    found.start = tokens[found.isTableCommand ? first - 1 : first].start;
    return found;
  }

  ofPastTable(start: number): Found | undefined {
    PREVIEW_TABLE.lastIndex = start;
    const [call, laid] = PREVIEW_TABLE.exec(this.sql) ?? [];
    if (call) return { spelling: call, start, end: start + call.length, callArguments: { laid } };

    PAST_TABLE.lastIndex = start;
    const [spelling, cut, wal = null] = PAST_TABLE.exec(this.sql) ?? [];
    if (spelling === undefined) return undefined;
    return { spelling, start, end: start + spelling.length, callArguments: { cut, wal } };
  }
}
