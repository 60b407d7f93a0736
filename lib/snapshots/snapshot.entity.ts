import { Column, Entity, OneToMany, PrimaryColumn } from 'typeorm';
import type { Subject } from '../content/record-ref.js';
import { serialiseSafely } from '../content/to-plain.js';
import type { Author } from '../database/scope.js';
import type { SnapshotItem } from './snapshot-item.entity.js';

/** One user action, such as "Saved block". Read-only: add it to `entities` to query it yourself. */
@Entity({ schema: 'snapshots', name: 'snapshot_view', synchronize: false })
export class Snapshot {
  @PrimaryColumn({ type: 'bigint', name: 'id' })
  id!: string;

  /** Such as `formSubmitted.save`. Null if the snapshot was made outside a handler. */
  @Column({ type: 'text', name: 'event', nullable: true })
  event!: string | null;

  @Column({ type: 'text', name: 'message' })
  message!: string;

  /** The record that the action was on. */
  @Column({ type: 'jsonb', name: 'origin', nullable: true })
  origin!: Subject | null;

  @Column({ type: 'jsonb', name: 'author', nullable: true })
  author!: Author | null;

  /** When its transaction committed. Until then, when it was written. */
  @Column({ type: 'timestamptz', name: 'created_at' })
  createdAt!: Date;

  /** Pruning spares a pinned snapshot. */
  @Column({ type: 'boolean', name: 'pinned' })
  pinned!: boolean;

  /** How many items are stored, whether or not `items` holds them all. */
  @Column({ type: 'integer', name: 'item_count' })
  itemCount!: number;

  @OneToMany('SnapshotItem', 'snapshot')
  items!: SnapshotItem[];

  /** Whether it records an action with no origin, such as an import. */
  isEvent(): boolean {
    return this.origin === null;
  }
}

serialiseSafely(Snapshot.prototype);
