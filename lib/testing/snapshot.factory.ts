import { SnapshotItem } from '../snapshots/snapshot-item.entity.js';
import { Snapshot } from '../snapshots/snapshot.entity.js';
import { checkFields, Factory, timeOf } from './factory.js';

/** Builds items of modified pages with the ids 1, 2 and so on. `defaults` apply to each. */
export function snapshotItemFactory(defaults: Partial<SnapshotItem> = {}): Factory<SnapshotItem> {
  return new Factory<SnapshotItem>((sequence, given) => {
    const item = { snapshotId: '1', type: 'Page', id: sequence, title: null, version: 1, action: 'MODIFIED' };
    checkFields({ ...defaults, ...given }, [...Object.keys(item), 'author', 'snapshot']);
    return Object.assign(new SnapshotItem(), item, { author: null }, defaults, given);
  });
}

/** Builds snapshots of a saved page. Unless `items` are given, the origin is the one item. `defaults` apply to each. */
export function snapshotFactory(defaults: Partial<Snapshot> = {}): Factory<Snapshot> {
  return new Factory<Snapshot>((sequence, given) => {
    const values = { ...defaults, ...given };
    const { id = String(sequence), origin = { type: 'Page', id: sequence, title: `Page ${sequence}` } } =
      values;
    const itemFactory = snapshotItemFactory();
    const items = (
      values.items ?? (origin ? [{ type: origin.type, id: origin.id, title: origin.title }] : [])
    ).map((item) => itemFactory.build({ ...item, snapshotId: id }));
    const snapshot = {
      event: 'formSubmitted.save',
      message: 'Saved',
      author: null,
      createdAt: timeOf(sequence),
      pinned: false,
      itemCount: items.length,
    };
    checkFields(values, [...Object.keys(snapshot), 'id', 'origin', 'items']);
    return Object.assign(new Snapshot(), snapshot, values, { id, origin, items });
  });
}
