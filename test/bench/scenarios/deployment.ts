import type { Bench } from '../harness/bench.js';
import { atMost } from '../report/row.js';
import { type Shape, siteOf } from '../site/shape.js';
import type { Scenario } from './scenario.js';

const ROUNDS = 3;

/** The application's own migrations, on its largest table. Each has ended before the clock starts. */
const MIGRATIONS: Record<string, (round: number) => string> = {
  'nothing to do': () => 'SELECT',
  'a column is added': (round) => `ALTER TABLE image ADD added_${round} text`,
  'an index is added': (round) => `CREATE INDEX ON image (added_${round})`,
  'that column gets another type': (round) => `ALTER TABLE image ALTER added_${round} TYPE varchar(200)`,
  'both are dropped': (round) => `ALTER TABLE image DROP added_${round}`,
  'a type is changed': (round) => `ALTER TABLE image ALTER url TYPE varchar(${200 + round})`,
};

/** For each migration, the time of the next boot, and the longest call that a running instance had meanwhile. */
async function deploy(bench: Bench, shape: Shape) {
  const running = await bench.enter('snapshots', shape);
  const results = Object.fromEntries(
    Object.keys(MIGRATIONS).map((name) => [name, { boot: [] as number[], longest: [] as number[] }]),
  );
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, sqlOf] of Object.entries(MIGRATIONS)) {
      await bench.migrate(running, sqlOf(round));
      await running.begin('serve');
      results[name].boot.push(...(await bench.bootBeside(running)).boot);
      results[name].longest.push(...(await running.verify()).longest);
    }
  }
  await bench.dismissContestants();
  return results;
}

export const deployment: Scenario = {
  name: 'deployment',
  title: 'The longest call of a running instance while another one boots, over a boot with nothing to do',
  async *run(bench) {
    for (const factor of [1, 10]) {
      const results = await deploy(bench, siteOf(bench.site.pages * factor));
      for (const [name, { boot, longest }] of Object.entries(results)) {
        yield {
          work: factor === 1 ? name : `${name}, ${factor} times the site`,
          measured: longest,
          reference: results['nothing to do'].boot,
          target: atMost(1.5),
          note: `boots took ${boot.map((time) => (time / 1000).toFixed(2)).join(', ')} s`,
        };
      }
    }
  },
};
