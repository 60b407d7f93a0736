import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Pin } from '../database/scope.js';
import { type Choice, storedChoice } from '../changes/choice.js';

interface Keeping extends Required<ManagerOption> {
  /** The transaction is the application's, so "now" means what it commits. */
  isJoined: boolean;
  /** "Now" moves on with the draft. */
  follows?: boolean;
}

interface Row {
  action: Choice['action'];
  table_id: number;
  key: string;
  live: boolean;
  cut: string;
}

/** The stored choices of batches, previews and schedules. See choices.sql. */
@Injectable()
export class Choices {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  async keep(
    holder: string,
    action: Choice['action'],
    key: RecordKey,
    source: Pin,
    { manager, isJoined, follows = false }: Keeping,
  ): Promise<void> {
    const choice = JSON.stringify(storedChoice(action, key, source));
    await this.database.value(
      'snapshots.keep_choice($1, $2, $3, $4, $5)',
      [holder, choice, isJoined, follows, this.database.walkLimits],
      { manager },
    );
  }

  async of(holder: string, options: ManagerOption): Promise<Choice[]> {
    const rows = await this.database.query<Row>(
      'SELECT action, table_id, key, live, cut::text FROM unnest(snapshots.choices_of($1))',
      [holder],
      options,
    );
    return rows.map(({ action, table_id: tableId, key, live, cut }) => ({
      action,
      record: this.model.refTo(tableId, key),
      source: { live, cut },
    }));
  }

  async drop(holder: string, options: ManagerOption): Promise<void> {
    await this.database.query('DELETE FROM snapshots.choice WHERE holder = $1', [holder], options);
  }
}
