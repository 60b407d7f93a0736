import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';

const MEGABYTE = 2 ** 20;

function heapInUse(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

it('keeps a bounded part of 100 MB of different statements', async () => {
  const app = await boot();
  const text = 'x'.repeat(MEGABYTE / 4);
  const read = (place: number) =>
    app.stages.run('live', () => app.sql(`SELECT ${place} FROM page WHERE title = '${text}'`));
  await read(0);

  const before = heapInUse();
  for (let place = 1; place <= 400; place++) await read(place);
  expect(heapInUse() - before).toBeLessThan(60 * MEGABYTE);
}, 120_000);
