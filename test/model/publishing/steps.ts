import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect } from 'vitest';
import { type Move, step } from '../stories.js';
import { DOORS } from './doors.js';
import { ENTITIES } from './entities.js';
import type { Story } from './story.js';
import { WRITING } from './writing.js';

let authors = 0;

/** Undoing a step gives the state before it, and undoing that gives the state after it. */
async function undoAgain(s: Story, kind: string, ...args: unknown[]) {
  const author = { type: 'User', id: String(++authors) };
  const before = { draft: s.draft, live: s.live };
  await s.app.authors.run(author, () => ACTIONS[kind](s, ...args));
  const after = { draft: s.draft, live: s.live };
  const changed = (['draft', 'live'] as const).filter(
    (stage) => !isDeepStrictEqual(before[stage], after[stage]),
  );
  if (changed.length !== 1 || kind === 'overtakeBatch') return;

  const [stage] = changed;
  const [last] = (await s.app.history.log({ author, limit: 1 })).items;
  const { snapshot } = await (stage === 'draft'
    ? s.app.history.undo({ author })
    : s.app.publishing.undo(last.snapshot.id));
  expect(await s.read(stage)).toEqual(before[stage]);
  await (stage === 'draft'
    ? s.app.history.undo({ snapshot: snapshot.id })
    : s.app.publishing.undo(snapshot.id));
  s.outcomes.note(`undo of ${stage}`);
}

/** An action returns true if it has done what it is there for. */
export const ACTIONS = { ...WRITING, ...DOORS, undoAgain };

const type = fc.constantFrom('Page', 'Page', 'Page', 'Block', 'Gallery', 'Image');
const n = fc.integer({ min: 0, max: 2 });
const nOrNone = fc.integer({ min: 0, max: 3 });

const oneMove = fc.oneof(
  step(5, 'edit', fc.constantFrom(...Object.keys(ENTITIES)), n, fc.constantFrom('a', 'b')),
  step(5, 'move', nOrNone, nOrNone),
  step(3, 'attach', nOrNone, nOrNone),
  step(2, 'embed', nOrNone, nOrNone),
  step(4, 'link', n, n),
  step(2, 'remove', fc.constantFrom(...Object.keys(ENTITIES)), n),
  step(5, 'publish', type, n),
  step(2, 'unpublish', type, n),
  step(3, 'revert', type, n),
  step(2, 'mark', fc.boolean()),
  step(4, 'rollback', type, n, fc.nat(20)),
  step(4, 'publishFrom', type, n, fc.nat(20)),
  step(4, 'publishExcept', n, type, n),
  step(4, 'addToBatch', type, n, fc.nat(5)),
  step(4, 'publishBatch'),
  step(2, 'overtakeBatch', n, fc.boolean()),
  step(2, 'schedule', type, n, fc.boolean()),
  step(1, 'restoreRelease', fc.nat(20)),
);

/** Some steps are undone at once. */
export const steps = fc
  .tuple(oneMove, fc.nat(4))
  .map(([[move], chance]): Move[] => [chance === 0 ? ['undoAgain', ...move] : move]);

/** Two published pages whose galleries share an image. */
export const OPENING = [
  ...[0, 1].flatMap((i) => [
    ['edit', 'Page', i, 'a'],
    ['edit', 'Gallery', i, 'a'],
    ['edit', 'Image', i, 'a'],
    ['move', i, i],
    ['attach', i, i],
    ['link', i, 0],
  ]),
  ['publish', 'Page', 0],
  ['publish', 'Page', 1],
  ['mark', true],
] as Move[];
