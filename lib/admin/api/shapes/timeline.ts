import * as z from 'zod';
import { boolean, component, integer, text, time } from './parts.js';
import { action, author, named, previewUrl, Subject } from './subjects.js';

export const Effect = component('Effect', {
  kind: z
    .enum(['snapshot', 'edit', 'baseline'])
    .describe('An `edit` had no event. The `baseline` is the record as it was when its history began.'),
  action: z
    .enum(['publish', 'unpublish', 'rollback', 'restore', 'discard', 'release', 'undo'])
    .nullable()
    .describe('Null for a save, and for any other event that only records.'),
  stage: z.enum(['draft', 'live']).describe('What it changed.'),
  note: text.nullable().describe('The message, unless that only names the action.'),
  point: text.describe('The point that shows what it left in that stage.'),
  before: text.nullable().describe('The point just before it. Null for the baseline, and if that is pruned.'),
  exists: boolean.describe('Whether the record is there at `point`.'),
  isPruned: boolean.describe('Whether `point` can no longer be read.'),
  source: text.nullable().describe('The point that it went back to.'),
  properties: z.array(text).describe('For a rollback of some fields of its origin, their names.'),
  changes: z
    .array(z.object({ ...named, action, author }))
    .describe("Its first changes in this record's graph."),
  hasMoreChanges: boolean,
  reordered: integer.describe('How many more records changed only their place in a list.'),
  run: text.nullable().describe('Of an entry that joins several edits. Pass it as `run` to list them.'),
  isOwn: boolean.describe('Whether its author is the one who asks.'),
});

export const SnapshotItem = component('SnapshotItem', {
  ...named,
  version: integer,
  action: action.nullable(),
});

export const Snapshot = component('Snapshot', {
  id: text.describe('For an entry that is no snapshot, its point.'),
  event: text.nullable(),
  message: text,
  origin: Subject.nullable(),
  author,
  createdAt: time,
  pinned: boolean,
  previewUrl,
  effect: Effect,
});

export type Effect = z.infer<typeof Effect>;
export type Snapshot = z.infer<typeof Snapshot>;
