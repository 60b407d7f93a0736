import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, type Relation } from 'typeorm';
import type { RecordId } from '../content/record-ref.js';
import { serialiseSafely } from '../content/to-plain.js';
import type { Author } from '../database/scope.js';
import type { Action } from '../revisions/action.js';
import type { Snapshot } from './snapshot.entity.js';

/** One record in a snapshot, at its version. Read-only. */
@Entity({ schema: 'snapshots', name: 'snapshot_item_view', synchronize: false })
export class SnapshotItem {
  @PrimaryColumn({ type: 'bigint', name: 'snapshot_id' })
  snapshotId!: string;

  /** The entity's name. */
  @PrimaryColumn({ type: 'text', name: 'type' })
  type!: string;

  @PrimaryColumn({ type: 'text', name: 'key' })
  id!: RecordId;

  @Column({ type: 'text', name: 'title', nullable: true })
  title!: string | null;

  @Column({ type: 'integer', name: 'version' })
  version!: number;

  /** What happened to the record. Null if it did not change, as for an owner above the change. */
  @Column({ type: 'text', name: 'action', nullable: true })
  action!: Action | null;

  /** Who made this record's own change, which may not be the snapshot's author. Null if it did not change. */
  @Column({ type: 'jsonb', name: 'author', nullable: true })
  author!: Author | null;

  @ManyToOne('Snapshot', 'items', { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'snapshot_id' })
  snapshot?: Relation<Snapshot>;
}

serialiseSafely(SnapshotItem.prototype);
