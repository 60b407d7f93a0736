import type { ContentModel, StoredSubject } from '../content/content-model.js';
import { PINNED_MARK, type PruneScheduleOptions, type Schedule } from './schedule.js';

export type ScheduleRow = Omit<
  Schedule,
  'subject' | 'batch' | 'batchName' | 'isPinned' | 'willFail' | 'override'
> & {
  override: string | null;
  batch: string | null;
  batchName: string | null;
  willFail?: boolean;
  isPinned: boolean | null;
  subject: StoredSubject | null;
  options: PruneScheduleOptions | null;
};

/** The fields of a `ScheduleRow`, from a row called `schedule`. */
export const SCHEDULE_COLUMNS = `
  schedule.id::text AS id,
  schedule.action,
  schedule.run_at AS "runAt",
  schedule.cron,
  schedule.if_match AS "ifMatch",
  schedule.author,
  schedule.state,
  schedule.error,
  schedule.error_code AS "errorCode",
  schedule.options,
  schedule.override,
  schedule.batch_id::text AS batch,
  (SELECT batch.name FROM snapshots.batch WHERE batch.id = schedule.batch_id) AS "batchName",
  schedule.draft_mark = '${PINNED_MARK}' AS "isPinned",
  (
    SELECT snapshots.subject(head.table_id, head.key, head.data)
    FROM snapshots.head(schedule.table_id, schedule.key) head
  ) AS subject`;

export function scheduleOf(model: ContentModel, row: ScheduleRow): Schedule {
  const { subject, batch, batchName, isPinned, willFail, override, options: _rule, ...fields } = row;
  return {
    ...fields,
    subject: subject && model.subject(subject),
    ...(batch !== null && { batch }),
    ...(batchName !== null && { batchName }),
    ...(isPinned && { isPinned }),
    ...(override !== null && { override }),
    ...(willFail && { willFail }),
  };
}
