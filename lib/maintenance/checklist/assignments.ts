import { unquoted } from '../../routing/routine-body.js';
import { type Token, tokensOf } from '../../routing/sql-text.js';
import type { Name } from '../../routing/statement.js';

export interface Assignment {
  column: string;
  /** Its value is its own plus or minus something, or a count or a sum. */
  counts: boolean;
}

/** The columns that a function's code sets. */
export interface Assignments {
  /** Of the row that fired the trigger. */
  ofNewRow: string[];
  /** One for each UPDATE whose columns can be told. */
  updates: { table: Name; columns: Assignment[] }[];
}

const BEFORE_STATEMENT = ['BEGIN', 'THEN', 'ELSE', 'LOOP', ';'];
const ENDS_SET = ['FROM', 'WHERE', 'RETURNING', ';'];

/** Reads SQL or PL/pgSQL by its tokens, as `readBody` does. */
export function readAssignments(code: string): Assignments {
  const tokens = scan(code);
  const found: Assignments = { ofNewRow: [], updates: [] };
  for (const [place, { word }] of tokens.entries()) {
    const previous = tokens[place - 1]?.word ?? ';';
    if (word === 'NEW' && isAssigned(previous, tokens.slice(place + 1, place + 4))) {
      found.ofNewRow.push(unquoted(tokens[place + 2].text));
    }
    // The word also ends FOR UPDATE and DO UPDATE, which name no table.
    const isUpdate = word === 'UPDATE' && [...BEFORE_STATEMENT, '(', ')'].includes(previous);
    if (isUpdate) found.updates.push(...readUpdate(tokens.slice(place + 1)));
  }
  return found;
}

function scan(code: string): Token[] {
  try {
    return tokensOf(code).filter(({ word }) => word !== 'ONLY');
  } catch {
    return [];
  }
}

function isAssigned(previous: string, [dot, column, operator]: (Token | undefined)[]): boolean {
  if (dot?.word !== '.' || !column) return false;
  if (previous === 'INTO' || operator?.word === ':=') return true;
  return operator?.word === '=' && BEFORE_STATEMENT.includes(previous);
}

function readUpdate(tokens: Token[]): Assignments['updates'] {
  const set = tokens.findIndex(({ word }) => word === 'SET');
  if (set < 1) return [];
  const clauses = splitClauses(tokens.slice(set + 1));
  if (clauses.some(([, equals]) => equals?.word !== '=')) return [];

  const [first, dot, second] = tokens.map(({ text }) => unquoted(text));
  const table = dot === '.' ? { schema: first, name: second } : { name: first };
  return [{ table, columns: clauses.map(readClause) }];
}

/** The parts of a SET list, between the commas that are in no parentheses. */
function splitClauses(tokens: Token[]): Token[][] {
  const clauses: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (token.word === '(' || token.word === '[') depth++;
    if (token.word === ')' || token.word === ']') depth--;
    if (depth < 0 || (depth === 0 && ENDS_SET.includes(token.word))) break;
    if (depth === 0 && token.word === ',') clauses.push([]);
    else clauses.at(-1)!.push(token);
  }
  return clauses;
}

function readClause(clause: Token[]): Assignment {
  const [column, , ...value] = clause.map(({ text }) => unquoted(text));
  const stepsItself = value.includes(column) && (value.includes('+') || value.includes('-'));
  const aggregates = value.some((word, place) => ['count', 'sum'].includes(word) && value[place + 1] === '(');
  return { column, counts: stepsItself || aggregates };
}
