import type { ObjectLiteral } from 'typeorm';
import type { AllChangesOption } from '../changes/plan.js';
import type { RecordLike } from '../content/record-ref.js';
import type { ActionOptions } from '../database/call-options.js';
import type { Point } from '../database/scope.js';
import type { LogOptions } from './site-log.js';

export type UndoFilters<Entity extends ObjectLiteral = ObjectLiteral, Name = string> = Omit<
  LogOptions<Entity, Name>,
  'limit' | 'cursor' | 'values' | 'manager'
>;

/** What to undo: a snapshot, all that filters of the log select, or what changed in a record's graph between two points. */
export type UndoSelection<Entity extends ObjectLiteral = ObjectLiteral, Name = string> =
  | { snapshot: string | number }
  | UndoFilters<Entity, Name>
  | { record: RecordLike<Entity>; from: Point; to: Point };

export interface UndoOptions extends ActionOptions, AllChangesOption {
  /** Write nothing, and return what would change. It fails where the real call would. */
  dryRun?: boolean;
  /** Undo the rest, and list the conflicts in the result. Without it, a conflict fails the call. */
  skipConflicts?: boolean;
}
