import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { Outcomes, playStories, TIMEOUT } from './stories.js';
import { ENTITIES } from './undo/entities.js';
import { OPENING, play, steps } from './undo/steps.js';
import { Story } from './undo/story.js';

const OUTCOMES = [
  ...['draft', 'live'].flatMap((stage) =>
    ['all back', 'kept later work', 'conflict', 'obstacle', 'skipped', 'undo undone'].map(
      (end) => `${stage}: ${end}`,
    ),
  ),
  ...['author undone', 'one field of several', 'fields refused', 'written under a draft'],
  ...['fix of both', 'fix of live alone', 'fix in the way', 'batch merged', 'batch refused'],
];

it(
  'undoes, fixes and merges field by field, and shows no draft that never was',
  { timeout: TIMEOUT },
  async () => {
    const app = await boot({ entities: Object.values(ENTITIES) });
    const outcomes = new Outcomes();
    await playStories(steps, { seed: 20270102, runs: 8, length: 30 }, async (moves) => {
      const story = new Story(app, outcomes);
      await play(story, [...OPENING, ...moves]);
      await story.checkPast();
    });
    expect(await doctor(app).check()).toEqual([]);
    outcomes.expectReached(OUTCOMES);
  },
);
