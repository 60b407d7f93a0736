import fc from 'fast-check';
import { type Move, step } from '../stories.js';
import { DOORS } from './doors.js';
import { REVIEWING } from './reviewing.js';
import type { Story } from './story.js';
import { WRITING } from './writing.js';

const ACTIONS = { ...WRITING, ...REVIEWING, ...DOORS };

export async function play(story: Story, moves: Move[]): Promise<void> {
  for (const [kind, ...args] of moves) await ACTIONS[kind](story, ...args);
}

/** Two published pages that share an image, and an image that no page has. */
export const OPENING: Move[] = [
  ...['Page 0', 'Page 1', 'Image 0', 'Image 1'].map((name): Move => ['edit', 'seed', name]),
  ...[0, 1, 2].map((block): Move => ['place', 'seed', block, 0, block]),
  ['link', 'seed', 1, 0],
  ['attach', 'seed', 0, 0],
  ['mark'],
  ['release', 'draft'],
  ['restoreRelease', 0, 'override'],
];

const upTo = (max: number) => fc.integer({ min: 0, max });
const flag = fc.boolean();
const writer = fc.constantFrom('writer', 'writer', 'editor', 'agent of writer', 'agent of chief');
const reviewer = fc.constantFrom('chief', 'deputy', 'editor', 'writer', 'agent of writer', 'agent of chief');
const page = fc.constantFrom('Page 0', 'Page 0', 'Page 1');
const owned = fc.constantFrom('Block 0', 'Block 1', 'Block 2', 'Block 3', 'Image 0', 'Image 1');
const record = fc.oneof(page, owned);
const field = fc.constantFrom('title', 'title', 'text');
const part = fc.constantFrom('whole', 'whole', 'properties', 'locale', 'except', 'from', 'older from');
const push = fc.constantFrom('plain', 'plain', 'force', 'force', 'override');
const desk = fc.constantFrom(0, 0, 1);

const drafting = fc.oneof(
  step(6, 'edit', writer, record, field),
  step(4, 'place', writer, upTo(3), fc.constantFrom(0, 0, 1), upTo(2)),
  step(1, 'attach', writer, upTo(3), upTo(2)),
  step(2, 'link', writer, upTo(1), upTo(1)),
  step(1, 'remove', writer, record),
  step(1, 'restore', writer, record),
  step(1, 'revert', writer, record),
  step(2, 'rollback', writer, record, upTo(3)),
  step(1, 'undoAuthor', writer, fc.constantFrom('writer', 'editor')),
);

const anyStep = fc.oneof(
  { weight: 10, arbitrary: drafting },
  step(2, 'mark'),
  step(2, 'prune', flag),
  step(4, 'add', desk, record, fc.oneof({ weight: 7, arbitrary: part }, fc.constant('unpublish'))),
  step(1, 'takeOut', desk, record),
  step(1, 'submit', desk),
  step(4, 'approve', reviewer, desk),
  step(2, 'approveFully', desk),
  step(2, 'reject', reviewer, desk),
  step(1, 'discard', desk),
  step(5, 'publish', record, part, push),
  step(3, 'publishBatch', desk, push),
  step(2, 'hotfix', writer, record, field, flag, push),
  step(1, 'release', fc.constantFrom('draft', 'live', 'Page 0')),
  step(1, 'restoreRelease', upTo(2), push),
  step(1, 'schedule', fc.oneof(record, desk), part, push),
  step(2, 'runSchedule'),
  step(1, 'unpublish', record),
  step(3, 'undo', upTo(2), flag),
  step(1, 'writeLive', writer, record, field),
);

/** Each way to publish what a review of the first page was for. */
function doorsAfterReview(name: string, how: string): Move[][] {
  return [
    [['publishBatch', 0, how]],
    [['publishBatch', 0, how]],
    ...['whole', 'locale', 'except', 'from'].map((one): Move[] => [['publish', 'Page 0', one, how]]),
    [['publish', name, 'properties', how]],
    [['hotfix', 'writer', name, 'title', false, how]],
    [['schedule', 'Page 0', 'whole', how], ['runSchedule']],
    [['schedule', 0, 'whole', how], ['runSchedule']],
    [
      ['release', 'Page 0'],
      ['restoreRelease', 0, how],
    ],
  ];
}

/** Each door is tried before an approval, after it, again after an undo, and with an override. */
export const TOUR = doorsAfterReview('Page 0', 'plain').flatMap((publish, door): Move[] => {
  const prepare: Move[] = [['edit', 'writer', 'Page 0', 'title'], ['mark'], ['add', 0, 'Page 0', 'whole']];
  const override = doorsAfterReview('Page 0', 'override')[door];
  const again: Move[] = [['undo', 0, false], ...publish];
  return [...prepare, ...publish, ['approveFully', 0], ...publish, ...again, ...prepare, ...override];
});

/** Chance alone seldom approves something and then publishes it. Any steps may come between. */
const wholeReview = fc
  .record({
    by: writer,
    name: fc.constantFrom('Page 0', 'Block 2', 'Image 0'),
    work: fc.array(drafting, { maxLength: 2 }),
    before: fc.array(anyStep, { maxLength: 1 }),
    first: fc.option(reviewer, { freq: 2 }),
    after: fc.array(anyStep, { maxLength: 2 }),
    upset: upTo(11),
    door: upTo(10),
    how: fc.constantFrom('plain', 'force'),
    insists: flag,
  })
  .map(({ by, name, work, before, first, after, upset, door, how, insists }): Move[] => {
    const publish = doorsAfterReview(name, how)[door];
    const edit: Move = ['edit', by, name, 'title'];
    const add: Move = ['add', 0, 'Page 0', 'whole'];
    const upsets: Move[][] = [
      [edit, add],
      [edit],
      [['takeOut', 0, 'Page 0']],
      [['reject', 'editor', 0]],
      [...publish, ['undo', 0, false]],
    ];
    return [
      edit,
      ...work.flat(),
      ['mark'],
      ...before.flat(),
      add,
      ...(insists ? publish : []),
      ...(first ? [['approve', first, 0] as Move] : []),
      ['approveFully', 0],
      ...after.flat(),
      ...(upsets[upset] ?? []),
      ...publish,
      ...(insists ? [edit, ['mark'] as Move, add, ...doorsAfterReview(name, 'override')[door]] : []),
    ];
  });

/** A writer asks to approve their own text, after the draft has made a detour. */
const ownApproval = fc.tuple(writer, record, upTo(2)).map(([by, name, detour]): Move[] => {
  const detours: Move[][] = [
    [['edit', 'deputy', name, 'text']],
    [['mark'], ['revert', 'deputy', name], ['rollback', 'deputy', name, 0]],
    [
      ['edit', 'deputy', name, 'text'],
      ['prune', true],
    ],
  ];
  return [
    ['edit', by, name, 'title'],
    ...detours[detour],
    ['add', 1, name, 'whole'],
    ['approve', by, 1],
    ['discard', 1],
  ];
});

/** No page ever has the last image. */
const unreviewed = fc
  .tuple(writer, fc.constantFrom('Page 0', 'Image 0', 'Image 1', 'Image 3', 'Image 3'))
  .map(([by, name]): Move[] => [
    ['edit', by, name, 'title'],
    ['publish', name, 'whole', 'force'],
  ]);

export const steps = fc.oneof(
  { weight: 4, arbitrary: anyStep },
  { weight: 5, arbitrary: wholeReview },
  ownApproval,
  unreviewed,
);
