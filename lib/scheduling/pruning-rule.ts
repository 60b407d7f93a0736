import { toJsonb } from '../database/stored-text.js';
import { checkFlag } from '../errors/check-flag.js';
import { checkKeys } from '../errors/check-keys.js';
import { checkLength } from '../errors/check-size.js';
import { shown } from '../errors/shown.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkCount } from '../maintenance/prune.service.js';
import type { PruneScheduleOptions } from './schedule.js';

/** The options as they are stored. */
export function checkRule(options: PruneScheduleOptions): string {
  const keys = ['cron', 'timeZone', 'olderThanDays', 'keepLast', 'includePending', 'manager'];
  checkKeys('Regular pruning', options, keys, 'INVALID_ARGUMENT');
  const { cron, timeZone = 'UTC', olderThanDays, keepLast, includePending = false } = options;
  const refuse = (message: string): never => {
    throw new SnapshotsError('INVALID_ARGUMENT', message);
  };
  checkLength('cron', cron);
  if (typeof cron !== 'string' || cron.trim().split(/\s+/).length !== 5) {
    refuse(`cron must have five fields, such as "0 3 * * *", not ${shown(cron)}.`);
  }
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    refuse(`timeZone must be a name such as "Europe/Berlin", not ${shown(timeZone)}.`);
  }
  if (olderThanDays === undefined && keepLast === undefined) {
    refuse('Regular pruning was not told what to keep. Give olderThanDays, keepLast or both.');
  }
  checkCount('olderThanDays', olderThanDays, 100_000);
  checkCount('keepLast', keepLast);
  checkFlag('includePending', includePending);
  return toJsonb({ cron, timeZone, olderThanDays, keepLast, includePending });
}
