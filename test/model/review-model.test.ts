import { describe, it } from 'vitest';
import { Page } from './review/entities.js';
import { OPENING, play, steps, TOUR } from './review/steps.js';
import { openNewsroom, Story } from './review/story.js';
import { playStories, TIMEOUT } from './stories.js';

const DOORS = ['whole', 'properties', 'locale', 'except', 'from', 'batch', 'schedule', 'hotfix', 'release'];
const ENDS = ['approved', 'refused', 'overridden'];

describe(
  'each value on live was approved, overridden, written by writeLive, or live before',
  { timeout: TIMEOUT },
  () => {
    it('at every door', async () => {
      const room = await openNewsroom({});
      await play(await Story.begin(room), [...OPENING, ...TOUR]);
      room.outcomes.expectReached(DOORS.flatMap((door) => ENDS.map((end) => `${door}: ${end}`)));
    });

    it.each([
      {
        rule: 'one approval',
        review: {},
        seed: 20270102,
        outcomes: [...DOORS.map((door) => `${door}: refused`), 'unpublished', 'undone', 'written live'],
      },
      {
        rule: 'two approvals for pages',
        review: { approvals: 2, types: [Page] },
        seed: 20270103,
        outcomes: ['not under review'],
      },
    ])('in random stories, with $rule', async ({ review, seed, outcomes }) => {
      const room = await openNewsroom(review);
      await playStories(steps, { seed, runs: 8, length: 16 }, async (moves) =>
        play(await Story.begin(room), [...OPENING, ...moves]),
      );
      room.outcomes.expectReached(ENDS, 5);
      room.outcomes.expectReached([...outcomes, 'ready batch', 'own work', "an agent's own work"]);
    });
  },
);
