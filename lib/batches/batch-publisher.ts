import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { Choices } from '../publishing/choices.js';
import { Publisher } from '../publishing/publisher.js';
import { expectedEtag } from '../status/status.js';
import type { BatchResult, PublishBatchOptions } from './batch.js';
import { Reviews } from './reviews.js';

/** Hands a batch's choices to the door, now or for a schedule, and closes the batch. */
@Injectable()
export class BatchPublisher {
  constructor(
    private readonly database: Database,
    private readonly choices: Choices,
    private readonly publisher: Publisher,
    private readonly reviews: Reviews,
  ) {}

  run(batch: string, via: 'batch' | 'schedule', options: PublishBatchOptions): Promise<BatchResult> {
    const { database, publisher } = this;
    return publisher.transaction(options, async (manager) => {
      await database.value('snapshots.open_batch($1, $2)', [batch, expectedEtag(options.ifMatch)], {
        manager,
      });
      const choices = await this.choices.of(batch, { manager });
      const isApproved = await this.reviews.isApproved(batch, { manager });
      const { plan, snapshots } = await publisher.run({ ...options, via, batch, choices, manager });
      const outcome = [batch, snapshots[0]?.id ?? null, isApproved];
      await database.value('snapshots.close_batch($1, $2, $3)', outcome, { manager });
      return { ...plan, snapshot: snapshots[0] ?? null };
    });
  }
}
