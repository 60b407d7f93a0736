import { type Token, tokensOf } from './sql-text.js';

const BEGINS_QUERY = ['SELECT', 'PERFORM', 'INSERT', 'UPDATE', 'DELETE', 'MERGE', 'WITH', 'TRUNCATE'];
/** The word before a command, or before a query that is part of one. */
const BEFORE_QUERY = [';', '(', 'BEGIN', 'ATOMIC', 'THEN', 'ELSE', 'LOOP', 'IN', 'FOR', 'QUERY'];

/** The queries in SQL or PL/pgSQL code, in a form that the parser takes. It may miss some, so count what it finds. */
export function queriesIn(code: string): string[] {
  const tokens = tokensOf(code);
  const queries: string[] = [];
  for (let place = 0; place < tokens.length; place++) {
    const isStart = BEGINS_QUERY.includes(wordAt(tokens, place));
    if (!isStart || !BEFORE_QUERY.includes(wordAt(tokens, place - 1) || ';')) continue;
    const end = endOfQuery(tokens, place);
    const words = withoutTargets(tokens.slice(place, end)).map(({ text }) => text);
    queries.push(words.join(' ').replace(/^PERFORM\b/i, 'SELECT'));
    place = end;
  }
  return queries;
}

/** The words of PL/pgSQL are no keywords of SQL, so the scanner leaves their case as it is. */
function wordAt(tokens: Token[], place: number): string {
  return tokens[place]?.text.toUpperCase() ?? '';
}

function endOfQuery(tokens: Token[], start: number): number {
  let depth = 0;
  for (let place = start; place < tokens.length; place++) {
    const word = wordAt(tokens, place);
    if (depth === 0 && [';', ')', 'LOOP'].includes(word)) return place;
    if (word === '(') depth++;
    if (word === ')') depth--;
  }
  return tokens.length;
}

/** Leaves out PL/pgSQL's `INTO [STRICT] one, NEW.other`. */
function withoutTargets(tokens: Token[]): Token[] {
  const start = tokens.findIndex(
    ({ word }, place) => word === 'INTO' && !['INSERT', 'MERGE'].includes(wordAt(tokens, place - 1)),
  );
  if (start < 0) return tokens;
  let end = start + (wordAt(tokens, start + 1) === 'STRICT' ? 3 : 2);
  while ([',', '.'].includes(wordAt(tokens, end))) end += 2;
  return [...tokens.slice(0, start), ...tokens.slice(end)];
}
