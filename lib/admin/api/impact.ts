import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import type { Change, Subject } from '../../index.js';

/** `other_owners` does not walk above its root. Here the owners of the record itself count too. */
const NO_ROOT = `(0, '', 0)::snapshots.node`;

/** What an action would reach, where the services have no dry run that says so. */
@Injectable()
export class Impact {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** The owners above a record in the draft, at every level. */
  owners({ table, key }: RecordKey): Promise<Subject[]> {
    return this.subjects(
      `(SELECT snapshots.other_owners(own, ${NO_ROOT}, own, $3)
        FROM (SELECT snapshots.heads(ARRAY[$1::integer], ARRAY[$2::text]) AS own) record)`,
      [table.id, key, this.database.walkLimits],
    );
  }

  /** The owners outside the graph of what a publish changes. The live revision leads to the owner that a record left. */
  ownersOfPending({ table, key }: RecordKey): Promise<Subject[]> {
    return this.subjects(
      `(WITH compared AS (SELECT * FROM snapshots.compare_with_live($1, $2, $3))
        SELECT snapshots.other_owners(
          ARRAY(SELECT DISTINCT (member.table_id, member.key, tick)::snapshots.node
            FROM compared member, unnest(ARRAY[member.draft_tick, member.live_tick]) tick WHERE member.differs AND tick IS NOT NULL),
          ${NO_ROOT},
          ARRAY(SELECT (member.table_id, member.key, member.draft_tick)::snapshots.node FROM compared member), $3))`,
      [table.id, key, this.database.walkLimits],
    );
  }

  /** What an unpublish takes off live. It is tried and undone, below the level of events and listeners. */
  unpublishing({ table, key }: RecordKey): Promise<Change[]> {
    const { database } = this;
    return database.undoing({}, async (manager) => {
      const { tick = null } = await database.value<{ tick?: string }>(
        `snapshots.publish('unpublish', $1, $2, $3, NULL, $4)`,
        [[table.id], [key], [null], database.walkLimits],
        { manager },
      );
      const leaving = await database.query<{ subject: StoredSubject }>(
        `SELECT snapshots.subject(head.table_id, head.key, head.data) AS subject
         FROM snapshots.publication publication, snapshots.head(publication.table_id, publication.key) head
         WHERE publication.tick = $1 AND publication.tick > 0 AND publication.changed AND NOT snapshots.is_link(publication.table_id)
         ORDER BY (publication.table_id, publication.key) <> ($2, $3), publication.table_id, publication.key`,
        [tick, table.id, key],
        { manager },
      );
      return leaving.map(({ subject }) => ({ ...this.model.subject(subject), action: 'UNPUBLISHED' }));
    });
  }

  /**
   * Whether a write of these changes to the draft may change live too. It does for an entity with `staged: false`, and
   * for a deletion with `stageDeletes: false`. A link, or a change that is not listed, may be in any such table.
   */
  async reachesLive(changes: Change[], changeCount: number): Promise<boolean> {
    const tables = await this.database.query<{ id: number; is_link: boolean; staged: boolean }>(
      `SELECT id, is_link, staged
       FROM snapshots.content_table content
       WHERE active AND (snapshots.is_always_live(content) OR NOT is_link AND NOT snapshots.stages_deletes(content))`,
    );
    if (changeCount > changes.length) return tables.length > 0;
    return changes.some(({ type, action }) => {
      if (action === 'ADDED' || action === 'REMOVED') return tables.some((table) => table.is_link);
      const table = tables.find(({ id }) => id === this.model.find(type)?.id);
      return table !== undefined && (!table.staged || action === 'DELETED');
    });
  }

  private async subjects(expression: string, parameters: unknown[]): Promise<Subject[]> {
    const stored = await this.database.value<StoredSubject[]>(expression, parameters);
    return stored.map((subject) => this.model.subject(subject));
  }
}
