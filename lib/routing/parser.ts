import { loadModule, parseSync } from './pg-parser.js';
import { Cache } from '../database/caches.js';
import { withoutLists } from './literal-lists.js';
import { MAX_DEPTH } from './query-reader.js';
import { readStatement } from './read-statement.js';
import type { Statement } from './statement.js';
import { unroutable } from './unroutable.js';

/** Parsing blocks the process, for about a quarter of a second at this length. */
const MAX_LENGTH = 1_000_000;

/** A statement of the application's, which may have been parsed without its lists of literals. */
export interface Parsed {
  statement: Statement;
  /** Puts those back into SQL that was made from the statement. */
  restore(sql: string): string;
}

/** Parses statements with PostgreSQL's own parser, and remembers the latest. */
export class Parser {
  private readonly parsed = new Cache<Statement>('statements');

  /** Also after a statement has overflowed the parser's stack, which makes it start afresh. */
  load(): Promise<void> {
    return loadModule();
  }

  /** Undefined for a statement that cannot be parsed now. `parse` says why. */
  tryParse(sql: string): Parsed | undefined {
    if (sql.length > MAX_LENGTH) return undefined;
    try {
      const short = withoutLists(sql);
      const statement = this.parse(short?.sql ?? sql);
      if (short?.starts.every((start) => statement.listStarts.includes(start)))
        return { statement, restore: short.restore };
      return { statement: short ? this.parse(sql) : statement, restore: (text) => text };
    } catch {
      return undefined;
    }
  }

  parse(sql: string): Statement {
    const known = this.parsed.get(sql);
    if (known) return known;
    const statement = this.read(structuredClone(sql));
    this.parsed.set(sql, statement);
    return statement;
  }

  private read(sql: string): Statement {
    if (sql.length > MAX_LENGTH) {
      throw unroutable(
        `The statement has ${sql.length} characters, and a stage routes at most ${MAX_LENGTH}. Pass long values and lists as parameters.`,
      );
    }
    try {
      const parts = sql === '' ? [] : (parseSync(sql).stmts ?? []);
      return readStatement(sql, parts);
    } catch (error) {
      const { name, message } = error as Error;
      if (name === 'RangeError' || /stack depth|memory exhausted/.test(message)) {
        throw unroutable(
          `The statement is nested too deeply: a stage routes at most ${MAX_DEPTH} levels. Make it flatter, or split it.`,
        );
      }
      const refusal = unroutable(
        `The statement does not parse, so it cannot be told what it reads: ${message}. Correct the statement.`,
      );
      throw Object.assign(refusal, { cause: error });
    }
  }
}
