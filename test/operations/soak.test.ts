import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { ref } from 'nestjs-snapshots';
import { expect, it, onTestFinished } from 'vitest';
import { boot } from '../support/application.js';
import { doctor } from '../support/maintenance.js';
import { loadPage, Page, seedPage } from '../support/site.js';
import { type Instance, startInstance } from './support/instance.js';
import { MIRROR_TABLES } from './support/mirror.js';
import { eventually, query } from './support/sessions.js';
import { PAGES, soakSteps } from './support/soak-steps.js';

const CALLS = Number(process.env.SOAK_CALLS ?? 600);
const CALLERS_IN_AN_INSTANCE = 6;
const CALLS_FOR_AN_ENDED_CONNECTION = 25;
/** On a slow machine, the run stops early. */
const MAX_RUN_MS = 40_000;
const MAX_CALL_MS = 30_000;

const STEPS = Object.keys(soakSteps(undefined));
const IDS = Array.from({ length: PAGES }, (_, place) => place + 1);

/** What others' work can cause. The last two are the constraints of the site's own tables. */
const REFUSALS = [
  'CONFLICT',
  'NOT_FOUND',
  'PRUNED',
  'UNIQUE_CONFLICT',
  'ROLLBACK_BLOCKED',
  'NOT_PUBLISHED',
  '23503',
  '23505',
];
const isRefusal = (code: string, message: string) =>
  REFUSALS.includes(code) || message.includes('the pool had none left');
const LOST_CONNECTION = /terminat|already released|not queryable|ECONNRESET|EPIPE/i;

const call = fc.record({
  step: fc.constantFrom(...STEPS),
  id: fc.constantFrom(...IDS),
  other: fc.constantFrom(...IDS),
  victim: fc.nat(),
});

/** Ends one of an instance's connections, whatever it is doing. */
async function endConnection(url: string, { name }: Instance, victim: number): Promise<number> {
  const sessions = await query(url, 'SELECT pid FROM pg_stat_activity WHERE application_name = $1', [name]);
  if (sessions.length === 0) return 0;
  const { pid } = sessions[victim % sessions.length];
  return (await query(url, 'SELECT WHERE pg_terminate_backend($1)', [pid])).length;
}

/** `done`, `refused`, `lost`, or the fault. */
function outcomeOf(answer: Promise<unknown>): Promise<string> {
  const judged = answer.then(
    () => 'done',
    ({ code, message }) => {
      if (isRefusal(code, message)) return 'refused';
      return LOST_CONNECTION.test(message) ? 'lost' : `${code}: ${message}`;
    },
  );
  return Promise.race([judged, sleep(MAX_CALL_MS, 'no answer', { ref: false })]);
}

it.each([
  { seed: 1, pools: [1, 2] },
  { seed: 2, pools: [2, 10] },
  { seed: 3, pools: [10, 1] },
  { seed: 4, pools: [10, 10] },
  { seed: 5, pools: [2, 2] },
])(
  'runs all features at once while connections are ended: seed $seed, pools $pools',
  async ({ seed, pools }) => {
    const app = await boot();
    const { url } = app;
    await app.sql(MIRROR_TABLES);
    for (const id of IDS) await seedPage(app, `Page ${id}`);
    const instances = pools.map((poolSize) =>
      startInstance(url, { poolSize, mirrors: true, soaks: true, options: { scheduling: true } }),
    );
    for (const instance of instances) onTestFinished(instance.kill);
    await Promise.all(instances.map(({ ready }) => ready));
    await app.publishing.publish(IDS.map((id) => ref(Page, id)));

    const calls = fc.sample(fc.noBias(call), {
      seed: seed + Number(process.env.SOAK_SEED ?? 0),
      numRuns: CALLS,
    });
    const deadline = Date.now() + MAX_RUN_MS;
    const outcomes: { step: string; outcome: string }[] = [];
    let endedConnections = 0;
    const work = async (instance: Instance) => {
      while (calls.length > 0 && Date.now() < deadline) {
        const { step, id, other, victim } = calls.pop();
        const answer = outcomeOf(instance.call('soak', step, id, other));
        if (victim % CALLS_FOR_AN_ENDED_CONNECTION === 0) {
          const ended = await endConnection(
            url,
            instance,
            Math.floor(victim / CALLS_FOR_AN_ENDED_CONNECTION),
          );
          endedConnections += ended;
        }
        outcomes.push({ step, outcome: await answer });
      }
    };
    await Promise.all(
      instances.flatMap((one) => Array.from({ length: CALLERS_IN_AN_INSTANCE }, () => work(one))),
    );

    expect(outcomes.filter(({ outcome }) => !['done', 'refused', 'lost'].includes(outcome))).toEqual([]);
    expect(endedConnections).toBeGreaterThan(0);
    const done = outcomes.filter(({ outcome }) => outcome === 'done');
    expect(done.length).toBeGreaterThan(outcomes.length / 2);

    // Each instance still lives, and has its pool.
    for (const instance of instances) await eventually(() => instance.call('soak', 'read live', 1, 1));
    await eventually(async () => {
      expect(await app.sql(`SELECT id, error FROM snapshots.schedule WHERE state = 'pending'`)).toEqual([]);
    });
    // Erasing replaces the messages, so only the codes are left.
    const failed = await app.sql(`SELECT error_code FROM snapshots.schedule WHERE state = 'failed'`);
    expect(failed.filter(({ error_code }) => ![...REFUSALS, 'REFUSED'].includes(error_code))).toEqual([]);
    await eventually(async () => {
      const live = await app.stages.run('live', () => Promise.all(IDS.map((id) => loadPage(app, id))));
      const mirror = await app.sql('SELECT page FROM mirror ORDER BY id');
      expect(mirror.map(({ page }) => page)).toEqual(JSON.parse(JSON.stringify(live.filter(Boolean))));
    });
    expect(await doctor(app).check()).toEqual([]);
  },
);
