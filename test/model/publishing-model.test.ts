import { Scheduler } from 'nestjs-snapshots';
import { expect, it } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { boot } from '../support/application.js';
import { checkSite } from './publishing/checks.js';
import { ENTITIES } from './publishing/entities.js';
import { ACTIONS, OPENING, steps } from './publishing/steps.js';
import { Story } from './publishing/story.js';
import { Outcomes, playStories, TIMEOUT } from './stories.js';

const OUTCOMES = [
  ...['publishFrom', 'publishExcept', 'publishBatch', 'schedule', 'restoreRelease'],
  ...['undo of draft', 'undo of live', 'conflict', 'keptLaterWork'],
];

it(
  'keeps the draft, live, statuses and every past point as the rules say',
  { timeout: TIMEOUT },
  async () => {
    const scheduler = new ManualScheduler();
    const options = { scheduling: true, providers: [{ provide: Scheduler, useValue: scheduler }] };
    const app = await boot({ entities: Object.values(ENTITIES), options });
    const outcomes = new Outcomes();

    await playStories(steps, { seed: 20261221, runs: 14, length: 30 }, async (moves) => {
      const story = new Story(app, scheduler, outcomes);
      for (const [kind, ...args] of OPENING) await ACTIONS[kind](story, ...args);
      for (const [index, [kind, ...args]] of moves.entries()) {
        if (await ACTIONS[kind](story, ...args)) outcomes.note(kind);
        await checkSite(story);
        const { point, site } = story.points[index % story.points.length];
        expect(await story.read(point)).toEqual(site);
      }
      for (const { point, site } of story.points) expect(await story.read(point)).toEqual(site);
    });
    outcomes.expectReached(['publish', 'unpublish', 'revert', 'rollback'], 5);
    outcomes.expectReached(OUTCOMES, 3);
  },
);
