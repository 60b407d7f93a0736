import { expect, it } from 'vitest';
import { boot, emptyDatabase, startApplication } from '../support/application.js';
import { mark } from '../support/scenes.js';
import { Page } from '../support/site.js';

/** Before Node 24, each AsyncLocalStorage that was ever used marks every new promise, which slows the whole process. */
const marksOnAPromise = () => Object.getOwnPropertySymbols(Promise.resolve()).length;

it('leaves no cost on later promises for each application that has closed', async () => {
  const url = await emptyDatabase();
  const marks: number[] = [];
  for (let round = 0; round < 3; round++) {
    const app = await startApplication({ url });
    await app.stages.run('live', () => app.manager.find(Page));
    await app.close();
    marks.push(marksOnAPromise());
  }
  expect(marks).toEqual([marks[0], marks[0], marks[0]]);
});

it('keeps the points of two applications apart, when one runs inside the other', async () => {
  const [first, second] = [await boot(), await boot()];
  await first.manager.insert(Page, { title: 'Draft' });
  await second.manager.insert(Page, { title: 'Earlier' });
  const earlier = await mark(second);
  await second.manager.update(Page, 1, { title: 'Later' });
  const titles = async () => [
    (await first.manager.find(Page)).map(({ title }) => title),
    (await second.manager.find(Page)).map(({ title }) => title),
  ];

  expect(await first.stages.run('live', titles)).toEqual([[], ['Later']]);
  expect(await first.stages.run('live', () => second.stages.run(earlier, titles))).toEqual([[], ['Earlier']]);
});
