import { Injectable } from '@nestjs/common';
import { ContentModel, type StoredSubject } from '../content/content-model.js';
import { Database } from '../database/database.js';
import type { Author } from '../database/scope.js';
import type { Action } from '../revisions/action.js';
import { SnapshotItem } from './snapshot-item.entity.js';
import { Snapshot } from './snapshot.entity.js';

/** How many items come with a snapshot. All are stored, and `HistoryService.items` pages through them. */
export const LOADED_ITEMS = 20_000;

export type StoredItem = [
  table: number,
  key: string,
  type: string,
  title: string | null,
  version: number,
  action: Action | null,
  author: Author | null,
];

export interface StoredSnapshot {
  id: string;
  event: string | null;
  message: string;
  author: Author | null;
  createdAt: string;
  pinned: boolean;
  itemCount: number;
  origin: StoredSubject | null;
  items: StoredItem[] | null;
}

/** Makes `Snapshot` instances of what the database returns. */
@Injectable()
export class SnapshotReader {
  constructor(
    database: Database,
    private readonly model: ContentModel,
  ) {
    this.adaptEntities(database);
  }

  snapshot({ createdAt, origin, items, ...fields }: StoredSnapshot): Snapshot {
    return Object.assign(new Snapshot(), fields, {
      createdAt: new Date(createdAt),
      origin: origin && this.model.subject(origin),
      items: (items ?? []).map((item) => this.item(fields.id, item)),
    });
  }

  item(snapshotId: string, [table, key, type, title, version, action, author]: StoredItem): SnapshotItem {
    return Object.assign(new SnapshotItem(), {
      snapshotId,
      ...this.model.subject({ table, key, type, title }),
      version,
      action,
      author,
    });
  }

  /** If the application lists the two entities: points them at the configured schema, and types their ids. */
  private adaptEntities({ dataSource, schema }: Database): void {
    if (!dataSource.hasMetadata(Snapshot)) return;
    for (const [entity, tableName] of [
      [Snapshot, 'snapshot_view'],
      [SnapshotItem, 'snapshot_item_view'],
    ] as const) {
      Object.assign(dataSource.getMetadata(entity), {
        schema,
        tableName,
        tablePath: `${schema}.${tableName}`,
      });
    }
    dataSource.subscribers.push({
      afterLoad: (loaded: unknown): void => {
        if (loaded instanceof Snapshot && loaded.origin && 'key' in loaded.origin) {
          loaded.origin = this.model.subject(loaded.origin as unknown as StoredSubject);
        } else if (loaded instanceof SnapshotItem && typeof loaded.id === 'string') {
          loaded.id = this.model.subject({ table: null, key: loaded.id, type: loaded.type, title: null }).id;
        }
      },
    });
  }
}
