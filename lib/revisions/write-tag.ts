import type { ScopeValues } from '../database/scope.js';
import { HEAD } from '../database/sql-constants.js';
import { toJsonb } from '../database/stored-text.js';

/** What a tag says of a write. */
export type Writer = Pick<ScopeValues, 'author' | 'context' | 'stage' | 'writesGoLive' | 'notes'>;

export function needsTag({ author, context, stage, writesGoLive, notes }: Writer): boolean {
  return Boolean(author || context || stage || writesGoLive || notes);
}

/**
 * The JSON for a comment in a statement that may write, which the triggers read. Unlike a setting, a comment costs no
 * round trip, needs no transaction, and cannot outlive its statement on a pooled connection.
 * With `report`, the triggers tell the connection what they have written, under that number.
 */
export function writeTag({ author, context, stage, writesGoLive }: Writer, report?: number): string {
  const onLive = (stage?.pin.live && stage.pin.cut === HEAD && !stage.pin.laid) || undefined;
  const mode = stage ? 'read-only' : writesGoLive ? 'live' : undefined;
  // With no asterisk, nothing in an author's name or a context can end the comment or open another.
  const fields = { author: author ?? undefined, mode, onLive, context, report };
  return toJsonb(fields).replaceAll('*', '\\u002a');
}
