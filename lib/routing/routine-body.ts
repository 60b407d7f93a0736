import { Cache } from '../database/caches.js';
import { type Token, tokensOf } from './sql-text.js';
import type { Name } from './statement.js';

/** The names in a function's code that may be tables or functions. It errs towards listing too many. */
export interface RoutineBody {
  reads: Name[];
  writes: Name[];
  /** Functions, operators and the types of casts. */
  calls: Name[];
  /** What follows a dot, and may be a function of a row. */
  fields: Name[];
  /** It builds SQL as it runs, or cannot be scanned. */
  isOpaque: boolean;
  /** It sets the search_path as it runs, and names a table without its schema. */
  movesPath: boolean;
  /** The strings in it make a SELECT that has no table. */
  buildsOnlyValues: boolean;
}

const BEFORE_TABLE = ['FROM', 'JOIN', 'USING', 'TABLE', 'COPY'];
const BEFORE_WRITTEN = ['UPDATE', 'TRUNCATE', 'INSERT INTO', 'MERGE INTO', 'DELETE FROM', 'TRUNCATE TABLE'];
/** After these, a comma no longer separates tables. */
const ENDS_FROM = new Set([
  'WHERE',
  'GROUP',
  'HAVING',
  'WINDOW',
  'ORDER',
  'SELECT',
  'SET',
  'RETURNING',
  'INTO',
  'VALUES',
  ';',
]);
/** Inside their parentheses, FROM is followed by a value. */
const FROM_A_VALUE = ['EXTRACT', 'SUBSTRING', 'TRIM', 'OVERLAY'];
const OPERATOR = /^[-+*/<>=~!@#%^&|`?]+$/;
const SETS_PATH = /\b(SET (LOCAL |SESSION )?("?search_path|SCHEMA ')|set_config \( 'search_path')/i;
const STRING = /^(E?'|\$\D)/i;
const IDENTIFIER = /^["\p{L}_]/u;

const scanned = new Cache<RoutineBody>('routineBodies');

/**
 * Reads SQL or PL/pgSQL by its tokens. The parser's own reader of PL/pgSQL is of no use here: with no catalog,
 * it refuses valid code that declares a variable of one of the application's types.
 */
export function readBody(code: string): RoutineBody {
  let body = scanned.get(code);
  if (body) return body;
  try {
    body = readTokens(tokensOf(code).filter(({ word }) => word !== 'ONLY'));
  } catch {
    return { ...readTokens([]), isOpaque: true };
  }
  scanned.set(code, structuredClone(body));
  return body;
}

function readTokens(tokens: Token[]): RoutineBody {
  const strings = tokens.flatMap(({ text }) => (STRING.test(text) ? text : [])).join(' ');
  const buildsOnlyValues = /\bSELECT\b/i.test(strings) && !/\b(FROM|TABLE)\b/i.test(strings);
  const body: RoutineBody = {
    reads: [],
    writes: [],
    calls: [],
    fields: [],
    isOpaque: false,
    movesPath: false,
    buildsOnlyValues,
  };
  /** For each open parenthesis: whether it is in a list of tables. */
  const inFrom = [false];
  /** And the word before it. */
  const openers = [''];

  for (let place = 0; place < tokens.length; place++) {
    const { word, text } = tokens[place];
    const previous = tokens[place - 1]?.word ?? '';
    const lastTwo = `${tokens[place - 2]?.word} ${previous}`;
    const isInValue = FROM_A_VALUE.includes(openers.at(-1)!);
    const mayBeTable =
      (BEFORE_TABLE.includes(previous) && lastTwo !== 'DISTINCT FROM' && !isInValue) ||
      (inFrom.at(-1)! && (previous === ',' || previous === '('));

    if (word === '(') openers.push(previous);
    if (word === ')' && openers.length > 1) openers.pop();
    if (OPERATOR.test(text)) body.calls.push({ name: text });

    if (word === '(') inFrom.push(mayBeTable);
    else if (word === ')' && inFrom.length > 1) inFrom.pop();
    else if (word === 'FROM' || word === 'USING') inFrom[inFrom.length - 1] ||= previous !== 'DISTINCT';
    else if (ENDS_FROM.has(word)) inFrom[inFrom.length - 1] = false;
    else if (word === 'EXECUTE' || /^u&"/i.test(text)) body.isOpaque = true;
    if (!IDENTIFIER.test(text)) continue;

    const parts = [unquoted(text)];
    for (; tokens[place + 1]?.word === '.' && tokens[place + 2]; place += 2)
      parts.push(unquoted(tokens[place + 2].text));
    const name = { schema: parts.at(-2), name: parts.at(-1)! };
    const isCall = tokens[place + 1]?.word === '(';
    const isCast = previous === '::' || (previous === 'AS' && openers.at(-1) === 'CAST');
    if (BEFORE_WRITTEN.includes(previous) || BEFORE_WRITTEN.includes(lastTwo)) body.writes.push(name);
    else if (isCall || isCast) body.calls.push(name);
    else if (mayBeTable) body.reads.push(name);
    else if (parts.length > 1 || previous === '.') body.fields.push({ name: name.name });
  }
  body.movesPath =
    SETS_PATH.test(tokens.map(({ text }) => text).join(' ')) &&
    [...body.reads, ...body.writes].some(({ schema }) => schema === undefined);
  return body;
}

/** An identifier as PostgreSQL reads it. */
export function unquoted(text: string): string {
  if (text.startsWith('"')) return text.slice(1, -1).replaceAll('""', '"');
  return text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}
