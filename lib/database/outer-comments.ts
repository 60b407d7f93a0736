const LEADING = /^(?:\s|--[^\n]*\n|\/\*(?:(?!\*\/)[^])*\*\/)+/;

/** A statement without the comments that a tracer may have put before it, or the block comment after it. */
export function withoutOuterComments(sql: string): string {
  const bare = sql.replace(LEADING, '');
  const isCommentLast = bare
    .slice(-8)
    .replace(/[\s;]+$/, '')
    .endsWith('*/');
  const opening = isCommentLast ? bare.lastIndexOf('/*') : -1;
  return opening < 0 ? bare : bare.slice(0, opening).trimEnd();
}
