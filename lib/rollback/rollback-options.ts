import * as z from 'zod';
import type { Plan } from '../changes/plan.js';
import type { LocaleOption } from '../content/locale-option.js';
import { type ActionOptions, LOCALE, MANAGER, MESSAGE } from '../database/call-options.js';
import type { Point } from '../database/scope.js';
import { flag, optionsOf } from '../errors/check-input.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { IF_MATCH, type IfMatchOption } from '../status/status.js';

export interface RollbackOptions extends ActionOptions, IfMatchOption {
  /** Write nothing, and return what would change. It fails where the real call would. */
  dryRun?: boolean;
}

export interface RestoreRequest extends RollbackOptions, LocaleOption {
  /** The point as the caller named it. */
  point?: Point;
  properties?: readonly string[];
}

const ROLLBACK = { ...IF_MATCH, ...MESSAGE, dryRun: flag, ...MANAGER };
const NAMES = "must list at least one name in an array, as in ['title'].";

export const ROLLBACK_OPTIONS = {
  rollback: optionsOf({ ...ROLLBACK, properties: z.array(z.string('the name of a property'), NAMES).min(1) }),
  restore: optionsOf(ROLLBACK),
  revertToLive: optionsOf({ ...ROLLBACK, ...LOCALE }),
};

export interface RollbackResult extends Plan {
  /** Only if live may change too: an entity with `staged: false` is written, or one with `stageDeletes: false` deleted. */
  reachesLive?: true;
  /** With `ifMatch`, which may be `*`: the record's etag afterwards. For a release, a dry run gives that of the site. */
  etag?: string;
  /** Null for a dry run, and if nothing changed. */
  snapshot: Snapshot | null;
}
