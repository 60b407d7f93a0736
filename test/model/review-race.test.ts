import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { it } from 'vitest';
import { heard } from '../support/scenes.js';
import { Race } from './review/race.js';
import { OPENING, play } from './review/steps.js';
import { codeOf, openNewsroom, outcomeOf, Story } from './review/story.js';
import { type Move, playStories, step, TIMEOUT } from './stories.js';

const record = fc.constantFrom('Page 0', 'Page 0', 'Block 2', 'Image 0');
const writer = fc.constantFrom('writer', 'agent of chief');
const zeroOrOne = fc.nat(1);

/** What each of those who work at the same time does. */
const ROLES = [
  fc.oneof(
    step(4, 'edit', writer, record),
    step(1, 'rotate'),
    step(1, 'link', zeroOrOne, zeroOrOne),
    step(5, 'add', fc.constant('Page 0')),
  ),
  fc.oneof(step(6, 'approve', fc.constantFrom('deputy', 'deputy', 'chief', 'writer')), step(1, 'reject')),
  fc.oneof(
    step(3, 'publish', record, fc.constantFrom('whole', 'properties', 'locale')),
    step(3, 'publishBatch'),
    step(1, 'schedule', record),
  ),
  fc.oneof(
    step(3, 'publish', record, fc.constant('whole')),
    step(1, 'hotfix', record),
    step(1, 'writeLive', record),
    step(1, 'unpublish', fc.constant('Block 2')),
    step(1, 'undo'),
  ),
];

/** A round begins with a batch that may be approved. Then all roles make their moves at once. */
const rounds = fc
  .tuple(record, fc.boolean(), ...ROLES.map((role) => fc.array(role, { minLength: 3, maxLength: 3 })))
  .map(([name, isApproved, ...roles]): Move[] => [
    ['edit', 'writer', name],
    ['add', 'Page 0'],
    ...(isApproved ? [['approve', 'deputy'] as Move] : []),
    ['together', ...roles.map((moves) => moves.flat())],
  ]);

it.each(['no listener', 'a slow listener'])(
  'calls at the same time put nothing on live that lacks approval, with %s',
  async (listener) => {
    const room = await openNewsroom({});
    if (listener !== 'no listener') heard(room.app, 'content.publishing', () => setTimeout(10));

    async function run(race: Race, moves: Move[]): Promise<void> {
      for (const [kind, ...args] of moves) {
        const call =
          kind === 'together'
            ? Promise.all(args.map((own) => run(race, own as Move[])))
            : race[kind](...args);
        room.outcomes.note(`${kind}: ${codeOf(await outcomeOf(call, 'NOT_APPROVED', 'FORBIDDEN'))}`);
      }
    }

    await playStories(rounds, { seed: 20270102, runs: 4, length: 8 }, async (moves) => {
      const story = await Story.begin(room);
      await play(story, OPENING);
      const race = new Race(story);
      await run(race, [['open'], ...moves]);
      await race.judge();
    });
    room.outcomes.expectReached([
      ...['approved and published', 'approve: CONFLICT', 'approve: FORBIDDEN'],
      ...['publish: NOT_APPROVED', 'publishBatch: NOT_APPROVED', 'publishBatch: done'],
    ]);
  },
  TIMEOUT,
);
