import { it } from 'vitest';
import { Page } from './review/entities.js';
import { OPENING, play, steps } from './review/steps.js';
import { openNewsroom, Story } from './review/story.js';
import { playStories, TIMEOUT } from './stories.js';

const DOORS = ['whole', 'properties', 'locale', 'except', 'from', 'batch', 'schedule', 'hotfix', 'release'];

it.each([
  {
    rule: 'one approval',
    review: {},
    outcomes: [
      ...DOORS.flatMap((door) => [`${door}: approved`, `${door}: refused`, `${door}: overridden`]),
      ...['ready batch', 'own work', "an agent's own work", 'unpublished', 'undone', 'written live'],
    ],
  },
  {
    rule: 'two approvals for pages',
    review: { approvals: 2, types: [Page] },
    outcomes: ['ready batch', 'batch: refused', 'whole: approved', 'whole: refused', 'not under review'],
  },
])(
  'with $rule, each value on live was approved, overridden, written by writeLive, or live before',
  async ({ review, outcomes }) => {
    const room = await openNewsroom(review);
    await playStories(steps, { seed: 20270102, runs: 10, length: 16 }, async (moves) =>
      play(await Story.begin(room), [...OPENING, ...moves]),
    );
    room.outcomes.expectReached(outcomes);
  },
  TIMEOUT,
);
