import {
  boolean,
  described,
  integer,
  list,
  nullable,
  object,
  oneOf,
  text,
  time,
  type ValueOf,
} from '../../http/schema.js';
import { action, author, named, previewUrl, Subject } from './subjects.js';

export const Effect = object(
  {
    kind: described(
      'An `edit` had no event. The `baseline` is the record as it was when its history began.',
      oneOf(['snapshot', 'edit', 'baseline']),
    ),
    action: described(
      'Null for a save, and for any other event that only records.',
      nullable(oneOf(['publish', 'unpublish', 'rollback', 'restore', 'discard', 'release'])),
    ),
    stage: described('What it changed.', oneOf(['draft', 'live'])),
    note: described('The message, unless that only names the action.', nullable(text)),
    point: described('The point that shows what it left in that stage.', text),
    before: described(
      'The point just before it. Null for the baseline, and if that is pruned.',
      nullable(text),
    ),
    exists: described('Whether the record is there at `point`.', boolean),
    isPruned: described('Whether `point` can no longer be read.', boolean),
    source: described('The point that it went back to.', nullable(text)),
    properties: described('For a rollback of some fields of its origin, their names.', list(text)),
    changes: described(
      "Its first changes in this record's graph.",
      list(object({ ...named, action, author })),
    ),
    hasMoreChanges: boolean,
    reordered: described('How many more records changed only their place in a list.', integer),
    isOwn: described('Whether its author is the one who asks.', boolean),
  },
  'Effect',
);

export const SnapshotItem = object({ ...named, version: integer, action: nullable(action) }, 'SnapshotItem');

export const Snapshot = object(
  {
    id: described('For an entry that is no snapshot, its point.', text),
    event: nullable(text),
    message: text,
    origin: nullable(Subject),
    author,
    createdAt: time,
    pinned: boolean,
    previewUrl,
    effect: Effect,
  },
  'Snapshot',
);

export type Effect = ValueOf<typeof Effect>;
export type Snapshot = ValueOf<typeof Snapshot>;
