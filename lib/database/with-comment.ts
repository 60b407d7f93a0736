/** White space, or a comment that is not the module's and holds no other. */
const GAP = String.raw`\s|--(?:(?!/\*)[^\n\r])*[\n\r]|/\*(?!snapshots)(?:(?!/\*|\*/)[^])*\*/`;
/** No literal, quoted name or comment can begin in it, so the space after it is one between tokens. */
const UP_TO_FIRST_SPACE = String.raw`[^\s'"$/-][^ '"$/-]{0,200}?(?= |\s*$)`;
const FIRST_WORD = String.raw`\(*[a-z]+(?![\w$])`;
const BEFORE_COMMENT = new RegExp(`^(?:${GAP})*(?:${UP_TO_FIRST_SPACE}|${FIRST_WORD})`, 'i');

/**
 * Adds a whole block comment to a statement, after its command. Tracers name a span, and label a metric, by the
 * text up to the first space. A statement that begins in some other way gets the comment in front.
 */
export function withComment(sql: string, comment: string): string {
  const start = BEFORE_COMMENT.exec(sql)?.[0];
  return start ? `${start} ${comment}${sql.slice(start.length)}` : `${comment} ${sql}`;
}
