import { Injectable } from '@nestjs/common';
import { Choices } from '../../publishing/choices.js';
import { ContentModel, type RecordKey } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import { SCHEDULE_COLUMNS, type ScheduleRow, scheduleOf } from '../../scheduling/schedule-row.js';
import { BatchService, type Schedule, SnapshotsError, type Status } from '../../index.js';
import { ChoicePlans } from './choice-plans.js';

const SHOWN_ON_RECORD = 20;

/** Which schedules are in trouble. */
@Injectable()
export class ScheduleOutlook {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly batches: BatchService,
    private readonly choices: Choices,
    private readonly choicePlans: ChoicePlans,
  ) {}

  /** Whether it would fail if it ran now, because of a later edit or a conflict. */
  async willFail(schedule: Schedule): Promise<boolean> {
    return schedule.willFail === true;
  }

  /**
   * The record's failed schedules, and the pending and failed ones of the batches that it is in. A failure is left out
   * once the record has been published since, or is off live as an unpublish wanted.
   */
  async othersOf({ table, key }: RecordKey, { isLive, publishedAt }: Status): Promise<Schedule[]> {
    const rows = await this.database.query<ScheduleRow>(
      `SELECT ${SCHEDULE_COLUMNS}
       FROM snapshots.schedule
       WHERE schedule.id = ANY (ARRAY(
           SELECT own.id FROM snapshots.schedule own WHERE own.table_id = $1 AND own.key = $2 AND own.state = 'failed'
           UNION ALL
           SELECT of_batch.id
           FROM snapshots.schedule of_batch
           JOIN snapshots.batch ON batch.id = of_batch.batch_id AND batch.published_at IS NULL
           JOIN snapshots.choice ON (choice.holder, choice.table_id, choice.key) = (batch.id, $1, $2)
           WHERE of_batch.state IN ('pending', 'failed') AND snapshots.may_see_choices(batch.id)))
       ORDER BY schedule.id DESC
       LIMIT $3`,
      [table.id, key, SHOWN_ON_RECORD],
    );
    const isMadeUpFor = ({ state, action, runAt }: Schedule): boolean =>
      state === 'failed' &&
      ((action === 'unpublish' && !isLive) || (publishedAt !== null && publishedAt > runAt!));
    return rows.map((row) => scheduleOf(this.model, row)).filter((schedule) => !isMadeUpFor(schedule));
  }
}
