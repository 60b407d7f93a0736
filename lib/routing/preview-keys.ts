import { randomInt } from 'node:crypto';
import type { Stage } from '../database/scope.js';
import type { Routed } from './recent-routes.js';
import type { Statement } from './statement.js';

// The keys that a preview changes in a table may take megabytes. So a statement is parsed, routed and remembered with
// a short mark in their place, and they are sent as a parameter.

/** A text that no statement, view or policy has by chance. */
const MARK = `keys_${randomInt(2 ** 47, 2 ** 48)}_`;
const MARKED = new RegExp(String.raw`'${MARK}(\d+)'`);
const NAMES_PREVIEW = /\.preview_\d/;
/** As `tableName` writes them, for a client that knows nothing of our parameters. See preview-pins.ts. */
const KEYS_IN_TEXT = /(_past"\.preview_\d+\(')(\{[\w"\\:, -]+\})(?='\))/g;

/** The protocol counts them in 16 bits. */
const MAX_PARAMETERS = 65_535;

/** The keys of previews that one statement reads. */
export class PreviewKeys {
  /** The statement and its stage, with marks. */
  readonly sql: string;
  readonly stage: Stage | undefined;
  private readonly texts: string[] = [];
  private countInText = 0;

  /** Undefined if there are none. */
  static setAside(sql: string, stage: Stage | undefined): PreviewKeys | undefined {
    return stage?.pin.laid || NAMES_PREVIEW.test(sql) ? new PreviewKeys(sql, stage) : undefined;
  }

  private constructor(sql: string, stage: Stage | undefined) {
    const marks = [...(stage?.pin.laid ?? [])].map(([table, keys]) => [table, this.markOf(keys)] as const);
    this.stage = stage?.pin.laid ? { ...stage, pin: { ...stage.pin, laid: new Map(marks) } } : stage;
    this.sql = sql.replace(KEYS_IN_TEXT, (_, opening: string, keys: string) => {
      this.countInText++;
      return opening + this.markOf(keys);
    });
  }

  /** SQL that can be sent by any client. */
  inText(marked: string): string {
    return this.replaceMarks(marked, (keys) => `'${keys}'`);
  }

  /** What to send for a statement that was routed with marks. */
  restore({ sql: marked, mayWrite }: Routed, statement?: Statement, given?: unknown): Routed {
    const own: unknown = given ?? [];
    if (!statement || !Array.isArray(own) || !this.canAddParameters(statement, own.length))
      return { sql: this.inText(marked), mayWrite };

    const used: string[] = [];
    const sql = this.replaceMarks(marked, (keys) => `$${own.length + placeIn(used, keys) + 1}::jsonb`);
    return { sql, mayWrite, parameters: [...(own as unknown[]), ...used.map(asParameter)] };
  }

  private canAddParameters({ takesParameters, parameterCount, tables }: Statement, given: number): boolean {
    // A mark that the parser has not found is inside a string or a comment.
    const found = tables.filter(({ spelling }) => spelling.includes(MARK)).length;
    return (
      takesParameters &&
      found === this.countInText &&
      given === parameterCount &&
      given + this.texts.length <= MAX_PARAMETERS
    );
  }

  private markOf(keys: string): string {
    return MARK + placeIn(this.texts, keys);
  }

  /** It adds the parts up, because `replace` and `join` would copy the keys. */
  private replaceMarks(marked: string, replacement: (keys: string) => string): string {
    return marked
      .split(MARKED)
      .reduce((sql, part, index) => sql + (index % 2 === 0 ? part : replacement(this.texts[Number(part)])));
  }
}

/** Adds the text if the list lacks it. */
function placeIn(list: string[], text: string): number {
  const place = list.indexOf(text);
  return place >= 0 ? place : list.push(text) - 1;
}

/** The driver calls `toPostgres`. TypeORM's log and its errors show the short text. */
function asParameter(keys: string): object {
  return { toPostgres: () => keys, toJSON: () => '(the keys of a preview)' };
}
