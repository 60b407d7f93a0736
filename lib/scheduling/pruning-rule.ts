import * as z from 'zod';
import { COUNT, MANAGER } from '../database/call-options.js';
import { toJsonb } from '../database/stored-text.js';
import { checkInput, countUpTo, flag, objectOf } from '../errors/check-input.js';
import { checkLength } from '../errors/check-size.js';
import type { PruneScheduleOptions } from './schedule.js';

const RULE = objectOf({
  cron: z.string('five fields, such as "0 3 * * *"').regex(/^\s*(\S+\s+){4}\S+\s*$/),
  timeZone: z.custom<string>(isTimeZone, 'a name such as "Europe/Berlin"').default('UTC'),
  olderThanDays: countUpTo(100_000).optional(),
  keepLast: COUNT.optional(),
  keepSnapshots: flag.optional(),
  includePending: flag.default(false),
  ...MANAGER,
}).refine(
  ({ olderThanDays, keepLast, keepSnapshots }) => olderThanDays ?? keepLast ?? keepSnapshots,
  'was not told what to keep. Give at least one of olderThanDays, keepLast and keepSnapshots.',
);

/** The options as they are stored. */
export function checkRule(options: PruneScheduleOptions): object {
  checkLength('cron', options?.cron);
  return JSON.parse(
    toJsonb({ ...checkInput('Regular pruning', RULE, options), manager: undefined }),
  ) as object;
}

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
