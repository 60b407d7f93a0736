import fc from 'fast-check';
import { type Move, step } from '../stories.js';
import { DOORS } from './doors.js';
import type { Story } from './story.js';
import { UNDOING } from './undoing.js';
import { WRITING } from './writing.js';

const ACTIONS = { ...WRITING, ...UNDOING, ...DOORS };

export async function play(story: Story, moves: Move[]): Promise<void> {
  for (const [kind, ...args] of moves) await ACTIONS[kind](story, ...args);
}

const by = fc.constantFrom('first', 'second', 'third');
const type = fc.constantFrom('Folder', 'Folder', 'Card', 'Card', 'Label');
const n = fc.constantFrom(0, 0, 1, 1, 2);
const nOrNone = fc.constantFrom(0, 1, 2, 3);
const field = fc.constantFrom('title', 'text');
const age = fc.constantFrom(0, 1, 1, 2, 2, 3, 4, 6, 9);
/** Chance alone seldom brings two changes to one record, so some steps are several moves. They follow an edit of it. */
const afterEdit = (moves: (record: [string, number], field: string, flag: boolean) => Move[]) => ({
  weight: 2,
  arbitrary: fc
    .tuple(by, type, n, field, fc.boolean())
    .map(([by, type, n, field, flag]): Move[] => [
      ['editBoth', by, type, n],
      ...moves([type, n], field, flag),
    ]),
});

/** One folder gives its slug to the other. That stands in the way of publishing only the taker, and of an undo. */
const slugHandedOver = fc.tuple(fc.nat(1), fc.boolean()).map(([giver, skips]): Move[] => [
  ['rename', 'first', giver, 4],
  ['publish', 'Folder', giver],
  ['rename', 'first', giver, 5],
  ['rename', 'second', 1 - giver, 4],
  ['publishField', 'Folder', 1 - giver, 0],
  ['publish', 'Folder', giver],
  ['publish', 'Folder', 1 - giver],
  ['undoOnLive', 1, skips, false],
  ['undo', 1, skips, false],
  ['rename', 'first', giver, giver],
  ['rename', 'second', 1 - giver, 1 - giver],
]);

export const steps = fc.oneof(
  slugHandedOver,
  step(3, 'create', by, type, fc.constantFrom(0, 1, 2, 2), nOrNone),
  step(4, 'edit', by, type, n, field, fc.constantFrom('a', 'b', 'c')),
  step(2, 'editBoth', by, type, n),
  step(4, 'rename', by, n, nOrNone),
  step(3, 'nest', by, n, nOrNone),
  step(2, 'move', by, n, n),
  step(1, 'label', by, n, nOrNone),
  step(2, 'link', by, n, n),
  step(2, 'remove', by, type, n),
  step(7, 'undo', age, fc.boolean(), fc.boolean()),
  step(3, 'undoAuthor', by, fc.boolean()),
  step(7, 'undoOnLive', age, fc.boolean(), fc.boolean()),
  step(6, 'publish', type, n),
  step(4, 'publishField', type, n, fc.nat(3)),
  step(3, 'hotfix', type, n, field, fc.option(nOrNone, { freq: 2 })),
  step(1, 'writeLive', type, n, field),
  step(1, 'choose', type, n),
  step(2, 'publishBatch'),
  afterEdit((record, field, flag) => [
    ['edit', 'second', ...record, field, 'c'],
    ['undo', 1, true, flag],
  ]),
  afterEdit((record, field, flag) => [
    ['publish', ...record],
    ['hotfix', ...record, field, null],
    ['undoOnLive', 1, true, flag],
  ]),
  afterEdit((record, _, flag) => [['publishField', ...record, Number(flag)]]),
  afterEdit((record, field) => [['writeLive', ...record, field]]),
  afterEdit((record, field) => [
    ['hotfix', ...record, field, null],
    ['publish', ...record],
  ]),
  afterEdit((record, field, flag) => [
    ['publish', ...record],
    ['edit', 'third', ...record, 'title', 'chosen'],
    ['choose', ...record],
    flag ? ['hotfix', ...record, field, null] : ['writeLive', ...record, field],
    ['publishBatch'],
  ]),
);

/** Two published folders, one inside the other, each with a card and a label. */
export const OPENING = [0, 1].flatMap((i) => [
  ['create', 'seed', 'Label', i],
  ['create', 'seed', 'Folder', i, 0],
  ['create', 'seed', 'Card', i, i],
  ['link', 'seed', i, 0],
  ['publish', 'Label', i],
  ['publish', 'Folder', i],
]) as Move[];
